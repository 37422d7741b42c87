//! Inference under a fixed prior: the paper's four posteriors and the mixed one.

mod chains;
mod rows;
#[cfg(test)]
mod tests;

use crate::data_term::{DataTerm, Repeats};
use crate::sampling::Sampling;
use crate::settings::Settings;
use crate::{Error, Inference, LambdaRule, Prior, Sampler, Warning, WarningKind, empirical};
use chains::{FixedChain, Kernel};
use map_solvers::{MapOptions, MapSolver};
use mcmc::driver::{Outcome, Plan, fingerprint};
use mcmc::{Gibbs, Posterior, PosteriorWalk, RowPrior, Variates};
use pa_transform::PaTransform;

/// A sampled λ has an exponential prior, whose mean is one of these times [`noise_lambda`] over the
/// number of unknowns. Where the mask leaves nothing to penalise, the data cannot bound λ, and a
/// prior that did not tighten with size would leave it wandering for about n steps at a time.
const L1_PRIOR_MEAN: f64 = 150.0;
const L2_PRIOR_MEAN: f64 = 1000.0;
/// Above this many unknowns, Gibbs chains start at the posterior's mode, which saves J solves.
const MAX_UNKNOWNS_FOR_MEAN_MAP: usize = 4096;
/// The random streams of the chains start here, clear of those of cross-validation.
const FIRST_STREAM: u64 = 0x6669 << 32;

/// Chooses λ and the mask unless they are given, samples the posterior and summarises it.
pub(crate) fn infer(
    data_term: &DataTerm,
    repeats: &Repeats,
    fixed_support: Option<&[bool]>,
    sampling: &Sampling,
) -> Result<Inference, Error> {
    let Sampling {
        settings, observer, ..
    } = *sampling;
    let transform = rows::transform(data_term.normal.shape(), settings)?;
    let unmasked = vec![RowPrior::L2; transform.rows()];
    let reason = "the measurements miss a pattern that the prior does not penalise either, such as the mean level; \
                  sample the lowest frequencies or lower --order";
    proper_posterior(data_term, &transform, &unmasked, 1.0, reason)?;

    let mut warnings = Vec::new();
    let samples_lambda = settings.lambda.is_none() && settings.lambda_rule == LambdaRule::Sampled;
    let lambda = match settings.lambda {
        Some(lambda) => lambda,
        None if samples_lambda => noise_lambda(data_term, settings),
        None => empirical::choose_lambda(repeats, &transform, settings, observer, &mut warnings)?,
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
                &transform,
                lambda,
                settings,
                observer,
                &mut warnings,
            )?;
            (support, Some(steps))
        }
    };
    let support_array = rows::support_array(&support, &transform)?;

    let reason = "the mask frees part of the unknown that the measurements do not see, so the posterior is improper; \
                  use a smaller support, --prior laplace or the default prior";
    let row_priors = rows::row_priors(&support, &transform, settings.prior);
    let mut posterior = proper_posterior(data_term, &transform, &row_priors, lambda, reason)?;
    let unknowns = data_term.normal.planar_len();
    if samples_lambda {
        let mean = if is_l2(settings) {
            L2_PRIOR_MEAN
        } else {
            L1_PRIOR_MEAN
        };
        posterior = posterior.with_sampled_lambda(mean * lambda / unknowns as f64)?;
    }
    if let Some(dof) = data_term.noise_dof {
        posterior = posterior.with_sampled_noise(dof, data_term.observations)?;
    }

    let mut solver = MapSolver::new(&data_term.normal, &transform, MapOptions::default())?;
    let mut mode = |lambda| {
        solver.solve(
            &data_term.back_projection,
            &posterior.map_penalty(lambda),
            &|| observer.cancelled(),
        )
    };
    let is_walk = settings.sampler == Sampler::Metropolis;
    let start = if is_walk || !posterior.is_gaussian() && unknowns <= MAX_UNKNOWNS_FOR_MEAN_MAP {
        // Only a start, so a solve that stops early is no reason for doubt.
        empirical::mean_map(
            repeats,
            &transform,
            &posterior.map_penalty(lambda),
            observer,
            &mut Vec::new(),
        )?
    } else {
        mode(lambda)?.x
    };

    let mut plan = Plan::new(transform.shape());
    plan.scalars = chains::scalars(samples_lambda, data_term);
    let flags = support.iter().map(|&on| f64::from(on));
    let data = data_term.back_projection.iter().copied();
    plan.fingerprint = fingerprint(data.chain([lambda]).chain(flags));
    let (outcome, mut inference) = if is_walk {
        chains::plan_walk(&mut plan, unknowns, settings);
        run::<PosteriorWalk>(&posterior, &start, &plan, data_term, sampling)?
    } else {
        chains::plan_gibbs(&mut plan, &posterior, &data_term.normal);
        run::<Gibbs>(&posterior, &start, &plan, data_term, sampling)?
    };

    let lambda = if samples_lambda {
        outcome.scalar_medians[0]
    } else {
        lambda
    };
    let mode = mode(lambda)?;
    if !mode.convergence.converged {
        let message = "the search for the posterior's mode stopped before reaching its tolerance, so the MAP \
                       estimate is approximate; the mean and the intervals do not depend on it";
        warnings.push(Warning::new(WarningKind::Solver, message));
    }
    let summary = &mut inference.summary;
    summary.lambda = settings
        .options
        .lambda
        .unwrap_or(lambda / settings.lambda_unit());
    summary.order = transform.order();
    summary.warnings.append(&mut warnings);
    Ok(Inference {
        joint_sparsity,
        map: sampling.array(&mode.x),
        support: support_array,
        ..inference
    })
}

