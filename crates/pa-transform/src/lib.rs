#![doc = include_str!("../README.md")]

mod axis;
mod error;
mod line_map;
mod transform;

pub use error::Error;
pub use transform::{Boundary, MAX_ORDER, PaTransform, SparseRows};
