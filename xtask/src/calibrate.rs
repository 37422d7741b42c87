//! `cargo xtask calibrate`: error, coverage and width of four methods on signals whose truth is known.

use anyhow::{Context, Result};
use ebi_pipeline::{
    Array, Complex64, Norm, Options, Preset, Prior, Problem, Signal, Silent, TestSignal, infer,
};
use forward_models::{Centering, Dft, Field, ForwardModel, simulate};
use rayon::prelude::*;

const MEASUREMENTS: usize = 20;
/// The normal quantile of a 95% interval.
const QUANTILE: f64 = 1.959_964;
/// A step of this many noise levels of the plain average counts as a jump.
const JUMP: f64 = 4.0;

#[derive(clap::Args)]
pub struct Args {
    /// Noise draws for each signal.
    #[arg(long, default_value_t = 50, value_parser = clap::value_parser!(u64).range(2..))]
    trials: u64,
    /// Points in each signal.
    #[arg(long, default_value_t = 120)]
    points: usize,
    /// The seed of the noise and of the chains.
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

#[derive(Clone, Copy)]
enum Method {
    Average,
    Laplace,
    Paper,
    Calibrated,
}

const METHODS: [(Method, &str); 4] = [
    (Method::Average, "plain average"),
    (Method::Laplace, "Laplace"),
    (Method::Paper, "`paper`"),
    (Method::Calibrated, "`calibrated`"),
];

/// Means over the points of one trial, in noise levels of the plain average.
struct Score {
    squared_error: f64,
    coverage: f64,
    coverage_at_jumps: f64,
    width: f64,
    converged: bool,
}

pub fn run(args: &Args) -> Result<()> {
    println!(
        "| signal | method | error | coverage | beside jumps | width | converged |\n|---|---|---|---|---|---|---|"
    );
    for &signal in TestSignal::ALL.iter().filter(|signal| signal.axes() == 1) {
        let truth = signal.sample(&[args.points])?;
        let truth = truth.as_real().context("test signals are real")?;
        // The sparse signal is 1 high and the others about 30.
        let sigma = if signal == TestSignal::Sparse {
            1.25
        } else {
            8.0
        };
        for (row, (method, name)) in METHODS.into_iter().enumerate() {
            let trials = (0..args.trials)
                .into_par_iter()
                .map(|trial| score(method, signal, truth, sigma, (args.seed << 32) + trial));
            let scores = trials.collect::<Result<Vec<_>>>()?;
            let mean = |pick: &dyn Fn(&Score) -> f64| {
                scores.iter().map(pick).sum::<f64>() / scores.len() as f64
            };
            let (coverage, at_jumps) = (
                mean(&|score| score.coverage),
                mean(&|score| score.coverage_at_jumps),
            );
            println!(
                "| {} | {name} | {:.2} | {coverage:.3} ± {:.3} | {} | {:.1} | {:.0}% |",
                if row == 0 { signal.name() } else { "" },
                mean(&|score| score.squared_error).sqrt(),
                (mean(&|score| (score.coverage - coverage).powi(2)) / (scores.len() - 1) as f64)
                    .sqrt(),
                if at_jumps.is_nan() {
                    "no jumps".into()
                } else {
                    format!("{at_jumps:.2}")
                },
                mean(&|score| score.width),
                100.0 * mean(&|score| f64::from(score.converged)),
            );
        }
    }
    Ok(())
}

fn score(
    method: Method,
    signal: TestSignal,
    truth: &[f64],
    sigma: f64,
    seed: u64,
) -> Result<Score> {
    let points = truth.len();
    let model = Dft::new(&[points], forward_models::Norm::Ortho, Centering::None)?;
    let unknown: Vec<Complex64> = truth.iter().map(|&value| value.into()).collect();
    let rows = simulate(&model, &unknown, MEASUREMENTS, sigma, Field::Complex, seed)?;
    let noise = sigma / (2.0 * MEASUREMENTS as f64).sqrt();

    let mut options = Options::default();
    (options.norm, options.signal, options.seed) = (Norm::Ortho, Signal::Real, seed);
    // The fixed priors are told the order that the paper uses. The default finds its own.
    let order = Some(if signal == TestSignal::Sparse { 0 } else { 2 });
    match method {
        Method::Laplace => (options.prior, options.order) = (Some(Prior::Laplace), order),
        Method::Paper => (options.preset, options.order) = (Preset::Paper, order),
        Method::Average | Method::Calibrated => {}
    }
    let (estimates, converged): (Vec<[f64; 3]>, bool) = if let Method::Average = method {
        let mean: Vec<Complex64> = (0..points)
            .map(|index| {
                rows.iter()
                    .map(|row| row[index] / MEASUREMENTS as f64)
                    .sum()
            })
            .collect();
        let mut average = unknown;
        model.adjoint(
            &mean,
            &mut average,
            &mut vec![Complex64::ZERO; model.scratch_len()],
        );
        (
            average
                .iter()
                .map(|value| [0.0, -QUANTILE, QUANTILE].map(|z| value.re + z * noise))
                .collect(),
            true,
        )
    } else {
        let result = infer(
            &Problem::new(Array::complex(&[MEASUREMENTS, points], rows.concat())?),
            &options,
            &Silent,
        )?;
        let columns = result
            .mean
            .iter()
            .zip(result.lower.iter())
            .zip(result.upper.iter());
        (
            columns
                .map(|((mean, lower), upper)| [mean.re, lower.re, upper.re])
                .collect(),
            result.summary.converged,
        )
    };

    let mean_over = |keep: &dyn Fn(usize) -> bool, value: &dyn Fn([f64; 3], f64) -> f64| {
        let kept = || (0..points).filter(|&index| keep(index));
        kept()
            .map(|index| value(estimates[index], truth[index]))
            .sum::<f64>()
            / kept().count() as f64
    };
    let beside_jump = |index: usize| {
        truth[index.saturating_sub(1)..points.min(index + 2)]
            .iter()
            .any(|other| (other - truth[index]).abs() > JUMP * noise)
    };
    let covered =
        |[_, lower, upper]: [f64; 3], truth: f64| f64::from((lower..=upper).contains(&truth));
    Ok(Score {
        squared_error: mean_over(&|_| true, &|[mean, ..], truth| {
            ((mean - truth) / noise).powi(2)
        }),
        coverage: mean_over(&|_| true, &covered),
        coverage_at_jumps: mean_over(&beside_jump, &covered),
        width: mean_over(&|_| true, &|[_, lower, upper], _| (upper - lower) / noise),
        converged,
    })
}
