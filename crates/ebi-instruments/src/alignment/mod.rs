//! Brings repeated measurements into line: their signs, phases, gains and frequencies.
//!
//! Measurement j is modelled as `sign · gain · exp(i (phase + 2π frequency t))` times one signal, plus
//! noise. Each is compared with the denoised mean through [`crate::nuisance`], and a kind of offset is
//! applied only if it exceeds what noise would give.
//!
//! ```
//! use ebi_instruments::alignment::{Kind, Series, align};
//! use num_complex::Complex64;
//!
//! // The second of three decays is inverted. A fast ripple stands in for noise.
//! let decay = |j: usize, sign: f64| -> Vec<Complex64> {
//!     let ripple = |t: usize| Complex64::cis(((j + 1) * t * t) as f64) * 0.01;
//!     let signal = |t: usize| (Complex64::new(-0.05, 0.7) * t as f64).exp() * sign;
//!     (0..64).map(|t| signal(t) + ripple(t)).collect()
//! };
//! let rows = [decay(0, 1.0), decay(1, -1.0), decay(2, 1.0)];
//! let patterns = [vec![true; 64]];
//! let series = Series::new(&rows, &[64], &patterns, Kind::Decay);
//! let aligned = align(&series, 0, &|| false).expect("the signs differ");
//! assert_eq!(aligned.offsets.signs, [1.0, -1.0, 1.0]);
//! ```

mod comparison;
mod groups;
mod ramp;
mod search;
mod spectrum;

pub use groups::{Groups, looks_like_coils, two_groups};
pub use ramp::{phase_ramp, ramp_factors};
pub(crate) use spectrum::Fourier;

use crate::nuisance::{Estimate, median, pool, shrink};
use comparison::Comparison;
use num_complex::Complex64;
use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use rand_pcg::Pcg64;
use std::f64::consts::TAU;

/// With fewer samples, the offsets would use up much of the scatter that gives the noise level.
const MIN_SAMPLES: usize = 16;

/// What the samples are, which decides the offsets that they can have.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// Real values: a sign and a gain.
    Real,
    /// Complex values: a phase too.
    Complex,
    /// Complex values at even steps in time: a frequency shift too.
    Decay,
}

/// Measurements of one signal, in the order in which they were taken.
#[derive(Debug, Clone, Copy)]
pub struct Series<'a> {
    rows: &'a [Vec<Complex64>],
    grid: &'a [usize],
    patterns: &'a [Vec<bool>],
    kind: Kind,
}

impl<'a> Series<'a> {
    /// `patterns` says which samples were measured: one for all rows, or one for each. The other samples
    /// must be zero.
    ///
    /// # Panics
    /// Unless the grid has one to three axes, and there are rows and patterns that fill it.
    pub fn new(
        rows: &'a [Vec<Complex64>],
        grid: &'a [usize],
        patterns: &'a [Vec<bool>],
        kind: Kind,
    ) -> Self {
        let len: usize = grid.iter().product();
        assert!((1..=3).contains(&grid.len()) && len > 0 && !rows.is_empty());
        assert!(patterns.len() == 1 || patterns.len() == rows.len());
        assert!(rows.iter().all(|row| row.len() == len));
        assert!(patterns.iter().all(|pattern| pattern.len() == len));
        Self {
            rows,
            grid,
            patterns,
            kind,
        }
    }

    fn pattern(&self, row: usize) -> &'a [bool] {
        &self.patterns[row % self.patterns.len()]
    }

    fn measured(&self, row: usize) -> usize {
        self.pattern(row).iter().filter(|&&flag| flag).count()
    }

    fn len(&self) -> usize {
        self.rows[0].len()
    }

    fn is_comparable(&self) -> bool {
        let long_rows = (0..self.rows.len()).filter(|&row| self.measured(row) >= MIN_SAMPLES);
        long_rows.count() >= 2
    }

    /// Each row's weight: 1, or less for a row with far more energy than is usual.
    fn cautious_weights(&self) -> Vec<f64> {
        let power = |(index, row): (usize, &Vec<Complex64>)| {
            energy(row) / self.measured(index).max(1) as f64
        };
        let powers: Vec<f64> = self.rows.iter().enumerate().map(power).collect();
        let usual = median(powers.clone());
        let weight = |&power: &f64| match power > 2.0 * usual && usual > 0.0 {
            true => usual / power,
            false => 1.0,
        };
        powers.iter().map(weight).collect()
    }

    /// The weighted mean of `rows`, which have this series' patterns, and the weight behind each sample.
    fn mean_of(&self, rows: &[Vec<Complex64>], weights: &[f64]) -> (Vec<Complex64>, Vec<f64>) {
        let (mut mean, mut totals) = (vec![Complex64::ZERO; self.len()], vec![0.0; self.len()]);
        for (index, (row, weight)) in rows.iter().zip(weights).enumerate() {
            for (sample, &measured) in self.pattern(index).iter().enumerate() {
                mean[sample] += row[sample] * weight;
                totals[sample] += weight * f64::from(measured);
            }
        }
        for (mean, &total) in mean.iter_mut().zip(&totals) {
            *mean /= if total > 0.0 { total } else { 1.0 };
        }
        (mean, totals)
    }
}

