//! Banded Cholesky factorisation on a line, in O(n m²) at order m.
//!
//! A periodic line is folded into the order 0, n - 1, 1, n - 2, …, which brings its two ends
//! together at the price of twice the bandwidth.

use super::factor::{Factor, PIVOT_TOLERANCE};
use super::operator::Operator;
use crate::Error;
use pa_transform::{Boundary, MAX_ORDER, PaTransform};
use std::sync::Arc;

/// Plans the factorisation with a width fixed at compile time, which keeps its loops in registers.
pub(super) fn plan(transform: &PaTransform) -> Box<dyn Factor> {
    let folds = if transform.boundary() == Boundary::Periodic {
        2
    } else {
        1
    };
    match folds * transform.order() + 1 {
        ..=2 => Box::new(Banded::<2>::new(transform)),
        3 => Box::new(Banded::<3>::new(transform)),
        4 => Box::new(Banded::<4>::new(transform)),
        5 => Box::new(Banded::<5>::new(transform)),
        6 | 7 => Box::new(Banded::<7>::new(transform)),
        8 | 9 => Box::new(Banded::<9>::new(transform)),
        _ => Box::new(Banded::<{ 2 * MAX_ORDER + 1 }>::new(transform)),
    }
}

/// A row of L as `WIDTH` consecutive coefficients in elimination order.
struct Stencil<const WIDTH: usize> {
    row: usize,
    first: usize,
    coefficients: [f64; WIDTH],
}

/// `Q = C P Cᵀ` with C unit lower triangular and P diagonal. `WIDTH` counts the diagonal and the bands below it.
#[derive(Clone)]
struct Banded<const WIDTH: usize> {
    /// The grid point eliminated at each step.
    points: Arc<[usize]>,
    /// Sorted by `first`.
    stencils: Arc<[Stencil<WIDTH>]>,
    /// For each step, the reciprocal pivot and then the multipliers below it.
    columns: Vec<[f64; WIDTH]>,
    sweep: Vec<f64>,
}

impl<const WIDTH: usize> Banded<WIDTH> {
    fn new(transform: &PaTransform) -> Self {
        let len = transform.points();
        let step_of = |point: usize| match transform.boundary() {
            Boundary::Open => point,
            Boundary::Periodic => (2 * point).min(2 * (len - point) - 1),
        };
        let mut points = vec![0; len];
        (0..len).for_each(|point| points[step_of(point)] = point);
        let stencil = |row| {
            let first = transform.row(row).map(|(point, _)| step_of(point)).min()?;
            let mut coefficients = [0.0; WIDTH];
            for (point, value) in transform.row(row) {
                coefficients[step_of(point) - first] = value;
            }
            Some(Stencil {
                row,
                first,
                coefficients,
            })
        };
        let mut stencils: Vec<_> = (0..len).filter_map(stencil).collect();
        stencils.sort_by_key(|stencil| stencil.first);
        Self {
            points: points.into(),
            stencils: stencils.into(),
            columns: vec![[0.0; WIDTH]; len],
            sweep: vec![0.0; len],
        }
    }

    fn substitute(&mut self, rhs: &[f64], normals: Option<&[f64]>, x: &mut [f64]) {
        let incoming = |step: usize| self.points.get(step).map_or(0.0, |&point| rhs[point]);
        let mut window: [f64; WIDTH] = std::array::from_fn(incoming);
        for (step, (column, sweep)) in self.columns.iter().zip(&mut self.sweep).enumerate() {
            let value = window[0];
            for band in 1..WIDTH {
                window[band - 1] = window[band] - column[band] * value;
            }
            window[WIDTH - 1] = incoming(step + WIDTH);
            *sweep = value * column[0];
        }
        let noise = normals.unwrap_or_default().iter().zip(&self.columns);
        for (sweep, (normal, column)) in self.sweep.iter_mut().zip(noise) {
            *sweep += normal * column[0].sqrt();
        }
        let mut later = [0.0; WIDTH];
        let steps = self.columns.iter().zip(&self.sweep).zip(self.points.iter());
        for ((column, &sweep), &point) in steps.rev() {
            let mut value = sweep;
            // The newest value comes last, so that the other terms need not wait for it.
            for band in (1..WIDTH).rev() {
                later[band] = later[band - 1];
                value -= column[band] * later[band];
            }
            later[0] = value;
            x[point] = value;
        }
    }
}

impl<const WIDTH: usize> Factor for Banded<WIDTH> {
    fn update(&mut self, operator: &Operator, _: f64) -> Result<(), Error> {
        let data_diagonal = operator.data_diagonal();
        let mut stencils = self.stencils.iter().peekable();
        // The part of the matrix in play: entry [a][b], b ≥ a, couples steps `step + a` and `step + b`.
        let mut front = [[0.0; WIDTH]; WIDTH];
        // What elimination has taken from each diagonal entry, to judge the pivot against.
        let mut eliminated = [0.0; WIDTH];
        let mut definite = true;
        for (step, (column, &point)) in self.columns.iter_mut().zip(self.points.iter()).enumerate()
        {
            while let Some(stencil) = stencils.next_if(|stencil| stencil.first == step) {
                let precision = operator.precisions[stencil.row];
                for (a, front_row) in front.iter_mut().enumerate() {
                    let scaled = precision * stencil.coefficients[a];
                    for (entry, coefficient) in
                        front_row.iter_mut().zip(stencil.coefficients).skip(a)
                    {
                        *entry += scaled * coefficient;
                    }
                }
            }
            let top = front[0];
            let pivot = top[0] + data_diagonal(point);
            definite &= pivot > PIVOT_TOLERANCE * eliminated[0] + f64::MIN_POSITIVE;
            column[0] = pivot.recip();
            for a in 1..WIDTH {
                column[a] = top[a] * column[0];
                eliminated[a - 1] = eliminated[a] + column[a] * top[a];
                for b in a..WIDTH {
                    front[a - 1][b - 1] = front[a][b] - column[a] * top[b];
                }
            }
            front
                .iter_mut()
                .for_each(|front_row| front_row[WIDTH - 1] = 0.0);
        }
        definite.then_some(()).ok_or(Error::Singular)
    }

    fn solve(&mut self, rhs: &[f64], normals: Option<&[f64]>, x: &mut [f64]) {
        let len = self.points.len();
        for (channel, (rhs, x)) in rhs
            .chunks_exact(len)
            .zip(x.chunks_exact_mut(len))
            .enumerate()
        {
            self.substitute(
                rhs,
                normals.map(|normals| &normals[channel * len..][..len]),
                x,
            );
        }
    }

    fn boxed_clone(&self) -> Box<dyn Factor> {
        Box::new(self.clone())
    }
}
