//! Dense Cholesky factorisation, in O(n³), for small problems without structure.

use super::factor::{Factor, PIVOT_TOLERANCE};
use super::operator::Operator;
use crate::{Error, error::check_finite, vector::add_scaled};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{Mat, MatMut, Par};
use pa_transform::PaTransform;
use std::sync::Arc;

/// Adds `Lᵀ diag(precisions) L` to `matrix`.
pub(super) fn add_gram(mut matrix: MatMut<'_, f64>, transform: &PaTransform, precisions: &[f64]) {
    let mut stencil = [(0, 0.0); pa_transform::MAX_ORDER + 1];
    for (row, precision) in precisions.iter().enumerate() {
        let slots = stencil.iter_mut().zip(transform.row(row));
        let len = slots.map(|(slot, entry)| *slot = entry).count();
        for &(left, left_value) in &stencil[..len] {
            for &(right, right_value) in &stencil[..len] {
                matrix[(right, left)] += precision * left_value * right_value;
            }
        }
    }
}

pub(super) struct Dense {
    data: Arc<Mat<f64>>,
    /// The Cholesky factor, in the lower triangle.
    factor: Mat<f64>,
    diagonal: Vec<f64>,
    scratch: MemBuffer,
}

impl Dense {
    pub fn new(operator: &Operator) -> Result<Self, Error> {
        let len = operator.normal.planar_len();
        let mut workspace = operator.normal.workspace();
        let (mut data, mut unit) = (Mat::zeros(len, len), vec![0.0; len]);
        for column in 0..len {
            unit[column] = 1.0;
            operator
                .normal
                .apply(&unit, data.col_as_slice_mut(column), &mut workspace);
            check_finite(data.col_as_slice(column))?;
            unit[column] = 0.0;
        }
        Ok(Self::with(Arc::new(data), Mat::zeros(len, len)))
    }

    fn with(data: Arc<Mat<f64>>, factor: Mat<f64>) -> Self {
        let len = data.nrows();
        Self {
            data,
            factor,
            diagonal: vec![0.0; len],
            scratch: MemBuffer::new(cholesky_in_place_scratch::<f64>(
                len,
                Par::Seq,
                Default::default(),
            )),
        }
    }
}

impl Factor for Dense {
    fn update(&mut self, operator: &Operator, _: f64) -> Result<(), Error> {
        let (len, points) = (self.diagonal.len(), operator.transform.points());
        for column in 0..len {
            let entries = self.factor.col_as_slice_mut(column).iter_mut();
            for (entry, data) in entries.zip(self.data.col_as_slice(column)) {
                *entry = operator.data_scale * data;
            }
        }
        for start in (0..len).step_by(points) {
            let block = self.factor.submatrix_mut(start, start, points, points);
            add_gram(block, &operator.transform, &operator.precisions);
        }
        for (index, entry) in self.diagonal.iter_mut().enumerate() {
            *entry = self.factor[(index, index)];
        }
        let stack = MemStack::new(&mut self.scratch);
        cholesky_in_place(
            self.factor.as_mut(),
            Default::default(),
            Par::Seq,
            stack,
            Default::default(),
        )
        .map_err(|_| Error::Singular)?;
        let sound = |i: usize| self.factor[(i, i)].powi(2) > PIVOT_TOLERANCE * self.diagonal[i];
        (0..len).all(sound).then_some(()).ok_or(Error::Singular)
    }

    fn solve(&mut self, rhs: &[f64], normals: Option<&[f64]>, x: &mut [f64]) {
        x.copy_from_slice(rhs);
        let column = MatMut::from_column_major_slice_mut(x, rhs.len(), 1);
        solve_lower_triangular_in_place(self.factor.as_ref(), column, Par::Seq);
        add_scaled(x, 1.0, normals.unwrap_or_default());
        let column = MatMut::from_column_major_slice_mut(x, rhs.len(), 1);
        solve_upper_triangular_in_place(self.factor.transpose(), column, Par::Seq);
    }

    fn boxed_clone(&self) -> Box<dyn Factor> {
        Box::new(Self::with(self.data.clone(), self.factor.clone()))
    }
}
