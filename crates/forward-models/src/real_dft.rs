//! The half of the Fourier transform that determines a real unknown.

use crate::grid::{checked_len, positions, three_axes};
use crate::{Centering, Complex64, Dft, Error, ForwardModel, Norm, NormalStructure, Sampled};

/// NumPy's `rfftn`: the DFT at the `n / 2 + 1` non-negative frequencies of the last axis.
///
/// Use it with [`Field::Real`](crate::Field::Real). `AᴴWA` then costs two real FFTs.
///
/// ```
/// use forward_models::{Centering, Complex64, ForwardModel, Norm, RealDft};
///
/// let model = RealDft::new(&[4], Norm::Backward, Centering::None)?;
/// let mut data = [Complex64::ZERO; 3];
/// let mut scratch = vec![Complex64::ZERO; model.scratch_len()];
/// model.apply(&[1.0, 2.0, 3.0, 4.0].map(Complex64::from), &mut data, &mut scratch);
/// assert!((data[1] - Complex64::new(-2.0, 2.0)).norm() < 1e-12);
/// # Ok::<(), forward_models::Error>(())
/// ```
#[derive(Clone)]
pub struct RealDft {
    half: Sampled<Dft>,
    data_shape: Vec<usize>,
}

impl RealDft {
    /// Plans the transform of an unknown of this shape. Centred data are shifted along every axis
    /// but the last, which starts at frequency 0.
    pub fn new(shape: &[usize], norm: Norm, centering: Centering) -> Result<Self, Error> {
        checked_len(shape)?;
        let axes = three_axes(shape);
        let kept = axes[2] / 2 + 1;
        let pattern: Vec<bool> = positions(axes).map(|at| at[2] < kept).collect();
        let whole = Dft::new(shape, norm, centering)?.with_last_data_axis_from_zero();
        Ok(Self {
            half: Sampled::new(whole, &pattern)?,
            data_shape: [&shape[..shape.len() - 1], &[kept]].concat(),
        })
    }

    /// The shape of one measurement.
    pub fn data_shape(&self) -> &[usize] {
        &self.data_shape
    }

    /// For each sample, whether the data also hold the opposite frequency, as they do at the last
    /// axis's zero and Nyquist frequencies. If real noise was added before the transform, such a
    /// sample repeats its opposite, or is real, and so deserves half the weight of the others.
    pub fn has_opposite(&self) -> Vec<bool> {
        let len = three_axes(self.shape())[2];
        positions(three_axes(&self.data_shape))
            .map(|at| at[2] == 0 || 2 * at[2] == len)
            .collect()
    }
}

impl ForwardModel for RealDft {
    fn shape(&self) -> &[usize] {
        self.half.shape()
    }

    fn data_len(&self) -> usize {
        self.half.data_len()
    }

    fn scratch_len(&self) -> usize {
        self.half.scratch_len()
    }

    fn apply(&self, unknown: &[Complex64], data: &mut [Complex64], scratch: &mut [Complex64]) {
        self.half.apply(unknown, data, scratch);
    }

    fn adjoint(&self, data: &[Complex64], unknown: &mut [Complex64], scratch: &mut [Complex64]) {
        self.half.adjoint(data, unknown, scratch);
    }

    fn normal_structure(&self, weights: &[f64]) -> NormalStructure {
        self.half.normal_structure(weights)
    }
}
