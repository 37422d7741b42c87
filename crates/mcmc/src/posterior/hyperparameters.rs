//! The conditional distributions of λ and τ given x.

use super::{Posterior, Terms};
use crate::{Error, Variates};
use rand_distr::{Distribution, Gamma};
use serde::{Deserialize, Serialize};

/// A chain's current values of a [`Posterior`]'s scalars.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Hyperparameters {
    /// The prior's strength λ.
    pub lambda: f64,
    /// The factor τ on the data's weights.
    pub noise_precision: f64,
}

#[derive(Clone, Copy)]
pub(super) struct LambdaPrior {
    pub rate: f64,
    /// The number of real directions of x that the prior constrains.
    pub dimension: f64,
}

#[derive(Clone, Copy)]
pub(super) struct NoisePrior {
    pub dof: f64,
    pub observations: f64,
}

impl Posterior {
    pub(crate) fn initial(&self) -> Hyperparameters {
        Hyperparameters {
            lambda: self.lambda,
            noise_precision: 1.0,
        }
    }

    /// Draws whichever of λ and τ are sampled.
    pub(crate) fn draw_hyperparameters(
        &self,
        terms: &Terms,
        variates: &mut Variates,
    ) -> Result<Hyperparameters, Error> {
        let mut drawn = self.initial();
        if let Some(NoisePrior { dof, observations }) = self.noise_prior {
            drawn.noise_precision = gamma(
                (dof + observations) / 2.0,
                (dof + terms.misfit.max(0.0)) / 2.0,
                variates,
            )?;
        }
        if let Some(LambdaPrior { rate, dimension }) = self.lambda_prior {
            drawn.lambda = if self.has_l1_rows {
                tilted_gamma(
                    dimension + 1.0,
                    rate + terms.moduli,
                    terms.squares,
                    variates,
                )?
            } else {
                gamma(dimension / 2.0 + 1.0, rate + terms.squares / 2.0, variates)?
            };
        }
        Ok(drawn)
    }
}

fn gamma(shape: f64, rate: f64, variates: &mut Variates) -> Result<f64, Error> {
    let distribution = Gamma::new(shape, rate.recip())
        .ok()
        .filter(|_| rate.is_normal());
    let distribution = distribution
        .ok_or_else(|| Error::Numerical("the posterior's density overflowed".into()))?;
    Ok(distribution.sample(variates))
}

/// A draw from the density `λ^(shape - 1) exp(-rate λ - curvature λ²/2)`.
///
/// The quadratic's tangent gives a gamma envelope, which accepts at least two draws in three.
fn tilted_gamma(
    shape: f64,
    rate: f64,
    curvature: f64,
    variates: &mut Variates,
) -> Result<f64, Error> {
    let tangent = 2.0 * shape / (rate + rate.hypot(2.0 * (shape * curvature).sqrt()));
    loop {
        let candidate = gamma(shape, rate + curvature * tangent, variates)?;
        if curvature == 0.0
            || -2.0 * variates.uniform().ln() >= curvature * (candidate - tangent).powi(2)
        {
            return Ok(candidate);
        }
    }
}
