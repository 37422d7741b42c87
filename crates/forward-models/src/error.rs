//! Why a model could not be built.

/// Why a model could not be built, or failed a check.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The grid is empty, too large, or has too many axes.
    #[error("a grid needs 1 to 3 axes and between 1 and 2^32 points, but the shape is {0:?}")]
    Shape(Vec<usize>),
    /// An input has the wrong number of entries.
    #[error("{input} has {found} entries, but {expected} are needed")]
    Length {
        /// The input at fault.
        input: &'static str,
        /// The length it should have.
        expected: usize,
        /// The length it has.
        found: usize,
    },
    /// An input holds NaN or infinity.
    #[error("{input} holds NaN or infinity at index {index}")]
    NotFinite {
        /// The input at fault.
        input: &'static str,
        /// The first such entry, counted from 0 in C order.
        index: usize,
    },
    /// An input is outside its range.
    #[error("{input} must be {allowed}, but is {value}")]
    OutOfRange {
        /// The input at fault.
        input: &'static str,
        /// The range.
        allowed: &'static str,
        /// The value given.
        value: f64,
    },
    /// A model's `adjoint` is not the conjugate transpose of its `apply`.
    #[error(
        "the adjoint does not match the model: <Ax, y> and <x, A^H y> differ by {mismatch:.1e} of their size"
    )]
    Adjoint {
        /// The relative difference.
        mismatch: f64,
    },
}

pub(crate) fn check_len(input: &'static str, found: usize, expected: usize) -> Result<(), Error> {
    if found == expected {
        return Ok(());
    }
    Err(Error::Length {
        input,
        expected,
        found,
    })
}

/// Names the first entry for which `finite` is false.
pub(crate) fn check_finite(
    input: &'static str,
    finite: impl IntoIterator<Item = bool>,
) -> Result<(), Error> {
    match finite.into_iter().position(|finite| !finite) {
        Some(index) => Err(Error::NotFinite { input, index }),
        None => Ok(()),
    }
}

pub(crate) fn check_range(
    input: &'static str,
    value: f64,
    inside: bool,
    allowed: &'static str,
) -> Result<(), Error> {
    if inside {
        return Ok(());
    }
    Err(Error::OutOfRange {
        input,
        allowed,
        value,
    })
}
