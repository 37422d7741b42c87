#![doc = include_str!("../README.md")]

mod admm;
mod conjugate_gradients;
mod convergence;
mod error;
mod penalty;
mod ridge;
mod solver;
mod system;
mod vector;

pub use conjugate_gradients::{ConjugateGradients, Preconditioned, Reference, Stop};
pub use convergence::Convergence;
pub use error::Error;
pub use penalty::Penalty;
pub use ridge::ridge_solve;
pub use solver::{Estimate, MapOptions, MapSolver};
pub use system::LinearSystem;
// Callers need these crates' types, so depending on this one alone is enough.
pub use {forward_models, pa_transform};
