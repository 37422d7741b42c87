//! What the driver needs from a sampler, and what the caller tells it about a run.

use crate::{Array, Error};
use serde::{Serialize, de::DeserializeOwned};

/// Where a step lies in its chain.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Phase {
    /// Step `step` of `total`, counted from 0. The sampler may tune itself.
    BurnIn { step: usize, total: usize },
    /// The draw is kept, so the kernel must stay fixed.
    Sampling,
}

/// One Markov chain, with its own random stream. Everything is in working units.
pub(crate) trait Chain: Send {
    /// Moves to the next draw.
    fn step(&mut self, phase: Phase) -> Result<(), Error>;

    /// The current draw of the unknown, planar.
    fn position(&self) -> &[f64];

    /// Appends the current value of each of [`Plan::scalars`].
    fn push_scalars(&self, _values: &mut Vec<f64>) {}

    /// Adds the current support indicators, each in [0, 1], to the [`Plan::support_len`] totals.
    fn add_support(&self, _totals: &mut [f64]) {}

    /// All that later steps depend on, the random stream included. See [`encode`].
    fn save(&self) -> Result<Vec<u8>, Error>;

    /// Returns a new chain of the same run to a saved state. See [`decode`].
    fn restore(&mut self, state: &[u8]) -> Result<(), Error>;
}

/// A hyperparameter that is traced and diagnosed. One that never varies is not held against a run.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Scalar {
    pub name: &'static str,
    /// Its trace and median are multiplied by this.
    pub unit: f64,
}

/// What is sampled, and the lengths to use where the settings give none.
#[derive(Debug, Clone, Default)]
pub(crate) struct Plan<'a> {
    /// The unknown's grid. A position twice as long as the grid is complex.
    pub shape: &'a [usize],
    /// [`Problem::quantities`](crate::Problem::quantities), already checked against the grid.
    pub quantities: &'a [(String, Array)],
    pub scalars: Vec<Scalar>,
    pub support_len: usize,
    pub burn_in: usize,
    /// Draws in each chain before convergence is first checked.
    pub first_batch: usize,
    pub max_draws: usize,
    /// Whether the draws are independent by construction, so that only their number matters.
    pub independent: bool,
    /// Above 1, bounds and diagnostics use only every such draw: for chains that move very slowly.
    pub thinning: usize,
    /// A [`fingerprint`] of the data. The driver adds the settings, and binds checkpoints to both.
    pub fingerprint: u64,
}

/// A hash of `values` that is the same on every platform and in every release.
pub(crate) fn fingerprint(values: impl IntoIterator<Item = f64>) -> u64 {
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
pub(crate) fn encode(state: &impl Serialize) -> Result<Vec<u8>, Error> {
    postcard::to_stdvec(state)
        .map_err(|error| Error::Storage(format!("cannot encode the checkpoint: {error}")))
}

/// Reads what [`encode`] wrote.
pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Error> {
    postcard::from_bytes(bytes)
        .map_err(|error| Error::Checkpoint(format!("the checkpoint is damaged ({error})")))
}

impl From<mcmc::Error> for Error {
    fn from(error: mcmc::Error) -> Self {
        Self::Numerical(error.to_string())
    }
}
