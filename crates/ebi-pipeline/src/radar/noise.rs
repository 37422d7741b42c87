//! The noise floor of each aperture, from the darkest parts of all the ground it sees.

use super::history::{History, quantile};
use super::looks::back_project;
use crate::{Complex64, Error, NoiseModel, Warning, WarningKind, settings::Settings};
use forward_models::{Centering, Norm, Nufft};
use rayon::prelude::*;
use statrs::function::gamma::gamma_lr;

/// The search for the floor starts from this quantile of the power.
const DARK_SHARE: f64 = 0.1;
/// Power is averaged over patches of about this many resolution cells each way.
const PATCH: usize = 8;
/// Under a Hann window, this many cells along an axis hold one independent value.
const HANN_CORRELATION: f64 = 35.0 / 18.0;
/// No model of a real scene is better than this share of the data's power.
const LOWEST_FLOOR: f64 = 1e-4;
const MIN_SAMPLES: usize = 16;

/// The noise variance of one sample of each aperture, in working units.
pub(super) fn floors(
    histories: &[History],
    settings: &Settings,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<f64>, Error> {
    if let Some(sigma) = settings.options.sigma {
        let relative = sigma / settings.unit;
        if !(1e-6..=1e6).contains(&relative) {
            let reason = format!(
                "must be within a factor of 1e6 of the returns' size, {:.1e}",
                settings.unit
            );
            return crate::settings::invalid("sigma", reason);
        }
        return Ok(vec![relative * relative; histories.len()]);
    }
    if histories
        .iter()
        .any(|history| history.returns.len() < MIN_SAMPLES)
    {
        return Err(Error::UnknownNoise {
            reason: "an aperture has fewer than 16 samples",
        });
    }
    let mut floors = histories
        .par_iter()
        .map(floor)
        .collect::<Result<Vec<_>, _>>()?;
    let typical = quantile(&mut floors.clone(), 0.49);
    for (index, floor) in floors
        .iter()
        .enumerate()
        .filter(|&(_, &floor)| floor > 9.0 * typical)
    {
        let action = if settings.noise == NoiseModel::White {
            "--noise white ignores this"
        } else {
            "it was down-weighted"
        };
        let message = format!(
            "aperture {index} has {:.1} times the typical noise level; {action}",
            (floor / typical).sqrt()
        );
        warnings.push(Warning::new(WarningKind::UnevenNoise, message));
    }
    if settings.noise == NoiseModel::White {
        let mean = floors.iter().sum::<f64>() / floors.len() as f64;
        floors.fill(mean);
    }
    Ok(floors)
}

/// Noise has the same power everywhere in the range-Doppler image, and echoes only add to it.
fn floor(history: &History) -> Result<f64, Error> {
    let (frequencies, pulses) = (history.frequency_axis(), history.pulse_axis());
    let shape = [frequencies.len, pulses.len];
    let slots: Vec<f64> = frequencies
        .slots
        .iter()
        .flat_map(|&a| pulses.slots.iter().flat_map(move |&b| [a, b]))
        .collect();
    let model = Nufft::new(&shape, &slots, Norm::Backward, Centering::Signal, 1e-6)?;
    let taper = history.taper();
    let image = back_project(
        &model,
        history
            .returns
            .iter()
            .zip(&taper)
            .map(|(sample, weight)| sample * weight),
    );
    let gain: f64 = taper.iter().map(|weight| weight * weight).sum();

    let patch = shape.map(|side| side / (side / PATCH).max(1));
    let [down, across] = [0, 1].map(|axis| shape[axis] / patch[axis]);
    let power = |index: usize| {
        let rows = image
            .chunks(shape[1])
            .skip(index / across * patch[0])
            .take(patch[0]);
        let cells = rows.flat_map(|row| &row[index % across * patch[1]..][..patch[1]]);
        cells.map(Complex64::norm_sqr).sum::<f64>() / (gain * (patch[0] * patch[1]) as f64)
    };
    let mut powers: Vec<f64> = (0..down * across).map(power).collect();

    let independent = patch
        .iter()
        .map(|&side| 1.0 + (side - 1) as f64 / HANN_CORRELATION)
        .product();
    Ok(darkest_level(&mut powers, independent).max(LOWEST_FLOOR))
}

/// The mean of the darkest cluster among powers that each average `independent` values.
fn darkest_level(powers: &mut [f64], independent: f64) -> f64 {
    // Cutting a gamma distribution one standard deviation above its mean lowers the mean by `bias`.
    let cut = 1.0 + independent.sqrt().recip();
    let bias =
        gamma_lr(independent + 1.0, independent * cut) / gamma_lr(independent, independent * cut);
    let mut level = quantile(powers, DARK_SHARE);
    for _ in 0..20 {
        let dark = || powers.iter().filter(|&&power| power <= cut * level);
        level = dark().sum::<f64>() / (bias * dark().count() as f64);
    }
    level
}
