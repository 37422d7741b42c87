//! The scalar results of an inference, and its doubts.

use crate::{
    Alignment, CoilSummary, Options, PriorChoice, RadarSummary, Signal, Spectrometer, Verdict,
};
use serde::{Deserialize, Serialize};

/// What a run used and found, apart from the arrays. Every number is finite.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Summary {
    /// Whether the result can be trusted.
    pub verdict: Verdict,
    /// The options, with the preset filled in. Passing them again repeats the run.
    pub settings: Options,
    /// The seed.
    pub seed: u64,
    /// The number of measurements, J.
    pub measurements: usize,
    /// The unknown's shape.
    pub shape: Vec<usize>,
    /// Whether the unknown was taken as real or complex.
    pub signal: Option<Signal>,
    /// The noise level of one typical measurement.
    pub sigma: f64,
    /// Each measurement's weight in the average, relative to a typical one. 0 means left out.
    pub measurement_weights: Vec<f64>,
    /// The prior's strength: its fixed value, or a typical one where it is sampled.
    pub lambda: f64,
    /// The order of the transform. Where orders are averaged, 0 for a sparse signal and otherwise the
    /// most used of 1 to 3.
    pub order: usize,
    /// Where orders are averaged, the share of the unknown that each of 0 to 3 describes.
    pub order_probabilities: Vec<f64>,
    /// The number of chains.
    pub chains: usize,
    /// Draws kept in each chain.
    pub draws: usize,
    /// Whether the draws are independent by construction, so that only their number matters.
    pub independent_draws: bool,
    /// The largest rank-normalised split R-hat. `None` when the draws cannot give one.
    pub max_rhat: Option<f64>,
    /// The smallest bulk effective sample size.
    pub min_ess_bulk: Option<f64>,
    /// The smallest tail effective sample size.
    pub min_ess_tail: Option<f64>,
    /// The share of Metropolis proposals accepted after burn-in.
    pub acceptance_rate: Option<f64>,
    /// Whether the chains passed the convergence checks.
    pub converged: bool,
    /// The posterior of each linear quantity asked for.
    pub quantities: Vec<QuantitySummary>,
    /// The radar clutter's standard deviation in one pixel.
    pub clutter: Option<f64>,
    /// The part of a radar sample's `sigma` that disturbs the image. The rest is echoes from outside the grid.
    pub sigma_on_grid: Option<f64>,
    /// How well left-out radar pulses were predicted.
    pub held_out: Option<HeldOut>,
    /// Each ratio of quantities asked for.
    pub ratios: Vec<RatioSummary>,
    /// The number of linear solves that stopped short of their tolerance.
    pub failed_solves: usize,
    /// The family that the default prior used.
    pub prior_choice: Option<PriorChoice>,
    /// The offsets between the measurements, if any were taken out.
    pub alignment: Option<Alignment>,
    /// What was done with the receive coils.
    pub coils: Option<CoilSummary>,
    /// How a spectrum's decays were recorded.
    pub spectrometer: Option<Spectrometer>,
    /// What a radar run found.
    pub radar: Option<RadarSummary>,
    /// The name of [`Inference::axis`](crate::Inference::axis).
    pub axis_name: Option<String>,
    /// Its unit.
    pub axis_unit: Option<String>,
    /// A voxel's side along each axis, in millimetres.
    pub voxel_size: Option<Vec<f64>>,
    /// Reasons to doubt the result.
    pub warnings: Vec<Warning>,
}

/// The estimate of a real linear quantity. A complex one gives two, `NAME.real` and `NAME.imag`.
///
/// Under the default priors it is free of the prior as far as the data determine it. Under a fixed
/// prior it is the posterior's.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct QuantitySummary {
    /// The caller's name for it.
    pub name: String,
    /// The estimate.
    pub mean: f64,
    /// Its standard deviation.
    pub sd: f64,
    /// The lower equal-tailed bound.
    pub lower: f64,
    /// The upper equal-tailed bound.
    pub upper: f64,
    /// Its rank-normalised split R-hat.
    pub rhat: Option<f64>,
    /// Its bulk effective sample size.
    pub ess_bulk: Option<f64>,
    /// The share of the weights' energy that the data determine. The rest leans on the prior.
    #[serde(default)]
    pub determined: Option<f64>,
}

/// The ratio of two quantities, with Fieller's interval.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RatioSummary {
    /// The caller's name for it.
    pub name: String,
    /// The ratio of the two estimates. `None` if the denominator's is zero.
    pub estimate: Option<f64>,
    /// The lower bound. `None` if the denominator may be zero, which leaves the ratio unbounded.
    pub lower: Option<f64>,
    /// The upper bound, likewise.
    pub upper: Option<f64>,
}

/// The prediction of data that the fit did not see.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HeldOut {
    /// The number of pulses left out.
    pub pulses: usize,
    /// One minus the squared prediction error over their energy.
    pub energy_explained: f64,
    /// The share of their real and imaginary parts inside the predictive intervals.
    pub coverage: f64,
}

/// A reason to doubt the result.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Warning {
    /// What kind of doubt it is.
    pub kind: WarningKind,
    /// What was seen, what was done about it and what the user can do.
    pub message: String,
}

impl Warning {
    /// A warning of the given kind.
    pub fn new(kind: WarningKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            message: message.into(),
        }
    }
}

/// The kinds of [`Warning`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum WarningKind {
    /// The chains disagree, are stuck, or gave too few effective draws.
    NotConverged,
    /// An iterative solver stopped before reaching its tolerance.
    Solver,
    /// A measurement was down-weighted or left out.
    BadMeasurement,
    /// The noise level varies between measurements or along the data.
    UnevenNoise,
    /// The noise is correlated.
    CorrelatedNoise,
    /// The phase changes between measurements.
    PhaseDrift,
    /// The data depart from the model in another way.
    ModelMismatch,
    /// Part of the unknown rests on the prior alone.
    Undetermined,
    /// The radar grid is too large for the far-field approximation.
    FarField,
    /// A file may not have been read as it was meant.
    Input,
    /// The data had a fault, which was corrected or allowed for.
    Corrected,
    /// The model cannot describe the data, so the result must not be trusted.
    Unexplained,
}
