//! Spreading samples onto the fine grid and interpolating from it, in vector lanes.

use super::kernel::Kernel;
use super::layout::{BAND, Layout};
use crate::Complex64;
use pulp::bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};

/// The side, in fine cells, of the boxes that order the points so that neighbours share cache lines.
/// A box must not cross a band.
const VOLUME_BOX: [usize; 3] = [4, 4, 16];
const IMAGE_BOX: [usize; 3] = [BAND, 1, 16];

/// Points whose weights are found, and whose samples are read or written, together. That lets their
/// chains of multiplications and their cache misses overlap.
const BATCH: usize = 64;

/// A sample's place on the fine grid.
#[derive(Clone)]
struct Point {
    /// Its index in the data.
    sample: usize,
    /// The flat index of the first cell it touches, in its band's window.
    corner: usize,
    /// In the order of [`Spreader::widths`], and then along the last axis.
    offsets: [f64; 3],
    /// What multiplies the interpolated value.
    factor: Complex64,
}

#[derive(Clone)]
pub(super) struct Spreader {
    pub(super) arch: Arch,
    points: Vec<Point>,
    /// Where each band's points start, and where the last band's end.
    band_starts: Vec<usize>,
    /// The widths and the strides of the two leading axes, a flat one first.
    widths: [usize; 2],
    strides: [usize; 2],
    lanes: usize,
    polynomials: Vec<f64>,
}

impl Spreader {
    /// Each sample is its position along each axis, as a share of the period, and its factor.
    pub(super) fn new(
        kernel: Kernel,
        grid: &Layout,
        samples: impl Iterator<Item = ([f64; 3], Complex64)>,
    ) -> Self {
        let strides = [grid.strides[0], grid.strides[1], 1];
        let sides = if grid.widths[1] > 1 {
            VOLUME_BOX
        } else {
            IMAGE_BOX
        };
        let boxes: [usize; 3] = std::array::from_fn(|axis| grid.lens[axis].div_ceil(sides[axis]));
        // The innermost loop should not run over a flat axis.
        let leading = if grid.widths[1] > 1 { [0, 1] } else { [1, 0] };
        let place = |(sample, (turns, factor)): (usize, ([f64; 3], Complex64))| {
            let (mut key, mut corner, mut offsets) = (0, 0, [0.0; 3]);
            let turns = grid.arrange(turns);
            for axis in (0..3).filter(|&axis| grid.widths[axis] > 1) {
                let (first, offset) = kernel.locate(turns[axis] * grid.lens[axis] as f64);
                let cell = first.rem_euclid(grid.lens[axis] as isize) as usize;
                key = key * boxes[axis] + cell / sides[axis];
                corner += if axis == 0 { cell % BAND } else { cell } * strides[axis];
                offsets[axis] = offset;
            }
            (
                key,
                Point {
                    sample,
                    corner,
                    offsets: [offsets[leading[0]], offsets[leading[1]], offsets[2]],
                    factor,
                },
            )
        };
        let mut placed: Vec<(usize, Point)> = samples.enumerate().map(place).collect();
        placed.sort_by_cached_key(|(key, _)| *key);
        let boxes_in_band = BAND / sides[0] * boxes[1] * boxes[2];
        let band_start = |band| placed.partition_point(|(key, _)| *key < band * boxes_in_band);
        Self {
            arch: Arch::new(),
            band_starts: (0..=grid.bands()).map(band_start).collect(),
            points: placed.into_iter().map(|(_, point)| point).collect(),
            widths: leading.map(|axis| grid.widths[axis]),
            strides: leading.map(|axis| grid.strides[axis]),
            lanes: kernel.lanes(),
            polynomials: kernel.polynomials(),
        }
    }

    /// Adds the kernel of each sample in a band to the band's window.
    pub(super) fn spread(&self, band: usize, data: &[Complex64], window: &mut [Complex64]) {
        let transfer = Transfer::Spread(data, cast_slice_mut(window));
        self.arch.dispatch(Job(self, band, transfer));
    }

    /// The adjoint of [`Self::spread`].
    pub(super) fn interpolate(&self, band: usize, window: &[Complex64], data: &mut [Complex64]) {
        let transfer = Transfer::Interpolate(cast_slice(window), data);
        self.arch.dispatch(Job(self, band, transfer));
    }

