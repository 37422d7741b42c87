//! The default prior of a signal: it is cut into segments, and each has its own order and λ.
//!
//! A cut frees every row of L that crosses it. The cuts are sampled with all else integrated out, by
//! Kalman filters that run over every kind of segment side by side.

mod chain;
mod chance;
mod coupled;
mod cuts;
mod evidence;
mod filters;
mod kinds;
mod lanes;
mod partitions;
#[cfg(test)]
mod tests;
mod values;

use crate::grid::median;
use crate::start::{self, Task};
use crate::{Error, Fit, diagonal_of, likelihood};
use chain::{SegmentChain, Start, TALLIES};
use evidence::Evidence;
use forward_models::Likelihood;
use kinds::{Kinds, Scales};
use mcmc::Variates;
use mcmc::driver::{LAMBDA, Monitor};
use pa_transform::{Boundary, PaTransform};
use partitions::{Partitions, longest_segment};
use values::Structure;

/// The cap on each chain's draws is this over the number of points, within the range below.
const POINT_DRAWS: usize = 40_000_000;
const MAX_DRAWS: std::ops::RangeInclusive<usize> = 1000..=20_000;

/// A signal counts as sparse, so that its support is its points and not its edges, when sparse
/// segments cover this much of it. A mere zero baseline does not make it so.
const SPARSE_SHARE: f64 = 0.8;

/// The prior, with the few scales that it takes from the data.
struct SegmentPrior<const C: usize> {
    kinds: Kinds,
    centre: [f64; C],
    noise: f64,
    periodic: bool,
    /// The factor on the data's precision at which the signal barely shows.
    hottest: f64,
}

impl<const C: usize> SegmentPrior<C> {
    fn new(task: &Task, rough: &[f64]) -> Self {
        let data = task.data;
        let points = rough.len() / C;
        let precisions =
            diagonal_of(&data.normal).unwrap_or_else(|| vec![data.normal.mean_diagonal(); points]);
        let seen = |channel: usize| {
            rough[channel * points..]
                .iter()
                .zip(&precisions)
                .filter(|&(_, &precision)| precision > 0.0)
                .map(|(&value, _)| value)
        };
        let noise = median(
            precisions
                .iter()
                .copied()
                .filter(|&precision| precision > 0.0)
                .collect(),
        )
        .sqrt()
        .recip();
        let centre = std::array::from_fn(|channel| median(seen(channel).collect()));
        let half_range = |from: [f64; C]| {
            let distances = (0..C)
                .flat_map(|channel| seen(channel).map(move |value| (value - from[channel]).abs()));
            (distances.fold(0.0, f64::max) / 2.0).max(3.0 * noise)
        };
        let scales = Scales {
            noise,
            least_noise: data.normal.eigenvalue_bound().sqrt().recip(),
            spread: half_range(centre),
            height: half_range([0.0; C]),
            points: longest_segment(points),
        };
        Self {
            kinds: Kinds::new(scales, task.order, task.lambda),
            centre,
            noise,
            periodic: task.boundary == Boundary::Periodic,
            hottest: (3.0 * noise / scales.spread).powi(2),
        }
    }
}

/// Sums over every partition, if each point is observed on its own and the signal has ends.
fn partitions<'a, const C: usize>(
    data: &Likelihood,
    prior: &'a SegmentPrior<C>,
    rough: &[f64],
    monitor: &dyn Monitor,
) -> Result<Option<Partitions<'a, C>>, Error> {
    let Some(precisions) = diagonal_of(&data.normal).filter(|_| !prior.periodic) else {
        return Ok(None);
    };
    let points = precisions.len();
    let mut evidence = Evidence::new(&prior.kinds, prior.centre, points);
    Structure::new(points).observe(rough, |index| precisions[index], &mut evidence.observations);
    evidence.refresh();
    Ok(Some(Partitions::new(
        evidence,
        longest_segment(points),
        monitor,
    )?))
}

pub(super) fn sample<const C: usize>(task: Task) -> Result<Fit, Error> {
    let Task { data, driver, .. } = task;
    let rough = start::rough_estimate(data)?;
    let points = rough.len() / C;
    let prior = SegmentPrior::<C>::new(&task, &rough);
    let shape = data.normal.shape();
    let start_order = usize::from(shape == [points] && points > 1);
    let transform = PaTransform::new(shape, start_order, Boundary::Open)?;
    // Cuts along the raster would tie the result to the order of an image's axes.
    let is_image = shape.iter().filter(|&&len| len > 1).count() > 1;
    let partitions = match is_image {
        true => None,
        false => partitions(data, &prior, &rough, driver.monitor)?,
    };
    let new_chain = |number: usize| {
        let mut variates = Variates::new(driver.seed, number as u64);
        let start = match &partitions {
            Some(partitions) => Start::Exact(partitions),
            None if is_image => Start::Uncut,
            None => Start::Mask(start::mask(&task, &transform, number, &mut variates)),
        };
        SegmentChain::new(data, &prior, &rough, start, variates)
    };
    let mut chains: Vec<_> = (0..driver.chains).map(new_chain).collect();
    let mut plan = likelihood::plan(data);
    plan.scalars.extend([LAMBDA, "cuts"]);
    plan.support_len = 2 * points + TALLIES;
    plan.burn_in = if partitions.is_some() { 10 } else { 200 };
    // Cheap draws are worth taking beyond convergence, for steadier bounds.
    plan.first_batch = if points <= 1000 && partitions.is_some() {
        1000
    } else {
        500
    };
    plan.max_draws = (POINT_DRAWS / points).clamp(*MAX_DRAWS.start(), *MAX_DRAWS.end());
    let outcome = driver.run(&mut chains, &plan)?;

    let (by_point, tallies) = outcome.support.split_at(2 * points);
    let lowest = usize::from(tallies[0] < SPARSE_SHARE);
    let order = (lowest..4)
        .max_by(|&a, &b| tallies[a].total_cmp(&tallies[b]))
        .unwrap_or(0);
    let (edges, nonzero) = by_point.split_at(points);
    Ok(Fit {
        mode: chains.swap_remove(0).into_mode(),
        support: if order == 0 { nonzero } else { edges }.to_vec(),
        order,
        order_shares: tallies[..TALLIES - 1].to_vec(),
        lambda: tallies[TALLIES - 1].exp(),
        outcome,
    })
}
