//! Bringing the measurements into line with each other.

use serde::{Deserialize, Serialize};

/// The offsets that were taken out of each measurement. A list is empty where none was.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Alignment {
    /// Phases, in radians.
    pub phases: Vec<f64>,
    /// Signs, +1 or -1.
    pub signs: Vec<f64>,
    /// Gains.
    pub gains: Vec<f64>,
    /// Frequency shifts, in cycles for each sample.
    pub frequencies: Vec<f64>,
}
