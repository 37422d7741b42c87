//! Unscaled FFTs along any axis of a grid.

use crate::Complex64;
use rustfft::{Fft, FftDirection, FftPlanner};
use std::sync::Arc;

/// Columns transformed together: each row of a tile fills two cache lines.
pub(crate) const TILE: usize = 8;

/// The smallest length of at least `len` that RustFFT transforms quickly.
pub(crate) fn fast_len(len: usize) -> usize {
    if len <= 2 {
        return len;
    }
    let round_up = |odd: usize| odd * len.div_ceil(odd).next_power_of_two().max(4);
    [3, 5, 9, 15, 27, 45]
        .into_iter()
        .map(round_up)
        .fold(round_up(1), usize::min)
}

/// Both transforms of one length.
#[derive(Clone)]
pub(crate) struct AxisFft {
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
}

impl AxisFft {
    pub(crate) fn plan(lens: [usize; 3]) -> [Self; 3] {
        let mut planner = FftPlanner::new();
        lens.map(|len| Self {
            forward: planner.plan_fft_forward(len),
            inverse: planner.plan_fft_inverse(len),
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.forward.len()
    }

    /// Enough for [`Self::lines`].
    pub(crate) fn line_scratch_len(&self) -> usize {
        let forward = self.forward.get_inplace_scratch_len();
        forward.max(self.inverse.get_inplace_scratch_len())
    }

    /// Enough for [`Self::columns`].
    pub(crate) fn column_scratch_len(&self) -> usize {
        TILE * self.len() + self.line_scratch_len()
    }

    /// Transforms consecutive contiguous lines.
    pub(crate) fn lines(
        &self,
        direction: FftDirection,
        lines: &mut [Complex64],
        scratch: &mut [Complex64],
    ) {
        let fft = match direction {
            FftDirection::Forward => &self.forward,
            FftDirection::Inverse => &self.inverse,
        };
        fft.process_with_scratch(lines, scratch);
    }

    /// Copies the columns into contiguous lines, a tile at a time, and copies them back after
    /// `work(first column, lines, scratch)`.
    pub(crate) fn for_each_tile(
        &self,
        columns: Columns,
        values: &mut [Complex64],
        scratch: &mut [Complex64],
        mut work: impl FnMut(usize, &mut [Complex64], &mut [Complex64]),
    ) {
        let len = self.len();
        let (tile, scratch) = scratch.split_at_mut(TILE * len);
        for first in (0..columns.count).step_by(TILE) {
            let width = TILE.min(columns.count - first);
            let tile = &mut tile[..width * len];
            let values = &mut values[first..];
            for (column, line) in tile.chunks_exact_mut(len).enumerate() {
                let (filled, padding) = line.split_at_mut(columns.rows_in);
                for (value, row) in filled
                    .iter_mut()
                    .zip(values[column..].chunks(columns.pitch))
                {
                    *value = row[0];
                }
                padding.fill(Complex64::ZERO);
            }
            work(first, tile, scratch);
            for (row, values) in values
                .chunks_mut(columns.pitch)
                .take(columns.rows_out)
                .enumerate()
            {
                for (column, value) in values[..width].iter_mut().enumerate() {
                    *value = tile[column * len + row];
                }
            }
        }
    }

    /// Transforms the columns of a matrix.
    pub(crate) fn columns(
        &self,
        direction: FftDirection,
        columns: Columns,
        values: &mut [Complex64],
        scratch: &mut [Complex64],
    ) {
        if self.len() > 1 {
            self.for_each_tile(columns, values, scratch, |_, tile, scratch| {
                self.lines(direction, tile, scratch);
            });
        }
    }
}

/// Columns of a row-major matrix. Rows from `rows_in` on are taken as zero, and rows from
/// `rows_out` on are not written.
#[derive(Clone, Copy)]
pub(crate) struct Columns {
    pub(crate) count: usize,
    pub(crate) pitch: usize,
    pub(crate) rows_in: usize,
    pub(crate) rows_out: usize,
}

/// The transform along every axis.
#[derive(Clone)]
pub(crate) struct GridFft([AxisFft; 3]);

impl GridFft {
    pub(crate) fn new(shape: [usize; 3]) -> Self {
        Self(AxisFft::plan(shape))
    }

    pub(crate) fn scratch_len(&self) -> usize {
        let [first, middle, last] = &self.0;
        let columns = first.column_scratch_len().max(middle.column_scratch_len());
        columns.max(last.line_scratch_len())
    }

    pub(crate) fn process(
        &self,
        direction: FftDirection,
        values: &mut [Complex64],
        scratch: &mut [Complex64],
    ) {
        let [first, middle, last] = &self.0;
        last.lines(direction, values, scratch);
        let mut pitch = last.len();
        for axis in [middle, first] {
            let columns = Columns {
                count: pitch,
                pitch,
                rows_in: axis.len(),
                rows_out: axis.len(),
            };
            pitch *= axis.len();
            for block in values.chunks_exact_mut(pitch) {
                axis.columns(direction, columns, block, scratch);
            }
        }
    }

    /// For set-up code: allocates its own scratch.
    pub(crate) fn forward_once(shape: [usize; 3], values: &mut [Complex64]) {
        let fft = Self::new(shape);
        let mut scratch = vec![Complex64::ZERO; fft.scratch_len()];
        fft.process(FftDirection::Forward, values, &mut scratch);
    }
}
