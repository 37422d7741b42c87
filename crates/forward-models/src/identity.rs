//! The model for direct observations.

use crate::grid::checked_len;
use crate::{Complex64, Error, ForwardModel, NormalStructure};

/// The data are copies of the unknown.
#[derive(Debug, Clone)]
pub struct Identity {
    shape: Vec<usize>,
}

impl Identity {
    /// The identity on a grid.
    pub fn new(shape: &[usize]) -> Result<Self, Error> {
        checked_len(shape)?;
        Ok(Self {
            shape: shape.to_vec(),
        })
    }
}

impl ForwardModel for Identity {
    fn shape(&self) -> &[usize] {
        &self.shape
    }

    fn data_len(&self) -> usize {
        self.shape.iter().product()
    }

    fn apply(&self, unknown: &[Complex64], data: &mut [Complex64], _: &mut [Complex64]) {
        data.copy_from_slice(unknown);
    }

    fn adjoint(&self, data: &[Complex64], unknown: &mut [Complex64], _: &mut [Complex64]) {
        unknown.copy_from_slice(data);
    }

    fn normal_structure(&self, weights: &[f64]) -> NormalStructure {
        NormalStructure::Diagonal(weights.to_vec()).simplified()
    }
}
