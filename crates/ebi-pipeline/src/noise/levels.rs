//! The noise level of each measurement, and the measurements that do not belong.

use super::{FALSE_ALARM, Samples, chi_squared_limit, median};
use crate::{Warning, WarningKind};
use num_complex::Complex64;
use std::collections::HashMap;

/// An outlier's variance is at least this multiple of the median.
const OUTLIER_VARIANCE_RATIO: f64 = 2.0;
/// It also lies this many robust standard deviations from the others, on a log scale.
const OUTLIER_DISTANCE: f64 = 5.0;
/// Outliers that together carry less than this share of the weight are left out, because their
/// error may be a different signal and not noise.
const NEGLIGIBLE_SHARE: f64 = 0.05;

/// A copy would count the same noise twice.
pub(crate) fn leave_out_copies(
    samples: &Samples,
    weights: &mut [f64],
    warnings: &mut Vec<Warning>,
) {
    // A few values can match by chance, above all whole numbers.
    const MIN_SAMPLES: usize = 16;
    let mut by_checksum: HashMap<u64, usize> = HashMap::new();
    let mut copies = Vec::new();
    for (index, row) in samples.rows.iter().enumerate() {
        if samples.measured(index) < MIN_SAMPLES {
            continue;
        }
        let checksum: f64 = row
            .iter()
            .zip(1_u32..)
            .map(|(value, place)| (value.re + 0.7 * value.im) / f64::from(place))
            .sum();
        let original = *by_checksum.entry(checksum.to_bits()).or_insert(index);
        if original != index && samples.rows[original] == *row {
            weights[index] = 0.0;
            copies.push(index);
        }
    }
    if !copies.is_empty() {
        let message = format!(
            "Left out as an exact copy of an earlier one: {}.",
            named(&copies)
        );
        warnings.push(Warning::new(WarningKind::BadMeasurement, message));
    }
}

/// Names the measurements that lie far from the rest, and gives them little weight or none.
pub(super) fn weigh_down_outliers(
    samples: &Samples,
    weights: &mut [f64],
    warnings: &mut Vec<Warning>,
) {
    let Some(variances) = relative_variances(samples, None, weights) else {
        return;
    };
    let dof = least_dof(samples, weights);
    let spread = 1.48
        * median(
            variances
                .iter()
                .map(|(_, variance)| variance.ln().abs())
                .collect(),
        );
    let by_chance = chi_squared_limit(
        dof,
        Some(dof * (variances.len() - 1) as f64 / 2.0),
        FALSE_ALARM / variances.len() as f64,
    ) / dof;
    let limit = OUTLIER_VARIANCE_RATIO
        .max(by_chance)
        .max((OUTLIER_DISTANCE * spread).exp());
    let (outliers, others): (Vec<_>, Vec<_>) = variances
        .iter()
        .partition(|&&(_, variance)| variance > limit);
    let weight_of = |group: &[&(usize, f64)]| {
        group
            .iter()
            .map(|(_, variance)| 1.0 / variance)
            .sum::<f64>()
    };
    let leave_out = weight_of(&outliers) < NEGLIGIBLE_SHARE * weight_of(&others);
    for &&(index, variance) in &outliers {
        weights[index] = if leave_out { 0.0 } else { 1.0 / variance };
    }
    if let Some(worst) = outliers
        .iter()
        .map(|(_, variance)| variance.sqrt())
        .reduce(f64::max)
    {
        let message = format!(
            "{} as an outlier: {}, at {}{worst:.1} times the usual distance from the others.",
            if leave_out {
                "Left out"
            } else {
                "Down-weighted"
            },
            named(
                &outliers
                    .iter()
                    .map(|&&(index, _)| index)
                    .collect::<Vec<_>>()
            ),
            if outliers.len() > 1 { "up to " } else { "" },
        );
        warnings.push(Warning::new(WarningKind::BadMeasurement, message));
    }
}

/// Weights the measurements by their own variances, if those differ by more than chance.
pub(super) fn weigh(
    samples: &Samples,
    precisions: Option<&[f64]>,
    weights: &mut [f64],
    warnings: &mut Vec<Warning>,
) -> bool {
    let Some(variances) = relative_variances(samples, precisions, weights) else {
        return false;
    };
    let dof = least_dof(samples, weights);
    let count = variances.len() as f64;
    let surprises: Vec<f64> = variances
        .iter()
        .map(|&(index, variance)| variance * weights[index])
        .collect();
    // Bartlett's statistic. Few measurements share much of their mean, which widens its spread.
    let log_of_mean = (surprises.iter().sum::<f64>() / count).ln();
    let statistic = dof
        * surprises
            .iter()
            .map(|surprise| log_of_mean - surprise.ln())
            .sum::<f64>();
    if statistic * (count - 2.0) / count <= chi_squared_limit(count - 1.0, None, FALSE_ALARM) {
        return false;
    }
    let (mut lowest, mut highest) = (f64::INFINITY, 0.0_f64);
    for (index, variance) in variances {
        weights[index] = 1.0 / variance;
        (lowest, highest) = (lowest.min(variance.sqrt()), highest.max(variance.sqrt()));
    }
    let message = format!(
        "The noise varies between measurements, from {lowest:.2} to {highest:.2} times the typical level. They were weighted accordingly."
    );
    warnings.push(Warning::new(WarningKind::UnevenNoise, message));
    true
}

