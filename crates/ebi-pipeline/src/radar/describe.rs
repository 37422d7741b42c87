//! A fitted scene in the data's units and in words: its scatterers, levels, faults and doubts.

use crate::settings::Settings;
use crate::{
    Alignment, Array, Bounded, Error, HeldOut, Inference, RadarSummary, Scatterer, Signal, Site,
    Summary, Warning, WarningKind,
};
use ebi_instruments::radar::{self, Findings, Pulse, Scene};
use statrs::distribution::{ContinuousCDF, Normal};

/// Held-out coverage further than this from the level, beyond sampling error, is a warning.
const COVERAGE_SLACK: f64 = 0.03;
/// With steps between pulses of more than this root mean square, in radians, whole turns are miscounted.
const LARGEST_PHASE_STEP: f64 = 1.8;

/// The standard deviations to either bound of a Gaussian interval.
fn reach(level: f64) -> f64 {
    Normal::standard().inverse_cdf(0.5 + level / 2.0)
}

pub(super) fn scatterers(
    scene: &Scene,
    site: Option<&Site>,
    settings: &Settings,
    inference: &mut Inference,
) -> Result<(), Error> {
    let (unit, level) = (settings.unit, settings.level);
    let convert = |found: &radar::Scatterer| {
        let [x, y] = [0, 1].map(|axis| {
            let (value, half_width) =
                (found.position[axis], reach(level) * found.position_sd[axis]);
            Bounded {
                value,
                lower: value - half_width,
                upper: value + half_width,
            }
        });
        let (amplitude, bounds) = found.amplitude(level);
        let [value, lower, upper] = [amplitude, bounds[0], bounds[1]].map(|own| own * unit);
        let place = site.map(|site| site.latitude_longitude(found.position));
        Scatterer {
            x,
            y,
            amplitude: Bounded {
                value,
                lower,
                upper,
            },
            probability: found.probability,
            latitude: place.map(|place| place[0]),
            longitude: place.map(|place| place[1]),
        }
    };
    inference.scatterers = scene.scatterers.iter().map(convert).collect();
    let amplitudes = scene.scatterers.iter().flat_map(|found| &found.amplitudes);
    let shape = [
        scene.scatterers.len(),
        scene.findings.frequency_variances.len(),
    ];
    inference.scatterer_amplitudes = Some(Array::complex(
        &shape,
        amplitudes.map(|own| own * unit).collect(),
    )?);
    Ok(())
}

/// Fills in the levels and the faults.
pub(super) fn summary(
    scene: &Scene,
    apertures: &[Vec<Pulse>],
    settings: &Settings,
    summary: &mut Summary,
) {
    let (found, options, unit) = (&scene.findings, &settings.options, settings.unit);
    let clutter = found.clutter_variance.sqrt() * unit;
    summary.sigma = options
        .sigma
        .unwrap_or(found.unexplained_variance.sqrt() * unit);
    summary.sigma_on_grid = options.sigma.or(Some(found.noise_variance.sqrt() * unit));
    summary.clutter = Some(clutter);
    summary.lambda = options.lambda.unwrap_or(2.0 / (clutter * clutter));
    summary.measurements = apertures.len();
    let mut variances = found.pulse_variances.iter();
    let weight = |pulses: &Vec<Pulse>| {
        let own = variances.by_ref().take(pulses.len());
        own.map(|variance| variance.recip()).sum::<f64>() / pulses.len() as f64
    };
    summary.measurement_weights = apertures.iter().map(weight).collect();
    summary.alignment = found.phases.clone().map(|phases| Alignment {
        phases,
        ..Alignment::default()
    });
    summary.failed_solves += found.failed_solves;
    summary.converged &= found.variances_converged;
    (summary.signal, summary.seed, summary.settings) =
        (Some(Signal::Complex), settings.seed, options.clone());

    let mut frequencies = Vec::new();
    for (pulses, variances) in apertures.iter().zip(&found.frequency_variances) {
        let rows = pulses[0].samples.iter().zip(variances);
        frequencies.extend(
            rows.filter(|(_, variance)| **variance > 1.0)
                .map(|(sample, _)| sample.0),
        );
    }
    frequencies.sort_by(f64::total_cmp);
    frequencies.dedup();
    let pulses = 0..found.pulse_variances.len();
    let radar = RadarSummary {
        scatterers: scene.scatterers.len(),
        passes: found.passes,
        disturbed_pulses: pulses
            .filter(|&pulse| found.pulse_variances[pulse] > 1.0)
            .collect(),
        disturbed_frequencies_hz: frequencies,
        variance_rounds: found.variance_rounds,
    };
    let mut warn = |kind, message: String| summary.warnings.push(Warning::new(kind, message));
    doubts(found, &mut warn);
    faults(apertures, &radar, &summary.measurement_weights, &mut warn);
    summary.radar = Some(radar);
}

