//! Recognising a file by its content, and reading the arrays in it.

pub(crate) mod npy;

use crate::{Error, error::Fault, limits::Budget, results::write_file};
use ebi_pipeline::Array;
use std::{fs::File, io::BufReader, path::Path};

/// Reads an array.
pub fn read_array(path: &Path, _variable: Option<&str>) -> Result<Array, Error> {
    let read = || {
        let file = File::open(path)?;
        let len = file.metadata()?.len();
        npy::read(&mut BufReader::new(file), len, Budget::default())
    };
    read().map_err(|fault: Fault| fault.in_file(path))
}

/// Writes `array` to a `.npy` file, as float64 or complex128.
pub fn write_npy(path: &Path, array: &Array) -> Result<(), Error> {
    write_file(path, |out| npy::write(out, array))
}
