#![doc = include_str!("../README.md")]

mod augmentation;
mod changepoints;
mod edges;
mod error;
mod fit;
mod grid;
mod identifiability;
pub mod learned;
mod likelihood;
mod piecewise;
mod start;

pub use error::Error;
pub use fit::Fit;
pub use identifiability::check_identifiable;
#[doc(hidden)]
pub use likelihood::diagonal_of;
pub use piecewise::PiecewiseSmooth;
// Callers need these crates' types, so depending on this one alone is enough.
pub use {forward_models, mcmc, pa_transform};
