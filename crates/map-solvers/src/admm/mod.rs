//! The alternating direction method of multipliers, on the split `z = Lx`.
//!
//! Each iteration solves `(G + LᵀρL) x = b + Lᵀ(ρz - d)`, then updates z and the multiplier d.

mod split;
mod stiffness;
mod wrapping;

use crate::vector::{add_scaled, dot};
use crate::{Convergence, Error, LinearSystem, MapOptions, Penalty};
use crate::{Reference, Stop};
use forward_models::{Field, NormalOperator};
use pa_transform::PaTransform;
use pulp::Arch;
use split::{Progress, Split};
use std::sync::Arc;
use stiffness::Schedule;
use wrapping::Wrapping;

/// An iterative linear step starts from the last x, and only has to cut its residual by this factor.
const INNER_REDUCTION: f64 = 0.1;
const MAX_INNER_ITERATIONS: usize = 100;
/// Residuals this small beside the quantities that they are differences of are rounding error.
const ROUNDING: f64 = 64.0 * f64::EPSILON;

#[derive(Clone)]
pub(crate) struct Admm {
    field: Field,
    transform: PaTransform,
    wrapping: Option<Arc<Wrapping>>,
    system: LinearSystem,
    schedule: Schedule,
    /// Made by the first solve.
    run: Option<Run>,
}

/// The warm start and the scratch.
#[derive(Clone)]
struct Run {
    split: Split,
    /// Holds `Lx`, then `ρz - d`.
    rows: Vec<f64>,
    multipliers: Vec<f64>,
    mismatch: Vec<f64>,
    rhs: Vec<f64>,
}

impl Admm {
    pub fn new(normal: &NormalOperator, transform: &PaTransform) -> Result<Self, Error> {
        let wrapping = Wrapping::new(transform).map(Arc::new);
        let transform = wrapping
            .as_ref()
            .map_or(transform, |wrapping| &wrapping.periodic);
        let system = LinearSystem::new(normal, transform)?;
        Ok(Self {
            field: normal.field(),
            transform: transform.clone(),
            schedule: Schedule::new(system.suits_uneven_precisions(), normal.mean_diagonal()),
            system,
            wrapping,
            run: None,
        })
    }

    pub fn reset(&mut self) {
        self.run = None;
    }

