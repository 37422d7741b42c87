//! Why a support cannot be found.

/// Why a support cannot be found.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There is no vector, or the vectors have no rows.
    #[error("joint sparsity needs at least one vector with at least one row")]
    Empty,
    /// The vectors differ in length.
    #[error("vector {vector} has {found} rows, but the first has {expected}")]
    Length {
        /// The vector at fault.
        vector: usize,
        /// Its length.
        found: usize,
        /// The length of the first vector.
        expected: usize,
    },
    /// An entry is NaN or infinite, or so large that the variance overflows.
    #[error("vector {vector} holds NaN, infinity or a value too large to square at row {row}")]
    NotFinite {
        /// The vector at fault.
        vector: usize,
        /// The row at fault.
        row: usize,
    },
    /// The named parameter is out of range.
    #[error("{0} must be positive and finite")]
    Parameter(&'static str),
}
