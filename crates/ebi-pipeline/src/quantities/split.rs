//! A quantity's weights as `w = Gu + r`: what the data see, and a remainder.

use crate::{Complex64, Error};
use forward_models::Likelihood;
use mcmc::driver::reframe;
use mcmc::vector_math::dot;

/// Directions with less than this share of the mean precision are left to the prior: they would
/// bring in over 30 times the typical noise.
const RIDGE: f64 = 1e-3;
/// Any u gives a valid split, so a solve that stops here only leaves more to the remainder.
const MAX_ITERATIONS: usize = 300;
/// Rescaling u by more than this would make an interval that is mostly noise.
const MAX_GAIN: f64 = 4.0;

pub(super) struct Split {
    /// u.
    pub dual: Vec<f64>,
    /// `Gu`.
    pub seen: Vec<f64>,
    /// r, in the user's frame.
    pub remainder: Vec<f64>,
    /// `uᵀAᴴW data`, whose mean is `uᵀGx` and whose variance is `uᵀGu`.
    pub estimate: f64,
    /// The share of `|w|²` that the data see.
    pub determined: f64,
}

impl Split {
    pub fn new(
        weights: &[f64],
        likelihood: &Likelihood,
        frame: Option<&[Complex64]>,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<Self, Error> {
        let normal = &likelihood.normal;
        let mut own = weights.to_vec();
        if let Some(frame) = frame {
            reframe(weights, frame.iter().map(Complex64::conj), &mut own);
            own.truncate(normal.planar_len());
        }
        let mut dual = map_solvers::ridge_solve(normal, &own, RIDGE, MAX_ITERATIONS, cancelled)?;
        let mut seen = own.clone();
        normal.apply(&dual, &mut seen, &mut normal.workspace());
        let energy = dot(&own, &own);
        let determined = if energy > 0.0 {
            dot(&own, &seen) / energy
        } else {
            1.0
        };

        // This makes r orthogonal to w, so that a feature shaped like the question escapes the prior.
        let gain = determined.max(MAX_GAIN.recip()).recip();
        dual.iter_mut()
            .chain(&mut seen)
            .for_each(|value| *value *= gain);
        let mut remainder: Vec<f64> = own
            .iter()
            .zip(&seen)
            .map(|(own, seen)| own - seen)
            .collect();
        if let Some(frame) = frame {
            reframe(&remainder.clone(), frame.iter().copied(), &mut remainder);
        }
        Ok(Self {
            estimate: dot(&dual, &likelihood.back_projection),
            dual,
            seen,
            remainder,
            determined: determined.clamp(0.0, 1.0),
        })
    }
}
