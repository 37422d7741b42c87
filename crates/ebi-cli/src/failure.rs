//! How the command ends when it has no result, and with which exit status.

use crate::terminal;
use std::process::ExitCode;

pub enum Failure {
    /// The user can mend it: status 2.
    BadInput(String),
    /// The disk or a computation failed: status 1.
    Failed(String),
    /// Stopped by a signal: status 130.
    Interrupted(String),
}

impl Failure {
    pub const INTERRUPTED: u8 = 130;

    /// Prints the message and gives the exit status.
    pub fn report(self) -> ExitCode {
        let (label, message, status) = match self {
            Self::BadInput(message) => ("error", message, 2),
            Self::Failed(message) => ("error", message, 1),
            Self::Interrupted(message) => ("interrupted", message, Self::INTERRUPTED),
        };
        terminal::notify(&format!("{label}: {message}"));
        status.into()
    }
}

impl From<ebi_io::Error> for Failure {
    fn from(error: ebi_io::Error) -> Self {
        match error {
            ebi_io::Error::Output { .. } => Self::Failed(error.to_string()),
            _ => Self::BadInput(error.to_string()),
        }
    }
}

impl From<ebi_pipeline::Error> for Failure {
    fn from(error: ebi_pipeline::Error) -> Self {
        use ebi_pipeline::Error::{Cancelled, Numerical, Storage};
        match error {
            Cancelled => Self::Interrupted(error.to_string()),
            Numerical(_) | Storage(_) => Self::Failed(error.to_string()),
            _ => Self::BadInput(error.to_string()),
        }
    }
}
