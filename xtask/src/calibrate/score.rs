//! Simulated measurements of a known truth, and how an estimate from them scores.

use anyhow::Result;
use ebi_pipeline::{Array, Complex64, Inference, Norm, Options, Problem, Signal, Silent, infer};
use forward_models::{Centering, Dft, Field, ForwardModel, simulate};

const MEASUREMENTS: usize = 20;
/// A step of this many noise levels counts as a jump.
const JUMP: f64 = 4.0;

/// Repeated unitary Fourier measurements of a real unknown.
pub(super) struct Trial<'a> {
    pub truth: &'a [f64],
    shape: &'a [usize],
    /// The noise level of the plain average of full data.
    pub noise: f64,
    /// The plain average, with zeros for the frequencies that were not sampled.
    pub average: Vec<f64>,
    problem: Problem,
    seed: u64,
}

/// Means over the points, in noise levels.
#[derive(Clone, Copy)]
pub(super) struct Score {
    pub squared_error: f64,
    pub coverage: f64,
    /// NaN if there are no jumps.
    pub coverage_at_jumps: f64,
    pub width: f64,
}

impl<'a> Trial<'a> {
    /// `sampled` holds 0 or 1 for each frequency.
    pub fn new(
        truth: &'a [f64],
        shape: &'a [usize],
        noise: f64,
        sampled: Option<&[f64]>,
        seed: u64,
    ) -> Result<Self> {
        let model = Dft::new(shape, forward_models::Norm::Ortho, Centering::None)?;
        let mut unknown: Vec<Complex64> = truth.iter().map(Complex64::from).collect();
        let sigma = noise * (2.0 * MEASUREMENTS as f64).sqrt();
        let rows = simulate(&model, &unknown, MEASUREMENTS, sigma, Field::Complex, seed)?;
        let mean = |index: usize| {
            let total: Complex64 = rows.iter().map(|row| row[index]).sum();
            total * sampled.map_or(1.0, |sampled| sampled[index]) / MEASUREMENTS as f64
        };
        let mean: Vec<Complex64> = (0..truth.len()).map(mean).collect();
        model.adjoint(
            &mean,
            &mut unknown,
            &mut vec![Complex64::ZERO; model.scratch_len()],
        );
        let mut problem = Problem::new(Array::complex(
            &[&[MEASUREMENTS], shape].concat(),
            rows.concat(),
        )?);
        problem.sampled = sampled
            .map(|sampled| Array::real(shape, sampled.to_vec()))
            .transpose()?;
        Ok(Self {
            truth,
            shape,
            noise,
            average: unknown.iter().map(|value| value.re).collect(),
            problem,
            seed,
        })
    }

    /// Runs ebi, with the options that describe the measurements added to `options`.
    pub fn infer(&self, mut options: Options) -> Result<(Score, Inference)> {
        (options.norm, options.signal, options.seed) = (Norm::Ortho, Signal::Real, self.seed);
        let result = infer(&self.problem, &options, &Silent)?;
        let [mean, lower, upper] = [&result.mean, &result.lower, &result.upper]
            .map(|array| array.iter().map(|value| value.re).collect::<Vec<_>>());
        Ok((self.score(&mean, &lower, &upper), result))
    }

    pub fn squared_error(&self, estimate: &[f64]) -> f64 {
        let errors = estimate
            .iter()
            .zip(self.truth)
            .map(|(estimate, truth)| (estimate - truth) / self.noise);
        mean(errors.map(|error| error * error))
    }

    pub fn score(&self, estimate: &[f64], lower: &[f64], upper: &[f64]) -> Score {
        let points = || 0..self.truth.len();
        let covered =
            |point: usize| f64::from((lower[point]..=upper[point]).contains(&self.truth[point]));
        Score {
            squared_error: self.squared_error(estimate),
            coverage: mean(points().map(covered)),
            coverage_at_jumps: mean(
                points()
                    .filter(|&point| self.is_beside_jump(point))
                    .map(covered),
            ),
            width: mean(points().map(|point| (upper[point] - lower[point]) / self.noise)),
        }
    }

    fn is_beside_jump(&self, point: usize) -> bool {
        (0..self.shape.len()).any(|axis| {
            let pitch: usize = self.shape[axis + 1..].iter().product();
            let at = point / pitch % self.shape[axis];
            let before = (at > 0).then(|| point - pitch);
            let after = (at + 1 < self.shape[axis]).then_some(point + pitch);
            before
                .into_iter()
                .chain(after)
                .any(|other| (self.truth[other] - self.truth[point]).abs() > JUMP * self.noise)
        })
    }
}

impl Score {
    pub fn at_jumps(&self) -> String {
        if self.coverage_at_jumps.is_nan() {
            "no jumps".into()
        } else {
            format!("{:.2}", self.coverage_at_jumps)
        }
    }
}

/// NaN for no values.
pub(super) fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (total, count) = values.fold((0.0, 0.0), |(total, count), value| {
        (total + value, count + 1.0)
    });
    total / count
}
