//! The phases that make a spectrum's real part absorptive.

use crate::alignment::Fourier;
use crate::nuisance::{median, wrap};
use num_complex::Complex64;
use std::f64::consts::PI;

/// The phase of a decay's peaks in radians, from the frequencies that are `wanted`.
///
/// Frequencies are in cycles for each sample. Whatever is much wider than `broad` counts as baseline. A
/// line's dispersion is odd about its centre, so a sum weighted by the power keeps only the absorption.
///
/// # Panics
/// If the decay is empty.
pub fn zero_order_phase(decay: &[Complex64], broad: f64, wanted: &dyn Fn(f64) -> bool) -> f64 {
    // Smooths the noise, with lines a tenth as wide as the baseline.
    const SMOOTHING: f64 = 0.1;
    let len = decay.len();
    let windowed = |(time, value): (usize, &Complex64)| {
        let age = PI * broad * time as f64;
        value * (-SMOOTHING * age).exp() * -(-age * age).exp_m1()
    };
    let mut padded: Vec<Complex64> = decay.iter().enumerate().map(windowed).collect();
    padded.resize(2 * len, Complex64::ZERO);
    let spectrum = Fourier::new(&[2 * len]).forward(&padded);
    let scale = spectrum
        .iter()
        .map(|value| value.norm())
        .fold(f64::MIN_POSITIVE, f64::max);
    let frequency = |bin: usize| (bin as f64 / (2 * len) as f64 + 0.5) % 1.0 - 0.5;
    let band = spectrum
        .iter()
        .enumerate()
        .filter(|(bin, _)| wanted(frequency(*bin)));
    let terms = band.map(|(_, value)| value / scale * (value / scale).norm_sqr());
    terms.sum::<Complex64>().arg()
}

/// The phase at each sample of a decay of unsuppressed water, whose removal corrects eddy currents (Klose's
/// method). Once the water has sunk towards its noise, the phase goes on at its mean frequency.
///
/// `None` if the water never stands clear of its noise.
pub fn eddy_current_phases(water: &[Complex64]) -> Option<Vec<f64>> {
    // At this power over the noise's, the phase is known to 0.07 radians.
    const MIN_POWER: f64 = 100.0;
    const MIN_SAMPLES: usize = 16;
    let measured = water.iter().rposition(|value| *value != Complex64::ZERO)? + 1;
    // Differences, since water near the centre of the band may outlast the record.
    let late = water[3 * measured / 4..measured].windows(2);
    let noise = median(
        late.map(|pair| (pair[1] - pair[0]).norm_sqr() / 2.0)
            .collect(),
    ) / 2_f64.ln();
    let is_clear = |value: &Complex64| value.norm_sqr() > MIN_POWER * noise;
    // A filter's delay may hold back the first samples.
    let first = water.iter().position(is_clear)?;
    let clear = water[first..]
        .iter()
        .take_while(|value| is_clear(value))
        .count();
    if clear < MIN_SAMPLES {
        return None;
    }
    let strong = &water[first..first + clear];
    let steps = strong[clear / 2..]
        .windows(2)
        .map(|pair| wrap(pair[1].arg() - pair[0].arg()));
    let rate = steps.sum::<f64>() / (clear - clear / 2 - 1) as f64;
    let phase = |time: usize| {
        let nearest = time.clamp(first, first + clear - 1);
        water[nearest].arg() + rate * (time as f64 - nearest as f64)
    };
    Some((0..water.len()).map(phase).collect())
}
