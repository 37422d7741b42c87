//! Data that couple the points, as undersampling does: `G = AᴴWA` is not diagonal.
//!
//! The filters need an independent observation of each point. So the chain also draws the data that
//! would complete G to `cI`, updates the segments given those, and then forgets them again by drawing
//! the values from the real data alone.

use super::chance::Chance;
use super::filters::Observation;
use super::values::{Smoother, Structure};
use crate::data_term::DataTerm;
use forward_models::{FilterWorkspace, FourierFilter, NormalStructure, Workspace};
use mcmc::vector_math::dot;
use std::f64::consts::PI;

/// With a tenth of room above the spectrum, this many Chebyshev terms give `sqrt(cI - G)` to 1e-7.
const CHEBYSHEV_TERMS: usize = 20;
const CHEBYSHEV_ROOM: f64 = 1.1;
/// The squared residual, in posterior standard deviations, at which conjugate gradients stop.
const TOLERANCE: f64 = 1e-7;
const MAX_ITERATIONS: usize = 150;

/// A way to apply `sqrt(cI - G)`.
enum Root {
    Fourier(FourierFilter, FilterWorkspace, Vec<f64>),
    Chebyshev([f64; CHEBYSHEV_TERMS]),
}

pub(super) struct Coupled<'a, const C: usize> {
    data: &'a DataTerm,
    /// c, which no eigenvalue of G exceeds.
    pub ceiling: f64,
    root: Root,
    workspace: Workspace,
    observations: Vec<Observation<C>>,
    noise: Vec<f64>,
    vectors: [Vec<f64>; 6],
}

impl<'a, const C: usize> Coupled<'a, C> {
    pub fn new(data: &'a DataTerm) -> Self {
        let normal = &data.normal;
        let bound = normal.eigenvalue_bound();
        let (ceiling, root) = if let NormalStructure::Fourier(symbol) = normal.structure() {
            let filter = FourierFilter::new(normal.shape(), normal.field());
            let (workspace, roots) = (
                filter.workspace(),
                symbol.iter().map(|value| (bound - value).max(0.0).sqrt()),
            );
            (bound, Root::Fourier(filter, workspace, roots.collect()))
        } else {
            let ceiling = CHEBYSHEV_ROOM * bound;
            (
                ceiling,
                Root::Chebyshev(chebyshev(|x| (ceiling - bound * (x + 1.0) / 2.0).sqrt())),
            )
        };
        Self {
            data,
            ceiling,
            root,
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

    /// Writes the completed data, which observe each point with precision `noise_scale · ceiling`.
    pub fn complete(&mut self, x: &[f64], noise_scale: f64, chance: &mut Chance, out: &mut [f64]) {
        let normal = &self.data.normal;
        let [current, previous, product, ..] = &mut self.vectors;
        chance.fill_normal(current);
        match &mut self.root {
            Root::Fourier(filter, workspace, roots) => filter.apply(roots, current, out, workspace),
            Root::Chebyshev(coefficients) => {
                let stretch = 2.0 * CHEBYSHEV_ROOM / self.ceiling;
                previous.fill(0.0);
                out.fill(0.0);
                for (degree, coefficient) in coefficients.iter().enumerate() {
                    normal.apply(current, product, &mut self.workspace);
                    let factor = if degree == 0 { 1.0 } else { 2.0 };
                    for index in 0..out.len() {
                        out[index] += coefficient * current[index];
                        previous[index] =
                            factor * (stretch * product[index] - current[index]) - previous[index];
                    }
                    std::mem::swap(current, previous);
                }
            }
        }
        normal.apply(x, product, &mut self.workspace);
        let noise_level = noise_scale.sqrt().recip();
        for (index, out) in out.iter_mut().enumerate() {
            *out = x[index]
                + (self.data.back_projection[index] - product[index] + noise_level * *out)
                    / self.ceiling;
        }
    }

    /// Replaces `x` with a draw given the structure and the real data: a prior draw, corrected by
    /// conjugate gradients. If they do not converge, `x` stays, which is a valid draw too.
    pub fn redraw(
        &mut self,
        smoother: &mut Smoother<C>,
        structure: &Structure,
        centre: [f64; C],
        noise_scale: f64,
        chance: &mut Chance,
        x: &mut [f64],
    ) {
        let (normal, ceiling) = (&self.data.normal, self.ceiling);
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

/// The coefficients of the Chebyshev series that interpolates `function` on [-1, 1].
fn chebyshev(function: impl Fn(f64) -> f64) -> [f64; CHEBYSHEV_TERMS] {
    let count = CHEBYSHEV_TERMS as f64;
    std::array::from_fn(|degree| {
        let angles = (0..CHEBYSHEV_TERMS).map(|node| PI * (node as f64 + 0.5) / count);
        let sum: f64 = angles
            .map(|angle| function(angle.cos()) * (degree as f64 * angle).cos())
            .sum();
        if degree == 0 {
            sum / count
        } else {
            2.0 * sum / count
        }
    })
}
