//! The arrays that an inference reads.

use crate::{Aperture, Array, Coils, Site, Spectrometer};
use forward_models::ForwardModel;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// The measurements, and the other arrays that describe how they were taken.
#[derive(Clone)]
#[non_exhaustive]
pub struct Problem {
    /// J measurements along the first axis. Empty for radar, which uses `apertures`.
    pub data: Array,
    /// Nonzero where the data were sampled, in a shape that broadcasts to one measurement, or in the
    /// shape of `data`.
    pub sampled: Option<Array>,
    /// The operator of [`Model::Matrix`](crate::Model::Matrix): samples × unknowns.
    pub matrix: Option<Array>,
    /// The points of [`Model::Nufft`](crate::Model::Nufft): samples × axes, in cycles per field of view.
    pub frequencies: Option<Array>,
    /// A fixed support, nonzero on it, in the shape of [`Inference::support`](crate::Inference::support).
    pub support: Option<Array>,
    /// Named weights w, each in the unknown's shape. Each gets an interval for `Σ w x`.
    pub quantities: Vec<(String, Array)>,
    /// The caller's own forward model. It takes the place of [`Options::model`](crate::Options::model).
    pub operator: Option<Arc<dyn ForwardModel>>,
    /// The phase histories of [`Model::Sar`](crate::Model::Sar).
    pub apertures: Vec<Aperture>,
    /// What a radar file says about its scene.
    pub site: Option<Site>,
    /// If given, the second axis of `data` runs over receive coils.
    pub coils: Option<Coils>,
    /// If given, `data` holds the decays of an MR spectrometer.
    pub spectrometer: Option<Spectrometer>,
    /// The coordinates of the unknown's points, if it is a signal.
    pub axis: Option<Axis>,
    /// A voxel's side along each axis of the unknown, in millimetres.
    pub voxel_size: Option<Vec<f64>>,
    /// Ratios of quantities. Each gets an interval.
    pub ratios: Vec<Ratio>,
}

impl Problem {
    /// A problem with J measurements along the first axis of `data`.
    pub fn new(data: Array) -> Self {
        Self {
            data,
            sampled: None,
            matrix: None,
            frequencies: None,
            support: None,
            quantities: Vec::new(),
            operator: None,
            apertures: Vec::new(),
            site: None,
            coils: None,
            spectrometer: None,
            axis: None,
            voxel_size: None,
            ratios: Vec::new(),
        }
    }

    /// A radar problem.
    pub fn from_apertures(apertures: Vec<Aperture>) -> Self {
        Self {
            apertures,
            ..Self::new(Array::from_planar(&[0], &[]))
        }
    }
}

/// The coordinates of a signal's points.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Axis {
    /// What it measures, such as `time`. May be empty.
    pub name: String,
    /// Its unit, such as `ppm`. May be empty.
    pub unit: String,
    /// One coordinate for each point of the unknown.
    pub values: Vec<f64>,
}

impl Axis {
    /// Gathers the fields.
    pub fn new(name: impl Into<String>, unit: impl Into<String>, values: Vec<f64>) -> Self {
        let (name, unit) = (name.into(), unit.into());
        Self { name, unit, values }
    }

    /// The distances from the first point in mean steps, if they increase but are not even.
    pub(crate) fn uneven_steps(&self) -> Option<Vec<f64>> {
        // Coordinates that were printed with few digits stray by less than this.
        const ROUNDING: f64 = 0.25;
        let (first, last) = (self.values.first()?, self.values.last()?);
        let step = (last - first) / (self.values.len() - 1) as f64;
        let steps: Vec<f64> = self
            .values
            .iter()
            .map(|value| (value - first) / step)
            .collect();
        let strays = |(index, at): (usize, &f64)| (at - index as f64).abs() > ROUNDING;
        (steps.is_sorted_by(|a, b| a < b) && steps.iter().enumerate().any(strays)).then_some(steps)
    }
}

/// The ratio of two of a problem's [quantities](Problem::quantities).
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Ratio {
    /// Its name in the results.
    pub name: String,
    /// A quantity's name. That of a complex one means its real part, unless it ends in `.imag`.
    pub numerator: String,
    /// Another such name.
    pub denominator: String,
}

impl Ratio {
    /// Names `numerator / denominator`.
    pub fn new(
        name: impl Into<String>,
        numerator: impl Into<String>,
        denominator: impl Into<String>,
    ) -> Self {
        Self {
            name: name.into(),
            numerator: numerator.into(),
            denominator: denominator.into(),
        }
    }
}
