//! Where the refinement starts: a search over all phases and frequencies, if each measurement can bear it.

use super::comparison::Comparison;
use super::spectrum::{Fourier, powers, scaled, smoothed, wiener_gains};
use super::{Kind, Offsets, Series, energy, inner};
use crate::nuisance::{Estimate, median, unwrap, wrap};
use num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::sync::Arc;

/// The ratio of signal to noise that one measurement needs. Noise that has been aligned with itself reaches
/// 4 by its phases, and about 10 when frequencies are searched too.
const STRENGTH_FOR_PHASES: f64 = 10.0;
const STRENGTH_FOR_FREQUENCIES: f64 = 25.0;
const STRENGTH_BEYOND_DOUBT: f64 = 1000.0;
/// The widest shift between two measurements, in cycles for each sample.
const MAX_SHIFT: f64 = 0.125;

/// The first offsets, and the comparison that they give. `None` if no signal is found.
pub(super) fn start(series: &Series, fourier: &Fourier) -> Option<(Offsets, Comparison)> {
    let weights = series.cautious_weights();
    let compared = |offsets: Offsets| {
        Comparison::new(series, &offsets, &weights, fourier).map(|found| (offsets, found))
    };
    let search = Search::new(series, &weights, fourier);
    let strength = |found: &Option<(Offsets, Comparison)>| {
        found.as_ref().map_or(0.0, |found| found.1.strength)
    };
    let phased = compared(search.run(false));
    if series.kind == Kind::Decay {
        // Frequencies that were fitted to faint measurements seem to confirm themselves. So the refinement
        // starts from none, where its test is exact, unless they gain much or are beyond doubt.
        let needed =
            (1.3 * strength(&phased) + 6.0).clamp(STRENGTH_FOR_FREQUENCIES, STRENGTH_BEYOND_DOUBT);
        let shifted = compared(search.run(true));
        if strength(&shifted) >= needed {
            return shifted;
        }
    }
    if strength(&phased) >= STRENGTH_FOR_PHASES {
        return phased;
    }
    // Phase cycling needs no search, so it is found however faint each measurement is.
    let signs = (0..series.rows.len()).map(|row| 1.0 - 2.0 * (row % 2) as f64);
    let cycled = compared(Offsets {
        signs: signs.collect(),
        ..Offsets::default()
    });
    let plain = compared(Offsets::default());
    // Two alternating conditions give both means a signal.
    match strength(&cycled) > 10.0 * strength(&plain) {
        true => cycled,
        false => plain,
    }
}

struct Search<'a> {
    series: &'a Series<'a>,
    weights: &'a [f64],
    fourier: &'a Fourier,
    /// Where the measurements have power, which no offset of phase can cancel.
    window: Vec<f64>,
    passband: Vec<f64>,
}

impl<'a> Search<'a> {
    fn new(series: &'a Series<'a>, weights: &'a [f64], fourier: &'a Fourier) -> Self {
        // Lets through a signal that fills one side evenly, and so looks like its noise floor.
        const LEAK: f64 = 0.02;
        let gains = |side: &dyn Fn(&[Complex64]) -> Vec<Complex64>| -> Vec<f64> {
            let mut power = vec![0.0; series.len()];
            for (row, weight) in series.rows.iter().zip(weights) {
                let terms = power.iter_mut().zip(powers(&side(row)));
                terms.for_each(|(sum, term)| *sum += weight * term);
            }
            let mut levels = smoothed(&power, 2);
            levels.retain(|&level| level > 0.0);
            let floor = if levels.is_empty() {
                0.0
            } else {
                median(levels)
            };
            let gains = wiener_gains(&power, &vec![floor; power.len()], weights.iter().sum());
            gains.iter().map(|gain| gain + LEAK).collect()
        };
        let window: Vec<f64> = gains(&|row| row.to_vec())
            .iter()
            .map(|gain| gain.sqrt())
            .collect();
        let passband = gains(&|row| fourier.forward(&scaled(row, &window)));
        Self {
            series,
            weights,
            fourier,
            window,
            passband,
        }
    }

