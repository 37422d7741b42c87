//! Why an inference was refused or stopped.

/// Why an inference was refused or stopped. Messages name options as the command line spells them.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input holds NaN or infinity.
    #[error(
        "the {input} array holds NaN or infinity at index {position:?}; remove or replace that value"
    )]
    NotFinite {
        /// The input at fault, named as its field in [`Problem`](crate::Problem).
        input: &'static str,
        /// The first such entry, counted from 0 along each axis.
        position: Vec<usize>,
    },
    /// An input is empty, or does not fit the others.
    #[error("{input}: {reason}")]
    Shape {
        /// The input at fault, named as its field in [`Problem`](crate::Problem).
        input: &'static str,
        /// What was found and what is needed.
        reason: String,
    },
    /// An option is out of range, missing, or at odds with another.
    #[error("--{option}: {reason}")]
    InvalidOption {
        /// The option's name on the command line.
        option: &'static str,
        /// What is wrong and how to mend it.
        reason: String,
    },
    /// The noise level cannot be estimated from these measurements.
    #[error("{reason}, so the noise level cannot be estimated; give it with --sigma")]
    UnknownNoise {
        /// What about the measurements prevents it.
        reason: &'static str,
    },
    /// Neither the data nor the prior determine some part of the unknown.
    #[error("the data leave the answer undetermined: {0}")]
    Undetermined(String),
    /// The run would need more memory than allowed.
    #[error(
        "this run needs about {needed_gb:.1} GB of memory, above the limit of {limit_gb:.1} GB; \
         use a smaller grid or fewer chains, or raise --max-memory"
    )]
    TooLarge {
        /// The estimate.
        needed_gb: f64,
        /// The limit in force.
        limit_gb: f64,
    },
    /// A computation failed or overflowed.
    #[error("the computation failed: {0}")]
    Numerical(String),
    /// The checkpoint is damaged, or belongs to another run.
    #[error("cannot resume: {0}")]
    Checkpoint(String),
    /// The observer could not store draws or a checkpoint.
    #[error("{0}")]
    Storage(String),
    /// The observer asked to stop.
    #[error("the run was cancelled")]
    Cancelled,
}

impl From<mcmc::Error> for Error {
    fn from(error: mcmc::Error) -> Self {
        match error {
            mcmc::Error::Cancelled => Self::Cancelled,
            mcmc::Error::Checkpoint(reason) => Self::Checkpoint(reason),
            mcmc::Error::Storage(reason) => Self::Storage(reason),
            _ => Self::Numerical(error.to_string()),
        }
    }
}

impl From<ebi_priors::Error> for Error {
    fn from(error: ebi_priors::Error) -> Self {
        use ebi_priors::Error as Prior;
        match error {
            Prior::InvalidOption { option, reason } => Self::InvalidOption { option, reason },
            Prior::NothingSeen => Self::Undetermined(error.to_string()),
            Prior::LevelUnseen => Self::Undetermined(format!(
                "{error}; sample it, or pass --order 0 if the unknown is mostly zero"
            )),
            Prior::Aliased { .. } => {
                Self::Undetermined(format!("{error}; sample some frequencies in between"))
            }
            Prior::Transform(error) => error.into(),
            Prior::Model(error) => error.into(),
            Prior::Solver(error) => error.into(),
            Prior::Sampler(error) => error.into(),
            _ => Self::Numerical(error.to_string()),
        }
    }
}
