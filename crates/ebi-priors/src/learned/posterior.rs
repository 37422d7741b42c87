//! The Gaussian posterior under a learned prior: its mean, and deviations from it.
//!
//! With `Q = G + P`, a deviation is `Q⁻¹(G^½ z₁ + P^½ z₂)` (Papandreou and Yuille, 2010). The first term
//! is the noise that reaches the estimate. The second is what the prior took away or could not supply.

use super::dictionary::{Dictionary, Prior, Scratch};
use super::noise::Noise;
use super::{Cancelled, pilot};
use forward_models::{NormalOperator, Workspace};
use map_solvers::{ConjugateGradients, Error, Preconditioned, Reference, Stop};
use mcmc::Variates;

/// Deviations that are solved for together, which makes the prior's product bound by arithmetic and not
/// by memory.
pub(super) const BATCH: usize = 4;
/// A solve's error in posterior standard deviations, as the residual estimates it.
const TOLERANCE: f64 = 0.01;
/// Full data take about 10 iterations, and undersampled data of little noise a few hundred.
const MAX_ITERATIONS: usize = 1000;

pub(super) struct Posterior {
    pub normal: NormalOperator,
    pub prior: Box<dyn Prior>,
    pub mean: Vec<f64>,
    /// Whether the solve for the mean reached its tolerance.
    pub converged: bool,
}

/// The factors on the two terms of a deviation.
#[derive(Clone, Copy)]
pub(super) struct Spread {
    pub noise: f64,
    pub prior: f64,
}

impl Posterior {
    /// Learns the prior from the data, and then conditions it on them.
    pub fn fit(
        dictionary: &dyn Dictionary,
        normal: &NormalOperator,
        noise: &Noise,
        back_projection: &[f64],
        cancelled: Cancelled,
    ) -> Result<Self, Error> {
        let pilot = pilot::estimate(dictionary, normal, noise, back_projection, None, cancelled)?;
        let prior = dictionary.learn(&pilot, normal, noise);
        let (centre, points) = (prior.centre(), noise.precisions.len());
        let mut system = System::new(normal, &*prior);

        // Solving for the pilot's correction keeps large values out of single precision.
        let mut rhs = back_projection.to_vec();
        normal.apply(&pilot, &mut rhs, &mut system.workspace);
        rhs.iter_mut()
            .zip(back_projection)
            .for_each(|(rhs, seen)| *rhs = seen - *rhs);
        let pull: Vec<f64> = (0..pilot.len())
            .map(|index| centre[index / points] - pilot[index])
            .collect();
        prior.add_product(&pull, &mut rhs, &mut system.scratch);
        let mut mean = vec![0.0; pilot.len()];
        let converged = system.solve(
            &mut ConjugateGradients::default(),
            &rhs,
            &mut mean,
            TOLERANCE,
            cancelled,
        )?;
        mean.iter_mut()
            .zip(&pilot)
            .for_each(|(mean, pilot)| *mean += pilot);
        Ok(Self {
            normal: normal.clone(),
            prior,
            mean,
            converged,
        })
    }
}

/// Q, on several planar vectors.
struct System<'a> {
    normal: &'a NormalOperator,
    prior: &'a dyn Prior,
    workspace: Workspace,
    scratch: Scratch,
}

impl<'a> System<'a> {
    fn new(normal: &'a NormalOperator, prior: &'a dyn Prior) -> Self {
        Self {
            normal,
            prior,
            workspace: normal.workspace(),
            scratch: Scratch::default(),
        }
    }

    fn solve(
        &mut self,
        solver: &mut ConjugateGradients,
        rhs: &[f64],
        x: &mut [f64],
        tolerance: f64,
        cancelled: Cancelled,
    ) -> Result<bool, Error> {
        let stop = Stop {
            cancelled,
            ..Stop::new(tolerance, Reference::Noise, MAX_ITERATIONS)
        };
        let end = solver.solve(self, rhs, x, stop)?;
        Ok(end.converged)
    }
}

impl Preconditioned for System<'_> {
    fn apply(&mut self, x: &[f64], out: &mut [f64]) {
        let len = self.normal.planar_len();
        for (x, out) in x.chunks(len).zip(out.chunks_mut(len)) {
            self.normal.apply(x, out, &mut self.workspace);
        }
        self.prior.add_product(x, out, &mut self.scratch);
    }

    fn precondition(&mut self, residual: &[f64], out: &mut [f64]) {
        self.prior.precondition(residual, out, &mut self.scratch);
    }
}

/// Draws deviations from a posterior's mean, a batch at a time.
pub(super) struct Deviations<'a> {
    system: System<'a>,
    solver: ConjugateGradients,
    normals: Vec<f64>,
    rhs: Vec<f64>,
    /// The last batch.
    pub batch: Vec<f64>,
}

impl<'a> Deviations<'a> {
    pub fn new(posterior: &'a Posterior) -> Self {
        let zeros = || vec![0.0; BATCH * posterior.mean.len()];
        Self {
            system: System::new(&posterior.normal, &*posterior.prior),
            solver: ConjugateGradients::default(),
            normals: vec![0.0; posterior.normal.noise_len()],
            rhs: zeros(),
            batch: zeros(),
        }
    }

    /// Replaces the batch, and says whether its solve converged.
    pub fn draw(
        &mut self,
        spread: Spread,
        variates: &mut Variates,
        cancelled: Cancelled,
    ) -> Result<bool, Error> {
        let System {
            normal,
            prior,
            workspace,
            scratch,
        } = &mut self.system;
        self.rhs.fill(0.0);
        for rhs in self.rhs.chunks_mut(normal.planar_len()) {
            if spread.noise > 0.0 {
                variates.fill_normal(&mut self.normals);
                normal.colour_noise(&self.normals, rhs, workspace);
                rhs.iter_mut().for_each(|value| *value *= spread.noise);
            }
            if spread.prior > 0.0 {
                prior.add_noise(spread.prior, variates, rhs, scratch);
            }
        }
        self.batch.fill(0.0);
        let tolerance = TOLERANCE * spread.noise.max(spread.prior);
        self.system.solve(
            &mut self.solver,
            &self.rhs,
            &mut self.batch,
            tolerance,
            cancelled,
        )
    }
}
