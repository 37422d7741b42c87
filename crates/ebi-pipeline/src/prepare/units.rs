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

/// Refuses data, or a σ, whose squares would not be finite.
pub(super) fn check_range(samples: &Samples, settings: &Settings) -> Result<(), Error> {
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
    Ok(())
}

/// These rules depend on the data's units by definition.
fn keeps_units(settings: &Settings) -> bool {
    settings.lambda_rule == LambdaRule::Paper || settings.mask_rule == MaskRule::Printed
}

/// Rescales the samples by `sigma`, or by their scatter, and returns the divisor. It may be done again.
pub(super) fn rescale(samples: &mut Samples, sigma: Option<f64>, settings: &mut Settings) -> f64 {
    if keeps_units(settings) {
        return 1.0;
    }
    let unit = sigma.or_else(|| typical_difference(samples)).unwrap_or(1.0);
    for index in 0..samples.len() {
        let first = samples.readings(index).next().unwrap_or_default();
        let distances = samples
            .readings(index)
            .map(|value| (value - first).l1_norm());
        let spread = distances.fold(0.0, f64::max);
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
    settings.unit *= unit;
    unit
}

/// Converts a given λ, once the unit is final.
pub(super) fn convert_lambda(settings: &mut Settings) -> Result<(), Error> {
    if keeps_units(settings) {
        return Ok(());
    }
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
    Ok(())
}

fn power_of_two_near(value: f64) -> f64 {
    value.log2().round().exp2()
}

/// The median root-mean-square difference between neighbouring measurements that differ.
fn typical_difference(samples: &Samples) -> Option<f64> {
    let mean_square = |row: usize| {
        let is_shared =
            |&index: &usize| samples.pattern(row - 1)[index] && samples.pattern(row)[index];
        let shared = || (0..samples.len()).filter(is_shared);
        let squares = shared()
            .map(|index| (samples.rows[row - 1][index] - samples.rows[row][index]).norm_sqr());
        squares.sum::<f64>() / shared().count() as f64
    };
    let squares: Vec<f64> = (1..samples.rows.len())
        .map(mean_square)
        .filter(|&square| square > 0.0)
        .collect();
    match squares.is_empty() {
        // Patterns that take turns may share no samples with their neighbours.
        true => Some(
            samples
                .pooled_variance(&vec![1.0; samples.rows.len()])
                .0
                .sqrt(),
        )
        .filter(|sd| samples.patterns.len() > 1 && sd.is_normal()),
        false => Some(median(squares).sqrt()),
    }
}
