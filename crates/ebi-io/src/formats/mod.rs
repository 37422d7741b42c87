//! Reading and writing each file format.

mod cfl;
mod detect;
mod hdf5;
mod mat4;
mod mat5;
pub(crate) mod mat_writer;
pub(crate) mod netcdf;
pub(crate) mod npy;
mod npz;
mod source;
pub(crate) mod text;

pub(crate) use source::{Convention, Source, matches};

use crate::{Error, error::Parsed, limits::Budget, results::write_file};
use ebi_pipeline::Array;
use std::path::Path;

/// A numeric array in a file, as far as it is known before its values are read.
#[derive(Debug, Clone)]
pub(crate) struct Entry {
    /// Its path among the file's structs, cells or groups.
    pub name: String,
    pub shape: Vec<usize>,
    pub convention: Convention,
}

/// A file of named arrays.
trait Container {
    fn entries(&self) -> &[Entry];

    /// Reads the array at this index of [`Container::entries`].
    fn read(&mut self, index: usize, budget: Budget) -> Parsed<Array>;
}

/// Reads one array from a file of any supported format, in the shape that the file gives it.
///
/// `variable` picks the array where there are several, as does a path of the form `FILE:VARIABLE`.
pub fn read_array(path: &Path, variable: Option<&str>) -> Result<Array, Error> {
    let mut source = Source::open(path, variable, Budget::default())?;
    source.read_one().map(|(array, _)| array)
}

/// Writes `array` to a `.npy` file, as float64 or complex128.
pub fn write_npy(path: &Path, array: &Array) -> Result<(), Error> {
    write_file(path, |out| npy::write(out, array))
}