/// Each measurement's offsets. A list is empty if the data do not support that kind.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Offsets {
    /// +1 or -1, and +1 for the first measurement.
    pub signs: Vec<f64>,
    /// In radians at the first sample. They average to zero.
    pub phases: Vec<f64>,
    /// They average to one.
    pub gains: Vec<f64>,
    /// In cycles for each sample. They average to zero.
    pub frequencies: Vec<f64>,
}

impl Offsets {
    fn phase(&self, row: usize) -> f64 {
        self.phases.get(row).copied().unwrap_or(0.0)
    }

    fn gain(&self, row: usize) -> f64 {
        self.gains.get(row).copied().unwrap_or(1.0)
    }

    /// In radians for each sample.
    fn rate(&self, row: usize) -> f64 {
        TAU * self.frequencies.get(row).copied().unwrap_or(0.0)
    }

    /// The rows without their offsets.
    fn removed_from(&self, rows: &[Vec<Complex64>]) -> Vec<Vec<Complex64>> {
        let corrected = |(index, row): (usize, &Vec<Complex64>)| {
            let scale = self.signs.get(index).unwrap_or(&1.0) / self.gain(index);
            let mut factor = Complex64::from_polar(scale, -self.phase(index));
            let step = Complex64::cis(-self.rate(index));
            let next = |value: &Complex64| {
                let corrected = value * factor;
                factor *= step;
                corrected
            };
            row.iter().map(next).collect()
        };
        rows.iter().enumerate().map(corrected).collect()
    }
}

/// Measurements that have been brought into line.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Aligned {
    /// The measurements without their offsets.
    pub rows: Vec<Vec<Complex64>>,
    /// What was taken out.
    pub offsets: Offsets,
    /// The standard deviation that remains in a typical measurement's phase, in radians.
    pub phase_error: f64,
}

impl Aligned {
    /// The factor by which the mean's variance along the signal exceeds that of true repeats, because the
    /// phases are uncertain. The slope is from simulations, at errors of up to a third of a radian.
    pub fn variance_factor(&self) -> f64 {
        1.0 + 3.0 * self.phase_error.powi(2)
    }
}

/// Aligns the measurements. `None` if they differ by no more than noise would explain, or if `cancelled`
/// returns true.
///
/// Fitted offsets take some noise with them, and turn a little of it into signal. The returned rows have
/// both effects undone, the first with a draw from `seed`, so they can be used as ordinary repeats.
pub fn align(series: &Series, seed: u64, cancelled: &dyn Fn() -> bool) -> Option<Aligned> {
    // Faint drifts of a few line widths take about ten steps, and everything else two or three.
    const MAX_STEPS: usize = 15;
    if !series.is_comparable() {
        return None;
    }
    let fourier = Fourier::new(series.grid);
    let (mut offsets, mut comparison) = search::start(series, &fourier)?;
    let mut errors = Errors::default();
    for _ in 0..MAX_STEPS {
        let (next, settled);
        (next, errors, settled) = step(series, &offsets, &comparison);
        offsets = next;
        if offsets == Offsets::default() || cancelled() {
            return None;
        }
        if settled {
            break;
        }
        match Comparison::new(series, &offsets, &comparison.weights, &fourier) {
            Some(next) => comparison = next,
            None => break,
        }
    }
    let mut rows = offsets.removed_from(series.rows);
    errors.allow_for(series, &comparison, seed, &mut rows);
    search::follow_first_if_scattered(&mut offsets, &mut rows);
    let phase_error = match errors.phases.is_empty() {
        true => 0.0,
        false => median(errors.phases).sqrt(),
    };
    Some(Aligned {
        rows,
        offsets,
        phase_error,
    })
}

