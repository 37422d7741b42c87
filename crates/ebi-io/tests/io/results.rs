//! Publishing a result, and reading it back.

use crate::{assert_refused, fixture, inputs, read_with, real_part, sample};
use ebi_io::{
    Checkpoints, Format, Outputs, Record, ResultsFolder, Run, load, read_array, read_draws,
};
use ebi_pipeline::{
    Array, Axis, Inference, QuantitySummary, RatioSummary, Scatterer, Summary, Trace, Trust,
};
use sha2::{Digest, Sha256};
use std::{fs, path::Path};

fn inference(is_complex: bool) -> Inference {
    let real = real_part(&sample());
    let values = if is_complex { sample() } else { real.clone() };
    let mut summary = Summary::default();
    (summary.shape, summary.chains, summary.draws, summary.sigma) = (vec![4, 24], 2, 3, 0.1 + 0.2);
    let support = Array::real(
        &[2, 4, 24],
        (0..192).map(|index| f64::from(index) / 256.0).collect(),
    );
    let bounds = [values.clone(), values.clone()];
    let mut inference = Inference::from_parts(
        values.clone(),
        real.clone(),
        bounds,
        values,
        support.unwrap(),
        summary,
    );
    inference.magnitude_lower = is_complex.then(|| real.clone());
    inference.magnitude_upper = is_complex.then_some(real);
    inference
}

fn publish(folder: &Path, inference: &Inference, formats: &[Format]) -> Vec<std::path::PathBuf> {
    let mut outputs = Outputs::default();
    outputs.formats = formats.into();
    ResultsFolder::open(folder)
        .unwrap()
        .publish(inference, &outputs)
        .unwrap()
}

fn listing(folder: &Path) -> String {
    let names = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<_> = names.collect();
    names.sort();
    names.join(" ")
}

#[test]
fn a_new_result_replaces_all_of_ours_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    fs::write(folder.join("notes.txt"), "mine").unwrap();
    fs::write(folder.join("map.npy"), "mine too").unwrap();
    assert_eq!(
        publish(folder, &inference(true), &[Format::Mat, Format::Csv]),
        [folder.join("kept-1-map.npy")]
    );
    assert_eq!(load(folder).unwrap(), inference(true));
    assert!(publish(folder, &inference(false), &[]).is_empty());
    assert_eq!(load(folder).unwrap(), inference(false));
    assert_eq!(
        listing(folder),
        "kept-1-map.npy lower.npy map.npy mean.npy notes.txt sd.npy summary.json support.npy upper.npy"
    );
    assert_eq!(
        fs::read(folder.join("kept-1-map.npy")).unwrap(),
        b"mine too"
    );
}

#[test]
fn an_edited_summary_cannot_remove_files_elsewhere() {
    let parent = tempfile::tempdir().unwrap();
    let folder = parent.path().join("results");
    publish(&folder, &inference(false), &[]);
    fs::write(parent.path().join("precious"), "mine").unwrap();
    let mut record = Record::read(&folder).unwrap();
    record.files.push("../precious".into());
    fs::write(
        folder.join("summary.json"),
        serde_json::to_string(&record).unwrap(),
    )
    .unwrap();
    publish(&folder, &inference(false), &[]);
    assert_eq!(listing(parent.path()), "precious results");
}

#[test]
fn a_failed_publication_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    publish(folder.path(), &inference(false), &[]);
    let before = listing(folder.path());
    let results = ResultsFolder::open(folder.path()).unwrap();
    assert_refused(
        ResultsFolder::open(folder.path()),
        "another run is writing here",
    );
    let (mut outputs, no_draws) = (Outputs::default(), results.draw_store());
    outputs.draws = Some(&no_draws);
    assert_refused(results.publish(&inference(true), &outputs), "posterior.nc");
    drop(results);
    assert_eq!(
        (listing(folder.path()), load(folder.path()).unwrap()),
        (before, inference(false))
    );
}

#[test]
fn other_formats_hold_the_same_numbers_and_names_stay_text() {
    let folder = tempfile::tempdir().unwrap();
    let mut inference = inference(true);
    let mut quantity = QuantitySummary::default();
    (quantity.name, quantity.mean) = ("=SUM(A1),\"x\"".into(), 2.5);
    inference.summary.quantities.push(quantity);
    publish(folder.path(), &inference, &[Format::Csv, Format::Mat]);

    let variable = |name| read_array(&folder.path().join("results.mat"), Some(name)).unwrap();
    assert_eq!(
        (variable("mean"), variable("support")),
        (inference.mean, inference.support)
    );
    assert_eq!(variable("quantities.mean").as_real().unwrap(), [2.5]);
    let text = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    assert!(text("quantities.csv").contains("\n\"'=SUM(A1),\"\"x\"\"\",2.5,"));
    let points = text("results.csv");
    let lines: Vec<_> = points.lines().collect();
    assert!(
        lines[0].starts_with("row,col,mean_real,mean_imag,sd,")
            && lines[0].ends_with(",support_0,support_1")
    );
    assert!(
        lines[25].starts_with("1,0,-10.75,-7.875,-10.75,")
            && lines[25].ends_with(",0.09375,0.46875")
    );
}

