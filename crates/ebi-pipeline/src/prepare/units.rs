//! Working units, in which the noise is near 1 whatever the data's units are.

use super::inputs::misshapen;
use crate::noise::{Samples, median};
use crate::settings::{Settings, invalid};
use crate::{Error, LambdaRule, MaskRule};
use num_complex::Complex64;

/// Values are rounded to this share of the noise. Data that differ only in their units then become
/// the same bits, so that no sampler can amplify the rounding error of the conversion.
const RESOLUTION: f64 = 1.0 / (1 << 24) as f64;
/// Squares of the data, and of their ratios to the noise, must stay finite.
const LARGEST: f64 = 1e140;
const LARGEST_RATIO: f64 = 1e50;

/// Rescales the samples and λ. Returns the given σ in working units.
pub(super) fn convert(
    samples: &mut Samples,
    settings: &mut Settings,
) -> Result<Option<f64>, Error> {
    let peak = samples.peak();
    if peak != 0.0 && !(1.0 / LARGEST..=LARGEST).contains(&peak) {
        return misshapen(
            "data",
            format!("the largest value is {peak:e}; rescale the data to between 1e-140 and 1e140"),
        );
    }
    let sigma = settings.options.sigma;
    if sigma.is_some_and(|sigma| {
        peak != 0.0 && !(1.0 / LARGEST_RATIO..=LARGEST_RATIO).contains(&(sigma / peak))
    }) {
        return invalid(
            "sigma",
            format!("it is out of all proportion to the data, whose largest value is {peak:e}"),
        );
    }
    if settings.lambda_rule == LambdaRule::Paper || settings.mask_rule == MaskRule::Printed {
        // These rules depend on the data's units by definition.
        return Ok(sigma);
    }
    let unit = sigma.or_else(|| typical_difference(samples)).unwrap_or(1.0);
    for index in 0..samples.sampled.len() {
        let first = samples.rows[0][index];
        let spread = samples
            .rows
            .iter()
            .map(|row| (row[index] - first).l1_norm())
            .fold(0.0, f64::max);
        let detail = if spread > 0.0 {
            spread
        } else {
            first.l1_norm()
        } / unit;
        let step = RESOLUTION * power_of_two_near(detail.clamp(1e-100, 1.0));
        let round = |value: f64| (value / unit / step).round() * step;
        for row in &mut samples.rows {
            row[index] = Complex64::new(round(row[index].re), round(row[index].im));
        }
    }
    settings.unit = unit;
    if let Some(lambda) = settings
        .lambda
        .map(|lambda| lambda * settings.lambda_unit())
    {
        if !(1e-100..=1e100).contains(&lambda) {
            return invalid("lambda", "it is out of all proportion to the noise".into());
        }
        let step = power_of_two_near(lambda) * RESOLUTION / 256.0;
        settings.lambda = Some((lambda / step).round() * step);
    }
    Ok(sigma.map(|_| 1.0))
}

fn power_of_two_near(value: f64) -> f64 {
    value.log2().round().exp2()
}

/// The median root-mean-square difference between neighbouring measurements that differ.
fn typical_difference(samples: &Samples) -> Option<f64> {
    let distance = |pair: &[Vec<Complex64>]| {
        pair[0]
            .iter()
            .zip(&pair[1])
            .map(|(a, b)| (a - b).norm_sqr())
            .sum::<f64>()
    };
    let distances: Vec<f64> = samples
        .rows
        .windows(2)
        .map(distance)
        .filter(|&distance| distance > 0.0)
        .collect();
    (!distances.is_empty()).then(|| (median(distances) / samples.sampled_count() as f64).sqrt())
}
