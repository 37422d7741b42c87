//! The Fourier transform at arbitrary frequencies.

mod fine_grid;
mod kernel;
mod layout;
mod spread;

use crate::error::{check_finite, check_len, check_range};
use crate::grid::{checked_len, flat_index, positions, three_axes};
use crate::{Centering, Complex64, Error, ForwardModel, Norm, NormalStructure};
use fine_grid::FineGrid;
use kernel::Kernel;
use layout::Layout;
use rustfft::FftDirection;
use spread::Spreader;
use std::f64::consts::TAU;

/// A plan for the non-uniform FFT in one to three dimensions.
///
/// [`apply`](ForwardModel::apply) is the transform of type 2, `y[m] = Σⱼ x[j] exp(-2πi f[m]·j/n)`
/// times the norm's scale, and [`adjoint`](ForwardModel::adjoint) is that of type 1. Each costs an
/// FFT on a grid twice as fine, plus `(digits + 2)^axes` operations for each sample.
#[derive(Clone)]
pub struct Nufft {
    shape: Vec<usize>,
    /// Reduced modulo 2n, which keeps the phase of an origin halfway between points.
    frequencies: Vec<[f64; 3]>,
    /// The index at which each axis's position is 0.
    origin: [f64; 3],
    scale: f64,
    grid: FineGrid,
    spreader: Spreader,
}

impl Nufft {
    /// Plans the transforms.
    ///
    /// `frequencies` is samples × axes, in cycles per field of view. Whole numbers reproduce
    /// [`Dft`](crate::Dft), and frequencies beyond the grid wrap. Positions j run from 0, or from
    /// `-(n / 2)` if `centering` includes the signal; the data have no order to centre.
    /// `tolerance`, from 1e-12 to 1e-3, bounds the relative error in the 2-norm for inputs without
    /// strong cancellation.
    pub fn new(
        shape: &[usize],
        frequencies: &[f64],
        norm: Norm,
        centering: Centering,
        tolerance: f64,
    ) -> Result<Self, Error> {
        let scale = norm.scale(FftDirection::Forward, checked_len(shape)?);
        let origin = |n: usize| {
            if centering.centers_signal() {
                (n / 2) as f64
            } else {
                0.0
            }
        };
        Self::plan(
            shape,
            frequencies,
            scale,
            three_axes(shape).map(origin),
            tolerance,
        )
    }

    /// `shape` must be valid.
    pub(crate) fn plan(
        shape: &[usize],
        frequencies: &[f64],
        scale: f64,
        origin: [f64; 3],
        tolerance: f64,
    ) -> Result<Self, Error> {
        let count = frequencies.len().div_ceil(shape.len());
        check_range("the number of frequencies", 0.0, count > 0, "at least 1")?;
        check_len(
            "the frequency array",
            frequencies.len(),
            count * shape.len(),
        )?;
        check_finite(
            "the frequency array",
            frequencies.iter().map(|value| value.is_finite()),
        )?;
        let supported = (1e-12..=1e-3).contains(&tolerance);
        check_range("the tolerance", tolerance, supported, "from 1e-12 to 1e-3")?;

        let reduce = |point: &[f64]| {
            let mut reduced = [0.0; 3];
            for ((reduced, value), &n) in
                reduced[3 - shape.len()..].iter_mut().zip(point).zip(shape)
            {
                *reduced = value % (2 * n) as f64;
            }
            reduced
        };
        let frequencies: Vec<[f64; 3]> =
            frequencies.chunks_exact(shape.len()).map(reduce).collect();
        let (axes, kernel) = (three_axes(shape), Kernel::new(tolerance));
        let layout = Layout::new(axes, kernel);
        // The fine grid works with centred modes; a phase moves them to the origin asked for.
        let shift = std::array::from_fn(|axis| origin[axis] - (axes[axis] / 2) as f64);
        let samples = frequencies.iter().map(|&point| {
            let turns = std::array::from_fn(|axis| point[axis] / axes[axis] as f64);
            (turns, scale * wave(axes, point, shift))
        });
        Ok(Self {
            spreader: Spreader::new(kernel, &layout, samples),
            shape: shape.to_vec(),
            frequencies,
            origin,
            scale,
            grid: FineGrid::new(layout, kernel),
        })
    }

