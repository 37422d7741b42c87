//! The default prior of an image or volume: heavy-tailed differences along each axis.

mod chain;
mod hamiltonian;
mod lattice;
mod normals;
mod potential;
mod scale;
mod sweeps;
#[cfg(test)]
mod tests;

use crate::grid::median;
use crate::start::{self, Task};
use crate::{Error, Fit, likelihood};
use chain::EdgeChain;
use mcmc::Variates;
use pa_transform::PaTransform;
use potential::Potential;
use rayon::prelude::*;

/// The cap on each chain's draws is this over the number of unknowns, within the range below. It ends
/// a run that does not converge within a few minutes.
const VALUE_DRAWS: usize = 160_000_000;
const MAX_DRAWS: std::ops::RangeInclusive<usize> = 500..=6000;
/// The pilots' random streams lie beyond those of any chain.
const PILOT_STREAM: u64 = 1 << 32;
/// The precision that a starting mask leaves on its edges, as a share of λ: next to none.
const MASKED_SHARE: f64 = 1e-4;
/// The precision that it leaves elsewhere: loose, so that a wrong mask still fits the data.
const UNMASKED_SHARE: f64 = 0.02;
/// The mode starts at the mean, which is close, so a few reweightings settle it.
const MODE_ITERATIONS: usize = 5;

pub(super) fn sample(task: Task) -> Result<Fit, Error> {
    let Task { data, driver, .. } = task;
    let shape = data.normal.shape();
    let order = task.order.unwrap_or(1);
    let transform = PaTransform::new(shape, order, task.boundary)?;
    let rough = start::rough_estimate(data)?;
    let mut potential = Potential::new(&transform, data.normal.field().channels(), 1.0);
    potential.scale = match task.lambda {
        Some(lambda) => (potential.exponent as f64 / lambda).sqrt(),
        None => (median(potential.squares(&rough).to_vec()) / 4.0)
            .max(0.25 / data.normal.mean_diagonal())
            .sqrt(),
    };
    let mut template = EdgeChain::new(
        data,
        potential,
        rough,
        Variates::new(driver.seed, PILOT_STREAM),
    )?;
    if task.lambda.is_none() {
        let mut pilots = [template.clone(), template];
        pilots[1].state.variates = Variates::new(driver.seed, PILOT_STREAM + 1);
        scale::choose(&task, &mut pilots)?;
        [template, _] = pilots;
    }
    let strength = template.potential.strength();

    let new_chain = |number: usize| {
        let mut chain = template.clone();
        chain.state.variates = Variates::new(driver.seed, number as u64);
        let mask = start::mask(&task, &transform, number, &mut chain.state.variates);
        let precisions: Vec<f64> = mask
            .iter()
            .map(|&edge| strength * if edge { MASKED_SHARE } else { UNMASKED_SHARE })
            .collect();
        start::smooth(data, &transform, &precisions, &mut chain.state.x)?;
        Ok(chain)
    };
    let mut chains = (0..driver.chains)
        .into_par_iter()
        .map(new_chain)
        .collect::<Result<Vec<_>, Error>>()?;
    let mut plan = likelihood::plan(data);
    (plan.support_len, plan.burn_in, plan.first_batch) = (transform.rows(), 100, 250);
    plan.max_draws =
        (VALUE_DRAWS / data.normal.planar_len()).clamp(*MAX_DRAWS.start(), *MAX_DRAWS.end());
    let outcome = driver.run(&mut chains, &plan)?;
    drop(chains);

    // Each reweighted solve climbs towards the mode nearest the mean.
    let mut mode = outcome.mean.clone();
    let Potential {
        exponent, scale, ..
    } = template.potential;
    for _ in 0..MODE_ITERATIONS {
        let precisions: Vec<f64> = template
            .potential
            .squares(&mode)
            .iter()
            .map(|square| exponent as f64 / (scale * scale + square))
            .collect();
        start::smooth(data, &transform, &precisions, &mut mode)?;
    }
    Ok(Fit {
        mode,
        support: outcome.support.clone(),
        order,
        order_shares: Vec::new(),
        lambda: strength,
        outcome,
    })
}