/// The index and variance, relative to the median, of each measurement that has weight: restricted
/// maximum likelihood by EM. Fewer than three measurements cannot be told apart.
fn relative_variances(
    samples: &Samples,
    precisions: Option<&[f64]>,
    weights: &[f64],
) -> Option<Vec<(usize, f64)>> {
    // Pulls each variance towards the median, so that none collapses when measurements are short.
    const PRIOR_DOF: f64 = 4.0;
    const MAX_ITERATIONS: usize = 200;
    let kept: Vec<usize> = (0..weights.len())
        .filter(|&index| weights[index] > 0.0)
        .collect();
    if kept.len() < 3 {
        return None;
    }
    let counts = shared_counts(samples, weights);
    if kept.iter().any(|&index| counts[index] == 0.0) {
        return None;
    }
    let spares = samples.spares(weights);
    let mut weights = weights.to_vec();
    for _ in 0..MAX_ITERATIONS {
        let totals = samples.totals(&weights);
        // For each measurement, its residuals' energy, and the variance that the mean has at its samples.
        let sums = |(index, residual): (usize, Vec<Complex64>)| {
            let shared =
                (0..residual.len()).filter(|&at| samples.pattern(index)[at] && spares[at] > 0.0);
            shared.fold((0.0, 0.0), |(energy, of_mean), at| {
                let precision = precisions.map_or(1.0, |precisions| precisions[at]);
                (
                    energy + residual[at].norm_sqr() * precision,
                    of_mean + 1.0 / totals[at],
                )
            })
        };
        let sums: Vec<(f64, f64)> = samples.residuals(&weights).map(sums).collect();
        let weighted = kept
            .iter()
            .zip(&sums)
            .map(|(&index, sums)| weights[index] * sums.0);
        let pooled = weighted.sum::<f64>() / spares.iter().sum::<f64>();
        let variance =
            |(&index, sums): (&usize, &(f64, f64))| (sums.0 + pooled * sums.1) / counts[index];
        let variances: Vec<f64> = kept.iter().zip(&sums).map(variance).collect();
        let typical = median(variances.clone());
        if !typical.is_normal() {
            return None;
        }
        let mut change = 0.0_f64;
        for (&index, variance) in kept.iter().zip(variances) {
            let dof = samples.parts() * counts[index];
            let weight = (dof + PRIOR_DOF) / (dof * variance / typical + PRIOR_DOF);
            change = change.max((weight / weights[index]).ln().abs());
            weights[index] = weight;
        }
        if change < 1e-3 {
            break;
        }
    }
    Some(
        kept.into_iter()
            .map(|index| (index, 1.0 / weights[index]))
            .collect(),
    )
}

/// For each measurement, how many of its samples another one has too.
fn shared_counts(samples: &Samples, weights: &[f64]) -> Vec<f64> {
    let spares = samples.spares(weights);
    let shared = |index: usize| {
        let flags = samples.pattern(index).iter().zip(&spares);
        flags.filter(|&(&flag, &spare)| flag && spare > 0.0).count() as f64
    };
    (0..weights.len()).map(shared).collect()
}

/// The real values behind the least certain of the measurements' levels.
fn least_dof(samples: &Samples, weights: &[f64]) -> f64 {
    let counts = shared_counts(samples, weights).into_iter().zip(weights);
    let kept = counts.filter(|(_, weight)| **weight > 0.0);
    samples.parts() * kept.map(|(count, _)| count).fold(f64::INFINITY, f64::min)
}

/// Such as "measurements 1, 4 (counting from 0)".
pub(crate) fn named(indices: &[usize]) -> String {
    const SHOWN: usize = 12;
    let shown: Vec<String> = indices.iter().take(SHOWN).map(usize::to_string).collect();
    let plural = if indices.len() > 1 { "s" } else { "" };
    let rest = if indices.len() > SHOWN {
        format!(" and {} more", indices.len() - SHOWN)
    } else {
        String::new()
    };
    format!(
        "measurement{plural} {}{rest} (counting from 0)",
        shown.join(", ")
    )
}
