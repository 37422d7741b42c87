//! The image's posterior given a variance for each pixel, and solves with its precision.

use super::blocks::{groups, lost_precision};
use super::likelihood::Likelihood;
use crate::{Complex64, Error, Observer};
use faer::linalg::matmul::matmul;
use faer::{Accum, ColMut, ColRef, Mat, Par};
use forward_models::Workspace;
use mcmc::Variates;
use mcmc::vector_math::{dot, vectorised};
use rayon::prelude::*;
use std::f64::consts::FRAC_1_SQRT_2;

const MAX_ITERATIONS: usize = 2000;
/// A draw's error, as a share of its own size in the norm of the precision.
const DRAW_TOLERANCE: f64 = 0.004;

/// A complex Gaussian with precision `Q = gain · AᴴWA + diag(1 / variance)`.
///
/// Bright pixels make Q ill-conditioned, since the data hardly tell neighbours apart. So the
/// preconditioner inverts Q exactly on groups of them, and uses its diagonal elsewhere.
pub(super) struct Gaussian<'a> {
    pub likelihood: &'a Likelihood,
    gain: f64,
    prior_precision: Vec<f64>,
    inverse_diagonal: Vec<f64>,
    blocks: Vec<(Vec<usize>, Mat<Complex64>)>,
}

/// One thread's buffers.
pub(super) struct Solver {
    pub workspace: Workspace,
    residual: Vec<f64>,
    direction: Vec<f64>,
    product: Vec<f64>,
    block: Vec<Complex64>,
    normals: Vec<f64>,
    /// The solves that stopped short of their tolerance.
    pub failures: usize,
}

impl Solver {
    pub fn new(likelihood: &Likelihood) -> Self {
        let zeros = || vec![0.0; likelihood.normal.planar_len()];
        Self {
            workspace: likelihood.normal.workspace(),
            residual: zeros(),
            direction: zeros(),
            product: zeros(),
            block: vec![Complex64::ZERO; 2 * super::blocks::MAX_BLOCK],
            normals: vec![0.0; likelihood.normal.noise_len()],
            failures: 0,
        }
    }
}

impl<'a> Gaussian<'a> {
    pub fn new(
        likelihood: &'a Likelihood,
        gain: f64,
        variance: &[f64],
        bright: Vec<usize>,
    ) -> Result<Self, Error> {
        let invert = |pixels: Vec<usize>| {
            let covariance = likelihood
                .lags
                .covariance(&pixels, gain, |pixel| variance[pixel])?;
            Ok((pixels, covariance))
        };
        let diagonal = gain * likelihood.normal.mean_diagonal();
        Ok(Self {
            likelihood,
            gain,
            prior_precision: variance.iter().map(|variance| variance.recip()).collect(),
            inverse_diagonal: variance
                .iter()
                .map(|variance| variance / (1.0 + variance * diagonal))
                .collect(),
            blocks: groups(bright, likelihood.grid.shape[1])
                .into_par_iter()
                .map(invert)
                .collect::<Result<_, Error>>()?,
        })
    }

    pub fn groups(&self) -> impl IndexedParallelIterator<Item = &[usize]> {
        self.blocks.par_iter().map(|(pixels, _)| &pixels[..])
    }

    /// Improves `mean` until its error is `tolerance` posterior standard deviations.
    pub fn refine_mean(
        &self,
        mean: &mut [f64],
        tolerance: f64,
        solver: &mut Solver,
        observer: &dyn Observer,
    ) -> Result<(), Error> {
        self.multiply(mean, &mut solver.product, &mut solver.workspace);
        for ((residual, target), product) in solver
            .residual
            .iter_mut()
            .zip(&self.likelihood.back_projection)
            .zip(&solver.product)
        {
            *residual = self.gain * target - product;
        }
        self.solve(mean, tolerance, solver, observer)
    }

