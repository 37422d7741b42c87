//! Why a file could not be read or written.

use ebi_pipeline::write_naming_options;
use serde::de::DeserializeOwned;
use std::{
    fmt, io,
    path::{Path, PathBuf},
};

/// Why a file could not be read or written.
///
/// Messages name options as fields, such as `` `coil_axis` ``. The alternate form, `{:#}`, names
/// them as the command line does.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// A file is missing, damaged or ambiguous, or a folder cannot take results.
    Input {
        /// The file at fault.
        path: PathBuf,
        /// The cause and the remedy.
        reason: String,
    },
    /// An option is malformed or does not fit the data.
    InvalidOption(String),
    /// Writing failed.
    Output {
        /// The file being written.
        path: PathBuf,
        /// The operating system's reason.
        cause: io::Error,
    },
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Input { path, reason } => {
                write!(formatter, "{}: ", path.display())?;
                write_naming_options(formatter, reason)
            }
            Self::InvalidOption(reason) => write_naming_options(formatter, reason),
            Self::Output { path, cause } => {
                write!(formatter, "cannot write {}: {cause}", path.display())
            }
        }
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Output { cause, .. } => Some(cause),
            _ => None,
        }
    }
}

impl Error {
    pub(crate) fn input(path: &Path, reason: impl Into<String>) -> Self {
        Self::Input {
            path: path.to_owned(),
            reason: reason.into(),
        }
    }

    /// Parses the value of `--option` by its spelling in JSON.
    pub(crate) fn choice<T: DeserializeOwned>(
        option: &str,
        text: &str,
        names: &[&str],
    ) -> Result<T, Self> {
        serde_json::from_value(text.into()).map_err(|_| {
            Self::InvalidOption(format!(
                "--{option}: {text:?} is not one of {}",
                names.join(", ")
            ))
        })
    }

    pub(crate) fn writing(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Output {
            path: path.to_owned(),
            cause,
        }
    }
}

/// What is wrong with a file's contents, before the file is named.
#[derive(Debug)]
pub(crate) struct Fault(pub String);

pub(crate) type Parsed<T> = Result<T, Fault>;

impl Fault {
    pub fn damaged(detail: impl fmt::Display) -> Self {
        Self(format!(
            "the file is damaged or truncated ({detail}); copy or save it again"
        ))
    }

    pub fn in_file(self, path: &Path) -> Error {
        Error::input(path, self.0)
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::NotFound => Self("no such file; check the path".into()),
            io::ErrorKind::UnexpectedEof => Self::damaged("it ends early"),
            io::ErrorKind::InvalidData | io::ErrorKind::InvalidInput => Self::damaged(error),
            _ => Self(format!("cannot be read: {error}")),
        }
    }
}

impl From<ebi_pipeline::Error> for Fault {
    fn from(error: ebi_pipeline::Error) -> Self {
        Self::damaged(error)
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self(format!("{error:#}"))
    }
}

/// Returns a [`Fault`] with a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => { return Err($crate::error::Fault(format!($($message)*))) };
}
pub(crate) use refuse;
