//! Bringing the measurements into line with each other.

use super::inputs::misshapen;
use crate::noise::{Samples, named};
use crate::settings::{Settings, invalid};
use crate::{Align, Error, Model, NoiseModel, Problem, Warning, WarningKind};
use ebi_instruments::alignment::{
    self, Aligned, Groups, Kind, Offsets, Series, looks_like_coils, two_groups,
};
use forward_models::ForwardModel;
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

/// The offsets that were taken out of each measurement. A list is empty where none was.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Alignment {
    /// Phases, in radians.
    pub phases: Vec<f64>,
    /// Signs, +1 or -1.
    pub signs: Vec<f64>,
    /// Gains.
    pub gains: Vec<f64>,
    /// Frequency shifts, in cycles for each sample.
    pub frequencies: Vec<f64>,
}

impl From<&Offsets> for Alignment {
    fn from(offsets: &Offsets) -> Self {
        Self {
            phases: offsets.phases.clone(),
            signs: offsets.signs.clone(),
            gains: offsets.gains.clone(),
            frequencies: offsets.frequencies.clone(),
        }
    }
}

/// Takes the offsets out of the samples, or under `--align none` only names them. Refuses measurements that
/// are not repeats. Returns the offsets, and the factor that their uncertainty puts on the variance.
pub(super) fn align(
    samples: &mut Samples,
    model: &dyn ForwardModel,
    problem: &Problem,
    settings: &Settings,
    cancelled: &dyn Fn() -> bool,
    warnings: &mut Vec<Warning>,
) -> Result<Option<(Alignment, f64)>, Error> {
    // Beyond this error in radians, the allowance for it, which is of second order, is too rough.
    const MAX_PHASE_ERROR: f64 = 0.5;
    let applies = settings.align == Align::Auto;
    if !applies && settings.noise == NoiseModel::White {
        return Ok(None);
    }
    let is_in_time = problem.operator.is_none()
        && matches!(settings.options.model, Model::Idft | Model::Identity)
        && samples.grid.iter().filter(|&&len| len > 1).count() == 1;
    let kind = match (samples.is_complex, is_in_time) {
        (false, _) => Kind::Real,
        (true, false) => Kind::Complex,
        (true, true) => Kind::Decay,
    };
    let series = |rows| Series::new(rows, &samples.grid, &samples.patterns, kind);
    let aligned = alignment::align(&series(&samples.rows), settings.seed, cancelled);
    let none = Offsets::default();
    let (rows, offsets) = aligned.as_ref().map_or((&samples.rows, &none), |found| {
        (&found.rows, &found.offsets)
    });

    let coils_among = |is_member: &dyn Fn(usize) -> bool| are_coils(samples, is_member, model);
    // Coils can fall into two groups by chance, but then differ inside a group too.
    let groups = two_groups(&series(rows), offsets)
        .filter(|groups| !coils_among(&|row| groups.is_second[row]));
    // A spectrometer's file declares its transients to be repeats.
    let may_refuse = applies && problem.spectrometer.is_none();
    if let Some(groups) = &groups {
        warnings.push(name_groups(groups, may_refuse)?);
    } else if coils_among(&|_| true) {
        let reason = "the measurements differ by smooth complex factors across the image, so they are not repeats and \
            would cancel. If they are receive coils, name their axis with --coil-axis. If the object moved, register \
            them first. --align none averages them anyway";
        if applies {
            return invalid("coil-axis", reason.into());
        }
        let message = "The measurements differ by smooth complex factors across the image, as receive coils do, and \
            partly cancel. Name the coils' axis with --coil-axis.";
        warnings.push(Warning::new(WarningKind::Unexplained, message));
    }
    let Some(aligned) = aligned else {
        return Ok(None);
    };
    let found = describe(&aligned.offsets, problem);
    if !applies {
        if groups.is_none() {
            warnings.push(left_unaligned(samples, &aligned, &found));
        }
        return Ok(None);
    }
    warnings.push(Warning::new(
        WarningKind::Corrected,
        format!("The measurements were aligned: {found}."),
    ));
    if aligned.phase_error > MAX_PHASE_ERROR {
        let message = format!(
            "Each measurement is so faint that its phase is known only to {:.0}°, so the signal may come out too small.",
            aligned.phase_error.to_degrees()
        );
        warnings.push(Warning::new(WarningKind::PhaseDrift, message));
    }
    let factor = aligned.variance_factor();
    samples.rows = aligned.rows;
    Ok(Some((Alignment::from(&aligned.offsets), factor)))
}

