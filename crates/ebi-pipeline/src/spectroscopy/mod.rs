//! Spectra from the decays of an MR spectrometer.

use crate::prepare::prepare;
use crate::run::estimate;
use crate::settings::{Settings, invalid};
use crate::{
    Align, Array, Axis, Centered, Complex64, Error, Inference, Missing, Model, Norm, Observer,
    Options, Problem, Signal, Warning, WarningKind,
};
use ebi_instruments::alignment::{Kind, Series, align};
use ebi_instruments::spectroscopy::{Combination, eddy_current_phases, zero_order_phase};
use serde::{Deserialize, Serialize};
use std::f64::consts::TAU;

/// How the decays were recorded. With it, [`Problem::data`] is transients × coils × time, or transients ×
/// time, as NIfTI-MRS stores them.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Spectrometer {
    /// The time between samples, in seconds.
    pub dwell_time: f64,
    /// The resonance frequency, in megahertz.
    pub frequency_mhz: f64,
    /// The nucleus, such as `1H`.
    pub nucleus: String,
    /// The chemical shift at the centre of the band, in ppm.
    pub centre_ppm: f64,
    /// The echo time in seconds, which programs that fit the spectrum ask for.
    pub echo_time: Option<f64>,
    /// The repetition time in seconds, likewise.
    pub repetition_time: Option<f64>,
    /// The voxel's size and place: the first three rows of NIfTI's affine map.
    pub affine: Option<[[f64; 4]; 3]>,
    /// Decays of unsuppressed water, laid out as the data are.
    #[serde(skip)]
    pub water_reference: Option<Array>,
}

impl Spectrometer {
    /// A spectrometer that is tuned to water for hydrogen, and otherwise to 0 ppm.
    ///
    /// ```
    /// let spectrometer = ebi_pipeline::Spectrometer::new("1H", 100.0, 1e-3);
    /// assert_eq!(spectrometer.axis(2).values, [9.65, 4.65]);
    /// ```
    pub fn new(nucleus: &str, frequency_mhz: f64, dwell_time: f64) -> Self {
        Self {
            dwell_time,
            frequency_mhz,
            nucleus: nucleus.into(),
            centre_ppm: match nucleus {
                "1H" => 4.65,
                "2H" => 4.8,
                _ => 0.0,
            },
            ..Self::default()
        }
    }

    /// The chemical shift of each point of `fftshift(fft(decay))`. It falls from left to right.
    pub fn axis(&self, points: usize) -> Axis {
        let ppm = |point: usize| self.ppm((point as f64 - (points / 2) as f64) / points as f64);
        Axis::new("chemical shift", "ppm", (0..points).map(ppm).collect())
    }

    /// Sets the model and the conventions under which the unknown is `fftshift(fft(decay))`.
    pub fn set_conventions(options: &mut Options) {
        (options.model, options.norm) = (Model::Idft, Norm::Backward);
        (options.centered, options.signal) = (Some(Centered::Signal), Signal::Complex);
    }

    /// The chemical shift of a frequency in cycles for each sample.
    fn ppm(&self, frequency: f64) -> f64 {
        self.centre_ppm - frequency / self.dwell_time / self.frequency_mhz
    }
}

