//! Preconditioned conjugate gradients (Hestenes and Stiefel, 1952).

use crate::vector::{add_scaled, dot};
use crate::{Convergence, Error};

/// A symmetric positive definite matrix Q, with an approximation M that is cheap to invert.
pub trait Preconditioned {
    /// Overwrites `out` with `Q x`.
    fn apply(&mut self, x: &[f64], out: &mut [f64]);

    /// Overwrites `out` with `M⁻¹ residual`. By default M is the identity.
    fn precondition(&mut self, residual: &[f64], out: &mut [f64]) {
        out.copy_from_slice(residual);
    }

    /// Overwrites `out` with Q times `direction`, which is `M⁻¹ residual` plus `momentum` times the
    /// last direction. A system that knows only `Q - M` can carry `M direction` along from these.
    fn apply_to_direction(
        &mut self,
        direction: &[f64],
        _residual: &[f64],
        _momentum: f64,
        out: &mut [f64],
    ) {
        self.apply(direction, out);
    }
}

/// When to stop. Residuals r are measured as `sqrt(rᵀM⁻¹r)`, which estimates the error in Q's norm.
#[derive(Clone, Copy)]
pub struct Stop<'a> {
    /// The residual, over the reference, that counts as converged.
    pub tolerance: f64,
    /// The reference.
    pub relative_to: Reference,
    /// The solver stops here, and reports that it has not converged.
    pub max_iterations: usize,
    /// Polled in every iteration. `true` ends the solve with [`Error::Cancelled`].
    pub cancelled: &'a dyn Fn() -> bool,
}

impl Stop<'static> {
    /// A rule without cancellation.
    pub fn new(tolerance: f64, relative_to: Reference, max_iterations: usize) -> Self {
        Self {
            tolerance,
            relative_to,
            max_iterations,
            cancelled: &|| false,
        }
    }
}

/// What a residual is divided by before it meets the tolerance.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reference {
    /// The right-hand side.
    RightHandSide,
    /// The residual of the warm start.
    Start,
    /// The typical size, in Q's norm, of a draw from `N(0, Q⁻¹)`.
    Noise,
}

/// The buffers of preconditioned conjugate gradients. An iteration costs one product with Q and one
/// with `M⁻¹`, and only the first solve allocates.
///
/// ```
/// use map_solvers::{ConjugateGradients, Preconditioned, Reference, Stop};
///
/// struct Pair;
/// impl Preconditioned for Pair {
///     fn apply(&mut self, x: &[f64], out: &mut [f64]) {
///         out.copy_from_slice(&[2.0 * x[0] + x[1], x[0] + 3.0 * x[1]]);
///     }
/// }
///
/// let (mut x, stop) = ([0.0; 2], Stop::new(1e-12, Reference::RightHandSide, 10));
/// let end = ConjugateGradients::default().solve(&mut Pair, &[4.0, 7.0], &mut x, stop)?;
/// assert!(end.converged && (x[0] - 1.0).abs() < 1e-9 && (x[1] - 2.0).abs() < 1e-9);
/// # Ok::<(), map_solvers::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct ConjugateGradients {
    residual: Vec<f64>,
    direction: Vec<f64>,
    /// Holds the preconditioned residual, then Q times the direction.
    product: Vec<f64>,
}

impl ConjugateGradients {
    /// Improves `x` in place towards `Q⁻¹ rhs`. A start of zeros saves a product with Q.
    pub fn solve(
        &mut self,
        system: &mut dyn Preconditioned,
        rhs: &[f64],
        x: &mut [f64],
        stop: Stop<'_>,
    ) -> Result<Convergence, Error> {
        crate::error::check_len("the right-hand side", rhs, x.len())?;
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
        residual.copy_from_slice(rhs);
        let is_warm = x.iter().any(|&value| value != 0.0);
        if is_warm {
            system.apply(x, product);
            add_scaled(residual, -1.0, product);
        }
        system.precondition(residual, direction);
        let mut energy = dot(residual, direction);
        let reference = match stop.relative_to {
            Reference::RightHandSide if is_warm => {
                system.precondition(rhs, product);
                dot(rhs, product)
            }
            Reference::RightHandSide | Reference::Start => energy,
            Reference::Noise => x.len() as f64,
        };

        let (mut iterations, mut momentum) = (0, 0.0);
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
            system.apply_to_direction(direction, residual, momentum, product);
            let curvature = dot(direction, product);
            if curvature <= 0.0 {
                return Err(Error::Singular);
            }
            add_scaled(x, energy / curvature, direction);
            add_scaled(residual, -energy / curvature, product);
            system.precondition(residual, product);
            let previous = std::mem::replace(&mut energy, dot(residual, product));
            momentum = energy / previous;
            for (direction, steepest) in direction.iter_mut().zip(product.iter()) {
                *direction = steepest + momentum * *direction;
            }
            iterations += 1;
        }
    }
}
