//! Tests of the public interface, against ArviZ, closed forms and quadrature.

mod diagnostics;
mod gaussian;
mod metropolis;
mod quadrature;
mod sparse_bayes;
mod streaming;
mod variates;

use mcmc::{Draws, Variates};

/// Asserts that the mean of `statistic` is within 4.5 Monte Carlo errors of `expected`, and that
/// the error is small enough for that to mean something.
#[track_caller]
fn assert_expectation(
    chains: &[Vec<f64>],
    width: usize,
    statistic: impl Fn(&[f64]) -> f64,
    expected: f64,
    what: &str,
) {
    let series: Vec<Vec<f64>> = chains
        .iter()
        .map(|chain| chain.chunks(width).map(&statistic).collect())
        .collect();
    let draws = Draws::new(series.iter().map(Vec::as_slice), 1).unwrap();
    let (error, all) = (draws.mcse_mean()[0].unwrap(), series.concat());
    let mean = all.iter().sum::<f64>() / all.len() as f64;
    let variance = all.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / all.len() as f64;
    assert!(
        variance / (error * error) > 300.0,
        "{what}: only {} effective draws",
        variance / (error * error)
    );
    assert!(
        (mean - expected).abs() < 4.5 * error,
        "{what}: {mean} ± {error}, expected {expected}"
    );
}

/// A chain of draws × `width` independent stationary AR(1) series of unit variance.
fn autoregressive(draws: usize, width: usize, correlation: f64, stream: u64) -> Vec<f64> {
    let mut values = vec![0.0; draws * width];
    Variates::new(11, stream).fill_normal(&mut values);
    for index in width..values.len() {
        values[index] = correlation * values[index - width]
            + (1.0 - correlation * correlation).sqrt() * values[index];
    }
    values
}

fn view(chains: &[Vec<f64>], width: usize) -> Draws<'_> {
    Draws::new(chains.iter().map(Vec::as_slice), width).unwrap()
}
