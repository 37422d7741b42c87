//! The masked ℓ1 posterior in nuts-rs, with a vectorised analytic gradient.

use crate::masked_l1::Reduced;
use anyhow::Result;
use mcmc::vector_math::{dot, sum_pairs, vectorised};
use nuts_rs::{
    Chain, CpuLogpFunc, CpuMath, CpuMathError, DiagNutsSettings, HasDims, LogpError, Settings,
};
use std::collections::HashMap;

#[derive(Debug)]
struct Density {
    posterior: Reduced,
    rows: Vec<f64>,
    /// Each row's signed weight, with two zeros at either end.
    forces: Vec<f64>,
}

#[derive(Debug, thiserror::Error)]
enum Never {}

impl LogpError for Never {
    fn is_recoverable(&self) -> bool {
        false
    }
}

impl HasDims for Density {
    fn dim_sizes(&self) -> HashMap<String, u64> {
        [("unconstrained_parameter".to_owned(), self.dim() as u64)].into()
    }
}

impl CpuLogpFunc for Density {
    type LogpError = Never;
    type ExpandedVector = Vec<f64>;
    type FlowParameters = ();

    fn dim(&self) -> usize {
        self.posterior.centre.len()
    }

    fn logp(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Never> {
        let Self {
            posterior:
                Reduced {
                    gain,
                    centre,
                    weights,
                },
            rows,
            forces,
        } = self;
        Ok(vectorised(
            #[inline(always)]
            || {
                let penalised = rows.iter_mut().zip(&mut forces[2..]).zip(&*weights);
                for (((row, force), weight), window) in penalised.zip(x.windows(3)) {
                    *row = window[0] - 2.0 * window[1] + window[2];
                    *force = weight.copysign(*row);
                }
                for (((gradient, x), centre), window) in gradient
                    .iter_mut()
                    .zip(x)
                    .zip(&*centre)
                    .zip(forces.windows(3))
                {
                    *gradient = *gain * (centre - x) - (window[0] - 2.0 * window[1] + window[2]);
                }
                -*gain / 2.0 * sum_pairs(x, centre, |x, centre| (x - centre).powi(2))
                    - dot(rows, &forces[2..])
            },
        ))
    }

    fn expand_vector<R: rand::Rng + ?Sized>(
        &mut self,
        _: &mut R,
        x: &[f64],
    ) -> Result<Vec<f64>, CpuMathError> {
        Ok(x.to_vec())
    }
}

/// One chain of draws × parameters, tuned to a mean `acceptance`.
pub fn sample(
    posterior: &Reduced,
    acceptance: f64,
    warm_up: usize,
    draws: usize,
) -> Result<Vec<f64>> {
    let len = posterior.centre.len();
    let mut settings = DiagNutsSettings {
        num_tune: warm_up as u64,
        num_draws: draws as u64,
        ..Default::default()
    };
    settings.adapt_options.step_size_settings.target_accept = acceptance;
    let density = Density {
        posterior: posterior.clone(),
        rows: vec![0.0; len - 2],
        forces: vec![0.0; len + 2],
    };
    let mut chain = settings.new_chain(0, CpuMath::new(density), &mut mcmc::Variates::new(0, 1))?;
    // nuts-rs refuses a start where any entry of the gradient is zero.
    chain.set_position(
        &posterior
            .centre
            .iter()
            .map(|value| value + 0.01)
            .collect::<Vec<_>>(),
    )?;
    let mut kept = Vec::with_capacity(draws * len);
    for step in 0..warm_up + draws {
        let (draw, _) = chain.draw()?;
        if step >= warm_up {
            kept.extend_from_slice(&draw);
        }
    }
    Ok(kept)
}
