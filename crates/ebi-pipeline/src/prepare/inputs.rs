//! Checks on the shapes and values of the caller's arrays.

use crate::array::unravel;
use crate::noise::Samples;
use crate::{Array, Error, Missing, Problem};
use num_complex::Complex64;

const MAX_AXES: usize = 3;

pub(super) fn misshapen<T>(input: &'static str, reason: String) -> Result<T, Error> {
    Err(Error::Shape { input, reason })
}

/// The measurements, with zeros in place of whatever was not measured.
pub(super) fn samples(problem: &Problem, missing: Missing) -> Result<Samples, Error> {
    let shape = problem.data.shape();
    if problem.data.is_empty() {
        return misshapen(
            "data",
            format!("the array is empty: its shape is {shape:?}"),
        );
    }
    let mut grid = shape.get(1..).unwrap_or_default().to_vec();
    if grid.len() > MAX_AXES {
        grid = squeezed(&grid);
        grid.resize(grid.len().max(1), 1);
    }
    if !(1..=MAX_AXES).contains(&grid.len()) {
        return misshapen(
            "data",
            format!(
                "the shape is {shape:?}, but it needs measurements along the first axis and then 1 to {MAX_AXES} axes of points"
            ),
        );
    }
    let len = problem.data.len() / shape[0];
    let given = match &problem.sampled {
        Some(sampled) => patterns(sampled, shape)?,
        None => vec![vec![true; len]],
    };
    let mut values = problem.data.iter();
    let (mut rows, mut patterns) = (Vec::new(), Vec::new());
    for (measurement, given) in given.iter().cycle().take(shape[0]).enumerate() {
        let (mut row, mut pattern) = (Vec::with_capacity(len), given.clone());
        for (index, (kept, value)) in pattern.iter_mut().zip(&mut values).enumerate() {
            *kept &= !(missing == Missing::Skip && value.is_nan());
            if *kept && !value.is_finite() {
                return Err(Error::NotFinite {
                    input: "data",
                    position: unravel(measurement * len + index, shape),
                });
            }
            row.push(if *kept { value } else { Complex64::ZERO });
        }
        rows.push(row);
        patterns.push(pattern);
    }
    if !given.iter().flatten().any(|&flag| flag) {
        return misshapen("sampled", "no entry is true, so there are no data".into());
    }
    if !patterns.iter().flatten().any(|&flag| flag) {
        return misshapen("data", "every value is missing".into());
    }
    if patterns.iter().all(|pattern| *pattern == patterns[0]) {
        patterns.truncate(1);
    }
    let is_complex = rows.iter().flatten().any(|value| value.im != 0.0);
    Ok(Samples {
        rows,
        grid,
        patterns,
        is_complex,
    })
}

/// One pattern for all measurements, or one for each, from flags that broadcast to the data as in NumPy.
pub(crate) fn patterns(sampled: &Array, data_shape: &[usize]) -> Result<Vec<Vec<bool>>, Error> {
    let (own, grid) = (sampled.shape(), &data_shape[1..]);
    let fits = |target: &[usize]| {
        let mut pairs = own.iter().rev().zip(target.iter().rev());
        own.len() <= target.len() && pairs.all(|(&own, &target)| own == 1 || own == target)
    };
    let flags = flags(sampled, "sampled", own)?;
    let broadcast = |target: &[usize]| {
        let flag = |index: usize| {
            let position = unravel(index, target);
            let axes = own.iter().zip(&position[target.len() - own.len()..]);
            flags[axes.fold(0, |flat, (len, at)| flat * len + at % len)]
        };
        (0..target.iter().product()).map(flag).collect()
    };
    let all: Vec<bool> = match () {
        () if [grid, data_shape]
            .iter()
            .any(|target| squeezed(own) == squeezed(target)) =>
        {
            flags.clone()
        }
        () if fits(grid) => broadcast(grid),
        () if fits(data_shape) => broadcast(data_shape),
        () => {
            let reason = format!(
                "the shape is {own:?}, but it must broadcast as in NumPy to one measurement, {grid:?}, or to all, \
                 {data_shape:?}; a mask along the first axis of an image has the shape [n, 1]"
            );
            return misshapen("sampled", reason);
        }
    };
    Ok(all
        .chunks(grid.iter().product::<usize>().max(1))
        .map(Vec::from)
        .collect())
}

fn squeezed(shape: &[usize]) -> Vec<usize> {
    shape.iter().copied().filter(|&len| len != 1).collect()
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
