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
    /// For each pulse, the range in metres at which an echo has no phase. If not given, that of the origin.
    pub reference_ranges: Option<Vec<f64>>,
    /// For each pulse, its first frequency and their step in hertz, in place of `frequencies_hz`.
    pub pulse_bands: Option<Vec<[f64; 2]>>,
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
            reference_ranges: None,
            pulse_bands: None,
        }
    }
}

/// An estimate with its equal-tailed bounds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Bounded {
    /// The estimate.
    pub value: f64,
    /// The lower bound.
    pub lower: f64,
    /// The upper bound.
    pub upper: f64,
}

/// A point scatterer.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Scatterer {
    /// Its position along x, in metres.
    pub x: Bounded,
    /// Its position along y, in metres.
    pub y: Bounded,
    /// The modulus of the echo that it adds to each sample, in the aperture where that is largest.
    pub amplitude: Bounded,
    /// The probability that it is not clutter.
    pub probability: f64,
    /// Its WGS 84 latitude in degrees, if the problem has a [`Site`](crate::Site).
    pub latitude: Option<f64>,
    /// Its longitude, likewise.
    pub longitude: Option<f64>,
}

/// What a radar run found, besides the image and the scatterers.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct RadarSummary {
    /// The number of point scatterers on the grid.
    pub scatterers: usize,
    /// The number of groups of apertures whose bands adjoin, so that they can be summed coherently.
    pub passes: usize,
    /// The pulses that were down-weighted, counted through all the apertures.
    pub disturbed_pulses: Vec<usize>,
    /// The frequencies that were down-weighted in any aperture, in hertz.
    pub disturbed_frequencies_hz: Vec<f64>,
    /// The rounds that the clutter's variances took to converge.
    pub variance_rounds: usize,
}
