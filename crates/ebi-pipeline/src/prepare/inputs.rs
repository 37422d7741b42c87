//! Checks on the shapes and values of the caller's arrays.

use crate::array::unravel;
use crate::noise::Samples;
use crate::{Array, Error, Problem};
use num_complex::Complex64;

const MAX_AXES: usize = 3;

pub(super) fn misshapen<T>(input: &'static str, reason: String) -> Result<T, Error> {
    Err(Error::Shape { input, reason })
}

/// The measurements, with zeros in place of whatever lies outside the sampled pattern.
pub(super) fn samples(problem: &Problem) -> Result<Samples, Error> {
    let shape = problem.data.shape();
    if problem.data.is_empty() {
        return misshapen(
            "data",
            format!("the array is empty: its shape is {shape:?}"),
        );
    }
    if !(2..=MAX_AXES + 1).contains(&shape.len()) {
        return misshapen(
            "data",
            format!(
                "the shape is {shape:?}, but it needs measurements along the first axis and then 1 to {MAX_AXES} axes of points"
            ),
        );
    }
    let grid = shape[1..].to_vec();
    let len = problem.data.len() / shape[0];
    let sampled = match &problem.sampled {
        Some(pattern) => flags(pattern, "sampled", &grid)?,
        None => vec![true; len],
    };
    if !sampled.contains(&true) {
        return misshapen("sampled", "no entry is true, so there are no data".into());
    }
    let mut values = problem.data.iter();
    let mut rows = Vec::with_capacity(shape[0]);
    for measurement in 0..shape[0] {
        let kept = sampled
            .iter()
            .zip(&mut values)
            .map(|(&kept, value)| if kept { value } else { Complex64::ZERO });
        let row: Vec<Complex64> = kept.collect();
        if let Some(index) = row.iter().position(|value| !value.is_finite()) {
            return Err(Error::NotFinite {
                input: "data",
                position: unravel(measurement * len + index, shape),
            });
        }
        rows.push(row);
    }
    let is_complex = rows.iter().flatten().any(|value| value.im != 0.0);
    Ok(Samples {
        rows,
        grid,
        sampled,
        is_complex,
    })
}

pub(crate) fn check_finite(array: &Array, input: &'static str) -> Result<(), Error> {
    match array.iter().position(|value| !value.is_finite()) {
        Some(index) => Err(Error::NotFinite {
            input,
            position: unravel(index, array.shape()),
        }),
        None => Ok(()),
    }
}

/// Axes of length one are ignored, since MATLAB and spreadsheets store every vector as a matrix.
fn check_shape(array: &Array, input: &'static str, expected: &[usize]) -> Result<(), Error> {
    let squeezed = |shape: &[usize]| {
        shape
            .iter()
            .copied()
            .filter(|&len| len != 1)
            .collect::<Vec<_>>()
    };
    if squeezed(array.shape()) != squeezed(expected) {
        return misshapen(
            input,
            format!(
                "the shape is {:?}, but {expected:?} is needed",
                array.shape()
            ),
        );
    }
    check_finite(array, input)
}

/// Reads an array of zeros and ones.
pub(crate) fn flags(
    array: &Array,
    input: &'static str,
    shape: &[usize],
) -> Result<Vec<bool>, Error> {
    check_shape(array, input, shape)?;
    let is_flag = |value: Complex64| value == Complex64::ZERO || value == Complex64::ONE;
    if let Some((index, value)) = array.iter().enumerate().find(|&(_, value)| !is_flag(value)) {
        let position = unravel(index, array.shape());
        return misshapen(
            input,
            format!(
                "the entry at {position:?} is {}, but each must be true or false (1 or 0)",
                value.re
            ),
        );
    }
    Ok(array.iter().map(|value| value == Complex64::ONE).collect())
}

/// A fixed support, on the grid or with one such array for each axis. A signal's may list its cells only.
pub(crate) fn support_flags(support: &Array, grid: &[usize]) -> Result<Vec<bool>, Error> {
    match grid {
        &[points] if support.len() + 1 == points => {
            Ok([flags(support, "support", &[points - 1])?, vec![false]].concat())
        }
        _ if grid.len() > 1 && support.len() > grid.iter().product() => {
            flags(support, "support", &[&[grid.len()], grid].concat())
        }
        _ => flags(support, "support", grid),
    }
}

pub(crate) fn check_quantities(
    quantities: &[(String, Array)],
    shape: &[usize],
) -> Result<(), Error> {
    quantities
        .iter()
        .try_for_each(|(_, weights)| check_shape(weights, "quantities", shape))
}
