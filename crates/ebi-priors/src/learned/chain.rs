//! Independent draws from the calibrated posterior, handed to the driver one at a time.

use super::posterior::{BATCH, Deviations, Posterior, Spread};
use crate::grid::median;
use mcmc::driver::{Chain, Phase, decode, encode};
use mcmc::{Error, Variates};
use pa_transform::PaTransform;

/// A difference counts as an edge above this many noise levels, as under the edge prior.
const EDGE_IN_NOISE_LEVELS: f64 = 2.0;
/// It must also exceed this many median differences, or every step of a texture would be one.
const EDGE_IN_MEDIANS: f64 = 3.0;

/// Finds the large first differences of a draw.
pub(super) struct EdgeFinder {
    pub transform: PaTransform,
    squared_threshold: f64,
}

impl EdgeFinder {
    pub fn new(transform: PaTransform, posterior: &Posterior) -> Self {
        let mut finder = Self {
            transform,
            squared_threshold: 0.0,
        };
        let of_noise = EDGE_IN_NOISE_LEVELS.powi(2) / posterior.normal.mean_diagonal();
        let of_texture = EDGE_IN_MEDIANS.powi(2) * median(finder.squares(&posterior.mean));
        finder.squared_threshold = of_noise.max(of_texture);
        finder
    }

    fn squares(&self, x: &[f64]) -> Vec<f64> {
        let [mut squares, mut differences] = [(); 2].map(|()| vec![0.0; self.transform.rows()]);
        for channel in x.chunks(self.transform.points()) {
            self.transform.apply(channel, &mut differences);
            squares
                .iter_mut()
                .zip(&differences)
                .for_each(|(square, value)| *square += value * value);
        }
        squares
    }
}

pub(super) struct Draws<'a> {
    mean: &'a [f64],
    edges: &'a EdgeFinder,
    spread: Spread,
    deviations: Deviations<'a>,
    /// The stream before the current batch, from which a checkpoint draws it again.
    before: Variates,
    /// The stream after it, once it is drawn.
    after: Option<Variates>,
    /// The draws of the batch that have been handed out.
    used: usize,
    failed_solves: usize,
    position: Vec<f64>,
}

impl<'a> Draws<'a> {
    pub fn new(
        posterior: &'a Posterior,
        spread: Spread,
        edges: &'a EdgeFinder,
        variates: Variates,
    ) -> Self {
        Self {
            mean: &posterior.mean,
            edges,
            spread,
            deviations: Deviations::new(posterior),
            before: variates,
            after: None,
            used: 0,
            failed_solves: usize::from(!posterior.converged),
            position: posterior.mean.clone(),
        }
    }
}

impl Chain for Draws<'_> {
    fn step(&mut self, phase: Phase) -> Result<(), Error> {
        if phase != Phase::Sampling {
            return Ok(());
        }
        if self.after.is_none() {
            let mut variates = self.before.clone();
            // The driver stops between steps, where it can still write a checkpoint.
            let converged = self
                .deviations
                .draw(self.spread, &mut variates, &|| false)?;
            self.failed_solves += usize::from(!converged && self.used == 0);
            self.after = Some(variates);
        }
        let deviation = &self.deviations.batch[self.used * self.mean.len()..];
        for ((position, mean), deviation) in self.position.iter_mut().zip(self.mean).zip(deviation)
        {
            *position = mean + deviation;
        }
        self.used = (self.used + 1) % BATCH;
        if let Some(after) = self.after.take_if(|_| self.used == 0) {
            self.before = after;
        }
        Ok(())
    }

    fn position(&self) -> &[f64] {
        &self.position
    }

    fn add_support(&self, totals: &mut [f64]) {
        for (total, square) in totals.iter_mut().zip(self.edges.squares(&self.position)) {
            *total += f64::from(square > self.edges.squared_threshold);
        }
    }

    fn failed_solves(&self) -> usize {
        self.failed_solves
    }

    fn save(&self) -> Result<Vec<u8>, Error> {
        encode(&(&self.before, self.used, self.failed_solves))
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Error> {
        (self.before, self.used, self.failed_solves) = decode(state)?;
        (self.after, self.used) = (None, self.used % BATCH);
        Ok(())
    }
}
