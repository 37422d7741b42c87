//! The oversampled grid: its layout, and pruned FFTs between it and the unknown's grid.

use super::kernel::Kernel;
use super::spread::lanes;
use crate::Complex64;
use crate::fft::{AxisFft, Columns, fast_len};
use rustfft::FftDirection::{self, Forward, Inverse};
use std::ops::Range;

/// Each axis is followed by a halo that stands for its first cells, so that no kernel has to wrap.
#[derive(Clone)]
pub(super) struct FineGrid {
    shape: [usize; 3],
    /// The period of each axis.
    pub(super) lens: [usize; 3],
    /// The cells that a kernel covers along each axis.
    pub(super) widths: [usize; 3],
    /// The stored length of each axis, halo included.
    stored: [usize; 3],
    corrections: [Vec<f64>; 3],
    axes: [AxisFft; 3],
}

impl FineGrid {
    pub(super) fn new(shape: [usize; 3], kernel: Kernel) -> Self {
        let is_flat = |axis: usize| axis < 2 && shape[axis] == 1;
        let widths = std::array::from_fn(|axis| if is_flat(axis) { 1 } else { kernel.width });
        let lens = std::array::from_fn(|axis| {
            if is_flat(axis) {
                1
            } else {
                fast_len((2 * shape[axis]).max(lanes(kernel) + 4))
            }
        });
        let mut stored: [usize; 3] = std::array::from_fn(|axis| lens[axis] + widths[axis] - 1);
        // An odd number of cache lines in each row spreads a column over every cache set.
        stored[2] = 4 * ((lens[2] + lanes(kernel)).div_ceil(4) | 1);
        Self {
            shape,
            lens,
            widths,
            stored,
            corrections: std::array::from_fn(|axis| {
                if is_flat(axis) {
                    vec![1.0]
                } else {
                    kernel.corrections(shape[axis], lens[axis])
                }
            }),
            axes: AxisFft::plan(lens),
        }
    }

    pub(super) fn strides(&self) -> [usize; 3] {
        [self.stored[1] * self.stored[2], self.stored[2], 1]
    }

    pub(super) fn len(&self) -> usize {
        self.stored.iter().product()
    }

    pub(super) fn scratch_len(&self) -> usize {
        let [first, middle, last] = &self.axes;
        let columns = first.column_scratch_len().max(middle.column_scratch_len());
        columns.max(last.line_scratch_len())
    }

    /// Fills the grid and its halo with the corrected, zero-padded transform of `unknown`.
    pub(super) fn synthesise(
        &self,
        unknown: &[Complex64],
        grid: &mut [Complex64],
        scratch: &mut [Complex64],
    ) {
        grid.fill(Complex64::ZERO);
        self.for_each_mode(|index, cell, correction| grid[cell] = unknown[index] * correction);
        self.transform_planes(Forward, grid, scratch);
        self.transform_columns(Forward, grid, scratch);
        for row in self.rows(grid) {
            let (period, halo) = row.split_at_mut(self.lens[2]);
            self.axes[2].lines(Forward, period, scratch);
            halo[..self.widths[2]].copy_from_slice(&period[..self.widths[2]]);
        }
        for axis in [1, 0] {
            self.for_each_halo(axis, grid, |start, halo| halo.copy_from_slice(start));
        }
    }

    /// The adjoint of [`Self::synthesise`]. It overwrites the grid.
    pub(super) fn analyse(
        &self,
        grid: &mut [Complex64],
        unknown: &mut [Complex64],
        scratch: &mut [Complex64],
    ) {
        let fold = |start: &mut [Complex64], halo: &mut [Complex64]| {
            start
                .iter_mut()
                .zip(halo)
                .for_each(|(cell, halo)| *cell += *halo);
        };
        for axis in [0, 1] {
            self.for_each_halo(axis, grid, fold);
        }
        for row in self.rows(grid) {
            let (period, halo) = row.split_at_mut(self.lens[2]);
            fold(period, &mut halo[..self.widths[2]]);
            self.axes[2].lines(Inverse, period, scratch);
        }
        self.transform_columns(Inverse, grid, scratch);
        self.transform_planes(Inverse, grid, scratch);
        self.for_each_mode(|index, cell, correction| unknown[index] = grid[cell] * correction);
    }

    /// The cells that hold an axis's negative modes, and then the others.
    fn mode_cells(&self, axis: usize) -> [Range<usize>; 2] {
        let (len, negative) = (self.lens[axis], self.shape[axis] / 2);
        [len - negative..len, 0..self.shape[axis] - negative]
    }

    /// Calls `visit(index in the unknown, cell, correction)` for every point of the unknown.
    fn for_each_mode(&self, mut visit: impl FnMut(usize, usize, f64)) {
        let modes = |axis: usize| {
            self.mode_cells(axis)
                .into_iter()
                .flatten()
                .zip(&self.corrections[axis])
        };
        let [plane_stride, row_stride, _] = self.strides();
        let mut index = 0;
        for (plane, plane_correction) in modes(0) {
            for (row, row_correction) in modes(1) {
                let (start, outer) = (
                    plane * plane_stride + row * row_stride,
                    plane_correction * row_correction,
                );
                let (negative, others) = self.corrections[2].split_at(self.shape[2] / 2);
                for (cells, corrections) in self.mode_cells(2).into_iter().zip([negative, others]) {
                    for (cell, correction) in cells.zip(corrections) {
                        visit(index, start + cell, outer * correction);
                        index += 1;
                    }
                }
            }
        }
    }

    /// Every row outside the halos of the leading axes.
    fn rows<'a>(&self, grid: &'a mut [Complex64]) -> impl Iterator<Item = &'a mut [Complex64]> {
        let planes = grid.chunks_exact_mut(self.strides()[0]).take(self.lens[0]);
        planes.flat_map(|plane| plane.chunks_exact_mut(self.stored[2]).take(self.lens[1]))
    }

    /// Calls `visit(start, halo)` for each halo of a leading axis and the cells it stands for.
    fn for_each_halo(
        &self,
        axis: usize,
        grid: &mut [Complex64],
        visit: impl Fn(&mut [Complex64], &mut [Complex64]),
    ) {
        let stride = self.strides()[axis];
        for block in grid
            .chunks_exact_mut(self.stored[axis] * stride)
            .take(self.lens[0])
        {
            let (period, halo) = block.split_at_mut(self.lens[axis] * stride);
            visit(&mut period[..halo.len()], halo);
        }
    }

    fn transform_planes(
        &self,
        direction: FftDirection,
        grid: &mut [Complex64],
        scratch: &mut [Complex64],
    ) {
        for row in self.mode_cells(1).into_iter().flatten() {
            self.transform_modes(0, direction, &mut grid[row * self.stored[2]..], scratch);
        }
    }

    fn transform_columns(
        &self,
        direction: FftDirection,
        grid: &mut [Complex64],
        scratch: &mut [Complex64],
    ) {
        for plane in grid.chunks_exact_mut(self.strides()[0]).take(self.lens[0]) {
            self.transform_modes(1, direction, plane, scratch);
        }
    }

    /// Transforms along a leading axis, only in the columns that hold modes of the last axis.
    fn transform_modes(
        &self,
        axis: usize,
        direction: FftDirection,
        grid: &mut [Complex64],
        scratch: &mut [Complex64],
    ) {
        for cells in self.mode_cells(2) {
            let columns = Columns {
                count: cells.len(),
                pitch: self.strides()[axis],
                rows_in: self.lens[axis],
                rows_out: self.lens[axis],
            };
            self.axes[axis].columns(direction, columns, &mut grid[cells.start..], scratch);
        }
    }
}
