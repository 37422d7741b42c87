//! The tables of images: full data beside BM3D, and sampling patterns beside total variation.

use super::peers::Rivals;
use super::print_header;
use super::score::Trial;
use anyhow::{Context, Result};
use ebi_pipeline::{Options, TestSignal};
use mcmc::Variates;
use serde_json::json;

const SIDE: usize = 128;
const SHAPE: [usize; 2] = [SIDE; 2];
/// Each image, and the noise level of its plain average. All are scaled to [0, 1].
const IMAGES: [(&str, f64); 10] = [
    ("camera", 0.05),
    ("brick", 0.05),
    ("chelsea", 0.05),
    ("coffee", 0.15),
    ("gravel", 0.05),
    ("moon", 0.02),
    ("text", 0.1),
    ("retina", 0.02),
    ("ellipses", 0.05),
    ("shaded-ellipses", 0.05),
];
/// Total variation gets the best of these weights, in noise levels, in hindsight.
const WEIGHTS: [f64; 7] = [0.05, 0.1, 0.2, 0.35, 0.6, 0.9, 1.4];
const PATTERN_IMAGES: [&str; 2] = ["chelsea", "text"];
const PATTERN_NOISE: f64 = 0.02;
const PATTERN_SHARE: f64 = 0.3;

/// Ranks a frequency, given a uniform variate for it and one for its row. The lowest are sampled.
type Rank = fn([f64; 2], f64, f64) -> f64;
const PATTERNS: [(&str, Rank); 4] = [
    ("variable density", |[a, b], own, _| own * (a * a + b * b)),
    ("lines", |[a, _], _, row| row * a * a),
    ("uniform", |[a, b], own, _| {
        own * f64::from(a.hypot(b) > 0.03)
    }),
    ("low frequencies", |[a, b], _, _| a.hypot(b)),
];
const COLUMNS: [&str; 5] = [
    "÷ total variation",
    "coverage",
    "beside jumps",
    "width",
    "prior",
];

pub(super) fn print_photographs(seed: u64, rivals: &Rivals) -> Result<()> {
    print_header(&[&["image", "noise", "÷ BM3D"], &COLUMNS[..]].concat());
    for (name, noise) in IMAGES {
        let truth = image(name, rivals)?;
        let trial = Trial::new(&truth, &SHAPE, noise, None, seed)?;
        let bm3d = rivals.call(
            "bm3d",
            &json!({"noisy": trial.average, "side": SIDE, "noise": noise}),
        )?;
        let (squared_error, cells) = columns(&trial, &[1.0; SIDE * SIDE], rivals)?;
        let ratio = (squared_error / trial.squared_error(&bm3d[0])).sqrt();
        println!("| `{name}` | {noise} | {ratio:.2} | {cells} |");
    }
    Ok(())
}

pub(super) fn print_patterns(seed: u64, rivals: &Rivals) -> Result<()> {
    print_header(&[&["pattern", "image"], &COLUMNS[..]].concat());
    for (pattern, rank) in PATTERNS {
        let sampled = sample(rank, seed);
        for name in PATTERN_IMAGES {
            let truth = image(name, rivals)?;
            let trial = Trial::new(&truth, &SHAPE, PATTERN_NOISE, Some(&sampled), seed)?;
            println!(
                "| {pattern} | `{name}` | {} |",
                columns(&trial, &sampled, rivals)?.1
            );
        }
    }
    Ok(())
}

/// The default's squared error, and its cells for [`COLUMNS`].
fn columns(trial: &Trial, sampled: &[f64], rivals: &Rivals) -> Result<(f64, String)> {
    let (score, result) = trial.infer(Options::default())?;
    let weights = WEIGHTS.map(|weight| weight * trial.noise);
    let arguments =
        json!({"seen": trial.average, "sampled": sampled, "side": SIDE, "weights": weights});
    let images = rivals.call("total_variation", &arguments)?;
    let best = images
        .iter()
        .map(|image| trial.squared_error(image))
        .fold(f64::INFINITY, f64::min);
    let choice = result
        .summary
        .prior_choice
        .context("the default reports its choice")?;
    let cells = format!(
        "{:.2} | {:.3} | {} | {:.1} | {}",
        (score.squared_error / best).sqrt(),
        score.coverage,
        score.at_jumps(),
        score.width,
        choice.family,
    );
    Ok((score.squared_error, cells))
}

/// A test signal, or else one of scikit-image's photographs.
fn image(name: &str, rivals: &Rivals) -> Result<Vec<f64>> {
    let Some(signal) = TestSignal::ALL.iter().find(|signal| signal.name() == name) else {
        return Ok(rivals
            .call("photograph", &json!({"name": name, "side": SIDE}))?
            .concat());
    };
    let values: Vec<f64> = signal
        .sample(&SHAPE)?
        .iter()
        .map(|value| value.re)
        .collect();
    let highest = values.iter().copied().fold(0.0, f64::max);
    Ok(values.iter().map(|value| value / highest).collect())
}

/// 1 for each frequency that is sampled, in FFT order, and 0 for the others.
fn sample(rank: Rank, seed: u64) -> Vec<f64> {
    let mut variates = Variates::new(seed, 0);
    let frequency = |index: usize| index.min(SIDE - index) as f64 / SIDE as f64;
    let mut ranks = Vec::new();
    for row in 0..SIDE {
        let of_row = variates.uniform();
        ranks.extend(
            (0..SIDE).map(|column| rank([row, column].map(frequency), variates.uniform(), of_row)),
        );
    }
    let mut sorted = ranks.clone();
    sorted.sort_by(f64::total_cmp);
    let limit = sorted[(PATTERN_SHARE * ranks.len() as f64) as usize];
    ranks.iter().map(|&rank| f64::from(rank <= limit)).collect()
}
