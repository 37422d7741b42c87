//! What the driver needs from a sampler, and what the caller tells it about a run.

use crate::{Diagnostics, Error};
use serde::{Serialize, de::DeserializeOwned};

/// The name of the scalar that is the prior's strength.
pub const LAMBDA: &str = "lambda";
/// The name of the scalar that is the ratio of the noise level to its first estimate.
pub const NOISE_FACTOR: &str = "noise factor";

/// With the mean known, this many independent draws give a standard deviation to 7%, which widens a
/// 95% interval by 1%.
const GAUSSIAN_DRAWS: usize = 100;

/// Where a step lies in its chain.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    /// Step `step` of `total`, counted from 0. The sampler may tune itself.
    BurnIn {
        /// This step.
        step: usize,
        /// All steps of the burn-in.
        total: usize,
    },
    /// The draw is kept, so the kernel must stay fixed.
    Sampling,
}

/// One Markov chain, with its own random stream.
pub trait Chain: Send {
    /// Moves to the next draw.
    fn step(&mut self, phase: Phase) -> Result<(), Error>;

    /// The current draw of the unknown, planar.
    fn position(&self) -> &[f64];

    /// Appends the current value of each of [`Plan::scalars`].
    fn push_scalars(&self, _values: &mut Vec<f64>) {}

    /// Adds the current support indicators, each in [0, 1], to the [`Plan::support_len`] totals.
    fn add_support(&self, _totals: &mut [f64]) {}

    /// The linear solves behind kept draws that stopped short of their tolerance.
    fn failed_solves(&self) -> usize {
        0
    }

    /// All that later steps depend on, the random stream included. See [`encode`].
    fn save(&self) -> Result<Vec<u8>, Error>;

    /// Returns a new chain of the same run to a saved state. See [`decode`].
    fn restore(&mut self, state: &[u8]) -> Result<(), Error>;
}

/// What a sampler says about its chains, and the lengths to use where the caller gives none.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Plan<'a> {
    /// The unknown's grid. A position twice as long as the grid is complex.
    pub shape: &'a [usize],
    /// Hyperparameters that are traced and diagnosed. One that never varies is not held against a run.
    pub scalars: Vec<&'static str>,
    /// The number of totals that [`Chain::add_support`] adds to.
    pub support_len: usize,
    /// Steps before the first kept draw.
    pub burn_in: usize,
    /// Draws in each chain before convergence is first checked.
    pub first_batch: usize,
    /// The cap on each chain's draws.
    pub max_draws: usize,
    /// Whether the draws are independent by construction, so that only their number matters.
    pub independent: bool,
    /// The exact mean of a Gaussian posterior. The bounds then follow from the spread around it, with
    /// far less Monte Carlo error than quantiles have.
    pub gaussian_mean: Option<&'a [f64]>,
    /// Above 1, bounds and diagnostics use only every such draw: for chains that move very slowly.
    pub thinning: usize,
    /// A [`fingerprint`] of the data, to which checkpoints are bound.
    pub fingerprint: u64,
}

impl<'a> Plan<'a> {
    /// A plan for chains that mix within some tens of steps.
    pub fn new(shape: &'a [usize]) -> Self {
        Self {
            shape,
            scalars: Vec::new(),
            support_len: 0,
            burn_in: 500,
            first_batch: 1000,
            max_draws: 20_000,
            independent: false,
            gaussian_mean: None,
            thinning: 1,
            fingerprint: 0,
        }
    }

    /// Plans no more than the independent draws that `chains` chains need. Set
    /// [`gaussian_mean`](Self::gaussian_mean) first.
    pub fn draw_independently(&mut self, chains: usize) {
        (self.independent, self.burn_in) = (true, 0);
        let needed = self.independent_draws_needed().unwrap_or(0);
        self.first_batch = needed
            .div_ceil(chains.max(1))
            .max(crate::diagnostics::MIN_DRAWS);
        self.max_draws = self.first_batch;
    }

    pub(super) fn independent_draws_needed(&self) -> Option<usize> {
        self.independent.then_some(match self.gaussian_mean {
            Some(_) => GAUSSIAN_DRAWS,
            None => Diagnostics::MIN_ESS as usize,
        })
    }
}

/// A hash of `values` that is the same on every platform and in every release.
pub fn fingerprint(values: impl IntoIterator<Item = f64>) -> u64 {
    hash_words(values.into_iter().map(f64::to_bits))
}

pub(super) fn hash_words(words: impl Iterator<Item = u64>) -> u64 {
    words.fold(1, |hash, word| {
        (hash ^ word)
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
            .rotate_left(29)
    })
}

/// Serialises a chain's state.
pub fn encode(state: &impl Serialize) -> Result<Vec<u8>, Error> {
    postcard::to_stdvec(state)
        .map_err(|error| Error::Storage(format!("cannot encode the checkpoint: {error}")))
}

/// Reads what [`encode`] wrote.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Error> {
    postcard::from_bytes(bytes)
        .map_err(|error| Error::Checkpoint(format!("the checkpoint is damaged ({error})")))
}
