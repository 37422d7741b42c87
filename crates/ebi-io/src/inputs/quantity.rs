//! Linear quantities: weights from a file, or the sum or mean over a region.

use super::{Reader, Region};
use crate::{Error, describe_shape, shape::conform};
use ebi_pipeline::{Model, Options, Problem};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// A named linear quantity `Σ w x` of the unknown.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Quantity {
    /// Its name in the results.
    pub name: String,
    /// Where its weights come from.
    #[serde(flatten)]
    pub weights: Weights,
}

impl Quantity {
    /// Names the quantity that `weights` give.
    pub fn new(name: impl Into<String>, weights: Weights) -> Self {
        let name = name.into();
        Self { name, weights }
    }
}

/// The weights of a [`Quantity`].
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Weights {
    /// An array in the unknown's shape.
    File(PathBuf),
    /// One inside the region, and zero elsewhere.
    Sum(Region),
    /// The reciprocal of the region's size inside it, and zero elsewhere.
    Mean(Region),
}

impl Reader<'_> {
    pub(super) fn add_quantities(&mut self, problem: &mut Problem) -> Result<(), Error> {
        let inputs = self.inputs;
        problem.ratios.clone_from(&inputs.ratios);
        if inputs.quantities.is_empty() {
            return Ok(());
        }
        let grid = unknown_shape(problem, &self.options)?;
        let all = [&[inputs.quantities.len()], &grid[..]].concat();
        self.budget.admit(&all, false).map_err(|_| {
            Error::InvalidOption(format!(
                "the quantities' weights on {} points need too much memory; use a smaller --shape, or raise --max-memory",
                describe_shape(&grid)
            ))
        })?;
        for quantity in &inputs.quantities {
            let axis = problem.axis.as_ref();
            let weights = match &quantity.weights {
                Weights::File(path) => conform(self.open(path, None)?.read_one()?.0, &grid),
                Weights::Sum(region) => region.weights(&grid, axis, false)?,
                Weights::Mean(region) => region.weights(&grid, axis, true)?,
            };
            problem.quantities.push((quantity.name.clone(), weights));
        }
        Ok(())
    }
}

/// The grid of a problem's unknown, to which regions and weights refer.
pub fn unknown_shape(problem: &Problem, options: &Options) -> Result<Vec<usize>, Error> {
    let matrix = problem.matrix.as_ref();
    // A spectrometer's decays have an axis of coils even where there is one coil.
    let leading = match problem.spectrometer {
        Some(_) => problem.data.shape().len().saturating_sub(1),
        None => 1 + usize::from(problem.coils.is_some()),
    };
    match (&options.shape, matrix.and_then(|it| it.shape().get(1..2))) {
        (Some(shape), _) => Ok(shape.clone()),
        (None, Some(columns)) => Ok(columns.into()),
        _ if matches!(options.model, Model::Nufft | Model::Rfft | Model::Sar) => Err(
            Error::InvalidOption("--shape: this model needs the unknown's grid".into()),
        ),
        _ => Ok(problem.data.shape().iter().skip(leading).copied().collect()),
    }
}
