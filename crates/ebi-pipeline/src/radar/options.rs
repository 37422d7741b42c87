//! The options that the radar model honours, and those that it refuses.

use crate::settings::{Settings, invalid};
use crate::{
    Centered, Error, LambdaRule, Likelihood, MaskRule, NoiseModel, Norm, Preset, Prior, Problem,
    Sampler, Signal,
};
use ebi_instruments::radar::{self, Variances};
use mcmc::Variates;

/// Above this, false scatterers would take up so much of the speckle that the rate no longer holds.
const MAX_FALSE_ALARM: f64 = 0.01;
/// The first random stream after those of the chains.
const HOLD_OUT_STREAM: u64 = 1 << 32;

/// Refuses every option and array that the radar model cannot honour.
pub(super) fn check(problem: &Problem, settings: &Settings) -> Result<(), Error> {
    let options = &settings.options;
    let gaussian = matches!(
        settings.prior,
        Prior::Adaptive | Prior::Gaussian | Prior::MaskedL2
    );
    let own_operator = "takes its operator from the antenna positions and frequencies";
    let from_looks = "takes its support from the scatterers that it finds";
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
    if options
        .false_alarm
        .is_some_and(|rate| rate > MAX_FALSE_ALARM)
    {
        let reason =
            format!("is a rate for each resolution cell, and must be at most {MAX_FALSE_ALARM}");
        return invalid("false-alarm", reason);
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

/// The fit's settings, in working units.
pub(super) fn for_fit<'a>(settings: &Settings) -> Result<radar::Settings<'a>, Error> {
    let (options, unit, mut fit) = (&settings.options, settings.unit, radar::Settings::default());
    fit.sigma = options.sigma.map(|sigma| sigma / unit);
    if fit
        .sigma
        .is_some_and(|sigma| !(1e-6..=1e6).contains(&sigma))
    {
        let reason = format!("must be within a factor of 1e6 of the returns' size, {unit:.1e}");
        return invalid("sigma", reason);
    }
    fit.clutter_variance = options.lambda.map(|lambda| 2.0 / (lambda * unit * unit));
    if fit
        .clutter_variance
        .is_some_and(|variance| !(2e-30..=2e3).contains(&variance))
    {
        let reason = format!(
            "is 2 over the clutter's variance, which is out of scale with returns of size {unit:.1e}"
        );
        return invalid("lambda", reason);
    }
    fit.variances = match settings.prior {
        Prior::Gaussian => Variances::OneWithoutScatterers,
        Prior::MaskedL2 => Variances::One,
        _ => Variances::Map,
    };
    fit.false_alarm = options.false_alarm.unwrap_or(fit.false_alarm);
    fit.calibrate = settings.align == crate::Align::Auto;
    fit.even_noise = settings.noise == NoiseModel::White || options.sigma.is_some();
    (fit.seed, fit.max_bytes) = (settings.seed, options.max_memory * 1e9);
    Ok(fit)
}

/// For each pulse, whether it is among a random `share` of its aperture's measured ones.
pub(super) fn held_out(
    apertures: &[Vec<radar::Pulse>],
    share: f64,
    seed: u64,
) -> Result<Vec<bool>, Error> {
    let (mut variates, mut held) = (Variates::new(seed, HOLD_OUT_STREAM), Vec::new());
    for pulses in apertures {
        let measured = (0..pulses.len()).filter(|&index| super::input::is_measured(&pulses[index]));
        let mut keyed: Vec<(f64, usize)> =
            measured.map(|index| (variates.uniform(), index)).collect();
        let (total, count) = (keyed.len(), (share * keyed.len() as f64).round() as usize);
        if count == 0 || count == total {
            let reason = format!(
                "{share} of an aperture's {total} pulses leaves none to fit or none to predict"
            );
            return invalid("hold-out", reason);
        }
        keyed.sort_by(|a, b| a.0.total_cmp(&b.0));
        let first = held.len();
        held.resize(first + pulses.len(), false);
        keyed[..count]
            .iter()
            .for_each(|(_, index)| held[first + index] = true);
    }
    Ok(held)
}
