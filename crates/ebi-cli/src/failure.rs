//! How the command ends when it has no result to stand by, and with which exit status.

pub enum Failure {
    /// The user can mend it: status 2.
    BadInput(String),
    /// The disk or a computation failed: status 1.
    Failed(String),
    /// Stopped by a signal: status 130.
    Interrupted(String),
    /// Results were written, but `--strict` rejects their verdict: status 3.
    Untrusted(String),
}

impl Failure {
    pub const INTERRUPTED: u8 = 130;

    /// The line to print, and the exit status.
    pub fn ending(self) -> (String, u8) {
        match self {
            Self::Failed(message) => (format!("error: {message}"), 1),
            Self::BadInput(message) => (format!("error: {message}"), 2),
            Self::Untrusted(message) => (format!("error: {message}"), 3),
            Self::Interrupted(message) => (format!("interrupted: {message}"), Self::INTERRUPTED),
        }
    }
}

impl From<ebi_io::Error> for Failure {
    fn from(error: ebi_io::Error) -> Self {
        match error {
            ebi_io::Error::Output { .. } => Self::Failed(format!("{error:#}")),
            _ => Self::BadInput(format!("{error:#}")),
        }
    }
}

impl From<ebi_pipeline::Error> for Failure {
    fn from(error: ebi_pipeline::Error) -> Self {
        let message = format!("{error:#}");
        match error {
            ebi_pipeline::Error::Cancelled => Self::Interrupted(message),
            _ if error.is_internal() => Self::Failed(message),
            _ => Self::BadInput(message),
        }
    }
}
