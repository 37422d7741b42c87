//! Departures from independent circular noise on an unchanging signal, each as a warning that names it.

use super::{FALSE_ALARM, Noise, Profile, Samples, chi_squared_limit, median};
use crate::settings::Settings;
use crate::{NoiseModel, Warning, WarningKind};
use forward_models::Field;
use num_complex::Complex64;

/// Weaker correlations barely change the intervals, however significant they are.
const MIN_CORRELATION: f64 = 0.05;

/// Correlation between neighbouring samples' residuals, along any axis.
pub(super) fn neighbour_correlation(samples: &Samples, weights: &[f64]) -> Option<f64> {
    let (variances, spares) = (samples.variances(weights), samples.spares(weights));
    let mut stride = samples.len();
    let correlations = samples.grid.iter().filter_map(|&len| {
        stride /= len;
        // Each pair is scaled by its own variances, so that a few loud samples cannot dominate.
        let scale = |index: usize| match variances[index] * variances[index + stride] {
            product if product > 0.0 && index / stride % len + 1 < len => product.sqrt().recip(),
            _ => 0.0,
        };
        let scales: Vec<f64> = (0..samples.len() - stride).map(scale).collect();
        let pairs = (0..scales.len()).filter(|&index| scales[index] > 0.0);
        let pairs: f64 = pairs
            .map(|index| spares[index].min(spares[index + stride]))
            .sum();
        let mut sum = Complex64::ZERO;
        for (row, residual) in samples.residuals(weights) {
            let products = residual.iter().zip(&residual[stride..]).zip(&scales);
            sum += products
                .map(|((a, b), scale)| a.conj() * b * scale)
                .sum::<Complex64>()
                * weights[row];
        }
        let correlation = sum.norm() / pairs;
        let significant = correlation.powi(2) * samples.parts() * pairs
            > chi_squared_limit(2.0, None, FALSE_ALARM);
        (significant && correlation > MIN_CORRELATION).then_some(correlation)
    });
    correlations.reduce(f64::max)
}

pub(super) fn correlated(correlation: f64) -> Warning {
    let message = format!(
        "The noise is correlated between neighbouring samples ({correlation:.2}), which the model ignores. \
         The intervals may be too narrow in places; whiten the data first."
    );
    Warning::new(WarningKind::CorrelatedNoise, message)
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
        return Warning::new(WarningKind::UnevenNoise, message);
    }
    let message = format!(
        "The noise level varies along the data by a factor of {ratio:.1}. The samples were weighted accordingly."
    );
    Warning::new(WarningKind::UnevenNoise, message)
}

/// Scatter that has the look of a signal, being smooth or concentrated, and outweighs the mean.
pub(super) fn cancellation(
    samples: &Samples,
    weights: &[f64],
    profile: Option<&Profile>,
    correlation: Option<f64>,
) -> Option<Warning> {
    // Filtered noise seldom has nine tenths of its power in a minority of samples, or is this smooth.
    const CONCENTRATED: f64 = 0.1;
    const SMOOTH: f64 = 0.7;
    let floor = profile.map(|profile| median(profile.variances.clone()));
    let is_concentrated = floor.is_some_and(|floor| floor < CONCENTRATED);
    let is_smooth = correlation.is_some_and(|correlation| correlation > SMOOTH);
    if !is_concentrated && !is_smooth {
        return None;
    }
    let (mean, totals) = (samples.mean(weights), samples.totals(weights));
    let scatter = samples.pooled_variance(weights).0;
    // A smooth scatter has too few independent values to give a profile that could be relied on.
    let profile = profile.filter(|_| !is_smooth);
    let variance = |index: usize| scatter * profile.map_or(1.0, |profile| profile.variances[index]);
    let sampled = || (0..samples.len()).filter(|&index| totals[index] > 0.0);
    let count = sampled().count() as f64;
    let scores = || sampled().map(|index| mean[index].norm_sqr() * totals[index] / variance(index));
    // The mean of unrelated signals scores 1 on average, and the largest of n scores is near 2 ln n.
    if scores().sum::<f64>() < 2.0 * count && scores().fold(0.0, f64::max) < 2.0 * count.ln() + 15.0
    {
        let message = "The measurements cancel: each holds a signal, but they have none in common. They may be \
            different slices, conditions or coils (see --coil-axis), or --measurement-axis may be wrong.";
        return Some(Warning::new(WarningKind::Unexplained, message));
    }
    // The part of the signal that changes by as much as its own size.
    let signal =
        |index: usize| (mean[index].norm_sqr() - 3.0 * variance(index) / totals[index]).max(0.0);
    let excess = |index: usize| {
        (variance(index) - scatter * floor.filter(|_| !is_smooth).unwrap_or(0.0)).max(0.0)
    };
    let changing: f64 = sampled()
        .map(|index| signal(index).min(excess(index)))
        .sum();
    let message = "The measurements differ most where the signal is, by about as much as the signal itself, so \
        they may not be repeats. The result is their average, with the differences treated as noise.";
    // A concentrated scatter has been weighted. A smooth one has not, so the intervals miss it.
    let kind = if is_smooth {
        WarningKind::Unexplained
    } else {
        WarningKind::ModelMismatch
    };
    (4.0 * changing > sampled().map(signal).sum()).then(|| Warning::new(kind, message))
}

