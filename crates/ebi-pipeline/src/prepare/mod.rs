//! From the caller's arrays to a checked likelihood in working units.

mod alignment;
mod field;
mod inputs;
mod layout;
mod model;
mod ramp;
pub(crate) mod trajectory;
mod units;
mod zeros;

pub use alignment::Alignment;
pub(crate) use field::least_squares;
pub(crate) use inputs::{check_quantities, flags, patterns, support_flags};
pub(crate) use model::sample_shares;

use crate::data_term::{DataTerm, Repeats};
use crate::noise::{
    self, Known, Noise, Samples, lone,
    rounding::{self, Bias},
};
use crate::settings::Settings;
use crate::{
    Error, Likelihood, Model, NoiseModel, Observer, Problem, Signal, Warning, WarningKind,
};
use forward_models::{Acquisition, Field, ForwardModel, NormalOperator};
use mcmc::driver::memory_estimate;
use num_complex::Complex64;
use std::sync::Arc;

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
    /// An error that the likelihood leaves out, because it does not average out.
    pub bias: Option<Bias>,
}

/// Checks the problem, aligns its measurements and estimates their noise. Sets the working unit in `settings`.
pub(crate) fn prepare(
    problem: &Problem,
    settings: &mut Settings,
    observer: &dyn Observer,
) -> Result<Prepared, Error> {
    let mut samples = inputs::samples(problem, settings.options.missing)?;
    let shape = model::unknown_shape(problem, &settings.options, &samples.grid)?;
    check_memory(problem, &samples, &shape, settings)?;
    check_quantities(&problem.quantities, &shape)?;
    units::check_range(&samples, settings)?;
    let mut warnings = Vec::new();
    let is_weighted = settings.noise == NoiseModel::Weighted;
    let rounding = is_weighted
        .then(|| rounding::detect(&samples, &mut warnings))
        .flatten();
    let tail = zeros::check(
        problem,
        &settings.options,
        &mut samples,
        rounding.is_some(),
        &mut warnings,
    )?;
    warnings.extend(layout::check(problem, &settings.options, &samples)?);
    let model = model::build(problem, &settings.options, &shape)?;

    let step = rounding.map(|rounding| rounding.step);
    let mut known = known_noise(&samples, &model, step, problem, settings, &mut warnings)?;
    let unit = units::rescale(&mut samples, known.sigma, settings);
    known.sigma = known.sigma.map(|sigma| sigma / unit);
    known.step = known.step.map(|step| step / unit);

    let mut weights: Vec<f64> = (0..samples.rows.len())
        .map(|row| f64::from(samples.measured(row) > 0))
        .collect();
    let mut alignment = None;
    if samples.has_scatter() && rounding.is_none() {
        if is_weighted {
            noise::leave_out_copies(&samples, &mut weights, &mut warnings);
        }
        alignment = alignment::align(
            &mut samples,
            model.as_ref(),
            problem,
            settings,
            &|| observer.cancelled(),
            &mut warnings,
        )?;
    }
    if alignment.is_some() && known.sigma.is_none() {
        units::rescale(&mut samples, None, settings);
    }
    units::convert_lambda(settings)?;

    let mut noise = noise::estimate(samples, weights, model, known, settings, &mut warnings)?;
    let (field, mut inflation) = if settings.options.model == Model::Rfft {
        (Field::Real, 1.0)
    } else {
        let field = field::choose(&noise, settings.options.signal, &mut warnings)?;
        let may_inflate = settings.options.sigma.is_none();
        (
            field,
            noise::non_circular_inflation(&noise, field, may_inflate, settings, &mut warnings),
        )
    };
    let (alignment, uncertainty) = alignment.unzip();
    inflation *= uncertainty.unwrap_or(1.0);
    let assumed = tail.map_or(0, |tail| tail.stay_faint(&mut noise)) as f64 * noise.samples.parts();
    let frame = ramp::remove(&mut noise, field, problem, settings)?;
    let sigma = settings
        .options
        .sigma
        .unwrap_or(noise.sigma * settings.unit);
    let mut bias = None;
    match rounding {
        Some(found) if settings.options.model == Model::Identity => {
            bias = Some(Bias {
                typical: found.typical_bias,
                largest: found.largest_bias,
            });
        }
        // A transform mixes the errors of many samples, so they act as noise that repeats do not reduce.
        Some(found) => {
            let share =
                noise.samples.parts() * (found.typical_bias / settings.unit / noise.sigma).powi(2);
            inflation *= 1.0 + share * noise.measurement_weights.iter().sum::<f64>();
        }
        None => {}
    }
    let measurement_weights = noise.measurement_weights.clone();
    let (mut data_term, repeats) = likelihoods(noise, field, inflation, settings)?;
    // What was only assumed says nothing about the noise level.
    data_term.observations -= assumed;
    Ok(Prepared {
        data_term,
        repeats,
        sigma,
        measurement_weights,
        warnings,
        frame,
        alignment,
        bias,
    })
}

