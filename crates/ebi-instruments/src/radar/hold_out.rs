//! Predicts the pulses that were left out of the fit.

use super::pursuit::Pursuit;
use super::{Error, HeldOut, Scene, proceed};
use forward_models::ForwardModel;

use num_complex::Complex64;

/// Draws behind a pulse's predictive variance. Each averages over all of its frequencies.
const DRAWS: usize = 8;

/// The echoes of a planar image.
pub(super) fn echoes(model: &dyn ForwardModel, planar: &[f64]) -> Vec<Complex64> {
    let (real, imaginary) = planar.split_at(planar.len() / 2);
    let image: Vec<_> = real
        .iter()
        .zip(imaginary)
        .map(|(&re, &im)| Complex64::new(re, im))
        .collect();
    let mut data = vec![Complex64::ZERO; model.data_len()];
    model.apply(
        &image,
        &mut data,
        &mut vec![Complex64::ZERO; model.scratch_len()],
    );
    data
}

/// `errors` are what the scene leaves of the focused samples, and `noise` is its variance where they were
/// fitted. Also returns the number of solves that fell short.
pub(super) fn score(
    scene: &Scene,
    pursuit: &Pursuit,
    (errors, noise): (&[Complex64], f64),
) -> Result<(HeldOut, usize), Error> {
    let (search, collection) = (pursuit.search, pursuit.search.collection);
    let model = scene
        .clutter
        .precision(scene.frame.is_none())
        .normal
        .model();
    // The first stream after any chain's.
    let mut draws = scene.draws(search.settings.seed, 1 << 33);
    let mut spreads = vec![0.0; collection.pulses.len()];
    for draw in 0..DRAWS {
        proceed(search.monitor, draw, DRAWS)?;
        let deviations = echoes(&**model, draws.deviation()?);
        for (spread, pulse) in spreads.iter_mut().zip(&collection.pulses) {
            let own = &deviations[pulse.samples.clone()];
            *spread +=
                own.iter().map(Complex64::norm_sqr).sum::<f64>() / (DRAWS * own.len()) as f64;
        }
    }
    let measured_errors = pursuit.calibration.as_measured(search, errors);
    let (mut scores, mut error_energy, mut energy) = (Vec::new(), 0.0, 0.0);
    for (index, pulse) in collection.pulses.iter().enumerate() {
        let phase_variance = pursuit
            .calibration
            .focus
            .as_ref()
            .map_or(0.0, |focus| focus.phases[index].variance);
        let variance = noise + spreads[index] + phase_variance.min(1.0) * scene.echo_power;
        let held = pulse
            .samples
            .clone()
            .filter(|&i| collection.measured[i] && !search.used[i]);
        for sample in held {
            let error = errors[sample];
            scores.extend([error.re, error.im].map(|part| part / (variance / 2.0).sqrt()));
            error_energy += measured_errors[sample].norm_sqr();
            energy += collection.returns[sample].norm_sqr();
        }
    }
    let held_out = HeldOut {
        energy_explained: 1.0 - error_energy / f64::max(energy, f64::MIN_POSITIVE),
        scores,
    };
    Ok((held_out, draws.solver.failures))
}
