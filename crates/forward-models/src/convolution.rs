//! Circular convolution of planar vectors, with optional zero padding that is never transformed.

use crate::fft::{AxisFft, Columns};
use crate::grid::{deinterleave, interleave};
use crate::{Complex64, Field};
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::FftDirection::{Forward, Inverse};
use std::sync::Arc;

type RealFfts = (Arc<dyn RealToComplex<f64>>, Arc<dyn ComplexToReal<f64>>);

/// Pads a grid, multiplies it by a real symbol in Fourier space, and crops it again.
///
/// The first axis is transformed, multiplied and transformed back while its tile is in cache.
#[derive(Clone)]
pub(crate) struct Convolution {
    /// An image is held as rows × 1 × columns, so that its rows are the first axis.
    shape: [usize; 3],
    padded: [usize; 3],
    axes: [AxisFft; 3],
    real_ffts: Option<RealFfts>,
    /// The frequencies kept along the last axis: half of them for a real field.
    width: usize,
    /// The distance between rows of the spectrum. A power of two would map a column to few cache sets.
    pitch: usize,
}

/// Scratch for [`FourierFilter::apply`](crate::FourierFilter::apply).
#[derive(Debug, Clone, Default)]
pub struct FilterWorkspace {
    spectrum: Vec<Complex64>,
    line: Vec<f64>,
    scratch: Vec<Complex64>,
}

impl Convolution {
    pub(crate) fn new(mut shape: [usize; 3], mut padded: [usize; 3], field: Field) -> Self {
        if padded[0] == 1 {
            shape.swap(0, 1);
            padded.swap(0, 1);
        }
        let real_ffts = (field == Field::Real).then(|| {
            let mut planner = RealFftPlanner::new();
            (
                planner.plan_fft_forward(padded[2]),
                planner.plan_fft_inverse(padded[2]),
            )
        });
        let width = real_ffts.as_ref().map_or(padded[2], |_| padded[2] / 2 + 1);
        Self {
            shape,
            padded,
            axes: AxisFft::plan(padded),
            real_ffts,
            width,
            pitch: 4 * (width.div_ceil(4) | 1),
        }
    }

    pub(crate) fn workspace(&self) -> FilterWorkspace {
        let [first, middle, last] = &self.axes;
        let rows = match &self.real_ffts {
            Some((forward, inverse)) => forward.get_scratch_len().max(inverse.get_scratch_len()),
            None => last.line_scratch_len(),
        };
        let columns = first.column_scratch_len().max(middle.column_scratch_len());
        FilterWorkspace {
            spectrum: vec![Complex64::ZERO; self.shape[0] * self.padded[1] * self.pitch],
            line: vec![0.0; self.padded[2]],
            scratch: vec![Complex64::ZERO; rows.max(columns)],
        }
    }

    /// `symbol` covers the padded grid in FFT order.
    pub(crate) fn apply(
        &self,
        symbol: &[f64],
        x: &[f64],
        out: &mut [f64],
        workspace: &mut FilterWorkspace,
    ) {
        let len: usize = self.shape.iter().product();
        let planar_len = if self.real_ffts.is_some() {
            len
        } else {
            2 * len
        };
        assert_eq!(
            (x.len(), out.len()),
            (planar_len, planar_len),
            "planar length"
        );
        assert_eq!(symbol.len(), self.padded.iter().product(), "symbol length");
        self.transform_rows(x, workspace);
        self.filter_columns(symbol, workspace);
        self.restore_rows(out, workspace);
    }

    /// The same for a complex field that is not stored as a planar vector. `load(start, row)` writes
    /// the row that begins at index `start`, and `store(start, row)` receives its result.
    pub(crate) fn apply_to_rows(
        &self,
        symbol: &[f64],
        load: impl Fn(usize, &mut [Complex64]),
        mut store: impl FnMut(usize, &[Complex64]),
        workspace: &mut FilterWorkspace,
    ) {
        let cols = self.shape[2];
        for (index, row) in self.rows(&mut workspace.spectrum).enumerate() {
            load(index * cols, &mut row[..cols]);
            row[cols..].fill(Complex64::ZERO);
            self.axes[2].lines(Forward, row, &mut workspace.scratch);
        }
        self.filter_columns(symbol, workspace);
        for (index, row) in self.rows(&mut workspace.spectrum).enumerate() {
            self.axes[2].lines(Inverse, row, &mut workspace.scratch);
            store(index * cols, &row[..cols]);
        }
    }

