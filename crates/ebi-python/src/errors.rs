//! The Python exception for each kind of error.

use pyo3::PyErr;
use pyo3::exceptions::{PyOSError, PyRuntimeError, PyValueError};
use std::io;

/// An exception, from any error of the crates that this one calls.
pub struct Failure(PyErr);

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        failure.0
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self(error.into())
    }
}

impl From<ebi_pipeline::Error> for Failure {
    fn from(error: ebi_pipeline::Error) -> Self {
        // The package respells the flags of this form as its keywords.
        let message = format!("{error:#}");
        match error.is_internal() {
            true => Self(PyRuntimeError::new_err(message)),
            false => Self::value(message),
        }
    }
}

impl From<serde_json::Error> for Failure {
    fn from(error: serde_json::Error) -> Self {
        Self::value(error)
    }
}

impl From<ebi_io::Error> for Failure {
    fn from(error: ebi_io::Error) -> Self {
        match error {
            ebi_io::Error::Output { .. } => Self(PyOSError::new_err(format!("{error:#}"))),
            _ => Self::value(format!("{error:#}")),
        }
    }
}

impl Failure {
    pub fn value(cause: impl ToString) -> Self {
        Self(PyValueError::new_err(cause.to_string()))
    }
}
