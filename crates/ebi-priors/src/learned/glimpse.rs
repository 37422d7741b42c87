//! A short run under a rival prior: too short for intervals, but enough to estimate its error.

use super::noise::Noise;
use crate::{Error, PiecewiseSmooth};
use forward_models::{Acquisition, Complex64, Identity, Likelihood};
use mcmc::driver::{Driver, Monitor};
use pa_transform::Boundary;
use rayon::prelude::*;
use std::sync::{Arc, Mutex, PoisonError};

/// The steps that each of two chains discards and keeps. An image averages over many pixels instead.
const SIGNAL_STEPS: (usize, usize) = (60, 40);
const IMAGE_STEPS: (usize, usize) = (20, 12);
/// The sum over a signal's partitions is quadratic in its length, so a long one is seen in pieces of at
/// least this many points. The cuts between them add about 1% of a noise variance to the error.
const PIECE: usize = 256;

pub(super) struct Glimpse {
    /// The means of two independent chains.
    pub means: [Vec<f64>; 2],
    /// The posterior's variance in the data's norm: the diagonal of `G Σ`, planar.
    pub variances: Vec<f64>,
    /// The λ that was chosen for an image.
    pub lambda: Option<f64>,
}

/// Keeps the draws of two chains, and passes on only the wish to cancel.
struct Recorder<'a> {
    draws: Mutex<[Vec<Vec<f64>>; 2]>,
    outer: &'a dyn Monitor,
}

impl Monitor for Recorder<'_> {
    fn cancelled(&self) -> bool {
        self.outer.cancelled()
    }

    fn draw(&self, chain: usize, _index: usize, draw: &[f64]) -> std::io::Result<()> {
        self.draws.lock().unwrap_or_else(PoisonError::into_inner)[chain].push(draw.to_vec());
        Ok(())
    }
}

impl Glimpse {
    pub fn new(
        rival: &PiecewiseSmooth,
        likelihood: &Likelihood,
        noise: &Noise,
        driver: &Driver,
    ) -> Result<Self, Error> {
        let (points, field) = (noise.precisions.len(), likelihood.normal.field());
        if !super::is_signal(likelihood.normal.shape()) {
            return Self::whole(rival, likelihood, IMAGE_STEPS, driver);
        }
        let pieces = points / PIECE;
        if pieces < 2 || !noise.is_pointwise {
            let glimpse = Self::whole(rival, likelihood, SIGNAL_STEPS, driver)?;
            return Ok(Self {
                lambda: None,
                ..glimpse
            });
        }

        let rival = PiecewiseSmooth {
            boundary: Boundary::Open,
            first_support: None,
            ..*rival
        };
        let span = |piece: usize| piece * points / pieces..(piece + 1) * points / pieces;
        let of_piece = |piece: usize| {
            let part = |index: usize| {
                likelihood
                    .back_projection
                    .get(index)
                    .copied()
                    .unwrap_or(0.0)
            };
            let observed = |point: usize| {
                Complex64::new(part(point), part(points + point)) * noise.variances[point]
            };
            let acquisition = Acquisition::new(
                Arc::new(Identity::new(&[span(piece).len()])?),
                span(piece).map(observed).collect(),
                noise.precisions[span(piece)].to_vec(),
                field,
            );
            // Each point is measured on its own, so the first draw is already from the posterior.
            Self::whole(
                &rival,
                &Likelihood::new(&[acquisition], field)?,
                (0, IMAGE_STEPS.1),
                driver,
            )
        };
        let glimpses = (0..pieces)
            .into_par_iter()
            .map(of_piece)
            .collect::<Result<Vec<_>, Error>>()?;
        let joined = |pick: fn(&Self) -> &[f64]| {
            let channel = |channel: usize| {
                glimpses.iter().map(pick).flat_map(move |planar| {
                    let len = planar.len() / field.channels();
                    &planar[channel * len..][..len]
                })
            };
            (0..field.channels()).flat_map(channel).copied().collect()
        };
        Ok(Self {
            means: [
                joined(|piece| &piece.means[0]),
                joined(|piece| &piece.means[1]),
            ],
            variances: joined(|piece| &piece.variances),
            lambda: None,
        })
    }

    pub fn mean(&self) -> Vec<f64> {
        let pairs = self.means[0].iter().zip(&self.means[1]);
        pairs
            .map(|(first, second)| first.midpoint(*second))
            .collect()
    }

    fn whole(
        rival: &PiecewiseSmooth,
        likelihood: &Likelihood,
        (burn_in, draws): (usize, usize),
        outer: &Driver,
    ) -> Result<Self, Error> {
        let recorder = Recorder {
            draws: Mutex::default(),
            outer: outer.monitor,
        };
        let mut driver = Driver::default();
        (driver.chains, driver.seed, driver.monitor) = (2, outer.seed, &recorder);
        (driver.burn_in, driver.draws) = (Some(burn_in), Some(draws));
        let lambda = Some(rival.sample(likelihood, &driver)?.lambda);

        let chains = recorder
            .draws
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        let normal = &likelihood.normal;
        let (mut workspace, mut weighted) = (normal.workspace(), vec![0.0; normal.planar_len()]);
        let mut variances = weighted.clone();
        for (first, second) in chains[0].iter().zip(&chains[1]) {
            let gap: Vec<f64> = first
                .iter()
                .zip(second)
                .map(|(first, second)| first - second)
                .collect();
            normal.apply(&gap, &mut weighted, &mut workspace);
            for ((variance, gap), weighted) in variances.iter_mut().zip(&gap).zip(&weighted) {
                *variance += gap * weighted / (2 * draws) as f64;
            }
        }
        let means = chains.map(|chain| {
            let mean =
                |index: usize| chain.iter().map(|draw| draw[index]).sum::<f64>() / draws as f64;
            (0..weighted.len()).map(mean).collect()
        });
        Ok(Self {
            means,
            variances,
            lambda,
        })
    }
}
