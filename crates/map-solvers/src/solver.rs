//! The MAP solver, which hands each penalty to the method that suits it.

use crate::admm::Admm;
use crate::error::{check_finite, check_len, check_weights};
use crate::{Convergence, Error, LinearSystem, Penalty};
use crate::{Reference, Stop};
use forward_models::NormalOperator;
use pa_transform::PaTransform;

/// When a [`MapSolver`] stops.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct MapOptions {
    /// The bound on the relative residuals, which do not depend on the data's units. Default 1e-4.
    ///
    /// ADMM bounds the dual residual relative to the gradient of the misfit, and the square root of
    /// the primal residual's share of the objective. Conjugate gradients bound their residual,
    /// relative to the right-hand side, by the square of the tolerance. Either way the objective's
    /// relative error is of the order of that square.
    pub tolerance: f64,
    /// The limit on iterations. Default 10,000.
    pub max_iterations: usize,
}

impl Default for MapOptions {
    fn default() -> Self {
        Self {
            tolerance: 1e-4,
            max_iterations: 10_000,
        }
    }
}

/// A MAP estimate.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The minimiser, planar. If the solver did not converge, its last iterate.
    pub x: Vec<f64>,
    /// How the solver ended.
    pub convergence: Convergence,
}

/// Minimises `½ Σ w |y - Ax|²` plus a [`Penalty`] on `Lx`.
///
/// Each solve starts where the last ended, which pays along a path of penalties.
#[derive(Clone)]
pub struct MapSolver {
    normal: NormalOperator,
    transform: PaTransform,
    options: MapOptions,
    x: Vec<f64>,
    quadratic: LinearSystem,
    admm: Admm,
}

impl MapSolver {
    /// Plans for the data term and the transform, which must share a grid.
    pub fn new(
        normal: &NormalOperator,
        transform: &PaTransform,
        options: MapOptions,
    ) -> Result<Self, Error> {
        check_weights("the tolerance", &[options.tolerance])?;
        Ok(Self {
            quadratic: LinearSystem::new(normal, transform)?,
            admm: Admm::new(normal, transform)?,
            normal: normal.clone(),
            transform: transform.clone(),
            options,
            x: vec![0.0; normal.planar_len()],
        })
    }

    /// Forgets the warm start, as suits new data.
    pub fn reset(&mut self) {
        self.x.fill(0.0);
        self.admm.reset();
    }

    /// Finds the estimate for the data whose [`NormalOperator::back_project`]ion is given.
    ///
    /// `cancelled` is polled at each iteration. Where the minimiser is not unique, the result is one
    /// of the minimisers or [`Error::Singular`]; [`LinearSystem::check_determined`] tests for that.
    pub fn solve(
        &mut self,
        back_projection: &[f64],
        penalty: &Penalty,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<Estimate, Error> {
        check_len(
            "the back-projection",
            back_projection,
            self.normal.planar_len(),
        )?;
        check_finite(back_projection)?;
        penalty.check(self.transform.rows())?;
        let outcome = if penalty.l1.iter().any(|&weight| weight > 0.0) {
            self.admm.solve(
                back_projection,
                penalty,
                &mut self.x,
                self.options,
                cancelled,
            )
        } else {
            self.solve_quadratic(back_projection, &penalty.l2, cancelled)
        };
        let convergence = outcome.inspect_err(|_| self.reset())?;
        Ok(Estimate {
            x: self.x.clone(),
            convergence,
        })
    }

    fn solve_quadratic(
        &mut self,
        rhs: &[f64],
        precisions: &[f64],
        cancelled: &dyn Fn() -> bool,
    ) -> Result<Convergence, Error> {
        self.quadratic.set(1.0, precisions)?;
        let stop = Stop {
            tolerance: self.options.tolerance.powi(2),
            relative_to: Reference::RightHandSide,
            max_iterations: self.options.max_iterations,
            cancelled,
        };
        self.quadratic.solve_until(rhs, &mut self.x, stop)
    }
}
