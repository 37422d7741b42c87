#![doc = include_str!("../README.md")]

mod adaptive;
mod array;
mod coils;
mod data_term;
mod empirical;
mod error;
mod fit;
mod fixed;
mod inference;
mod noise;
mod observer;
mod options;
mod prepare;
mod problem;
mod quantities;
mod radar;
mod run;
mod sampling;
mod settings;
mod spectroscopy;
mod summary;
mod test_signal;
mod verdict;

pub use adaptive::PriorChoice;
pub use array::{Array, Values};
pub use coils::{CoilSummary, Coils};
pub use error::Error;
#[doc(hidden)]
pub use error::write_naming_options;
pub use forward_models::ForwardModel;
pub use inference::{Inference, JointSparsity, Trace};
pub use num_complex::Complex64;
pub use observer::{Observer, Progress, Silent, Stage};
pub use options::{
    Align, Boundary, Centered, LambdaRule, Likelihood, MaskRule, Missing, Model, NoiseModel, Norm,
    OptionInfo, Options, Preset, Prior, Sampler, Signal,
};
pub use prepare::Alignment;
pub use problem::{Axis, Problem, Ratio};
pub use radar::{Aperture, Bounded, RadarScene, RadarSummary, Scatterer, Site, simulate_radar};
pub use run::infer;
pub use spectroscopy::Spectrometer;
pub use summary::{HeldOut, QuantitySummary, RatioSummary, Summary, Warning, WarningKind};
pub use test_signal::TestSignal;
pub use verdict::{Trust, Verdict};
