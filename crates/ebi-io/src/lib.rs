//! Arrays and inference results to and from files.
//!
//! [`Inputs`] turns files into a [`Problem`](ebi_pipeline::Problem), [`ResultsFolder`] publishes an
//! [`Inference`](ebi_pipeline::Inference) atomically, and [`load`] reads it back.

mod element;
mod error;
mod formats;
mod inputs;
mod limits;
mod results;
mod shape;

pub use error::Error;
pub use formats::{read_array, write_npy};
pub use inputs::{
    ComplexColumns, Inputs, Loaded, MeasurementAxis, Provenance, Quantity, Region, Weights,
};
pub use results::{DrawStore, FORMAT_VERSION, Format, Outputs, Record, ResultsFolder, load};
pub use shape::describe_shape;
