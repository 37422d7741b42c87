//! Departures from independent circular noise on an unchanging signal, each as a warning that names it.

use super::{FALSE_ALARM, Noise, Profile, Samples, chi_squared_limit};
use crate::settings::Settings;
use crate::{NoiseModel, Warning, WarningKind};
use forward_models::Field;
use num_complex::Complex64;

/// Weaker correlations barely change the intervals, however significant they are.
const MIN_CORRELATION: f64 = 0.05;

/// Correlation between neighbouring samples' residuals, along any axis.
pub(super) fn neighbour_correlation(samples: &Samples, weights: &[f64]) -> Option<Warning> {
    let (mean, variances) = (samples.mean(weights), samples.variances(weights));
    let dof = samples.parts() * (samples.weighted(weights).count() - 1) as f64;
    let mut stride = mean.len();
    let correlations = samples.grid.iter().filter_map(|&len| {
        stride /= len;
        // Each pair is scaled by its own variances, so that a few loud samples cannot dominate.
        let scale = |index: usize| match variances[index] * variances[index + stride] {
            product if product > 0.0 && index / stride % len + 1 < len => product.sqrt().recip(),
            _ => 0.0,
        };
        let scales: Vec<f64> = (0..mean.len() - stride).map(scale).collect();
        let pairs = scales.iter().filter(|&&scale| scale > 0.0).count() as f64;
        let mut sum = Complex64::ZERO;
        for (row, weight) in samples.weighted(weights) {
            let residual = |index: usize| row[index] - mean[index];
            sum += scales
                .iter()
                .enumerate()
                .map(|(index, scale)| residual(index).conj() * residual(index + stride) * scale)
                .sum::<Complex64>()
                * weight;
        }
        let correlation = sum.norm() * samples.parts() / (dof * pairs);
        let significant =
            correlation.powi(2) * dof * pairs > chi_squared_limit(2.0, None, FALSE_ALARM);
        (significant && correlation > MIN_CORRELATION).then_some(correlation)
    });
    let message = format!(
        "The noise is correlated between neighbouring samples ({:.2}), which the model ignores. \
         The intervals may be too narrow in places; whiten the data first.",
        correlations.reduce(f64::max)?
    );
    Some(Warning::new(WarningKind::CorrelatedNoise, message))
}

/// Says where the noise level varies, and by how much.
pub(super) fn unevenness(profile: &Profile, along_unknown: bool) -> Warning {
    let levels = || profile.variances.iter().map(|variance| variance.sqrt());
    let ratio = levels().fold(0.0, f64::max) / levels().fold(f64::INFINITY, f64::min);
    if along_unknown {
        let message = format!(
            "The noise is correlated along the data, not white: across the unknown its level varies by a \
             factor of {ratio:.1}. Each point was weighted by its own level."
        );
        return Warning::new(WarningKind::CorrelatedNoise, message);
    }
    let message = format!(
        "The noise level varies along the data by a factor of {ratio:.1}. The samples were weighted accordingly."
    );
    Warning::new(WarningKind::UnevenNoise, message)
}

/// Changes from one measurement to the next: of the phase, of the gain, or of the noise by degrees.
pub(super) fn drift(samples: &Samples, weights: &[f64]) -> Vec<Warning> {
    /// One of the two must dominate, or they may both be noise that is loud where the signal is.
    const DOMINANCE: f64 = 3.0;
    let mean = samples.mean(weights);
    let energy: f64 = mean.iter().map(Complex64::norm_sqr).sum();
    let variances = samples.variances(weights);
    let noise = variances.iter().sum::<f64>() / samples.sampled_count() as f64 / samples.parts();
    let gain_of = |row: &[Complex64]| {
        row.iter()
            .zip(&mean)
            .map(|(value, mean)| value * mean.conj())
            .sum::<Complex64>()
            / energy
    };
    let gains: Vec<(Complex64, f64)> = samples
        .weighted(weights)
        .map(|(row, weight)| (gain_of(row), weight))
        .collect();
    let spare = (gains.len() - 1) as f64;
    let statistic = |part: fn(Complex64) -> f64| {
        gains
            .iter()
            .map(|&(gain, weight)| weight * part(gain).powi(2))
            .sum::<f64>()
            * energy
            / noise
    };
    let (phase, amplitude) = (statistic(|gain| gain.im), statistic(|gain| gain.re - 1.0));
    let limit = chi_squared_limit(spare, None, FALSE_ALARM);
    let span = |part: fn(Complex64) -> f64| {
        let values = || gains.iter().map(|&(gain, _)| part(gain));
        values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)
    };

    let phase_drift = format!(
        "The phase drifts between measurements, by {:.1}° root mean square and {:.1}° at the extremes. The drift was treated as noise, which widens the intervals and \
         shrinks the mean a little; align the phases first.",
        (gains
            .iter()
            .map(|(gain, _)| gain.arg().powi(2))
            .sum::<f64>()
            / spare)
            .sqrt()
            .to_degrees(),
        span(Complex64::arg).to_degrees()
    );
    let gain_drift = format!(
        "The gain drifts by {:.1}% between measurements. The drift was treated as noise; rescale the measurements first.",
        100.0 * span(Complex64::norm)
    );
    let found = [
        (
            phase > limit && amplitude <= DOMINANCE * phase,
            WarningKind::PhaseDrift,
            phase_drift,
        ),
        (
            amplitude > limit.max(DOMINANCE * phase),
            WarningKind::ModelMismatch,
            gain_drift,
        ),
    ];
    let found = found
        .into_iter()
        .filter(|found| found.0)
        .map(|(_, kind, message)| Warning::new(kind, message));
    found
        .chain(successive_correlation(samples, weights, &mean, &variances))
        .collect()
}

