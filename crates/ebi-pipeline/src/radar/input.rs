//! Checks the apertures, and turns them into pulses of one convention and of about size 1.

use crate::array::unravel;
use crate::settings::Settings;
use crate::{Aperture, Complex64, Error, Missing};
use ebi_instruments::radar::{Pulse, WAVENUMBER_PER_HERTZ};
use std::ops::RangeInclusive;

/// From the Earth's surface to the highest low orbit. No radar is this far from its own scene.
const FROM_THE_EARTHS_CENTRE: RangeInclusive<f64> = 6.3e6..=8.4e6;
/// Single precision rounds a range by up to this share. Within it, `r0` is the range of the origin, and
/// the antenna's position says that better, since its own rounding then cancels.
const ROUNDING: f64 = 3e-7;
/// This many zeros in a row are a notch. Fewer can come from rounding to whole numbers.
const NOTCH: usize = 6;
/// Below this, frequencies are suspected of being in some multiple of hertz.
const LOWEST_USUAL_HERTZ: f64 = 2e7;

/// Each aperture's pulses in working units, and that unit: the returns' root mean square.
pub(super) fn pulses(
    apertures: &[Aperture],
    settings: &Settings,
) -> Result<(Vec<Vec<Pulse>>, f64), Error> {
    for (index, aperture) in apertures.iter().enumerate() {
        check_arrays(index, aperture, settings)?;
        check_geometry(aperture, settings).map_err(|reason| unfit(index, reason))?;
    }
    let all = apertures
        .iter()
        .flat_map(|aperture| aperture.phase_history.iter());
    let samples: Vec<Complex64> = all.filter(|sample| sample.is_finite()).collect();
    let parts = samples
        .iter()
        .map(|sample| sample.re.abs().max(sample.im.abs()));
    let largest = parts.fold(0.0, f64::max);
    let squares: f64 = samples
        .iter()
        .map(|sample| (sample / largest).norm_sqr())
        .sum();
    let unit = largest * (squares / samples.len() as f64).sqrt();
    if !(1e-140..=1e140).contains(&unit) {
        return Err(Error::Shape {
            input: "apertures",
            reason: format!(
                "the returns have size {unit:.1e}; rescale them to between 1e-140 and 1e140"
            ),
        });
    }
    let is_conjugate = settings.options.sign == Some(1);
    let convert = |aperture| convert(aperture, unit, is_conjugate);
    Ok((apertures.iter().map(convert).collect(), unit))
}

pub(super) fn is_measured(pulse: &Pulse) -> bool {
    pulse.samples.iter().any(|(_, value)| value.is_some())
}

fn frequency(aperture: &Aperture, row: usize, pulse: usize) -> f64 {
    match &aperture.pulse_bands {
        Some(bands) => bands[pulse][0] + row as f64 * bands[pulse][1],
        None => aperture.frequencies_hz[row],
    }
}

fn range([x, y, z]: [f64; 3]) -> f64 {
    x.hypot(y).hypot(z)
}

/// How much further each pulse's reference is than the origin, unless that is only rounding.
fn reference_offsets(aperture: &Aperture) -> Option<Vec<f64>> {
    let ranges = || {
        aperture
            .antenna_positions
            .iter()
            .map(|&antenna| range(antenna))
    };
    let given = aperture.reference_ranges.as_ref()?;
    let offsets: Vec<f64> = given
        .iter()
        .zip(ranges())
        .map(|(given, own)| given - own)
        .collect();
    let is_single = given.iter().all(|&value| f64::from(value as f32) == value);
    let is_rounding = offsets
        .iter()
        .zip(ranges())
        .all(|(offset, range)| offset.abs() <= ROUNDING * range);
    (!(is_single && is_rounding)).then_some(offsets)
}

fn convert(aperture: &Aperture, unit: f64, is_conjugate: bool) -> Vec<Pulse> {
    let (returns, count): (Vec<_>, _) = (
        aperture.phase_history.iter().collect(),
        aperture.antenna_positions.len(),
    );
    let is_silent = |row: &[Complex64]| row.iter().all(|value| *value == Complex64::ZERO);
    let silent_rows: Vec<bool> = returns.chunks(count).map(is_silent).collect();
    let offsets = reference_offsets(aperture);
    let pulse = |(index, &antenna): (usize, &[f64; 3])| {
        let offset = offsets.as_ref().map_or(0.0, |offsets| offsets[index]);
        let sample = |(row, is_silent): (usize, &bool)| {
            let (hertz, value) = (
                frequency(aperture, row, index),
                returns[row * count + index] / unit,
            );
            let value = if is_conjugate { value.conj() } else { value };
            let referred = value * Complex64::cis(-WAVENUMBER_PER_HERTZ * hertz * offset);
            (hertz, (value.is_finite() && !is_silent).then_some(referred))
        };
        let mut samples: Vec<_> = silent_rows.iter().enumerate().map(sample).collect();
        samples.sort_by(|a, b| a.0.total_cmp(&b.0));
        let is_empty =
            |value: Option<Complex64>| value.is_none_or(|value| value == Complex64::ZERO);
        let notch = NOTCH.min(samples.len());
        for run in samples.chunk_by_mut(|a, b| is_empty(a.1) && is_empty(b.1)) {
            if run.len() >= notch && is_empty(run[0].1) {
                run.iter_mut().for_each(|sample| sample.1 = None);
            }
        }
        Pulse { antenna, samples }
    };
    aperture
        .antenna_positions
        .iter()
        .enumerate()
        .map(pulse)
        .collect()
}

