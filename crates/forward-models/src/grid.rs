//! Index arithmetic on grids of one to three axes, and the planar layout.

use crate::{Complex64, Error};

const MAX_POINTS: u64 = 1 << 32;

/// The number of points of a valid grid.
pub(crate) fn checked_len(shape: &[usize]) -> Result<usize, Error> {
    let len = shape.iter().try_fold(1_usize, |len, &n| len.checked_mul(n));
    len.filter(|&len| (1..=3).contains(&shape.len()) && (1..=MAX_POINTS).contains(&(len as u64)))
        .ok_or_else(|| Error::Shape(shape.to_vec()))
}

/// The shape with leading axes of length 1 added.
pub(crate) fn three_axes(shape: &[usize]) -> [usize; 3] {
    let mut axes = [1; 3];
    axes[3 - shape.len()..].copy_from_slice(shape);
    axes
}

/// Every position of a grid, in C order.
pub(crate) fn positions([planes, rows, cols]: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (0..planes).flat_map(move |i| (0..rows).flat_map(move |j| (0..cols).map(move |k| [i, j, k])))
}

pub(crate) fn flat_index([_, rows, cols]: [usize; 3], [i, j, k]: [usize; 3]) -> usize {
    (i * rows + j) * cols + k
}

/// The axes along which `values` are not constant.
pub(crate) fn varying_axes(shape: [usize; 3], values: &[f64]) -> [bool; 3] {
    std::array::from_fn(|axis| {
        positions(shape).zip(values).any(|(mut at, value)| {
            at[axis] = 0;
            values[flat_index(shape, at)] != *value
        })
    })
}

/// Sets `target[i] = scale · source[i + shift]`, with indices wrapping along each axis.
pub(crate) fn roll<T>(
    shape: [usize; 3],
    shift: [usize; 3],
    scale: f64,
    source: &[T],
    target: &mut [T],
) where
    T: Copy + std::ops::Mul<f64, Output = T>,
{
    let [planes, rows, cols] = shape;
    for (line, target) in target.chunks_exact_mut(cols).enumerate() {
        let from = [
            (line / rows + shift[0]) % planes,
            (line + shift[1]) % rows,
            0,
        ];
        let (head, tail) = source[flat_index(shape, from)..][..cols].split_at(shift[2]);
        let (first, second) = target.split_at_mut(tail.len());
        for (target, source) in [(first, tail), (second, head)] {
            for (target, &source) in target.iter_mut().zip(source) {
                *target = source * scale;
            }
        }
    }
}

/// The values at the negated indices.
pub(crate) fn reflected(shape: [usize; 3], values: &[f64]) -> Vec<f64> {
    let negate =
        |at: [usize; 3]| std::array::from_fn(|axis| (shape[axis] - at[axis]) % shape[axis]);
    positions(shape)
        .map(|at| values[flat_index(shape, negate(at))])
        .collect()
}

/// Joins real and imaginary parts. An empty `imaginary` stands for zeros.
pub(crate) fn interleave(real: &[f64], imaginary: &[f64], values: &mut [Complex64]) {
    if imaginary.is_empty() {
        for (value, &re) in values.iter_mut().zip(real) {
            *value = re.into();
        }
    }
    for ((value, &re), &im) in values.iter_mut().zip(real).zip(imaginary) {
        *value = Complex64::new(re, im);
    }
}

/// Separates real and imaginary parts. An empty `imaginary` drops them.
pub(crate) fn deinterleave(values: &[Complex64], real: &mut [f64], imaginary: &mut [f64]) {
    for (re, value) in real.iter_mut().zip(values) {
        *re = value.re;
    }
    for (im, value) in imaginary.iter_mut().zip(values) {
        *im = value.im;
    }
}