/// One step of the iterated Kalman smoother. Also says whether the offsets have stopped moving.
fn step(series: &Series, offsets: &Offsets, comparison: &Comparison) -> (Offsets, Errors, bool) {
    // A row this much weaker than the mean would only have its noise magnified.
    const MIN_GAIN: f64 = 0.2;
    // The gain in log likelihood that noise reaches about once in twenty tries.
    const HINT: f64 = 2.0;
    let pivot = comparison.pivot;
    // At the signal's centroid, the errors of phase and frequency are independent.
    let at_pivot = comparison.phases(offsets);
    let turned = pool(&at_pivot);
    let rates = comparison.rates(offsets).and_then(|rates| match turned {
        // A shift shows first as a phase at the centroid, so once that is there a hint of it is enough.
        Some(_) => shrink(&rates)
            .filter(|found| found.0 > HINT)
            .map(|found| found.1),
        None => pool(&rates),
    });
    let phases = match (series.kind, &rates) {
        (Kind::Real, _) => None,
        (_, None) => turned,
        (_, Some(_)) => shrink(&at_pivot).map(|(_, phases)| phases),
    };
    let raw_gains = comparison.gains(offsets);
    let mut gains = pool(&raw_gains).unwrap_or_default();
    let is_kept = |(gain, raw): (&Estimate, &Estimate)| {
        raw.variance.is_finite() && 1.0 + gain.value > MIN_GAIN
    };
    let kept: Vec<bool> = gains.iter().zip(&raw_gains).map(is_kept).collect();
    let of_kept = || gains.iter().zip(&kept).filter(|(_, kept)| **kept);
    let level = of_kept().map(|(gain, _)| 1.0 + gain.value).sum::<f64>() / of_kept().count() as f64;
    for (gain, &kept) in gains.iter_mut().zip(&kept) {
        *gain = match kept {
            true => Estimate::new((1.0 + gain.value) / level, gain.variance),
            false => Estimate::new(1.0, 0.0),
        };
    }
    let (rates, phases) = (rates.unwrap_or_default(), phases.unwrap_or_default());

    let rate = |row: usize| rates.get(row).map_or(0.0, |rate| rate.value);
    let at_start = |(row, phase): (usize, &Estimate)| phase.value - rate(row) * pivot;
    let next = Offsets {
        signs: offsets.signs.clone(),
        phases: phases.iter().enumerate().map(at_start).collect(),
        gains: gains.iter().map(|gain| gain.value).collect(),
        frequencies: rates.iter().map(|rate| rate.value / TAU).collect(),
    };
    // A fifth of a standard deviation adds 4% to an error that is itself of second order.
    let stays = |new: &[Estimate], old: &dyn Fn(usize) -> f64| {
        let mut pairs = new.iter().enumerate();
        pairs.all(|(row, new)| (new.value - old(row)).powi(2) <= 0.04 * new.variance)
    };
    let settled = stays(&rates, &|row| offsets.rate(row))
        && stays(&phases, &|row| {
            offsets.phase(row) + offsets.rate(row) * pivot
        })
        && stays(&gains, &|row| offsets.gain(row));
    let variances = |estimates: &[Estimate]| estimates.iter().map(|each| each.variance).collect();
    let relative = |gain: &Estimate| gain.variance / gain.value.powi(2);
    let errors = Errors {
        phases: variances(&phases),
        rates: variances(&rates),
        gains: gains.iter().map(relative).collect(),
    };
    (next, errors, settled)
}

/// The posterior variances of the offsets that were applied.
#[derive(Default)]
struct Errors {
    phases: Vec<f64>,
    rates: Vec<f64>,
    gains: Vec<f64>,
}

impl Errors {
    /// Adds a centred draw of the offsets' errors, which restores the scatter and leaves the mean alone.
    /// Then takes out the bias: by Stein's lemma, a fitted phase of variance v adds v/2 of the signal.
    fn allow_for(
        &self,
        series: &Series,
        comparison: &Comparison,
        seed: u64,
        rows: &mut [Vec<Complex64>],
    ) {
        // Keeps these draws apart from those of the chains, which use the same seed.
        const STREAM: u64 = 0x616c_6967_6e65_6421;
        let mut random = Pcg64::seed_from_u64(seed ^ STREAM);
        let count = rows.len();
        let usual = |variances: &[f64]| match variances.is_empty() {
            true => 0.0,
            false => median(variances.to_vec()),
        };
        let [phases, rates, gains] = [&self.phases, &self.rates, &self.gains].map(|variances| {
            let normals = Distribution::<f64>::sample_iter(StandardNormal, &mut random);
            let mut draws: Vec<f64> = normals.take(count).collect();
            let average = draws.iter().sum::<f64>() / count as f64;
            let sd = usual(variances).sqrt();
            draws
                .iter_mut()
                .for_each(|draw| *draw = (*draw - average) * sd);
            draws
        });
        let free_share = 1.0 - 1.0 / count as f64;
        let (phase_variance, rate_variance) = (usual(&self.phases), usual(&self.rates));
        for (index, row) in rows.iter_mut().enumerate() {
            let samples = row.iter_mut().zip(&comparison.reference).enumerate();
            for (time, (value, signal)) in samples.filter(|(time, _)| series.pattern(index)[*time])
            {
                let lag = time as f64 - comparison.pivot;
                let bias = free_share * (phase_variance + rate_variance * lag * lag) / 2.0;
                let turn = phases[index] + rates[index] * lag;
                // The expansion fails where the phase is lost, but so does the signal there.
                *value += signal * Complex64::new(gains[index] - bias.min(0.5), turn);
            }
        }
    }
}

fn energy(values: &[Complex64]) -> f64 {
    values.iter().map(Complex64::norm_sqr).sum()
}

/// `Σ conj(first) second`.
fn inner(first: &[Complex64], second: &[Complex64]) -> Complex64 {
    first.iter().zip(second).map(|(a, b)| a.conj() * b).sum()
}