    /// Transforms along the other axes, multiplies, and transforms back along them.
    fn filter_columns(&self, symbol: &[f64], workspace: &mut FilterWorkspace) {
        let FilterWorkspace {
            spectrum, scratch, ..
        } = workspace;
        let mut columns = Columns {
            count: self.width,
            pitch: self.pitch,
            rows_in: self.shape[1],
            rows_out: self.padded[1],
        };
        let plane_len = self.padded[1] * self.pitch;
        for plane in spectrum.chunks_exact_mut(plane_len) {
            self.axes[1].columns(Forward, columns, plane, scratch);
        }
        self.filter_first_axis(symbol, spectrum, scratch);
        std::mem::swap(&mut columns.rows_in, &mut columns.rows_out);
        for plane in spectrum.chunks_exact_mut(plane_len) {
            self.axes[1].columns(Inverse, columns, plane, scratch);
        }
    }

    /// The rows of the spectrum that correspond to rows of the unpadded grid.
    fn rows<'a>(&self, spectrum: &'a mut [Complex64]) -> impl Iterator<Item = &'a mut [Complex64]> {
        spectrum
            .chunks_exact_mut(self.padded[1] * self.pitch)
            .flat_map(|plane| plane.chunks_exact_mut(self.pitch).take(self.shape[1]))
            .map(|row| &mut row[..self.width])
    }

    fn transform_rows(&self, x: &[f64], workspace: &mut FilterWorkspace) {
        let FilterWorkspace {
            spectrum,
            line,
            scratch,
        } = workspace;
        let cols = self.shape[2];
        let (real, imaginary) = x.split_at(self.shape.iter().product());
        let rows = self.rows(spectrum).zip(real.chunks_exact(cols));
        if let Some((forward, _)) = &self.real_ffts {
            for (row, real) in rows {
                line[..cols].copy_from_slice(real);
                line[cols..].fill(0.0);
                let outcome = forward.process_with_scratch(line, row, scratch);
                outcome.expect("the workspace belongs to this plan");
            }
        } else {
            for ((row, real), imaginary) in rows.zip(imaginary.chunks_exact(cols)) {
                interleave(real, imaginary, row);
                row[cols..].fill(Complex64::ZERO);
                self.axes[2].lines(Forward, row, scratch);
            }
        }
    }

    fn filter_first_axis(
        &self,
        symbol: &[f64],
        spectrum: &mut [Complex64],
        scratch: &mut [Complex64],
    ) {
        let scale = 1.0 / symbol.len() as f64;
        let [len, rows, cols] = self.padded;
        let columns = Columns {
            count: self.width,
            pitch: rows * self.pitch,
            rows_in: self.shape[0],
            rows_out: self.shape[0],
        };
        let axis = &self.axes[0];
        for row in 0..rows {
            let (symbol, spectrum) = (&symbol[row * cols..], &mut spectrum[row * self.pitch..]);
            if len == 1 {
                for (value, gain) in spectrum[..self.width].iter_mut().zip(symbol) {
                    *value *= gain * scale;
                }
                continue;
            }
            axis.for_each_tile(columns, spectrum, scratch, |first, tile, scratch| {
                axis.lines(Forward, tile, scratch);
                let width = tile.len() / len;
                for (frequency, gains) in symbol[first..].chunks(rows * cols).enumerate() {
                    for (column, gain) in gains[..width].iter().enumerate() {
                        tile[column * len + frequency] *= gain * scale;
                    }
                }
                axis.lines(Inverse, tile, scratch);
            });
        }
    }

    fn restore_rows(&self, out: &mut [f64], workspace: &mut FilterWorkspace) {
        let FilterWorkspace {
            spectrum,
            line,
            scratch,
        } = workspace;
        let cols = self.shape[2];
        let (real, imaginary) = out.split_at_mut(self.shape.iter().product());
        let rows = self.rows(spectrum).zip(real.chunks_exact_mut(cols));
        if let Some((_, inverse)) = &self.real_ffts {
            for (row, real) in rows {
                // These hold only rounding error, which the real transform would refuse.
                row[0].im = 0.0;
                if line.len().is_multiple_of(2) {
                    row[self.width - 1].im = 0.0;
                }
                let outcome = inverse.process_with_scratch(row, line, scratch);
                outcome.expect("the workspace belongs to this plan");
                real.copy_from_slice(&line[..cols]);
            }
        } else {
            for ((row, real), imaginary) in rows.zip(imaginary.chunks_exact_mut(cols)) {
                self.axes[2].lines(Inverse, row, scratch);
                deinterleave(row, real, imaginary);
            }
        }
    }
}
