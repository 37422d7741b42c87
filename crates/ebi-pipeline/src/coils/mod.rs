//! Images from several receive coils.

use crate::settings::{Settings, invalid};
use crate::{Array, Error, Inference, Observer, Problem};
use serde::{Deserialize, Serialize};

/// What is known of the receive coils. Whatever is not given is estimated.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Coils {
    /// The sensitivities: coils × grid.
    pub maps: Option<Array>,
    /// Noise alone: coils × samples.
    pub noise_scan: Option<Array>,
}

/// What was done with the coils.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct CoilSummary {
    /// The number of coils in the data.
    pub coils: usize,
}

pub(crate) fn infer(
    _problem: &Problem,
    _settings: Settings,
    _observer: &dyn Observer,
) -> Result<Inference, Error> {
    invalid("model", "coils are not supported".into())
}
