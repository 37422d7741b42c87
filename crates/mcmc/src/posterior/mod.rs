//! The posterior of a linear inverse problem with ℓ1 and ℓ2 priors on the rows of a transform.

mod evaluator;
mod hyperparameters;
mod rank;

pub(crate) use evaluator::{Evaluator, Terms};
pub use hyperparameters::Hyperparameters;
pub(crate) use rank::rank;

use crate::error::{Error, require};
use forward_models::{Complex64, NormalOperator};
use hyperparameters::{LambdaPrior, NoisePrior};
use map_solvers::LinearSystem;
use pa_transform::PaTransform;
use std::sync::Arc;

/// The prior on one row t of `Lx`. For a complex unknown, `|t|` is the modulus.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum RowPrior {
    /// None: the row is masked.
    Free,
    /// `λ|t|`.
    L1,
    /// `(λ/2)|t|²`, or `(λ²/2)|t|²` if any row is ℓ1, so that λ has one unit.
    L2,
}

/// The density `exp(-(τ/2) Σ w |data - Ax|² - Σ priors on the rows of Lx)`. Clones are cheap.
///
/// A and w are those of a [`NormalOperator`], and x is planar: the grid in C order, all real parts
/// and then any imaginary parts. λ is fixed and τ is 1, unless they are made unknowns by
/// [`with_sampled_lambda`](Self::with_sampled_lambda) and [`with_sampled_noise`](Self::with_sampled_noise).
///
/// These are the paper's posteriors (2.18) and (2.19), with the likelihood (2.8), and the priors
/// (2.13) and (2.17) as choices of [`RowPrior`].
///
/// ```
/// use mcmc::forward_models::{Complex64, Field, Identity, NormalOperator};
/// use mcmc::pa_transform::{Boundary, PaTransform};
/// use mcmc::{Posterior, RowPrior};
///
/// // Three points with unit noise. The second difference is masked, and the last row is empty.
/// let normal = NormalOperator::new(std::sync::Arc::new(Identity::new(&[3])?), &[1.0; 3], Field::Real)?;
/// let data = [0.0, 1.0, 9.0].map(Complex64::from);
/// let differences = PaTransform::new(&[3], 1, Boundary::Open)?;
/// let rows = [RowPrior::L2, RowPrior::Free, RowPrior::L2];
/// let posterior = Posterior::new(&normal, &data, &differences, &rows, 2.0)?;
/// assert!(posterior.is_gaussian());
/// assert!(!posterior.with_sampled_lambda(10.0)?.is_gaussian());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Posterior {
    normal: NormalOperator,
    transform: PaTransform,
    data: Arc<[Complex64]>,
    back_projection: Arc<[f64]>,
    /// Each row's factor on the prior of that kind: 0 or 1, unless the precisions were learnt.
    l1_rows: Arc<[f64]>,
    l2_rows: Arc<[f64]>,
    has_l1_rows: bool,
    has_l2_rows: bool,
    lambda: f64,
    lambda_prior: Option<LambdaPrior>,
    noise_prior: Option<NoisePrior>,
}

/// The weight of each row at one λ: the energy is `Σ l1 |t| + (l2/2) |t|²`.
pub(crate) struct RowWeights {
    pub l1: Vec<f64>,
    pub l2: Vec<f64>,
}

impl Posterior {
    /// The posterior with one entry of `rows` for each row of `transform`.
    ///
    /// Fails with [`Error::Improper`] if some part of x affects neither the data nor a penalised row.
    pub fn new(
        normal: &NormalOperator,
        data: &[Complex64],
        transform: &PaTransform,
        rows: &[RowPrior],
        lambda: f64,
    ) -> Result<Self, Error> {
        let samples = normal.weights().len();
        require(data.len() == samples, || {
            format!(
                "there are {} data, but the model gives {samples}",
                data.len()
            )
        })?;
        require(rows.len() == transform.rows(), || {
            format!(
                "there are {} row priors, but the transform has {} rows",
                rows.len(),
                transform.rows()
            )
        })?;
        check_positive("λ", lambda)?;
        let penalised: Vec<bool> = rows.iter().map(|&row| row != RowPrior::Free).collect();
        LinearSystem::new(normal, transform)?.check_determined(&penalised)?;
        let mut back_projection = vec![0.0; normal.planar_len()];
        normal.back_project(data, &mut back_projection, &mut normal.workspace());
        require(
            back_projection.iter().all(|value| value.is_finite()),
            || "the data hold NaN or infinity".into(),
        )?;
        let indicator = |kind| {
            let is_of_kind =
                |(row, &prior)| f64::from(prior == kind && transform.row(row).len() > 0);
            rows.iter().enumerate().map(is_of_kind).collect()
        };
        Ok(Self {
            normal: normal.clone(),
            transform: transform.clone(),
            data: data.into(),
            back_projection: back_projection.into(),
            l1_rows: indicator(RowPrior::L1),
            l2_rows: indicator(RowPrior::L2),
            has_l1_rows: rows.contains(&RowPrior::L1),
            has_l2_rows: rows.contains(&RowPrior::L2),
            lambda,
            lambda_prior: None,
            noise_prior: None,
        })
    }

