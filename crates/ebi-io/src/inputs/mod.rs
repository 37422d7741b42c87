//! From the files that a user names to a problem for the pipeline.

mod layout;
mod provenance;
mod quantity;
mod radar;
mod reader;

pub use layout::MeasurementAxis;
pub use provenance::Provenance;
pub(crate) use provenance::hex;
pub use quantity::{Quantity, Region, Weights};
pub use radar::write_apertures;

use crate::{ComplexColumns, Error, describe_shape};
use ebi_pipeline::{Options, Problem, Warning};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// The files of a run, and how to read them. Any path may have the form `FILE:VARIABLE`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Inputs {
    /// One file of J measurements, or several files of one each.
    pub data: Vec<PathBuf>,
    /// The array to read in each data file. A `*` matches several, which are one measurement each.
    pub variable: Option<String>,
    /// The axis of the measurements. `None` finds it, and refuses a doubtful layout.
    pub measurement_axis: Option<MeasurementAxis>,
    /// The number of leading columns in a table that are not data. `None` finds them.
    pub index_columns: Option<usize>,
    /// How a table's columns pair into complex numbers. `None` goes by the header.
    pub complex_columns: Option<ComplexColumns>,
    /// The file of [`Problem::sampled`].
    pub sampled: Option<PathBuf>,
    /// The file of [`Problem::matrix`].
    pub matrix: Option<PathBuf>,
    /// The file of [`Problem::frequencies`].
    pub frequencies: Option<PathBuf>,
    /// The file of [`Problem::support`].
    pub support: Option<PathBuf>,
    /// The linear quantities that get intervals.
    pub quantities: Vec<Quantity>,
}

/// What [`Inputs::read`] found.
#[non_exhaustive]
pub struct Loaded {
    /// The arrays.
    pub problem: Problem,
    /// What was read, such as "20 measurements of 80 points", and then anything that was left out.
    pub notes: Vec<String>,
    /// Reasons to check that the files were read as meant.
    pub warnings: Vec<Warning>,
    /// What to record with the results.
    pub provenance: Provenance,
}

impl Inputs {
    /// Reads every file. `options` gives the model, the grid and the memory allowed.
    pub fn read(&self, options: &Options) -> Result<Loaded, Error> {
        reader::read(self, options)
    }

    fn files_mut(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        let optional = [
            &mut self.sampled,
            &mut self.matrix,
            &mut self.frequencies,
            &mut self.support,
        ];
        let weights =
            self.quantities
                .iter_mut()
                .filter_map(|quantity| match &mut quantity.weights {
                    Weights::File(path) => Some(path),
                    _ => None,
                });
        self.data
            .iter_mut()
            .chain(optional.into_iter().flatten())
            .chain(weights)
    }
}

/// Such as "20 measurements of 80 points".
fn describe(count: usize, shape: &[usize]) -> String {
    let plural = if count == 1 { "" } else { "s" };
    format!(
        "{count} measurement{plural} of {} points",
        describe_shape(shape)
    )
}
