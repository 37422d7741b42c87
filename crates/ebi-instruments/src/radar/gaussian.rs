//! The clutter's posterior given a variance for each pixel, and solves with its precision.

use super::collection::{Collection, look};
use super::{Error, Grid};
use forward_models::{Centering, Field, Norm, NormalOperator, Nufft, Workspace};
use map_solvers::{ConjugateGradients, Preconditioned, Reference, Stop};
use std::f64::consts::TAU;
use std::sync::Arc;

/// Only a noise level given far too low needs this many.
const MAX_ITERATIONS: usize = 2000;
/// The eigenvalues of `AᴴWA` are summarised by the means of this many equal groups.
const GROUPS: usize = 32;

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
        if std::env::var_os("RADAR_CG").is_some() {
            eprintln!("  cg {}", end.iterations);
        }
        self.failures += usize::from(!end.converged);
        Ok(())
    }
}

/// `AᴴWA` for plane waves through the grid's centre, which is the same around every pixel.
pub(super) struct PlaneWaves {
    pub normal: NormalOperator,
    /// For complex values: half of the normal operator's.
    eigenvalues: Vec<f64>,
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
        let mut spectrum = normal.circulant_approximation();
        spectrum.sort_by(f64::total_cmp);
        let groups = GROUPS.min(spectrum.len());
        let mean = |group: usize| {
            let own =
                &spectrum[group * spectrum.len() / groups..(group + 1) * spectrum.len() / groups];
            own.iter().sum::<f64>() / (2 * own.len()) as f64
        };
        let squares: f64 = spectrum.iter().map(|value| value * value).sum();
        Ok(Self {
            eigenvalues: (0..groups).map(mean).collect(),
            noise_equivalent: 2.0 * spectrum.iter().sum::<f64>() / squares,
            normal,
        })
    }

    /// The share of a pixel's variance that the data remove, amid clutter of this variance.
    pub fn determined(&self, variance: f64) -> f64 {
        let share = |eigenvalue: &f64| variance * eigenvalue / (1.0 + variance * eigenvalue);
        self.eigenvalues.iter().map(share).sum::<f64>() / self.eigenvalues.len() as f64
    }
}
