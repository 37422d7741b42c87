//! Signs that the data are not stored the way the options say.

use crate::noise::Samples;
use crate::settings::invalid;
use crate::{Centered, Error, Model, Options, Problem, Warning, WarningKind};
use num_complex::Complex64;

/// Refuses data that look zero-filled or centred when the options are silent on it.
pub(super) fn check(
    problem: &Problem,
    options: &Options,
    samples: &Samples,
) -> Result<Vec<Warning>, Error> {
    let on_fourier_grid =
        problem.operator.is_none() && matches!(options.model, Model::Dft | Model::Idft);
    let mut warnings = Vec::new();
    check_zeros(
        samples,
        problem.sampled.is_some(),
        on_fourier_grid,
        &mut warnings,
    )?;
    if !on_fourier_grid {
        return Ok(warnings);
    }
    let doubt = |message| Warning::new(WarningKind::ModelMismatch, message);
    match (options.centered, energy_location(samples)) {
        (None, Some(Location::Middle)) => {
            return invalid(
                "centered",
                "the data's energy lies in the middle of the array, as after fftshift; pass --centered data \
                 (or both, if the unknown is centred too), or --centered none if index 0 does come first"
                    .into(),
            );
        }
        (Some(Centered::Signal), Some(Location::Middle)) => {
            warnings.push(doubt(
                "The data look centred too, as after fftshift. If they are, pass --centered both.",
            ));
        }
        (Some(Centered::Data | Centered::Both), Some(Location::Ends)) => {
            warnings.push(doubt("The data were declared centred, but their energy lies at the ends of the array. Check --centered."));
        }
        _ => {}
    }
    Ok(warnings)
}

/// Noisy values are never exactly zero, unless they are whole numbers.
fn check_zeros(
    samples: &Samples,
    has_pattern: bool,
    on_fourier_grid: bool,
    warnings: &mut Vec<Warning>,
) -> Result<(), Error> {
    let rows = &samples.rows;
    let sampled = || (0..samples.sampled.len()).filter(|&index| samples.sampled[index]);
    let always_zero = sampled()
        .filter(|&index| rows.iter().all(|row| row[index] == Complex64::ZERO))
        .count();
    let total = samples.sampled_count();
    let whole_numbers = rows
        .iter()
        .flatten()
        .all(|value| value.re.fract() == 0.0 && value.im.fract() == 0.0);
    let noisy = rows.iter().any(|row| *row != rows[0]);
    let suspicious = if noisy && !whole_numbers {
        always_zero > 0
    } else {
        on_fourier_grid && 10 * always_zero >= total
    };
    if suspicious && always_zero < total && !has_pattern {
        return invalid(
            "sampled",
            format!(
                "{always_zero} of the {total} points are exactly zero in every measurement, so the data look \
                 undersampled; pass the pattern with --sampled (all true, if the zeros were really measured)"
            ),
        );
    }
    let zeros_in = |row: &Vec<Complex64>| {
        sampled()
            .filter(|&index| row[index] == Complex64::ZERO)
            .count()
    };
    let zeros: usize = rows
        .iter()
        .map(zeros_in)
        .filter(|&zeros| zeros < total)
        .sum();
    if noisy && !whole_numbers && 20 * zeros > total * rows.len() {
        let message = format!(
            "{zeros} values are exactly zero and were taken as measured. If they are missing, leave them out with --sampled, \
             which applies one pattern to all measurements."
        );
        warnings.push(Warning::new(WarningKind::ModelMismatch, message));
    }
    Ok(())
}

enum Location {
    Middle,
    Ends,
}

/// Where the energy sits along the axes, if that is plain. A centred axis counts even when others are not.
fn energy_location(samples: &Samples) -> Option<Location> {
    const MIN_LEN: usize = 16;
    const DOMINANCE: f64 = 8.0;
    let peak = samples.peak();
    let mean = samples.mean(&vec![1.0; samples.rows.len()]);
    let mut location = None;
    for (axis, &len) in samples
        .grid
        .iter()
        .enumerate()
        .filter(|&(_, &len)| len >= MIN_LEN)
    {
        let stride: usize = samples.grid[axis + 1..].iter().product();
        let (mut middle, mut ends, mut total) = (0.0, 0.0, 0.0);
        for (index, value) in mean.iter().enumerate() {
            let position = index / stride % len;
            let energy = (value / peak).norm_sqr();
            total += energy;
            if position.abs_diff(len / 2) <= len / 8 {
                middle += energy;
            } else if position.min(len - position) <= len / 8 {
                ends += energy;
            }
        }
        if middle > (DOMINANCE * ends).max(total / 2.0) {
            return Some(Location::Middle);
        }
        if ends > (DOMINANCE * middle).max(total / 2.0) {
            location = Some(Location::Ends);
        }
    }
    location
}
