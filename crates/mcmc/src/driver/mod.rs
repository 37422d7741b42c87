//! The one driver of every sampler: burn-in, batches until convergence, summaries and checkpoints.
//!
//! The chains advance in parallel, in rounds of a few hundredths of a second. Nothing that is
//! computed depends on where a round ends, so neither threads nor a resumption change the result.

mod chain;
mod checkpoint;
mod convergence;
mod monitor;
mod outcome;
mod record;
mod rounds;
mod store;
#[cfg(test)]
mod tests;

pub use chain::{Chain, LAMBDA, NOISE_FACTOR, Phase, Plan, decode, encode, fingerprint};
pub use monitor::{Monitor, Stage};
pub use outcome::{FunctionalSummary, Outcome, Trace};
#[doc(hidden)]
pub use record::reframe;
pub use store::memory_estimate;

use crate::Error;
use crate::error::require;
use forward_models::Complex64;

/// What the caller asks of a run, whatever the sampler.
///
/// ```
/// use mcmc::driver::{Chain, Driver, Phase, Plan, decode, encode};
/// use mcmc::{Error, Variates};
///
/// /// An autoregression whose stationary law is the standard normal.
/// struct Walk([f64; 1], Variates);
///
/// impl Chain for Walk {
///     fn step(&mut self, _: Phase) -> Result<(), Error> {
///         self.0[0] = 0.6 * self.0[0] + 0.8 * self.1.normal();
///         Ok(())
///     }
///     fn position(&self) -> &[f64] {
///         &self.0
///     }
///     fn save(&self) -> Result<Vec<u8>, Error> {
///         encode(&(self.0, &self.1))
///     }
///     fn restore(&mut self, state: &[u8]) -> Result<(), Error> {
///         decode(state).map(|state| (self.0, self.1) = state)
///     }
/// }
///
/// let mut chains = [0, 1, 2, 3].map(|stream| Walk([5.0], Variates::new(0, stream)));
/// let outcome = Driver::default().run(&mut chains, &Plan::new(&[1]))?;
/// assert!(outcome.converged && (outcome.sd[0] - 1.0).abs() < 0.15);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Driver<'a> {
    /// The number of chains that a sampler should start.
    pub chains: usize,
    /// The seed from which it should make their random streams.
    pub seed: u64,
    /// Overrides [`Plan::burn_in`].
    pub burn_in: Option<usize>,
    /// Fixes the draws kept in each chain. `None` samples until convergence.
    pub draws: Option<usize>,
    /// Overrides [`Plan::max_draws`].
    pub max_draws: Option<usize>,
    /// The probability inside each interval.
    pub level: f64,
    /// Planar weights, whose products with each reported draw are summarised. They never affect
    /// when the run stops.
    pub functionals: &'a [Vec<f64>],
    /// A factor of modulus 1 for each point. Draws are multiplied by it before they are reported.
    pub frame: Option<&'a [Complex64]>,
    /// Receives progress, draws and checkpoints.
    pub monitor: &'a dyn Monitor,
    /// A [`fingerprint`] of whatever else a checkpoint must agree with.
    pub fingerprint: u64,
}

impl Default for Driver<'_> {
    fn default() -> Self {
        Self {
            chains: 4,
            seed: 0,
            burn_in: None,
            draws: None,
            max_draws: None,
            level: 0.95,
            functionals: &[],
            frame: None,
            monitor: &(),
            fingerprint: 0,
        }
    }
}

impl Driver<'_> {
    /// Runs `chains` and summarises their draws. The chains are left at their last draw.
    pub fn run<C: Chain>(&self, chains: &mut [C], plan: &Plan) -> Result<Outcome, Error> {
        let erased = chains.iter_mut().map(|chain| chain as &mut dyn Chain);
        self.run_within(store::MAX_STORED, &mut erased.collect::<Vec<_>>(), plan)
    }

    fn run_within(
        &self,
        max_stored: usize,
        chains: &mut [&mut dyn Chain],
        plan: &Plan,
    ) -> Result<Outcome, Error> {
        let points: usize = plan.shape.iter().product();
        let len = chains.first().map_or(0, |chain| chain.position().len());
        require(len > 0 && (len == points || len == 2 * points), || {
            "there must be a chain, with one or two values for each point of the grid".into()
        })?;
        require(self.frame.is_none_or(|frame| frame.len() == points), || {
            "the frame needs one factor for each point of the grid".into()
        })?;
        require(
            plan.gaussian_mean.is_none_or(|mean| mean.len() == len),
            || "the Gaussian's mean must be as long as a chain's position".into(),
        )?;
        crate::intervals::check_level(self.level)?;
        let lengths = [
            self.draws,
            self.max_draws,
            Some(plan.first_batch),
            Some(plan.max_draws),
        ];
        require(
            lengths.into_iter().flatten().all(|draws| draws >= 2),
            || "each chain needs at least 2 draws".into(),
        )?;
        let layout = record::Layout::new(self, plan, len, max_stored);
        rounds::run(chains, self, plan, &layout)
    }
}
