//! What a model knows about `AᴴWA`.

use crate::error::{check_finite, check_len};
use crate::grid::{reflected, three_axes};
use crate::{Complex64, Error, Field, ModulatedTerm};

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
    /// `Σ SᴴTS`, with each S diagonal and each T one of the first four: what
    /// [`Modulated`](crate::Modulated) and [`Stacked`](crate::Stacked) models report.
    Modulated(Vec<ModulatedTerm>),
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

    pub(crate) fn is_diagonal(&self) -> bool {
        matches!(self, Self::ScaledIdentity(_) | Self::Diagonal(_))
    }

    /// The diagonal on a grid of `len` points, unless the structure is general.
    pub(crate) fn diagonal(&self, len: usize) -> Option<Vec<f64>> {
        Some(match self {
            Self::ScaledIdentity(scale) => vec![*scale; len],
            Self::Diagonal(entries) => entries.clone(),
            Self::Fourier(values) => vec![values.iter().sum::<f64>() / len as f64; len],
            Self::Toeplitz(lags) => vec![lags[lags.len() / 2].re; len],
            Self::Dense(entries) => entries
                .iter()
                .step_by(len + 1)
                .map(|entry| entry.re)
                .collect(),
            Self::Modulated(terms) => {
                let mut sum = vec![0.0; len];
                terms.iter().for_each(|term| term.add_diagonal(&mut sum));
                sum
            }
            Self::General => return None,
        })
    }

    /// Checks what a model returned.
    pub(crate) fn checked(self, shape: &[usize]) -> Result<Self, Error> {
        const INPUT: &str = "the model's normal structure";
        let len: usize = shape.iter().product();
        let entry_count = match self {
            Self::Toeplitz(_) => shape.iter().map(|n| 2 * n - 1).product(),
            _ => len.saturating_mul(len),
        };
        match &self {
            Self::ScaledIdentity(scale) => check_finite(INPUT, [scale.is_finite()])?,
            Self::Diagonal(values) | Self::Fourier(values) => {
                check_len(INPUT, values.len(), len)?;
                check_finite(INPUT, values.iter().map(|value| value.is_finite()))?;
            }
            Self::Toeplitz(entries) | Self::Dense(entries) => {
                check_len(INPUT, entries.len(), entry_count)?;
                check_finite(INPUT, entries.iter().map(|entry| entry.is_finite()))?;
            }
            Self::Modulated(terms) => {
                for gains in terms.iter().flat_map(|term| &term.gains) {
                    check_len(INPUT, gains.len(), len)?;
                }
            }
            Self::General => {}
        }
        Ok(self)
    }

    /// Checks what a model returned, and takes its real part for a real unknown. A modulated sum
    /// stays complex, and its real part is taken as it is applied.
    pub(crate) fn restricted(mut self, shape: &[usize], field: Field) -> Result<Self, Error> {
        self = self.checked(shape)?;
        if let (Self::Toeplitz(entries) | Self::Dense(entries), Field::Real) = (&mut self, field) {
            entries.iter_mut().for_each(|entry| entry.im = 0.0);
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
