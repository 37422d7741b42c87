//! The clutter's posterior given a variance for each pixel, and solves with its precision.

use super::collection::{Collection, look};
use super::{Error, Grid};
use forward_models::{Centering, Field, Norm, NormalOperator, Nufft, Workspace};
use map_solvers::{ConjugateGradients, Preconditioned, Reference, Stop};
use mcmc::{Variates, vector_math::dot};
use std::f64::consts::TAU;
use std::sync::Arc;

/// Only a noise level given far too low needs this many.
const MAX_ITERATIONS: usize = 2000;
/// The eigenvalues of `AᴴWA` gather at zero and in the band, so a quadrature of this order holds them.
const LANCZOS_STEPS: usize = 24;

/// The precision `Q = gain · G + diag(2 / variance)` of each part of the clutter.
pub(super) struct Precision<'a> {
    pub normal: &'a NormalOperator,
    pub gain: f64,
    /// The mean of G's diagonal.
    pub diagonal: f64,
    pub variances: &'a [f64],
}

/// One thread's buffers.
pub(super) struct Solver {
    pub workspace: Workspace,
    gradients: ConjugateGradients,
    /// The solves that stopped short of their tolerance.
    pub failures: usize,
}

struct System<'a>(&'a Precision<'a>, &'a mut Workspace);

impl Preconditioned for System<'_> {
    fn apply(&mut self, x: &[f64], out: &mut [f64]) {
        let Precision {
            normal,
            gain,
            variances,
            ..
        } = self.0;
        normal.apply(x, out, self.1);
        for (out, x) in out
            .chunks_mut(variances.len())
            .zip(x.chunks(variances.len()))
        {
            for ((out, x), variance) in out.iter_mut().zip(x).zip(*variances) {
                *out = gain * *out + 2.0 * x / variance;
            }
        }
    }

    fn precondition(&mut self, residual: &[f64], out: &mut [f64]) {
        let (diagonal, variances) = (self.0.gain * self.0.diagonal, self.0.variances);
        for (out, residual) in out
            .chunks_mut(variances.len())
            .zip(residual.chunks(variances.len()))
        {
            for ((out, residual), variance) in out.iter_mut().zip(residual).zip(variances) {
                *out = residual * variance / (2.0 + diagonal * variance);
            }
        }
    }
}

impl Solver {
    pub fn new(normal: &NormalOperator) -> Self {
        Self {
            workspace: normal.workspace(),
            gradients: ConjugateGradients::default(),
            failures: 0,
        }
    }

    /// Improves `x` towards `Q⁻¹ right`, until its error is `tolerance` posterior standard deviations.
    pub fn solve(
        &mut self,
        precision: &Precision,
        (right, x): (&[f64], &mut [f64]),
        tolerance: f64,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<(), map_solvers::Error> {
        let stop = Stop {
            cancelled,
            ..Stop::new(tolerance, Reference::Noise, MAX_ITERATIONS)
        };
        let mut system = System(precision, &mut self.workspace);
        let end = self.gradients.solve(&mut system, right, x, stop)?;
        self.failures += usize::from(!end.converged);
        Ok(())
    }
}

/// `AᴴWA` for plane waves through the grid's centre, which is the same around every pixel.
pub(super) struct PlaneWaves {
    pub normal: NormalOperator,
    /// The diagonal and the squared subdiagonal of its Lanczos matrix, for complex values.
    recurrence: Vec<[f64; 2]>,
    /// The variance of clutter that is as strong in the image as the noise is.
    pub noise_equivalent: f64,
}

impl PlaneWaves {
    /// `weights` are the precisions of each part of the samples.
    pub fn new(collection: &Collection, grid: Grid, weights: &[f64]) -> Result<Self, Error> {
        let mut frequencies = Vec::with_capacity(2 * weights.len());
        for pulse in &collection.pulses {
            let (look, extent) = (look(pulse.antenna, grid.center), grid.extent());
            for k in &collection.wavenumbers[pulse.samples.clone()] {
                frequencies.extend([1, 0].map(|axis| -k * look[axis] * extent[axis] / TAU));
            }
        }
        // A looser tolerance could make the precision indefinite on ground 60 dB above the noise.
        let model = Nufft::new(
            &grid.shape,
            &frequencies,
            Norm::Backward,
            Centering::Signal,
            1e-6,
        )?;
        let normal = NormalOperator::new(Arc::new(model), weights, Field::Complex)?;
        let recurrence = lanczos(&normal);
        let [mean, variance] = recurrence[0];
        Ok(Self {
            noise_equivalent: mean / (mean * mean + variance),
            recurrence,
            normal,
        })
    }

    /// The share of a pixel's variance that the data remove, amid clutter of this variance: the mean of
    /// `vλ / (1 + vλ)` over the eigenvalues, as a continued fraction.
    pub fn determined(&self, variance: f64) -> f64 {
        let steps = self.recurrence.iter().rev();
        let gain = steps.fold(0.0, |later: f64, [diagonal, coupling]| {
            (variance * (diagonal - variance * coupling / (1.0 + later))).max(0.0)
        });
        gain / (1.0 + gain)
    }
}

/// Stochastic Lanczos quadrature (Ubaru, Chen and Saad, 2017). A circulant approximation would leak
/// the band into the frequencies outside it, and so understate bright clutter.
fn lanczos(normal: &NormalOperator) -> Vec<[f64; 2]> {
    let (len, mut workspace) = (normal.planar_len(), normal.workspace());
    let (mut previous, mut current, mut next) = (vec![0.0; len], vec![0.0; len], vec![0.0; len]);
    Variates::new(0, 0).fill_normal(&mut current);
    let norm = dot(&current, &current).sqrt();
    current.iter_mut().for_each(|value| *value /= norm);
    let (mut recurrence, mut coupling) = (Vec::<[f64; 2]>::new(), 0.0);
    for _ in 0..LANCZOS_STEPS {
        normal.apply(&current, &mut next, &mut workspace);
        let diagonal = dot(&current, &next);
        for ((next, current), previous) in next.iter_mut().zip(&current).zip(&previous) {
            *next -= diagonal * current + coupling * previous;
        }
        coupling = dot(&next, &next).sqrt();
        // The weights are for one part, so a complex value has half of each eigenvalue.
        recurrence.push([diagonal / 2.0, (coupling / 2.0).powi(2)]);
        if coupling <= 1e-5 * recurrence[0][0] {
            let last = recurrence.len() - 1;
            recurrence[last][1] = 0.0;
            break;
        }
        next.iter_mut().for_each(|value| *value /= coupling);
        std::mem::swap(&mut previous, &mut current);
        std::mem::swap(&mut current, &mut next);
    }
    if let [_, .., last] = &mut recurrence[..] {
        last[1] = 0.0;
    }
    recurrence
}