    /// `Σ w exp(2πi f·lag/n)` at every lag, an orthant at a time so that this plan serves.
    fn lags(&self, weights: &[f64]) -> Vec<Complex64> {
        let axes = three_axes(&self.shape);
        let lag_axes = axes.map(|n| 2 * n - 1);
        let mut lags = vec![Complex64::ZERO; lag_axes.iter().product()];
        let mut orthant = vec![Complex64::ZERO; axes.iter().product()];
        let mut scratch = vec![Complex64::ZERO; self.scratch_len()];
        let last = lags.len() - 1;
        // Lags that are positive along the last axis follow by Hermitian symmetry.
        for side in positions([axes[0].min(2), axes[1].min(2), 1]) {
            let first: [usize; 3] = std::array::from_fn(|axis| side[axis] * (axes[axis] - 1));
            let shift = std::array::from_fn(|axis| {
                self.origin[axis] + (first[axis] + 1) as f64 - axes[axis] as f64
            });
            let modulate = |(&point, weight)| self.scale * weight * wave(axes, point, shift);
            let data: Vec<Complex64> = self.frequencies.iter().zip(weights).map(modulate).collect();
            self.adjoint(&data, &mut orthant, &mut scratch);
            for (at, value) in positions(axes).zip(&orthant) {
                let index =
                    flat_index(lag_axes, std::array::from_fn(|axis| first[axis] + at[axis]));
                (lags[index], lags[last - index]) = (*value, value.conj());
            }
        }
        lags
    }
}

/// `exp(2πi frequency·position/n)`.
fn wave(axes: [usize; 3], frequency: [f64; 3], position: [f64; 3]) -> Complex64 {
    let turns: f64 = (0..3)
        .map(|axis| frequency[axis] * position[axis] / axes[axis] as f64)
        .sum();
    Complex64::cis(TAU * turns.fract())
}

impl ForwardModel for Nufft {
    fn shape(&self) -> &[usize] {
        &self.shape
    }

    fn data_len(&self) -> usize {
        self.frequencies.len()
    }

    fn scratch_len(&self) -> usize {
        self.grid.scratch_len()
    }

    fn apply(&self, unknown: &[Complex64], data: &mut [Complex64], scratch: &mut [Complex64]) {
        assert_eq!(
            (unknown.len(), data.len()),
            (self.shape.iter().product(), self.data_len()),
            "lengths"
        );
        self.grid.synthesise(unknown, scratch, |band, window| {
            self.spreader.interpolate(band, window, data);
        });
    }

    fn adjoint(&self, data: &[Complex64], unknown: &mut [Complex64], scratch: &mut [Complex64]) {
        assert_eq!(
            (unknown.len(), data.len()),
            (self.shape.iter().product(), self.data_len()),
            "lengths"
        );
        self.grid.analyse(unknown, scratch, |band, window| {
            self.spreader.spread(band, data, window);
        });
    }

    fn normal_structure(&self, weights: &[f64]) -> NormalStructure {
        if self
            .frequencies
            .iter()
            .flatten()
            .any(|value| value.fract() != 0.0)
        {
            return NormalStructure::Toeplitz(self.lags(weights));
        }
        let axes = three_axes(&self.shape);
        let mut eigenvalues = vec![0.0; axes.iter().product()];
        let gain = self.scale.powi(2) * eigenvalues.len() as f64;
        for (point, weight) in self.frequencies.iter().zip(weights) {
            let at = std::array::from_fn(|axis| point[axis].rem_euclid(axes[axis] as f64) as usize);
            eigenvalues[flat_index(axes, at)] += gain * weight;
        }
        NormalStructure::Fourier(eigenvalues).simplified()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::normals;

    #[test]
    fn every_vector_width_matches_the_scalar_path() {
        let mut normal = normals(1);
        let mut arches = vec![pulp::Arch::new()];
        #[cfg(target_arch = "x86_64")]
        arches.extend(pulp::x86::V3::try_new().map(pulp::Arch::V3));
        for (shape, tolerance) in [(&[31][..], 1e-4), (&[9, 12], 1e-6), (&[4, 5, 6], 1e-11)] {
            let frequencies: Vec<f64> = (0..50 * shape.len()).map(|_| 9.0 * normal()).collect();
            let mut model =
                Nufft::new(shape, &frequencies, Norm::Ortho, Centering::None, tolerance).unwrap();
            let input: Vec<_> = (0..shape.iter().product())
                .map(|_| Complex64::new(normal(), normal()))
                .collect();
            let mut round_trip = |arch| {
                model.spreader.arch = arch;
                let (mut data, mut output) = ([Complex64::ZERO; 50], input.clone());
                let mut scratch = vec![Complex64::ZERO; model.scratch_len()];
                model.apply(&input, &mut data, &mut scratch);
                model.adjoint(&data, &mut output, &mut scratch);
                output
            };
            let plain = round_trip(pulp::Arch::Scalar);
            for &arch in &arches {
                for (fast, plain) in round_trip(arch).iter().zip(&plain) {
                    assert!(
                        (fast - plain).norm() < 1e-12,
                        "{shape:?}: {fast} and {plain}"
                    );
                }
            }
        }
    }
}
