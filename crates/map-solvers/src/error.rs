//! Why a solver refused a problem or gave up, and the checks on its input.

/// Why a solver refused a problem or gave up.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The model and the transform act on different grids.
    #[error("the model's grid is {model:?}, but the transform's is {transform:?}")]
    Grid {
        /// The model's grid.
        model: Vec<usize>,
        /// The transform's grid.
        transform: Vec<usize>,
    },
    /// A vector has the wrong length.
    #[error("{input} has {found} entries, but needs {expected}")]
    Length {
        /// The vector at fault.
        input: &'static str,
        /// Its length.
        found: usize,
        /// The length needed.
        expected: usize,
    },
    /// A weight, scale or tolerance is negative, NaN or infinite.
    #[error("{0} must be finite and not negative")]
    OutOfRange(&'static str),
    /// The data hold NaN or infinity, or the model gave them, or the arithmetic overflowed.
    #[error("the solver met NaN or infinity")]
    NotFinite,
    /// The system is singular to working precision. As a posterior, it is improper.
    #[error("some part of the unknown affects neither the data nor the penalised rows")]
    Singular,
    /// A system was used before a successful [`LinearSystem::set`](crate::LinearSystem::set).
    #[error("the system's precisions have not been set")]
    NotSet,
    /// The caller asked to stop.
    #[error("the solver was cancelled")]
    Cancelled,
}

pub(crate) fn check_len(
    input: &'static str,
    values: &[impl Sized],
    expected: usize,
) -> Result<(), Error> {
    let found = values.len();
    if found == expected {
        return Ok(());
    }
    Err(Error::Length {
        input,
        found,
        expected,
    })
}

// These checks fold rather than stop early, so that they vectorise: samplers run them every draw.

#[expect(clippy::manual_range_contains, reason = "`contains` would branch")]
pub(crate) fn check_weights(input: &'static str, values: &[f64]) -> Result<(), Error> {
    let in_range = |all, &value| all & (value >= 0.0) & (value <= f64::MAX);
    let valid = values.iter().fold(true, in_range);
    valid.then_some(()).ok_or(Error::OutOfRange(input))
}

pub(crate) fn check_finite(values: &[f64]) -> Result<(), Error> {
    let valid = values
        .iter()
        .fold(true, |all, value| all & value.is_finite());
    valid.then_some(()).ok_or(Error::NotFinite)
}
