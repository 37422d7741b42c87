//! Why a prior refused a likelihood or stopped.

/// Why a prior refused a likelihood or stopped.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter of the prior is out of range.
    #[error("{option}: {reason}")]
    InvalidOption {
        /// The field at fault.
        option: &'static str,
        /// What it must be.
        reason: String,
    },
    /// The model maps every unknown to zero.
    #[error("the model maps every unknown to zero")]
    NothingSeen,
    /// The data do not see the unknown's mean level, and neither does a prior on differences.
    #[error(
        "adding a constant to the unknown does not change the data, as when the zero frequency is missing"
    )]
    LevelUnseen,
    /// A regular sampling pattern makes distant points indistinguishable.
    #[error(
        "the sampling pattern is regular, so points {lag:?} apart cannot be told from each other"
    )]
    Aliased {
        /// The distance between such points along each axis.
        lag: Vec<usize>,
    },
    /// The transform does not fit the grid.
    #[error(transparent)]
    Transform(#[from] pa_transform::Error),
    /// An operator could not be built.
    #[error(transparent)]
    Model(#[from] forward_models::Error),
    /// A linear solve failed, or was cancelled.
    #[error(transparent)]
    Solver(#[from] map_solvers::Error),
    /// The chains failed, or were cancelled.
    #[error(transparent)]
    Sampler(#[from] mcmc::Error),
}
