//! Summaries whose memory does not depend on the number of draws.

mod batch_means;
mod moments;
mod quantiles;

pub use batch_means::StreamingDiagnostics;
pub use moments::StreamingMoments;
pub use quantiles::StreamingQuantiles;

use crate::error::{Error, require};
use crate::{Draws, intervals::select_quantile};
use serde::{Deserialize, Serialize};

/// Parameters that one task updates together, few enough for their state to stay in cache.
const STRIPE: usize = 256;
/// More draws than this add little to a centre and a scale.
const MAX_PILOT: usize = 128;

/// A robust centre and standard deviation for each parameter of a stripe.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Standardiser {
    centres: Vec<f64>,
    inverse_scales: Vec<f64>,
}

impl Standardiser {
    fn new(pilot: &Draws) -> Self {
        let (centres, inverse_scales) = pilot
            .map_parameters(Vec::new(), |sample, series| {
                sample.clear();
                sample.extend(series.iter().step_by(series.len().div_ceil(MAX_PILOT)));
                let series = &mut sample[..];
                let centre = select_quantile(series, 0.5);
                series
                    .iter_mut()
                    .for_each(|value| *value = (*value - centre).abs());
                // The 68% quantile of a normal variable's distance from its centre is its deviation.
                let scale = [0.68, 1.0]
                    .into_iter()
                    .map(|share| select_quantile(series, share))
                    .find(|&scale| scale > 0.0);
                (
                    centre,
                    scale
                        .unwrap_or(centre.abs() * f64::EPSILON)
                        .clamp(1e-300, 1e300)
                        .recip(),
                )
            })
            .into_iter()
            .unzip();
        Self {
            centres,
            inverse_scales,
        }
    }
}

fn stripe<'a>(draws: &Draws<'a>, index: usize) -> Draws<'a> {
    draws.select(index * STRIPE..(index + 1) * STRIPE)
}

fn check_parameters(found: usize, expected: usize) -> Result<(), Error> {
    require(found == expected, || {
        format!("the summary has {expected} parameters, but the draws have {found}")
    })
}
