//! Why an inference was refused or stopped.

use std::fmt;

/// Why an inference was refused or stopped.
///
/// Messages name options as their fields do. The alternate form, `{:#}`, spells them as flags.
///
/// ```
/// let error = ebi_pipeline::Options::default().set("max-draws", "many").unwrap_err();
/// assert!(format!("{error}").starts_with("`max_draws`: "));
/// assert!(format!("{error:#}").starts_with("--max-draws: "));
/// ```
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// An input holds NaN or infinity.
    NotFinite {
        /// The input at fault, named as its field in [`Problem`](crate::Problem).
        input: &'static str,
        /// The first such entry, counted from 0 along each axis.
        position: Vec<usize>,
    },
    /// An input is empty, or does not fit the others.
    Shape {
        /// The input at fault, named as its field in [`Problem`](crate::Problem).
        input: &'static str,
        /// What was found and what is needed.
        reason: String,
    },
    /// An option is out of range, missing, or at odds with another.
    InvalidOption {
        /// The option's [name](crate::OptionInfo::name).
        option: &'static str,
        /// What is wrong and how to mend it.
        reason: String,
    },
    /// The noise level cannot be estimated from these measurements.
    UnknownNoise {
        /// What about the measurements prevents it.
        reason: &'static str,
    },
    /// Neither the data nor the prior determine some part of the unknown.
    Undetermined(String),
    /// The run would need more memory than allowed.
    TooLarge {
        /// The estimate.
        needed_gb: f64,
        /// The limit in force.
        limit_gb: f64,
    },
    /// A computation failed or overflowed.
    Numerical(String),
    /// The checkpoint is damaged, or belongs to another run.
    Checkpoint(String),
    /// The observer could not store draws or a checkpoint.
    Storage(String),
    /// The observer asked to stop.
    Cancelled,
    /// An operator could not be built.
    Model(forward_models::Error),
    /// A linear solve or the search for a mode failed.
    Solver(map_solvers::Error),
    /// A sampler failed.
    Sampler(mcmc::Error),
}

impl Error {
    /// Whether the fault lies in a computation or in storage, and not in the input.
    pub fn is_internal(&self) -> bool {
        matches!(
            self,
            Self::Numerical(_)
                | Self::Storage(_)
                | Self::Model(_)
                | Self::Solver(_)
                | Self::Sampler(_)
        )
    }

    /// The message, with `--` marking each option.
    fn message(&self) -> String {
        let failed = |cause: &dyn fmt::Display| format!("the computation failed: {cause}");
        match self {
            Self::NotFinite { input, position } => format!(
                "the {input} array holds NaN or infinity at index {position:?}; remove or replace that value{}",
                if *input == "data" {
                    ", or pass --missing skip if NaN means not measured"
                } else {
                    ""
                }
            ),
            Self::Shape { input, reason } => format!("{input}: {reason}"),
            Self::InvalidOption { option, reason } => format!("--{option}: {reason}"),
            Self::UnknownNoise { reason } => format!(
                "{reason}, so the noise level cannot be estimated; give it with --sigma. To measure it, record once \
                 with no signal and take the root mean squared modulus, or record twice and pass both"
            ),
            Self::Undetermined(reason) => {
                format!("the data leave the answer undetermined: {reason}")
            }
            Self::TooLarge {
                needed_gb,
                limit_gb,
            } => format!(
                "this run needs about {needed_gb:.1} GB of memory, above the limit of {limit_gb:.1} GB; \
                 use a smaller grid or fewer chains, or raise --max-memory"
            ),
            Self::Numerical(reason) => failed(reason),
            Self::Model(error) => failed(error),
            Self::Solver(error) => failed(error),
            Self::Sampler(error) => failed(error),
            Self::Checkpoint(reason) => format!("cannot resume: {reason}"),
            Self::Storage(reason) => reason.clone(),
            Self::Cancelled => "the run was cancelled".into(),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_naming_options(formatter, &self.message())
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Model(error) => Some(error),
            Self::Solver(error) => Some(error),
            Self::Sampler(error) => Some(error),
            _ => None,
        }
    }
}

/// Writes `message` with each word `--max-draws` as `` `max_draws` ``, or as it is in the alternate form.
pub fn write_naming_options(formatter: &mut fmt::Formatter<'_>, message: &str) -> fmt::Result {
    if formatter.alternate() {
        return formatter.write_str(message);
    }
    for word in message.split_inclusive([' ', '(']) {
        let rest = word.strip_prefix("--").unwrap_or("");
        match rest.split_at(
            rest.find(|c: char| !c.is_ascii_lowercase() && c != '-')
                .unwrap_or(rest.len()),
        ) {
            ("", _) => formatter.write_str(word)?,
            (name, after) => write!(formatter, "`{}`{after}", name.replace('-', "_"))?,
        }
    }
    Ok(())
}

impl From<mcmc::Error> for Error {
    fn from(error: mcmc::Error) -> Self {
        match error {
            mcmc::Error::Cancelled => Self::Cancelled,
            mcmc::Error::Checkpoint(reason) => Self::Checkpoint(reason),
            mcmc::Error::Storage(reason) => Self::Storage(reason),
            _ => Self::Sampler(error),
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
