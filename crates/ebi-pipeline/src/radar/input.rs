//! Checks a radar problem and its options before anything large is allocated.

use super::grid::Grid;
use super::history::History;
use crate::array::unravel;
use crate::settings::{Settings, invalid};
use crate::{
    Aperture, Centered, Error, LambdaRule, Likelihood, MaskRule, Norm, Preset, Prior, Problem,
    Sampler, Signal, Warning, WarningKind,
};
use mcmc::driver::memory_estimate;

/// Refuses every option and array that the radar model cannot honour.
pub(super) fn check_options(problem: &Problem, settings: &Settings) -> Result<(), Error> {
    let options = &settings.options;
    let gaussian = matches!(
        settings.prior,
        Prior::Adaptive | Prior::Gaussian | Prior::MaskedL2
    );
    let own_operator = "takes its operator from the antenna positions and frequencies";
    let from_looks = "takes its support from the apertures' magnitudes";
    let refusals = [
        (
            "preset",
            options.preset == Preset::Paper,
            "has only the calibrated preset",
        ),
        (
            "sampler",
            settings.sampler != Sampler::Auto,
            "is sampled by direct draws",
        ),
        (
            "prior",
            !gaussian,
            "takes the adaptive, gaussian or masked-l2 prior",
        ),
        (
            "order",
            settings.order.is_some_and(|order| order > 0),
            "uses order 0, since neighbouring pixels have unrelated phases",
        ),
        (
            "signal",
            options.signal == Signal::Real,
            "has a complex image",
        ),
        (
            "likelihood",
            settings.likelihood != Likelihood::Exact,
            "uses the exact likelihood",
        ),
        (
            "lambda-rule",
            settings.lambda_rule != LambdaRule::Sampled,
            "has no repeated measurements to cross-validate on",
        ),
        (
            "training",
            settings.training.is_some(),
            "has no repeated measurements to cross-validate on",
        ),
        (
            "mask-rule",
            settings.mask_rule != MaskRule::Scaled,
            from_looks,
        ),
        (
            "mask-threshold",
            settings.mask_threshold.is_some(),
            from_looks,
        ),
        ("norm", options.norm != Norm::Backward, own_operator),
        (
            "centered",
            options.centered.is_some_and(|side| side != Centered::None),
            own_operator,
        ),
        ("matrix", problem.matrix.is_some(), own_operator),
        ("frequencies", problem.frequencies.is_some(), own_operator),
        ("model", problem.operator.is_some(), own_operator),
        (
            "sampled",
            problem.sampled.is_some(),
            "uses every sample of the pulses it is given",
        ),
    ];
    if let Some((option, _, reason)) = refusals.into_iter().find(|&(_, refused, _)| refused) {
        return invalid(
            option,
            format!("the radar model {reason}; leave this option out"),
        );
    }
    if problem.apertures.is_empty() || !problem.data.is_empty() {
        let reason = "radar needs phase histories with their frequencies and antenna positions, not a plain array";
        return Err(Error::Shape {
            input: "apertures",
            reason: reason.into(),
        });
    }
    Ok(())
}

pub(super) fn check_memory(
    apertures: &[Aperture],
    grid: Grid,
    wide: Grid,
    settings: &Settings,
) -> Result<(), Error> {
    let samples: f64 = apertures
        .iter()
        .map(|aperture| aperture.phase_history.len() as f64)
        .sum();
    let pixels = grid.shape[0].saturating_mul(grid.shape[1]);
    // A thin grid's NUFFT still works on some width.
    let padded: f64 = wide.shape.iter().map(|&side| side as f64 + 16.0).product();
    let shared = 500.0 * padded + 400.0 * samples;
    let per_chain = 220.0 * padded + 32.0 * samples;
    let bytes = shared
        + settings.chains as f64 * per_chain
        + memory_estimate(pixels, true, settings.chains);
    settings.check_memory(bytes)
}

/// The apertures without their empty pulses, in working units, and that unit: the data's RMS.
pub(super) fn histories(
    apertures: &[Aperture],
    warnings: &mut Vec<Warning>,
) -> Result<(Vec<History>, f64), Error> {
    for (index, aperture) in apertures.iter().enumerate() {
        check_aperture(index, aperture)?;
    }
    let samples = || {
        apertures
            .iter()
            .flat_map(|aperture| aperture.phase_history.iter())
    };
    let largest = samples()
        .map(|sample| sample.re.abs().max(sample.im.abs()))
        .fold(0.0, f64::max);
    let power = samples()
        .map(|sample| (sample / largest).norm_sqr())
        .sum::<f64>()
        / samples().count() as f64;
    let unit = largest * power.sqrt();
    if !(1e-140..=1e140).contains(&unit) {
        let reason =
            format!("the returns have size {unit:.1e}; rescale them to between 1e-140 and 1e140");
        return Err(Error::Shape {
            input: "apertures",
            reason,
        });
    }
    let convert = |(index, aperture): (usize, &Aperture)| {
        let returns = aperture
            .phase_history
            .iter()
            .map(|sample| sample / unit)
            .collect();
        let history = History::new(
            aperture.frequencies_hz.clone(),
            aperture.antenna_positions.clone(),
            returns,
        )
        .map_err(|error| unfit(index, error.to_string()))?;
        let mut has_signal = vec![false; history.positions.len()];
        for (sample, value) in aperture.phase_history.iter().enumerate() {
            has_signal[sample % history.positions.len()] |= value != crate::Complex64::ZERO;
        }
        let empty = has_signal.iter().filter(|&&has_signal| !has_signal).count();
        if empty > 0 {
            let message = format!(
                "{empty} pulses of aperture {index} are all zero, and were left out as missing"
            );
            warnings.push(Warning::new(WarningKind::BadMeasurement, message));
        }
        history.select(|pulse| has_signal[pulse])
    };
    Ok((
        apertures
            .iter()
            .enumerate()
            .map(convert)
            .collect::<Result<_, _>>()?,
        unit,
    ))
}

fn unfit(index: usize, reason: String) -> Error {
    Error::Shape {
        input: "apertures",
        reason: format!("in aperture {index} (counted from 0), {reason}"),
    }
}

fn check_aperture(index: usize, aperture: &Aperture) -> Result<(), Error> {
    let (history, expected) = (
        &aperture.phase_history,
        [
            aperture.frequencies_hz.len(),
            aperture.antenna_positions.len(),
        ],
    );
    if history.shape() != expected || history.is_empty() {
        let [frequencies, pulses] = expected;
        let reason = format!(
            "the phase history has shape {:?}, with {frequencies} frequencies and {pulses} antenna positions; \
             it must be frequencies × pulses, and not empty",
            history.shape()
        );
        return Err(unfit(index, reason));
    }
    if let Some(sample) = history.iter().position(|sample| !sample.is_finite()) {
        let position = [vec![index], unravel(sample, &expected)].concat();
        return Err(Error::NotFinite {
            input: "apertures",
            position,
        });
    }
    if history
        .iter()
        .all(|sample| sample == crate::Complex64::ZERO)
    {
        return Err(unfit(index, "every return is zero; leave it out".into()));
    }
    if !history.is_complex() {
        return Err(unfit(
            index,
            "the returns are real, but imaging needs their phases".into(),
        ));
    }
    if let Some(frequency) = aperture
        .frequencies_hz
        .iter()
        .find(|hertz| !(1e3..=1e18).contains(*hertz))
    {
        return Err(unfit(
            index,
            format!(
                "a frequency is {frequency}; give carrier frequencies in hertz, from 1e3 to 1e18"
            ),
        ));
    }
    Ok(())
}
