//! One measure of every sampler's efficiency, and the check that two samplers have the same target.

use anyhow::{Context, Result, ensure};
use mcmc::{Draws, StreamingMoments};

/// The summaries of one chain.
pub struct Run {
    /// The smallest bulk effective sample size, per second of warm-up and sampling.
    pub rate: f64,
    moments: StreamingMoments,
    errors: Vec<f64>,
}

impl Run {
    /// Summarises a chain of draws × parameters that took `seconds`.
    pub fn new(chain: &[f64], parameters: usize, seconds: f64) -> Result<Self> {
        let draws = Draws::new([chain], parameters)?;
        let sizes: Option<Vec<f64>> = draws
            .diagnostics()
            .iter()
            .map(|found| found.ess_bulk)
            .collect();
        let mut moments = StreamingMoments::new(parameters);
        chain
            .chunks(parameters)
            .try_for_each(|draw| moments.push(draw))?;
        Ok(Self {
            rate: sizes
                .context("the chain is stuck")?
                .into_iter()
                .fold(f64::INFINITY, f64::min)
                / seconds,
            errors: draws.mcse_mean().into_iter().flatten().collect(),
            moments,
        })
    }

    /// Fails unless the means differ by about their Monte Carlo errors, and the variances by under 10% on average.
    pub fn check_against(&self, other: &Self, peer: &str) -> Result<()> {
        let count = self.errors.len() as f64;
        let score = |index: usize| {
            (self.moments.mean()[index] - other.moments.mean()[index])
                / self.errors[index].hypot(other.errors[index])
        };
        let typical_score = ((0..self.errors.len())
            .map(|index| score(index).powi(2))
            .sum::<f64>()
            / count)
            .sqrt();
        let variance_ratio = other
            .moments
            .variance()
            .iter()
            .zip(self.moments.variance())
            .map(|(theirs, ours)| theirs / ours)
            .sum::<f64>()
            / count;
        ensure!(
            typical_score < 1.6 && (variance_ratio - 1.0).abs() < 0.1,
            "{peer} disagrees: its means are off by {typical_score:.2} errors and its variances by a factor of {variance_ratio:.3}"
        );
        Ok(())
    }
}