    /// `TERMS` is `LANES + 1`, and `PAIRS` twice `LANES`.
    #[inline(always)]
    fn transfer<S: Simd, const LANES: usize, const TERMS: usize, const PAIRS: usize>(
        &self,
        simd: S,
        band: usize,
        mut transfer: Transfer,
    ) {
        let table: [[f64; LANES]; TERMS] =
            std::array::from_fn(|term| self.polynomials.as_chunks().0[term]);
        let ([planes, rows], [plane_stride, row_stride]) = (self.widths, self.strides);
        let mut weights = [[[1.0; LANES]; BATCH]; 3];
        let mut values = [Complex64::ZERO; BATCH];
        let points = &self.points[self.band_starts[band]..self.band_starts[band + 1]];
        for points in points.chunks(BATCH) {
            if let Transfer::Spread(data, _) = transfer {
                for (value, point) in values.iter_mut().zip(points) {
                    *value = data[point.sample];
                }
            }
            for axis in (0..3).filter(|&axis| axis == 2 || self.widths[axis] > 1) {
                for (weights, point) in weights[axis].iter_mut().zip(points) {
                    *weights = horner(simd, &table, point.offsets[axis]);
                }
            }
            let plane_start = |point: &Point, plane| 2 * (point.corner + plane * plane_stride);
            match &mut transfer {
                Transfer::Spread(_, grid) => {
                    for (index, (point, value)) in points.iter().zip(&values).enumerate() {
                        let (value, mut line) = (value * point.factor.conj(), [0.0; PAIRS]);
                        for (pair, weight) in line.chunks_exact_mut(2).zip(weights[2][index]) {
                            pair.copy_from_slice(&[weight * value.re, weight * value.im]);
                        }
                        for (plane, outer) in weights[0][index][..planes].iter().enumerate() {
                            let mut start = plane_start(point, plane);
                            for inner in &weights[1][index][..rows] {
                                add_scaled(simd, outer * inner, &line, &mut grid[start..][..PAIRS]);
                                start += 2 * row_stride;
                            }
                        }
                    }
                }
                Transfer::Interpolate(grid, data) => {
                    for (index, (point, value)) in points.iter().zip(&mut values).enumerate() {
                        let mut sums = [0.0; PAIRS];
                        for (plane, outer) in weights[0][index][..planes].iter().enumerate() {
                            let mut start = plane_start(point, plane);
                            for inner in &weights[1][index][..rows] {
                                add_scaled(simd, outer * inner, &grid[start..][..PAIRS], &mut sums);
                                start += 2 * row_stride;
                            }
                        }
                        let line = std::array::from_fn(|lane| weights[2][index][lane / 2]);
                        *value = paired_dot(simd, &sums, &line) * point.factor;
                    }
                    for (value, point) in values.iter().zip(points) {
                        data[point.sample] = *value;
                    }
                }
            }
        }
    }
}

enum Transfer<'a> {
    Spread(&'a [Complex64], &'a mut [f64]),
    Interpolate(&'a [f64], &'a mut [Complex64]),
}

struct Job<'a>(&'a Spreader, usize, Transfer<'a>);

impl WithSimd for Job<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(spreader, band, transfer) = self;
        if spreader.lanes == 8 {
            spreader.transfer::<S, 8, 9, 16>(simd, band, transfer);
        } else {
            spreader.transfer::<S, 16, 17, 32>(simd, band, transfer);
        }
    }
}

#[inline(always)]
fn horner<S: Simd, const N: usize>(simd: S, table: &[[f64; N]], offset: f64) -> [f64; N] {
    let (mut values, offset) = (table[0], simd.splat_f64s(offset));
    for row in &table[1..] {
        for (value, &coefficient) in S::as_mut_simd_f64s(&mut values)
            .0
            .iter_mut()
            .zip(S::as_simd_f64s(row).0)
        {
            *value = simd.mul_add_e_f64s(*value, offset, coefficient);
        }
    }
    values
}

#[inline(always)]
fn add_scaled<S: Simd>(simd: S, scale: f64, source: &[f64], target: &mut [f64]) {
    let scale = simd.splat_f64s(scale);
    for (target, &source) in S::as_mut_simd_f64s(target)
        .0
        .iter_mut()
        .zip(S::as_simd_f64s(source).0)
    {
        *target = simd.mul_add_e_f64s(source, scale, *target);
    }
}

/// The sums of the products in even lanes and in odd lanes.
#[inline(always)]
fn paired_dot<S: Simd, const N: usize>(simd: S, left: &[f64; N], right: &[f64; N]) -> Complex64 {
    let mut sums = [0.0; 8];
    for (left, right) in left.as_chunks::<8>().0.iter().zip(right.as_chunks::<8>().0) {
        let factors = S::as_simd_f64s(left).0.iter().zip(S::as_simd_f64s(right).0);
        for (sum, (&left, &right)) in S::as_mut_simd_f64s(&mut sums).0.iter_mut().zip(factors) {
            *sum = simd.mul_add_e_f64s(left, right, *sum);
        }
    }
    let part = |i: usize| (sums[i] + sums[i + 4]) + (sums[i + 2] + sums[i + 6]);
    Complex64::new(part(0), part(1))
}
