//! Circulant matrices that contain or approximate a Toeplitz matrix.

use crate::Complex64;
use crate::fft::{GridFft, fast_len};
use crate::grid::{flat_index, positions};

/// The eigenvalues of the circulant on `period` whose first column is the wrapped, weighted lags.
fn wrapped_spectrum(
    shape: [usize; 3],
    lags: &[Complex64],
    period: [usize; 3],
    weight: impl Fn([usize; 3]) -> f64,
) -> Vec<f64> {
    let mut column = vec![Complex64::ZERO; period.iter().product()];
    for (at, entry) in positions(shape.map(|n| 2 * n - 1)).zip(lags) {
        let wrapped =
            std::array::from_fn(|axis| (at[axis] + period[axis] + 1 - shape[axis]) % period[axis]);
        column[flat_index(period, wrapped)] += entry * weight(at);
    }
    GridFft::forward_once(period, &mut column);
    // Dropping the imaginary parts makes the matrix exactly Hermitian.
    column.iter().map(|eigenvalue| eigenvalue.re).collect()
}

/// The grid and eigenvalues of a circulant whose leading block is the Toeplitz matrix.
pub(crate) fn embed(shape: [usize; 3], lags: &[Complex64]) -> ([usize; 3], Vec<f64>) {
    let padded = shape.map(|n| fast_len(2 * n - 1));
    (padded, wrapped_spectrum(shape, lags, padded, |_| 1.0))
}

/// The eigenvalues of the nearest circulant in the Frobenius norm (T. Chan's preconditioner).
pub(crate) fn nearest_circulant(shape: [usize; 3], lags: &[Complex64]) -> Vec<f64> {
    let overlap = |at: [usize; 3]| {
        let share = |(index, n): (usize, usize)| 1.0 - index.abs_diff(n - 1) as f64 / n as f64;
        at.into_iter().zip(shape).map(share).product()
    };
    let mut eigenvalues = wrapped_spectrum(shape, lags, shape, overlap);
    eigenvalues
        .iter_mut()
        .for_each(|value| *value = value.max(0.0));
    eigenvalues
}