fn unfit(index: usize, reason: String) -> Error {
    Error::Shape {
        input: "apertures",
        reason: format!("in aperture {index} (counted from 0), {reason}"),
    }
}

fn check_arrays(index: usize, aperture: &Aperture, settings: &Settings) -> Result<(), Error> {
    let (history, refuse) = (&aperture.phase_history, |reason: String| {
        Err(unfit(index, reason))
    });
    let expected @ [frequencies, pulses] = [
        aperture.frequencies_hz.len(),
        aperture.antenna_positions.len(),
    ];
    if history.shape() != expected || history.is_empty() {
        return refuse(format!(
            "the phase history has shape {:?}, with {frequencies} frequencies and {pulses} antenna positions; \
             it must be frequencies × pulses, and not empty",
            history.shape()
        ));
    }
    let lists = [
        (
            "reference ranges (r0)",
            aperture.reference_ranges.as_ref().map(Vec::len),
        ),
        ("pulse bands", aperture.pulse_bands.as_ref().map(Vec::len)),
    ];
    for (name, len) in lists {
        if let Some(len) = len.filter(|&len| len != pulses) {
            return refuse(format!(
                "there are {len} {name} for {pulses} pulses; give one for each"
            ));
        }
    }
    let skips = settings.options.missing == Missing::Skip;
    let is_refused = |sample: Complex64| !(sample.is_finite() || skips && sample.is_nan());
    if let Some(sample) = history.iter().position(is_refused) {
        return Err(Error::NotFinite {
            input: "apertures",
            position: [vec![index], unravel(sample, &expected)].concat(),
        });
    }
    let heard = history
        .iter()
        .filter(|sample| sample.l1_norm() > 0.0)
        .count();
    if heard == 0 {
        return refuse("every return is zero or missing; leave it out".into());
    }
    if !history.is_complex() {
        return refuse("the returns are real, but imaging needs their phases".into());
    }
    if heard < 16 && settings.options.sigma.is_none() {
        return Err(Error::UnknownNoise {
            reason: "an aperture has fewer than 16 samples",
        });
    }
    Ok(())
}

fn check_geometry(aperture: &Aperture, settings: &Settings) -> Result<(), String> {
    let ranges: Vec<f64> = aperture
        .antenna_positions
        .iter()
        .map(|&antenna| range(antenna))
        .collect();
    let given = aperture.reference_ranges.as_deref().unwrap_or_default();
    for (name, values) in [
        ("the antenna's distance from the origin", &ranges[..]),
        ("the reference range (r0)", given),
    ] {
        if let Some(pulse) = values
            .iter()
            .position(|range| !(1e-9..=1e15).contains(range))
        {
            return Err(format!(
                "{name} is {} at index {pulse}; give it in metres, above 0",
                values[pulse]
            ));
        }
    }
    let is_confirmed = given
        .first()
        .is_some_and(|given| (given / ranges[0] - 1.0).abs() < 0.01);
    if ranges
        .iter()
        .all(|range| FROM_THE_EARTHS_CENTRE.contains(range))
        && !is_confirmed
    {
        return Err(format!(
            "the antenna is {:.0} km from the origin, so its positions look Earth-centred (ECEF); give them \
             relative to the scene's centre, with z up",
            ranges[0] / 1e3
        ));
    }
    // A wavelength of a hundred pixels means that either they or the frequencies are in the wrong unit.
    let lowest = settings.options.pixel.map_or(LOWEST_USUAL_HERTZ, |pixel| {
        (3e6 / pixel).min(LOWEST_USUAL_HERTZ)
    });
    let last = aperture.frequencies_hz.len() - 1;
    let rows = |pulse: usize| (0..=last).map(move |row| frequency(aperture, row, pulse));
    match (0..ranges.len())
        .flat_map(rows)
        .find(|hertz| !(lowest..=1e18).contains(hertz))
    {
        Some(hertz) => Err(format!(
            "a frequency is {hertz}; give carrier frequencies in hertz, not in MHz, in GHz or as offsets"
        )),
        None => Ok(()),
    }
}
