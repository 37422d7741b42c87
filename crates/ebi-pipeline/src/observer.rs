//! Progress, cancellation, draws and checkpoints: all that a run tells its caller on the way.

use crate::Array;
use std::io;

/// A part of the pipeline.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Estimating the noise and checking its model.
    Noise,
    /// Choosing λ.
    Lambda,
    /// Estimating the support.
    Support,
    /// Running the chains, without keeping draws.
    BurnIn,
    /// Running the chains and keeping draws.
    Sampling,
}

impl Stage {
    /// A few words for a progress bar.
    pub fn label(self) -> &'static str {
        match self {
            Self::Noise => "checking the noise",
            Self::Lambda => "choosing lambda",
            Self::Support => "finding the support",
            Self::BurnIn => "burning in",
            Self::Sampling => "sampling",
        }
    }
}

/// How far a stage has come. The total grows when the chains need more draws.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The current stage.
    pub stage: Stage,
    /// Steps done.
    pub done: usize,
    /// Steps planned.
    pub total: usize,
}

/// Watches a run. Any thread may call any method, and none of them changes the result.
pub trait Observer: Sync {
    /// Reports progress.
    fn progress(&self, _progress: Progress) {}

    /// Polled often. `true` ends the run with [`Error::Cancelled`](crate::Error::Cancelled), after
    /// a last checkpoint if the chains have started and [`Observer::wants_checkpoint`] agrees.
    fn cancelled(&self) -> bool {
        false
    }

    /// Whether [`Observer::draw`] should receive the kept draws.
    fn wants_draws(&self) -> bool {
        false
    }

    /// Receives a kept draw, in the unknown's shape and the data's units. A chain's draws arrive in
    /// order; a resumed run continues from the index at its checkpoint.
    fn draw(&self, _chain: usize, _index: usize, _draw: &Array) -> io::Result<()> {
        Ok(())
    }

    /// Polled between batches of draws. `true` asks for a call of [`Observer::checkpoint`].
    fn wants_checkpoint(&self) -> bool {
        false
    }

    /// Receives the state from which [`Observer::resume_from`] can continue this run.
    fn checkpoint(&self, _state: &[u8]) -> io::Result<()> {
        Ok(())
    }

    /// A checkpoint of a run with the same problem and options. Asked for once.
    fn resume_from(&self) -> Option<Vec<u8>> {
        None
    }
}

/// The observer that ignores everything.
#[derive(Debug, Clone, Copy, Default)]
pub struct Silent;

impl Observer for Silent {}
