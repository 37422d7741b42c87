//! Diagnostics and intervals against ArviZ, and on chains that must not pass.

use crate::{autoregressive, view};
use mcmc::{
    Diagnostics, Draws, Error, autocorrelation, equal_tailed_interval, highest_density_interval,
};
use serde::Deserialize;

/// One line of the file that `tests/reference/diagnostics.py` writes.
#[derive(Deserialize)]
struct Reference {
    name: String,
    recipe: (usize, usize, f64, f64, f64, String),
    rhat: Option<f64>,
    ess_bulk: f64,
    ess_tail: f64,
    mcse_mean: f64,
    equal_tailed: [f64; 2],
    highest_density: [f64; 2],
    autocorrelation: Vec<f64>,
}

fn make_chains(
    &(chains, draws, correlation, shift, growth, ref transform): &(
        usize,
        usize,
        f64,
        f64,
        f64,
        String,
    ),
) -> Vec<Vec<f64>> {
    let mut state = 1_u64;
    let mut make_chain = |chain: f64| {
        let mut value = 0.0;
        let next = |_| {
            state = state
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1_442_695_040_888_963_407);
            value = correlation * value + ((state >> 11) as f64 / 2_f64.powi(53) - 0.5) * 4.0;
            let draw = value * (1.0 + growth * chain) + shift * chain;
            match transform.as_str() {
                "reciprocal" => draw.recip(),
                "floor" => draw.floor(),
                _ => draw,
            }
        };
        (0..draws).map(next).collect()
    };
    (0..chains).map(|chain| make_chain(chain as f64)).collect()
}

fn diagnose(chains: &[Vec<f64>]) -> Diagnostics {
    view(chains, 1).diagnostics()[0]
}

#[test]
fn everything_matches_arviz() {
    let references: Vec<Reference> =
        serde_json::from_str(include_str!("../reference/diagnostics.json")).unwrap();
    for reference in references {
        let chains = make_chains(&reference.recipe);
        let found = diagnose(&chains);
        let close = |what: &str, ours: &[f64], theirs: &[f64]| {
            assert_eq!(ours.len(), theirs.len());
            for (ours, theirs) in ours.iter().zip(theirs) {
                assert!(
                    (ours - theirs).abs() <= 1e-6 * theirs.abs(),
                    "{}: {what} is {ours}, not {theirs}",
                    reference.name
                );
            }
        };
        if let Some(rhat) = reference.rhat {
            close("R-hat", found.rhat.as_slice(), &[rhat]);
        }
        close("bulk ESS", found.ess_bulk.as_slice(), &[reference.ess_bulk]);
        close("tail ESS", found.ess_tail.as_slice(), &[reference.ess_tail]);
        close(
            "MCSE",
            view(&chains, 1).mcse_mean()[0].as_slice(),
            &[reference.mcse_mean],
        );
        close(
            "the interval",
            &equal_tailed_interval(&chains.concat(), 0.9).unwrap(),
            &reference.equal_tailed,
        );
        close(
            "the HDI",
            &highest_density_interval(&chains.concat(), 0.9).unwrap(),
            &reference.highest_density,
        );
        close(
            "the ACF",
            &autocorrelation(&chains[0], 3).unwrap(),
            &reference.autocorrelation,
        );
    }
}

#[test]
fn stuck_chains_and_few_draws_never_pass() {
    let good: Vec<_> = (0..4)
        .map(|chain| autoregressive(1000, 1, 0.0, chain))
        .collect();
    assert!(diagnose(&good).converged());
    let one_stuck_at_the_median = [&good[..3], &[vec![0.0; 1000]]].concat();
    assert!(diagnose(&one_stuck_at_the_median).rhat.unwrap() > 1.1);
    assert_eq!(
        diagnose(&[vec![1.0; 1000], vec![1.0; 1000]]),
        Diagnostics::default()
    );
    assert_eq!(
        diagnose(&[vec![1.0; 1000], vec![2.0; 1000]]),
        Diagnostics::default()
    );
    for draws in [1, 2, 3, 4, 5, 40] {
        let short: Vec<_> = good.iter().map(|chain| chain[..draws].to_vec()).collect();
        assert!(!diagnose(&short).converged());
    }
}

#[test]
fn diagnostics_ignore_the_scale_and_the_other_parameters() {
    let chains: Vec<_> = (0..2)
        .map(|chain| autoregressive(300, 19, 0.5, chain))
        .collect();
    for (parameter, together) in view(&chains, 19).diagnostics().into_iter().enumerate() {
        let scale = 2_f64.powi([-1000, 0, 1021][parameter % 3]);
        let column = |chain: &Vec<f64>| {
            chain[parameter..]
                .iter()
                .step_by(19)
                .map(|value| value * scale)
                .collect()
        };
        assert_eq!(
            diagnose(&chains.iter().map(column).collect::<Vec<_>>()),
            together
        );
    }
}

#[test]
fn bad_input_is_refused() {
    let with_nan = Draws::new([&[0.0; 6][..], &[0.0, 0.0, 0.0, 0.0, 0.0, f64::NAN]], 2);
    assert_eq!(
        with_nan.unwrap_err(),
        Error::NotFinite {
            chain: 1,
            draw: 2,
            parameter: 1
        }
    );
    assert!(Draws::new([], 1).is_err());
    assert!(Draws::new([&[0.0; 3][..]], 2).is_err());
    assert!(Draws::new([&[0.0; 3][..], &[0.0; 2]], 1).is_err());
    assert!(equal_tailed_interval(&[1.0], 1.0).is_err());
    assert!(highest_density_interval(&[], 0.5).is_err());
    assert!(autocorrelation(&[2.0; 9], 3).is_err());
}
