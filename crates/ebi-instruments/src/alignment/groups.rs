//! Measurements that no offsets can reconcile: two conditions, or the coils of one scan.

use super::spectrum::{Fourier, powers, scaled, wiener_gains};
use super::{Offsets, Series, energy, inner};
use crate::nuisance::median;
use num_complex::Complex64;
use statrs::distribution::{ContinuousCDF, StudentsT};

/// The chance that true repeats are split.
const FALSE_ALARM: f64 = 1e-5;

/// Two sets of measurements that hold different signals.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Groups {
    /// For each measurement, whether it is in the other group than the first.
    pub is_second: Vec<bool>,
    /// The norm of the difference between the groups' means, over that of the larger mean.
    pub difference: f64,
}

/// Looks for two groups in aligned measurements, and in the offsets that were taken out of them.
///
/// The test compares the gap between the groups with the spread inside them, so it needs no model of the
/// noise. It needs at least four measurements.
pub fn two_groups(aligned: &Series, offsets: &Offsets) -> Option<Groups> {
    if aligned.rows.len() < 4 || !aligned.is_comparable() {
        return None;
    }
    let weights = aligned.cautious_weights();
    let residuals = Residuals::new(aligned, &weights);
    let is_second = residuals
        .alternation()
        .or_else(|| residuals.plain_alternation())
        .or_else(|| split(&residuals.leading_scores()));
    if let Some(is_second) = is_second {
        let mean_of = |second: bool| {
            let pairs = weights.iter().zip(&is_second);
            let weights: Vec<f64> = pairs
                .map(|(w, &own)| w * f64::from(own == second))
                .collect();
            aligned.mean_of(aligned.rows, &weights)
        };
        let ((first, in_first), (second, in_second)) = (mean_of(false), mean_of(true));
        let noise = residuals.rows.iter().map(|row| energy(row)).sum::<f64>()
            / (weights.len() * aligned.len()) as f64;
        let apart = (0..first.len())
            .filter(|&at| in_first[at] * in_second[at] > 0.0)
            .map(|at| {
                (first[at] - second[at]).norm_sqr()
                    - noise * (1.0 / in_first[at] + 1.0 / in_second[at])
            });
        let share = apart.sum::<f64>().max(0.0) / energy(&first).max(energy(&second));
        let difference = share.sqrt();
        return Some(Groups {
            is_second,
            difference,
        });
    }
    // A gain or a field may jump once or twice, but does not switch back and forth.
    let switching = |values: &[f64]| {
        split(values).filter(|sides| sides.windows(2).filter(|pair| pair[0] != pair[1]).count() > 2)
    };
    let range = |values: &[f64]| {
        values.iter().fold(f64::MIN, |a, &b| a.max(b))
            - values.iter().fold(f64::MAX, |a, &b| a.min(b))
    };
    let by_gain = switching(&offsets.gains).map(|sides| (sides, range(&offsets.gains)));
    // A shift of one bin changes a lasting signal entirely.
    let bins = range(&offsets.frequencies) * aligned.len() as f64;
    let by_frequency = || switching(&offsets.frequencies).map(|sides| (sides, bins));
    by_gain
        .or_else(by_frequency)
        .map(|(is_second, difference)| Groups {
            is_second,
            difference: difference.min(1.0),
        })
}

/// The departures from the mean, each scaled to the usual noise level if it is far above that.
struct Residuals<'a> {
    series: &'a Series<'a>,
    rows: Vec<Vec<Complex64>>,
}

impl<'a> Residuals<'a> {
    fn new(series: &'a Series<'a>, weights: &[f64]) -> Self {
        let (mean, _) = series.mean_of(series.rows, weights);
        let residual = |(index, row): (usize, &Vec<Complex64>)| -> Vec<Complex64> {
            let samples = row.iter().zip(&mean).zip(series.pattern(index));
            samples
                .map(|((value, mean), &flag)| (value - mean) * f64::from(flag))
                .collect()
        };
        let mut rows: Vec<_> = series.rows.iter().enumerate().map(residual).collect();
        // The smaller of two groups of a quarter and three quarters lies three times as far from the mean.
        let limit = 9.0 * median(rows.iter().map(|row| energy(row)).collect());
        for row in &mut rows {
            let scale = (limit / energy(row)).min(1.0).sqrt();
            row.iter_mut().for_each(|value| *value *= scale);
        }
        Self { series, rows }
    }

    fn combination(&self, factors: impl Iterator<Item = f64>) -> Vec<Complex64> {
        let mut sum = vec![Complex64::ZERO; self.series.len()];
        for (row, factor) in self.rows.iter().zip(factors) {
            sum.iter_mut()
                .zip(row)
                .for_each(|(sum, value)| *sum += value * factor);
        }
        sum
    }