    /// Matches every measurement to a typical one, and then twice to the mean.
    fn run(&self, shifts: bool) -> Offsets {
        let Self { series, .. } = self;
        let mut order: Vec<(f64, usize)> =
            series.rows.iter().map(|row| energy(row)).zip(0..).collect();
        order.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut target = series.rows[order[order.len() / 2].1].clone();
        let mut periodogram = shifts.then(|| Periodogram::new(series.len()));
        let (mut offsets, mut reference, mut matches) = (Offsets::default(), vec![], vec![]);
        for round in 0..3 {
            if round > 0 {
                target = series
                    .mean_of(&offsets.removed_from(series.rows), self.weights)
                    .0;
            }
            reference = self.fourier.filter(&target, &self.window, &self.passband);
            let best = |row: &Vec<Complex64>| match &mut periodogram {
                Some(periodogram) => periodogram.peak(&reference, row),
                None if series.kind == Kind::Real => (0.0, inner(&reference, row).re.into()),
                None => (0.0, inner(&reference, row)),
            };
            matches = series.rows.iter().map(best).collect();
            offsets.frequencies = matches.iter().map(|found| found.0).collect();
            offsets.phases = matches.iter().map(|found| found.1.arg()).collect();
        }
        self.tidy(&matches, onset(&reference))
    }

    /// Splits the phases into signs and angles with definite turns, where the signal begins.
    fn tidy(&self, matches: &[(f64, Complex64)], onset: f64) -> Offsets {
        // A measurement this much weaker than usual has matched its noise.
        const MIN_STRENGTH: f64 = 0.25;
        let strength = |row: usize| matches[row].1.norm() / self.series.measured(row).max(1) as f64;
        let usual = median((0..matches.len()).map(strength).collect());
        let is_sound = |row: usize| strength(row) >= MIN_STRENGTH * usual;
        let usual_shift = median(matches.iter().map(|found| found.0).collect());
        let shift = |row: usize| {
            if is_sound(row) {
                matches[row].0
            } else {
                usual_shift
            }
        };
        let angle = |row: usize| {
            let variance = if is_sound(row) { 0.0 } else { f64::INFINITY };
            Estimate::new(matches[row].1.arg() + TAU * shift(row) * onset, variance)
        };
        let mut angles: Vec<Estimate> = (0..matches.len()).map(angle).collect();
        let signs = fold_signs(&mut angles, self.series.kind == Kind::Real);
        if self.series.kind == Kind::Real {
            return Offsets {
                signs,
                ..Offsets::default()
            };
        }
        let angles = unwrap(&angles);
        let sound = angles.iter().filter(|angle| angle.variance.is_finite());
        let usual_angle = median(sound.map(|angle| angle.value).collect());
        let phase = |row: usize| match is_sound(row) {
            true => angles[row].value - TAU * shift(row) * onset,
            false => usual_angle - TAU * shift(row) * onset,
        };
        Offsets {
            signs,
            phases: (0..matches.len()).map(phase).collect(),
            gains: Vec::new(),
            frequencies: (0..matches.len()).map(shift).collect(),
        }
    }
}

/// The sample at which a signal begins: 0 for a decay, and shortly before the top of an echo.
fn onset(signal: &[Complex64]) -> f64 {
    let moment = |power: i32| {
        let terms = signal.iter().enumerate();
        let sum: f64 = terms
            .map(|(time, value)| (time as f64).powi(power) * value.norm_sqr())
            .sum();
        sum / energy(signal)
    };
    // An exponential's centroid lies one standard deviation after its start.
    (moment(1) - 1.5 * (moment(2) - moment(1).powi(2)).max(0.0).sqrt()).max(0.0)
}

/// Turns inverted measurements by π and returns the signs, or none if one spread of angles fits as well.
fn fold_signs(angles: &mut [Estimate], is_real: bool) -> Vec<f64> {
    // The gain in log likelihood that alternating signs need. Others need more, and pay for their pattern.
    const MARGIN: f64 = 1.0;
    // Folding any wide spread narrows it. Irregular signs must leave two clusters of about half a radian.
    const MAX_VARIANCE: f64 = 0.3;
    let sound: Vec<usize> = (0..angles.len())
        .filter(|&row| angles[row].variance.is_finite())
        .collect();
    let Some(&first) = sound.first() else {
        return Vec::new();
    };
    let resultant = |multiple: f64| -> Complex64 {
        sound
            .iter()
            .map(|&row| Complex64::cis(multiple * angles[row].value))
            .sum()
    };
    let (centre, axis) = (resultant(1.0).arg(), resultant(2.0).arg() / 2.0);
    // Each measurement is held against the axis, or against the last one if the phase drifts as well.
    let against = |follows: bool| {
        let (mut signs, mut near, mut squares) = (vec![1.0; angles.len()], axis, 0.0);
        for &row in &sound {
            let inverted = wrap(angles[row].value - near).abs() > FRAC_PI_2;
            let step = wrap(angles[row].value + PI * f64::from(inverted) - near);
            signs[row] = 1.0 - 2.0 * f64::from(inverted);
            squares += if follows && row == first {
                0.0
            } else {
                step * step
            };
            near += if follows { step } else { 0.0 };
        }
        (signs, squares)
    };
    let (fixed, following) = (against(false), against(true));
    let (mut signs, folded) = if following.1 < fixed.1 / 2.0 {
        following
    } else {
        fixed
    };
    let around_centre: f64 = sound
        .iter()
        .map(|&row| wrap(angles[row].value - centre).powi(2))
        .sum();
    let step = |pair: &[usize]| wrap(angles[pair[1]].value - angles[pair[0]].value).powi(2);
    let unfolded = around_centre.min(sound.windows(2).map(step).sum());

    let leading = signs[first];
    sound.iter().for_each(|&row| signs[row] *= leading);
    let count = sound.len() as f64;
    let inverted = sound.iter().filter(|&&row| signs[row] < 0.0).count() as f64;
    let alternate = sound
        .iter()
        .all(|&row| (signs[row] < 0.0) == ((row - first) % 2 == 1));
    let entropy = |part: f64| -part * (part / count).ln();
    let cost = entropy(inverted) + entropy(count - inverted);
    let gain = (count - 1.0) / 2.0 * (unfolded / folded).ln();
    let is_plain = match alternate {
        true => gain > MARGIN,
        false => gain > cost + 4.0 * MARGIN && folded < MAX_VARIANCE * count,
    };
    if inverted == 0.0 || !(is_real || is_plain) {
        return Vec::new();
    }
    for &row in sound.iter().filter(|&&row| signs[row] < 0.0) {
        angles[row].value += PI;
    }
    signs
}

