//! How a solver ended.

/// How a solver ended.
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use = "the solver may have stopped short of its tolerance"]
#[non_exhaustive]
pub struct Convergence {
    /// Whether the tolerance was met. If not, the limit on iterations was reached.
    pub converged: bool,
    /// The iterations taken; 0 for a direct solve.
    pub iterations: usize,
    /// The last value of the measure that the tolerance bounds; 0 for a direct solve.
    pub residual: f64,
}

impl Convergence {
    pub(crate) const DIRECT: Self = Self {
        converged: true,
        iterations: 0,
        residual: 0.0,
    };
}
