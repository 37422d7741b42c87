//! Where in Fourier space samples are dense, sparse or absent.
//!
//! Samples are dense where the unknown is strong, and errors lie where they are sparse. To make samples
//! left out stand for what was never measured, each frequency is weighted by the odds against its having
//! been sampled.

use super::noise::Noise;
use forward_models::{Field, FourierFilter, NormalOperator};
use mcmc::vector_math::{dot, sum};

/// The sampling density is averaged with the lag window of this standard deviation, in points: about as
/// finely as a patch tells frequencies apart.
const LAG: f64 = 3.0;
/// A lag window of this share of an axis averages over the nearest one or two frequencies.
const NEAR_LAG: f64 = 0.125;
/// Added to both sides of the odds, so that the rarest samples do not decide alone, nor the densest
/// count for nothing.
const TEMPERING: f64 = 0.1;
/// Below this density a frequency has no sample near enough to say how strong it is.
const VOID: f64 = 0.01;
/// Voids matter once they hold this share of the frequencies: more than the corners beyond a disc.
const LARGE_VOID: f64 = 0.15;

/// The lists have one entry for each frequency, in FFT order.
pub(super) struct Gaps {
    filter: FourierFilter,
    /// The share of each frequency's nearest neighbours that are sampled.
    pub near_density: Vec<f64>,
    /// The local share that lie in a void, if there is a large one, as beyond a band limit.
    pub nearness_to_void: Option<Vec<f64>>,
    root_odds: Vec<f64>,
    /// The share of the samples' number that is left after weighting (Kish's effective sample size).
    pub efficiency: f64,
}

impl Gaps {
    pub fn new(normal: &NormalOperator, noise: &Noise) -> Self {
        let shape = normal.shape();
        let symbol = normal.circulant_approximation();
        let density_at = |width: &dyn Fn(usize) -> f64| -> Vec<f64> {
            let share = |value: f64| (value * noise.measured_variance).clamp(0.0, 1.0);
            averaged(shape, width, &symbol)
                .into_iter()
                .map(share)
                .collect()
        };
        let density = density_at(&|_| LAG);
        let odds: Vec<f64> = density
            .iter()
            .map(|density| (1.0 - density + TEMPERING) / (density + TEMPERING))
            .collect();
        let weighted: Vec<f64> = odds
            .iter()
            .zip(&density)
            .map(|(odds, density)| odds * density)
            .collect();
        let void: Vec<f64> = density
            .iter()
            .map(|&density| f64::from(density < VOID))
            .collect();
        Self {
            filter: FourierFilter::new(shape, normal.field()),
            efficiency: sum(&weighted).powi(2) / (sum(&density) * dot(&weighted, &odds)),
            nearness_to_void: (sum(&void) > LARGE_VOID * void.len() as f64)
                .then(|| averaged(shape, &|_| LAG / 2.0, &void)),
            near_density: density_at(&|len| NEAR_LAG * len as f64),
            root_odds: odds.iter().map(|odds| odds.sqrt()).collect(),
        }
    }

    /// A planar vector with each frequency multiplied by its entry of `symbol`.
    pub fn filtered(&self, symbol: &[f64], x: &[f64]) -> Vec<f64> {
        let mut out = x.to_vec();
        self.filter
            .apply(symbol, x, &mut out, &mut self.filter.workspace());
        out
    }

    /// A planar vector with the power of each frequency weighted by the odds.
    pub fn weighted(&self, x: &[f64]) -> Vec<f64> {
        self.filtered(&self.root_odds, x)
    }
}

/// Smooths a value for each frequency by a Gaussian lag window, whose width may depend on the axis's length.
fn averaged(shape: &[usize], width: &dyn Fn(usize) -> f64, values: &[f64]) -> Vec<f64> {
    let window = shape.iter().fold(vec![1.0], |window, &len| {
        let along =
            move |lag: usize| (-0.5 * (lag.min(len - lag) as f64 / width(len)).powi(2)).exp();
        window
            .into_iter()
            .flat_map(|height| (0..len).map(move |lag| height * along(lag)))
            .collect()
    });
    let (smoother, mut out) = (FourierFilter::new(shape, Field::Real), values.to_vec());
    smoother.apply(&window, values, &mut out, &mut smoother.workspace());
    out
}
