//! What a model knows about `AᴴWA`.

use crate::error::{check_finite, check_len};
use crate::grid::{reflected, three_axes};
use crate::{Complex64, Error, Field};

/// The structure of `G = AᴴWA`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum NormalStructure {
    /// A multiple of the identity.
    ScaledIdentity(f64),
    /// A diagonal matrix, with one entry for each grid point.
    Diagonal(Vec<f64>),
    /// `G x = ifftn(eigenvalues · fftn(x))`, with one eigenvalue for each grid point in FFT order.
    Fourier(Vec<f64>),
    /// `G[i, j]` depends only on the lag `i - j`. An axis of n points has the 2n - 1 lags from
    /// `1 - n` to `n - 1`, and the entries are in C order.
    Toeplitz(Vec<Complex64>),
    /// Every entry of G, row by row.
    Dense(Vec<Complex64>),
    /// Nothing is known, and G is applied through the model.
    General,
}

impl NormalStructure {
    /// Recognises a multiple of the identity.
    pub(crate) fn simplified(self) -> Self {
        match &self {
            Self::Diagonal(values) | Self::Fourier(values)
                if values.iter().all(|&value| value == values[0]) =>
            {
                Self::ScaledIdentity(values[0])
            }
            _ => self,
        }
    }

    /// Checks what a model returned, and takes its real part for a real unknown.
    pub(crate) fn restricted(mut self, shape: &[usize], field: Field) -> Result<Self, Error> {
        const INPUT: &str = "the model's normal structure";
        let len: usize = shape.iter().product();
        let entry_count = match self {
            Self::Toeplitz(_) => shape.iter().map(|n| 2 * n - 1).product(),
            _ => len.saturating_mul(len),
        };
        match &mut self {
            Self::ScaledIdentity(scale) => check_finite(INPUT, [scale.is_finite()])?,
            Self::Diagonal(values) | Self::Fourier(values) => {
                check_len(INPUT, values.len(), len)?;
                check_finite(INPUT, values.iter().map(|value| value.is_finite()))?;
            }
            Self::Toeplitz(entries) | Self::Dense(entries) => {
                check_len(INPUT, entries.len(), entry_count)?;
                check_finite(INPUT, entries.iter().map(|entry| entry.is_finite()))?;
                if field == Field::Real {
                    entries.iter_mut().for_each(|entry| entry.im = 0.0);
                }
            }
            Self::General => {}
        }
        if let (Self::Fourier(eigenvalues), Field::Real) = (&mut self, field) {
            let opposite = reflected(three_axes(shape), eigenvalues);
            for (eigenvalue, opposite) in eigenvalues.iter_mut().zip(opposite) {
                *eigenvalue = eigenvalue.midpoint(opposite);
            }
        }
        Ok(self.simplified())
    }
}
