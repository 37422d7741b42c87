//! `ebi._native`: the pipeline, the files and the report, for the Python package beside this crate.
//!
//! Arrays cross as C-ordered doubles, and everything else as JSON.
#![cfg(feature = "python")]

mod arrays;
mod errors;
mod operator;
mod outcome;
mod request;
mod results;
mod watcher;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::request::{Request, read_array, settings};
    #[pymodule_export]
    use crate::results::{check_output, describe_prior, figure, load, save};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
