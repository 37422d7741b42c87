//! Preconditioned conjugate gradients.

use super::{factor::Factor, operator::Operator};
use crate::vector::{add_scaled, dot};
use crate::{Convergence, Error};

/// When to stop. Residuals r are measured as `sqrt(rᵀM⁻¹r)`, which estimates the error in Q's norm.
#[derive(Clone, Copy)]
pub(crate) struct Stop<'a> {
    pub tolerance: f64,
    pub relative_to: Reference,
    pub max_iterations: usize,
    pub cancelled: &'a dyn Fn() -> bool,
}

/// What a residual is divided by before it meets the tolerance.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Reference {
    RightHandSide,
    /// The residual of the warm start.
    Start,
    /// The typical size, in Q's norm, of a draw from `N(0, Q⁻¹)`.
    Noise,
}

#[derive(Clone, Default)]
pub(super) struct ConjugateGradients {
    residual: Vec<f64>,
    direction: Vec<f64>,
    /// Holds the preconditioned residual, then Q times the direction.
    product: Vec<f64>,
}

impl ConjugateGradients {
    /// Improves `x` in place.
    pub fn solve(
        &mut self,
        operator: &mut Operator,
        preconditioner: &mut dyn Factor,
        rhs: &[f64],
        x: &mut [f64],
        stop: Stop<'_>,
    ) -> Result<Convergence, Error> {
        let Self {
            residual,
            direction,
            product,
        } = self;
        for buffer in [&mut *residual, &mut *direction, &mut *product] {
            buffer.resize(x.len(), 0.0);
        }
        if rhs.iter().all(|&value| value == 0.0) {
            x.fill(0.0);
            return Ok(Convergence::DIRECT);
        }
        operator.apply(x, product);
        residual.copy_from_slice(rhs);
        add_scaled(residual, -1.0, product);
        preconditioner.solve(residual, None, direction);
        let mut energy = dot(residual, direction);
        let reference = match stop.relative_to {
            Reference::RightHandSide => {
                preconditioner.solve(rhs, None, product);
                dot(rhs, product)
            }
            Reference::Start => energy,
            Reference::Noise => x.len() as f64,
        };

        let mut iterations = 0;
        loop {
            if !energy.is_finite() {
                return Err(Error::NotFinite);
            }
            let relative = (energy.max(0.0) / reference.max(f64::MIN_POSITIVE)).sqrt();
            let converged = relative <= stop.tolerance;
            if converged || iterations == stop.max_iterations {
                return Ok(Convergence {
                    converged,
                    iterations,
                    residual: relative,
                });
            }
            if (stop.cancelled)() {
                return Err(Error::Cancelled);
            }
            operator.apply(direction, product);
            let curvature = dot(direction, product);
            if curvature <= 0.0 {
                return Err(Error::Singular);
            }
            add_scaled(x, energy / curvature, direction);
            add_scaled(residual, -energy / curvature, product);
            preconditioner.solve(residual, None, product);
            let previous = std::mem::replace(&mut energy, dot(residual, product));
            let momentum = energy / previous;
            for (direction, steepest) in direction.iter_mut().zip(product.iter()) {
                *direction = steepest + momentum * *direction;
            }
            iterations += 1;
        }
    }
}