fn proper_posterior(
    data_term: &DataTerm,
    transform: &PaTransform,
    rows: &[RowPrior],
    lambda: f64,
    reason: &str,
) -> Result<Posterior, Error> {
    Posterior::new(&data_term.normal, &data_term.data, transform, rows, lambda).map_err(|error| {
        match error {
            mcmc::Error::Improper => Error::Undetermined(reason.into()),
            other => other.into(),
        }
    })
}

fn is_l2(settings: &Settings) -> bool {
    matches!(settings.prior, Prior::Gaussian | Prior::MaskedL2)
}

/// The λ at which the prior's scale for a row is the noise in one point.
fn noise_lambda(data_term: &DataTerm, settings: &Settings) -> f64 {
    let precision = data_term.normal.mean_diagonal();
    if is_l2(settings) {
        precision
    } else {
        precision.sqrt()
    }
}

/// The outcome, and a result that still lacks its mode and its support.
fn run<K: Kernel>(
    posterior: &Posterior,
    start: &[f64],
    plan: &Plan,
    data_term: &DataTerm,
    sampling: &Sampling,
) -> Result<(Outcome, Inference), Error> {
    let settings = sampling.settings;
    // R-hat can only see a stuck chain if the starts are further apart than the posterior is wide.
    let spread = if settings.chains > 1 {
        2.0 / data_term.normal.mean_diagonal().sqrt()
    } else {
        0.0
    };
    let new_chain = |number: usize| {
        let mut variates = Variates::new(settings.seed, FIRST_STREAM + number as u64);
        let dispersed: Vec<f64> = start
            .iter()
            .map(|value| value + spread * variates.normal())
            .collect();
        Ok(FixedChain::new(
            K::start(posterior, &dispersed, variates)?,
            &plan.scalars,
        ))
    };
    let mut chains = (0..settings.chains)
        .map(new_chain)
        .collect::<Result<Vec<_>, Error>>()?;
    let outcome = sampling.driver()?.run(&mut chains, plan)?;
    let mut inference = sampling.inference(&outcome, start, crate::Array::from_planar(&[0], &[]));
    let kernels: Vec<&K> = chains.iter().map(FixedChain::kernel).collect();
    K::report(&kernels, &mut inference);
    Ok((outcome, inference))
}