/// The given σ, or else that of a lone measurement, in the data's units.
fn known_noise(
    samples: &Samples,
    model: &Arc<dyn ForwardModel>,
    step: Option<f64>,
    problem: &Problem,
    settings: &Settings,
    warnings: &mut Vec<Warning>,
) -> Result<Known, Error> {
    let (sigma, dof) = (settings.options.sigma, None);
    if sigma.is_some() || !lone::is_lone(samples) {
        return Ok(Known { sigma, dof, step });
    }
    if let Some(size) = step {
        // The noise is under half a step, so the rounding's own error and the flicker are about this.
        let sigma = Some(size * (samples.parts() / 8.0).sqrt());
        return Ok(Known { sigma, dof, step });
    }
    let floor = lone::floor(samples, model, problem, &settings.options)?;
    let message = format!(
        "With one measurement, the noise level {:.3e} (± {:.0}%) comes from the data's finest detail, taken as white \
         noise. If the signal has detail that fine, or the noise is filtered, give --sigma.",
        floor.variance.sqrt(),
        (100.0 / (2.0 * floor.dof).sqrt()).ceil()
    );
    warnings.push(match floor.may_be_coloured {
        true => Warning::new(
            WarningKind::CorrelatedNoise,
            message + " Coarser detail is stronger, so it may well be filtered.",
        ),
        false => Warning::new(WarningKind::Corrected, message),
    });
    Ok(Known {
        sigma: Some(floor.variance.sqrt()),
        // The sampler learns from the same values again, so they count for half here.
        dof: Some(floor.dof / 2.0),
        step,
    })
}

fn likelihoods(
    noise: Noise,
    field: Field,
    inflation: f64,
    settings: &Settings,
) -> Result<(DataTerm, Repeats), Error> {
    let mut mean = noise.mean();
    let Noise {
        samples,
        model,
        measurement_weights,
        ..
    } = &noise;
    let shares = sample_shares(&settings.options, model.shape(), samples.len())?;
    let totals = samples.totals(measurement_weights);
    let is_paper = settings.likelihood == Likelihood::Paper;
    let weights = |repeats: &dyn Fn(usize) -> f64| -> Vec<f64> {
        let factor = |index| {
            if is_paper {
                1.0
            } else {
                samples.parts() * repeats(index)
            }
        };
        let weight = |index| factor(index) * noise.precisions[index] * shares[index] / inflation;
        (0..samples.len()).map(weight).collect()
    };
    // Real data give complex back-projections less noise than the likelihood assumes, which would bias σ.
    let is_unbiased = samples.is_complex || mean.iter().all(|value| value.im == 0.0);
    let noise_dof = noise.dof.filter(|_| is_unbiased && !is_paper);
    let measured = match noise.is_direct {
        true => field,
        false if samples.is_complex => Field::Complex,
        false => Field::Real,
    };
    if noise.is_direct && field == Field::Real {
        // The imaginary parts say nothing about a real unknown.
        mean.iter_mut()
            .for_each(|value| *value = Complex64::from(value.re));
    }
    // The measurements share one operator, so their average at each sample says all that they do.
    let average = Acquisition::new(
        model.clone(),
        mean,
        weights(&|index| totals[index]),
        measured,
    );
    let mut data_term = DataTerm::new(&[average], field)?;
    let repeated = (0..samples.len()).filter(|&index| totals[index] > 0.0 && shares[index] < 1.0);
    data_term.observations -= repeated.count() as f64 * (samples.parts() - 1.0);
    data_term.noise_dof = noise_dof;

    // Cross-validation and the mask compare whole measurements, so the mean stands in for their gaps.
    let total: f64 = measurement_weights.iter().sum();
    let normal = NormalOperator::new(
        model.clone(),
        &weights(&|index| totals[index] / total),
        field,
    )?;
    let Samples { rows, patterns, .. } = noise.samples;
    let fill = |((mut row, pattern), _): ((Vec<Complex64>, &Vec<bool>), f64)| {
        let gaps = row
            .iter_mut()
            .zip(&data_term.data)
            .zip(pattern)
            .filter(|(_, flag)| !**flag);
        gaps.for_each(|((value, mean), _)| *value = *mean);
        row
    };
    let weighted = rows
        .into_iter()
        .zip(patterns.iter().cycle())
        .zip(noise.measurement_weights);
    let measurements = weighted
        .filter(|&(_, weight)| weight > 0.0)
        .map(fill)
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
fn check_memory(
    problem: &Problem,
    samples: &Samples,
    shape: &[usize],
    settings: &Settings,
) -> Result<(), Error> {
    // The caller's data, a working copy, and an aligned one with its residuals.
    const BYTES_PER_DATUM: f64 = 64.0;
    // Plans, pilot chains and each measurement's MAP estimate; then each chain's own state.
    const BYTES_PER_POINT: f64 = 1000.0;
    const BYTES_PER_POINT_AND_CHAIN: f64 = 400.0;
    let points = shape
        .iter()
        .fold(1_usize, |points, &len| points.saturating_mul(len));
    let data = (samples.rows.len() * samples.len()) as f64;
    // The caller's matrix and the model's. Then its Gram matrix, for the test of a real unknown, the mean
    // and one measurement, and each chain's planar copy with its factor.
    let matrix = problem.matrix.as_ref().map_or(0.0, |matrix| {
        32.0 * matrix.len() as f64
            + (points as f64).powi(2) * (48.0 + 64.0 * settings.chains as f64)
    });
    let bytes = BYTES_PER_DATUM * data
        + matrix
        + points as f64 * (BYTES_PER_POINT + BYTES_PER_POINT_AND_CHAIN * settings.chains as f64)
        + memory_estimate(
            points,
            settings.options.signal != Signal::Real,
            settings.chains,
        );
    settings.check_memory(bytes)
}
