//! Images from several receive coils.

mod crop;
mod doubts;
mod input;

use crate::data_term::Repeats;
use crate::prepare::Prepared;
use crate::settings::{Settings, invalid};
use crate::{Alignment, Array, Error, Inference, NoiseModel, Observer, Prior, Problem, Signal};
use crop::Crop;
use ebi_instruments::coils::{self, Calibration, Known, Noise};
use forward_models::{Acquisition, Field, Likelihood};
use input::Input;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// What is known of the receive coils. Whatever is not given is estimated.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Coils {
    /// The sensitivities: coils × grid.
    pub maps: Option<Array>,
    /// Noise alone: coils × samples.
    pub noise_scan: Option<Array>,
    /// A separate scan for the maps alone, whose contrast may differ. It has the shape of one
    /// measurement, with zeros where it was not sampled.
    pub reference_scan: Option<Array>,
    /// For each axis of the image, the direction in which its index grows, in the patient's
    /// coordinates: left, posterior, superior.
    pub directions: Option<Vec<[f64; 3]>>,
}

/// What was done with the coils.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct CoilSummary {
    /// The number of coils in the data.
    pub coils: usize,
    /// The number left after whitening and compression.
    pub virtual_coils: usize,
    /// The number of pixels for each sample that one coil took.
    pub acceleration: f64,
    /// The lengths of the region that the maps came from. `None` if they were given.
    pub calibration_region: Option<Vec<usize>>,
    /// What the noise was taken from: `sigma`, `noise-scan`, `repeats` or `residual`.
    pub noise_source: String,
    /// The factor by which the noise level was changed to match what no image explains.
    pub noise_inflation: f64,
    /// The share of the object at which two parts of it overlap.
    pub folded_share: f64,
    /// As in [`Coils::directions`].
    pub directions: Option<Vec<[f64; 3]>>,
}

pub(crate) fn infer(
    problem: &Problem,
    mut settings: Settings,
    observer: &dyn Observer,
) -> Result<Inference, Error> {
    let input = Input::new(problem, &settings)?;
    let crop = Crop::new(&input.grid, settings.options.shape.as_deref());
    let inner_problem = crop.widen(problem)?;
    let (calibration, mut summary) = calibrate(&input, &settings, observer)?;
    summary.directions = problem
        .coils
        .as_ref()
        .and_then(|coils| coils.directions.clone());
    let warnings = doubts::about(&input, &calibration, &summary);

    set_unit(&mut settings, calibration.unit / input.gain)?;
    let is_prior_open =
        settings.prior == Prior::Adaptive && settings.order.is_none() && settings.lambda.is_none();
    if is_prior_open {
        // Anatomy is not piecewise smooth, and the edge prior's chains are slow through coils.
        settings.prior = Prior::Learned;
    }
    let field = match settings.options.signal {
        Signal::Real => Field::Real,
        _ => Field::Complex,
    };
    // Each part of a complex sample holds half of the noise's power.
    let weights = calibration
        .precisions
        .iter()
        .map(|precision| 2.0 * precision)
        .collect();
    let model = Arc::new(calibration.model);
    let acquisition = Acquisition::new(model, calibration.data, weights, Field::Complex);
    let likelihood = Likelihood::new(&[acquisition], field)?;
    let phases = &input.average.phases;
    let prepared = Prepared {
        bias: None,
        repeats: Repeats {
            normal: likelihood.normal.clone(),
            measurements: vec![likelihood.data.clone()],
        },
        data_term: likelihood,
        sigma: settings.options.sigma.unwrap_or(calibration.sigma),
        measurement_weights: vec![1.0; phases.len()],
        alignment: phases.iter().any(|&phase| phase != 0.0).then(|| Alignment {
            phases: phases.clone(),
            ..Alignment::default()
        }),
        frame: None,
        warnings,
    };

    let mut inference = crate::run::estimate(
        prepared,
        &inner_problem,
        &settings,
        &crop.watching(observer),
    )?;
    if is_prior_open && let Some(choice) = &mut inference.summary.prior_choice {
        choice.reason = "it suits anatomy, and is the default with coils".into();
    }
    let zero_filled = input
        .average
        .scan
        .zero_filled()
        .into_iter()
        .map(|value| value / input.gain);
    inference.data_estimate = Some(Array::real(&input.grid, zero_filled.collect())?);
    let maps_shape = [&[summary.coils], &input.grid[..]].concat();
    inference.coil_maps = Some(Array::complex(&maps_shape, calibration.maps)?);
    inference.summary.coils = Some(summary);
    Ok(crop.results(inference))
}

fn calibrate(
    input: &Input,
    settings: &Settings,
    observer: &dyn Observer,
) -> Result<(Calibration, CoilSummary), Error> {
    let (scan, cancelled) = (&input.average.scan, || observer.cancelled());
    let (noise_source, noise) = match (settings.options.sigma, &input.noise_scan) {
        (Some(sigma), _) => ("sigma", Noise::White(sigma)),
        (None, Some(samples)) => ("noise-scan", Noise::Scan(samples)),
        (None, None) => input
            .average
            .noise()
            .map_or(("residual", Noise::Unknown), |noise| ("repeats", noise)),
    };
    let mut known = Known::default();
    (known.noise, known.is_noise_even) = (noise, settings.noise == NoiseModel::White);
    let reference = input.reference.as_ref().filter(|_| input.maps.is_none());
    let reference = reference
        .map(|scan| scan.calibrate(&known, &cancelled))
        .transpose()?;
    known.maps = input
        .maps
        .as_deref()
        .or(reference.as_ref().map(|found| &found.maps[..]));
    let calibration = scan.calibrate(&known, &cancelled)?;
    let source_of_maps = reference.as_ref().unwrap_or(&calibration);
    let summary = CoilSummary {
        coils: scan.coils(),
        virtual_coils: calibration.virtual_coils,
        acceleration: scan.sampled_share().recip(),
        calibration_region: input.maps.is_none().then(|| source_of_maps.region.clone()),
        noise_source: noise_source.into(),
        noise_inflation: calibration.inflation,
        folded_share: source_of_maps.folded_share,
        directions: None,
    };
    Ok((calibration, summary))
}

fn set_unit(settings: &mut Settings, unit: f64) -> Result<(), Error> {
    settings.unit = unit;
    settings.lambda = settings
        .lambda
        .map(|lambda| lambda * settings.lambda_unit());
    match settings.lambda {
        Some(lambda) if !(1e-100..=1e100).contains(&lambda) => {
            invalid("lambda", "it is out of all proportion to the noise".into())
        }
        _ => Ok(()),
    }
}

impl From<coils::Error> for Error {
    fn from(error: coils::Error) -> Self {
        match error {
            coils::Error::Input { input, reason } => Self::Shape { input, reason },
            coils::Error::TooLittleCalibration { .. } => Self::InvalidOption {
                option: "coil-maps",
                reason: format!(
                    "{error}; give maps from another scan, or check which axis runs over the coils"
                ),
            },
            coils::Error::Model(error) => error.into(),
            coils::Error::Cancelled => Self::Cancelled,
            other => Self::Numerical(other.to_string()),
        }
    }
}
