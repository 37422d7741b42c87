//! Signs that the data are not stored the way the options say.

use super::model::{shapes_behind_half, spelled};
use crate::array::unravel;
use crate::noise::Samples;
use crate::settings::invalid;
use crate::{Centered, Error, Model, Options, Problem, Signal, Warning, WarningKind};
use num_complex::Complex64;

/// Refuses data that look zero-filled, centred or halved when the options are silent on it. Marks the
/// padding of a decay as not measured.
pub(super) fn check(
    problem: &Problem,
    options: &Options,
    samples: &mut Samples,
) -> Result<Vec<Warning>, Error> {
    let on_fourier_grid =
        problem.operator.is_none() && matches!(options.model, Model::Dft | Model::Idft);
    let mut warnings = Vec::new();
    if on_fourier_grid && problem.sampled.is_none() {
        warnings.extend(drop_padding(samples, options));
    }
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
    if options.model == Model::Dft && options.centered.is_none() {
        if !samples.is_complex && options.signal != Signal::Complex {
            return real_data(samples).map(|warning| warnings.into_iter().chain(warning).collect());
        }
        warnings.extend(half_spectrum(samples)?);
    }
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
    let always_zero = (0..samples.len())
        .filter(|&index| samples.is_sampled(index) && is_always_zero(samples, index))
        .count();
    let total = samples.sampled_count();
    let (whole_numbers, noisy) = (has_whole_numbers(samples), samples.has_scatter());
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
    let zeros_in = |row: usize| {
        let values = rows[row].iter().zip(samples.pattern(row));
        values
            .filter(|&(&value, &flag)| flag && value == Complex64::ZERO)
            .count()
    };
    let zeros: usize = (0..rows.len())
        .map(zeros_in)
        .filter(|&zeros| zeros < total)
        .sum();
    if noisy && !whole_numbers && 20 * zeros > total * rows.len() {
        let message = format!(
            "{zeros} values are exactly zero and were taken as measured. If they are missing, leave them out with --sampled, \
             which may hold one pattern for each measurement."
        );
        warnings.push(Warning::new(WarningKind::ModelMismatch, message));
    }
    Ok(())
}

fn is_always_zero(samples: &Samples, index: usize) -> bool {
    samples
        .readings(index)
        .all(|value| value == Complex64::ZERO)
}

fn has_whole_numbers(samples: &Samples) -> bool {
    let is_whole = |value: &Complex64| value.re.fract() == 0.0 && value.im.fract() == 0.0;
    samples.rows.iter().flatten().all(is_whole)
}

/// Marks the zeros that end each axis of a decay as not measured.
fn drop_padding(samples: &mut Samples, options: &Options) -> Option<Warning> {
    // Counts may fade to zero by themselves, so they must stop from this many, and stay there as long.
    const ABRUPT: usize = 8;
    let is_centred = matches!(options.centered, Some(Centered::Data | Centered::Both));
    if is_centred || (options.model == Model::Dft && samples.grid.len() > 1) {
        return None;
    }
    let mut extents = vec![0; samples.grid.len()];
    for index in (0..samples.len()).filter(|&index| !is_always_zero(samples, index)) {
        let position = unravel(index, &samples.grid);
        extents
            .iter_mut()
            .zip(position)
            .for_each(|(extent, at)| *extent = (at + 1).max(*extent));
    }
    let is_padding = |index: usize| {
        unravel(index, &samples.grid)
            .iter()
            .zip(&extents)
            .any(|(at, extent)| at >= extent)
    };
    let padding: Vec<bool> = (0..samples.len()).map(is_padding).collect();
    let count = padding.iter().filter(|&&flag| flag).count();
    let mut last = (0..samples.len())
        .rev()
        .filter(|&index| !padding[index])
        .take(ABRUPT);
    let stops =
        samples.len() - count >= ABRUPT && last.all(|index| !is_always_zero(samples, index));
    if count == 0 || !stops || (has_whole_numbers(samples) && count < ABRUPT) {
        return None;
    }
    for pattern in &mut samples.patterns {
        pattern
            .iter_mut()
            .zip(&padding)
            .for_each(|(flag, padding)| *flag &= !padding);
    }
    let message = format!(
        "The last {count} of the {} points are exactly zero in every measurement. They were taken as padding, and not \
         as measured.",
        samples.len()
    );
    Some(Warning::new(WarningKind::Corrected, message))
}

/// The index of the opposite frequency, along every axis.
fn opposite(index: usize, grid: &[usize]) -> usize {
    let axes = grid.iter().zip(unravel(index, grid));
    axes.fold(0, |flat, (len, at)| flat * len + (len - at) % len)
}

/// The energy in which `values` differ from the conjugates at the opposite frequencies, as a share of twice
/// their own. It is 0 for the transform of something real, and about 1 for anything else.
fn asymmetry(values: &[Complex64], grid: &[usize]) -> f64 {
    let apart = |index: usize| (values[index] - values[opposite(index, grid)].conj()).norm_sqr();
    let energy: f64 = values.iter().map(Complex64::norm_sqr).sum();
    (0..values.len()).map(apart).sum::<f64>() / (2.0 * energy)
}

