//! The arrays that an inference reads.

use crate::Array;
use forward_models::ForwardModel;
use std::sync::Arc;

/// The measurements, and the other arrays that describe how they were taken.
#[derive(Clone)]
#[non_exhaustive]
pub struct Problem {
    /// J measurements along the first axis. Empty for radar, which uses `apertures`.
    pub data: Array,
    /// Nonzero where the data were sampled, in the shape of one measurement.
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

/// The phase history of one radar aperture.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Aperture {
    /// Complex returns: frequencies × pulses.
    pub phase_history: Array,
    /// Each frequency in hertz.
    pub frequencies_hz: Vec<f64>,
    /// The antenna's (x, y, z) in metres at each pulse, with the scene's centre at the origin.
    pub antenna_positions: Vec<[f64; 3]>,
}

impl Aperture {
    /// Gathers the fields. [`infer`](crate::infer) checks that they agree.
    pub fn new(
        phase_history: Array,
        frequencies_hz: Vec<f64>,
        antenna_positions: Vec<[f64; 3]>,
    ) -> Self {
        Self {
            phase_history,
            frequencies_hz,
            antenna_positions,
        }
    }
}
