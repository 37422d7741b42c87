//! A first estimate, by plug-and-play ADMM (Venkatakrishnan, Bouman and Wohlberg, 2013).

use super::Cancelled;
use super::dictionary::Dictionary;
use super::noise::{Noise, is_diagonal};
use forward_models::{FilterWorkspace, FourierFilter, NormalOperator, Workspace};
use map_solvers::{ConjugateGradients, Error, Preconditioned, Reference, Stop};
use mcmc::vector_math::{dot, sum};

/// The denoiser first assumes noise as large as the unknown's spread, which removes the aliasing. From a
/// good start it assumes this many times the real noise level.
const WARM_LEVEL: f64 = 2.0;
/// The level falls by about this factor in each step. A faster fall freezes the aliasing in.
const COOLING: f64 = 0.92;
const COOLING_STEPS: (usize, usize) = (6, 50);
/// Steps at the real noise level.
const SETTLING_STEPS: usize = 4;
/// ADMM's penalty, in precisions of the assumed noise.
const PENALTY: f64 = 0.5;
/// The start's ridge, in precisions of a measured direction: just enough to bound the noise.
const RIDGE: f64 = 0.02;
/// The share of its first residual at which a least-squares step stops, as an exact one does at once.
const REDUCTION: f64 = 1e-3;

pub(super) fn estimate(
    dictionary: &dyn Dictionary,
    normal: &NormalOperator,
    noise: &Noise,
    back_projection: &[f64],
    start: Option<&[f64]>,
    cancelled: Cancelled,
) -> Result<Vec<f64>, Error> {
    let points = noise.precisions.len();
    if noise.is_pointwise {
        let observed = back_projection.iter().zip(noise.variances.iter().cycle());
        let observed: Vec<f64> = observed.map(|(value, variance)| value * variance).collect();
        return Ok(dictionary.denoise(&observed, &noise.variances, true));
    }

    let mut ridge = Ridge::new(normal, noise, back_projection, cancelled);
    let last = noise.measured_variance.sqrt();
    let (mut x, first) = if let Some(start) = start {
        (start.to_vec(), WARM_LEVEL * last)
    } else {
        let level = ridge.best_constant();
        let mut x = level.clone();
        ridge.solve(RIDGE / noise.measured_variance, &level, &mut x, 10)?;
        let squares = x.iter().zip(&level).map(|(x, level)| (x - level).powi(2));
        let spread = (squares.sum::<f64>() / x.len() as f64).sqrt();
        (x, spread.max(WARM_LEVEL * last))
    };
    let cooling =
        (((last / first).ln() / COOLING.ln()) as usize).clamp(COOLING_STEPS.0, COOLING_STEPS.1);
    let steps = cooling + SETTLING_STEPS;
    let (mut denoised, mut dual) = (x.clone(), vec![0.0; x.len()]);
    for step in 0..steps {
        if cancelled() {
            return Err(Error::Cancelled);
        }
        let progress = (step as f64 / cooling as f64).min(1.0);
        let variance = (first * (last / first).powf(progress)).powi(2);
        denoised
            .iter_mut()
            .zip(&dual)
            .for_each(|(target, dual)| *target -= dual);
        ridge.solve(PENALTY / variance, &denoised, &mut x, 3)?;
        dual.iter_mut().zip(&x).for_each(|(dual, x)| *dual += x);
        denoised = dictionary.denoise(&dual, &vec![variance; points], step + 1 == steps);
        dual.iter_mut()
            .zip(&denoised)
            .for_each(|(dual, denoised)| *dual -= denoised);
    }
    Ok(denoised)
}

/// Least squares with a pull towards a target.
struct Ridge<'a> {
    normal: &'a NormalOperator,
    back_projection: &'a [f64],
    /// G's approximate eigenvalues: one for each frequency if there is a filter, or else for each point.
    eigenvalues: Vec<f64>,
    filter: Option<(FourierFilter, FilterWorkspace)>,
    workspace: Workspace,
    cancelled: Cancelled<'a>,
    pull: f64,
    /// The inverse of each eigenvalue plus the pull.
    gains: Vec<f64>,
}

impl<'a> Ridge<'a> {
    fn new(
        normal: &'a NormalOperator,
        noise: &Noise,
        back_projection: &'a [f64],
        cancelled: Cancelled<'a>,
    ) -> Self {
        let (eigenvalues, filter) = if is_diagonal(normal) {
            (noise.precisions.clone(), None)
        } else {
            let filter = FourierFilter::new(normal.shape(), normal.field());
            let workspace = filter.workspace();
            (normal.circulant_approximation(), Some((filter, workspace)))
        };
        Self {
            normal,
            back_projection,
            eigenvalues,
            filter,
            workspace: normal.workspace(),
            cancelled,
            pull: 0.0,
            gains: Vec::new(),
        }
    }

    /// The constant that fits the data best, or zero if they do not see one.
    fn best_constant(&mut self) -> Vec<f64> {
        let points = self.eigenvalues.len();
        let mut constant = vec![0.0; self.back_projection.len()];
        constant[..points].fill(1.0);
        let mut response = constant.clone();
        self.normal
            .apply(&constant, &mut response, &mut self.workspace);
        let precision = dot(&constant, &response).max(1e-9 * sum(&self.eigenvalues));
        let channels = self.back_projection.chunks(points);
        channels
            .flat_map(|channel| std::iter::repeat_n(sum(channel) / precision, points))
            .collect()
    }

    /// Moves `x` towards the solution of `(G + pull) x = b + pull · target`.
    fn solve(
        &mut self,
        pull: f64,
        target: &[f64],
        x: &mut [f64],
        iterations: usize,
    ) -> Result<(), Error> {
        let rhs = self.back_projection.iter().zip(target);
        let rhs: Vec<f64> = rhs.map(|(seen, target)| seen + pull * target).collect();
        self.pull = pull;
        self.gains = self
            .eigenvalues
            .iter()
            .map(|value| (value.max(0.0) + pull).recip())
            .collect();
        let stop = Stop {
            cancelled: self.cancelled,
            ..Stop::new(REDUCTION, Reference::Start, iterations)
        };
        // The next step of ADMM carries on where this solve stops.
        let _ = ConjugateGradients::default().solve(self, &rhs, x, stop)?;
        Ok(())
    }
}

impl Preconditioned for Ridge<'_> {
    fn apply(&mut self, x: &[f64], out: &mut [f64]) {
        self.normal.apply(x, out, &mut self.workspace);
        out.iter_mut()
            .zip(x)
            .for_each(|(out, x)| *out += self.pull * x);
    }

    fn precondition(&mut self, residual: &[f64], out: &mut [f64]) {
        if let Some((filter, workspace)) = &mut self.filter {
            return filter.apply(&self.gains, residual, out, workspace);
        }
        for ((out, residual), gain) in out.iter_mut().zip(residual).zip(self.gains.iter().cycle()) {
            *out = gain * residual;
        }
    }
}