/// Noise that persists from one measurement to the next averages out more slowly than assumed.
pub(super) fn successive_correlation(samples: &Samples, weights: &[f64]) -> Option<Warning> {
    let (variances, totals) = (samples.variances(weights), samples.totals(weights));
    let (mut sum, mut pairs) = (0.0, 0.0);
    let mut residuals = samples.residuals(weights);
    let (mut first, mut earlier) = residuals.next()?;
    for (second, later) in residuals {
        let is_shared =
            |index: usize| samples.pattern(first)[index] && samples.pattern(second)[index];
        for index in (0..later.len()).filter(|&index| variances[index] > 0.0 && is_shared(index)) {
            // Residuals from a common mean have covariance -1/total by construction.
            let product =
                (earlier[index].conj() * later[index]).re / variances[index] + 1.0 / totals[index];
            sum += (weights[first] * weights[second]).sqrt() * product;
            pairs += 1.0;
        }
        (first, earlier) = (second, later);
    }
    let correlation = sum / pairs;
    let significant =
        correlation.powi(2) * samples.parts() * pairs > chi_squared_limit(1.0, None, FALSE_ALARM);
    let message = format!(
        "The noise is correlated between successive measurements ({correlation:.2}), which the model ignores. \
         The intervals may be too narrow; average neighbouring measurements first."
    );
    (significant && correlation > MIN_CORRELATION)
        .then(|| Warning::new(WarningKind::CorrelatedNoise, message))
}

pub(super) fn wrong_sigma(sigma: f64, scatter: f64, dof: f64, unit: f64) -> Option<Warning> {
    const TOLERATED_RATIO: f64 = 1.2;
    // Intervals that are three times too narrow hold the truth less than half of the time.
    const RUINOUS_RATIO: f64 = 3.0;
    let kind = match scatter.sqrt() > RUINOUS_RATIO * sigma {
        true => WarningKind::Unexplained,
        false => WarningKind::ModelMismatch,
    };
    let log_ratio = (scatter.sqrt() / sigma).ln().abs();
    let significant = 2.0 * dof * log_ratio.powi(2) > chi_squared_limit(1.0, None, FALSE_ALARM);
    let message = format!(
        "--sigma is {:.3e}, but the measurements scatter by {:.3e}. The given value was used.",
        sigma * unit,
        scatter.sqrt() * unit
    );
    (significant && log_ratio > TOLERATED_RATIO.ln()).then(|| Warning::new(kind, message))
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
    let mut projection = vec![Complex64::ZERO; model.shape().iter().product()];
    let mut scratch = vec![Complex64::ZERO; model.scratch_len()];
    // For each measurement, the excess of the real parts' energy as a share of the whole.
    let imbalance_of = |(_, mut residual): (usize, Vec<Complex64>)| {
        for (value, precision) in residual.iter_mut().zip(&noise.precisions) {
            *value *= precision.sqrt();
        }
        model.adjoint(&residual, &mut projection, &mut scratch);
        projection
            .iter()
            .map(|value| (value * value).re)
            .sum::<f64>()
            / projection.iter().map(Complex64::norm_sqr).sum::<f64>()
    };
    let imbalances: Vec<f64> = samples
        .residuals(measurement_weights)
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
    let kind = if may_inflate {
        WarningKind::Corrected
    } else {
        WarningKind::CorrelatedNoise
    };
    warnings.push(Warning::new(kind, message));
    match field {
        _ if !may_inflate => 1.0,
        Field::Real => 1.0 + imbalance.max(0.0),
        Field::Complex => 1.0 + imbalance.abs(),
    }
}
