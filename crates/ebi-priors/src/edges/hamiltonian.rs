//! Hamiltonian Monte Carlo (Neal, 2011), for any model, order and boundary.
//!
//! The mass matrix is the circulant nearest to the posterior's curvature in a smooth region, so that
//! measured and missing frequencies move at the same pace.

use super::potential::Potential;
use crate::Error;
use forward_models::Likelihood;
use forward_models::{FilterWorkspace, FourierFilter, Workspace};
use mcmc::Variates;
use mcmc::vector_math::dot;
use pa_transform::{Boundary, PaTransform};

/// With steps near `n^(-1/4)`, this many make a trajectory of a few standard deviations at 10⁵ unknowns.
const LEAPFROG_STEPS: usize = 48;
/// Near the optimum of 0.65 for many unknowns (Beskos et al., 2013), with room for the heavy tails.
const TARGET_ACCEPTANCE: f64 = 0.75;
/// The prior's typical curvature, as a share of its greatest. Only the speed depends on it.
const CURVATURE_SHARE: f64 = 0.3;

#[derive(Clone)]
pub(super) struct Hamiltonian<'a> {
    data: &'a Likelihood,
    filter: FourierFilter,
    filter_workspace: FilterWorkspace,
    workspace: Workspace,
    data_symbol: Vec<f64>,
    prior_symbol: Vec<f64>,
    inverse_mass: Vec<f64>,
    root_mass: Vec<f64>,
    vectors: [Vec<f64>; 4],
}

impl<'a> Hamiltonian<'a> {
    pub fn new(data: &'a Likelihood, order: usize) -> Result<Self, Error> {
        let normal = &data.normal;
        let filter = FourierFilter::new(normal.shape(), normal.field());
        let data_symbol = normal.circulant_approximation();
        Ok(Self {
            data,
            filter_workspace: filter.workspace(),
            filter,
            workspace: normal.workspace(),
            prior_symbol: PaTransform::new(normal.shape(), order, Boundary::Periodic)?
                .gram_spectrum(),
            inverse_mass: data_symbol.clone(),
            root_mass: data_symbol.clone(),
            data_symbol,
            vectors: std::array::from_fn(|_| vec![0.0; normal.planar_len()]),
        })
    }

    /// The step length that suits a Gaussian of this size with a perfect mass matrix.
    pub fn first_step_length(unknowns: usize) -> f64 {
        (unknowns as f64).powf(-0.25)
    }

    /// Moves a step length towards the target acceptance, at a rate in (0, 1].
    pub fn tuned(step_length: f64, acceptance: f64, rate: f64) -> f64 {
        (step_length * (0.5 * rate * (acceptance - TARGET_ACCEPTANCE)).exp()).clamp(1e-6, 1.0)
    }

    /// One trajectory from `x`. Returns the probability with which its end was accepted.
    pub fn advance(
        &mut self,
        x: &mut [f64],
        potential: &mut Potential,
        noise_scale: f64,
        step_length: f64,
        variates: &mut Variates,
    ) -> f64 {
        let Likelihood {
            normal,
            data,
            back_projection,
            ..
        } = self.data;
        let (stiffness, floor) = (
            CURVATURE_SHARE * potential.strength(),
            1e-9 * normal.mean_diagonal(),
        );
        for index in 0..self.root_mass.len() {
            let mass = self.data_symbol[index].max(floor) + stiffness * self.prior_symbol[index];
            (self.inverse_mass[index], self.root_mass[index]) = (mass.recip(), mass.sqrt());
        }
        let [position, momentum, velocity, gradient] = &mut self.vectors;
        position.copy_from_slice(x);
        variates.fill_normal(velocity);
        self.filter.apply(
            &self.root_mass,
            velocity,
            momentum,
            &mut self.filter_workspace,
        );
        let energy = |position: &[f64], potential: &mut Potential, workspace: &mut Workspace| {
            potential.energy(position)
                + noise_scale * normal.misfit(position, data, workspace) / 2.0
        };
        let before =
            energy(position, potential, &mut self.workspace) + dot(velocity, velocity) / 2.0;

        // Varying the length keeps trajectories from returning to their start in step with a mode.
        let step = step_length * (0.7 + 0.6 * variates.uniform());
        for leapfrog in 0..=LEAPFROG_STEPS {
            potential.gradient(position, gradient);
            normal.apply(position, velocity, &mut self.workspace);
            let kick = if leapfrog == 0 || leapfrog == LEAPFROG_STEPS {
                step / 2.0
            } else {
                step
            };
            for (((momentum, prior), fitted), observed) in momentum
                .iter_mut()
                .zip(&*gradient)
                .zip(&*velocity)
                .zip(back_projection)
            {
                *momentum -= kick * (prior + noise_scale * (fitted - observed));
            }
            self.filter.apply(
                &self.inverse_mass,
                momentum,
                velocity,
                &mut self.filter_workspace,
            );
            if leapfrog < LEAPFROG_STEPS {
                position
                    .iter_mut()
                    .zip(&*velocity)
                    .for_each(|(position, velocity)| *position += step * velocity);
            }
        }
        let after =
            energy(position, potential, &mut self.workspace) + dot(momentum, velocity) / 2.0;
        let acceptance = if after.is_finite() {
            (before - after).exp().min(1.0)
        } else {
            0.0
        };
        if variates.uniform() < acceptance {
            x.copy_from_slice(position);
        }
        acceptance
    }
}
