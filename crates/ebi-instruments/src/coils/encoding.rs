//! Where in k-space the samples lie.

use super::Error;
use super::grid::{flat_wrapped, nearest_alias, positions, three_axes};
use forward_models::{Centering, Dft, ForwardModel, Norm, Nufft};
use num_complex::Complex64;
use std::sync::Arc;

/// Far below the noise of any scan, and half the cost of full precision.
const NUFFT_TOLERANCE: f64 = 1e-7;

/// The Fourier transform that takes one coil's image to its samples, scaled as a unitary DFT is.
#[derive(Clone)]
pub struct Encoding {
    model: Arc<dyn ForwardModel>,
    /// Each sample's place, in cycles per field of view.
    pub(super) frequencies: Vec<[f64; 3]>,
    pub(super) centering: Centering,
    pub(super) is_cartesian: bool,
}

impl Encoding {
    /// A sample at each point of the grid. Those that were not taken get a weight of zero later.
    pub fn cartesian(shape: &[usize], centering: Centering) -> Result<Self, Error> {
        let model = Arc::new(Dft::new(shape, Norm::Ortho, centering)?);
        let axes = three_axes(shape);
        let is_shifted = matches!(centering, Centering::Data | Centering::Both);
        let frequency = |index: usize, len: usize| {
            nearest_alias(
                index as f64 - if is_shifted { len / 2 } else { 0 } as f64,
                len,
            )
        };
        let place = |at: [usize; 3]| std::array::from_fn(|axis| frequency(at[axis], axes[axis]));
        Ok(Self {
            model,
            frequencies: positions(axes).map(place).collect(),
            centering,
            is_cartesian: true,
        })
    }

    /// Samples anywhere, as on spokes or spirals. `frequencies` is samples × axes, in cycles per
    /// field of view.
    pub fn trajectory(
        shape: &[usize],
        frequencies: &[f64],
        centering: Centering,
    ) -> Result<Self, Error> {
        let model = Nufft::new(shape, frequencies, Norm::Ortho, centering, NUFFT_TOLERANCE)?;
        let place = |point: &[f64]| {
            let mut place = [0.0; 3];
            place[3 - shape.len()..].copy_from_slice(point);
            place
        };
        Ok(Self {
            model: Arc::new(model),
            frequencies: frequencies.chunks_exact(shape.len()).map(place).collect(),
            centering,
            is_cartesian: false,
        })
    }

    /// The transform.
    pub fn model(&self) -> &Arc<dyn ForwardModel> {
        &self.model
    }

    pub(super) fn axes(&self) -> [usize; 3] {
        three_axes(self.model.shape())
    }

    pub(super) fn points(&self) -> usize {
        self.model.shape().iter().product()
    }

    /// The index along each axis at which the position is 0.
    pub(super) fn origin(&self) -> [usize; 3] {
        let is_shifted = matches!(self.centering, Centering::Signal | Centering::Both);
        self.axes().map(|len| if is_shifted { len / 2 } else { 0 })
    }

    /// The adjoint of each coil's samples, after they are multiplied by `weights`.
    pub(super) fn back_project(&self, data: &[Complex64], weights: &[f64]) -> Vec<Complex64> {
        let mut scratch = vec![Complex64::ZERO; self.model.scratch_len()];
        let mut images = vec![Complex64::ZERO; data.len() / weights.len() * self.points()];
        let coils = data.chunks_exact(weights.len());
        for (image, coil) in images.chunks_exact_mut(self.points()).zip(coils) {
            let weighted: Vec<_> = coil.iter().zip(weights).map(|(y, w)| y * w).collect();
            self.model.adjoint(&weighted, image, &mut scratch);
        }
        images
    }

    /// For each sample with a positive weight, the area of k-space that it stands for, at most one
    /// cell. The density comes from spreading the samples linearly onto the grid and reading it back.
    pub(super) fn areas(&self, weights: &[f64]) -> Vec<f64> {
        if self.is_cartesian {
            return weights
                .iter()
                .map(|&weight| f64::from(weight > 0.0))
                .collect();
        }
        let axes = self.axes();
        let corners = |place: [f64; 3]| {
            positions(axes.map(|len| len.min(2))).map(move |corner| {
                let at = [0, 1, 2].map(|axis| place[axis].floor() + corner[axis] as f64);
                let share = |axis: usize| 1.0 - (place[axis] - at[axis]).abs();
                (
                    flat_wrapped(axes, at.map(|at| at as isize)),
                    (0..3).map(share).product::<f64>(),
                )
            })
        };
        let samples = || self.frequencies.iter().zip(weights);
        let mut density = vec![0.0; self.points()];
        for (&place, _) in samples().filter(|(_, weight)| **weight > 0.0) {
            corners(place).for_each(|(cell, share)| density[cell] += share);
        }
        let area = |(&place, &weight): (&[f64; 3], &f64)| {
            let density: f64 = corners(place)
                .map(|(cell, share)| share * density[cell])
                .sum();
            f64::from(weight > 0.0) / density.max(1.0)
        };
        samples().map(area).collect()
    }
}
