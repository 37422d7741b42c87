//! Inference under a fixed prior: the paper's four posteriors, the mixed one, and its comparators.

mod chains;
mod choice;
mod comparators;
mod masked;
mod rows;
#[cfg(test)]
mod tests;

use crate::data_term::{DataTerm, Repeats};
use crate::sampling::Sampling;
use crate::{Error, Inference, Prior, Sampler, Warning, WarningKind, empirical};
use chains::{FixedChain, Kernel};
use map_solvers::{MapOptions, MapSolver};
use mcmc::driver::{Outcome, Plan, fingerprint};
use mcmc::{Gibbs, Posterior, PosteriorWalk, Variates};

/// Above this many unknowns, Gibbs chains start at the posterior's mode, which saves J solves.
const MAX_UNKNOWNS_FOR_MEAN_MAP: usize = 4096;
/// The random streams of the chains start here, clear of those of cross-validation.
const FIRST_STREAM: u64 = 0x6669 << 32;

/// The paper's Algorithm 4: settles the prior, samples the posterior and summarises it.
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
    let choice = match settings.prior {
        Prior::Sbl => comparators::sparse_bayes(data_term, &transform, settings, observer)?,
        Prior::Hierarchical => comparators::hierarchical(data_term, &transform, settings)?,
        _ => masked::choose(
            data_term,
            repeats,
            &transform,
            fixed_support,
            settings,
            observer,
        )?,
    };
    let (posterior, unknowns) = (&choice.posterior, data_term.normal.planar_len());
    let mut solver = MapSolver::new(&data_term.normal, &transform, MapOptions::default())?;
    let mut mode = |lambda| -> Result<(Vec<f64>, bool), Error> {
        if let Some(mean) = &choice.gaussian_mean {
            return Ok((mean.clone(), true));
        }
        let (rhs, penalty) = (&data_term.back_projection, posterior.map_penalty(lambda));
        let estimate = solver.solve(rhs, &penalty, &|| observer.cancelled())?;
        Ok((estimate.x, estimate.convergence.converged))
    };
    let is_walk = settings.sampler == Sampler::Metropolis;
    let start = if is_walk || !posterior.is_gaussian() && unknowns <= MAX_UNKNOWNS_FOR_MEAN_MAP {
        // Only a start, so a solve that stops early is no reason for doubt.
        empirical::mean_map(
            repeats,
            &transform,
            &posterior.map_penalty(choice.lambda),
            observer,
            &mut Vec::new(),
        )?
    } else {
        mode(choice.lambda)?.0
    };

    let mut plan = Plan::new(transform.shape());
    plan.scalars = chains::scalars(&choice);
    plan.gaussian_mean = choice.gaussian_mean.as_deref();
    let flags = choice.support.iter().map(|&on| f64::from(on));
    let data = data_term.back_projection.iter().copied();
    plan.fingerprint = fingerprint(data.chain([choice.lambda]).chain(flags));
    let (outcome, mut inference) = if is_walk {
        chains::plan_walk(&mut plan, unknowns, settings);
        run::<PosteriorWalk>(posterior, &start, &plan, data_term, sampling)?
    } else {
        chains::plan_gibbs(&mut plan, posterior, &data_term.normal, settings);
        run::<Gibbs>(posterior, &start, &plan, data_term, sampling)?
    };

    let lambda = if choice.samples_lambda {
        outcome.scalar_medians[0]
    } else {
        choice.lambda
    };
    let (mode, is_converged) = mode(lambda)?;
    let mut warnings = choice.warnings;
    if !is_converged {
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
        joint_sparsity: choice.joint_sparsity,
        map: sampling.array(&mode),
        support: rows::support_array(&choice.support, &transform)?,
        ..inference
    })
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