/// Combines the coils and phases the decays, which then are ordinary repeats.
pub(crate) fn infer(
    problem: &Problem,
    mut settings: Settings,
    observer: &dyn Observer,
) -> Result<Inference, Error> {
    let spectrometer = problem
        .spectrometer
        .as_ref()
        .expect("the caller has found a spectrometer");
    let is_usable = |value: f64| (1e-12..1e12).contains(&value);
    if !(is_usable(spectrometer.dwell_time)
        && is_usable(spectrometer.frequency_mhz)
        && spectrometer.centre_ppm.is_finite())
    {
        let reason =
            "the dwell time and the frequency must be positive, and the centre finite".into();
        return Err(Error::Shape {
            input: "spectrometer",
            reason,
        });
    }
    Spectrometer::set_conventions(&mut settings.options);
    let data = Decays::new(&problem.data, "data", settings.options.missing)?;
    let water = spectrometer.water_reference.as_ref();
    let water = water
        .map(|water| Decays::new(water, "water_reference", Missing::Refuse))
        .transpose()?;
    let (coils, samples) = (data.coils, data.samples);
    if let Some(water) = water
        .as_ref()
        .filter(|water| (water.coils, water.samples) != (coils, samples))
    {
        let reason = format!(
            "it has {} coils and {} samples, but the data have {coils} and {samples}",
            water.coils, water.samples
        );
        return invalid("water-reference", reason);
    }
    let reference = water.as_ref().unwrap_or(&data);
    let Some(combination) = Combination::new(&data.values, &reference.values, coils, samples)
    else {
        let reason = "the decays, or those of the water reference, are zero or have no noise to weigh the coils by".into();
        return Err(Error::Shape {
            input: "data",
            reason,
        });
    };
    let mut rows = combination.apply(&data.values, samples);
    let averaged = |rows: &[Vec<Complex64>]| average(rows, &settings, observer);

    let mut warnings = Vec::new();
    let eddy_currents = water
        .as_ref()
        .map(|water| eddy_current_phases(&averaged(&combination.apply(&water.values, samples))));
    match &eddy_currents {
        Some(Some(phases)) => turn(&mut rows, |time| -phases[time]),
        Some(None) => {
            let message =
                "The water reference is too faint to give a phase, so it only weighted the coils.";
            warnings.push(Warning::new(WarningKind::Input, message));
        }
        None => {}
    }
    // Water gives the better phase, unless it was recorded with another. Peaks give theirs to about this.
    const ERROR_OF_PEAKS: f64 = 0.6;
    let phase = phase_of_peaks(&averaged(&rows), spectrometer);
    if !matches!(eddy_currents, Some(Some(_))) || phase.abs() > ERROR_OF_PEAKS {
        turn(&mut rows, |_| -phase);
        let message = "The spectrum was phased by its peaks, to about 10°, and the intervals leave that error out. \
            A --water-reference with the same phase as the data would remove it.";
        warnings.push(Warning::new(WarningKind::ModelMismatch, message));
    }

    let mut combined: Vec<Complex64> = rows
        .iter()
        .flatten()
        .map(|value| value * data.scale)
        .collect();
    data.gaps
        .iter()
        .for_each(|&gap| combined[gap] = f64::NAN.into());
    let repeats = Problem {
        data: Array::complex(&[rows.len(), samples], combined)?,
        ..problem.clone()
    };
    let mut prepared = prepare(&repeats, &mut settings, observer)?;
    prepared.warnings.extend(warnings);
    let mut inference = estimate(prepared, &repeats, &settings, observer)?;
    inference.axis = Some(spectrometer.axis(samples));
    inference.summary.spectrometer = Some(Spectrometer {
        water_reference: None,
        ..spectrometer.clone()
    });
    Ok(inference)
}

/// Transients × coils × samples, over their largest part.
struct Decays {
    values: Vec<Complex64>,
    scale: f64,
    coils: usize,
    samples: usize,
    /// The samples of the combined transients for which a coil has no value.
    gaps: Vec<usize>,
}

impl Decays {
    fn new(array: &Array, input: &'static str, missing: Missing) -> Result<Self, Error> {
        // Fewer leave nothing to take the coils' noise from.
        const MIN_SAMPLES: usize = 16;
        let (coils, samples) = match *array.shape() {
            [_, samples] if !array.is_empty() && samples >= MIN_SAMPLES => (1, samples),
            [_, coils, samples] if !array.is_empty() && samples >= MIN_SAMPLES => (coils, samples),
            ref shape => {
                let reason = format!(
                    "the shape is {shape:?}, but transients × coils × at least {MIN_SAMPLES} samples is needed"
                );
                return Err(Error::Shape { input, reason });
            }
        };
        let mut values: Vec<Complex64> = array.iter().collect();
        let mut gaps = Vec::new();
        for (index, value) in values
            .iter_mut()
            .enumerate()
            .filter(|(_, value)| !value.is_finite())
        {
            if missing == Missing::Refuse || !value.is_nan() {
                let position = crate::array::unravel(index, array.shape());
                return Err(Error::NotFinite { input, position });
            }
            *value = Complex64::ZERO;
            gaps.push(index / (coils * samples) * samples + index % samples);
        }
        let largest = values
            .iter()
            .map(|value| value.re.abs().max(value.im.abs()));
        let scale = largest.fold(f64::MIN_POSITIVE, f64::max);
        values.iter_mut().for_each(|value| *value /= scale);
        Ok(Self {
            values,
            scale,
            coils,
            samples,
            gaps,
        })
    }
}

