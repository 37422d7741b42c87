//! ADMM and conjugate gradients for regularised linear inverse problems.

mod convergence;
mod error;
mod system;
mod vector;

pub use convergence::Convergence;
pub use error::Error;
pub use system::LinearSystem;
