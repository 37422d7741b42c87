//! Metropolis on a [`Posterior`], one coordinate at a time.

use super::acceptance::StepSize;
use crate::posterior::{Evaluator, Hyperparameters, Posterior};
use crate::vector_math::ln;
use crate::{Error, Sampler, Variates, sampler::check_start};
use forward_models::{NormalStructure, Workspace};

/// A step of three standard deviations is accepted about as often as the tuning asks.
const FIRST_STEP: f64 = 3.0;

/// Metropolis-within-Gibbs (Metropolis et al., 1953): a step proposes a normal move of each real
/// coordinate in turn, given the current values of the others, after drawing any sampled λ and τ.
///
/// Burn-in tunes a step size for each coordinate. A step costs O(n) where G is diagonal, and
/// otherwise one product with G for each accepted move.
///
/// ```
/// use mcmc::forward_models::{Complex64, Field, Identity, NormalOperator};
/// use mcmc::pa_transform::{Boundary, PaTransform};
/// use mcmc::{CoordinateWalk, Posterior, RowPrior, Variates, sample};
///
/// let normal = NormalOperator::new(std::sync::Arc::new(Identity::new(&[3])?), &[1.0; 3], Field::Real)?;
/// let data = [0.0, 1.0, 9.0].map(Complex64::from);
/// let differences = PaTransform::new(&[3], 1, Boundary::Open)?;
/// let posterior = Posterior::new(&normal, &data, &differences, &[RowPrior::L1; 3], 1.0)?;
///
/// let mut chains = [CoordinateWalk::new(&posterior, &[0.0; 3], Variates::new(0, 0))?];
/// let intervals = sample(&mut chains, 1000, 5000)?.draws()?.equal_tailed_intervals(0.95)?;
/// assert!(intervals[1][1] < intervals[2][0]);
/// assert!(chains[0].acceptance_rate().is_some_and(|rate| (0.2..0.5).contains(&rate)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct CoordinateWalk {
    posterior: Posterior,
    evaluator: Evaluator,
    misfit: Misfit,
    /// For each grid point, the penalised rows that read it, with its coefficient in each.
    columns: Vec<Vec<(usize, f64)>>,
    position: Vec<f64>,
    /// `Lx`, planar.
    rows: Vec<f64>,
    steps: Vec<StepSize>,
    normals: Vec<f64>,
    uniforms: Vec<f64>,
    hyperparameters: Hyperparameters,
    proposed: u64,
    accepted: u64,
    variates: Variates,
}

impl CoordinateWalk {
    /// A chain at the planar `start`.
    pub fn new(posterior: &Posterior, start: &[f64], variates: Variates) -> Result<Self, Error> {
        let (normal, transform) = (posterior.normal(), posterior.transform());
        check_start(start, normal.planar_len())?;
        let mut columns = vec![Vec::new(); transform.points()];
        for row in posterior.penalised_rows() {
            for (point, coefficient) in transform.row(row) {
                columns[point].push((row, coefficient));
            }
        }
        let hyperparameters = posterior.initial();
        let step = FIRST_STEP / posterior.typical_precision(hyperparameters.lambda).sqrt();
        Ok(Self {
            posterior: posterior.clone(),
            evaluator: Evaluator::new(posterior, start),
            misfit: Misfit::new(posterior),
            columns,
            position: start.to_vec(),
            rows: vec![0.0; transform.rows() * normal.field().channels()],
            steps: vec![StepSize::new(step); start.len()],
            normals: start.to_vec(),
            uniforms: start.to_vec(),
            hyperparameters,
            proposed: 0,
            accepted: 0,
            variates,
        })
    }

    /// The share of moves accepted after burn-in, if there have been any.
    pub fn acceptance_rate(&self) -> Option<f64> {
        (self.proposed > 0).then(|| self.accepted as f64 / self.proposed as f64)
    }

    /// The current λ and τ.
    pub fn hyperparameters(&self) -> Hyperparameters {
        self.hyperparameters
    }

    /// The rise in the prior's energy if one part of one point moves by `change`.
    fn prior_rise(&self, channel: usize, point: usize, change: f64) -> f64 {
        let (l1_rows, l2_rows) = self.posterior.row_kinds();
        let (len, is_complex) = (l1_rows.len(), self.rows.len() > l1_rows.len());
        let (mut moduli, mut squares) = (0.0, 0.0);
        for &(row, coefficient) in &self.columns[point] {
            let old = self.rows[channel * len + row];
            let new = old + coefficient * change;
            squares += l2_rows[row] * (new - old) * (new + old);
            moduli += l1_rows[row]
                * if is_complex {
                    let other = self.rows[(1 - channel) * len + row];
                    new.hypot(other) - old.hypot(other)
                } else {
                    new.abs() - old.abs()
                };
        }
        let lambda = self.hyperparameters.lambda;
        lambda * moduli + self.posterior.l2_precision(lambda) * squares / 2.0
    }
}

