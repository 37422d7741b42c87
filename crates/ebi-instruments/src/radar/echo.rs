//! The exact echo of one point, summed directly.

use super::collection::{Collection, Station, nearer};
use mcmc::vector_math::vectorised;
use num_complex::Complex64;
use std::f64::consts::{PI, TAU};

/// `exp(2πi turns)` within 1e-9, without branches, so that loops over it are vectorised.
#[inline(always)]
pub(super) fn cis_turns(turns: f64) -> Complex64 {
    // Adding and subtracting this rounds to a whole number.
    const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;
    // Taylor's series for a quarter of the angle, which is then doubled twice.
    let x = (turns - ((turns + ROUNDER) - ROUNDER)) * (PI / 2.0);
    let (mut sin, mut cos) = (1.0, 1.0);
    for k in [10.0, 8.0, 6.0, 4.0, 2.0] {
        sin = 1.0 - sin * (x * x) * (1.0 / (k * (k + 1.0)));
        cos = 1.0 - cos * (x * x) * (1.0 / (k * (k - 1.0)));
    }
    let square = |re: f64, im: f64| Complex64::new(re * re - im * im, 2.0 * re * im);
    let half = square(cos, sin * x);
    square(half.re, half.im)
}

/// Samples that are worked on together: enough to hide the latency of a rotation.
const LANES: usize = 16;

#[inline(always)]
fn fill(waves: &mut [Complex64], wavenumbers: &[f64], turns: f64, factor: Complex64) {
    for (wave, k) in waves.iter_mut().zip(wavenumbers) {
        *wave = factor * cis_turns(k * turns);
    }
}

impl Collection {
    /// Shows `visit` the values of `factor · exp(2πi k turns)` over a pulse, a few samples at a time.
    #[inline(always)]
    fn for_each_wave(
        &self,
        pulse: &Station,
        turns: f64,
        factor: Complex64,
        mut visit: impl FnMut(usize, &[Complex64]),
    ) {
        let wavenumbers = &self.wavenumbers[pulse.samples.clone()];
        let (whole, mut waves) = (wavenumbers.len() / LANES * LANES, [Complex64::ZERO; LANES]);
        fill(&mut waves, wavenumbers, turns, factor);
        // With even steps, a rotation takes each group of samples to the next.
        let rotation = pulse
            .step
            .map(|step| Complex64::cis(TAU * LANES as f64 * step * turns));
        for first in (0..whole).step_by(LANES) {
            visit(first, &waves);
            match rotation {
                Some(rotation) => waves.iter_mut().for_each(|wave| *wave *= rotation),
                None => fill(&mut waves, &wavenumbers[first + LANES..], turns, factor),
            }
        }
        visit(whole, &waves[..wavenumbers.len() - whole]);
    }

    /// Adds `sign` times the echo of a point, which has one amplitude for each aperture.
    pub(super) fn add_echo(
        &self,
        point: [f64; 2],
        amplitudes: &[Complex64],
        sign: f64,
        samples: &mut [Complex64],
    ) {
        vectorised(
            #[inline(always)]
            || {
                for pulse in &self.pulses {
                    let (turns, samples) = (
                        nearer(pulse.antenna, point) / TAU,
                        &mut samples[pulse.samples.clone()],
                    );
                    self.for_each_wave(
                        pulse,
                        turns,
                        sign * amplitudes[pulse.aperture],
                        #[inline(always)]
                        |first, waves| {
                            for (sample, wave) in
                                samples[first..][..waves.len()].iter_mut().zip(waves)
                            {
                                *sample += wave;
                            }
                        },
                    );
                }
            },
        );
    }

    /// Adds to `sums` a pulse's weighted samples, times the conjugate of a point's echo, and returns
    /// their total.
    pub(super) fn demodulate(
        &self,
        pulse: &Station,
        point: [f64; 2],
        (samples, weights): (&[Complex64], &[f64]),
        sums: &mut [Complex64],
    ) -> Complex64 {
        let (samples, weights) = (
            &samples[pulse.samples.clone()],
            &weights[pulse.samples.clone()],
        );
        vectorised(
            #[inline(always)]
            || {
                let mut totals = [Complex64::ZERO; LANES];
                self.for_each_wave(
                    pulse,
                    -nearer(pulse.antenna, point) / TAU,
                    Complex64::ONE,
                    #[inline(always)]
                    |first, waves| {
                        let (own, mut terms) =
                            (first..first + waves.len(), [Complex64::ZERO; LANES]);
                        let weighted = samples[own.clone()].iter().zip(&weights[own.clone()]);
                        for ((term, wave), (sample, weight)) in
                            terms.iter_mut().zip(waves).zip(weighted)
                        {
                            *term = sample * weight * wave;
                        }
                        for ((sum, total), term) in sums[own].iter_mut().zip(&mut totals).zip(terms)
                        {
                            *sum += term;
                            *total += term;
                        }
                    },
                );
                totals.iter().sum()
            },
        )
    }
}
