//! Multiplication by a real symbol in Fourier space.

use crate::Field;
use crate::convolution::Convolution;
pub use crate::convolution::FilterWorkspace;
use crate::grid::{checked_len, three_axes};

/// Computes `ifftn(symbol · fftn(x))` for planar vectors, in O(n log n).
#[derive(Clone)]
pub struct FourierFilter(Convolution);

impl FourierFilter {
    /// Plans the transforms.
    ///
    /// # Panics
    /// If `shape` is not the shape of a forward model: one to three axes, none empty.
    pub fn new(shape: &[usize], field: Field) -> Self {
        checked_len(shape).expect("a filter takes the shape of a forward model");
        Self(Convolution::new(
            three_axes(shape),
            three_axes(shape),
            field,
        ))
    }

    /// Scratch for one thread.
    pub fn workspace(&self) -> FilterWorkspace {
        self.0.workspace()
    }

    /// Overwrites `out` with the filtered `x`. The symbol has one entry for each grid point, in FFT
    /// order. For a real field it must be the same at opposite frequencies.
    ///
    /// # Panics
    /// If a slice has the wrong length, or the workspace is another filter's.
    pub fn apply(
        &self,
        symbol: &[f64],
        x: &[f64],
        out: &mut [f64],
        workspace: &mut FilterWorkspace,
    ) {
        self.0.apply(symbol, x, out, workspace);
    }
}
