//! Direct draws from Gaussian posteriors, and Gibbs sampling of ℓ1 posteriors as scale mixtures.

mod line;
mod stretch;
mod sweep;

use crate::posterior::{Evaluator, Hyperparameters, Posterior};
use crate::vector_math::vectorised;
use crate::{Error, Sampler, Variates, sampler::check_start};
use line::Line;
use map_solvers::LinearSystem;
use serde::{Deserialize, Serialize};
use stretch::Stretch;
use sweep::Sweep;

/// Beyond this multiple of the data's precision, a row is as good as zero and Cholesky loses digits.
const MAX_RELATIVE_PRECISION: f64 = 1e10;
/// The error of an iterative draw, in its own standard deviations.
const DRAW_TOLERANCE: f64 = 1e-3;
/// Sweeps get this many times the work of the whole draws between them.
const SWEEP_SHARE: usize = 2;

/// A Gibbs sampler for a [`Posterior`]. A step draws any sampled λ and τ, a precision for each ℓ1
/// row, and then x from the Gaussian that these give (Park and Casella, 2008). At orders 0
/// and 1, a sampled λ also moves together with x.
///
/// A Gaussian posterior is factorised once and its draws are independent. Otherwise a step costs one
/// factorisation and draw, which is O(n) on a line with diagonal G. On an image with diagonal G that
/// draw would iterate, so most steps instead sweep once over the pixels, which is also O(n) and exact.
///
/// ```
/// use mcmc::{Gibbs, Variates, sample};
/// # use mcmc::forward_models::{Complex64, Field, Identity, NormalOperator};
/// # use mcmc::pa_transform::{Boundary, PaTransform};
/// # let normal = NormalOperator::new(std::sync::Arc::new(Identity::new(&[3])?), &[1.0; 3], Field::Real)?;
/// # let (data, differences) = ([0.0, 1.0, 9.0].map(Complex64::from), PaTransform::new(&[3], 1, Boundary::Open)?);
/// # let posterior = mcmc::Posterior::new(&normal, &data, &differences, &[mcmc::RowPrior::L1; 3], 1.0)?;
///
/// let chain = |stream| Gibbs::new(&posterior, &[0.0; 3], Variates::new(0, stream));
/// let samples = sample(&mut [chain(0)?, chain(1)?], 100, 2000)?;
/// assert!(samples.draws()?.diagnostics().iter().all(|found| found.converged()));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Gibbs {
    posterior: Posterior,
    evaluator: Evaluator,
    system: LinearSystem,
    line: Option<Line>,
    sweep: Option<Sweep>,
    stretch: Option<Stretch>,
    is_factorised: bool,
    precisions: Vec<f64>,
    uniforms: Vec<f64>,
    rhs: Vec<f64>,
    state: GibbsState,
}

/// All that the later steps of a [`Gibbs`] chain depend on.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct GibbsState {
    position: Vec<f64>,
    hyperparameters: Hyperparameters,
    /// The sweeps between whole draws, tuned in burn-in, and how many are left before the next.
    sweeps: usize,
    sweeps_left: usize,
    inexact_draws: usize,
    variates: Variates,
}

impl Gibbs {
    /// A chain at the planar `start`.
    pub fn new(posterior: &Posterior, start: &[f64], variates: Variates) -> Result<Self, Error> {
        check_start(start, posterior.normal().planar_len())?;
        let transform = posterior.transform();
        let mut system = LinearSystem::new(posterior.normal(), transform)?;
        system.set_draw_tolerance(DRAW_TOLERANCE);
        let may_iterate =
            transform.order() > 0 && transform.shape().len() > 1 && !posterior.is_gaussian();
        Ok(Self {
            posterior: posterior.clone(),
            evaluator: Evaluator::new(posterior, start),
            system,
            line: Line::new(posterior).filter(|_| !posterior.is_gaussian()),
            sweep: may_iterate.then(|| Sweep::new(posterior)).flatten(),
            stretch: Stretch::new(posterior),
            is_factorised: false,
            precisions: vec![0.0; transform.rows()],
            uniforms: vec![
                0.0;
                if posterior.has_l1_rows() {
                    transform.rows()
                } else {
                    0
                }
            ],
            rhs: posterior.back_projection().to_vec(),
            state: GibbsState {
                position: start.to_vec(),
                hyperparameters: posterior.initial(),
                sweeps: 0,
                sweeps_left: 0,
                inexact_draws: 0,
                variates,
            },
        })
    }

    /// The current λ and τ.
    pub fn hyperparameters(&self) -> Hyperparameters {
        self.state.hyperparameters
    }

    /// How many draws after burn-in came from an iteration that stopped short of its tolerance.
    pub fn inexact_draws(&self) -> usize {
        self.state.inexact_draws
    }

