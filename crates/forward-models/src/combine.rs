//! The structure of sums of normal operators, and of their products with diagonal matrices.

use crate::grid::{flat_index, positions, three_axes};
use crate::{Complex64, NormalStructure, toeplitz};
use NormalStructure::{Dense, Diagonal, Fourier, General, Modulated, ScaledIdentity, Toeplitz};
use std::sync::Arc;

/// `Σ SᴴTS` over several diagonal S and one T, as the coils of one scan give.
#[derive(Debug, Clone, PartialEq)]
pub struct ModulatedTerm {
    /// The diagonal of each S.
    pub(crate) gains: Vec<Arc<[Complex64]>>,
    /// T, which is a scaled identity, diagonal, Fourier or Toeplitz.
    pub(crate) inner: NormalStructure,
}

impl ModulatedTerm {
    /// Adds the term's diagonal to `sum`.
    pub(crate) fn add_diagonal(&self, sum: &mut [f64]) {
        let inner = self.inner.diagonal(sum.len()).unwrap_or_default();
        for gains in &self.gains {
            for ((sum, gain), entry) in sum.iter_mut().zip(gains.iter()).zip(&inner) {
                *sum += gain.norm_sqr() * entry;
            }
        }
    }
}

impl NormalStructure {
    /// The structure of `Σ SᴴGS`, where each of `factors` is the diagonal of one S.
    pub(crate) fn modulated(self, shape: &[usize], factors: Vec<Arc<[Complex64]>>) -> Self {
        let Ok(inner) = self.checked(shape) else {
            return General;
        };
        let len = shape.iter().product();
        match inner {
            ScaledIdentity(_) | Diagonal(_) => {
                let (mut entries, gains) = (vec![0.0; len], factors);
                ModulatedTerm { gains, inner }.add_diagonal(&mut entries);
                Diagonal(entries)
            }
            Fourier(_) | Toeplitz(_) => Modulated(vec![ModulatedTerm {
                gains: factors,
                inner,
            }]),
            Modulated(mut terms) => {
                for term in &mut terms {
                    let pairs = factors
                        .iter()
                        .flat_map(|outer| term.gains.iter().map(move |own| (own, outer)));
                    let products = pairs.map(|(own, outer)| {
                        own.iter().zip(outer.iter()).map(|(a, b)| a * b).collect()
                    });
                    term.gains = products.collect();
                }
                Modulated(terms)
            }
            Dense(mut entries) => {
                for (at, entry) in entries.iter_mut().enumerate() {
                    let gain = |set: &Arc<[Complex64]>| set[at / len].conj() * set[at % len];
                    *entry *= factors.iter().map(gain).sum::<Complex64>();
                }
                Dense(entries)
            }
            General => General,
        }
    }

    /// The structure of the sum of two operators on this grid.
    pub(crate) fn plus(self, other: Self, shape: &[usize]) -> Self {
        fn add<T: Copy + std::ops::AddAssign>(
            mut sum: Vec<T>,
            terms: impl IntoIterator<Item = T>,
        ) -> Vec<T> {
            sum.iter_mut()
                .zip(terms)
                .for_each(|(sum, term)| *sum += term);
            sum
        }
        let (Ok(left), Ok(right)) = (self.checked(shape), other.checked(shape)) else {
            return General;
        };
        match (left, right) {
            (ScaledIdentity(a), ScaledIdentity(b)) => ScaledIdentity(a + b),
            (ScaledIdentity(a), Diagonal(b)) | (Diagonal(b), ScaledIdentity(a)) => {
                Diagonal(add(b, std::iter::repeat(a)))
            }
            (ScaledIdentity(a), Fourier(b)) | (Fourier(b), ScaledIdentity(a)) => {
                Fourier(add(b, std::iter::repeat(a)))
            }
            (ScaledIdentity(a), Toeplitz(mut lags)) | (Toeplitz(mut lags), ScaledIdentity(a)) => {
                let zero_lag = lags.len() / 2;
                lags[zero_lag] += a;
                Toeplitz(lags)
            }
            (Fourier(a), Toeplitz(b)) | (Toeplitz(b), Fourier(a)) => {
                Toeplitz(add(b, lags_of_circulant(three_axes(shape), &a)))
            }
            (Diagonal(a), Diagonal(b)) => Diagonal(add(a, b)),
            (Fourier(a), Fourier(b)) => Fourier(add(a, b)),
            (Toeplitz(a), Toeplitz(b)) => Toeplitz(add(a, b)),
            (Dense(a), Dense(b)) => Dense(add(a, b)),
            (Dense(_) | General, _) | (_, Dense(_) | General) => General,
            (left, right) => {
                let mut terms = left.into_terms(shape);
                for term in right.into_terms(shape) {
                    match terms.iter_mut().find(|known| known.inner == term.inner) {
                        Some(known) => known.gains.extend(term.gains),
                        None => terms.push(term),
                    }
                }
                Modulated(terms)
            }
        }
    }

    fn into_terms(self, shape: &[usize]) -> Vec<ModulatedTerm> {
        match self {
            Modulated(terms) => terms,
            inner => {
                let gains = vec![vec![Complex64::ONE; shape.iter().product()].into()];
                vec![ModulatedTerm { gains, inner }]
            }
        }
    }

    /// The eigenvalues of the nearest circulant, in FFT order, where the structure gives them.
    pub(crate) fn nearest_circulant(&self, shape: [usize; 3]) -> Option<Vec<f64>> {
        match self {
            Fourier(eigenvalues) => Some(eigenvalues.clone()),
            Toeplitz(lags) => Some(toeplitz::nearest_circulant(shape, lags)),
            Modulated(terms) => Some(crate::modulated_sum::nearest_circulant(shape, terms)),
            _ => None,
        }
    }
}

fn lags_of_circulant(shape: [usize; 3], eigenvalues: &[f64]) -> Vec<Complex64> {
    let scale = 1.0 / eigenvalues.len() as f64;
    let mut column: Vec<Complex64> = eigenvalues
        .iter()
        .map(|value| (scale * value).into())
        .collect();
    // The eigenvalues are real, so the inverse transform is the conjugate of the forward one.
    crate::fft::GridFft::forward_once(shape, &mut column);
    let wrapped = |at: [usize; 3]| std::array::from_fn(|axis| (at[axis] + 1) % shape[axis]);
    let lags = positions(shape.map(|n| 2 * n - 1));
    lags.map(|at| column[flat_index(shape, wrapped(at))].conj())
        .collect()
}
