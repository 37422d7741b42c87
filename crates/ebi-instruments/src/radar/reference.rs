//! Whether the phases are referred to a point that stays put on the ground.

use super::collection::Collection;
use super::weights::Weights;
use num_complex::Complex64;
use rustfft::FftPlanner;

/// Echoes stand out of the range profiles once these have this much more relative variance than noise.
const CONTRAST: f64 = 0.25;
/// The scene's own profile keeps at least half of that from pulse to pulse; this leaves a margin.
const PERSISTENCE: f64 = 0.15;

/// Whether strong echoes jump in range between pulses, further than any fixed scatterer's can.
pub(super) fn is_unreferred(collection: &Collection, weights: &Weights) -> bool {
    let (mut variance, mut covariance, mut count) = (0.0, 0.0, 0.0);
    let mut planner = FftPlanner::new();
    for aperture in 0..collection.apertures.len() {
        let pulses = collection.of(aperture);
        let wavenumbers = &collection.wavenumbers[pulses[0].samples.clone()];
        let (len, fft) = (
            wavenumbers.len(),
            planner.plan_fft_forward(wavenumbers.len()),
        );
        let mut profiles: Vec<Vec<f64>> = Vec::new();
        for pulse in pulses {
            let whitened =
                |sample: usize| collection.returns[sample] * weights.values[sample].sqrt();
            let mut profile: Vec<Complex64> = pulse.samples.clone().map(whitened).collect();
            fft.process(&mut profile);
            let mean = profile.iter().map(Complex64::norm_sqr).sum::<f64>() / len as f64;
            if mean > 0.0 {
                profiles.push(
                    profile
                        .iter()
                        .map(|value| value.norm_sqr() / mean - 1.0)
                        .collect(),
                );
            }
        }
        // Unless it aliases, a scatterer moves a quarter of a wavelength at most for each pulse. Over this
        // many pulses that is under half a cell.
        let relative_band = 1.0 - wavenumbers[0] / wavenumbers[len - 1];
        let lag = ((0.5 / relative_band) as usize).clamp(1, pulses.len().div_ceil(4));
        for (earlier, later) in profiles.iter().zip(profiles.iter().skip(lag)) {
            variance += earlier.iter().map(|own| own * own - 1.0).sum::<f64>();
            covariance += earlier.iter().zip(later).map(|(a, b)| a * b).sum::<f64>();
            count += len as f64;
        }
    }
    // For noise, each term of the variance has a standard deviation of √8.
    variance > CONTRAST * count + 6.0 * (8.0 * count).sqrt() && covariance < PERSISTENCE * variance
}
