//! The time and memory of whole runs at one size and at ten times that.

use crate::table::{duration, markdown, rounded};
use crate::timing::timed;
use anyhow::{Context, Result, ensure};
use ebi_benches::{Experiment, options};
use ebi_pipeline::{Preset, Prior, Silent, infer};
use std::{path::Path, process::Command};

const SIGNALS: [&[usize]; 2] = [&[10_000], &[100_000]];
const IMAGES: [&[usize]; 2] = [&[81, 81], &[256, 256]];
const CASES: [(Prior, [&[usize]; 2]); 4] = [
    (Prior::Adaptive, SIGNALS),
    (Prior::Adaptive, IMAGES),
    (Prior::Laplace, SIGNALS),
    (Prior::Laplace, IMAGES),
];

/// Prints the seconds and the peak megabytes of one run of a fixed length.
pub fn run_case(case: usize, size: usize) -> Result<()> {
    let (prior, shapes) = CASES[case];
    let problem = Experiment::full(shapes[size])?.problem()?;
    let mut options = options(Preset::Calibrated);
    (
        options.prior,
        options.chains,
        options.burn_in,
        options.draws,
    ) = (Some(prior), Some(2), Some(50), Some(200));
    let (inference, seconds) = timed(|| infer(&problem, &options, &Silent));
    inference?;
    // Only Linux has this file.
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| {
        line.strip_prefix("VmHWM:")?
            .split_whitespace()
            .next()?
            .parse::<f64>()
            .ok()
    });
    println!(
        "{seconds} {}",
        peak.map_or(f64::NAN, |kibibytes| kibibytes * 1024.0 / 1e6)
    );
    Ok(())
}

fn measure(python: &Path, case: usize, size: usize) -> Result<(f64, f64)> {
    let mut command = Command::new(std::env::current_exe()?);
    let output = command
        .arg("--python")
        .arg(python)
        .args(["--growth-case", &case.to_string(), &size.to_string()])
        .output()?;
    ensure!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    let printed = String::from_utf8(output.stdout)?;
    let (seconds, megabytes) = printed
        .trim()
        .split_once(' ')
        .context("the run printed no figures")?;
    Ok((seconds.parse()?, megabytes.parse()?))
}

pub fn table(python: &Path) -> Result<String> {
    let mut rows = Vec::new();
    for (case, (prior, shapes)) in CASES.into_iter().enumerate() {
        let (small, large) = (measure(python, case, 0)?, measure(python, case, 1)?);
        let grids = shapes.map(|shape| {
            shape
                .iter()
                .map(usize::to_string)
                .collect::<Vec<_>>()
                .join(" × ")
        });
        rows.push([
            format!("`{prior}`"),
            grids.join(" → "),
            format!("{} → {}", duration(small.0), duration(large.0)),
            format!("{}×", rounded(large.0 / small.0)),
            format!("{:.0} → {:.0} MB", small.1, large.1),
            format!("{}×", rounded(large.1 / small.1)),
        ]);
    }
    Ok(markdown(
        ["prior", "grid", "time", "growth", "peak memory", "growth"],
        rows,
    ))
}
