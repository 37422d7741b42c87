//! The conclusion's "separate chains for each pixel", taken literally.
//!
//! Each chain samples one point given that all others equal the start. Together they sample no
//! joint posterior, and their intervals leave out the uncertainty of the neighbours.

use super::target::{Marginal, Target};
use anyhow::Result;
use mcmc::{Metropolis, RandomWalk, RowPrior, Variates};

/// The quadrature spans the values whose density is within this many nats of the mode's.
const DEPTH: f64 = 12.0;
/// Enough for three digits of the moments, although the density has kinks.
const CELLS: usize = 200;

/// The density of one point with its neighbours held.
#[derive(Clone)]
pub struct Conditional {
    centre: f64,
    precision: f64,
    lambda: f64,
    is_l1: bool,
    start: f64,
    /// Each penalised row that reads the point: its value at the start, and its coefficient.
    rows: Vec<(f64, f64)>,
}

impl Conditional {
    /// One for each point.
    pub fn all(target: &Target) -> Vec<Self> {
        let point = |(&centre, &start)| Self {
            centre,
            precision: target.precision,
            lambda: target.prior.lambda,
            is_l1: target.prior.is_l1(),
            start,
            rows: Vec::new(),
        };
        let mut all: Vec<Self> = target.centre.iter().zip(target.start).map(point).collect();
        let mut values = vec![0.0; target.transform.rows()];
        target.transform.apply(target.start, &mut values);
        for row in (0..values.len()).filter(|&row| target.prior.rows[row] != RowPrior::Free) {
            for (point, coefficient) in target.transform.row(row) {
                all[point].rows.push((values[row], coefficient));
            }
        }
        all
    }

    /// The negative log density, which is convex.
    fn energy(&self, x: f64) -> f64 {
        let penalty = |&(held, coefficient): &(f64, f64)| {
            let row = held + coefficient * (x - self.start);
            if self.is_l1 {
                row.abs()
            } else {
                row * row / 2.0
            }
        };
        self.precision * (x - self.centre).powi(2) / 2.0
            + self.lambda * self.rows.iter().map(penalty).sum::<f64>()
    }

    /// The literal chain.
    pub fn chain(
        &self,
        variates: Variates,
    ) -> Result<Metropolis<impl FnMut(&[f64]) -> f64 + Send + '_>> {
        let (log_density, step) = (|x: &[f64]| -self.energy(x[0]), self.precision.powf(-0.5));
        Ok(Metropolis::new(
            log_density,
            RandomWalk,
            &[self.start],
            step,
            variates,
        )?)
    }

    /// What a long chain finds, by the midpoint rule.
    pub fn marginal(&self) -> Marginal {
        // The mode lies where the data's term alone is below the energy at the centre.
        let reach = (2.0 * (self.energy(self.centre) + DEPTH) / self.precision).sqrt();
        let (mut low, mut width) = (self.centre - reach, 2.0 * reach / CELLS as f64);
        let mut masses = self.masses(low, width);
        // A second pass spends every cell where the first found mass.
        let matters = |mass: &f64| *mass > (-DEPTH).exp();
        let first = masses.iter().position(matters).unwrap_or(0);
        let last = masses.iter().rposition(matters).unwrap_or(CELLS);
        low += (first as f64 - 1.0) * width;
        width *= (last - first + 3) as f64 / CELLS as f64;
        masses = self.masses(low, width);

        let total: f64 = masses.iter().sum();
        let expect = |of: &dyn Fn(f64) -> f64| {
            let term = |(cell, mass)| mass * of(low + (cell as f64 + 0.5) * width);
            masses.iter().enumerate().map(term).sum::<f64>() / total
        };
        let quantile = |probability: f64| {
            let mut left = probability * total;
            let cells = masses.iter().map(|mass| {
                let share = (left / mass).clamp(0.0, 1.0);
                left -= mass;
                share
            });
            low + width * cells.sum::<f64>()
        };
        let mean = expect(&|x| x);
        Marginal {
            mean,
            sd: expect(&|x| (x - mean).powi(2)).sqrt(),
            interval: [0.025, 0.975].map(quantile),
        }
    }

    /// The density in the middle of each cell, relative to the largest.
    fn masses(&self, low: f64, width: f64) -> [f64; CELLS] {
        let energies: [f64; CELLS] =
            std::array::from_fn(|cell| self.energy(low + (cell as f64 + 0.5) * width));
        let least = energies.into_iter().fold(f64::INFINITY, f64::min);
        energies.map(|energy| mcmc::vector_math::exp(least - energy))
    }
}
