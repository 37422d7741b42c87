//! How strong a peak must be for clutter to reach it only at a stated rate.

use super::band::Looks;
use statrs::function::gamma::{gamma_ur, ln_gamma};
use std::f64::consts::PI;

/// The chance that a steady scatterer is given an amplitude for each aperture. It is low enough that
/// peaks in single apertures add only a few percent to the false alarms.
const FALSE_VARIATION: f64 = 1e-3;

/// The costs, in nats, that a scatterer must repay by explaining the data.
#[derive(Debug, Clone, Copy)]
pub(super) struct Thresholds {
    /// For a scatterer with one amplitude in each pass.
    pub steady: f64,
    /// What an amplitude for each aperture costs besides.
    pub varying: f64,
}

impl Thresholds {
    pub fn new(false_alarm: f64, looks: &Looks) -> Self {
        let passes = looks.passes as f64;
        let extra = (looks.apertures() - looks.passes).max(1) as f64;
        Self {
            // The rate falls steadily from this start.
            steady: first_below(passes + 2.0, false_alarm, |gain| peak_rate(gain, passes)),
            varying: first_below(extra, FALSE_VARIATION, |gain| gamma_ur(extra, gain)),
        }
    }
}

/// How many peaks in a cell exceed `gain`, in the summed power of that many speckle images of level 1.
///
/// It is the expected Euler characteristic of a χ² field (Worsley, 1994). A search between the pixels
/// makes it some ten times the chance for one fixed point.
pub(super) fn peak_rate(gain: f64, images: f64) -> f64 {
    let density = ((images - 1.0) * gain.ln() - gain - ln_gamma(images)).exp();
    PI / 6.0 * (2.0 * gain - 2.0 * images + 1.0).max(1.0) * density
}

/// What a threshold becomes if the level was estimated from `1 / log_variance` looks, as in a
/// cell-averaging detector.
pub(super) fn allowing_for_level(threshold: f64, log_variance: f64) -> f64 {
    let log_variance = log_variance.max(1e-9);
    (threshold * log_variance).exp_m1() / log_variance
}

/// The inverse: what a gain is worth against a known level.
pub(super) fn discounting_level(gain: f64, log_variance: f64) -> f64 {
    let log_variance = log_variance.max(1e-9);
    (gain * log_variance).ln_1p() / log_variance
}

fn first_below(start: f64, target: f64, falling: impl Fn(f64) -> f64) -> f64 {
    let mut steps = (0..).map(|step| start + 0.01 * f64::from(step));
    steps.find(|&gain| falling(gain) <= target).unwrap_or(start)
}
