//! The quick run, against its snapshots and findings.

use super::{Plan, Study, findings, make, output, page, plan::DEFAULT_SEED, snapshots};

#[test]
fn the_quick_run_matches_its_snapshots_and_findings() {
    let study = Study::new(Plan::quick(DEFAULT_SEED));
    let outputs = make(&study, &[]).unwrap();
    snapshots::check(&study.plan, &outputs).unwrap();
    findings::check(&study).unwrap();

    let folder = tempfile::tempdir().unwrap();
    output::write(&outputs, folder.path()).unwrap();
    let page = page::render(&study.plan, &outputs);
    let links: Vec<&str> = page
        .split("<a href=\"")
        .skip(1)
        .filter_map(|rest| rest.split('"').next())
        .collect();
    assert_eq!(links.len(), folder.path().read_dir().unwrap().count());
    assert!(links.iter().all(|link| folder.path().join(link).is_file()));
    assert!((1..=10).all(|number| page.contains(&format!("<strong>Figure {number}."))));
}

/// Instruction sets differ in their rounding, which a change in the data's last digits imitates.
#[test]
fn rounding_and_the_thread_count_do_not_move_the_snapshots() {
    let snapshots = |perturbation, threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| {
            let study = Study::new(Plan {
                perturbation,
                trials: 2,
                ..Plan::quick(DEFAULT_SEED + 1)
            });
            let outputs = make(&study, &[]).unwrap().into_iter();
            outputs
                .map(|(name, output)| {
                    (
                        name,
                        output.numbers.snapshot().unwrap(),
                        output.numbers.csv().unwrap(),
                    )
                })
                .collect::<Vec<_>>()
        })
    };
    let (exact, perturbed) = (snapshots(0.0, 3), snapshots(1e-15, 1));
    assert!(
        exact != perturbed,
        "the perturbation must reach the unrounded numbers"
    );
    for ((name, exact, _), (_, perturbed, _)) in exact.iter().zip(&perturbed) {
        let difference = exact.lines().zip(perturbed.lines()).find(|(a, b)| a != b);
        assert_eq!(difference, None, "in {name}");
    }
}
