//! The transform on a whole grid.

use crate::{Error, axis::Axis, line_map::LineMap};
use std::{f64::consts::PI, sync::Arc};

/// The highest supported order.
pub const MAX_ORDER: usize = 8;

/// What lies beyond the ends of each axis.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Boundary {
    /// Nothing: stencils become one-sided.
    Open,
    /// The other end.
    Periodic,
}

/// The polynomial annihilation transform L: the paper's (A.5). Clones share their tables.
///
/// ```
/// use pa_transform::{Boundary, PaTransform};
///
/// // A 2 × 3 image has one block of rows down its columns, and one along its rows.
/// let image = [0.0, 0.0, 4.0, 1.0, 1.0, 5.0];
/// let transform = PaTransform::new(&[2, 3], 1, Boundary::Open)?;
/// let mut edges = vec![0.0; transform.rows()];
/// transform.apply(&image, &mut edges);
/// assert_eq!(edges[..6], [1.0, 1.0, 1.0, 0.0, 0.0, 0.0]);
/// assert_eq!(edges[6..], [0.0, 4.0, 0.0, 0.0, 4.0, 0.0]);
/// # Ok::<(), pa_transform::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct PaTransform {
    shape: Arc<[usize]>,
    points: usize,
    order: usize,
    boundary: Boundary,
    uniform: bool,
    blocks: Arc<[Block]>,
}

/// The rows that belong to one axis.
#[derive(Debug)]
struct Block {
    axis: Axis,
    forward: LineMap,
    transposed: LineMap,
    transposed_squares: LineMap,
}

impl Block {
    fn new(axis: Axis) -> Self {
        let transposed = axis.transposed();
        Self {
            forward: axis.forward(),
            transposed_squares: transposed.squared(),
            transposed,
            axis,
        }
    }
}

/// A matrix in compressed sparse row form, as SciPy's `csr_array` and faer's `SparseRowMat` take it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SparseRows {
    /// Row i holds the entries from `row_starts[i]` up to `row_starts[i + 1]`.
    pub row_starts: Vec<usize>,
    /// The column of each entry, increasing within a row.
    pub columns: Vec<usize>,
    /// The value of each entry.
    pub values: Vec<f64>,
}

impl PaTransform {
    /// The transform on a uniform grid.
    pub fn new(shape: &[usize], order: usize, boundary: Boundary) -> Result<Self, Error> {
        let points = checked_points(shape, order)?;
        let lines = if order == 0 { &[points][..] } else { shape };
        let blocks = lines.iter().enumerate().map(|(axis, &len)| {
            let stride = lines[axis + 1..].iter().product();
            Block::new(Axis::uniform(len, stride, order, boundary))
        });
        Ok(Self {
            shape: shape.into(),
            points,
            order,
            boundary,
            uniform: true,
            blocks: blocks.collect(),
        })
    }

    /// The transform on increasing `points` of a line: periodic if a `period` is given, else open.
    ///
    /// ```
    /// // Order 2 annihilates a ramp, however it is sampled.
    /// let points = [0.0, 0.1, 0.5, 0.6, 2.0];
    /// let transform = pa_transform::PaTransform::non_uniform(&points, 2, None)?;
    /// let mut edges = [0.0; 5];
    /// transform.apply(&points.map(|s| 3.0 * s + 1.0), &mut edges);
    /// assert!(edges.iter().all(|edge| edge.abs() < 1e-12));
    /// # Ok::<(), pa_transform::Error>(())
    /// ```
    pub fn non_uniform(points: &[f64], order: usize, period: Option<f64>) -> Result<Self, Error> {
        let len = checked_points(&[points.len()], order)?;
        let in_order = |i: usize| points[i].is_finite() && (i == 0 || points[i] > points[i - 1]);
        if let Some(index) = (0..len).find(|&index| !in_order(index)) {
            return Err(Error::Points(index));
        }
        if period.is_some_and(|period| !period.is_finite() || points[0] + period <= points[len - 1])
        {
            return Err(Error::Period);
        }
        Ok(Self {
            shape: [len].into(),
            points: len,
            order,
            boundary: period.map_or(Boundary::Open, |_| Boundary::Periodic),
            uniform: false,
            blocks: [Block::new(Axis::non_uniform(points, order, period))].into(),
        })
    }

    /// The grid.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The order m: polynomials of degree below it are annihilated.
    pub fn order(&self) -> usize {
        self.order
    }

    /// What lies beyond the ends of each axis.
    pub fn boundary(&self) -> Boundary {
        self.boundary
    }

    /// Whether the grid is uniform, that is, made by [`PaTransform::new`].
    pub fn is_uniform(&self) -> bool {
        self.uniform
    }

    /// The number of grid points, which is the number of columns of L.
    pub fn points(&self) -> usize {
        self.points
    }

    /// The number of rows of L.
    pub fn rows(&self) -> usize {
        self.blocks.len() * self.points
    }

    /// Overwrites `rows` with `L x`, the paper's (A.1) in every cell.
    ///
    /// `x` may hold several channels end to end, such as real parts then imaginary parts. Each gets
    /// its own [`rows`](Self::rows) entries.
    ///
    /// # Panics
    /// If the two slices do not hold the same whole number of channels.
    pub fn apply(&self, x: &[f64], rows: &mut [f64]) {
        self.assert_channels(x, rows);
        let channels = x.chunks_exact(self.points);
        for (x, rows) in channels.zip(rows.chunks_exact_mut(self.rows())) {
            for (block, rows) in self.blocks.iter().zip(rows.chunks_exact_mut(self.points)) {
                block.forward.apply::<false>(x, rows);
            }
        }
    }