    /// A state from which [`restore`](Self::restore) continues exactly.
    pub fn state(&self) -> GibbsState {
        self.state.clone()
    }

    /// Continues from the state of a chain with the same posterior and start.
    pub fn restore(&mut self, saved: GibbsState) -> Result<(), Error> {
        check_start(&saved.position, self.rhs.len())?;
        self.state = saved;
        Ok(())
    }

    /// Draws the scales, given which x is Gaussian.
    fn draw_scales(&mut self) -> Result<(), Error> {
        let Self {
            posterior,
            state,
            precisions,
            ..
        } = self;
        let terms = self.evaluator.needed_terms(posterior, &state.position);
        let mut drawn = posterior.draw_hyperparameters(&terms, &mut state.variates)?;
        // A stretch keeps λ|Lx| on the ℓ1 rows, so the rows need not be found again.
        let unstretched_lambda = drawn.lambda;
        if let Some(stretch) = &mut self.stretch {
            drawn.lambda = stretch.run(posterior, drawn, &mut state.position, &mut state.variates);
        }
        if drawn.noise_precision != 1.0 {
            for (rhs, data) in self.rhs.iter_mut().zip(posterior.back_projection()) {
                *rhs = drawn.noise_precision * data;
            }
        }
        state.hyperparameters = drawn;

        let data_precision = drawn.noise_precision * posterior.normal().mean_diagonal();
        let is_coupled = posterior.transform().order() > 0;
        let most = if is_coupled {
            MAX_RELATIVE_PRECISION * data_precision
        } else {
            1e300
        };
        let (l1_rows, l2_rows) = posterior.row_kinds();
        let l2_precision = posterior.l2_precision(drawn.lambda).min(most);
        if !posterior.has_l1_rows() {
            precisions
                .iter_mut()
                .zip(l2_rows)
                .for_each(|(precision, on)| *precision = on * l2_precision);
            return Ok(());
        }
        state.variates.fill_normal(precisions);
        state.variates.fill_uniform(&mut self.uniforms);
        let len = precisions.len();
        let (rows, uniforms, l1_rows, l2_rows) = (
            &self.evaluator.rows()[..len],
            &self.uniforms[..len],
            &l1_rows[..len],
            &l2_rows[..len],
        );
        let precisions = &mut precisions[..len];
        vectorised(
            #[inline(always)]
            move || {
                let squared_lambda = drawn.lambda * drawn.lambda;
                for row in 0..len {
                    let relative = inverse_gaussian(
                        unstretched_lambda * rows[row].abs(),
                        precisions[row],
                        uniforms[row],
                    );
                    let precision = squared_lambda * relative;
                    precisions[row] = l1_rows[row]
                        * if precision < most { precision } else { most }
                        + l2_rows[row] * l2_precision;
                }
            },
        );
        Ok(())
    }
}

/// An inverse Gaussian variate of shape 1 and mean `1/size` (Michael, Schucany and Haas, 1976),
/// arranged so that nothing cancels and a size of zero works.
#[inline(always)]
fn inverse_gaussian(size: f64, normal: f64, uniform: f64) -> f64 {
    let half_square = 0.5 * normal * normal;
    let root = size + half_square + (half_square * (half_square + 2.0 * size)).sqrt();
    let (numerator, denominator) = if uniform * (root + size) <= root {
        (1.0, root)
    } else {
        (root, size * size)
    };
    numerator / denominator
}

impl Sampler for Gibbs {
    fn step(&mut self, burn_in: bool) -> Result<(), Error> {
        let is_current = self.is_factorised && self.posterior.is_gaussian();
        if !is_current {
            self.draw_scales()?;
        }
        let state = &mut self.state;
        let data_scale = state.hyperparameters.noise_precision;
        if let Some(line) = &mut self.line {
            state.variates.fill_normal(&mut state.position);
            return line.draw(data_scale, &self.precisions, &self.rhs, &mut state.position);
        }
        if let Some(sweep) = self.sweep.as_mut().filter(|_| state.sweeps_left > 0) {
            state.sweeps_left -= 1;
            sweep.run(
                &self.posterior,
                data_scale,
                &self.precisions,
                &self.rhs,
                &mut state.position,
                &mut state.variates,
            );
            return Ok(());
        }
        if !is_current {
            self.system.set(data_scale, &self.precisions)?;
            self.is_factorised = true;
        }
        let solve = self.system.draw(
            &self.rhs,
            |normals| state.variates.fill_normal(normals),
            &mut state.position,
        )?;
        state.inexact_draws += usize::from(!burn_in && !solve.converged);
        if let Some(sweep) = self.sweep.as_ref().filter(|_| burn_in) {
            state.sweeps = SWEEP_SHARE * solve.iterations / sweep.products();
        }
        state.sweeps_left = state.sweeps;
        Ok(())
    }

    fn position(&self) -> &[f64] {
        &self.state.position
    }
}
