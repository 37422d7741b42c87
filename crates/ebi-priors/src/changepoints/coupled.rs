//! The values given the segments, when the data couple the points.
//!
//! The segments are updated given augmented data. Drawing the values from the real data alone then
//! forgets those, which would otherwise hold the chain back.

use super::chance::Chance;
use super::filters::Observation;
use super::values::{Smoother, Structure};
use crate::augmentation::Augmentation;
use forward_models::{Likelihood, NormalOperator, Workspace};
use map_solvers::{ConjugateGradients, Convergence, Preconditioned, Reference, Stop};

/// The squared error, in posterior standard deviations, that a solve may leave in all values together.
const TOLERANCE: f64 = 1e-7;
/// Exact arithmetic would end within one iteration for each unknown. Rounding can take a few times that.
const ITERATIONS_PER_UNKNOWN: usize = 10;
const MAX_ITERATIONS: usize = 10_000;

pub(super) struct Coupled<'a, const C: usize> {
    data: &'a Likelihood,
    pub augmentation: Augmentation<'a>,
    workspace: Workspace,
    observations: Vec<Observation<C>>,
    noise: Vec<f64>,
    solver: ConjugateGradients,
    vectors: [Vec<f64>; 4],
}

/// `S⁻¹ - I + G/c`, where S smooths augmented data and is the preconditioner.
struct System<'a, 'k, const C: usize> {
    normal: &'a NormalOperator,
    workspace: &'a mut Workspace,
    smoother: &'a mut Smoother<'k, C>,
    structure: &'a Structure,
    observations: &'a mut Vec<Observation<C>>,
    ceiling: f64,
    noise_scale: f64,
    /// S⁻¹ times the direction. Carrying it along avoids the prior's precision, which may be infinite.
    unsmoothed: &'a mut [f64],
}

impl<const C: usize> Preconditioned for System<'_, '_, C> {
    fn apply(&mut self, x: &[f64], out: &mut [f64]) {
        self.normal.apply(x, out, self.workspace);
        for ((out, x), unsmoothed) in out.iter_mut().zip(x).zip(&*self.unsmoothed) {
            *out = *out / self.ceiling + unsmoothed - x;
        }
    }

    fn precondition(&mut self, residual: &[f64], out: &mut [f64]) {
        let precision = self.noise_scale * self.ceiling;
        self.structure
            .observe(residual, |_| precision, self.observations);
        self.smoother.draw(
            self.structure,
            self.observations,
            [0.0; C],
            &mut Chance::Likeliest,
            out,
        );
    }

    fn apply_to_direction(
        &mut self,
        direction: &[f64],
        residual: &[f64],
        momentum: f64,
        out: &mut [f64],
    ) {
        for (unsmoothed, residual) in self.unsmoothed.iter_mut().zip(residual) {
            *unsmoothed = residual + momentum * *unsmoothed;
        }
        self.apply(direction, out);
    }
}

impl<'a, const C: usize> Coupled<'a, C> {
    const UNSEEN: Observation<C> = Observation {
        value: [0.0; C],
        precision: 0.0,
    };

    pub fn new(data: &'a Likelihood) -> Self {
        let normal = &data.normal;
        Self {
            data,
            augmentation: Augmentation::new(data),
            workspace: normal.workspace(),
            observations: vec![Self::UNSEEN; normal.planar_len() / C],
            noise: vec![0.0; normal.noise_len()],
            solver: ConjugateGradients::default(),
            vectors: std::array::from_fn(|_| vec![0.0; normal.planar_len()]),
        }
    }

    /// Replaces `x` with a draw given the structure and the real data: a prior draw, corrected by
    /// conjugate gradients (Matheron's rule). A solve that fails leaves `x`, and must be reported:
    /// which solves fail depends on the draw, so the chain is then not exact.
    pub fn redraw(
        &mut self,
        smoother: &mut Smoother<C>,
        centre: [f64; C],
        structure: &Structure,
        noise_scale: f64,
        chance: &mut Chance,
        x: &mut [f64],
    ) -> Option<Convergence> {
        let (normal, ceiling) = (&self.data.normal, self.augmentation.ceiling);
        let [prior_draw, rhs, correction, unsmoothed] = &mut self.vectors;
        self.observations.fill(Self::UNSEEN);
        smoother.draw(structure, &self.observations, centre, chance, prior_draw);
        chance.fill_normal(&mut self.noise);
        normal.colour_noise(&self.noise, rhs, &mut self.workspace);
        normal.apply(prior_draw, correction, &mut self.workspace);
        let noise_level = noise_scale.sqrt().recip();
        for ((rhs, observed), fitted) in rhs
            .iter_mut()
            .zip(&self.data.back_projection)
            .zip(&*correction)
        {
            *rhs = (observed - fitted + noise_level * *rhs) / ceiling;
        }

        correction.fill(0.0);
        unsmoothed.fill(0.0);
        let mut system = System {
            normal,
            workspace: &mut self.workspace,
            smoother,
            structure,
            observations: &mut self.observations,
            ceiling,
            noise_scale,
            unsmoothed,
        };
        let stop = Stop::new(
            (TOLERANCE / (noise_scale * ceiling * x.len() as f64)).sqrt(),
            Reference::Noise,
            (ITERATIONS_PER_UNKNOWN * x.len()).min(MAX_ITERATIONS),
        );
        let end = self.solver.solve(&mut system, rhs, correction, stop).ok();
        let end = end.filter(|end| end.converged)?;
        for ((x, prior_draw), correction) in x.iter_mut().zip(&*prior_draw).zip(&*correction) {
            *x = prior_draw + correction;
        }
        Some(end)
    }
}
