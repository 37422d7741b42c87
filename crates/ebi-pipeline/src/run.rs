//! The pipeline from end to end.

use crate::prepare::{Prepared, prepare, support_flags};
use crate::settings::Settings;
use crate::{
    Error, Inference, Model, Observer, Options, Problem, Progress, Signal, Stage, adaptive, fixed,
};
use forward_models::Field;

/// Infers the unknown of `problem`, with credible intervals.
///
/// The result depends on the problem and the options alone, and not on the number of threads.
/// Doubts about it are in [`Summary::warnings`](crate::Summary::warnings).
pub fn infer(
    problem: &Problem,
    options: &Options,
    observer: &dyn Observer,
) -> Result<Inference, Error> {
    let settings = Settings::new(options, problem)?;
    let run = || {
        let mut inference = match (options.model, &problem.spectrometer, &problem.coils) {
            (Model::Sar, ..) => crate::radar::infer(problem, &settings, observer),
            (_, Some(_), _) => crate::spectroscopy::infer(problem, settings, observer),
            (_, _, Some(_)) => crate::coils::infer(problem, settings, observer),
            _ => from_repeats(problem, settings, observer),
        }?;
        let summary = &mut inference.summary;
        crate::verdict::drop_consequences(&mut summary.warnings);
        summary.verdict = crate::Verdict::of(&summary.warnings);
        Ok(inference)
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

fn from_repeats(
    problem: &Problem,
    mut settings: Settings,
    observer: &dyn Observer,
) -> Result<Inference, Error> {
    observer.progress(Progress {
        stage: Stage::Noise,
        done: 0,
        total: 1,
    });
    let Prepared {
        data_term,
        repeats,
        sigma,
        measurement_weights,
        mut warnings,
    } = prepare(problem, &mut settings)?;
    if observer.cancelled() {
        return Err(Error::Cancelled);
    }
    let mut inference = if settings.prior.is_adaptive() {
        adaptive::infer(
            &data_term,
            &repeats,
            &problem.quantities,
            &settings,
            observer,
        )?
    } else {
        let flags = |support| support_flags(support, data_term.normal.shape());
        let support = problem.support.as_ref().map(flags).transpose()?;
        fixed::infer(
            &data_term,
            &repeats,
            support.as_deref(),
            &problem.quantities,
            &settings,
            observer,
        )?
    };
    let summary = &mut inference.summary;
    summary.warnings.append(&mut warnings);
    summary.signal = Some(match data_term.normal.field() {
        Field::Real => Signal::Real,
        Field::Complex => Signal::Complex,
    });
    summary.lambda = settings.options.lambda.unwrap_or(summary.lambda);
    summary.sigma = sigma;
    summary.measurements = measurement_weights.len();
    summary.measurement_weights = measurement_weights;
    summary.seed = settings.seed;
    summary.settings = settings.options;
    Ok(inference)
}
