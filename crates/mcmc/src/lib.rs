#![doc = include_str!("../README.md")]

mod diagnostics;
mod draws;
pub mod driver;
mod error;
mod gibbs;
mod intervals;
mod metropolis;
mod posterior;
mod sampler;
mod sparse_bayes;
mod streaming;
mod variates;
#[doc(hidden)]
pub mod vector_math;

pub use diagnostics::{Diagnostics, autocorrelation};
pub use draws::Draws;
pub use error::Error;
pub use gibbs::{Gibbs, GibbsState};
pub use intervals::{equal_tailed_interval, highest_density_interval};
pub use metropolis::{
    Acceptance, CoordinateWalk, Metropolis, PosteriorWalk, Proposal, RandomWalk, WalkState,
};
pub use posterior::{Hyperparameters, Posterior, RowPrior};
pub use sampler::{Sampler, Samples, sample};
pub use sparse_bayes::SparseBayes;
pub use streaming::{StreamingDiagnostics, StreamingMoments, StreamingQuantiles};
pub use variates::Variates;
// Callers need these crates' types, so depending on this one alone is enough.
pub use {forward_models, map_solvers, pa_transform};
