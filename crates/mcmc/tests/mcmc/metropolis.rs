//! Metropolis-Hastings on a caller's own density and proposal.

use crate::assert_expectation;
use mcmc::{Error, Metropolis, Proposal, RandomWalk, Sampler, Variates, sample};

fn standard_normal(x: &[f64]) -> f64 {
    -x.iter().map(|x| x * x).sum::<f64>() / 2.0
}

#[test]
fn a_random_walk_recovers_a_correlated_gaussian_from_any_first_step() {
    // Mean (1, -2), unit variances and correlation 0.6. The offset would overflow a plain ratio.
    let log_density = |x: &[f64]| {
        let (a, b) = (x[0] - 1.0, x[1] + 2.0);
        -1e5 - (a * a - 1.2 * a * b + b * b) / (2.0 * 0.64)
    };
    let start = |(step_size, stream)| {
        Metropolis::new(
            log_density,
            RandomWalk,
            &[0.0; 2],
            step_size,
            Variates::new(0, stream),
        )
        .unwrap()
    };
    let mut chains: Vec<_> = [1e-6, 1.0, 1e6].into_iter().zip(0..).map(start).collect();
    let samples = sample(&mut chains, 3000, 20_000).unwrap();
    assert_expectation(samples.chains(), 2, |x| x[0], 1.0, "mean");
    assert_expectation(
        samples.chains(),
        2,
        |x| (x[1] + 2.0).powi(2),
        1.0,
        "variance",
    );
    assert_expectation(
        samples.chains(),
        2,
        |x| (x[0] - 1.0) * (x[1] + 2.0),
        0.6,
        "covariance",
    );
    for acceptance in chains.iter().map(Metropolis::acceptance) {
        assert!((0.25..0.45).contains(&acceptance.rate().unwrap()));
        assert_eq!(acceptance.history().len(), 23_000);
    }
}

#[test]
fn an_asymmetric_proposal_is_corrected_for() {
    struct Multiplicative;
    impl Proposal for Multiplicative {
        fn propose(
            &mut self,
            current: &[f64],
            step_size: f64,
            variates: &mut Variates,
            candidate: &mut [f64],
        ) -> f64 {
            let log_factor = step_size * variates.normal();
            candidate[0] = current[0] * log_factor.exp();
            log_factor
        }
    }
    let gamma_3 = |x: &[f64]| 2.0 * x[0].ln() - x[0];
    let mut chains =
        [Metropolis::new(gamma_3, Multiplicative, &[1.0], 1.0, Variates::new(0, 0)).unwrap()];
    assert_expectation(
        sample(&mut chains, 1000, 40_000).unwrap().chains(),
        1,
        |x| x[0],
        3.0,
        "mean",
    );
}

#[test]
fn the_step_is_tuned_in_burn_in_only() {
    let mut chain = Metropolis::new(
        standard_normal,
        RandomWalk,
        &[0.0],
        0.01,
        Variates::new(0, 0),
    )
    .unwrap();
    (0..100).for_each(|_| chain.step(false).unwrap());
    assert_eq!(chain.acceptance().step_size(), 0.01);
    (0..100).for_each(|_| chain.step(true).unwrap());
    assert!(chain.acceptance().step_size() > 1.0);
}

#[test]
fn the_support_is_respected_and_nan_is_an_error() {
    let half_line = |outside: f64| move |x: &[f64]| if x[0] > 0.0 { -x[0] } else { outside };
    let chain = |outside, start| {
        Metropolis::new(
            half_line(outside),
            RandomWalk,
            &[start],
            1.0,
            Variates::new(0, 0),
        )
    };
    let samples = sample(&mut [chain(f64::NEG_INFINITY, 1.0).unwrap()], 1000, 40_000).unwrap();
    assert_expectation(samples.chains(), 1, |x| x[0], 1.0, "mean");
    assert!(matches!(
        sample(&mut [chain(f64::NAN, 1.0).unwrap()], 0, 1000),
        Err(Error::Numerical(_))
    ));
    assert!(matches!(
        chain(f64::NEG_INFINITY, -1.0),
        Err(Error::InvalidInput(_))
    ));
}
