//! Pruned FFTs between the unknown's grid and the oversampled one, a band of slabs at a time.

use super::kernel::Kernel;
use super::layout::{BAND, Layout, padded};
use crate::Complex64;
use crate::fft::{AxisFft, Columns};
use rustfft::FftDirection::{self, Forward, Inverse};

/// Modes transformed together along the first axis: four cache lines of each slab.
const TILE: usize = 16;

/// Neighbouring modes of a slab.
#[derive(Clone, Copy)]
struct Tile {
    /// The first one's index in a slab of the fine grid, and in a slab of the unknown.
    cell: usize,
    mode: usize,
    len: usize,
    /// Its index along the two axes of a slab.
    position: [usize; 2],
}

#[derive(Clone)]
pub(super) struct FineGrid {
    layout: Layout,
    corrections: [Vec<f64>; 3],
    tiles: Vec<Tile>,
    axes: [AxisFft; 3],
}

/// The parts of the caller's scratch.
struct Buffers<'a> {
    /// The grid with only its first axis in space: tiles × slabs × modes of the tile.
    halfway: &'a mut [Complex64],
    window: &'a mut [Complex64],
    /// One tile, as a line for each mode.
    lines: &'a mut [Complex64],
    fft: &'a mut [Complex64],
}

impl FineGrid {
    pub(super) fn new(layout: Layout, kernel: Kernel) -> Self {
        let mut tiles = Vec::new();
        for (row, row_cell) in layout.mode_cells(1).into_iter().flatten().enumerate() {
            let mut column = 0;
            for cells in layout.mode_cells(2) {
                for cell in cells.clone().step_by(TILE) {
                    let len = TILE.min(cells.end - cell);
                    tiles.push(Tile {
                        cell: row_cell * layout.strides[1] + cell,
                        mode: row * layout.shape[2] + column,
                        len,
                        position: [row, column],
                    });
                    column += len;
                }
            }
        }
        Self {
            layout,
            corrections: std::array::from_fn(|axis| match layout.widths[axis] {
                1 => vec![1.0],
                _ => kernel.corrections(layout.shape[axis], layout.lens[axis]),
            }),
            tiles,
            axes: AxisFft::plan(layout.lens),
        }
    }

    pub(super) fn scratch_len(&self) -> usize {
        self.buffer_lens().iter().sum()
    }

    /// Calls `read(band, window)` on each window of the corrected, zero-padded transform of `unknown`.
    pub(super) fn synthesise(
        &self,
        unknown: &[Complex64],
        scratch: &mut [Complex64],
        mut read: impl FnMut(usize, &[Complex64]),
    ) {
        let (layout, mut buffers) = (&self.layout, self.buffers(scratch));
        for tile in &self.tiles {
            self.synthesise_tile(tile, unknown, &mut buffers);
        }
        let (stride, mut done) = (layout.strides[0], 0);
        for band in 0..layout.bands() {
            let slabs = layout.window(band);
            let kept = (done - slabs.start) * stride;
            if band > 0 {
                let previous = BAND * stride;
                buffers.window.copy_within(previous..previous + kept, 0);
            }
            let new = &mut buffers.window[kept..slabs.len() * stride];
            new.fill(Complex64::ZERO);
            for tile in &self.tiles {
                let stored = buffers.halfway[self.offset(tile, done)..].chunks_exact(tile.len);
                for (slab, modes) in new.chunks_exact_mut(stride).zip(stored) {
                    slab[tile.cell..][..tile.len].copy_from_slice(modes);
                }
            }
            for slab in new.chunks_exact_mut(stride) {
                self.synthesise_slab(slab, buffers.fft);
            }
            done = slabs.end;
            read(band, buffers.window);
        }
    }

    /// The adjoint of [`Self::synthesise`]: `add(band, window)` adds to each window.
    pub(super) fn analyse(
        &self,
        unknown: &mut [Complex64],
        scratch: &mut [Complex64],
        mut add: impl FnMut(usize, &mut [Complex64]),
    ) {
        let (layout, mut buffers) = (&self.layout, self.buffers(scratch));
        let (stride, mut kept) = (layout.strides[0], 0);
        for band in 0..layout.bands() {
            let slabs = layout.window(band);
            let window = &mut buffers.window[..slabs.len() * stride];
            window[kept..].fill(Complex64::ZERO);
            add(band, window);
            let is_last = band + 1 == layout.bands();
            let finished_len = if is_last { window.len() } else { BAND * stride };
            let finished = &mut window[..finished_len];
            for slab in finished.chunks_exact_mut(stride) {
                self.analyse_slab(slab, buffers.fft);
            }
            for tile in &self.tiles {
                let stored = &mut buffers.halfway[self.offset(tile, slabs.start)..];
                let stored = stored.chunks_exact_mut(tile.len);
                for (slab, modes) in finished.chunks_exact(stride).zip(stored) {
                    modes.copy_from_slice(&slab[tile.cell..][..tile.len]);
                }
            }
            window.copy_within(finished_len.., 0);
            kept = window.len() - finished_len;
        }
        for tile in &self.tiles {
            self.analyse_tile(tile, unknown, &mut buffers);
        }
    }

    fn buffer_lens(&self) -> [usize; 4] {
        let (layout, [first, middle, last]) = (&self.layout, &self.axes);
        let lines = first.line_scratch_len().max(last.line_scratch_len());
        [
            layout.slabs() * layout.shape[1] * layout.shape[2],
            layout.window_len(),
            TILE * padded(layout.lens[0]),
            lines.max(middle.column_scratch_len()),
        ]
    }

