//! The pipeline from end to end.

use crate::prepare::{Prepared, prepare, support_flags};
use crate::quantities::Quantities;
use crate::sampling::{Sampling, name_sigma};
use crate::settings::Settings;
use crate::{
    Error, Inference, Model, Observer, Options, Prior, Problem, Progress, Signal, Stage, Warning,
    WarningKind, adaptive, coils, fit, fixed, radar, spectroscopy,
};
use forward_models::Field;

/// Infers the unknown of `problem`, with credible intervals.
///
/// The result depends on the problem and the options alone, and not on the number of threads.
/// [`Summary::verdict`](crate::Summary::verdict) says whether to trust it.
///
/// ```
/// use ebi_pipeline::{Array, Model, Options, Problem, Silent, infer};
///
/// let trace = [0.1, -0.1, 0.0, 0.1, 5.0, 4.9, 5.1, 5.0];
/// let problem = Problem::new(Array::real(&[1, 8], trace.to_vec())?);
/// let mut options = Options::default();
/// (options.model, options.sigma) = (Model::Identity, Some(0.1));
/// let result = infer(&problem, &options, &Silent)?;
/// assert!(result.lower.as_real().unwrap()[4] > result.upper.as_real().unwrap()[3]);
/// # Ok::<(), ebi_pipeline::Error>(())
/// ```
pub fn infer(
    problem: &Problem,
    options: &Options,
    observer: &dyn Observer,
) -> Result<Inference, Error> {
    let settings = Settings::new(options, problem)?;
    let run = || {
        observer.progress(Progress {
            stage: Stage::Noise,
            done: 0,
            total: 1,
        });
        let inference = match (options.model, &problem.spectrometer, &problem.coils) {
            (Model::Sar, ..) => radar::infer(problem, &settings, observer),
            (_, Some(_), _) => spectroscopy::infer(problem, settings, observer),
            (_, _, Some(_)) => coils::infer(problem, settings, observer),
            _ => from_repeats(problem, settings, observer),
        };
        Ok(conclude(inference?, problem))
    };
    match options.threads {
        None => run(),
        Some(threads) => {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
            let failed = |error: rayon::ThreadPoolBuildError| Error::InvalidOption {
                option: "threads",
                reason: error.to_string(),
            };
            pool.map_err(failed)?.install(run)
        }
    }
}

pub(crate) fn from_repeats(
    problem: &Problem,
    mut settings: Settings,
    observer: &dyn Observer,
) -> Result<Inference, Error> {
    let prepared = prepare(problem, &mut settings, observer)?;
    estimate(prepared, problem, &settings, observer)
}

/// From the likelihood, whichever instrument it describes, through the prior to the summaries.
pub(crate) fn estimate(
    prepared: Prepared,
    problem: &Problem,
    settings: &Settings,
    observer: &dyn Observer,
) -> Result<Inference, Error> {
    if observer.cancelled() {
        return Err(Error::Cancelled);
    }
    let (likelihood, frame) = (&prepared.data_term, prepared.frame.as_deref());
    let shape = likelihood.normal.shape();
    if let Some(axis) = &problem.axis
        && (shape != [axis.values.len()] || !axis.values.iter().all(|value| value.is_finite()))
    {
        let reason = format!(
            "it needs one finite coordinate for each point of a signal, but the unknown's shape is {shape:?}"
        );
        return Err(Error::Shape {
            input: "axis",
            reason,
        });
    }
    let field = frame.map_or(likelihood.normal.field(), |_| Field::Complex);
    let mut quantities = Quantities::new(problem, field)?;
    if settings.prior.is_adaptive() {
        quantities.debias(likelihood, frame, &|| observer.cancelled())?;
    }
    let sampling = Sampling {
        settings,
        observer,
        shape,
        quantities: &quantities,
        frame,
    };

    let mut inference = match settings.prior {
        Prior::Adaptive | Prior::Learned | Prior::Edges => {
            adaptive::infer(likelihood, &prepared.repeats, &sampling)?
        }
        Prior::Laplace
        | Prior::Gaussian
        | Prior::MaskedL1
        | Prior::MaskedL2
        | Prior::Mixed
        | Prior::Sbl
        | Prior::Hierarchical => {
            let support = problem.support.as_ref();
            let support = support
                .map(|support| support_flags(support, shape))
                .transpose()?;
            fixed::infer(likelihood, &prepared.repeats, support.as_deref(), &sampling)?
        }
    };
    inference.summary.warnings.extend(prepared.warnings);
    if settings.prior.is_adaptive() && settings.coordinates.is_some() {
        let message = "The axis is unevenly spaced. This prior judges smoothness from point to point, whatever the \
                       spacing; the fixed priors, such as --prior laplace, use the coordinates.";
        inference
            .summary
            .warnings
            .push(Warning::new(WarningKind::Corrected, message));
    }
    fit::compare_with_data(&mut inference, likelihood, &sampling)?;

    let summary = &mut inference.summary;
    summary.signal = Some(match field {
        Field::Real => Signal::Real,
        Field::Complex => Signal::Complex,
    });
    summary.lambda = settings.options.lambda.unwrap_or(summary.lambda);
    summary.sigma = prepared.sigma;
    summary.measurements = prepared.measurement_weights.len();
    summary.measurement_weights = prepared.measurement_weights;
    summary.alignment = prepared.alignment;
    summary.seed = settings.seed;
    summary.settings = settings.options.clone();
    if let Some(bias) = prepared.bias {
        bias.widen(&mut inference, problem);
    }
    Ok(inference)
}

/// Adds what the problem says about the grid, and the verdict.
fn conclude(mut inference: Inference, problem: &Problem) -> Inference {
    name_sigma(&mut inference);
    inference.axis = inference.axis.or_else(|| problem.axis.clone());
    let (summary, axis) = (&mut inference.summary, inference.axis.as_ref());
    summary.axis_name = axis.map(|axis| axis.name.clone());
    summary.axis_unit = axis.map(|axis| axis.unit.clone());
    summary.voxel_size = summary
        .voxel_size
        .take()
        .or_else(|| problem.voxel_size.clone());
    summary.judge();
    inference
}
