//! The mean of repeated acquisitions, each with its own sampling pattern.

use super::{Encoding, Error, Noise, Scan, refuse};
use num_complex::Complex64;

/// With this many samples of noise for each coil, whitening by their covariance costs under 3% of
/// the signal-to-noise ratio (Reed, Mallett and Brennan, 1974).
const MIN_CONTRASTS_PER_COIL: usize = 20;
/// More than these would improve the covariance by under 1%.
const MAX_CONTRASTS: usize = 1 << 15;

/// One of several acquisitions of the same image.
#[derive(Debug, Clone, Copy)]
pub struct Measurement<'a> {
    /// Coils × samples.
    pub data: &'a [Complex64],
    /// Which samples were taken.
    pub sampled: &'a [bool],
}

/// Repeated acquisitions, averaged.
#[non_exhaustive]
pub struct Average {
    /// The mean at each sample.
    pub scan: Scan,
    /// The phase that was taken out of each measurement, in radians. They average to zero.
    pub phases: Vec<f64>,
    /// Coils × samples of pure noise: the differences between the measurements.
    contrasts: Vec<Complex64>,
}

impl Average {
    /// Averages the measurements. With `align`, each is first turned to the phase of those before
    /// it, judged by the samples that they share.
    pub fn new(
        encoding: Encoding,
        measurements: &[Measurement],
        align: bool,
    ) -> Result<Self, Error> {
        let len = encoding.frequencies.len();
        let size = measurements.first().map_or(0, |first| first.data.len());
        let fits = |one: &Measurement| (one.data.len(), one.sampled.len()) == (size, len);
        if size == 0 || !size.is_multiple_of(len) || !measurements.iter().all(fits) {
            return refuse(
                "data",
                format!("each measurement needs the same coils × {len} samples"),
            );
        }
        let (mut mean, mut counts) = (vec![Complex64::ZERO; size], vec![0.0; len]);
        let (mut contrasts, mut phases) = (vec![Vec::new(); size / len], Vec::new());
        for measurement in measurements {
            let phase = if align {
                phase_against(measurement, &mean)
            } else {
                0.0
            };
            let turn = Complex64::cis(-phase);
            let coils = mean
                .chunks_exact_mut(len)
                .zip(measurement.data.chunks_exact(len));
            for ((mean, data), contrasts) in coils.zip(&mut contrasts) {
                for sample in (0..len).filter(|&sample| measurement.sampled[sample]) {
                    let (step, before): (_, f64) =
                        (turn * data[sample] - mean[sample], counts[sample]);
                    mean[sample] += step / (before + 1.0);
                    if before > 0.0 && contrasts.len() < MAX_CONTRASTS {
                        // Helmert's contrasts are independent, with the variance of one measurement.
                        contrasts.push(step * (before / (before + 1.0)).sqrt());
                    }
                }
            }
            for (count, &is_sampled) in counts.iter_mut().zip(measurement.sampled) {
                *count += f64::from(is_sampled);
            }
            phases.push(phase);
        }
        let common = phases.iter().sum::<f64>() / phases.len() as f64;
        phases.iter_mut().for_each(|phase| *phase -= common);
        let turn = Complex64::cis(common);
        mean.iter_mut().for_each(|value| *value *= turn);
        Ok(Self {
            scan: Scan::new(encoding, mean, counts)?,
            phases,
            contrasts: contrasts.concat(),
        })
    }

    /// The differences between the measurements as a noise scan, if there are enough of them. Lines
    /// that were copied from one measurement to another would pass for noiseless, and rule it out.
    pub fn noise(&self) -> Option<Noise<'_>> {
        let coils = self.scan.coils();
        let size = |values: &[Complex64]| {
            values
                .iter()
                .map(|value| value.l1_norm())
                .fold(0.0, f64::max)
        };
        let rounding = 1e-12 * size(&self.scan.data);
        let copies = self
            .contrasts
            .iter()
            .filter(|value| value.l1_norm() <= rounding)
            .count();
        let is_enough = self.contrasts.len() >= MIN_CONTRASTS_PER_COIL * coils * coils;
        (is_enough && copies * coils < self.contrasts.len()).then_some(Noise::Scan(&self.contrasts))
    }
}

/// The phase of a measurement against a mean, or 0 if what they share is mostly noise.
fn phase_against(measurement: &Measurement, mean: &[Complex64]) -> f64 {
    /// Five standard errors, which leaves the phase known to 0.15 radians or better.
    const SIGNIFICANT: f64 = 5.0;
    let pairs = measurement
        .data
        .iter()
        .zip(mean)
        .zip(measurement.sampled.iter().cycle());
    let shared = || {
        pairs
            .clone()
            .filter(|&((_, mean), &is_sampled)| is_sampled && *mean != Complex64::ZERO)
    };
    let product: Complex64 = shared().map(|((value, mean), _)| value * mean.conj()).sum();
    let turn = Complex64::cis(-product.arg());
    let spread = shared().map(|((value, mean), _)| (turn * value * mean.conj()).im);
    match product.norm() > SIGNIFICANT * spread.fold(0.0, f64::hypot) {
        true => product.arg(),
        false => 0.0,
    }
}