    pub fn solve(
        &mut self,
        back_projection: &[f64],
        penalty: &Penalty,
        x: &mut [f64],
        options: MapOptions,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<Convergence, Error> {
        if self.schedule.unit <= 0.0 {
            return Err(Error::Singular);
        }
        let wrapped = self
            .wrapping
            .as_ref()
            .map(|wrapping| wrapping.wrap(penalty));
        let penalty = wrapped.as_ref().unwrap_or(penalty);
        match self.field {
            Field::Real => self.iterate::<1>(back_projection, penalty, x, options, cancelled),
            Field::Complex => self.iterate::<2>(back_projection, penalty, x, options, cancelled),
        }
    }

    fn iterate<const CHANNELS: usize>(
        &mut self,
        back_projection: &[f64],
        penalty: &Penalty,
        x: &mut [f64],
        options: MapOptions,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<Convergence, Error> {
        let Self {
            transform,
            system,
            schedule,
            run,
            ..
        } = self;
        let (mut schedule, simd) = (*schedule, Arch::new());
        let run = run.get_or_insert_with(|| Run::new(transform, CHANNELS, schedule.unit));
        run.split.set_penalty::<CHANNELS>(penalty);
        run.split
            .set_stiffness::<CHANNELS>(&mut run.rows, |row| schedule.restart(row));
        system.set(1.0, run.split.stiffness())?;

        let inner_stop = Stop {
            tolerance: INNER_REDUCTION,
            relative_to: Reference::Start,
            max_iterations: MAX_INNER_ITERATIONS,
            cancelled,
        };
        let noise_floor = NoiseFloor::new(back_projection, penalty, schedule.unit);
        let mut next_check = schedule.next_after(0);
        let mut iterations = 0;
        loop {
            if cancelled() {
                return Err(Error::Cancelled);
            }
            iterations += 1;
            transform.adjoint(&run.rows, &mut run.rhs);
            add_scaled(&mut run.rhs, 1.0, back_projection);
            let inner = system.solve_until(&run.rhs, x, inner_stop)?;
            transform.apply(x, &mut run.rows);

            let last = iterations >= options.max_iterations;
            let checked = (iterations == next_check || last)
                .then(|| run.measure::<CHANNELS>(transform, x, &noise_floor));
            simd.dispatch(
                #[inline(always)]
                || run.split.step::<CHANNELS>(&mut run.rows),
            );
            let Some((progress, residual)) = checked else {
                continue;
            };
            if residual.is_nan() {
                return Err(Error::NotFinite);
            }
            let converged = residual <= options.tolerance && inner.converged;
            if converged || last {
                return Ok(Convergence {
                    converged,
                    iterations,
                    residual,
                });
            }

            let factor = Schedule::balance(&progress);
            simd.dispatch(
                #[inline(always)]
                || {
                    if schedule.per_row {
                        run.split.set_stiffness::<CHANNELS>(&mut run.rows, |row| {
                            schedule.own::<CHANNELS>(row, iterations)
                        });
                    } else {
                        run.split.set_stiffness::<CHANNELS>(&mut run.rows, |row| {
                            schedule.shared(row, factor)
                        });
                    }
                },
            );
            if system.set(1.0, run.split.stiffness()).is_err() {
                // The first factorisation succeeded, so it is the spread of ρ that rounding cannot bear.
                schedule.narrow();
                run.split
                    .set_stiffness::<CHANNELS>(&mut run.rows, |row| schedule.restart(row));
                system.set(1.0, run.split.stiffness())?;
            }
            next_check = schedule.next_after(iterations);
        }
    }
}

/// The sizes from which the rounding error of each residual follows.
struct NoiseFloor {
    unit: f64,
    data_norm: f64,
    weight_norm: f64,
}

impl NoiseFloor {
    fn new(back_projection: &[f64], penalty: &Penalty, unit: f64) -> Self {
        Self {
            unit,
            data_norm: dot(back_projection, back_projection).sqrt(),
            weight_norm: dot(&penalty.l1, &penalty.l1).sqrt(),
        }
    }
}

impl Run {
    fn new(transform: &PaTransform, channels: usize, stiffness: f64) -> Self {
        let rows = vec![0.0; transform.rows() * channels];
        Self {
            split: Split::new(transform.rows(), channels, stiffness),
            multipliers: rows.clone(),
            mismatch: rows.clone(),
            rows,
            rhs: vec![0.0; transform.points() * channels],
        }
    }

    /// The coming step, and the larger of the two relative residuals.
    fn measure<const CHANNELS: usize>(
        &mut self,
        transform: &PaTransform,
        x: &[f64],
        floor: &NoiseFloor,
    ) -> (Progress, f64) {
        let progress =
            self.split
                .measure::<CHANNELS>(&self.rows, &mut self.multipliers, &mut self.mismatch);
        let mut norm_of_adjoint = |rows: &[f64]| {
            transform.adjoint(rows, &mut self.rhs);
            dot(&self.rhs, &self.rhs).sqrt()
        };
        // At the minimum, `Lᵀd` balances the gradient of the misfit, so it also sizes the misfit.
        let gradient = norm_of_adjoint(&self.multipliers);
        let objective = progress.penalty + 0.5 * gradient * gradient / floor.unit;
        let dual = norm_of_adjoint(&self.mismatch) - ROUNDING * floor.data_norm;
        let primal = progress.primal_gap - ROUNDING * floor.weight_norm * dot(x, x).sqrt();
        if !(objective + dual + primal).is_finite() {
            return (progress, f64::NAN);
        }
        let share = |part: f64, whole: f64| if part > 0.0 { part / whole } else { 0.0 };
        (
            progress,
            share(primal, objective).sqrt().max(share(dual, gradient)),
        )
    }
}