fn doubts(found: &Findings, warn: &mut dyn FnMut(WarningKind, String)) {
    if found.is_unreferred {
        let message = "strong echoes jump in range from pulse to pulse, so the phases are not referred to the scene's \
                       centre and nothing can focus; give each pulse's reference range as r0";
        warn(WarningKind::Unexplained, message.into());
    }
    if !found.scatterers_settled {
        let message = "the list of scatterers was still changing when the search ended, so faint ones may be missing or false";
        warn(WarningKind::NotConverged, message.into());
    }
    if !found.variances_converged {
        let message = format!(
            "the clutter's variances had not converged after {} rounds, so the image's intervals may be off",
            found.variance_rounds
        );
        warn(WarningKind::NotConverged, message);
    }
    if let Some(response) = &found.response {
        let squares = response
            .iter()
            .flatten()
            .map(|gain| (gain - 1.0).norm_sqr());
        let percent = 100.0 * (squares.clone().sum::<f64>() / squares.count() as f64).sqrt();
        let message = format!(
            "the radar's response varies by {percent:.0}% over the band, which was taken out; --align none leaves it"
        );
        warn(WarningKind::Corrected, message);
    }
    let Some(phases) = &found.phases else { return };
    let rms = |squares: f64| (squares / phases.len() as f64).sqrt();
    let size = rms(phases.iter().map(|phase| phase * phase).sum());
    warn(
        WarningKind::Corrected,
        format!(
            "autofocus took phase errors of {size:.2} rad out of the pulses; --align none leaves them"
        ),
    );
    if rms(phases
        .windows(2)
        .map(|pair| (pair[1] - pair[0]).powi(2))
        .sum())
        > LARGEST_PHASE_STEP
    {
        let message = "the pulses' phases are nearly random, so the whole scene may be shifted across the range by more \
                       than the intervals say";
        warn(WarningKind::Undetermined, message.into());
    }
}

fn faults(
    apertures: &[Vec<Pulse>],
    radar: &RadarSummary,
    weights: &[f64],
    warn: &mut dyn FnMut(WarningKind, String),
) {
    let (mut missing, mut empty) = (0, 0);
    for pulse in apertures.iter().flatten() {
        match super::input::is_measured(pulse) {
            true => {
                missing += pulse
                    .samples
                    .iter()
                    .filter(|(_, value)| value.is_none())
                    .count()
            }
            false => empty += 1,
        }
    }
    if empty > 0 {
        warn(
            WarningKind::BadMeasurement,
            format!("{empty} pulses are all zero, and were left out as missing"),
        );
    }
    if missing > 0 {
        warn(
            WarningKind::Corrected,
            format!(
                "{missing} samples lie in empty bands or are NaN, and were left out as missing"
            ),
        );
    }
    for (index, weight) in weights
        .iter()
        .enumerate()
        .filter(|(_, weight)| **weight < 0.5)
    {
        let level = weight.sqrt().recip();
        warn(
            WarningKind::UnevenNoise,
            format!(
                "aperture {index} has {level:.1} times the typical noise level; it was down-weighted"
            ),
        );
    }
    if let Some(first) = radar.disturbed_pulses.first() {
        let count = radar.disturbed_pulses.len();
        warn(
            WarningKind::BadMeasurement,
            format!(
                "{count} pulse(s) fit badly and were down-weighted, first pulse {first} (counted from 0)"
            ),
        );
    }
    if let Some(first) = radar.disturbed_frequencies_hz.first() {
        let (count, megahertz) = (radar.disturbed_frequencies_hz.len(), first / 1e6);
        warn(
            WarningKind::UnevenNoise,
            format!(
                "interference or a filter disturbs {count} of the frequencies, first {megahertz:.1} MHz; they were down-weighted"
            ),
        );
    }
}

/// Records how well `pulses` left-out pulses were predicted.
pub(super) fn held_out(found: &radar::HeldOut, pulses: usize, level: f64, summary: &mut Summary) {
    let (count, reach) = (found.scores.len() as f64, reach(level));
    let coverage = found
        .scores
        .iter()
        .filter(|score| score.abs() <= reach)
        .count() as f64
        / count;
    summary.held_out = Some(HeldOut {
        pulses,
        energy_explained: found.energy_explained,
        coverage,
    });
    if (coverage - level).abs() > COVERAGE_SLACK + 3.0 * (level * (1.0 - level) / count).sqrt() {
        let message = format!(
            "predictive intervals at level {level} cover {coverage:.3} of the left-out pulses, so the noise or clutter model does not fit"
        );
        summary
            .warnings
            .push(Warning::new(WarningKind::ModelMismatch, message));
    }
}