    /// Makes λ an unknown, with an exponential prior of this mean. The given λ is its first value.
    ///
    /// The prior on x is normalised by the rank of the penalised rows, which on an image is about
    /// half their number.
    pub fn with_sampled_lambda(self, prior_mean: f64) -> Result<Self, Error> {
        check_positive("the prior mean of λ", prior_mean)?;
        let dimension =
            rank(&self.transform, self.penalised_rows()) * self.normal.field().channels();
        Ok(Self {
            lambda_prior: Some(LambdaPrior {
                rate: prior_mean.recip(),
                dimension: dimension as f64,
            }),
            ..self
        })
    }

    /// Makes τ an unknown, with the prior `Gamma(shape dof/2, rate dof/2)` that follows from
    /// estimating the weights with `dof` degrees of freedom. The data hold `observations` real values.
    pub fn with_sampled_noise(self, dof: f64, observations: f64) -> Result<Self, Error> {
        check_positive("the degrees of freedom", dof)?;
        check_positive("the number of observations", observations)?;
        Ok(Self {
            noise_prior: Some(NoisePrior { dof, observations }),
            ..self
        })
    }

    /// Whether x is Gaussian, so that [`Gibbs`](crate::Gibbs) draws it directly and independently.
    pub fn is_gaussian(&self) -> bool {
        !self.has_l1_rows && !self.samples_hyperparameters()
    }

    /// The prior at `lambda`, as the MAP solver takes it.
    pub fn map_penalty(&self, lambda: f64) -> map_solvers::Penalty {
        let RowWeights { l1, l2 } = self.penalty(lambda);
        map_solvers::Penalty::mixed(l1, l2)
    }

    /// The Gaussian posterior of the same data, with a precision of its own for each row and λ = 1.
    pub(crate) fn with_row_precisions(&self, precisions: &[f64]) -> Self {
        Self {
            l1_rows: vec![0.0; precisions.len()].into(),
            l2_rows: precisions.into(),
            has_l1_rows: false,
            has_l2_rows: true,
            lambda: 1.0,
            lambda_prior: None,
            noise_prior: None,
            ..self.clone()
        }
    }

    pub(crate) fn penalty(&self, lambda: f64) -> RowWeights {
        let scaled = |rows: &[f64], factor: f64| rows.iter().map(|row| row * factor).collect();
        RowWeights {
            l1: scaled(&self.l1_rows, lambda),
            l2: scaled(&self.l2_rows, self.l2_precision(lambda)),
        }
    }

    pub(crate) fn normal(&self) -> &NormalOperator {
        &self.normal
    }

    pub(crate) fn transform(&self) -> &PaTransform {
        &self.transform
    }

    pub(crate) fn back_projection(&self) -> &[f64] {
        &self.back_projection
    }

    /// The indicators of the ℓ1 rows and of the ℓ2 rows.
    pub(crate) fn row_kinds(&self) -> (&[f64], &[f64]) {
        (&self.l1_rows, &self.l2_rows)
    }

    pub(crate) fn penalised_rows(&self) -> impl Iterator<Item = usize> {
        (0..self.transform.rows()).filter(|&row| self.l1_rows[row] + self.l2_rows[row] > 0.0)
    }

    /// The rate of a sampled λ's exponential prior.
    pub(crate) fn lambda_rate(&self) -> Option<f64> {
        self.lambda_prior.map(|prior| prior.rate)
    }

    pub(crate) fn has_l1_rows(&self) -> bool {
        self.has_l1_rows
    }

    pub(crate) fn is_mixed(&self) -> bool {
        self.has_l1_rows && self.has_l2_rows
    }

    pub(crate) fn samples_hyperparameters(&self) -> bool {
        self.lambda_prior.is_some() || self.noise_prior.is_some()
    }

    pub(crate) fn l2_precision(&self, lambda: f64) -> f64 {
        if self.has_l1_rows {
            lambda * lambda
        } else {
            lambda
        }
    }

    /// Roughly the precision of one entry of x given the others.
    pub(crate) fn typical_precision(&self, lambda: f64) -> f64 {
        self.normal.mean_diagonal()
            + self.l2_precision(lambda) * (self.transform.order() + 1) as f64
    }

    /// The negative log density of x given λ and τ, up to a constant: the paper's (2.5), which is
    /// (2.3) without the evidence (2.4).
    pub(crate) fn energy(&self, terms: &Terms, given: &Hyperparameters) -> f64 {
        (given.noise_precision * terms.misfit + self.l2_precision(given.lambda) * terms.squares)
            / 2.0
            + given.lambda * terms.moduli
    }
}

fn check_positive(name: &str, value: f64) -> Result<(), Error> {
    require(value > 0.0 && value.is_finite(), || {
        format!("{name} must be positive and finite, but is {value}")
    })
}
