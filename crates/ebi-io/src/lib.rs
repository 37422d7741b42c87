//! Arrays and inference results to and from files.
//!
//! [`Inputs`] turns files into a [`Problem`](ebi_pipeline::Problem), [`ResultsFolder`] publishes an
//! [`Inference`](ebi_pipeline::Inference) atomically, and [`load`] reads it back.

mod element;
mod error;
mod formats;
mod inputs;
mod limits;
mod resemblance;
mod results;
mod scanner;
mod shape;

pub use error::Error;
pub use formats::{read_array, read_draws, text::ComplexColumns, write_npy};
pub use inputs::{
    Inputs, Loaded, MeasurementAxis, Provenance, Quantity, Region, Weights, unknown_shape,
    write_apertures,
};
pub use results::{
    Checkpoints, DrawStore, FORMAT_VERSION, Format, Outputs, Record, ResultsFolder, Run, load,
};
pub use scanner::nifti_mrs::write_nifti_mrs;
pub use shape::describe_shape;
