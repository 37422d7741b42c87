//! Spreading samples onto the fine grid and interpolating from it, in vector lanes.

use super::fine_grid::FineGrid;
use super::kernel::Kernel;
use crate::Complex64;
use pulp::bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};

/// The side, in fine cells, of the boxes that order the points so that neighbours share cache lines.
const BOX: [usize; 3] = [4, 4, 16];

/// Samples fetched together while spreading.
const BATCH: usize = 64;

/// A sample's place on the fine grid.
#[derive(Clone)]
struct Point {
    /// Its index in the data.
    sample: usize,
    /// The flat index of the first cell it touches.
    corner: usize,
    offsets: [f64; 3],
    /// What multiplies the interpolated value.
    factor: Complex64,
}

#[derive(Clone)]
pub(super) struct Spreader {
    pub(super) arch: Arch,
    points: Vec<Point>,
    widths: [usize; 3],
    strides: [usize; 2],
    /// Kernel polynomials for the leading axes.
    single: Vec<f64>,
    /// Those for the last axis, with each lane repeated for the real and imaginary parts.
    paired: Vec<f64>,
}

/// The cells that one point's row covers, including those with weight zero.
pub(super) fn lanes(kernel: Kernel) -> usize {
    kernel.width.next_multiple_of(8)
}

impl Spreader {
    /// Each sample is its position along each axis, as a share of the period, and its factor.
    pub(super) fn new(
        kernel: Kernel,
        grid: &FineGrid,
        samples: impl Iterator<Item = ([f64; 3], Complex64)>,
    ) -> Self {
        let strides = grid.strides();
        let boxes: [usize; 3] = std::array::from_fn(|axis| grid.lens[axis].div_ceil(BOX[axis]));
        let place = |(sample, (turns, factor)): (usize, ([f64; 3], Complex64))| {
            let (mut key, mut corner, mut offsets) = (0, 0, [0.0; 3]);
            for axis in (0..3).filter(|&axis| grid.widths[axis] > 1) {
                let (first, offset) = kernel.locate(turns[axis] * grid.lens[axis] as f64);
                let cell = first.rem_euclid(grid.lens[axis] as isize) as usize;
                key = key * boxes[axis] + cell / BOX[axis];
                corner += cell * strides[axis];
                offsets[axis] = offset;
            }
            (
                key,
                Point {
                    sample,
                    corner,
                    offsets,
                    factor,
                },
            )
        };
        let mut placed: Vec<(usize, Point)> = samples.enumerate().map(place).collect();
        placed.sort_by_cached_key(|(key, _)| *key);
        Self {
            arch: Arch::new(),
            points: placed.into_iter().map(|(_, point)| point).collect(),
            widths: grid.widths,
            strides: [strides[0], strides[1]],
            single: kernel.polynomials(lanes(kernel), 1),
            paired: kernel.polynomials(2 * lanes(kernel), 2),
        }
    }

    /// Adds each sample's kernel to the grid.
    pub(super) fn spread(&self, data: &[Complex64], grid: &mut [Complex64]) {
        self.arch
            .dispatch(Job(self, Transfer::Spread(data, cast_slice_mut(grid))));
    }

    /// The adjoint of [`Self::spread`].
    pub(super) fn interpolate(&self, grid: &[Complex64], data: &mut [Complex64]) {
        self.arch
            .dispatch(Job(self, Transfer::Interpolate(cast_slice(grid), data)));
    }

    /// The kernel's values along each axis.
    #[inline(always)]
    fn weights<S: Simd, const LANES: usize, const PAIRS: usize>(
        &self,
        simd: S,
        point: &Point,
    ) -> ([f64; LANES], [f64; LANES], [f64; PAIRS]) {
        let (mut planes, mut rows) = ([1.0; LANES], [1.0; LANES]);
        if self.widths[0] > 1 {
            planes = horner(simd, &self.single, point.offsets[0]);
        }
        if self.widths[1] > 1 {
            rows = horner(simd, &self.single, point.offsets[1]);
        }
        (planes, rows, horner(simd, &self.paired, point.offsets[2]))
    }

    #[inline(always)]
    fn transfer<S: Simd, const LANES: usize, const PAIRS: usize>(
        &self,
        simd: S,
        transfer: Transfer,
    ) {
        match transfer {
            Transfer::Spread(data, grid) => {
                // Fetching a batch of samples first lets their cache misses overlap.
                let mut values = [Complex64::ZERO; BATCH];
                for points in self.points.chunks(BATCH) {
                    for (value, point) in values.iter_mut().zip(points) {
                        *value = data[point.sample] * point.factor.conj();
                    }
                    for (point, value) in points.iter().zip(&values) {
                        let (planes, rows, mut line) = self.weights::<S, LANES, PAIRS>(simd, point);
                        for pair in line.as_chunks_mut::<2>().0 {
                            *pair = [pair[0] * value.re, pair[1] * value.im];
                        }
                        for (i, plane) in planes[..self.widths[0]].iter().enumerate() {
                            for (j, row) in rows[..self.widths[1]].iter().enumerate() {
                                let start =
                                    2 * (point.corner + i * self.strides[0] + j * self.strides[1]);
                                add_scaled(
                                    simd,
                                    plane * row,
                                    &line,
                                    &mut grid[start..start + PAIRS],
                                );
                            }
                        }
                    }
                }
            }
            Transfer::Interpolate(grid, data) => {
                for point in &self.points {
                    let (planes, rows, line) = self.weights::<S, LANES, PAIRS>(simd, point);
                    let mut sums = [0.0; PAIRS];
                    for (i, plane) in planes[..self.widths[0]].iter().enumerate() {
                        for (j, row) in rows[..self.widths[1]].iter().enumerate() {
                            let start =
                                2 * (point.corner + i * self.strides[0] + j * self.strides[1]);
                            add_scaled(simd, plane * row, &grid[start..start + PAIRS], &mut sums);
                        }
                    }
                    data[point.sample] = paired_dot(simd, &sums, &line) * point.factor;
                }
            }
        }
    }
}

enum Transfer<'a> {
    Spread(&'a [Complex64], &'a mut [f64]),
    Interpolate(&'a [f64], &'a mut [Complex64]),
}

struct Job<'a>(&'a Spreader, Transfer<'a>);

impl WithSimd for Job<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(spreader, transfer) = self;
        if spreader.widths[2] <= 8 {
            spreader.transfer::<S, 8, 16>(simd, transfer);
        } else {
            spreader.transfer::<S, 16, 32>(simd, transfer);
        }
    }
}

#[inline(always)]
fn horner<S: Simd, const N: usize>(simd: S, table: &[f64], offset: f64) -> [f64; N] {
    let (mut values, offset) = ([0.0; N], simd.splat_f64s(offset));
    for row in table.as_chunks::<N>().0 {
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
