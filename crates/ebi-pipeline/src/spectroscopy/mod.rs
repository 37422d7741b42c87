//! Spectra from the decays of an MR spectrometer.

use crate::settings::{Settings, invalid};
use crate::{Array, Error, Inference, Observer, Problem};
use serde::{Deserialize, Serialize};

/// How the decays were recorded.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Spectrometer {
    /// The time between samples, in seconds.
    pub dwell_time: f64,
    /// The resonance frequency, in megahertz.
    pub frequency_mhz: f64,
    /// The nucleus, such as `1H`.
    pub nucleus: String,
    /// Decays of unsuppressed water, laid out as the data are.
    #[serde(skip)]
    pub water_reference: Option<Array>,
}

pub(crate) fn infer(
    _problem: &Problem,
    _settings: Settings,
    _observer: &dyn Observer,
) -> Result<Inference, Error> {
    invalid("model", "spectrometer files are not supported".into())
}