/// A robust average of the transients, aligned as they will be for the inference.
fn average(
    rows: &[Vec<Complex64>],
    settings: &Settings,
    observer: &dyn Observer,
) -> Vec<Complex64> {
    let (grid, patterns) = ([rows[0].len()], [vec![true; rows[0].len()]]);
    let series = Series::new(rows, &grid, &patterns, Kind::Decay);
    let aligned = (settings.align == Align::Auto)
        .then(|| align(&series, settings.seed, &|| observer.cancelled()))
        .flatten();
    let rows = aligned.as_ref().map_or(rows, |aligned| &aligned.rows);
    let energies: Vec<f64> = rows
        .iter()
        .map(|row| row.iter().map(Complex64::norm_sqr).sum())
        .collect();
    let limit = 2.0 * crate::noise::median(energies.clone());
    let kept = || {
        rows.iter()
            .zip(&energies)
            .filter(|(_, energy)| **energy <= limit)
    };
    let mean =
        |time: usize| kept().map(|(row, _)| row[time]).sum::<Complex64>() / kept().count() as f64;
    (0..grid[0]).map(mean).collect()
}

fn phase_of_peaks(decay: &[Complex64], spectrometer: &Spectrometer) -> f64 {
    // Suppressed water and lipids have phases of their own, so protons are phased on what lies between.
    const METABOLITES: std::ops::Range<f64> = 1.7..4.2;
    // Proton lines in vivo are a few hundredths of a ppm wide, and those of other nuclei tens of hertz.
    const BROAD_PPM: f64 = 0.15;
    const BROAD_HERTZ: f64 = 200.0;
    // Water that is this many times taller was not suppressed, and is the peak to phase.
    const UNSUPPRESSED: f64 = 300.0;
    let dwell = spectrometer.dwell_time;
    let height = |ppm: f64| {
        let frequency = (spectrometer.centre_ppm - ppm) * spectrometer.frequency_mhz * dwell;
        // A window that rises from zero keeps water's tails out of the metabolites.
        let term = |(time, value): (usize, &Complex64)| {
            let age = time as f64 * dwell * spectrometer.frequency_mhz * BROAD_PPM;
            value * Complex64::from_polar(age * age * (-age).exp(), -TAU * frequency * time as f64)
        };
        decay.iter().enumerate().map(term).sum::<Complex64>().norm()
    };
    let tallest = |from: f64, steps: u8| {
        (0..steps)
            .map(|step| height(from + 0.03 * f64::from(step)))
            .fold(0.0, f64::max)
    };
    let has_band =
        spectrometer.nucleus == "1H" && spectrometer.ppm(0.5) < 3.0 && spectrometer.ppm(-0.5) > 3.0;
    if has_band && tallest(4.5, 14) < UNSUPPRESSED * tallest(METABOLITES.start, 60) {
        let broad = BROAD_PPM * spectrometer.frequency_mhz * dwell;
        return zero_order_phase(decay, broad, &|frequency| {
            METABOLITES.contains(&spectrometer.ppm(frequency))
        });
    }
    zero_order_phase(decay, (BROAD_HERTZ * dwell).min(0.1), &|_| true)
}

fn turn(rows: &mut [Vec<Complex64>], angle: impl Fn(usize) -> f64) {
    for time in 0..rows[0].len() {
        let factor = Complex64::cis(angle(time));
        rows.iter_mut().for_each(|row| row[time] *= factor);
    }
}
