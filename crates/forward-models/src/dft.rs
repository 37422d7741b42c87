//! The discrete Fourier transform and its inverse as forward models.

use crate::fft::GridFft;
use crate::grid::{checked_len, flat_index, positions, reflected, roll, three_axes, varying_axes};
use crate::{Complex64, Error, ForwardModel, NormalStructure};
use rustfft::FftDirection;

/// The scaling of a Fourier transform, as in NumPy.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum Norm {
    /// The forward transform is unscaled.
    #[default]
    Backward,
    /// Both directions are unitary.
    Ortho,
    /// The forward transform is divided by the number of points.
    Forward,
}

impl Norm {
    pub(crate) fn scale(self, direction: FftDirection, len: usize) -> f64 {
        match (self, direction) {
            (Self::Ortho, _) => (len as f64).sqrt().recip(),
            (Self::Backward, FftDirection::Forward) | (Self::Forward, FftDirection::Inverse) => 1.0,
            _ => (len as f64).recip(),
        }
    }
}

/// Which side is stored with index 0 in the middle, as after `fftshift`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum Centering {
    /// Neither side.
    #[default]
    None,
    /// The data.
    Data,
    /// The unknown.
    Signal,
    /// Both sides.
    Both,
}

impl Centering {
    pub(crate) fn centers_data(self) -> bool {
        matches!(self, Self::Data | Self::Both)
    }

    pub(crate) fn centers_signal(self) -> bool {
        matches!(self, Self::Signal | Self::Both)
    }
}

/// The DFT or inverse DFT along every axis, in O(n log n) at any length.
///
/// ```
/// use forward_models::{Centering, Complex64, Dft, ForwardModel, Norm};
///
/// let model = Dft::new(&[4], Norm::Backward, Centering::Data)?;
/// let mut data = [Complex64::ZERO; 4];
/// let mut scratch = vec![Complex64::ZERO; model.scratch_len()];
/// model.apply(&[Complex64::ONE; 4], &mut data, &mut scratch);
/// assert_eq!(data.map(|value| value.re), [0.0, 0.0, 4.0, 0.0]);
/// # Ok::<(), forward_models::Error>(())
/// ```
#[derive(Clone)]
pub struct Dft {
    shape: Vec<usize>,
    fft: GridFft,
    direction: FftDirection,
    scale: f64,
    /// Where index 0 is stored along each axis of the unknown.
    signal_origin: [usize; 3],
    data_origin: [usize; 3],
}

impl Dft {
    /// The data are `fftn` of the unknown.
    pub fn new(shape: &[usize], norm: Norm, centering: Centering) -> Result<Self, Error> {
        Self::plan(shape, norm, centering, FftDirection::Forward)
    }

    /// The data are `ifftn` of the unknown, which is then a spectrum.
    pub fn inverse(shape: &[usize], norm: Norm, centering: Centering) -> Result<Self, Error> {
        Self::plan(shape, norm, centering, FftDirection::Inverse)
    }

    fn plan(
        shape: &[usize],
        norm: Norm,
        centering: Centering,
        direction: FftDirection,
    ) -> Result<Self, Error> {
        let len = checked_len(shape)?;
        let axes = three_axes(shape);
        let origin = |centered: bool| axes.map(|n| if centered { n / 2 } else { 0 });
        Ok(Self {
            shape: shape.to_vec(),
            fft: GridFft::new(axes),
            direction,
            scale: norm.scale(direction, len),
            signal_origin: origin(centering.centers_signal()),
            data_origin: origin(centering.centers_data()),
        })
    }

    /// Leaves the data's last axis unshifted, as a real transform stores it.
    pub(crate) fn with_last_data_axis_from_zero(mut self) -> Self {
        self.data_origin[2] = 0;
        self
    }

    fn transform(
        &self,
        direction: FftDirection,
        (input, input_origin): (&[Complex64], [usize; 3]),
        (output, output_origin): (&mut [Complex64], [usize; 3]),
        scratch: &mut [Complex64],
    ) {
        let (axes, len) = (three_axes(&self.shape), self.data_len());
        assert_eq!((input.len(), output.len()), (len, len), "grid length");
        if output_origin == [0; 3] {
            roll(axes, input_origin, self.scale, input, output);
            self.fft.process(direction, output, scratch);
        } else {
            let (grid, scratch) = scratch.split_at_mut(len);
            roll(axes, input_origin, self.scale, input, grid);
            self.fft.process(direction, grid, scratch);
            let shift = std::array::from_fn(|axis| axes[axis] - output_origin[axis]);
            roll(axes, shift, 1.0, grid, output);
        }
    }
}

impl ForwardModel for Dft {
    fn shape(&self) -> &[usize] {
        &self.shape
    }

    fn data_len(&self) -> usize {
        self.shape.iter().product()
    }

    fn scratch_len(&self) -> usize {
        let shifted = [self.signal_origin, self.data_origin] != [[0; 3]; 2];
        usize::from(shifted) * self.data_len() + self.fft.scratch_len()
    }

    fn apply(&self, unknown: &[Complex64], data: &mut [Complex64], scratch: &mut [Complex64]) {
        let (input, output) = ((unknown, self.signal_origin), (data, self.data_origin));
        self.transform(self.direction, input, output, scratch);
    }

    fn adjoint(&self, data: &[Complex64], unknown: &mut [Complex64], scratch: &mut [Complex64]) {
        let (input, output) = ((data, self.data_origin), (unknown, self.signal_origin));
        self.transform(self.direction.opposite_direction(), input, output, scratch);
    }

    fn normal_structure(&self, weights: &[f64]) -> NormalStructure {
        // A circulant commutes with shifts, so the unknown's origin does not matter.
        let axes = three_axes(&self.shape);
        let mut eigenvalues = vec![0.0; self.data_len()];
        let gain = self.scale.powi(2) * self.data_len() as f64;
        roll(axes, self.data_origin, gain, weights, &mut eigenvalues);
        if self.direction == FftDirection::Inverse {
            eigenvalues = reflected(axes, &eigenvalues);
        }
        NormalStructure::Fourier(eigenvalues).simplified()
    }

    fn sample_groups(&self, weights: &[f64]) -> Vec<usize> {
        let axes = three_axes(&self.shape);
        let varies = varying_axes(axes, weights);
        let kept = if varies == [false; 3] {
            [true; 3]
        } else {
            varies
        };
        let first = |at: [usize; 3]| std::array::from_fn(|axis| at[axis] * usize::from(kept[axis]));
        positions(axes)
            .map(|at| flat_index(axes, first(at)))
            .collect()
    }
}
