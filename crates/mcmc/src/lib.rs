//! Metropolis-Hastings and Gibbs samplers, streaming summaries and convergence diagnostics.

mod diagnostics;
mod draws;
mod error;
mod intervals;
mod streaming;
mod variates;
#[doc(hidden)]
pub mod vector_math;

pub use diagnostics::{Diagnostics, autocorrelation};
pub use draws::Draws;
pub use error::Error;
pub use intervals::{equal_tailed_interval, highest_density_interval};
pub use streaming::{StreamingDiagnostics, StreamingMoments, StreamingQuantiles};
pub use variates::Variates;
