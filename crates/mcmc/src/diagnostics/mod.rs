//! Rank-normalised split R-hat and effective sample sizes (Vehtari et al., 2021), as in ArviZ.

mod autocovariance;
mod ranks;

pub use autocovariance::autocorrelation;
pub(crate) use autocovariance::{Spread, effective_size};

use crate::intervals::select_neighbours;
use ranks::Ranks;
use serde::{Deserialize, Serialize};

/// Fewer draws in a chain leave no variance within its halves.
pub(crate) const MIN_DRAWS: usize = 4;

/// The convergence diagnostics of one parameter.
///
/// A value is `None` where the draws cannot give one: with fewer than four in each chain, or when
/// no chain moves. A single chain is judged by its two halves.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Diagnostics {
    /// The larger of the split R-hats of the rank-normalised draws and of their distances from the median.
    pub rhat: Option<f64>,
    /// The effective sample size of the rank-normalised draws.
    pub ess_bulk: Option<f64>,
    /// The smaller effective sample size of the 5% and 95% quantiles.
    pub ess_tail: Option<f64>,
}

impl Diagnostics {
    /// R-hat must be under this.
    pub const MAX_RHAT: f64 = 1.01;
    /// The effective sample sizes must reach this.
    pub const MIN_ESS: f64 = 400.0;

    /// Whether R-hat is under 1.01 and the bulk effective sample size is at least 400, as is the
    /// tail one if there is any.
    pub fn converged(&self) -> bool {
        self.rhat.is_some_and(|rhat| rhat < Self::MAX_RHAT)
            && self.ess_bulk.is_some_and(|ess| ess >= Self::MIN_ESS)
            && self.ess_tail.is_none_or(|ess| ess >= Self::MIN_ESS)
    }
}

/// The buffers for diagnosing many parameters with the same number of chains and draws.
#[derive(Clone)]
pub(crate) struct Workspace {
    draws: usize,
    /// The draws in each half of a chain. An odd chain loses its middle draw.
    half: usize,
    halves: Vec<f64>,
    transformed: Vec<f64>,
    ranks: Ranks,
}

impl Workspace {
    pub(crate) fn new(chains: usize, draws: usize) -> Self {
        let half = draws / 2;
        Self {
            draws,
            half,
            halves: Vec::new(),
            transformed: Vec::new(),
            ranks: Ranks::new(2 * chains * half),
        }
    }

    /// Splits the chains, and says whether they can be diagnosed.
    fn split(&mut self, series: &[f64]) -> bool {
        self.halves.clear();
        for chain in series.chunks_exact(self.draws) {
            self.halves.extend_from_slice(&chain[..self.half]);
            self.halves
                .extend_from_slice(&chain[self.draws - self.half..]);
        }
        self.transformed.resize(self.halves.len(), 0.0);
        self.draws >= MIN_DRAWS
            && self
                .halves
                .chunks_exact(self.half)
                .any(|half| half.iter().any(|&value| value != half[0]))
    }

    /// Diagnoses `series`, which holds one chain after another and is reordered.
    pub(crate) fn diagnose(&mut self, series: &mut [f64]) -> Diagnostics {
        if !self.split(series) {
            return Diagnostics::default();
        }
        self.ranks.sort(&self.halves);
        self.ranks.normal_scores(&mut self.transformed);
        let bulk = Spread::centre(&mut self.transformed, self.half);
        let ess_bulk = effective_size(&self.transformed, &bulk);
        self.ranks.folded_normal_scores(&mut self.transformed);
        let folded = Spread::centre(&mut self.transformed, self.half);
        let rhat = bulk
            .rhat()
            .map(|rhat| folded.rhat().map_or(rhat, |folded| rhat.max(folded)));

        let [lower, upper] = [0.05, 0.95].map(|probability| {
            // The arithmetic is ArviZ's, since its rounding decides on which side tied draws fall.
            let rank = (series.len() as f64 * probability + (1.0 - probability)) - 1.0;
            let [below, above] = if series.len() == self.halves.len() {
                [rank, rank.ceil()].map(|rank| self.ranks.sorted()[rank as usize])
            } else {
                select_neighbours(series, rank)
            };
            let quantile = (1.0 - rank.fract()) * below + rank.fract() * above;
            for (indicator, &value) in self.transformed.iter_mut().zip(&self.halves) {
                *indicator = f64::from(value <= quantile);
            }
            let spread = Spread::centre(&mut self.transformed, self.half);
            // A discrete parameter can lie wholly on one side, which says nothing against it.
            effective_size(&self.transformed, &spread).unwrap_or(self.halves.len() as f64)
        });
        Diagnostics {
            rhat,
            ess_bulk,
            ess_tail: Some(lower.min(upper)),
        }
    }

    /// The standard deviation over the root of the effective sample size of the mean.
    pub(crate) fn mcse_mean(&mut self, series: &mut [f64]) -> Option<f64> {
        // Squares of very large or small draws would leave the range of f64.
        let scale = series
            .iter()
            .fold(f64::MIN_POSITIVE, |scale, value| scale.max(value.abs()));
        series.iter_mut().for_each(|value| *value /= scale);
        if !self.split(series) {
            return None;
        }
        let spread = Spread::centre(&mut self.halves, self.half);
        let ess = effective_size(&self.halves, &spread)?;
        Some(scale * (Spread::centre(series, series.len()).within / ess).sqrt())
    }
}
