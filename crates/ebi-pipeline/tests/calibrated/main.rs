//! The default preset, through the public interface.

mod accuracy;
mod bad_input;
mod invariance;
mod noise;

use ebi_pipeline::{
    Array, Complex64, Inference, Norm, Options, Problem, Silent, TestSignal, WarningKind, infer,
};
use forward_models::{Centering, Dft, Field, simulate};

type Rows = Vec<Vec<Complex64>>;

fn signal(signal: TestSignal, shape: &[usize]) -> Array {
    signal.sample(shape).unwrap()
}

/// Noisy unitary Fourier measurements.
fn measure(truth: &Array, count: usize, sigma: f64, seed: u64) -> Rows {
    let model = Dft::new(truth.shape(), forward_models::Norm::Ortho, Centering::None).unwrap();
    simulate(
        &model,
        &truth.iter().collect::<Vec<_>>(),
        count,
        sigma,
        Field::Complex,
        seed,
    )
    .unwrap()
}

fn problem(rows: &Rows, grid: &[usize]) -> Problem {
    Problem::new(Array::complex(&[&[rows.len()], grid].concat(), rows.concat()).unwrap())
}

fn pattern(grid: &[usize], is_sampled: impl Fn(usize) -> bool) -> Option<Array> {
    Some(
        Array::real(
            grid,
            (0..grid.iter().product())
                .map(|index| f64::from(is_sampled(index)))
                .collect(),
        )
        .unwrap(),
    )
}

/// Short runs: enough for means and bounds, but not for the convergence checks.
fn quick() -> Options {
    let mut options = Options::default();
    (options.norm, options.chains, options.burn_in, options.draws) =
        (Norm::Ortho, Some(1), Some(60), Some(300));
    options
}

fn run(problem: &Problem, options: &Options) -> Inference {
    infer(problem, options, &Silent).unwrap()
}

fn doubts(inference: &Inference) -> Vec<WarningKind> {
    inference
        .summary
        .warnings
        .iter()
        .map(|warning| warning.kind)
        .filter(|&kind| kind != WarningKind::NotConverged)
        .collect()
}

fn rms_error(inference: &Inference, truth: &Array) -> f64 {
    (inference
        .mean
        .iter()
        .zip(truth.iter())
        .map(|(mean, truth)| (mean - truth).norm_sqr())
        .sum::<f64>()
        / truth.len() as f64)
        .sqrt()
}

/// The share of real parts, or of imaginary parts if that is lower, that lie within their bounds.
fn coverage(inference: &Inference, truth: &Array) -> f64 {
    let share = |part: fn(Complex64) -> f64| {
        let bounds = inference.lower.iter().zip(inference.upper.iter());
        let held = bounds
            .zip(truth.iter())
            .filter(|&((lower, upper), truth)| (part(lower)..=part(upper)).contains(&part(truth)));
        held.count() as f64 / truth.len() as f64
    };
    share(|value| value.re).min(share(|value| value.im))
}

/// The mean of independent trials and its standard error.
fn mean_and_error(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let values: Vec<f64> = values.collect();
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    (
        mean,
        (values
            .iter()
            .map(|value| (value - mean).powi(2))
            .sum::<f64>()
            / (count * (count - 1.0)))
            .sqrt(),
    )
}
