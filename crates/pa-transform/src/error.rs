//! Why a transform cannot be built.

use crate::MAX_ORDER;

/// Why a transform cannot be built.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The grid has no axis, more than three, an empty one, or too many points to index.
    #[error("the grid {0:?} must have one to three axes, none empty, and fit in memory")]
    Shape(Vec<usize>),
    /// The order is above [`MAX_ORDER`].
    #[error("order {0} is above the highest supported, {MAX_ORDER}")]
    Order(usize),
    /// No axis can hold a stencil.
    #[error("order {order} needs an axis of more than {order} points, but the grid is {shape:?}")]
    TooShort {
        /// The order asked for.
        order: usize,
        /// The grid.
        shape: Vec<usize>,
    },
    /// The points of a non-uniform grid are out of order.
    #[error("grid point {0} is not finite, or not above the one before it")]
    Points(usize),
    /// The period of a non-uniform grid does not hold its points.
    #[error("the period must be finite and longer than the span of the points")]
    Period,
}
