//! Weights that make samples left out stand for the frequencies that were never measured.
//!
//! Samples are dense where the unknown is strong, and errors lie where they are sparse. So each frequency
//! is weighted by the odds against its having been sampled.

use super::noise::Noise;
use forward_models::{Field, FourierFilter, NormalOperator};
use mcmc::vector_math::{dot, sum};

/// The sampling density is averaged with the lag window of this standard deviation, in points: about as
/// finely as a patch tells frequencies apart.
const LAG: f64 = 3.0;
/// Added to both sides of the odds, so that the rarest samples do not decide alone, nor the densest
/// count for nothing.
const TEMPERING: f64 = 0.1;

pub(super) struct Gaps {
    filter: FourierFilter,
    odds: Vec<f64>,
    /// The share of the samples' number that is left after weighting (Kish's effective sample size).
    pub efficiency: f64,
}

impl Gaps {
    pub fn new(normal: &NormalOperator, noise: &Noise) -> Self {
        let (shape, symbol) = (normal.shape(), normal.circulant_approximation());
        let window = shape.iter().fold(vec![1.0], |window, &len| {
            let along = move |lag: usize| (-0.5 * (lag.min(len - lag) as f64 / LAG).powi(2)).exp();
            window
                .into_iter()
                .flat_map(|height| (0..len).map(move |lag| height * along(lag)))
                .collect()
        });
        let (smoother, mut density) = (FourierFilter::new(shape, Field::Real), symbol.clone());
        smoother.apply(&window, &symbol, &mut density, &mut smoother.workspace());
        density
            .iter_mut()
            .for_each(|value| *value = (*value * noise.measured_variance).clamp(0.0, 1.0));
        let odds: Vec<f64> = density
            .iter()
            .map(|density| (1.0 - density + TEMPERING) / (density + TEMPERING))
            .collect();
        let weighted: Vec<f64> = odds
            .iter()
            .zip(&density)
            .map(|(odds, density)| odds * density)
            .collect();
        Self {
            filter: FourierFilter::new(shape, normal.field()),
            efficiency: sum(&weighted).powi(2) / (sum(&density) * dot(&weighted, &odds)),
            odds,
        }
    }

    /// The weighted energy of a planar vector.
    pub fn energy(&self, x: &[f64]) -> f64 {
        let mut weighted = x.to_vec();
        self.filter
            .apply(&self.odds, x, &mut weighted, &mut self.filter.workspace());
        dot(x, &weighted)
    }
}