#[test]
fn draws_reach_the_netcdf_file_in_order_even_if_some_came_twice() {
    let folder = tempfile::tempdir().unwrap();
    let results = ResultsFolder::open(folder.path()).unwrap();
    let store = results.draw_store();
    let draw = |scale: usize| {
        Array::complex(
            &[4, 24],
            sample().iter().map(|z| z * scale as f64).collect(),
        )
        .unwrap()
    };
    for (chain, index) in [
        (1, 0),
        (0, 0),
        (0, 1),
        (0, 2),
        (0, 3),
        (1, 1),
        (0, 1),
        (0, 2),
        (1, 2),
    ] {
        store.store(chain, index, &draw(3 * chain + index)).unwrap();
    }
    assert!(store.store(1, 5, &draw(0)).is_err());
    let mut outputs = Outputs::default();
    outputs.draws = Some(&store);
    let mut inference = inference(true);
    inference.summary.lambda = 2.5;
    // Names that NetCDF forbids or that are taken, and a history that was thinned.
    for (name, stride, len) in [("sigma", 1, 3), ("x", 1, 3), ("µ/2", 1, 3), ("long", 2, 2)] {
        let mut trace = Trace::default();
        (trace.name, trace.stride) = (name.into(), stride);
        trace.chains = vec![vec![0.5; len], vec![name.len() as f64; len]];
        inference.histories.push(trace);
    }
    results.publish(&inference, &outputs).unwrap();
    assert_eq!(load(folder.path()).unwrap(), inference);
    let group = read_draws(&folder.path().join("posterior.nc"), None).unwrap();
    let names: Vec<_> = group.iter().map(|(name, _)| name).collect();
    assert_eq!(names, ["x", "lambda", "sigma", "x_1", "µ_2"]);
    assert_eq!(group[1].1.as_real().unwrap(), [2.5; 6]);
    let stored = read_array(&folder.path().join("posterior.nc"), None).unwrap();
    assert_eq!(stored.shape(), [2, 3, 4, 24, 2]);
    let expected = (0..6).flat_map(|scale| {
        draw(scale)
            .iter()
            .flat_map(|z| [z.re, z.im])
            .collect::<Vec<_>>()
    });
    assert!(stored.as_real().unwrap().iter().copied().eq(expected));
}

#[test]
fn a_checkpoint_serves_only_its_own_run() {
    let folder = tempfile::tempdir().unwrap();
    let results = ResultsFolder::open(folder.path()).unwrap();
    let mut run = Run::default();
    let restore = |run: &Run| Checkpoints::new(&results, run).restore();
    assert_eq!(restore(&run).unwrap(), None);
    Checkpoints::new(&results, &run)
        .save(b"state\nmore")
        .unwrap();
    run.options.threads = Some(7);
    assert_eq!(restore(&run).unwrap().unwrap(), b"state\nmore");
    run.options.burn_in = Some(7);
    assert_refused(restore(&run), "in --burn-in");
    let path = folder.path().join(".ebi/checkpoint");
    fs::write(&path, &fs::read(&path).unwrap()[1..]).unwrap();
    assert_refused(restore(&run), "is damaged");
}

#[test]
fn a_checkpoint_of_the_first_release_gives_its_run_but_no_state() {
    let folder = tempfile::tempdir().unwrap();
    let results = ResultsFolder::open(folder.path()).unwrap();
    let contents = concat!(
        r#"["0.1.0",{"provenance":{"data":["/y.npy"],"sha256":{}},"options":{"seed":7},"#,
        r#""save_draws":true,"no_report":false,"formats":["mat"]}]"#,
        "\nstate"
    );
    let bytes = [contents.as_bytes(), &Sha256::digest(contents)].concat();
    fs::write(folder.path().join(".ebi/checkpoint"), bytes).unwrap();
    let run = Run::unfinished(folder.path()).unwrap().unwrap();
    assert_eq!((run.options.seed, run.provenance.inputs.data.len()), (7, 1));
    let checkpoints = Checkpoints::new(&results, &run);
    assert!(checkpoints.is_outdated() && checkpoints.restore().unwrap().is_none());
    checkpoints.save(b"new").unwrap();
    assert!(!checkpoints.is_outdated() && checkpoints.can_resume());
}