/// Noise that persists from one measurement to the next averages out more slowly than assumed.
fn successive_correlation(
    samples: &Samples,
    weights: &[f64],
    mean: &[Complex64],
    variances: &[f64],
) -> Option<Warning> {
    let rows: Vec<_> = samples.weighted(weights).collect();
    let (count, total): (f64, f64) = (rows.len() as f64, weights.iter().sum());
    let varying = || (0..mean.len()).filter(|&index| variances[index] > 0.0);
    let points = varying().count() as f64;
    let mut correlation = 0.0;
    for pair in rows.windows(2) {
        let ((earlier, first), (later, second)) = (pair[0], pair[1]);
        let product = |index: usize| {
            ((earlier[index] - mean[index]).conj() * (later[index] - mean[index])).re
                / variances[index]
        };
        // Residuals from a common mean have covariance -1/total by construction.
        correlation += (first * second).sqrt()
            * (varying().map(product).sum::<f64>() / points + 1.0 / total)
            / (count - 1.0);
    }
    let significant = correlation.powi(2) * samples.parts() * points * (count - 1.0)
        > chi_squared_limit(1.0, None, FALSE_ALARM);
    let message = format!(
        "The noise is correlated between successive measurements ({correlation:.2}), which the model ignores. \
         The intervals may be too narrow; average neighbouring measurements first."
    );
    (significant && correlation > MIN_CORRELATION)
        .then(|| Warning::new(WarningKind::CorrelatedNoise, message))
}

pub(super) fn wrong_sigma(sigma: f64, scatter: f64, dof: f64, unit: f64) -> Option<Warning> {
    const TOLERATED_RATIO: f64 = 1.2;
    let log_ratio = (scatter.sqrt() / sigma).ln().abs();
    let significant = 2.0 * dof * log_ratio.powi(2) > chi_squared_limit(1.0, None, FALSE_ALARM);
    let message = format!(
        "--sigma is {:.3e}, but the measurements scatter by {:.3e}. The given value was used.",
        sigma * unit,
        scatter.sqrt() * unit
    );
    (significant && log_ratio > TOLERATED_RATIO.ln())
        .then(|| Warning::new(WarningKind::ModelMismatch, message))
}

/// The factor on the variance when the noise falls unevenly on the unknown's real and imaginary parts,
/// as it does in the transform of a noisy real signal. A given σ is left as it is.
pub(crate) fn non_circular_inflation(
    noise: &Noise,
    field: Field,
    may_inflate: bool,
    settings: &Settings,
    warnings: &mut Vec<Warning>,
) -> f64 {
    const MIN_IMBALANCE: f64 = 0.1;
    let Noise {
        samples,
        model,
        measurement_weights,
        ..
    } = noise;
    if !samples.is_complex || settings.noise != NoiseModel::Weighted {
        return 1.0;
    }
    let mean = noise.mean();
    let mut residual = mean.clone();
    let mut projection = vec![Complex64::ZERO; model.shape().iter().product()];
    let mut scratch = vec![Complex64::ZERO; model.scratch_len()];
    // For each measurement, the excess of the real parts' energy as a share of the whole.
    let imbalance_of = |(row, _): (&[Complex64], f64)| {
        for (index, residual) in residual.iter_mut().enumerate() {
            *residual = (row[index] - mean[index]) * noise.precisions[index].sqrt();
        }
        model.adjoint(&residual, &mut projection, &mut scratch);
        projection
            .iter()
            .map(|value| (value * value).re)
            .sum::<f64>()
            / projection.iter().map(Complex64::norm_sqr).sum::<f64>()
    };
    let imbalances: Vec<f64> = samples
        .weighted(measurement_weights)
        .map(imbalance_of)
        .collect();
    let count = imbalances.len() as f64;
    let imbalance = imbalances.iter().sum::<f64>() / count;
    let scatter = imbalances
        .iter()
        .map(|each| (each - imbalance).powi(2))
        .sum::<f64>()
        / (count - 1.0);
    let variance =
        scatter.max(1.0 / samples.sampled_count().min(projection.len()) as f64) / (count - 1.0);
    if !(imbalance.abs() > MIN_IMBALANCE
        && imbalance.powi(2) > variance * chi_squared_limit(1.0, None, FALSE_ALARM))
    {
        return 1.0;
    }
    let message = format!(
        "The noise is not circular: {:.0}% of it falls on the unknown's real part, where 50% is expected. {}",
        50.0 * (1.0 + imbalance),
        if may_inflate {
            "The intervals allow for it."
        } else {
            "With --sigma given, the intervals do not allow for it."
        }
    );
    warnings.push(Warning::new(WarningKind::CorrelatedNoise, message));
    match field {
        _ if !may_inflate => 1.0,
        Field::Real => 1.0 + imbalance.max(0.0),
        Field::Complex => 1.0 + imbalance.abs(),
    }
}
