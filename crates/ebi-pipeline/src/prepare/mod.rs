//! From the caller's arrays to a checked likelihood in working units.

mod alignment;
mod field;
mod inputs;
mod layout;
mod model;
mod units;

pub use alignment::Alignment;
pub(crate) use inputs::{check_quantities, flags, support_flags};

use crate::data_term::{DataTerm, Repeats};
use crate::noise::{self, Noise, Samples};
use crate::settings::Settings;
use crate::{Error, Likelihood, Problem, Signal, Warning};
use forward_models::{Field, NormalOperator};
use mcmc::driver::memory_estimate;
use num_complex::Complex64;

/// Everything that the priors need from the data, and what was learnt on the way.
pub(crate) struct Prepared {
    pub data_term: DataTerm,
    pub repeats: Repeats,
    /// The noise level of a typical measurement, in the data's units.
    pub sigma: f64,
    pub measurement_weights: Vec<f64>,
    pub warnings: Vec<Warning>,
    /// A factor of modulus 1 for each point, from the likelihood's unknown to the user's.
    pub frame: Option<Vec<Complex64>>,
    pub alignment: Option<Alignment>,
}

/// Checks the problem and estimates its noise. Sets the working unit in `settings`.
pub(crate) fn prepare(problem: &Problem, settings: &mut Settings) -> Result<Prepared, Error> {
    let mut samples = inputs::samples(problem)?;
    let shape = model::unknown_shape(problem, &settings.options, &samples.grid)?;
    check_memory(&samples, &shape, settings)?;
    check_quantities(&problem.quantities, &shape)?;
    let mut warnings = layout::check(problem, &settings.options, &samples)?;
    let model = model::build(problem, &settings.options, &shape)?;
    let sigma = units::convert(&mut samples, settings)?;

    let noise = noise::estimate(samples, model, sigma, settings, &mut warnings)?;
    let field = field::choose(&noise, settings.options.signal, &mut warnings)?;
    let inflation =
        noise::non_circular_inflation(&noise, field, sigma.is_none(), settings, &mut warnings);
    let sigma = settings
        .options
        .sigma
        .unwrap_or(noise.sigma * settings.unit);
    let measurement_weights = noise.measurement_weights.clone();
    let (data_term, repeats) = likelihoods(noise, field, inflation, settings.likelihood)?;
    Ok(Prepared {
        data_term,
        repeats,
        sigma,
        measurement_weights,
        warnings,
        frame: None,
        alignment: None,
    })
}

fn likelihoods(
    noise: Noise,
    field: Field,
    inflation: f64,
    likelihood: Likelihood,
) -> Result<(DataTerm, Repeats), Error> {
    let mut mean = noise.mean();
    let Noise {
        samples,
        model,
        measurement_weights,
        ..
    } = &noise;
    let (single, repeats, noise_dof) = match likelihood {
        Likelihood::Exact => (samples.parts(), measurement_weights.iter().sum(), noise.dof),
        Likelihood::Paper => (1.0, 1.0, None),
    };
    // Real data give complex back-projections less noise than the likelihood assumes, which would bias σ.
    let noise_dof =
        noise_dof.filter(|_| samples.is_complex || mean.iter().all(|value| value.im == 0.0));
    let normal = |factor: f64| {
        let weights: Vec<f64> = noise
            .precisions
            .iter()
            .map(|precision| factor * precision / inflation)
            .collect();
        NormalOperator::new(model.clone(), &weights, field)
    };
    let parts = if noise.is_direct {
        field.channels() as f64
    } else {
        samples.parts()
    };
    if noise.is_direct && field == Field::Real {
        // The imaginary parts say nothing about a real unknown.
        mean.iter_mut()
            .for_each(|value| *value = Complex64::from(value.re));
    }
    let data_term = DataTerm::from_normal(
        normal(single * repeats)?,
        mean,
        parts * samples.sampled_count() as f64,
        noise_dof,
    );
    let normal = normal(single)?;
    let weighted = noise
        .samples
        .rows
        .into_iter()
        .zip(noise.measurement_weights);
    let measurements = weighted
        .filter(|&(_, weight)| weight > 0.0)
        .map(|(row, _)| row)
        .collect();
    Ok((
        data_term,
        Repeats {
            normal,
            measurements,
        },
    ))
}

/// Refuses a run that cannot fit, before anything the size of the unknown is allocated.
fn check_memory(samples: &Samples, shape: &[usize], settings: &Settings) -> Result<(), Error> {
    // The caller's data, a working copy and a back-projected one.
    const BYTES_PER_DATUM: f64 = 48.0;
    // Plans, pilot chains and each measurement's MAP estimate; then each chain's own state.
    const BYTES_PER_POINT: f64 = 1000.0;
    const BYTES_PER_POINT_AND_CHAIN: f64 = 400.0;
    let points = shape
        .iter()
        .fold(1_usize, |points, &len| points.saturating_mul(len));
    let data = (samples.rows.len() * samples.sampled.len()) as f64;
    let bytes = BYTES_PER_DATUM * data
        + points as f64 * (BYTES_PER_POINT + BYTES_PER_POINT_AND_CHAIN * settings.chains as f64)
        + memory_estimate(
            points,
            settings.options.signal != Signal::Real,
            settings.chains,
        );
    settings.check_memory(bytes)
}
