//! Regions of the unknown: boxes of indices, and spans of a signal's axis.

use super::axis::conversion;
use crate::{Error, describe_shape, shape::coordinates};
use ebi_pipeline::{Array, Axis};
use serde::{Deserialize, Serialize};
use std::{fmt, str::FromStr};

/// A region of the unknown.
///
/// Whole numbers are indices, written as in NumPy: `10:20` or `10:20,:`, with each stop excluded.
/// Numbers with a unit or a decimal point are coordinates on a signal's axis: `1.9:2.1ppm`, in
/// either order and with both ends included. One coordinate stands for the nearest point.
///
/// ```
/// let axis = ebi_pipeline::Axis::new("time", "s", vec![0.0, 0.1, 0.2, 0.3]);
/// let region: ebi_io::Region = "100:200ms".parse()?;
/// let weights = region.weights(&[4], Some(&axis), true)?;
/// assert_eq!(weights.as_real().unwrap(), [0.0, 0.5, 0.5, 0.0]);
/// # Ok::<(), ebi_io::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Region(Extent);

#[derive(Debug, Clone, PartialEq)]
enum Extent {
    /// The start and any stop along each axis.
    Indices(Vec<(usize, Option<usize>)>),
    /// Two ends, either of which may be open, and their unit.
    Span([Option<f64>; 2], String),
    Nearest(f64, String),
}

// Parsing admits only finite coordinates.
impl Eq for Extent {}

impl Region {
    /// The weights that sum this region of an unknown of the given shape, or that average it.
    pub fn weights(
        &self,
        shape: &[usize],
        axis: Option<&Axis>,
        average: bool,
    ) -> Result<Array, Error> {
        let inside = match &self.0 {
            Extent::Indices(ranges) => self.in_box(ranges, shape)?,
            Extent::Span(_, unit) | Extent::Nearest(_, unit) => self.on_axis(unit, shape, axis)?,
        };
        let size = inside.iter().filter(|&&is_inside| is_inside).count();
        let weight = if average { 1.0 / size as f64 } else { 1.0 };
        let weights = inside.iter().map(|&is| if is { weight } else { 0.0 });
        Array::real(shape, weights.collect()).map_err(|error| self.misfit(&error.to_string()))
    }

    fn misfit(&self, reason: &str) -> Error {
        Error::InvalidOption(format!("the region {self} {reason}"))
    }

    fn in_box(
        &self,
        ranges: &[(usize, Option<usize>)],
        shape: &[usize],
    ) -> Result<Vec<bool>, Error> {
        let fits = ranges.len() == shape.len();
        let ranges: Vec<_> = (ranges.iter().zip(shape))
            .map(|(&(start, stop), &len)| start..stop.unwrap_or(len))
            .collect();
        if !fits || (ranges.iter().zip(shape)).any(|(r, &len)| r.is_empty() || r.end > len) {
            return Err(self.misfit(&format!(
                "is empty or does not fit the unknown's {} points; give one START:STOP for each \
                 axis, counted from 0, with STOP excluded",
                describe_shape(shape)
            )));
        }
        let is_inside = |index| {
            let mut position = coordinates(index, shape).zip(&ranges);
            position.all(|(at, range)| range.contains(&at))
        };
        Ok((0..shape.iter().product()).map(is_inside).collect())
    }