/// Phases that go all round the circle average to zero in as many ways as there are measurements, each a
/// turn of one of them apart. This takes the way that is nearest to the first measurement.
pub(super) fn follow_first_if_scattered(offsets: &mut Offsets, rows: &mut [Vec<Complex64>]) {
    // The mean resultant length of a Gaussian spread of 1.8 radians.
    const SCATTERED: f64 = 0.2;
    let phases = &mut offsets.phases;
    let count = phases.len() as f64;
    let resultant: Complex64 = phases.iter().map(|&phase| Complex64::cis(phase)).sum();
    let steps: f64 = phases
        .windows(2)
        .map(|pair| (pair[1] - pair[0]).abs())
        .sum();
    let is_slow = steps < PI / 4.0 * (count - 1.0);
    if phases.is_empty() || is_slow || resultant.norm() > SCATTERED * count {
        return;
    }
    let turns = (phases[0] * count / TAU).round();
    let turn = turns * TAU / count;
    phases.iter_mut().for_each(|phase| *phase -= turn);
    for _ in 0..turns.abs() as usize {
        let furthest = |a: &&mut f64, b: &&mut f64| (**a * turn).total_cmp(&(**b * turn));
        if let Some(phase) = phases.iter_mut().min_by(furthest) {
            *phase += TAU.copysign(turn);
        }
    }
    let factor = Complex64::cis(turn);
    rows.iter_mut().flatten().for_each(|value| *value *= factor);
}

/// The correlation with a reference at every frequency shift.
struct Periodogram {
    fft: Arc<dyn Fft<f64>>,
    values: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl Periodogram {
    fn new(len: usize) -> Self {
        // Four bins to a peak's width, so that a parabola through three of them finds its top.
        let fft = FftPlanner::new().plan_fft_forward((4 * len).next_power_of_two());
        Self {
            values: vec![Complex64::ZERO; fft.len()],
            scratch: vec![Complex64::ZERO; fft.get_inplace_scratch_len()],
            fft,
        }
    }

    /// The best shift in cycles for each sample, and the correlation there.
    fn peak(&mut self, reference: &[Complex64], row: &[Complex64]) -> (f64, Complex64) {
        let products = || reference.iter().zip(row).map(|(a, b)| a.conj() * b);
        self.values.fill(Complex64::ZERO);
        self.values
            .iter_mut()
            .zip(products())
            .for_each(|(slot, product)| *slot = product);
        self.fft
            .process_with_scratch(&mut self.values, &mut self.scratch);
        let bins = self.values.len() as i64;
        let power = |bin: i64| self.values[bin.rem_euclid(bins) as usize].norm_sqr();
        let reach = (MAX_SHIFT * bins as f64) as i64;
        let top = (-reach..=reach).fold(
            0,
            |top, bin| if power(bin) > power(top) { bin } else { top },
        );
        let [left, middle, right] = [top - 1, top, top + 1].map(power);
        let between = match 2.0 * middle - left - right {
            curvature if curvature > 0.0 => (0.5 * (right - left) / curvature).clamp(-0.5, 0.5),
            _ => 0.0,
        };
        let shift = (top as f64 + between) / bins as f64;
        let step = Complex64::cis(-TAU * shift);
        let horner = |sum: Complex64, product| sum * step + product;
        (shift, products().rev().fold(Complex64::ZERO, horner))
    }
}
