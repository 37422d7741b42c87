//! A move that changes λ and the penalised part of x together.
//!
//! Where the prior outweighs the data, x pins λ and λ pins x, so alternate draws of them creep.
//! Stretching x's departure from the prior's null space by c, while the prior's scale grows by c,
//! changes only the likelihood and λ's own prior (Liu and Sabatti, 2000).

use crate::vector_math::dot;
use crate::{Hyperparameters, Posterior, Variates};
use forward_models::Workspace;
use std::sync::Arc;

/// The width of the first interval from which ln c is proposed.
const SLICE_WIDTH: f64 = 2.0;
/// Each rejection shrinks the interval, so this many happen only if the density is not a number.
const MAX_PROPOSALS: usize = 100;

#[derive(Clone)]
pub(super) struct Stretch {
    /// Each point's region. The null space holds the vectors that are constant on each region.
    regions: Arc<[usize]>,
    /// One over each region's size, or 0 where the prior also penalises the region's level.
    shares: Arc<[f64]>,
    lambda_rate: f64,
    levels: Vec<f64>,
    departure: Vec<f64>,
    product: Vec<f64>,
    workspace: Workspace,
}

impl Stretch {
    /// The move, if λ is sampled and the order is 0 or 1. Higher orders have no such simple null space.
    pub(super) fn new(posterior: &Posterior) -> Option<Self> {
        let (transform, normal) = (posterior.transform(), posterior.normal());
        let lambda_rate = posterior.lambda_rate().filter(|_| transform.order() <= 1)?;
        let points_of = |row: usize| transform.row(row).map(|(point, _)| point);
        let regions = connected_regions(
            transform.points(),
            posterior.penalised_rows().filter_map(|row| {
                let mut points = points_of(row);
                points.next().zip(points.next())
            }),
        );
        let mut shares = vec![0.0; regions.iter().max()? + 1];
        regions.iter().for_each(|&region| shares[region] += 1.0);
        shares.iter_mut().for_each(|size| *size = f64::recip(*size));
        if transform.order() == 0 {
            for point in posterior.penalised_rows().flat_map(points_of) {
                shares[regions[point]] = 0.0;
            }
        }
        Some(Self {
            levels: vec![0.0; shares.len()],
            regions: regions.into(),
            shares: shares.into(),
            lambda_rate,
            departure: vec![0.0; normal.planar_len()],
            product: vec![0.0; normal.planar_len()],
            workspace: normal.workspace(),
        })
    }

    /// Moves `x`, and returns the new λ.
    pub(super) fn run(
        &mut self,
        posterior: &Posterior,
        given: Hyperparameters,
        x: &mut [f64],
        variates: &mut Variates,
    ) -> f64 {
        self.find_departure(x);
        let departure = &self.departure;
        posterior
            .normal()
            .apply(departure, &mut self.product, &mut self.workspace);
        let curvature = dot(departure, &self.product);
        let slope = dot(x, &self.product) - dot(departure, posterior.back_projection());
        let power = if posterior.has_l1_rows() { 1.0 } else { 2.0 };
        let log_density = |log_stretch: f64| {
            let growth = log_stretch.exp_m1();
            -given.noise_precision * growth * (slope + curvature * growth / 2.0)
                - self.lambda_rate * given.lambda * (-power * log_stretch).exp_m1()
                - power * log_stretch
        };
        let log_stretch = slice_from_zero(log_density, variates);
        let growth = log_stretch.exp_m1();
        for (x, departure) in x.iter_mut().zip(departure) {
            *x += growth * departure;
        }
        given.lambda * (-power * log_stretch).exp()
    }

    fn find_departure(&mut self, x: &[f64]) {
        let points = self.regions.len();
        for (x, departure) in x.chunks(points).zip(self.departure.chunks_mut(points)) {
            self.levels.fill(0.0);
            for (x, &region) in x.iter().zip(&*self.regions) {
                self.levels[region] += self.shares[region] * x;
            }
            for ((departure, x), &region) in departure.iter_mut().zip(x).zip(&*self.regions) {
                *departure = x - self.levels[region];
            }
        }
    }
}

/// Numbers the connected regions of a graph from 0, and gives each point's number.
fn connected_regions(points: usize, links: impl Iterator<Item = (usize, usize)>) -> Vec<usize> {
    // A point's parent never comes after it, so one forward pass can number the trees.
    let mut parents: Vec<usize> = (0..points).collect();
    for (first, second) in links {
        let [first, second] = [first, second].map(|mut point| {
            while parents[point] != point {
                parents[point] = parents[parents[point]];
                point = parents[point];
            }
            point
        });
        parents[first.max(second)] = first.min(second);
    }
    let (mut regions, mut count) = (Vec::with_capacity(points), 0);
    for (point, &parent) in parents.iter().enumerate() {
        regions.push(if parent == point {
            count
        } else {
            regions[parent]
        });
        count += usize::from(parent == point);
    }
    regions
}

/// One slice-sampling step (Neal, 2003) from 0, where the log density is 0.
fn slice_from_zero(log_density: impl Fn(f64) -> f64, variates: &mut Variates) -> f64 {
    let height = variates.uniform().ln();
    let mut low = -SLICE_WIDTH * variates.uniform();
    let mut high = low + SLICE_WIDTH;
    for _ in 0..MAX_PROPOSALS {
        let proposal = low + (high - low) * variates.uniform();
        if log_density(proposal) > height {
            return proposal;
        }
        *if proposal < 0.0 { &mut low } else { &mut high } = proposal;
    }
    0.0
}
