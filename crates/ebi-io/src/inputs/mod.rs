//! From the files that a user names to a problem for the pipeline.

mod axis;
mod companions;
mod layout;
mod measurements;
mod provenance;
mod quantity;
mod radar;
mod reader;
mod region;
mod repeats;

pub use layout::MeasurementAxis;
pub use provenance::Provenance;
pub(crate) use provenance::hex;
pub use quantity::{Quantity, Weights, unknown_shape};
pub use radar::write_apertures;
pub(crate) use reader::Reader;
pub use region::Region;

use crate::{ComplexColumns, Error, describe_shape};
use ebi_pipeline::{Options, Problem, Ratio, Warning};
use serde::{Deserialize, Serialize};
use std::{collections::BTreeMap, path::PathBuf};

/// The files of a run, and how to read them. Any path may have the form `FILE:VARIABLE`.
///
/// ```
/// use ebi_pipeline::{Model, Options};
///
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("traces.csv");
/// std::fs::write(&path, "time (ms),a,b,c\n0,1.1,0.9,1\n2,5,5.2,4.9\n4,2,2.1,1.8\n6,7.1,7,6.9\n")?;
/// let (mut inputs, mut options) = (ebi_io::Inputs::default(), Options::default());
/// inputs.data = vec![path];
/// options.model = Model::Identity;
///
/// let loaded = inputs.read(&options)?;
/// assert_eq!(loaded.problem.data.shape(), [3, 4]);
/// assert_eq!(loaded.problem.axis.unwrap().unit, "ms");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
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
    /// The axis of the receive coils, counted from 0, or from the end if negative.
    pub coil_axis: Option<isize>,
    /// For each labelled axis that is not space, coils or repeats, the index or label to read.
    pub select: BTreeMap<String, String>,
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
    /// The file of [`Coils::maps`](ebi_pipeline::Coils::maps).
    pub coil_maps: Option<PathBuf>,
    /// The file of [`Coils::noise_scan`](ebi_pipeline::Coils::noise_scan).
    pub noise_scan: Option<PathBuf>,
    /// The NIfTI-MRS file of a spectrum's unsuppressed water.
    pub water_reference: Option<PathBuf>,
    /// The linear quantities that get intervals.
    pub quantities: Vec<Quantity>,
    /// The ratios of those quantities that get intervals.
    pub ratios: Vec<Ratio>,
}

/// What [`Inputs::read`] found.
#[non_exhaustive]
pub struct Loaded {
    /// The arrays.
    pub problem: Problem,
    /// The options to run with: the caller's, and what the files say of their model and conventions.
    pub options: Options,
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
            &mut self.coil_maps,
            &mut self.noise_scan,
            &mut self.water_reference,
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
