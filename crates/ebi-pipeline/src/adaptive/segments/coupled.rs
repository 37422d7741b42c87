//! The values given the segments, when the data couple the points.
//!
//! The segments are updated given completed data. Drawing the values from the real data alone then
//! forgets those, which would otherwise hold the chain back.

use super::chance::Chance;
use super::filters::Observation;

use super::values::{Smoother, Structure};
use crate::adaptive::completion::Completion;
use crate::data_term::DataTerm;
use forward_models::Workspace;
use mcmc::vector_math::dot;

/// The squared residual, in posterior standard deviations, at which conjugate gradients stop.
const TOLERANCE: f64 = 1e-7;
const MAX_ITERATIONS: usize = 150;

pub(super) struct Coupled<'a, const C: usize> {
    data: &'a DataTerm,
    pub completion: Completion<'a>,
    workspace: Workspace,
    observations: Vec<Observation<C>>,
    noise: Vec<f64>,
    vectors: [Vec<f64>; 6],
}

impl<'a, const C: usize> Coupled<'a, C> {
    pub fn new(data: &'a DataTerm) -> Self {
        let normal = &data.normal;
        Self {
            data,
            completion: Completion::new(data),
            workspace: normal.workspace(),
            observations: vec![
                Observation {
                    value: [0.0; C],
                    precision: 0.0
                };
                normal.planar_len() / C
            ],
            noise: vec![0.0; normal.noise_len()],
            vectors: std::array::from_fn(|_| vec![0.0; normal.planar_len()]),
        }
    }

    /// Replaces `x` with a draw given the structure and the real data: a prior draw, corrected by
    /// conjugate gradients. If they do not converge, `x` stays, which is a valid draw too.
    pub fn redraw(
        &mut self,
        smoother: &mut Smoother<C>,
        centre: [f64; C],
        structure: &Structure,

        noise_scale: f64,
        chance: &mut Chance,
        x: &mut [f64],
    ) {
        let (normal, ceiling) = (&self.data.normal, self.completion.ceiling);
        let [solution, residual, smoothed, direction, unsmoothed, product] = &mut self.vectors;
        self.observations.fill(Observation {
            value: [0.0; C],
            precision: 0.0,
        });
        smoother.draw(structure, &self.observations, centre, chance, solution);
        chance.fill_normal(&mut self.noise);
        normal.colour_noise(&self.noise, residual, &mut self.workspace);
        normal.apply(solution, product, &mut self.workspace);
        let noise_level = noise_scale.sqrt().recip();
        for (index, residual) in residual.iter_mut().enumerate() {
            *residual = (self.data.back_projection[index] - product[index]
                + noise_level * *residual)
                / ceiling;
        }

        // The system is (S⁻¹ - I + G/c) x = r, where S smooths completed data and is the preconditioner.
        // Carrying S⁻¹ times the direction along avoids the prior's precision, which may be infinite.
        direction.fill(0.0);
        unsmoothed.fill(0.0);
        let mut last_size = f64::INFINITY;
        for _ in 0..MAX_ITERATIONS {
            structure.observe(residual, |_| noise_scale * ceiling, &mut self.observations);
            smoother.draw(
                structure,
                &self.observations,
                [0.0; C],
                &mut Chance::Likeliest,
                smoothed,
            );
            let size = dot(residual, smoothed);
            if size * noise_scale * ceiling < TOLERANCE {
                x.copy_from_slice(solution);
                return;
            }
            let memory = size / std::mem::replace(&mut last_size, size);
            for index in 0..x.len() {
                direction[index] = smoothed[index] + memory * direction[index];
                unsmoothed[index] = residual[index] + memory * unsmoothed[index];
            }
            normal.apply(direction, product, &mut self.workspace);
            for (index, product) in product.iter_mut().enumerate() {
                *product = *product / ceiling + unsmoothed[index] - direction[index];
            }
            let step = size / dot(direction, product);
            if !(step > 0.0 && step.is_finite()) {
                return;
            }
            for index in 0..x.len() {
                solution[index] += step * direction[index];
                residual[index] -= step * product[index];
            }
        }
    }
}
