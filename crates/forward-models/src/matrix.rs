//! A dense matrix as a forward model.

use crate::error::{check_finite, check_len, check_range};
use crate::grid::checked_len;
use crate::{Complex64, Error, ForwardModel, NormalStructure};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};

/// Above this many unknowns, `AᴴWA` is formed only if it is no larger than A.
const MAX_DENSE_UNKNOWNS: usize = 2048;

/// A dense real or complex matrix, with one row for each sample and one column for each grid point.
#[derive(Debug, Clone)]
pub struct Matrix {
    shape: Vec<usize>,
    entries: Mat<Complex64>,
}

impl Matrix {
    /// A complex matrix from its entries, row by row. `shape` is the unknown's grid.
    pub fn complex(shape: &[usize], entries: &[Complex64]) -> Result<Self, Error> {
        Self::from_rows(shape, entries)
    }

    /// A real matrix. See [`Matrix::complex`].
    pub fn real(shape: &[usize], entries: &[f64]) -> Result<Self, Error> {
        Self::from_rows(shape, entries)
    }

    fn from_rows<T: Copy + Into<Complex64>>(shape: &[usize], entries: &[T]) -> Result<Self, Error> {
        let cols = checked_len(shape)?;
        let rows = entries.len().div_ceil(cols);
        check_range("the matrix's number of rows", 0.0, rows > 0, "at least 1")?;
        check_len("the matrix", entries.len(), rows * cols)?;
        check_finite(
            "the matrix",
            entries.iter().map(|&entry| entry.into().is_finite()),
        )?;
        Ok(Self {
            shape: shape.to_vec(),
            entries: Mat::from_fn(rows, cols, |row, col| entries[row * cols + col].into()),
        })
    }
}

pub(crate) fn column<T>(values: &[T]) -> MatRef<'_, T> {
    MatRef::from_column_major_slice(values, values.len(), 1)
}

pub(crate) fn column_mut<T>(values: &mut [T]) -> MatMut<'_, T> {
    MatMut::from_column_major_slice_mut(values, values.len(), 1)
}

impl ForwardModel for Matrix {
    fn shape(&self) -> &[usize] {
        &self.shape
    }

    fn data_len(&self) -> usize {
        self.entries.nrows()
    }

    fn apply(&self, unknown: &[Complex64], data: &mut [Complex64], _: &mut [Complex64]) {
        let (data, unknown) = (column_mut(data), column(unknown));
        matmul(
            data,
            Accum::Replace,
            &self.entries,
            unknown,
            Complex64::ONE,
            Par::Seq,
        );
    }

    fn adjoint(&self, data: &[Complex64], unknown: &mut [Complex64], _: &mut [Complex64]) {
        let (unknown, adjoint) = (column_mut(unknown), self.entries.adjoint());
        matmul(
            unknown,
            Accum::Replace,
            adjoint,
            column(data),
            Complex64::ONE,
            Par::Seq,
        );
    }

    fn normal_structure(&self, weights: &[f64]) -> NormalStructure {
        let (rows, cols) = self.entries.shape();
        if cols > MAX_DENSE_UNKNOWNS.max(rows) {
            return NormalStructure::General;
        }
        let weighted = Mat::from_fn(rows, cols, |row, col| {
            self.entries[(row, col)] * weights[row]
        });
        let mut gram = vec![Complex64::ZERO; cols * cols];
        let target = MatMut::from_row_major_slice_mut(&mut gram, cols, cols);
        matmul(
            target,
            Accum::Replace,
            self.entries.adjoint(),
            &weighted,
            Complex64::ONE,
            Par::Seq,
        );
        NormalStructure::Dense(gram)
    }
}
