//! The unitary Fourier transform of a grid, and filters that act on both of its sides.

use forward_models::{Centering, Dft, ForwardModel, Norm};
use num_complex::Complex64;

/// The unitary transform along every axis.
pub(crate) struct Fourier(Dft);

impl Fourier {
    /// # Panics
    /// Unless the grid has one to three axes, none empty.
    pub fn new(grid: &[usize]) -> Self {
        Self(Dft::new(grid, Norm::Ortho, Centering::None).expect("a grid of one to three axes"))
    }

    pub fn forward(&self, values: &[Complex64]) -> Vec<Complex64> {
        let (mut out, mut scratch) = self.buffers();
        self.0.apply(values, &mut out, &mut scratch);
        out
    }

    pub fn inverse(&self, values: &[Complex64]) -> Vec<Complex64> {
        let (mut out, mut scratch) = self.buffers();
        self.0.adjoint(values, &mut out, &mut scratch);
        out
    }

    fn buffers(&self) -> (Vec<Complex64>, Vec<Complex64>) {
        let zeros = |len| vec![Complex64::ZERO; len];
        (zeros(self.0.data_len()), zeros(self.0.scratch_len()))
    }

    /// Applies `window`, then `passband` to the transform, then `window` again: a Hermitian operator.
    pub fn filter(&self, values: &[Complex64], window: &[f64], passband: &[f64]) -> Vec<Complex64> {
        let spectrum = self.forward(&scaled(values, window));
        scaled(&self.inverse(&scaled(&spectrum, passband)), window)
    }
}

pub(super) fn scaled(values: &[Complex64], factors: &[f64]) -> Vec<Complex64> {
    values.iter().zip(factors).map(|(a, b)| a * b).collect()
}

pub(super) fn powers(values: &[Complex64]) -> Vec<f64> {
    values.iter().map(Complex64::norm_sqr).collect()
}

/// The running mean over `2 radius + 1` neighbours in storage order, on a circle.
pub(super) fn smoothed(values: &[f64], radius: usize) -> Vec<f64> {
    let len = values.len();
    let radius = radius.min((len - 1) / 2);
    let padded = [&values[len - radius..], values, &values[..radius]].concat();
    // Each sum is made afresh, because a running one would lose the noise beside a tall peak.
    let mean = |window: &[f64]| window.iter().sum::<f64>() / window.len() as f64;
    padded.windows(2 * radius + 1).map(mean).collect()
}

/// Wiener gains that are zero unless the power, itself a mean of `averaged` values, clearly exceeds the noise.
pub(super) fn wiener_gains(power: &[f64], noise: &[f64], averaged: f64) -> Vec<f64> {
    // One radius for narrow peaks, and one for faint, broad signals.
    const RADII: [usize; 2] = [2, 12];
    // One standard deviation of the power over the wider radius.
    const MIN_SKIRT: f64 = 0.2;
    // Noise should pass nowhere, since what passes counts as signal: Donoho and Johnstone's threshold.
    let deviations = (2.0 * (power.len() as f64).ln()).sqrt();
    // A level that is low by chance would let noise through.
    let present = noise.iter().filter(|&&noise| noise > 0.0).count().max(1);
    let floor = noise.iter().sum::<f64>() / present as f64;
    let mut gains = vec![0.0_f64; power.len()];
    for radius in RADII {
        // The quantile of a mean of squares, by Wilson and Hilferty, for real values at worst.
        let variance = 2.0 / (9.0 * (2 * radius + 1) as f64 * averaged);
        let limit = (1.0 - variance + deviations * variance.sqrt()).powi(3);
        let levels = smoothed(power, radius)
            .into_iter()
            .zip(smoothed(noise, radius));
        for (gain, (power, noise)) in gains.iter_mut().zip(levels) {
            let noise = noise.max(floor);
            if power > limit * noise {
                *gain = gain.max(1.0 - noise / power);
            }
        }
    }
    // A signal's skirts join on to what has passed, and so need far less evidence.
    let [power, noise] = [power, noise].map(|values| smoothed(values, RADII[1]));
    let mut spread = |order: &mut dyn Iterator<Item = usize>| {
        let mut is_joined = false;
        for at in order {
            let gain = 1.0 - noise[at].max(floor) / power[at];
            if is_joined && gains[at] == 0.0 && gain > MIN_SKIRT {
                gains[at] = gain;
            }
            is_joined = gains[at] > 0.0;
        }
    };
    spread(&mut (0..power.len()));
    spread(&mut (0..power.len()).rev());
    gains
}
