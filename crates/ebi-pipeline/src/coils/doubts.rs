//! What the calibration of the coils gives reason to doubt.

use super::{CoilSummary, Input};
use crate::{Warning, WarningKind};
use ebi_instruments::coils::Calibration;

/// A region with fewer samples than this along an axis takes a smaller kernel, and gives coarse maps.
const AMPLE_REGION: usize = 10;
/// More than a stray pixel or two of the several hundred that are examined.
const FOLDED_SHARE: f64 = 0.005;
/// A rise in the noise level that is worth a word, and one at which the misfit is no longer noise.
const INFLATION: [f64; 2] = [1.2, 3.0];
/// With less of the data to spare, a residual cannot tell noise from signal.
const REDUNDANCY: f64 = 0.05;

pub(super) fn about(
    input: &Input,
    calibration: &Calibration,
    summary: &CoilSummary,
) -> Vec<Warning> {
    let mut warnings = Vec::new();
    let mut warn = |kind, message: String| warnings.push(Warning::new(kind, message));
    let is_short = |region: &[usize]| {
        region
            .iter()
            .zip(&input.grid)
            .any(|(&found, &len)| found < AMPLE_REGION.min(len))
    };
    if input.average.scan.peaks_at_the_edge() {
        let message = "The strongest sample is far from the centre of k-space, so the centring may be stated wrongly, \
                       and the image shifted by half the field of view.";
        warn(WarningKind::Input, message.into());
    }
    if summary.folded_share > FOLDED_SHARE {
        warn(
            WarningKind::ModelMismatch,
            format!(
                "The object seems to exceed the field of view: at {:.1}% of it, two parts with different coil \
             sensitivities overlap. One set of maps cannot describe them, so the image and its intervals are \
             unreliable there and wherever those parts alias.",
                100.0 * summary.folded_share
            ),
        );
    }
    match &summary.calibration_region {
        Some(region) if is_short(region) => warn(
            WarningKind::Undetermined,
            format!(
                "There is little calibration data: the fully sampled centre of k-space spans {region:?} samples, \
             where {AMPLE_REGION} along each axis are ample. Errors of the coil maps may exceed what the intervals allow for."
            ),
        ),
        _ if is_short(&calibration.region)
            && summary.acceleration > summary.virtual_coils as f64 =>
        {
            warn(
                WarningKind::Undetermined,
                format!(
                    "{} independent coil(s) cannot unfold an acceleration of {:.1}, and the centre of k-space is not \
                 fully sampled, so even the coarse image rests on the prior.",
                    summary.virtual_coils, summary.acceleration
                ),
            );
        }
        _ => {}
    }
    if summary.noise_inflation > INFLATION[0] {
        let is_noise = summary.noise_inflation < INFLATION[1];
        warn(
            if is_noise {
                WarningKind::Corrected
            } else {
                WarningKind::ModelMismatch
            },
            format!(
                "The data miss every image by {:.1} times the noise level, as motion, errors of the coil maps or \
             an object beyond the field of view would make them. The intervals were widened to match.",
                summary.noise_inflation
            ),
        );
    }
    if summary.noise_source == "residual" && calibration.redundancy < REDUNDANCY {
        let message = "The data have too little redundancy to tell noise from fine detail, so the noise level is an \
                       upper bound and the image may be too smooth. A noise scan would settle it.";
        warn(WarningKind::Undetermined, message.into());
    }
    warnings
}