    /// Tests even against odd measurements. Each pair's difference is scored along the denoised difference
    /// of the pairs before it, so the scores of true repeats are independent and centred on zero.
    fn alternation(&self) -> Option<Vec<bool>> {
        // More blocks add transforms but hardly any power.
        const MAX_BLOCKS: usize = 32;
        let (pairs, len) = (self.rows.len() / 2, self.series.len());
        let fourier = Fourier::new(self.series.grid);
        let block = 2 * pairs.div_ceil(MAX_BLOCKS);
        let difference = |rows: &[Vec<Complex64>]| -> Vec<Complex64> {
            let at = |at: usize| {
                rows.chunks_exact(2)
                    .map(|pair| pair[1][at] - pair[0][at])
                    .sum()
            };
            (0..len).map(at).collect()
        };
        let denoised = |values: &[Complex64]| {
            let power = powers(values);
            // The median of an exponential distribution is ln 2 times its mean.
            let floor = vec![median(power.clone()) / std::f64::consts::LN_2; len];
            let gains: Vec<f64> = wiener_gains(&power, &floor, 1.0)
                .iter()
                .map(|gain| gain + 0.05)
                .collect();
            scaled(values, &gains)
        };
        let (mut so_far, mut scores) = (vec![Complex64::ZERO; len], Vec::new());
        for (index, rows) in self.rows[..2 * pairs].chunks(block).enumerate() {
            if index > 0 {
                let direction = fourier.inverse(&denoised(&fourier.forward(&denoised(&so_far))));
                let score = |pair: &[Vec<Complex64>]| {
                    (inner(&direction, &pair[1]) - inner(&direction, &pair[0])).re
                };
                let norm = energy(&direction).sqrt();
                scores.extend(rows.chunks_exact(2).map(|pair| score(pair) / norm));
            }
            so_far
                .iter_mut()
                .zip(difference(rows))
                .for_each(|(sum, term)| *sum += term);
        }
        let count = scores.len() as f64;
        let mean = scores.iter().sum::<f64>() / count;
        let variance = scores
            .iter()
            .map(|score| (score - mean).powi(2))
            .sum::<f64>()
            / (count - 1.0);
        // A steady drift also gives every pair one difference, but moves as far between the pairs.
        let sign = |row: usize| if row % 2 == 1 { 1.0 } else { -1.0 };
        let step =
            |pair: &[Vec<Complex64>]| (inner(&so_far, &pair[1]) - inner(&so_far, &pair[0])).re;
        let back: f64 = self.rows[1..].chunks_exact(2).map(step).sum();
        let alternates =
            back < 0.0 && tail(mean / (variance / count).sqrt(), count - 1.0) < FALSE_ALARM;
        alternates.then(|| (0..self.rows.len()).map(|row| sign(row) > 0.0).collect())
    }

    /// The same for a few measurements, whose spread says too little by itself. Where their noise is spread
    /// over many values, the difference of the two means can be held against it.
    fn plain_alternation(&self) -> Option<Vec<bool>> {
        const MAX_ROWS: usize = 11;
        // With this many values, an energy at five times its expectation is far beyond chance.
        const MIN_VALUES: f64 = 10.0;
        let count = self.rows.len();
        if count > MAX_ROWS {
            return None;
        }
        let sizes = [count.div_ceil(2) as f64, (count / 2) as f64];
        let means = [0, 1].map(|side| {
            self.combination((0..count).map(|row| f64::from(row % 2 == side) / sizes[side]))
        });
        let minus = |a: &[Complex64], b: &[Complex64]| -> Vec<Complex64> {
            a.iter().zip(b).map(|(a, b)| a - b).collect()
        };
        let fourier = Fourier::new(self.series.grid);
        let mut variances = [vec![0.0; self.series.len()], vec![0.0; self.series.len()]];
        for (index, row) in self.rows.iter().enumerate() {
            let within = minus(row, &means[index % 2]);
            for (sums, side) in variances
                .iter_mut()
                .zip([powers(&within), powers(&fourier.forward(&within))])
            {
                sums.iter_mut()
                    .zip(side)
                    .for_each(|(sum, power)| *sum += power / (count - 2) as f64);
            }
        }
        let total: f64 = variances[0].iter().sum();
        let spread_over =
            |variances: &Vec<f64>| total * total / variances.iter().map(|v| v * v).sum::<f64>();
        let values = variances
            .iter()
            .map(spread_over)
            .fold(f64::INFINITY, f64::min);
        let ratio =
            energy(&minus(&means[0], &means[1])) / (total * (1.0 / sizes[0] + 1.0 / sizes[1]));
        (values >= MIN_VALUES && ratio > 1.5 + 11.0 / values.sqrt())
            .then(|| (0..count).map(|row| row % 2 == 1).collect())
    }

    /// Each measurement's score on the first principal component, by power iteration.
    fn leading_scores(&self) -> Vec<f64> {
        // A component that can split the measurements has several times the variance of the next.
        const ITERATIONS: usize = 8;
        let largest = self
            .rows
            .iter()
            .max_by(|a, b| energy(a).total_cmp(&energy(b)));
        let mut direction = largest.cloned().unwrap_or_default();
        let mut scores = Vec::new();
        for _ in 0..ITERATIONS {
            let norm = energy(&direction).sqrt();
            scores = self
                .rows
                .iter()
                .map(|row| inner(&direction, row).re / norm)
                .collect();
            direction = self.combination(scores.iter().copied());
        }
        scores
    }
}

