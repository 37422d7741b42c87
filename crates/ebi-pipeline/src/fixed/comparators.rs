//! The two methods that the paper's introduction compares itself with.

use super::choice::Choice;
use crate::data_term::DataTerm;
use crate::settings::{Settings, invalid};
use crate::{Error, Observer, Progress, Sampler, Stage, Warning, WarningKind};
use mcmc::{SparseBayes, Variates};
use pa_transform::PaTransform;

/// The random stream of the probes, clear of the chains' and the folds'.
const PROBE_STREAM: u64 = 0x7362 << 32;
/// The mean of λ's hyperprior, in units of the data's precision, so that it is flat over all
/// but the smoothest fits.
const VAGUE_LAMBDA: f64 = 1e4;
/// Where the likelihood gives the noise level no degrees of freedom, its hyperprior has shape 1.
const VAGUE_DOF: f64 = 2.0;

/// Sparse Bayesian learning (Tipping, 2001). Its λ is the median precision of a row.
pub(super) fn sparse_bayes(
    data_term: &DataTerm,
    transform: &PaTransform,
    settings: &Settings,
    observer: &dyn Observer,
) -> Result<Choice, Error> {
    if settings.lambda.is_some() {
        return invalid(
            "lambda",
            "the sbl prior learns a strength for each row; leave it out".into(),
        );
    }
    if settings.sampler == Sampler::Metropolis {
        return invalid(
            "sampler",
            "a random walk cannot move under the sbl prior; use auto".into(),
        );
    }
    let problem = Choice::unmasked(data_term, transform, 1.0)?.posterior;
    observer.progress(Progress {
        stage: Stage::Support,
        done: 0,
        total: 1,
    });
    let variates = Variates::new(settings.seed, PROBE_STREAM);
    let fit = SparseBayes::fit(&problem, variates, &|| observer.cancelled())?;
    if observer.cancelled() {
        return Err(Error::Cancelled);
    }
    let mut precisions: Vec<f64> = fit
        .precisions
        .into_iter()
        .filter(|&each| each > 0.0)
        .collect();
    let middle = precisions.len() / 2;
    let median = *precisions.select_nth_unstable_by(middle, f64::total_cmp).1;
    let message = format!(
        "the rows' variances had not settled after {} rounds, so the result is approximate",
        fit.rounds
    );
    let unsettled = (!fit.converged).then(|| Warning::new(WarningKind::Solver, message));
    let overconfident = Warning::new(
        WarningKind::ModelMismatch,
        "The sbl prior takes its fitted variances as known, so its intervals are too narrow. It is offered for comparison.",
    );
    Ok(Choice {
        support: fit.support,
        gaussian_mean: Some(fit.mean),
        warnings: unsettled.into_iter().chain([overconfident]).collect(),
        ..Choice::new(fit.posterior, median, transform)
    })
}

/// The Gaussian prior with Gamma hyperpriors on λ and the noise precision (Bardsley, 2012). A given
/// λ or σ stays fixed.
pub(super) fn hierarchical(
    data_term: &DataTerm,
    transform: &PaTransform,
    settings: &Settings,
) -> Result<Choice, Error> {
    let precision = data_term.normal.mean_diagonal();
    let vague_dof = settings.options.sigma.is_none().then_some(VAGUE_DOF);
    Choice::unmasked(data_term, transform, settings.lambda.unwrap_or(precision))?
        .sampling_lambda(
            settings
                .lambda
                .is_none()
                .then_some(VAGUE_LAMBDA * precision),
        )?
        .sampling_noise(data_term.noise_dof.or(vague_dof), data_term.observations)
}
