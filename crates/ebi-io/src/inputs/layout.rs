//! Finding the axis along which one array holds its measurements.

use crate::{
    Error, describe_shape,
    error::{Parsed, refuse},
    formats::Convention,
    resemblance::Resemblance,
    shape::{permute, reshape, squeeze, squeezed},
};
use ebi_pipeline::Array;
use serde::{Deserialize, Serialize};
use std::{fmt, str::FromStr};

/// The axis along which one file holds its measurements.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
#[non_exhaustive]
pub enum MeasurementAxis {
    /// Counted from 0, or from the end if negative. `first` and `rows` are 0; `last` and `columns` are -1.
    Index(isize),
    /// The whole array is one measurement.
    None,
}

impl FromStr for MeasurementAxis {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text {
            "first" | "rows" => Ok(Self::Index(0)),
            "last" | "columns" => Ok(Self::Index(-1)),
            "none" => Ok(Self::None),
            _ => text.parse().map(Self::Index).map_err(|_| {
                Error::InvalidOption(format!(
                    "{text:?} is not first, last, none or an axis counted from 0"
                ))
            }),
        }
    }
}

impl fmt::Display for MeasurementAxis {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Index(0) => formatter.pad("first"),
            Self::Index(-1) => formatter.pad("last"),
            Self::Index(axis) => axis.fmt(formatter),
            Self::None => formatter.pad("none"),
        }
    }
}

impl From<MeasurementAxis> for String {
    fn from(axis: MeasurementAxis) -> Self {
        axis.to_string()
    }
}

impl TryFrom<String> for MeasurementAxis {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}

/// An array with its measurements along the first axis.
pub(super) struct Arranged {
    pub array: Array,
    /// Where they were in the file, as the end of a sentence.
    pub origin: String,
    /// Set when the content could not confirm an unusual shape.
    pub doubt: Option<String>,
}

/// Moves the measurements to the first axis. `points` is their size, if another input fixes it.
pub(super) fn arrange(
    mut array: Array,
    convention: Convention,
    given: Option<MeasurementAxis>,
    points: Option<usize>,
) -> Parsed<Arranged> {
    if array.is_empty() {
        refuse!(
            "its array of {} is empty; save at least one measurement",
            describe_shape(array.shape())
        );
    }
    if convention == Convention::Matlab && given.is_none() {
        array = squeeze(array);
    }
    let axes = array.shape().len();
    let mut doubt = None;
    let axis = match given {
        Some(MeasurementAxis::Index(index)) => {
            let axis = if index < 0 {
                axes.checked_add_signed(index)
            } else {
                Some(index as usize)
            };
            match axis.filter(|&axis| axis < axes) {
                Some(axis) => Some(axis),
                None => refuse!(
                    "--measurement-axis {index} is not an axis of its array of {}; axes count from 0",
                    describe_shape(array.shape())
                ),
            }
        }
        None if axes > 1 => Some(find_axis(&array, convention, points, &mut doubt)?),
        _ => None,
    };
    let (count, origin) = match axis {
        None => (1, String::new()),
        Some(0) => (array.shape()[0], ", along the first axis".into()),
        Some(axis) if axis + 1 == axes => (array.shape()[axis], ", along the last axis".into()),
        Some(axis) => (array.shape()[axis], format!(", along axis {axis}")),
    };
    let others = (0..axes).filter(|&other| Some(other) != axis);
    let mut shape: Vec<_> = others.clone().map(|other| array.shape()[other]).collect();
    if convention == Convention::Matlab || shape.is_empty() {
        shape = squeezed(&shape);
    }
    shape.insert(0, count);
    let order: Vec<_> = axis.into_iter().chain(others).collect();
    Ok(Arranged {
        array: reshape(permute(array, &order), &shape),
        origin,
        doubt,
    })
}

fn find_axis(
    array: &Array,
    convention: Convention,
    points: Option<usize>,
    doubt: &mut Option<String>,
) -> Parsed<usize> {
    let shape = array.shape();
    let last = shape.len() - 1;
    let (usual, other) = match convention {
        Convention::NumPy => (0, last),
        Convention::Matlab => (last, 0),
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
        _ if shape[usual] == 1 => return Ok(usual),
        _ if shape[usual] == array.len() => {
            return unclear("each measurement would be one point", other, usual);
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

/// Whether a 1 × rows × columns array is more like repeats of a signal than like one image.
pub(super) fn holds_repeats(array: &Array) -> bool {
    let &[1, rows, columns] = array.shape() else {
        return false;
    };
    let (short, long) = if rows < columns { (1, 2) } else { (2, 1) };
    Resemblance::along(array, short).beats(Resemblance::along(array, long), 4.5)
}