/// The two sides of a gap in `values` that no choice of sides would find in one Gaussian. Each side has at
/// least a quarter of them; fewer are outliers.
fn split(values: &[f64]) -> Option<Vec<bool>> {
    // An even spread, cut in the middle, has its halves 3.5 standard deviations apart.
    const MIN_SEPARATION: f64 = 5.0;
    let count = values.len();
    if count < 4 {
        return None;
    }
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let least = count.div_ceil(4).max(2);
    let gap = |at: &usize| sorted[*at] - sorted[at - 1];
    let cut = (least..=count - least).max_by(|a, b| gap(a).total_cmp(&gap(b)))?;
    let moments = |side: &[f64]| {
        let mean = side.iter().sum::<f64>() / side.len() as f64;
        (
            mean,
            side.iter().map(|value| (value - mean).powi(2)).sum::<f64>(),
        )
    };
    let (low, high) = (moments(&sorted[..cut]), moments(&sorted[cut..]));
    let dof = (count - 2) as f64;
    let separation = (high.0 - low.0) / ((low.1 + high.1) / dof).sqrt();
    let statistic = separation * ((cut * (count - cut)) as f64 / count as f64).sqrt();
    // Beyond 60 values, the separation alone is the stricter test.
    let choices = 2_f64.powi(count.min(60) as i32);
    let side = |value: f64| value >= sorted[cut];
    (separation > MIN_SEPARATION && choices * tail(statistic, dof) < 10.0 * FALSE_ALARM).then(
        || {
            values
                .iter()
                .map(|&value| side(value) != side(values[0]))
                .collect()
        },
    )
}

/// The upper tail of Student's t, and 1 where it is undefined.
fn tail(statistic: f64, dof: f64) -> f64 {
    match StudentsT::new(0.0, 1.0, dof) {
        Ok(student) if !statistic.is_nan() => student.sf(statistic),
        _ => 1.0,
    }
}

/// Whether images differ by smooth complex factors, as those of receive coils do.
///
/// A factor for each small block must explain most of what one factor for the whole image leaves, and that
/// must be a fair share of the images.
///
/// # Panics
/// If an image does not fill `shape`.
pub fn looks_like_coils(images: &[Vec<Complex64>], shape: &[usize]) -> bool {
    // Wide enough to hold many values of oversampled noise, and narrow beside a coil's sensitivity.
    const SIDE: usize = 4;
    // Noise that is correlated over two pixels gives 1.4.
    const MIN_RATIO: f64 = 2.0;
    const MIN_SHARE: f64 = 0.03;
    let len: usize = shape.iter().product();
    assert!(images.iter().all(|image| image.len() == len));
    if images.len() < 2 || shape.iter().filter(|&&side| side >= 3 * SIDE).count() < 2 {
        return false;
    }
    let block_of = |mut index: usize| {
        shape.iter().rev().fold(0, |block, &side| {
            let position = index % side;
            index /= side;
            block * side.div_ceil(SIDE) + position / SIDE
        })
    };
    let blocks: Vec<usize> = (0..len).map(block_of).collect();
    let count: usize = shape.iter().map(|side| side.div_ceil(SIDE)).product();
    // The smaller eigenvalue of two images' Gram matrix is what no factor between them explains.
    let unexplained = |&(first, second, cross): &(f64, f64, Complex64)| {
        (first + second) / 2.0 - ((first - second) / 2.0).hypot(cross.norm())
    };
    let differ = |first: &[Complex64], second: &[Complex64]| {
        let scale = (energy(first) / energy(second)).sqrt();
        let mut grams = vec![(0.0, 0.0, Complex64::ZERO); count];
        for ((a, b), &block) in first.iter().zip(second).zip(&blocks) {
            let (gram, b) = (&mut grams[block], b * scale);
            *gram = (
                gram.0 + a.norm_sqr(),
                gram.1 + b.norm_sqr(),
                gram.2 + a.conj() * b,
            );
        }
        let whole = (energy(first), energy(first), inner(first, second) * scale);
        // Fitting each block takes its share of pure noise too.
        let kept = 1.0 - (count as f64 / len as f64).sqrt();
        let local = grams.iter().map(unexplained).sum::<f64>() / kept;
        unexplained(&whole) > (MIN_RATIO * local).max(MIN_SHARE * whole.0)
    };
    // Neighbours, since two groups or an outlier leave most of those alike, and opposites, since
    // neighbouring coils of a dense array are alike too.
    [1, images.len() / 2].into_iter().any(|lag| {
        let pairs = images.iter().zip(&images[lag..]);
        2 * pairs.filter(|(a, b)| differ(a, b)).count() > images.len() - lag
    })
}