/// Real data under the default model. Only a symmetric unknown has a real transform, which then peaks at
/// frequency zero.
fn real_data(samples: &Samples) -> Result<Option<Warning>, Error> {
    const ADVICE: &str = "The data are real, which Fourier data seldom are. For traces or images measured directly, \
        pass --model identity. If they are Fourier data, say so with --centered none or --centered data.";
    let peak = samples.peak();
    let mean = samples.mean(&vec![1.0 / samples.rows.len() as f64; samples.rows.len()]);
    let mean: Vec<Complex64> = mean.iter().map(|value| value / peak).collect();
    let kind = match energy_location(samples) {
        _ if peak == 0.0 => return Ok(None),
        Some(Location::Middle) => return invalid("model", ADVICE.replacen("The", "the", 1)),
        Some(Location::Ends) if asymmetry(&mean, &samples.grid) < 0.1 => return Ok(None),
        Some(Location::Ends) => WarningKind::ModelMismatch,
        None => WarningKind::Unexplained,
    };
    Ok(Some(Warning::new(kind, ADVICE)))
}

/// Recognises the output of `rfftn`. Its first plane is Hermitian though the whole is not, and its power
/// falls along the last axis without rising again.
fn half_spectrum(samples: &Samples) -> Result<Option<Warning>, Error> {
    const MIN_LEN: usize = 8;
    // The rounding of single precision, squared, with room to spare.
    const EXACT: f64 = 1e-12;
    let (leading, last) = samples.grid.split_at(samples.grid.len() - 1);
    let (len, peak) = (last[0], samples.peak());
    if len < MIN_LEN || samples.patterns.iter().flatten().any(|flag| !flag) {
        return Ok(None);
    }
    let plane = |values: &[Complex64], at: usize| -> Vec<Complex64> {
        values[at..]
            .iter()
            .step_by(len)
            .map(|value| value / peak)
            .collect()
    };
    let is_hermitian = |at: usize| {
        samples
            .rows
            .iter()
            .all(|row| asymmetry(&plane(row, at), leading) < EXACT)
    };
    let whole: Vec<Complex64> = samples.rows[0].iter().map(|value| value / peak).collect();
    let [even, odd] = shapes_behind_half(&samples.grid).map(|shape| spelled(&shape));
    // Noise shows that the symmetry is no accident, and so does the same symmetry at the far end.
    let is_exact = is_hermitian(0) && (samples.has_scatter() || is_hermitian(len - 1));
    if is_exact && asymmetry(&whole, &samples.grid) > EXACT && !is_hermitian(1) {
        let shape = if is_hermitian(len - 1) { even } else { odd };
        let reason = format!(
            "the data look like the half spectrum that numpy.fft.rfft gives; pass --model rfft --shape {shape}, or \
             --centered none if they are a full transform"
        );
        return invalid("model", reason);
    }
    let mean = samples.mean(&vec![1.0; samples.rows.len()]);
    let power = |from: usize| -> f64 {
        let planes = (from..from + len / 8).flat_map(|at| plane(&mean, at));
        planes.map(|value| value.norm_sqr()).sum()
    };
    let (start, middle, end) = (power(1), power(len / 2), power(len - len / 8));
    let falls =
        start > 20.0 * end && end < 2.0 * middle && asymmetry(&plane(&mean, 0), leading) < 0.05;
    let message = format!(
        "The data's power falls from the first sample to the last, where a full transform's would rise again. For the \
         output of numpy.fft.rfft pass --model rfft --shape {even} (or {odd}), and for a decay --model idft."
    );
    Ok(falls.then(|| Warning::new(WarningKind::ModelMismatch, message)))
}

/// Refuses a trajectory that is not in cycles per field of view, and names the factor that would make it so.
pub(super) fn check_trajectory(points: &[f64], shape: &[usize]) -> Result<(), Error> {
    use std::f64::consts::{PI, TAU};
    let reach = points
        .iter()
        .fold(0.0_f64, |reach, point| reach.max(point.abs()));
    let edge = shape.iter().copied().max().unwrap_or(1) as f64 / 2.0;
    // Samples at a few low frequencies may be meant. Many times more than can differ there are not.
    let is_crowded =
        (points.len() / shape.len()) as f64 > 2.0 * (2.0 * reach + 1.0).powi(shape.len() as i32);
    let (guess, factor) = match reach / edge {
        8.0.. => (
            "such as cycles per metre".into(),
            format!(
                "the field of view, which would be {:.3e} if they just fill the grid",
                edge / reach
            ),
        ),
        share if share > 0.0 && share < 0.5 && is_crowded && reach < 1.01 * TAU => {
            // Each convention's largest value, and what it calls one cycle for each point.
            let (name, cycle) = match reach {
                ..0.72 => ("cycles per point, from -0.5 to 0.5", 1.0),
                ..1.45 => ("from -1 to 1", 2.0),
                _ if reach > 0.85 * PI => ("radians per point", TAU),
                _ if share < 0.125 => ("of an unknown kind", 2.0 * reach),
                _ => return Ok(()),
            };
            let factors: Vec<String> = shape
                .iter()
                .map(|&len| format!("{:.6}", len as f64 / cycle))
                .collect();
            let factors: Vec<&str> = factors
                .iter()
                .map(|factor| factor.trim_end_matches('0').trim_end_matches('.'))
                .collect();
            (
                format!("probably {name}"),
                format!("{} (one factor for each axis)", factors.join(", ")),
            )
        }
        _ => return Ok(()),
    };
    let guess: String = guess;
    let reason = format!(
        "they reach {reach:.3}, but must be in cycles per field of view, where this grid ends at {edge}. They are in \
         other units, {guess}; multiply them by {factor}"
    );
    invalid("frequencies", reason)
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
