//! What every factorisation of Q, or of an approximation to it, can do.

use super::operator::Operator;
use crate::Error;

/// A pivot this far below its diagonal entry is rounding error.
pub(super) const PIVOT_TOLERANCE: f64 = 16.0 * f64::EPSILON;

/// A factorisation of a matrix M that is Q, or near it when it serves as a preconditioner.
pub(super) trait Factor: Send + Sync {
    /// Factorises for the operator's current scale and precisions, whose mean is given.
    fn update(&mut self, operator: &Operator, mean_precision: f64) -> Result<(), Error>;

    /// Overwrites `x` with `M⁻¹ rhs`, plus noise of covariance `M⁻¹` if there are `normals`: one
    /// standard normal variate for each entry of `x`.
    fn solve(&mut self, rhs: &[f64], normals: Option<&[f64]>, x: &mut [f64]);

    fn boxed_clone(&self) -> Box<dyn Factor>;
}

impl Clone for Box<dyn Factor> {
    fn clone(&self) -> Self {
        self.boxed_clone()
    }
}

/// Replaces positive values by their reciprocals.
pub(super) fn invert(values: &mut [f64]) -> Result<(), Error> {
    let mut positive = true;
    for value in values {
        positive &= *value >= f64::MIN_POSITIVE;
        *value = value.recip();
    }
    positive.then_some(()).ok_or(Error::Singular)
}

/// Solves, or draws, in a basis where M is diagonal with these reciprocal entries.
pub(super) fn solve_diagonal(inverses: &[f64], normals: Option<&[f64]>, x: &mut [f64]) {
    crate::vector::scale_channels(x, inverses);
    let Some(normals) = normals else { return };
    let len = inverses.len();
    for (x, normals) in x.chunks_exact_mut(len).zip(normals.chunks_exact(len)) {
        for ((x, normal), inverse) in x.iter_mut().zip(normals).zip(inverses) {
            *x += inverse.sqrt() * normal;
        }
    }
}
