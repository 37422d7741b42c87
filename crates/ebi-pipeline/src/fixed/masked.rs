//! λ and the mask of the paper's four posteriors and the mixed one.

use super::{choice::Choice, rows};
use crate::data_term::{DataTerm, Repeats};
use crate::settings::Settings;
use crate::{Error, LambdaRule, Observer, Prior, empirical};
use pa_transform::PaTransform;

/// A sampled λ has an exponential prior, whose mean is one of these times its first value over the
/// number of unknowns. Where the mask leaves nothing to penalise, the data cannot bound λ, and a
/// prior that did not tighten with size would leave it wandering for about n steps at a time.
const L1_PRIOR_MEAN: f64 = 150.0;
const L2_PRIOR_MEAN: f64 = 1000.0;

/// Chooses λ and the mask unless they are given.
pub(super) fn choose(
    data_term: &DataTerm,
    repeats: &Repeats,
    transform: &PaTransform,
    fixed_support: Option<&[bool]>,
    settings: &Settings,
    observer: &dyn Observer,
) -> Result<Choice, Error> {
    Choice::unmasked(data_term, transform, 1.0)?;
    // At this λ, the prior's scale for a row is the noise in one point.
    let precision = data_term.normal.mean_diagonal();
    let (noise_lambda, prior_mean) = match settings.prior {
        Prior::Gaussian | Prior::MaskedL2 => (precision, L2_PRIOR_MEAN),
        _ => (precision.sqrt(), L1_PRIOR_MEAN),
    };
    let mut warnings = Vec::new();
    let samples_lambda = settings.lambda.is_none() && settings.lambda_rule == LambdaRule::Sampled;
    let lambda = match settings.lambda {
        Some(lambda) => lambda,
        None if samples_lambda => noise_lambda,
        None => empirical::choose_lambda(repeats, transform, settings, observer, &mut warnings)?,
    };
    let (support, joint_sparsity) = match fixed_support {
        Some(support) => (support.to_vec(), None),
        None if matches!(settings.prior, Prior::Laplace | Prior::Gaussian) => {
            (vec![false; transform.rows()], None)
        }
        None => {
            let lambda = (settings.lambda_rule == LambdaRule::Paper).then_some(lambda);
            let (support, steps) = empirical::estimate_mask(
                repeats,
                transform,
                lambda,
                settings,
                observer,
                &mut warnings,
            )?;
            (support, Some(steps))
        }
    };
    rows::support_shape(&support, transform)?;

    let reason = "the mask frees part of the unknown that the measurements do not see, so the posterior is improper; \
                  use a smaller support, --prior laplace or the default prior";
    let row_priors = rows::row_priors(&support, transform, settings.prior);
    let posterior = rows::proper_posterior(data_term, transform, &row_priors, lambda, reason)?;
    let choice = Choice {
        support,
        joint_sparsity,
        warnings,
        ..Choice::new(posterior, lambda, transform)
    };
    let unknowns = data_term.normal.planar_len() as f64;
    choice
        .sampling_lambda(samples_lambda.then_some(prior_mean * lambda / unknowns))?
        .sampling_noise(data_term.noise_dof, data_term.observations)
}
