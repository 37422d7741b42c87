//! The fits against SciPy's, which `scipy_reference.py` records.

use super::{Distribution, Family, Ranking};
use serde::Deserialize;
use std::collections::HashMap;

/// The log likelihood that one value may lose because a fit stops short of its normal limit.
const LOSS_AT_CAP: f64 = 2.5e-3;

#[derive(Deserialize)]
struct Case {
    name: String,
    sample: Vec<f64>,
    fits: HashMap<String, Reference>,
}

#[derive(Deserialize)]
struct Reference {
    parameters: Vec<f64>,
    ln_likelihood: f64,
    chi_square: f64,
    histogram_error: f64,
}

fn cases() -> Vec<Case> {
    serde_json::from_str(include_str!("scipy_reference.json")).unwrap()
}

fn parameters(distribution: &Distribution) -> Vec<f64> {
    [
        distribution.family.shapes(),
        vec![distribution.location, distribution.scale],
    ]
    .concat()
}

fn close(ours: f64, theirs: f64, tolerance: f64) -> bool {
    (ours - theirs).abs() <= tolerance * theirs.abs()
}

#[test]
fn fits_and_scores_match_scipy() {
    let mut interior_fits = 0;
    for case in cases() {
        let ranking = Ranking::new(&case.sample).unwrap();
        assert_eq!(ranking.fits.len(), case.fits.len());
        for fit in &ranking.fits {
            let family = fit.distribution.family;
            let (theirs, ours) = (&case.fits[family.name()], parameters(&fit.distribution));
            let context = format!(
                "{}, {}: {ours:?} against {:?}",
                case.name,
                family.name(),
                theirs.parameters
            );
            let ln_likelihood: f64 = case
                .sample
                .iter()
                .map(|&x| fit.distribution.density(x).ln())
                .sum();
            // Where the best fit is a family's limit, SciPy stops anywhere on the way and we at a cap.
            let at_limit = matches!(family, Family::LogNormal { sigma } if sigma < 0.006)
                || family.shapes().iter().any(|&shape| shape > 150.0);
            let slack = if at_limit {
                LOSS_AT_CAP * case.sample.len() as f64
            } else {
                1e-6
            };
            assert!(
                ln_likelihood > theirs.ln_likelihood - slack,
                "{context}: {ln_likelihood} < {}",
                theirs.ln_likelihood
            );
            if !at_limit {
                interior_fits += 1;
                assert!(
                    ours.iter()
                        .zip(&theirs.parameters)
                        .all(|(&a, &b)| close(a, b, 1e-3)),
                    "{context}"
                );
                assert!(close(fit.chi_square, theirs.chi_square, 1e-4), "{context}");
                assert!(
                    close(fit.histogram_error, theirs.histogram_error, 1e-4),
                    "{context}"
                );
            }
        }
    }
    assert!(
        interior_fits >= 20,
        "only {interior_fits} fits were compared in full"
    );
}

#[test]
fn a_skewed_sample_ranks_the_normal_behind_the_best() {
    let ranking = Ranking::new(&cases()[0].sample).unwrap();
    let place = |name| {
        ranking
            .fits
            .iter()
            .position(|fit| fit.distribution.family.name() == name)
            .unwrap()
    };
    assert!(place("normal") >= 5);
    assert_eq!(
        place("χ²") + 1,
        place("Pearson III"),
        "the same law, so a tie"
    );
}

#[test]
fn rounding_in_the_sample_does_not_move_the_fits() {
    for case in cases() {
        let nudged: Vec<f64> = case
            .sample
            .iter()
            .map(|x| x + 1e-13 * (1e3 * x).sin())
            .collect();
        let [before, after] = [&case.sample, &nudged].map(|sample| Ranking::new(sample).unwrap());
        for (before, after) in before.fits.iter().zip(&after.fits) {
            let [before, after] = [before, after].map(|fit| parameters(&fit.distribution));
            assert!(
                before.iter().zip(&after).all(|(&a, &b)| close(a, b, 1e-6)),
                "{before:?} became {after:?}"
            );
        }
    }
}

#[test]
fn a_stuck_chain_is_refused() {
    assert!(Ranking::new(&[1.0; 100]).is_err());
}
