//! Why a sampler or a summary refused its input or stopped.

/// Why a sampler or a summary refused its input or stopped.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument is out of range, or does not fit the others.
    #[error("{0}")]
    InvalidInput(String),
    /// A draw is NaN or infinite.
    #[error("draw {draw} of chain {chain} holds NaN or infinity in parameter {parameter}")]
    NotFinite {
        /// The chain, counted from 0.
        chain: usize,
        /// The draw, counted from 0.
        draw: usize,
        /// The parameter, counted from 0.
        parameter: usize,
    },
    /// The posterior cannot be normalised.
    #[error(
        "the posterior is improper: some part of the unknown affects neither the data nor a penalised row"
    )]
    Improper,
    /// A computation failed or overflowed.
    #[error("{0}")]
    Numerical(String),
    /// The checkpoint is damaged, or belongs to another run.
    #[error("cannot resume: {0}")]
    Checkpoint(String),
    /// The monitor could not store draws or a checkpoint.
    #[error("{0}")]
    Storage(String),
    /// The monitor asked to stop.
    #[error("the run was cancelled")]
    Cancelled,
}

impl From<map_solvers::Error> for Error {
    fn from(error: map_solvers::Error) -> Self {
        match error {
            map_solvers::Error::Singular => Self::Improper,
            map_solvers::Error::Grid { .. } => Self::InvalidInput(error.to_string()),
            map_solvers::Error::Cancelled => Self::Cancelled,
            _ => Self::Numerical(error.to_string()),
        }
    }
}

/// Fails with [`Error::InvalidInput`] unless `condition` holds.
pub(crate) fn require(condition: bool, reason: impl FnOnce() -> String) -> Result<(), Error> {
    if condition {
        Ok(())
    } else {
        Err(Error::InvalidInput(reason()))
    }
}
