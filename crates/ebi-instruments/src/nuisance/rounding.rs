//! The step of a converter whose noise is too small to average its rounding out.

use num_complex::Complex64;
use statrs::distribution::{Continuous, ContinuousCDF, Normal};
use std::f64::consts::{PI, SQRT_2, TAU};

/// Coarse rounding. Each field is in the data's units, for a real value or one part of a complex one.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Rounding {
    /// The converter's step.
    pub step: f64,
    /// The standard deviation of the noise before rounding, erring low.
    pub noise: f64,
    /// The root-mean-square error that remains in the average of any number of repeats.
    pub typical_bias: f64,
    /// The largest such error.
    pub largest_bias: f64,
}

/// Finds the step of repeated measurements, if its bias matters. Values that are not finite are gaps.
///
/// With Gaussian noise of s steps, the mean of `round(x + noise)` is off by
/// `Σ (-1)^k sin(2πkx) exp(-2π²k²s²) / (πk)`, which is negligible from s = 0.5 on.
///
/// ```
/// use ebi_instruments::nuisance::rounding;
/// use num_complex::Complex64;
///
/// // Counts that flicker by one now and then.
/// let count = |j: usize, t: usize| Complex64::from(100.0 + f64::from((7 * t + j) % 9 == 0));
/// let rows: Vec<Vec<_>> = (0..6).map(|j| (0..40).map(|t| count(j, t)).collect()).collect();
/// assert_eq!(rounding(&rows).unwrap().step, 1.0);
/// ```
pub fn rounding(rows: &[Vec<Complex64>]) -> Option<Rounding> {
    // Noise of 0.4 steps leaves a bias of 0.014, and noise of a third 0.036.
    const MAX_NOISE: f64 = 0.4;
    // Makes the noise err low, and so the bias high.
    const CAUTION: f64 = 0.9;
    // At that noise, 4% of the moves are by two steps. A lone signal's own jumps add some.
    const MAX_FAR: f64 = 0.25;
    let differences = differences(rows)?;
    let count = differences.len() as f64;
    let moves = || differences.iter().filter(|&&difference| difference > 0.0);
    let smallest = moves().copied().reduce(f64::min)?;
    let singles = || moves().filter(|&&difference| difference < 1.5 * smallest);
    let step = singles().sum::<f64>() / singles().count() as f64;
    // Values that were printed with few digits miss the steps a little, and more so over many.
    let is_whole = |steps: f64| steps > 8.0 || (steps - steps.round()).abs() < 0.1 + 0.02 * steps;
    if singles().count() < 3 || !moves().all(|difference| is_whole(difference / step)) {
        return None;
    }
    let far = moves().filter(|&&moved| moved > 1.5 * step).count() as f64;
    // The share that moves at all depends on where the signal lies between the steps. The share that moves
    // by two hardly does, but may be too small to see.
    let by_any = noise_for(moves().count() as f64 / count, 0.0);
    let by_two = noise_for((far + 0.5) / count, 1.0);
    let noise = by_any.min(by_two);
    // Many equal pairs beside many distant ones are unmeasured zeros among noisy values.
    if noise > MAX_NOISE
        || far > MAX_FAR * moves().count() as f64
        || 3.0 * moves().count() as f64 > 2.0 * count
    {
        return None;
    }
    let noise = CAUTION * noise;
    let bias = |x: f64| -> f64 {
        let term = |k: f64| {
            (TAU * k * (x + 0.5)).sin() * (-2.0 * (PI * k * noise).powi(2)).exp() / (PI * k)
        };
        (1..100).map(|k| term(f64::from(k))).sum()
    };
    let biases: Vec<f64> = (0..50)
        .map(|at| bias((f64::from(at) + 0.5) / 100.0).abs())
        .collect();
    Some(Rounding {
        step,
        noise: step * noise,
        typical_bias: step * (biases.iter().map(|bias| bias * bias).sum::<f64>() / 50.0).sqrt(),
        largest_bias: step * biases.iter().copied().fold(0.0, f64::max).min(0.5),
    })
}

/// The distances between readings of one value: in different measurements, or else at neighbouring samples.
fn differences(rows: &[Vec<Complex64>]) -> Option<Vec<f64>> {
    // More pairs would not change the estimates.
    const MAX_PAIRS: usize = 500_000;
    const MIN_SAMPLES: usize = 16;
    let first = rows.first().filter(|row| row.len() >= MIN_SAMPLES)?;
    let is_complex = rows
        .iter()
        .flatten()
        .any(|value| value.im != 0.0 && value.is_finite());
    let mut differences = Vec::new();
    let mut compare = |earlier: &[Complex64], later: &[Complex64]| {
        for change in earlier
            .iter()
            .zip(later)
            .map(|(a, b)| a - b)
            .filter(|change| change.is_finite())
        {
            differences.push(change.re.abs());
            differences.extend(is_complex.then_some(change.im.abs()));
        }
    };
    if rows.len() == 1 {
        // Steps that go one way may be the signal's own. Flicker is the converter's.
        let flickers = first
            .windows(3)
            .filter(|run| run[0].re == run[2].re && run[0].re != run[1].re);
        if flickers.count() < (first.len() / 100).max(3) {
            return None;
        }
        compare(first, &first[1..]);
    }
    let pairs = (1..rows.len()).flat_map(|lag| rows.iter().zip(&rows[lag..]));
    for (earlier, later) in pairs.take(MAX_PAIRS.div_ceil(first.len())) {
        compare(earlier, later);
    }
    Some(differences)
}

/// The noise, in steps, at which this share of pairs differ by more than `steps`, if the signal is spread
/// evenly between the steps.
fn noise_for(share: f64, steps: f64) -> f64 {
    let normal = Normal::standard();
    // E max(|d| - a, 0) for a Gaussian difference d.
    let excess = |a: f64, sd: f64| 2.0 * (sd * normal.pdf(a / sd) - a * normal.sf(a / sd));
    let (mut low, mut high) = (0.0_f64, 2.0);
    for _ in 0..30 {
        let noise = low.midpoint(high);
        match excess(steps, SQRT_2 * noise) - excess(steps + 1.0, SQRT_2 * noise) > share {
            true => high = noise,
            false => low = noise,
        }
    }
    high
}