    fn on_axis(
        &self,
        unit: &str,
        shape: &[usize],
        axis: Option<&Axis>,
    ) -> Result<Vec<bool>, Error> {
        let Some(axis) = axis.filter(|axis| shape == [axis.values.len()]) else {
            return Err(self.misfit(
                "is in the units of an axis, but the input gives the unknown none; \
                 write whole START:STOP indices, counted from 0",
            ));
        };
        let factor = conversion(unit, &axis.unit)
            .ok_or_else(|| self.misfit(&format!("is not in the axis's unit, {:?}", axis.unit)))?;
        let values = || axis.values.iter().copied();
        let least = values().fold(f64::INFINITY, f64::min);
        let most = values().fold(f64::NEG_INFINITY, f64::max);
        let step = (most - least) / (axis.values.len().max(2) - 1) as f64;
        let [low, high] = match self.0 {
            Extent::Span([Some(a), Some(b)], _) => [a.min(b), a.max(b)].map(|end| end * factor),
            Extent::Span([a, b], _) => [
                a.map_or(least, |end| end * factor),
                b.map_or(most, |end| end * factor),
            ],
            Extent::Nearest(at, _) if (least - step..=most + step).contains(&(at * factor)) => {
                let distance = |value: &f64| (value - at * factor).abs();
                let nearest = values().min_by(|a, b| distance(a).total_cmp(&distance(b)));
                [nearest.unwrap_or(f64::NAN); 2]
            }
            _ => [f64::NAN; 2],
        };
        // An end that is meant to be a point of the axis may differ from it by rounding.
        let slack = 1e-4 * step;
        let inside: Vec<_> = values()
            .map(|value| (low - slack..=high + slack).contains(&value))
            .collect();
        match inside.contains(&true) {
            true => Ok(inside),
            false => Err(self.misfit(
                format!(
                    "holds no point of the axis, which runs from {} to {} {}",
                    least as f32,
                    most as f32,
                    axis.unit.escape_debug()
                )
                .trim_end(),
            )),
        }
    }
}

fn indices(text: &str) -> Option<Extent> {
    let bound = |text: &str| match text.trim() {
        "" => Some(None),
        number => number.parse::<usize>().ok().map(Some),
    };
    let range = |text: &str| match text.split_once(':') {
        Some((start, stop)) => Some((bound(start)?.unwrap_or(0), bound(stop)?)),
        None => bound(text)?.map(|index| (index, Some(index.saturating_add(1)))),
    };
    let ranges = text.split(',').map(range).collect::<Option<_>>();
    ranges.map(Extent::Indices)
}

/// A number and what follows it, or `None` for the number of an open end.
fn coordinate(text: &str) -> Option<(Option<f64>, &str)> {
    let text = text.trim();
    let number = |len: usize| {
        text.get(..len)?
            .parse()
            .ok()
            .filter(|x: &f64| x.is_finite())
    };
    let len = (1..=text.len()).rfind(|&len| number(len).is_some());
    let unit = text[len.unwrap_or(0)..].trim();
    let is_unit = unit.starts_with(|c: char| c.is_alphabetic() || "°%/".contains(c))
        && !unit.contains([',', ':']);
    (unit.is_empty() || is_unit && len.is_some()).then(|| (len.and_then(number), unit))
}

fn span(text: &str) -> Option<Extent> {
    let (extent, unit) = match text.split_once(':') {
        Some((start, stop)) => {
            let ((start, first), (stop, second)) = (coordinate(start)?, coordinate(stop)?);
            let unit = if second.is_empty() { first } else { second };
            let agree = first.is_empty() || first == unit;
            (
                agree.then(|| Extent::Span([start, stop], unit.into()))?,
                unit,
            )
        }
        None => {
            let (at, unit) = coordinate(text)?;
            (Extent::Nearest(at?, unit.into()), unit)
        }
    };
    // A bare -5 could be meant as NumPy's index from the end.
    (!unit.is_empty() || text.contains(['.', 'e', 'E'])).then_some(extent)
}

impl FromStr for Region {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let extent = indices(text).or_else(|| span(text));
        extent.map(Self).ok_or_else(|| {
            Error::InvalidOption(format!(
                "{text:?} is not a region; write START:STOP for each axis, as in 10:20,5:9, or a \
                 span of a signal's axis, as in 1.9:2.1ppm"
            ))
        })
    }
}

impl fmt::Display for Region {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let range = |&(start, stop): &(usize, Option<usize>)| match stop {
            Some(stop) => format!("{start}:{stop}"),
            None => format!("{start}:"),
        };
        let end = |end: &Option<f64>| end.map_or(String::new(), |end| format!("{end:?}"));
        formatter.pad(&match &self.0 {
            Extent::Indices(ranges) => ranges.iter().map(range).collect::<Vec<_>>().join(","),
            Extent::Span([start, None], unit) => format!("{}{unit}:", end(start)),
            Extent::Span([start, stop], unit) => format!("{}:{}{unit}", end(start), end(stop)),
            Extent::Nearest(at, unit) => format!("{at:?}{unit}"),
        })
    }
}

impl From<Region> for String {
    fn from(region: Region) -> Self {
        region.to_string()
    }
}

impl TryFrom<String> for Region {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}
