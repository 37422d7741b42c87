//! Linear combinations of coils: covariances, whitening and compression.

use super::Error;
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par, Side};
use num_complex::Complex64;

pub(super) type Matrix = Mat<Complex64>;

/// A direction with less than this share of the largest variance is the rounding error of single
/// precision: a dead coil, or the copy of another.
const NULL_VARIANCE: f64 = 1e-12;

fn multiply(out: MatMut<Complex64>, left: MatRef<Complex64>, right: MatRef<Complex64>) {
    matmul(out, Accum::Replace, left, right, Complex64::ONE, Par::Seq);
}

pub(super) fn product(left: &Matrix, right: &Matrix) -> Matrix {
    let mut out = Matrix::zeros(left.nrows(), right.ncols());
    multiply(out.as_mut(), left.as_ref(), right.as_ref());
    out
}

pub(super) fn adjoint(matrix: &Matrix) -> Matrix {
    Matrix::from_fn(matrix.ncols(), matrix.nrows(), |row, col| {
        matrix[(col, row)].conj()
    })
}

pub(super) fn scaled(matrix: &Matrix, factor: f64) -> Matrix {
    Matrix::from_fn(matrix.nrows(), matrix.ncols(), |row, col| {
        factor * matrix[(row, col)]
    })
}

pub(super) fn mean_diagonal(matrix: &Matrix) -> f64 {
    (0..matrix.nrows())
        .map(|at| matrix[(at, at)].re)
        .sum::<f64>()
        / matrix.nrows() as f64
}

/// The new coils `matrix · values`, where `values` is coils × anything.
pub(super) fn mix(matrix: &Matrix, values: &[Complex64]) -> Vec<Complex64> {
    let len = values.len() / matrix.ncols();
    let mut mixed = vec![Complex64::ZERO; matrix.nrows() * len];
    multiply(
        MatMut::from_row_major_slice_mut(&mut mixed, matrix.nrows(), len),
        matrix.as_ref(),
        MatRef::from_row_major_slice(values, matrix.ncols(), len),
    );
    mixed
}

/// `Σ v vᴴ / count` over the columns v of `values`, which has this many rows.
pub(super) fn covariance(values: &[Complex64], rows: usize, count: f64) -> Matrix {
    let len = values.len() / rows;
    let conjugates: Vec<Complex64> = values.iter().map(|value| value.conj() / count).collect();
    let mut out = Matrix::zeros(rows, rows);
    multiply(
        out.as_mut(),
        MatRef::from_row_major_slice(values, rows, len),
        MatRef::from_column_major_slice(&conjugates, len, rows),
    );
    out
}

/// The eigenvalues of a Hermitian matrix from the largest down, and their eigenvectors.
pub(super) struct Spectrum {
    pub values: Vec<f64>,
    pub vectors: Matrix,
}

impl Spectrum {
    pub fn of(matrix: &Matrix) -> Result<Self, Error> {
        let len = matrix.nrows();
        // The iteration's thresholds are absolute, and scanners' units are anything.
        let size = mean_diagonal(matrix).max(f64::MIN_POSITIVE);
        let found = scaled(matrix, size.recip()).self_adjoint_eigen(Side::Lower);
        let found = found.map_err(|_| Error::NotFinite)?;
        Ok(Self {
            values: (0..len).rev().map(|at| size * found.S()[at].re).collect(),
            vectors: Matrix::from_fn(len, len, |row, col| found.U()[(row, len - 1 - col)]),
        })
    }

    pub fn count_above(&self, threshold: f64) -> usize {
        self.values.partition_point(|&value| value > threshold)
    }

    /// The matrix to this power.
    pub fn power(&self, power: f64) -> Matrix {
        product(
            &self.leading(self.values.len(), power),
            &adjoint(&self.vectors),
        )
    }

    /// The first eigenvectors as columns, each times its eigenvalue to this power.
    pub fn leading(&self, count: usize, power: f64) -> Matrix {
        let factors: Vec<f64> = self.values[..count]
            .iter()
            .map(|value| value.powf(power))
            .collect();
        Matrix::from_fn(self.values.len(), count, |row, col| {
            factors[col] * self.vectors[(row, col)]
        })
    }
}

/// A change to coils whose noise is independent and of unit variance (Pruessmann et al., MRM 46, 2001).
pub(super) struct Whitening {
    pub forward: Matrix,
    pub backward: Matrix,
}

impl Whitening {
    /// `None` if the covariance is zero.
    pub fn of(covariance: &Matrix) -> Result<Option<Self>, Error> {
        let spectrum = Spectrum::of(covariance)?;
        let rank = spectrum.count_above(NULL_VARIANCE * spectrum.values[0].max(0.0));
        Ok((rank > 0).then(|| Self {
            forward: adjoint(&spectrum.leading(rank, -0.5)),
            backward: spectrum.leading(rank, 0.5),
        }))
    }

    /// The whitening that changes the coils least, for a covariance of full rank.
    pub fn symmetric(covariance: &Matrix) -> Result<Self, Error> {
        let spectrum = Spectrum::of(covariance)?;
        Ok(Self {
            forward: spectrum.power(-0.5),
            backward: spectrum.power(0.5),
        })
    }

    /// This change, and then `next`.
    pub fn then(&self, next: &Self) -> Self {
        Self {
            forward: product(&next.forward, &self.forward),
            backward: product(&self.backward, &next.backward),
        }
    }

    /// The mean over the original coils of the noise's variance.
    pub fn variance(&self) -> f64 {
        mean_diagonal(&product(&self.backward, &adjoint(&self.backward)))
    }
}

/// The fewest principal components of `values` that lose at most this share of their energy, as
/// rows (Huang et al., MRI 26, 2008).
pub(super) fn compression(values: &[Complex64], coils: usize, lost: f64) -> Result<Matrix, Error> {
    let spectrum = Spectrum::of(&covariance(values, coils, 1.0))?;
    let energy = |from: usize| spectrum.values[from..].iter().sum::<f64>();
    let kept = (1..coils).find(|&kept| energy(kept) <= lost * energy(0));
    Ok(adjoint(&spectrum.leading(kept.unwrap_or(coils), 0.0)))
}