    /// Adds to `x` a draw with mean zero and covariance Q⁻¹, by solving against one with covariance Q.
    pub fn perturb(
        &self,
        x: &mut [f64],
        variates: &mut Variates,
        solver: &mut Solver,
        observer: &dyn Observer,
    ) -> Result<(), Error> {
        variates.fill_normal(&mut solver.normals);
        self.likelihood.normal.colour_noise(
            &solver.normals,
            &mut solver.residual,
            &mut solver.workspace,
        );
        variates.fill_normal(&mut solver.product);
        let (scale, prior) = (
            self.gain.sqrt(),
            solver
                .product
                .iter()
                .zip(self.prior_precision.iter().cycle()),
        );
        for (residual, (normal, precision)) in solver.residual.iter_mut().zip(prior) {
            *residual = FRAC_1_SQRT_2 * (scale * *residual + precision.sqrt() * normal);
        }
        self.solve(x, DRAW_TOLERANCE, solver, observer)
    }

    /// Adds `Q⁻¹ residual` to `x`, by preconditioned conjugate gradients.
    fn solve(
        &self,
        x: &mut [f64],
        tolerance: f64,
        solver: &mut Solver,
        observer: &dyn Observer,
    ) -> Result<(), Error> {
        let Solver {
            workspace,
            residual,
            direction,
            product,
            block,
            ..
        } = solver;
        let target = tolerance * tolerance * self.prior_precision.len() as f64;
        self.precondition(residual, direction, block);
        let mut energy = dot(residual, direction);
        for _ in 0..MAX_ITERATIONS {
            if energy <= target {
                return Ok(());
            }
            if observer.cancelled() {
                return Err(Error::Cancelled);
            }
            self.multiply(direction, product, workspace);
            let step = energy / dot(direction, product);
            if !(step.is_finite() && step > 0.0) {
                return Err(lost_precision());
            }
            combine(x, direction, |x, direction| x + step * direction);
            combine(residual, product, |residual, product| {
                residual - step * product
            });
            self.precondition(residual, product, block);
            let previous = std::mem::replace(&mut energy, dot(residual, product));
            let momentum = energy / previous;
            combine(direction, product, |direction, steepest| {
                steepest + momentum * direction
            });
        }
        solver.failures += 1;
        Ok(())
    }

    fn multiply(&self, x: &[f64], out: &mut [f64], workspace: &mut Workspace) {
        self.likelihood.normal.apply(x, out, workspace);
        let len = self.prior_precision.len();
        for (out, x) in out.chunks_mut(len).zip(x.chunks(len)) {
            for ((out, x), precision) in out.iter_mut().zip(x).zip(&self.prior_precision) {
                *out = self.gain * *out + precision * x;
            }
        }
    }

    fn precondition(&self, residual: &[f64], out: &mut [f64], block: &mut [Complex64]) {
        let len = self.inverse_diagonal.len();
        for (out, residual) in out.chunks_mut(len).zip(residual.chunks(len)) {
            for ((out, residual), scale) in out.iter_mut().zip(residual).zip(&self.inverse_diagonal)
            {
                *out = scale * residual;
            }
        }
        for (pixels, covariance) in &self.blocks {
            let (input, output) = block[..2 * pixels.len()].split_at_mut(pixels.len());
            for (input, &pixel) in input.iter_mut().zip(pixels) {
                *input = Complex64::new(residual[pixel], residual[len + pixel]);
            }
            matmul(
                ColMut::from_slice_mut(output),
                Accum::Replace,
                covariance,
                ColRef::from_slice(input),
                Complex64::ONE,
                Par::Seq,
            );
            for (output, &pixel) in output.iter().zip(pixels) {
                (out[pixel], out[len + pixel]) = (output.re, output.im);
            }
        }
    }
}

fn combine(target: &mut [f64], source: &[f64], rule: impl Fn(f64, f64) -> f64) {
    vectorised(|| {
        target
            .iter_mut()
            .zip(source)
            .for_each(|(target, &source)| *target = rule(*target, source))
    });
}
