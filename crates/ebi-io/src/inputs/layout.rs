//! What each axis of a file's array means: measurements, coils, space or a choice.

use super::{
    Reader,
    repeats::{clear_axis, find_axis},
};
use crate::{
    Error, describe_shape,
    error::{Parsed, refuse},
    formats::Convention,
    shape::{permute, pick, reshape, squeezed},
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

/// BART's names for its dimensions from 4 on, as `--select` takes them.
const BART_NAMES: [&str; 12] = [
    "map",
    "echo",
    "coefficient",
    "coefficient2",
    "iteration",
    "shift",
    "time",
    "time2",
    "level",
    "slice",
    "average",
    "batch",
];
pub(super) const BART_COILS: usize = 3;
const BART_TIME: usize = 10;
const BART_AVERAGES: usize = 14;
const NIFTI_NAMES: [&str; 4] = ["time", "dim5", "dim6", "dim7"];
const NIFTI_TIME: usize = 3;

/// The meaning of each axis of a file's array. Those that it does not name are space.
pub(super) struct Layout {
    pub file_shape: Vec<usize>,
    pub measurements: Option<usize>,
    pub coils: Option<usize>,
    /// The axes of which one entry is read, each with that entry.
    pub picks: Vec<(usize, usize)>,
}

impl Layout {
    /// The axes of space. Those of length 1 are padding.
    pub fn space(&self) -> Vec<usize> {
        let is_space = |&axis: &usize| {
            self.file_shape[axis] > 1
                && ![self.measurements, self.coils].contains(&Some(axis))
                && self.picks.iter().all(|&(picked, _)| picked != axis)
        };
        (0..self.file_shape.len()).filter(is_space).collect()
    }

    /// An array of the file's shape, as measurements × any coils × space.
    pub fn apply(&self, mut array: Array) -> Array {
        for &(axis, index) in &self.picks {
            array = pick(&array, axis, index);
        }
        let len = |axis: usize| self.file_shape[axis];
        let grid: Vec<_> = self.space().into_iter().map(len).collect();
        let mut shape = vec![self.measurements.map_or(1, len)];
        shape.extend(self.coils.map(len).into_iter().chain(squeezed(&grid)));
        let mut order: Vec<_> = (0..self.file_shape.len()).collect();
        order.sort_by_key(|&axis| (Some(axis) != self.measurements, Some(axis) != self.coils));
        reshape(permute(array, &order), &shape)
    }

    /// Where the measurements were in the file, as the end of a sentence.
    pub fn origin(&self) -> String {
        match self.measurements {
            None => String::new(),
            Some(0) => ", along the first axis".into(),
            Some(axis) if axis + 1 == self.file_shape.len() => ", along the last axis".into(),
            Some(axis) => format!(", along axis {axis}"),
        }
    }

    /// The axis that a flag names, among `axes`.
    fn named(&self, flag: &str, index: isize, axes: &[usize]) -> Parsed<usize> {
        let position = match index {
            ..0 => axes.len().checked_add_signed(index),
            _ => Some(index as usize),
        };
        match position.and_then(|position| axes.get(position)) {
            Some(&axis) => Ok(axis),
            None => refuse!(
                "--{flag} {index} is not an axis of its array of {}; axes count from 0",
                describe_shape(&self.file_shape)
            ),
        }
    }
}

impl Reader<'_> {
    /// Finds the layout of `array`, and applies it. `points` is the size of one measurement, if
    /// another input fixes it.
    pub(super) fn arrange(
        &mut self,
        mut array: Array,
        convention: Convention,
        given: Option<MeasurementAxis>,
        points: Option<usize>,
    ) -> Parsed<(Array, Layout)> {
        if array.is_empty() {
            refuse!(
                "its array of {} is empty; save at least one measurement",
                describe_shape(array.shape())
            );
        }
        let mut layout = Layout {
            file_shape: array.shape().into(),
            measurements: None,
            coils: None,
            picks: Vec::new(),
        };
        let all: Vec<_> = (0..array.shape().len()).collect();
        if let Some(MeasurementAxis::Index(index)) = given {
            // BART's padding does not count, unless the number can only be one of its dimensions.
            let long = layout.space();
            let skips_padding = convention == Convention::Bart && index < long.len() as isize;
            let axes = if skips_padding { &long } else { &all };
            layout.measurements = Some(layout.named("measurement-axis", index, axes)?);
        }
        if let Some(index) = self.inputs.coil_axis {
            layout.coils = Some(layout.named("coil-axis", index, &all)?);
            if layout.coils == layout.measurements {
                refuse!(
                    "--coil-axis and --measurement-axis name one axis; give --measurement-axis none for a single acquisition"
                );
            }
        }
        match convention {
            Convention::Bart | Convention::Nifti => {
                self.follow_labels(&mut layout, convention, given.is_none())?;
            }
            _ if given.is_some() => {}
            _ if layout.coils.is_some() => self.search_beside_coils(&array, &mut layout),
            _ => array = self.search(array, &mut layout, convention, points)?,
        }
        Ok((layout.apply(array), layout))
    }

    /// Gives the axes that no flag has named the meaning that their format reserves for them.
    fn follow_labels(
        &mut self,
        layout: &mut Layout,
        convention: Convention,
        finds_repeats: bool,
    ) -> Parsed<()> {
        let (first, names, repeats): (_, &[_], &[_]) = match convention {
            Convention::Bart => (BART_COILS + 1, &BART_NAMES, &[BART_AVERAGES, BART_TIME]),
            _ => (NIFTI_TIME, &NIFTI_NAMES, &[NIFTI_TIME]),
        };
        let name = |axis: usize| {
            let name = names.get(axis - first);
            name.map_or(format!("dim{axis}"), |&name| name.into())
        };
        let free = layout.space();
        if convention == Convention::Bart && free.contains(&BART_COILS) {
            layout.coils.get_or_insert(BART_COILS);
        }
        if finds_repeats {
            let is_open = |axis: &usize| {
                free.contains(axis) && !self.inputs.select.contains_key(&name(*axis))
            };
            layout.measurements = repeats.iter().copied().find(is_open);
        }
        for axis in layout.space().into_iter().filter(|&axis| axis >= first) {
            let index = self.select(&name(axis), layout.file_shape[axis])?;
            layout.picks.push((axis, index));
        }
        Ok(())
    }

    fn search(
        &mut self,
        array: Array,
        layout: &mut Layout,
        convention: Convention,
        points: Option<usize>,
    ) -> Parsed<Array> {
        let (axes, shape) = (layout.space(), &layout.file_shape);
        if convention == Convention::NumPy && shape.len() > 1 && shape[0] == 1 {
            // One measurement, as a rule, but the axis may also be padding in front of several.
            layout.measurements = Some(0);
            match clear_axis(&array, &axes).filter(|&axis| axis == axes[0]) {
                Some(axis) if self.options.sigma.is_none() => layout.measurements = Some(axis),
                Some(axis) => self.doubts.push(format!(
                    "the array was taken as one measurement, but looks like several; if so, give \
                     --measurement-axis {axis}, and if not, --measurement-axis first"
                )),
                None => {}
            }
            return Ok(array);
        } else if axes.len() < 2 {
            return Ok(array);
        }
        let array = reshape(array, &squeezed(shape));
        let mut doubt = None;
        layout.measurements = Some(axes[find_axis(&array, convention, points, &mut doubt)?]);
        self.doubts.extend(doubt);
        Ok(reshape(array, shape))
    }

    /// A scan with coils is often the only one, so repeats need evidence or their usual place.
    fn search_beside_coils(&mut self, array: &Array, layout: &mut Layout) {
        let axes = layout.space();
        let is_usual = layout.coils == Some(1) && layout.file_shape.len() > 2;
        layout.measurements = clear_axis(array, &axes).or(is_usual.then_some(0));
        if layout.measurements.is_none() && axes.len() > 2 {
            let doubt = "no axis holds clear repeats, so the data were taken as one acquisition of a \
                         volume; give --measurement-axis none to confirm it, or name the axis";
            self.doubts.push(doubt.into());
        }
    }
}
