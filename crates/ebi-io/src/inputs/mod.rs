//! From the files that a user names to a problem for the pipeline.

mod quantity;

pub use quantity::{Quantity, Region, Weights};

use crate::{Error, describe_shape, read_array};
use ebi_pipeline::{Options, Problem};
use serde::{Deserialize, Serialize};
use std::{collections::BTreeMap, path::PathBuf};

/// The axis along which one file holds its measurements.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum MeasurementAxis {}

/// How the columns of a table pair into complex numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum ComplexColumns {}

/// The files of a run, and how to read them.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Inputs {
    /// One file of J measurements, or several files of one each.
    pub data: Vec<PathBuf>,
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

/// Which files a run read.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Provenance {
    /// The files.
    #[serde(flatten)]
    pub inputs: Inputs,
    /// The SHA-256 of each file, in hexadecimal.
    pub sha256: BTreeMap<PathBuf, String>,
}

/// What [`Inputs::read`] found.
#[non_exhaustive]
pub struct Loaded {
    /// The arrays.
    pub problem: Problem,
    /// How the files were read, a sentence each.
    pub notes: Vec<String>,
    /// What to record.
    pub provenance: Provenance,
}

impl Inputs {
    /// Reads every file.
    pub fn read(&self, options: &Options) -> Result<Loaded, Error> {
        let read = |path: &PathBuf| read_array(path, None);
        let mut problem = Problem::new(read(&self.data[0])?);
        problem.sampled = self.sampled.as_ref().map(read).transpose()?;
        problem.matrix = self.matrix.as_ref().map(read).transpose()?;
        problem.frequencies = self.frequencies.as_ref().map(read).transpose()?;
        problem.support = self.support.as_ref().map(read).transpose()?;
        let (count, points) = problem.data.shape().split_first().unwrap_or((&1, &[]));
        let notes = vec![format!(
            "{count} measurements of {} points",
            describe_shape(points)
        )];
        let shape = options.shape.clone().unwrap_or(points.to_vec());
        for quantity in &self.quantities {
            let weights = match &quantity.weights {
                Weights::File(path) => read(path)?,
                Weights::Sum(region) => region.weights(&shape, false)?,
                Weights::Mean(region) => region.weights(&shape, true)?,
            };
            problem.quantities.push((quantity.name.clone(), weights));
        }
        let provenance = Provenance {
            inputs: self.clone(),
            sha256: BTreeMap::new(),
        };
        Ok(Loaded {
            problem,
            notes,
            provenance,
        })
    }
}