impl Sampler for CoordinateWalk {
    fn step(&mut self, burn_in: bool) -> Result<(), Error> {
        if self.posterior.samples_hyperparameters() {
            let terms = self.evaluator.needed_terms(&self.posterior, &self.position);
            self.hyperparameters = self
                .posterior
                .draw_hyperparameters(&terms, &mut self.variates)?;
        }
        // Both are found afresh for each sweep, so that rounding cannot build up.
        self.misfit.reset(&self.posterior, &self.position);
        let transform = self.posterior.transform();
        transform.apply(&self.position, &mut self.rows);
        self.variates.fill_normal(&mut self.normals);
        self.variates.fill_uniform(&mut self.uniforms);
        let (points, rows) = (transform.points(), transform.rows());
        for channel in 0..self.position.len() / points {
            for point in 0..points {
                let index = channel * points + point;
                let change = self.steps[index].value * self.normals[index];
                let rise = self.hyperparameters.noise_precision * self.misfit.rise(index, change)
                    + self.prior_rise(channel, point, change);
                if rise.is_nan() {
                    return Err(Error::Numerical(
                        "the posterior's density overflowed".into(),
                    ));
                }
                let accepted = rise < -ln(self.uniforms[index]);
                if accepted {
                    self.position[index] += change;
                    self.misfit.follow(&self.posterior, index, change);
                    for &(row, coefficient) in &self.columns[point] {
                        self.rows[channel * rows + row] += coefficient * change;
                    }
                }
                if burn_in {
                    self.steps[index].tune(accepted);
                } else {
                    self.proposed += 1;
                    self.accepted += u64::from(accepted);
                }
            }
        }
        Ok(())
    }

    fn position(&self) -> &[f64] {
        &self.position
    }
}

/// Half the misfit, as a quadratic along each coordinate.
#[derive(Clone)]
struct Misfit {
    /// `Gx - AᴴW data`. Where G is diagonal, only coordinates that have yet to move are current.
    slopes: Vec<f64>,
    curvatures: Vec<f64>,
    is_diagonal: bool,
    unit: Vec<f64>,
    column: Vec<f64>,
    workspace: Workspace,
}

impl Misfit {
    fn new(posterior: &Posterior) -> Self {
        let normal = posterior.normal();
        let zeros = vec![0.0; normal.planar_len()];
        let mut misfit = Self {
            slopes: zeros.clone(),
            curvatures: zeros.clone(),
            is_diagonal: matches!(
                normal.structure(),
                NormalStructure::ScaledIdentity(_) | NormalStructure::Diagonal(_)
            ),
            unit: zeros.clone(),
            column: zeros,
            workspace: normal.workspace(),
        };
        if misfit.is_diagonal {
            let ones = vec![1.0; normal.planar_len()];
            normal.apply(&ones, &mut misfit.curvatures, &mut misfit.workspace);
        } else {
            for index in 0..normal.planar_len() {
                misfit.find_column(posterior, index);
                misfit.curvatures[index] = misfit.column[index];
            }
        }
        misfit
    }

    fn reset(&mut self, posterior: &Posterior, x: &[f64]) {
        let normal = posterior.normal();
        normal.apply(x, &mut self.slopes, &mut self.workspace);
        let terms = self.slopes.iter_mut().zip(posterior.back_projection());
        terms.for_each(|(slope, data)| *slope -= data);
    }

    fn rise(&self, index: usize, change: f64) -> f64 {
        change * (self.slopes[index] + self.curvatures[index] * change / 2.0)
    }

    fn follow(&mut self, posterior: &Posterior, index: usize, change: f64) {
        if !self.is_diagonal {
            self.find_column(posterior, index);
            let terms = self.slopes.iter_mut().zip(&self.column);
            terms.for_each(|(slope, entry)| *slope += change * entry);
        }
    }

    fn find_column(&mut self, posterior: &Posterior, index: usize) {
        self.unit[index] = 1.0;
        let normal = posterior.normal();
        normal.apply(&self.unit, &mut self.column, &mut self.workspace);
        self.unit[index] = 0.0;
    }
}
