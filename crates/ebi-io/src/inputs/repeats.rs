//! Telling from an array's content along which axis it holds repeats.

use super::MeasurementAxis;
use crate::{
    describe_shape,
    error::{Parsed, refuse},
    formats::Convention,
    resemblance::Resemblance,
};
use ebi_pipeline::Array;

/// The axis of the measurements in an array without axes of length 1. `points` is their size, if
/// another input fixes it. `doubt` is set when the content cannot confirm an unusual shape.
pub(super) fn find_axis(
    array: &Array,
    convention: Convention,
    points: Option<usize>,
    doubt: &mut Option<String>,
) -> Parsed<usize> {
    let shape = array.shape();
    let last = shape.len() - 1;
    let (usual, other) = match convention {
        Convention::NumPy => (0, last),
        _ => (last, 0),
    };
    let reading = |axis: usize| {
        let rest = [&shape[..axis], &shape[axis + 1..]].concat();
        let flag = MeasurementAxis::Index(if axis == last { -1 } else { axis as isize });
        format!(
            "--measurement-axis {flag} for {}",
            super::describe(shape[axis], &rest)
        )
    };
    let unclear = |cause: &str, likely: usize, unlikely: usize| {
        refuse!(
            "the layout of its array of {} is doubtful, since {cause}; give {}, or {}",
            describe_shape(shape),
            reading(likely),
            reading(unlikely)
        )
    };

    let fits = |axis: usize| points == Some(array.len() / shape[axis]);
    match (fits(usual), fits(other), convention) {
        (true, false, _) => return Ok(usual),
        (false, true, Convention::Matlab) => return Ok(other),
        (false, true, Convention::NumPy) => {
            return unclear("the other inputs fit its last axis", other, usual);
        }
        _ => {}
    }

    let resemblance: Vec<_> = (0..=last)
        .map(|axis| Resemblance::along(array, axis))
        .collect();
    let rivals = |axis: usize| (0..=last).filter(move |&rival| rival != axis && shape[rival] > 1);
    let is_shortest = |axis: usize| rivals(axis).all(|rival| shape[axis] < shape[rival]);
    // Measurements are usually fewer than points, so a short axis needs less evidence.
    let beats = |axis: usize, rival: usize| {
        resemblance[axis].beats(
            resemblance[rival],
            if shape[axis] < shape[rival] { 3.0 } else { 4.5 },
        )
    };
    let by_correlation = |a: &usize, b: &usize| {
        resemblance[*a]
            .correlation
            .total_cmp(&resemblance[*b].correlation)
    };
    match rivals(usual)
        .filter(|&rival| beats(rival, usual))
        .max_by(by_correlation)
    {
        Some(0) if is_shortest(0) => Ok(0),
        Some(best) => unclear(
            "the slices resemble repeats along an unexpected axis",
            best,
            usual,
        ),
        None if shape[usual] < shape[other] || beats(usual, other) => Ok(usual),
        None if convention == Convention::Matlab => {
            unclear("no axis clearly holds repeats", other, usual)
        }
        None => {
            *doubt = Some(format!(
                "nothing in the data confirms that the measurements lie along the first axis; give {} to confirm it, or {}",
                reading(usual),
                reading(other)
            ));
            Ok(usual)
        }
    }
}

/// The first or last of `axes`, if its slices are far more alike than those of all the others.
pub(super) fn clear_axis(array: &Array, axes: &[usize]) -> Option<usize> {
    let resemblance: Vec<_> = (axes.iter())
        .map(|&axis| Resemblance::along(array, axis))
        .collect();
    let wins = |&end: &usize| {
        let mut rivals = (0..axes.len()).filter(|&rival| rival != end);
        axes.len() > 1 && rivals.all(|rival| resemblance[end].beats(resemblance[rival], 4.5))
    };
    let ends = [0, axes.len().saturating_sub(1)];
    ends.into_iter().find(wins).map(|end| axes[end])
}

/// Whether a 1 × rows × columns array is more like repeats of a signal than like one image.
pub(super) fn holds_repeats(array: &Array) -> bool {
    let &[1, rows, columns] = array.shape() else {
        return false;
    };
    let (short, long) = if rows < columns { (1, 2) } else { (2, 1) };
    Resemblance::along(array, short).beats(Resemblance::along(array, long), 4.5)
}
