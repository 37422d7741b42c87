//! Linear quantities: weights from a file, or the sum or mean over a box of indices.

use crate::{Error, describe_shape, shape::coordinates};
use ebi_pipeline::Array;
use serde::{Deserialize, Serialize};
use std::{fmt, path::PathBuf, str::FromStr};

/// A named linear quantity `Σ w x` of the unknown.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Quantity {
    /// Its name in the results.
    pub name: String,
    /// Where its weights come from.
    #[serde(flatten)]
    pub weights: Weights,
}

impl Quantity {
    /// Names the quantity that `weights` give.
    pub fn new(name: impl Into<String>, weights: Weights) -> Self {
        let name = name.into();
        Self { name, weights }
    }
}

/// The weights of a [`Quantity`].
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Weights {
    /// An array in the unknown's shape.
    File(PathBuf),
    /// One inside the region, and zero elsewhere.
    Sum(Region),
    /// The reciprocal of the region's size inside it, and zero elsewhere.
    Mean(Region),
}

/// A box of indices, written as in NumPy: `10:20` or `10:20,:`. Each stop is excluded.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Region(Vec<(usize, Option<usize>)>);

impl Region {
    /// The weights that sum or average this region of an unknown of the given shape.
    pub(super) fn weights(&self, shape: &[usize], average: bool) -> Result<Array, Error> {
        let bounded = self.0.iter().zip(shape);
        let ranges: Vec<_> = bounded
            .map(|(&(start, stop), &len)| start..stop.unwrap_or(len))
            .collect();
        let mut axes = ranges.iter().zip(shape);
        if self.0.len() != shape.len() || axes.any(|(r, &len)| r.is_empty() || r.end > len) {
            return Err(Error::InvalidOption(format!(
                "the region {self} is empty or does not fit the unknown's {} points; give one \
                 START:STOP for each axis, counted from 0, with STOP excluded",
                describe_shape(shape)
            )));
        }
        let size: usize = ranges.iter().map(ExactSizeIterator::len).product();
        let inside = if average { 1.0 / size as f64 } else { 1.0 };
        let weight = |index| {
            let mut position = coordinates(index, shape).zip(&ranges);
            let within = position.all(|(at, range)| range.contains(&at));
            if within { inside } else { 0.0 }
        };
        let weights = (0..shape.iter().product()).map(weight).collect();
        Array::real(shape, weights).map_err(|error| Error::InvalidOption(error.to_string()))
    }
}

impl FromStr for Region {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let bound = |text: &str| match text.trim() {
            "" => Some(None),
            number => number.parse::<usize>().ok().map(Some),
        };
        let range = |text: &str| match text.split_once(':') {
            Some((start, stop)) => Some((bound(start)?.unwrap_or(0), bound(stop)?)),
            None => bound(text)?.map(|index| (index, Some(index.saturating_add(1)))),
        };
        let ranges = text.split(',').map(range).collect::<Option<_>>();
        ranges.map(Self).ok_or_else(|| {
            Error::InvalidOption(format!(
                "{text:?} is not a region; write START:STOP for each axis, as in 10:20,5:9"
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
        formatter.pad(&self.0.iter().map(range).collect::<Vec<_>>().join(","))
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