    /// Overwrites `x` with `Lᵀ rows`. Channels are as in [`apply`](Self::apply).
    ///
    /// # Panics
    /// If the two slices do not hold the same whole number of channels.
    pub fn adjoint(&self, rows: &[f64], x: &mut [f64]) {
        self.sum_blocks(|block| &block.transposed, rows, x);
    }

    /// Overwrites `diagonal` with the diagonal of `Lᵀ diag(weights) L`.
    /// Channels are as in [`apply`](Self::apply).
    ///
    /// # Panics
    /// If the two slices do not hold the same whole number of channels.
    pub fn gram_diagonal(&self, weights: &[f64], diagonal: &mut [f64]) {
        self.sum_blocks(|block| &block.transposed_squares, weights, diagonal);
    }

    /// The eigenvalues of `LᵀL`, in FFT order, for this shape and order on a uniform periodic grid.
    pub fn gram_spectrum(&self) -> Vec<f64> {
        let mut spectrum = vec![0.0; self.points];
        let axes = self.blocks.iter().map(|block| &block.axis);
        for axis in axes.filter(|axis| axis.cells() > 0) {
            let gain = |frequency: usize| {
                let difference = 2.0 * (PI * frequency as f64 / axis.len as f64).sin();
                (axis.taps[0] * difference.powi(self.order as i32)).powi(2)
            };
            let gains: Vec<f64> = (0..axis.len).map(|k| gain(k.min(axis.len - k))).collect();
            for (run, gain) in spectrum
                .chunks_exact_mut(axis.stride)
                .zip(gains.iter().cycle())
            {
                run.iter_mut().for_each(|value| *value += gain);
            }
        }
        spectrum
    }

    /// The grid index and coefficient of each entry of one row, in stencil order.
    ///
    /// # Panics
    /// If `row` is not below [`rows`](Self::rows).
    pub fn row(&self, row: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + '_ {
        let axis = &self.blocks[row / self.points].axis;
        let point = row % self.points;
        let cell = point / axis.stride % axis.len;
        let line_start = point - cell * axis.stride;
        let stencil = axis.stencil(cell);
        stencil.map(move |(along, value)| (line_start + along * axis.stride, value))
    }

    /// L as a sparse matrix.
    ///
    /// ```
    /// use pa_transform::{Boundary, PaTransform};
    ///
    /// let matrix = PaTransform::new(&[3], 1, Boundary::Periodic)?.to_sparse();
    /// assert_eq!(matrix.columns, [0, 1, 1, 2, 0, 2]);
    /// assert_eq!(matrix.values, [-1.0, 1.0, -1.0, 1.0, 1.0, -1.0]);
    /// # Ok::<(), pa_transform::Error>(())
    /// ```
    pub fn to_sparse(&self) -> SparseRows {
        let mut row_starts = vec![0];
        let mut entries = Vec::with_capacity(self.rows() * (self.order + 1));
        for row in 0..self.rows() {
            let start = entries.len();
            entries.extend(self.row(row));
            entries[start..].sort_unstable_by_key(|&(column, _)| column);
            row_starts.push(entries.len());
        }
        let (columns, values) = entries.into_iter().unzip();
        SparseRows {
            row_starts,
            columns,
            values,
        }
    }

    fn sum_blocks(&self, map: impl Fn(&Block) -> &LineMap, rows: &[f64], x: &mut [f64]) {
        self.assert_channels(x, rows);
        let channels = x.chunks_exact_mut(self.points);
        for (x, rows) in channels.zip(rows.chunks_exact(self.rows())) {
            let blocks = self.blocks.iter().zip(rows.chunks_exact(self.points));
            for (index, (block, rows)) in blocks.enumerate() {
                if index == 0 {
                    map(block).apply::<false>(rows, x);
                } else {
                    map(block).apply::<true>(rows, x);
                }
            }
        }
    }

    fn assert_channels(&self, x: &[f64], rows: &[f64]) {
        assert!(
            x.len().is_multiple_of(self.points) && rows.len() == x.len() * self.blocks.len(),
            "{} values and {} rows do not fit a transform of {} points and {} rows",
            x.len(),
            rows.len(),
            self.points,
            self.rows(),
        );
    }
}

/// The number of points of a grid on which a transform of this order exists.
fn checked_points(shape: &[usize], order: usize) -> Result<usize, Error> {
    let most = isize::MAX as usize / (3 * size_of::<f64>());
    let points = shape
        .iter()
        .try_fold(1_usize, |points, &len| points.checked_mul(len));
    let points = points
        .filter(|points| (1..=most).contains(points) && (1..=3).contains(&shape.len()))
        .ok_or_else(|| Error::Shape(shape.to_vec()))?;
    if order > MAX_ORDER {
        return Err(Error::Order(order));
    }
    if shape.iter().all(|&len| len <= order) {
        let shape = shape.to_vec();
        return Err(Error::TooShort { order, shape });
    }
    Ok(points)
}
