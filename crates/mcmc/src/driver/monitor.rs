//! Progress, cancellation, draws and checkpoints: all that a sampler tells its caller on the way.

use crate::Error;

/// A part of a sampler's work.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Fitting the prior's parameters.
    Tuning,
    /// Finding the support.
    Support,
    /// Running the chains, without keeping draws.
    BurnIn,
    /// Running the chains and keeping draws.
    Sampling,
}

/// Watches a run; `()` ignores it. Any thread may call any method, and none changes the result.
pub trait Monitor: Sync {
    /// Reports that `done` of a stage's `total` steps are done.
    fn progress(&self, _stage: Stage, _done: usize, _total: usize) {}

    /// Polled often. `true` ends the run with [`Error::Cancelled`].
    fn cancelled(&self) -> bool {
        false
    }

    /// Receives each kept draw, planar. A chain's draws arrive in order.
    fn draw(&self, _chain: usize, _index: usize, _draw: &[f64]) -> std::io::Result<()> {
        Ok(())
    }

    /// Polled between rounds. `true` asks for a call of [`Monitor::checkpoint`].
    fn wants_checkpoint(&self) -> bool {
        false
    }

    /// Receives the state from which [`Monitor::resume_from`] can continue this run.
    fn checkpoint(&self, _state: &[u8]) -> std::io::Result<()> {
        Ok(())
    }

    /// A checkpoint of the same run. Asked for once.
    fn resume_from(&self) -> Option<Vec<u8>> {
        None
    }

    /// Reports progress, and fails if the run is cancelled.
    fn proceed(&self, stage: Stage, done: usize, total: usize) -> Result<(), Error> {
        self.progress(stage, done, total);
        match self.cancelled() {
            true => Err(Error::Cancelled),
            false => Ok(()),
        }
    }
}

impl Monitor for () {}
