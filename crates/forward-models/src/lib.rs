//! Linear measurement operators: DFT, NUFFT, dense matrices and SAR geometry.

pub use num_complex::Complex64;

/// A linear map A from an unknown on a grid to data. Arrays are in C order.
pub trait ForwardModel: Send + Sync {
    /// The unknown's grid.
    fn shape(&self) -> &[usize];

    /// The number of samples in one measurement.
    fn data_len(&self) -> usize;

    /// The length of the scratch that [`apply`](Self::apply) and [`adjoint`](Self::adjoint) need.
    fn scratch_len(&self) -> usize {
        0
    }

    /// Overwrites `data` with `A unknown`.
    fn apply(&self, unknown: &[Complex64], data: &mut [Complex64], scratch: &mut [Complex64]);

    /// Overwrites `unknown` with `Aᴴ data`.
    fn adjoint(&self, data: &[Complex64], unknown: &mut [Complex64], scratch: &mut [Complex64]);
}