    fn buffers<'a>(&self, scratch: &'a mut [Complex64]) -> Buffers<'a> {
        let [halfway, window, lines, _] = self.buffer_lens();
        let (halfway, scratch) = scratch.split_at_mut(halfway);
        let (window, scratch) = scratch.split_at_mut(window);
        let (lines, fft) = scratch.split_at_mut(lines);
        Buffers {
            halfway,
            window,
            lines,
            fft,
        }
    }

    /// Where one slab of a tile lies in [`Buffers::halfway`].
    fn offset(&self, tile: &Tile, slab: usize) -> usize {
        tile.mode * self.layout.slabs() + slab * tile.len
    }

    /// Calls `visit(index in the unknown, index in the lines, correction)` for a tile's modes.
    fn for_each_mode(&self, tile: &Tile, mut visit: impl FnMut(usize, usize, f64)) {
        let (layout, [first, middle, last]) = (&self.layout, &self.corrections);
        let (pitch, last) = (
            padded(layout.lens[0]),
            &last[tile.position[1]..][..tile.len],
        );
        let mut start = tile.mode;
        for (cell, first) in layout.mode_cells(0).into_iter().flatten().zip(first) {
            let outer = first * middle[tile.position[0]];
            for (mode, last) in last.iter().enumerate() {
                visit(start + mode, mode * pitch + cell, outer * last);
            }
            start += layout.shape[1] * layout.shape[2];
        }
    }

    fn synthesise_tile(&self, tile: &Tile, unknown: &[Complex64], buffers: &mut Buffers) {
        let (len, pitch) = (self.layout.lens[0], padded(self.layout.lens[0]));
        let [negative, others] = self.layout.mode_cells(0);
        for line in buffers.lines.chunks_exact_mut(pitch) {
            line[others.end..negative.start].fill(Complex64::ZERO);
        }
        self.for_each_mode(tile, |index, cell, correction| {
            buffers.lines[cell] = unknown[index] * correction;
        });
        self.transform_lines(Forward, tile, buffers);
        let stored = self.offset(tile, 0)..self.offset(tile, self.layout.slabs());
        let (period, halo) = buffers.halfway[stored].split_at_mut(len * tile.len);
        for (slab, modes) in period.chunks_exact_mut(tile.len).enumerate() {
            for (mode, value) in modes.iter_mut().enumerate() {
                *value = buffers.lines[mode * pitch + slab];
            }
        }
        halo.copy_from_slice(&period[..halo.len()]);
    }

    fn analyse_tile(&self, tile: &Tile, unknown: &mut [Complex64], buffers: &mut Buffers) {
        let (len, pitch) = (self.layout.lens[0], padded(self.layout.lens[0]));
        let stored = self.offset(tile, 0)..self.offset(tile, self.layout.slabs());
        let (period, halo) = buffers.halfway[stored].split_at_mut(len * tile.len);
        fold(period, halo);
        for (slab, modes) in period.chunks_exact(tile.len).enumerate() {
            for (mode, value) in modes.iter().enumerate() {
                buffers.lines[mode * pitch + slab] = *value;
            }
        }
        self.transform_lines(Inverse, tile, buffers);
        self.for_each_mode(tile, |index, cell, correction| {
            unknown[index] = buffers.lines[cell] * correction;
        });
    }

    fn transform_lines(&self, direction: FftDirection, tile: &Tile, buffers: &mut Buffers) {
        let len = self.layout.lens[0];
        if len > 1 {
            for line in buffers.lines.chunks_exact_mut(padded(len)).take(tile.len) {
                self.axes[0].lines(direction, &mut line[..len], buffers.fft);
            }
        }
    }

    fn synthesise_slab(&self, slab: &mut [Complex64], scratch: &mut [Complex64]) {
        let Layout {
            lens,
            widths,
            strides,
            ..
        } = self.layout;
        self.transform_columns(Forward, slab, scratch);
        let (rows, halo_rows) = slab.split_at_mut(lens[1] * strides[1]);
        for row in rows.chunks_exact_mut(strides[1]) {
            let (period, halo) = row.split_at_mut(lens[2]);
            self.axes[2].lines(Forward, period, scratch);
            halo[..widths[2]].copy_from_slice(&period[..widths[2]]);
        }
        halo_rows.copy_from_slice(&rows[..halo_rows.len()]);
    }

    fn analyse_slab(&self, slab: &mut [Complex64], scratch: &mut [Complex64]) {
        let Layout {
            lens,
            widths,
            strides,
            ..
        } = self.layout;
        let (rows, halo_rows) = slab.split_at_mut(lens[1] * strides[1]);
        fold(rows, halo_rows);
        for row in rows.chunks_exact_mut(strides[1]) {
            let (period, halo) = row.split_at_mut(lens[2]);
            fold(period, &halo[..widths[2]]);
            self.axes[2].lines(Inverse, period, scratch);
        }
        self.transform_columns(Inverse, slab, scratch);
    }

    /// Transforms along the middle axis, only in the columns that hold modes of the last axis.
    fn transform_columns(
        &self,
        direction: FftDirection,
        slab: &mut [Complex64],
        scratch: &mut [Complex64],
    ) {
        for cells in self.layout.mode_cells(2) {
            let columns = Columns {
                count: cells.len(),
                pitch: self.layout.strides[1],
                rows_in: self.layout.lens[1],
                rows_out: self.layout.lens[1],
            };
            self.axes[1].columns(direction, columns, &mut slab[cells.start..], scratch);
        }
    }
}

/// Adds a halo to the cells that it stands for.
fn fold(period: &mut [Complex64], halo: &[Complex64]) {
    for (cell, halo) in period.iter_mut().zip(halo) {
        *cell += halo;
    }
}
