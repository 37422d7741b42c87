//! How much to widen the prior's part of the posterior, so that it predicts the errors in the data.
//!
//! The prior was fitted to the same data, and its pilot lacks whatever was not measured. So its own
//! variance is only a shape, and the size comes from an estimate of the error that allows for both.

use super::Cancelled;
use super::posterior::{BATCH, Deviations, Posterior, Spread};
use map_solvers::Error;
use mcmc::Variates;

/// The range of the factor on the variance. The intervals are never made much narrower than the model's.
const FACTORS: (f64, f64) = (0.5, 1e8);
/// The factor's logarithm has a Cauchy prior of this scale, which matters only where the data say little.
const LOG_SCALE: f64 = 0.5;
/// The quantile of the factor's posterior that is used. Intervals that are too narrow do more harm than
/// intervals as much too wide.
const CAUTION: f64 = 0.8;
/// Draws of each part. Simulation then adds an eighth to the variance that the data's own scatter gives.
pub(super) const SIMULATIONS: usize = 2 * BATCH;
const GRID: usize = 2000;

/// A sum of squares in the data, and its expectation `fixed + factor · scaled`.
#[derive(Debug, Default, Clone, Copy)]
pub(super) struct Discrepancy {
    pub observed: f64,
    pub fixed: f64,
    pub scaled: f64,
    /// It is as uncertain as a χ² variate of so many degrees of freedom.
    pub dof: f64,
}

impl Discrepancy {
    pub fn plus(self, other: Self) -> Self {
        Self {
            observed: self.observed + other.observed,
            fixed: self.fixed + other.fixed,
            scaled: self.scaled + other.scaled,
            dof: self.dof + other.dof,
        }
    }

    /// The factor on the variance of the prior's part.
    pub fn factor(&self) -> f64 {
        let (least, most) = (FACTORS.0.ln(), FACTORS.1.ln());
        let log_factor = |index: usize| least + (most - least) * index as f64 / GRID as f64;
        let log_density = |log_factor: f64| {
            let expected = (self.fixed + log_factor.exp() * self.scaled).max(f64::MIN_POSITIVE);
            let deviance = self.dof * (self.observed / expected + expected.ln());
            -0.5 * deviance - (log_factor / LOG_SCALE).powi(2).ln_1p()
        };
        let log_densities: Vec<f64> = (0..GRID).map(log_factor).map(log_density).collect();
        let peak = log_densities
            .iter()
            .copied()
            .fold(f64::NEG_INFINITY, f64::max);
        let densities = || log_densities.iter().map(|value| (value - peak).exp());
        let mut left = CAUTION * densities().sum::<f64>();
        let reached = densities().position(|density| {
            left -= density;
            left <= 0.0
        });
        reached.map_or(1.0, |index| log_factor(index).exp())
    }
}

/// For each of two regions, the means of `measure` over deviations due to the noise alone, and to the
/// prior alone.
pub(super) fn mean_of_parts(
    posterior: &Posterior,
    variates: &mut Variates,
    cancelled: Cancelled,
    mut measure: impl FnMut(&[f64]) -> [f64; 2],
) -> Result<[[f64; 2]; 2], Error> {
    let (mut deviations, mut means) = (Deviations::new(posterior), [[0.0; 2]; 2]);
    for (part, (noise, prior)) in [(1.0, 0.0), (0.0, 1.0)].into_iter().enumerate() {
        for _ in 0..SIMULATIONS / BATCH {
            deviations.draw(Spread { noise, prior }, variates, cancelled)?;
            for deviation in deviations.batch.chunks(posterior.mean.len()) {
                for (means, value) in means.iter_mut().zip(measure(deviation)) {
                    means[part] += value / SIMULATIONS as f64;
                }
            }
        }
    }
    Ok(means)
}
