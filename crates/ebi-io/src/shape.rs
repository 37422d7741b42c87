//! Reordering and describing the axes of an array.

use ebi_pipeline::{Array, Values};

/// A shape as people write it, such as `128 × 64`.
pub fn describe_shape(shape: &[usize]) -> String {
    let lengths: Vec<_> = shape.iter().map(usize::to_string).collect();
    if lengths.is_empty() {
        "1".into()
    } else {
        lengths.join(" × ")
    }
}

/// The array whose axis `i` is axis `order[i]` of `array`.
pub(crate) fn permute(array: Array, order: &[usize]) -> Array {
    if order.is_sorted() {
        return array;
    }
    let old = array.shape();
    let shape: Vec<_> = order.iter().map(|&axis| old[axis]).collect();
    let own = strides(old);
    let strides: Vec<_> = order.iter().map(|&axis| own[axis]).collect();
    view(&array, 0, &shape, &strides)
}

fn strides(shape: &[usize]) -> Vec<usize> {
    let stride = |axis: usize| shape[axis + 1..].iter().product();
    (0..shape.len()).map(stride).collect()
}

/// The entries that these strides reach from the one at `start`.
fn view(array: &Array, start: usize, shape: &[usize], strides: &[usize]) -> Array {
    let values = match array.values() {
        Values::Real(values) => Values::Real(gather(&values[start..], shape, strides)),
        Values::Complex(values) => Values::Complex(gather(&values[start..], shape, strides)),
    };
    Array::new(shape, values).expect("there is one entry for each position")
}

fn gather<T: Copy>(values: &[T], shape: &[usize], strides: &[usize]) -> Vec<T> {
    let mut position = vec![0; shape.len()];
    let mut offset = 0;
    let next = |_| {
        let value = values[offset];
        for axis in (0..shape.len()).rev() {
            position[axis] += 1;
            offset += strides[axis];
            if position[axis] < shape[axis] {
                break;
            }
            offset -= strides[axis] * shape[axis];
            position[axis] = 0;
        }
        value
    };
    (0..shape.iter().product::<usize>()).map(next).collect()
}

/// Reverses the axes, which turns Fortran order into C order and back.
pub(crate) fn transpose(array: Array) -> Array {
    let order: Vec<_> = (0..array.shape().len()).rev().collect();
    permute(array, &order)
}

/// The array of the given shape whose `values` have the first axis varying fastest.
pub(crate) fn from_fortran(shape: &[usize], values: Values) -> Result<Array, ebi_pipeline::Error> {
    let reversed: Vec<_> = shape.iter().rev().copied().collect();
    Array::new(&reversed, values).map(transpose)
}

/// The same entries under another shape, which must hold as many.
pub(crate) fn reshape(array: Array, shape: &[usize]) -> Array {
    Array::new(shape, array.into_values()).expect("the shapes hold the same number of entries")
}

/// The shape without its axes of length 1. At least one axis remains.
pub(crate) fn squeezed(shape: &[usize]) -> Vec<usize> {
    let kept: Vec<_> = shape.iter().copied().filter(|&len| len != 1).collect();
    if kept.is_empty() { vec![1] } else { kept }
}

/// The entries at `index` along `axis`, which is left with length 1.
pub(crate) fn pick(array: &Array, axis: usize, index: usize) -> Array {
    let mut shape = array.shape().to_vec();
    let strides = strides(&shape);
    shape[axis] = 1;
    view(array, index * strides[axis], &shape, &strides)
}

/// The array repeated along its axes of length 1, if that gives `shape`.
pub(crate) fn broadcast(array: &Array, shape: &[usize]) -> Option<Array> {
    let own = array.shape();
    let fits = own.len() == shape.len() && own.iter().zip(shape).all(|(a, b)| a == b || *a == 1);
    let steps = strides(own).into_iter().zip(own);
    let steps: Vec<_> = steps
        .map(|(step, &len)| if len == 1 { 0 } else { step })
        .collect();
    fits.then(|| view(array, 0, shape, &steps))
}

/// Drops the axes of length 1.
pub(crate) fn squeeze(array: Array) -> Array {
    let shape = squeezed(array.shape());
    reshape(array, &shape)
}

/// Gives `array` the shape `grid`, if only axes of length 1 set them apart.
pub(crate) fn conform(array: Array, grid: &[usize]) -> Array {
    if squeezed(array.shape()) == squeezed(grid) {
        reshape(array, grid)
    } else {
        array
    }
}

/// Joins arrays along their first axis. They must agree in the others.
pub(crate) fn stack(arrays: &[Array]) -> Array {
    let mut shape = arrays[0].shape().to_vec();
    shape[0] = arrays.iter().map(|array| array.shape()[0]).sum();
    let entries = arrays.iter().flat_map(Array::iter);
    let values = if arrays.iter().any(Array::is_complex) {
        Values::Complex(entries.collect())
    } else {
        Values::Real(entries.map(|entry| entry.re).collect())
    };
    Array::new(&shape, values).expect("the arrays have one shape")
}

/// The position along each axis of the entry at `index` in C order.
pub(crate) fn coordinates(index: usize, shape: &[usize]) -> impl Iterator<Item = usize> {
    let stride = |axis: usize| shape[axis + 1..].iter().product::<usize>();
    (0..shape.len()).map(move |axis| index / stride(axis) % shape[axis])
}