/// Two conditions are refused where their average would be far from both.
fn name_groups(groups: &Groups, may_refuse: bool) -> Result<Warning, Error> {
    // Phase cycles leave alternating artefacts of a few percent, which are meant to cancel.
    const LARGE: f64 = 0.1;
    let members = |second: bool| -> Vec<usize> {
        (0..groups.is_second.len())
            .filter(|&row| groups.is_second[row] == second)
            .collect()
    };
    let alternate = groups.is_second.windows(2).all(|pair| pair[0] != pair[1]);
    let who = match alternate {
        true => "the even ones and the odd ones".into(),
        false => format!("{} and the rest", named(&members(true))),
    };
    let finding = format!(
        "measurements fall into two groups, {who}, whose signals differ by {:.1}%. If they are two conditions, their \
         average is neither: infer each group by itself, or the differences of pairs",
        100.0 * groups.difference
    );
    match (groups.difference > LARGE, may_refuse) {
        (true, true) => misshapen(
            "data",
            format!("the {finding}. --align none averages them anyway"),
        ),
        (true, false) => Ok(Warning::new(
            WarningKind::Unexplained,
            format!("The {finding}."),
        )),
        (false, _) => Ok(Warning::new(
            WarningKind::ModelMismatch,
            format!("The {finding}."),
        )),
    }
}

fn are_coils(
    samples: &Samples,
    is_member: &dyn Fn(usize) -> bool,
    model: &dyn ForwardModel,
) -> bool {
    // The largest receive arrays.
    const MAX_COILS: usize = 128;
    if !samples.is_complex || samples.rows.len() > MAX_COILS || model.shape().len() < 2 {
        return false;
    }
    let mut scratch = vec![Complex64::ZERO; model.scratch_len()];
    let image = |row: &Vec<Complex64>| {
        let mut image = vec![Complex64::ZERO; model.shape().iter().product()];
        model.adjoint(row, &mut image, &mut scratch);
        image
    };
    let members = (0..samples.rows.len())
        .filter(|&row| is_member(row))
        .map(|row| &samples.rows[row]);
    // Coils share their sampling, and different patterns would give different aliases.
    samples.patterns.len() == 1
        && looks_like_coils(&members.map(image).collect::<Vec<_>>(), model.shape())
}

/// What offsets cost when they are left in.
fn left_unaligned(samples: &Samples, aligned: &Aligned, found: &str) -> Warning {
    // A signal that shrinks by a tenth lies far outside intervals that ignore it.
    const RUINOUS: f64 = 0.1;
    let energy = |rows: &[Vec<Complex64>]| -> f64 {
        let sum = |index: usize| rows.iter().map(|row| row[index]).sum::<Complex64>();
        (0..samples.len()).map(|index| sum(index).norm_sqr()).sum()
    };
    let loss = 1.0 - (energy(&samples.rows) / energy(&aligned.rows)).sqrt();
    if loss > RUINOUS {
        let message = format!(
            "The measurements cancel, and their average has lost {:.0}% of the signal: {found}. Leave out --align none.",
            100.0 * loss
        );
        return Warning::new(WarningKind::Unexplained, message);
    }
    let kind = match aligned.offsets.phases.is_empty() {
        true => WarningKind::ModelMismatch,
        false => WarningKind::PhaseDrift,
    };
    let message = format!(
        "The measurements drift: {found}. With --align none this is treated as noise, which widens the intervals."
    );
    Warning::new(kind, message)
}

fn describe(offsets: &Offsets, problem: &Problem) -> String {
    let span = |values: &[f64]| {
        let extreme = |pick: fn(f64, f64) -> f64| values.iter().copied().reduce(pick);
        Some(extreme(f64::max)? - extreme(f64::min)?)
    };
    let inverted = offsets.signs.iter().filter(|&&sign| sign < 0.0).count();
    let frequency = |span: f64| match &problem.spectrometer {
        Some(spectrometer) => format!("frequencies span {:.2} Hz", span / spectrometer.dwell_time),
        None => format!("frequencies span {span:.2e} cycles per sample"),
    };
    let findings = [
        (inverted > 0).then(|| {
            format!(
                "{inverted} of {} had the opposite sign",
                offsets.signs.len()
            )
        }),
        span(&offsets.phases).map(|span| format!("phases span {:.1}°", span.to_degrees())),
        span(&offsets.frequencies).map(frequency),
        span(&offsets.gains).map(|span| format!("gains span {:.1}%", 100.0 * span)),
    ];
    findings
        .into_iter()
        .flatten()
        .collect::<Vec<_>>()
        .join(", ")
}
