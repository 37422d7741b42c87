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
#[cfg(test)]
mod tests;
mod values;

use super::{Task, diagonal_of, start};
use crate::data_term::DataTerm;
use crate::noise::median;
use crate::sampling::{self, Plan};
use crate::settings::Settings;
use crate::{Array, Boundary, Error, Inference};
use chain::{SegmentChain, TALLIES};
use kinds::{Kinds, Scales};
use mcmc::Variates;
use pa_transform::PaTransform;

/// The cap on each chain's draws is this over the number of points, within the range below.
const POINT_DRAWS: usize = 40_000_000;
const MAX_DRAWS: std::ops::RangeInclusive<usize> = 1000..=20_000;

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
    fn new(data: &DataTerm, rough: &[f64], settings: &Settings) -> Self {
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
            points,
        };
        Self {
            kinds: Kinds::new(scales, settings.order, settings.lambda),
            centre,
            noise,
            periodic: settings.boundary == Boundary::Periodic,
            hottest: (3.0 * noise / scales.spread).powi(2),
        }
    }
}

pub(super) fn infer<const C: usize>(task: Task) -> Result<Inference, Error> {
    let Task { data, settings, .. } = task;
    let rough = start::rough_estimate(data)?;
    let points = rough.len() / C;
    let prior = SegmentPrior::<C>::new(data, &rough, settings);
    let shape = data.normal.shape();
    let start_order = usize::from(shape == [points] && points > 1);
    let transform = PaTransform::new(shape, start_order, pa_transform::Boundary::Open)?;
    let new_chain = |number: usize| {
        let mut variates = Variates::new(settings.seed, number as u64);
        let edges = start::mask(&task, &transform, number, &mut variates);
        SegmentChain::new(data, &prior, &rough, &edges, variates)
    };
    let mut chains: Vec<_> = (0..settings.chains).map(new_chain).collect();
    let plan = Plan {
        support_len: 2 * points + TALLIES,
        burn_in: if diagonal_of(&data.normal).is_some() {
            100
        } else {
            300
        },
        first_batch: 600,
        max_draws: (POINT_DRAWS / points).clamp(*MAX_DRAWS.start(), *MAX_DRAWS.end()),
        ..task.plan()
    };
    let posterior = sampling::run(&mut chains, &plan, settings, task.observer)?;

    let (by_point, tallies) = posterior.support.split_at(2 * points);
    let order_probabilities = tallies[..TALLIES - 1].to_vec();
    let order = (0..4)
        .max_by(|&a, &b| tallies[a].total_cmp(&tallies[b]))
        .unwrap_or(0);
    let lambda = tallies[TALLIES - 1].exp() / settings.lambda_unit();
    let (edges, nonzero) = by_point.split_at(points);
    let support = Array::from_planar(shape, if order == 0 { nonzero } else { edges });
    let mismatch = task.check_fit(&posterior);
    let mut inference =
        posterior.into_inference(&chains.swap_remove(0).into_mode(), support, settings);
    let summary = &mut inference.summary;
    (summary.order, summary.order_probabilities, summary.lambda) =
        (order, order_probabilities, lambda);
    summary.warnings.extend(mismatch);
    Ok(inference)
}
