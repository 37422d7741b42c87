#![doc = include_str!("../README.md")]

mod adaptive;
mod array;
mod data_term;
mod empirical;
mod error;
mod fixed;
mod inference;
mod noise;
mod observer;
mod options;
mod prepare;
mod problem;
mod radar;
mod run;
mod sampling;
mod settings;
mod summary;
mod test_signal;

pub use array::{Array, Values};
pub use error::Error;
pub use forward_models::ForwardModel;
pub use inference::{Inference, JointSparsity, Trace};
pub use num_complex::Complex64;
pub use observer::{Observer, Progress, Silent, Stage};
pub use options::{
    Boundary, Centered, LambdaRule, Likelihood, MaskRule, Model, NoiseModel, Norm, Options, Preset,
    Prior, Sampler, Signal,
};
pub use problem::{Aperture, Problem};
pub use radar::{RadarScene, simulate_radar};
pub use run::infer;
pub use summary::{HeldOut, QuantitySummary, Summary, Warning, WarningKind};
pub use test_signal::TestSignal;
