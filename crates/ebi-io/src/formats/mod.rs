//! Reading and writing each file format.

mod cfl;
mod detect;
mod foreign;
pub(crate) mod hdf5;
mod mat4;
mod mat5;
pub(crate) mod mat_writer;
pub(crate) mod netcdf;
mod netcdf_classic;
pub(crate) mod nifti;
pub(crate) mod npy;
mod npz;
mod packing;
mod source;
pub(crate) mod text;

pub(crate) use detect::Kind;
pub(crate) use source::{Convention, Source, matches};

use crate::{Error, error::Parsed, limits::Budget, results::write_file, shape::squeeze};
use ebi_pipeline::{Array, Axis};
use std::path::Path;

/// The draws of the unknown in `posterior.nc`.
const UNKNOWN: &str = "posterior/x";

/// A numeric array in a file, as far as it is known before its values are read.
#[derive(Debug, Clone)]
pub(crate) struct Entry {
    /// Its path among the file's structs, cells or groups.
    pub name: String,
    pub shape: Vec<usize>,
    pub convention: Convention,
    /// Whether it is read only when asked for, as an axis's coordinates and a second name are.
    pub needs_name: bool,
    /// Whether some stored value stands for a missing one, and is read as NaN.
    pub has_fill: bool,
}

impl Entry {
    fn new(name: String, shape: Vec<usize>, convention: Convention) -> Self {
        Self {
            name,
            shape,
            convention,
            needs_name: false,
            has_fill: false,
        }
    }
}

/// A file of named arrays.
trait Container {
    fn entries(&self) -> &[Entry];

    /// Reads the array at this index of [`Container::entries`].
    fn read(&mut self, index: usize, budget: Budget) -> Parsed<Array>;

    /// The coordinates along one axis of that array, if the file gives any.
    fn coordinates(&mut self, _index: usize, _axis: usize, _budget: Budget) -> Option<Axis> {
        None
    }

    fn hdf5(&self) -> Option<&hdf5::File> {
        None
    }
}

/// Reads one array from a file of any supported format, in the shape that the file gives it.
///
/// `variable` picks the array where there are several, as does a path of the form `FILE:VARIABLE`.
pub fn read_array(path: &Path, variable: Option<&str>) -> Result<Array, Error> {
    let mut source = Source::open(path, variable, Budget::default())?;
    // The unknown is what a `posterior.nc` stands for, whatever else it holds.
    if source.variable.is_none() && source.entries().iter().any(|entry| entry.name == UNKNOWN) {
        source.variable = Some(UNKNOWN.into());
    }
    Ok(match source.read_one()? {
        (array, Convention::Bart) => squeeze(array),
        (array, _) => array,
    })
}

/// Reads the draws of a sampler: each variable of a group, with its name.
///
/// The group is the one that `variable` names, or else ArviZ's `posterior`. Failing both, this
/// gives the one array that [`read_array`] would, with an empty name.
pub fn read_draws(path: &Path, variable: Option<&str>) -> Result<Vec<(String, Array)>, Error> {
    let budget = Budget::default();
    let mut source = Source::open(path, variable, budget)?;
    let mut members = source.group(source.variable.as_deref().unwrap_or("posterior"));
    if members.is_empty() {
        // A variable of the posterior needs no path.
        let full = variable.map(|name| format!("posterior/{name}"));
        let has = |name: &str| source.entries().iter().any(|entry| entry.name == name);
        let full = full
            .as_deref()
            .filter(|&full| has(full) && !variable.is_some_and(has));
        return Ok(vec![(String::new(), read_array(path, full.or(variable))?)]);
    }
    members.sort_by_key(|&(index, _)| source.entries()[index].name != UNKNOWN);
    let mut total = 0;
    let read = |(index, name)| {
        let array = source.read_entry(index)?;
        total += array.len();
        (budget.admit(&[total], false)).map_err(|fault| fault.in_file(path))?;
        Ok((name, array))
    };
    members.into_iter().map(read).collect()
}

/// Writes `array` to a `.npy` file, as float64 or complex128.
pub fn write_npy(path: &Path, array: &Array) -> Result<(), Error> {
    write_file(path, |out| npy::write(out, array))
}
