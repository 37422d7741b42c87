//! `Q = g I + d LᵀL` on an open grid, diagonalised by the eigenvectors of each axis.
//!
//! At order 1 these are the cosines of the DCT. Higher orders have no fast transform, but a matrix
//! product along each axis is nearly as quick at the size of an image, and serves every order.

use super::dense::add_gram;
use super::factor::{Factor, invert, solve_diagonal};
use super::operator::Operator;
use crate::Error;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par, diag::Diag};
use pa_transform::{Boundary, PaTransform};
use std::sync::Arc;

/// Beyond this length of axis, the products cost more than conjugate gradients.
pub(super) const MAX_AXIS_LEN: usize = 1024;

struct Axis {
    stride: usize,
    eigenvectors: Mat<f64>,
    eigenvalues: Vec<f64>,
}

impl Axis {
    fn new(len: usize, stride: usize, order: usize) -> Result<Self, Error> {
        let mut gram = Mat::zeros(len, len);
        // An axis too short for a stencil has no rows.
        if let Ok(line) = PaTransform::new(&[len], order, Boundary::Open) {
            add_gram(gram.as_mut(), &line, &vec![1.0; len]);
        }
        let (mut values, mut eigenvectors) = (Diag::zeros(len), Mat::zeros(len, len));
        let scratch = self_adjoint_evd_scratch::<f64>(
            len,
            ComputeEigenvectors::Yes,
            Par::Seq,
            Default::default(),
        );
        self_adjoint_evd(
            gram.as_ref(),
            values.as_mut(),
            Some(eigenvectors.as_mut()),
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(scratch)),
            Default::default(),
        )
        .map_err(|_| Error::NotFinite)?;
        // The smallest belong to the annihilated polynomials, and are zero but for rounding.
        let eigenvalue = |index: usize| {
            if index < order {
                0.0
            } else {
                values[index].max(0.0)
            }
        };
        Ok(Self {
            stride,
            eigenvectors,
            eigenvalues: (0..len).map(eigenvalue).collect(),
        })
    }

    /// Multiplies every line along this axis by `matrix`.
    fn multiply(&self, matrix: MatRef<'_, f64>, input: &[f64], output: &mut [f64]) {
        let (len, stride) = (matrix.nrows(), self.stride);
        if stride == 1 {
            let lines = input.len() / len;
            let input = MatRef::from_column_major_slice(input, len, lines);
            let output = MatMut::from_column_major_slice_mut(output, len, lines);
            return matmul(output, Accum::Replace, matrix, input, 1.0, Par::Seq);
        }
        let slab = len * stride;
        for (input, output) in input.chunks_exact(slab).zip(output.chunks_exact_mut(slab)) {
            let input = MatRef::from_column_major_slice(input, stride, len);
            let output = MatMut::from_column_major_slice_mut(output, stride, len);
            matmul(
                output,
                Accum::Replace,
                input,
                matrix.transpose(),
                1.0,
                Par::Seq,
            );
        }
    }
}

#[derive(Clone)]
pub(super) struct Separable {
    axes: Arc<[Axis]>,
    inverses: Vec<f64>,
    current: Vec<f64>,
    next: Vec<f64>,
}

impl Separable {
    pub fn new(operator: &Operator) -> Result<Self, Error> {
        let (shape, order) = (operator.transform.shape(), operator.transform.order());
        let axis = |axis: usize| Axis::new(shape[axis], shape[axis + 1..].iter().product(), order);
        Ok(Self {
            axes: (0..shape.len()).map(axis).collect::<Result<_, _>>()?,
            inverses: vec![0.0; operator.transform.points()],
            current: vec![0.0; operator.normal.planar_len()],
            next: vec![0.0; operator.normal.planar_len()],
        })
    }

    fn change_basis(&mut self, matrix: impl Fn(&Mat<f64>) -> MatRef<'_, f64>) {
        for axis in self.axes.iter() {
            axis.multiply(matrix(&axis.eigenvectors), &self.current, &mut self.next);
            std::mem::swap(&mut self.current, &mut self.next);
        }
    }
}

impl Factor for Separable {
    fn update(&mut self, operator: &Operator, precision: f64) -> Result<(), Error> {
        self.inverses.fill(operator.data_diagonal()(0));
        for axis in self.axes.iter() {
            let runs = self.inverses.chunks_exact_mut(axis.stride);
            for (run, eigenvalue) in runs.zip(axis.eigenvalues.iter().cycle()) {
                run.iter_mut()
                    .for_each(|sum| *sum += precision * eigenvalue);
            }
        }
        invert(&mut self.inverses)
    }

    fn solve(&mut self, rhs: &[f64], normals: Option<&[f64]>, x: &mut [f64]) {
        self.current.copy_from_slice(rhs);
        self.change_basis(|eigenvectors| eigenvectors.transpose());
        solve_diagonal(&self.inverses, normals, &mut self.current);
        self.change_basis(|eigenvectors| eigenvectors.as_ref());
        x.copy_from_slice(&self.current);
    }

    fn boxed_clone(&self) -> Box<dyn Factor> {
        Box::new(self.clone())
    }
}
