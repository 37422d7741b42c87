//! The stencils of one axis: where each starts and what its coefficients are.

use crate::{Boundary, line_map::LineMap};
use std::ops::Range;

/// The stencil of every cell along one axis.
#[derive(Debug, Clone)]
pub(crate) struct Axis {
    pub len: usize,
    pub stride: usize,
    order: usize,
    boundary: Boundary,
    /// The stencil that the `centred` cells of a uniform grid share.
    pub taps: Vec<f64>,
    centred: Range<usize>,
    /// The stencils of the other cells, end to end.
    others: Vec<f64>,
}

impl Axis {
    pub fn uniform(len: usize, stride: usize, order: usize, boundary: Boundary) -> Self {
        let nodes: Vec<f64> = (0..=order).map(|node| node as f64).collect();
        let mut axis = Self {
            len,
            stride,
            order,
            boundary,
            taps: annihilator(&nodes, order / 2),
            centred: 0..0,
            others: Vec::new(),
        };
        if order == 0 {
            axis.centred = 0..len;
        } else if len > order {
            axis.centred = order / 2..len - order.div_ceil(2);
        }
        axis.tabulate(|point| point as f64)
    }

    pub fn non_uniform(points: &[f64], order: usize, period: Option<f64>) -> Self {
        let boundary = period.map_or(Boundary::Open, |_| Boundary::Periodic);
        let mut axis = Self::uniform(points.len(), 1, order, boundary);
        axis.centred = 0..0;
        let len = points.len() as isize;
        axis.tabulate(|point| {
            let turns = point.div_euclid(len) as f64;
            points[point.rem_euclid(len) as usize] + turns * period.unwrap_or(0.0)
        })
    }

    fn tabulate(mut self, position: impl Fn(isize) -> f64) -> Self {
        let cells = (0..self.centred.start).chain(self.centred.end..self.cells());
        let stencils = cells.flat_map(|cell| {
            let start = self.start(cell);
            let points = start..=start + self.order as isize;
            let nodes: Vec<f64> = points.map(&position).collect();
            annihilator(&nodes, (cell as isize - start) as usize)
        });
        self.others = stencils.collect();
        self
    }

    /// The number of rows of a line that have a stencil. Those after them are zero.
    pub fn cells(&self) -> usize {
        match self.boundary {
            _ if self.len <= self.order => 0,
            Boundary::Open if self.order > 0 => self.len - 1,
            _ => self.len,
        }
    }

    /// The first point of a cell's stencil, before wrapping.
    fn start(&self, cell: usize) -> isize {
        let centred = cell as isize - (self.order / 2) as isize;
        match self.boundary {
            Boundary::Open => centred.clamp(0, (self.len - 1 - self.order) as isize),
            Boundary::Periodic => centred,
        }
    }

    /// The points and coefficients of a cell's stencil.
    pub fn stencil(&self, cell: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + '_ {
        let width = self.order + 1;
        let (start, coefficients) = if cell >= self.cells() {
            (0, &[][..])
        } else if self.centred.contains(&cell) {
            (self.start(cell), &self.taps[..])
        } else {
            let skipped = usize::from(cell >= self.centred.end) * self.centred.len();
            let stencil = &self.others[(cell - skipped) * width..][..width];
            (self.start(cell), stencil)
        };
        let len = self.len;
        let start = if start < 0 {
            start + len as isize
        } else {
            start
        } as usize;
        coefficients.iter().enumerate().map(move |(tap, &value)| {
            let point = start + tap;
            (if point < len { point } else { point - len }, value)
        })
    }

    /// The axis's block of L.
    pub fn forward(&self) -> LineMap {
        let (regular, reach_back) = (self.centred.clone(), self.order / 2);
        self.line_map(self.taps.clone(), reach_back, regular, self.entries())
    }

    /// The axis's block of Lᵀ.
    pub fn transposed(&self) -> LineMap {
        // Only centred stencils reach the points further than this from either end.
        let margin = self.order + 1;
        let regular = if self.centred.is_empty() || self.len <= 2 * margin {
            0..0
        } else {
            margin..self.len - margin
        };
        let taps = self.taps.iter().rev().copied().collect();
        let entries = self
            .entries()
            .map(|(cell, point, value)| (point, cell, value));
        self.line_map(taps, self.order.div_ceil(2), regular, entries)
    }

    fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        let row = move |cell| {
            self.stencil(cell)
                .map(move |(point, value)| (cell, point, value))
        };
        (0..self.cells()).flat_map(row)
    }

    fn line_map(
        &self,
        taps: Vec<f64>,
        reach_back: usize,
        regular: Range<usize>,
        entries: impl Iterator<Item = (usize, usize, f64)>,
    ) -> LineMap {
        LineMap {
            len: self.len,
            stride: self.stride,
            taps,
            reach_back,
            irregular: entries.filter(|(to, ..)| !regular.contains(to)).collect(),
            regular,
        }
    }
}

/// The divided difference on `nodes`, scaled to give 1 on a unit step after node `cell`: the paper's
/// coefficients (A.2), or (A.4) on a uniform grid, over their normalisation (A.3).
fn annihilator(nodes: &[f64], cell: usize) -> Vec<f64> {
    if nodes.len() == 1 {
        return vec![1.0];
    }
    // Distances in units of the cell keep the products in range whatever the grid's units.
    let unit = nodes[cell + 1] - nodes[cell];
    let product = |own: usize| -> f64 {
        let others = (0..nodes.len()).filter(|&other| other != own);
        others
            .map(|other| (nodes[own] - nodes[other]) / unit)
            .product()
    };
    // Dividing the first product by each gives exact binomial coefficients on a uniform grid.
    let weights: Vec<f64> = (0..nodes.len())
        .map(|own| product(0) / product(own))
        .collect();
    let step_response: f64 = weights[cell + 1..].iter().sum();
    weights
        .iter()
        .map(|weight| weight / step_response)
        .collect()
}
