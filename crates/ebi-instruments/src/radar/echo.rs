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

impl Collection {
    /// Adds `sign` times the echo of a point, which has one amplitude for each aperture.
    pub(super) fn add_echo(
        &self,
        point: [f64; 2],
        amplitudes: &[Complex64],
        sign: f64,
        samples: &mut [Complex64],
    ) {
        for pulse in &self.pulses {
            let amplitude = sign * amplitudes[pulse.aperture];
            let turns = nearer(pulse.antenna, point) / TAU;
            let wavenumbers = &self.wavenumbers[pulse.samples.clone()];
            let samples = &mut samples[pulse.samples.clone()];
            vectorised(
                #[inline(always)]
                || {
                    for (sample, k) in samples.iter_mut().zip(wavenumbers) {
                        *sample += amplitude * cis_turns(k * turns);
                    }
                },
            );
        }
    }

    /// Overwrites `out` with a pulse's weighted samples, times the conjugate of a point's echo.
    pub(super) fn demodulate(
        &self,
        pulse: &Station,
        point: [f64; 2],
        (samples, weights): (&[Complex64], &[f64]),
        out: &mut [Complex64],
    ) {
        let (turns, own) = (-nearer(pulse.antenna, point) / TAU, pulse.samples.clone());
        let weighted = samples[own.clone()].iter().zip(&weights[own.clone()]);
        let terms = weighted.zip(&self.wavenumbers[own]);
        vectorised(
            #[inline(always)]
            || {
                for (out, ((sample, weight), k)) in out.iter_mut().zip(terms) {
                    *out = sample * weight * cis_turns(k * turns);
                }
            },
        );
    }
}
