#![doc = include_str!("../README.md")]

mod error;
mod joint_sparsity;

pub use error::Error;
pub use joint_sparsity::{JointSparsity, SCALED_THRESHOLD, Weighting};