#[test]
fn every_optional_part_is_published_and_comes_back() {
    let folder = tempfile::tempdir().unwrap();
    let line = |start: f64| Array::real(&[3], vec![start, start + 0.5, start + 1.0]).unwrap();
    let mut summary = Summary::default();
    summary.shape = vec![3];
    (summary.axis_name, summary.axis_unit) = (Some("shift".into()), Some("ppm".into()));
    let mut ratio = RatioSummary::default();
    (ratio.name, ratio.estimate) = ("a/b".into(), Some(2.0));
    summary.ratios.push(ratio);
    let bounds = [line(3.0), line(4.0)];
    let mut inference =
        Inference::from_parts(line(1.0), line(2.0), bounds, line(5.0), line(6.0), summary);
    inference.axis = Some(Axis::new("shift", "ppm", vec![4.25, 2.0, 0.1]));
    [inference.data_estimate, inference.residual, inference.power] =
        [7.0, 8.0, 9.0].map(|start| Some(line(start)));
    (inference.coil_maps, inference.scatterer_amplitudes) =
        (Some(sample()), Some(real_part(&sample())));
    let mut scatterer = Scatterer::default();
    (
        scatterer.x.lower,
        scatterer.amplitude.upper,
        scatterer.probability,
    ) = (-0.3, 1e-7, 0.9);
    inference.scatterers.push(scatterer);
    publish(folder.path(), &inference, &[Format::Csv, Format::Mat]);

    assert_eq!(load(folder.path()).unwrap(), inference);
    let text = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    assert!(text("results.csv").starts_with(
        "index,mean,sd,lower,upper,map,support,power,axis\n0,1.0,2.0,3.0,4.0,5.0,6.0,9.0,4.25\n"
    ));
    assert_eq!(
        text("ratios.csv"),
        "name,estimate,lower,upper\n\"a/b\",2.0,-inf,inf\n"
    );
    let variable = |name| read_array(&folder.path().join("results.mat"), Some(name)).unwrap();
    assert_eq!(variable("axis").as_real().unwrap(), [4.25, 2.0, 0.1]);
    assert_eq!(variable("scatterers.x_lower").as_real().unwrap(), [-0.3]);
}

#[test]
fn nifti_images_hold_the_arrays_and_the_voxel_size() {
    let folder = tempfile::tempdir().unwrap();
    let mut inference = inference(true);
    inference.summary.voxel_size = Some(vec![0.75, 2.0]);
    publish(folder.path(), &inference, &[Format::Nifti]);
    let path = |name| folder.path().join(format!("{name}.nii.gz"));
    assert_eq!(read_array(&path("mean"), None).unwrap(), inference.mean);
    let magnitude = read_array(&path("magnitude"), None).unwrap();
    assert!(
        magnitude
            .iter()
            .eq(sample().iter().map(|z| z.norm().into()))
    );
    let sd = read_with(&inputs(path("sd")), "model=identity")
        .unwrap()
        .problem;
    assert_eq!(sd.voxel_size, inference.summary.voxel_size);
    assert!(path("magnitude_lower").is_file() && path("upper").is_file());
}

#[test]
fn a_summary_without_a_verdict_gets_that_of_its_warnings() {
    let folder = tempfile::tempdir().unwrap();
    let text = fs::read(fixture("results-v1/summary.json")).unwrap();
    let mut summary: serde_json::Value = serde_json::from_slice(&text).unwrap();
    summary["warnings"] = serde_json::json!([{"kind": "not-converged", "message": "stuck"}]);
    fs::write(folder.path().join("summary.json"), summary.to_string()).unwrap();
    assert_eq!(
        Record::read(folder.path()).unwrap().summary.verdict.trust,
        Trust::Doubtful
    );
}

/// The fixture is frozen: never write it again to make this test pass.
#[test]
fn format_version_1_still_loads() {
    let inference = load(&fixture("results-v1")).unwrap();
    assert_eq!(
        (inference.mean.shape(), inference.summary.measurements),
        (&[24][..], 4)
    );
    assert!(inference.mean.is_complex() && inference.magnitude_upper.is_some());
    assert_eq!(inference.summary.quantities[0].name, "peak.real");
    let provenance = Record::read(&fixture("results-v1"))
        .unwrap()
        .inputs
        .unwrap();
    let loaded = provenance
        .locate(&[&fixture("")])
        .read(&inference.summary.settings)
        .unwrap();
    assert_eq!(provenance.changed(&loaded.provenance), None);
    assert_eq!(loaded.problem.data, sample());
}

#[test]
fn a_later_format_is_named() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(
        folder.path().join("summary.json"),
        r#"{"format_version": 2}"#,
    )
    .unwrap();
    assert_refused(load(folder.path()), "upgrade ebi");
}
