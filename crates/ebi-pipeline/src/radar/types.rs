//! What a radar problem holds besides arrays, and what its result adds.

use crate::Array;
use serde::{Deserialize, Serialize};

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

/// What a radar file says about its scene.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Site {}

/// An estimate with its equal-tailed bounds.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Bounded {
    /// The estimate.
    pub value: f64,
    /// The lower bound.
    pub lower: f64,
    /// The upper bound.
    pub upper: f64,
}

/// A point scatterer.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Scatterer {
    /// Its position along x, in metres.
    pub x: Bounded,
    /// Its position along y, in metres.
    pub y: Bounded,
    /// The modulus of the echo that it adds to each sample.
    pub amplitude: Bounded,
    /// The probability that it is not clutter.
    pub probability: f64,
}

/// What a radar run found, besides the image and the scatterers.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct RadarSummary {}
