//! Signs that the data are not stored the way the options say.

use super::model::{shapes_behind_half, spelled};
use crate::array::unravel;
use crate::noise::Samples;
use crate::settings::invalid;
use crate::{Centered, Error, Model, Options, Problem, Signal, Warning, WarningKind};
use num_complex::Complex64;

/// Refuses data that look centred, halved or not like Fourier data, when the options are silent on it.
pub(super) fn check(
    problem: &Problem,
    options: &Options,
    samples: &Samples,
) -> Result<Vec<Warning>, Error> {
    let on_fourier_grid =
        problem.operator.is_none() && matches!(options.model, Model::Dft | Model::Idft);
    let mut warnings = Vec::new();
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
    // A huge mean level makes everything look symmetric, so the first plane must be far more so than the rest.
    let apart = |values: &[Complex64], grid: &[usize]| {
        asymmetry(values, grid) * values.iter().map(Complex64::norm_sqr).sum::<f64>()
            / values.len() as f64
    };
    let stands_out =
        apart(&plane(&samples.rows[0], 0), leading) < 1e-6 * apart(&whole, &samples.grid);
    if is_exact && stands_out && asymmetry(&whole, &samples.grid) > EXACT && !is_hermitian(1) {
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
