//! Index arithmetic and line-by-line work on grids, which always have three axes here.

use num_complex::Complex64;
use rustfft::{FftDirection, FftPlanner};

/// The shape with leading axes of length 1 added.
pub(super) fn three_axes(shape: &[usize]) -> [usize; 3] {
    let mut axes = [1; 3];
    axes[3 - shape.len()..].copy_from_slice(shape);
    axes
}

/// Every position, in C order.
pub(super) fn positions([planes, rows, cols]: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (0..planes).flat_map(move |i| (0..rows).flat_map(move |j| (0..cols).map(move |k| [i, j, k])))
}

pub(super) fn flat([_, rows, cols]: [usize; 3], [i, j, k]: [usize; 3]) -> usize {
    (i * rows + j) * cols + k
}

/// The index of a position that may lie beyond the ends of a periodic grid.
pub(super) fn flat_wrapped(axes: [usize; 3], at: [isize; 3]) -> usize {
    let wrap = |axis: usize| at[axis].rem_euclid(axes[axis] as isize) as usize;
    flat(axes, std::array::from_fn(wrap))
}

/// The member of `value + n·len` that is nearest to zero.
pub(super) fn nearest_alias(value: f64, len: usize) -> f64 {
    let len = len as f64;
    (value + len / 2.0).rem_euclid(len) - len / 2.0
}

/// Changes each line along `axis`, in any number of grids that follow one another.
fn for_each_line<T: Copy + Default>(
    values: &mut [T],
    axes: [usize; 3],
    axis: usize,
    mut change: impl FnMut(&mut [T]),
) {
    let stride: usize = axes[axis + 1..].iter().product();
    let mut line = vec![T::default(); axes[axis]];
    for block in values.chunks_exact_mut(stride * axes[axis]) {
        for first in 0..stride {
            for (index, value) in line.iter_mut().enumerate() {
                *value = block[first + index * stride];
            }
            change(&mut line);
            for (index, value) in line.iter().enumerate() {
                block[first + index * stride] = *value;
            }
        }
    }
}

/// The unitary DFT along the chosen axes.
pub(super) fn transform(
    values: &mut [Complex64],
    axes: [usize; 3],
    chosen: [bool; 3],
    direction: FftDirection,
) {
    for axis in (0..3).filter(|&axis| chosen[axis]) {
        let fft = FftPlanner::new().plan_fft(axes[axis], direction);
        let mut scratch = vec![Complex64::ZERO; fft.get_inplace_scratch_len()];
        let scale = (axes[axis] as f64).sqrt().recip();
        for_each_line(values, axes, axis, |line| {
            fft.process_with_scratch(line, &mut scratch);
            line.iter_mut().for_each(|value| *value *= scale);
        });
    }
}

/// A periodic moving average along every axis, with triangular weights out to `reach` points.
pub(super) fn smooth(values: &mut [f64], axes: [usize; 3], reach: usize) {
    for axis in (0..3).filter(|&axis| axes[axis] > 1) {
        let (len, width) = (axes[axis], reach + 1);
        let mut original = vec![0.0; len];
        for_each_line(values, axes, axis, |line| {
            original.copy_from_slice(line);
            for (index, value) in line.iter_mut().enumerate() {
                let pair = |step: usize| {
                    let sum =
                        original[(index + step) % len] + original[(index + len - step % len) % len];
                    (width - step) as f64 * sum
                };
                let total = width as f64 * original[index] + (1..width).map(pair).sum::<f64>();
                *value = total / (width * width) as f64;
            }
        });
    }
}

/// The root of the sum over coils of the squared moduli, at each of `len` points.
pub(super) fn root_sum_of_squares(values: &[Complex64], len: usize) -> Vec<f64> {
    let mut sums = vec![0.0; len];
    for coil in values.chunks_exact(len) {
        for (sum, value) in sums.iter_mut().zip(coil) {
            *sum += value.norm_sqr();
        }
    }
    sums.into_iter().map(f64::sqrt).collect()
}

/// Multiplies every coil by the same factor at each point.
pub(super) fn scale_points(values: &mut [Complex64], factors: &[f64]) {
    for coil in values.chunks_exact_mut(factors.len()) {
        for (value, factor) in coil.iter_mut().zip(factors) {
            *value *= factor;
        }
    }
}

/// Makes the squared moduli sum to 1 over the coils, wherever they are not all zero.
pub(super) fn normalise(maps: &mut [Complex64], len: usize) {
    let inverse = |norm: f64| if norm > 0.0 { norm.recip() } else { 0.0 };
    let factors: Vec<f64> = root_sum_of_squares(maps, len)
        .into_iter()
        .map(inverse)
        .collect();
    scale_points(maps, &factors);
}

/// The value with this share of the others below it. There must be at least one.
pub(super) fn quantile(mut values: Vec<f64>, share: f64) -> f64 {
    let rank = (share * (values.len() - 1) as f64) as usize;
    *values.select_nth_unstable_by(rank, f64::total_cmp).1
}
