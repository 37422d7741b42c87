//! Restates a penalty on an open grid as one on a periodic grid, where FFTs solve the linear step.
//!
//! On a uniform grid a one-sided stencil is a multiple of the centred stencil on the same points, so
//! its weight moves to that row. The periodic rows that wrap around get no weight.

use crate::Penalty;
use pa_transform::{Boundary, PaTransform};

pub(super) struct Wrapping {
    pub periodic: PaTransform,
    /// For each open row that is not its periodic namesake: the row, and the periodic row of which
    /// it is a multiple, with that multiple.
    moved: Vec<(usize, usize, f64)>,
}

impl Wrapping {
    /// `None` where wrapping gains nothing: on a line, or without an open boundary.
    pub fn new(open: &PaTransform) -> Option<Self> {
        if open.shape().len() == 1 || open.order() == 0 || open.boundary() == Boundary::Periodic {
            return None;
        }
        let periodic = PaTransform::new(open.shape(), open.order(), Boundary::Periodic).ok()?;
        let mut moved = Vec::new();
        for row in 0..open.rows() {
            let Some((first, coefficient)) = open.row(row).next() else {
                moved.push((row, row, 0.0));
                continue;
            };
            let axis = row / open.points();
            let stride: usize = open.shape()[axis + 1..].iter().product();
            let centred = axis * open.points() + first + open.order() / 2 * stride;
            if centred != row {
                let (_, centred_coefficient) = periodic.row(centred).next()?;
                moved.push((row, centred, (coefficient / centred_coefficient).abs()));
            }
        }
        Some(Self { periodic, moved })
    }

    pub fn wrap(&self, open: &Penalty) -> Penalty {
        let mut wrapped = open.clone();
        for &(row, centred, multiple) in &self.moved {
            (wrapped.l1[row], wrapped.l2[row]) = (0.0, 0.0);
            wrapped.l1[centred] += multiple * open.l1[row];
            wrapped.l2[centred] += multiple * multiple * open.l2[row];
        }
        wrapped
    }
}
