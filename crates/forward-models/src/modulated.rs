//! A model of the unknown times a factor for each point: a coil's sensitivity, or a phase.

use crate::error::{check_finite, check_len};
use crate::{Complex64, Error, ForwardModel, NormalStructure};
use std::sync::Arc;

/// `x ↦ A (factors · x)`, with one factor for each point of the grid.
#[derive(Clone)]
pub struct Modulated {
    model: Arc<dyn ForwardModel>,
    factors: Vec<Complex64>,
}

impl Modulated {
    /// Multiplies the unknown by `factors` before `model` sees it.
    pub fn new(model: Arc<dyn ForwardModel>, factors: Vec<Complex64>) -> Result<Self, Error> {
        check_len("the factors", factors.len(), model.shape().iter().product())?;
        check_finite(
            "the factors",
            factors.iter().map(|factor| factor.is_finite()),
        )?;
        Ok(Self { model, factors })
    }
}

impl ForwardModel for Modulated {
    fn shape(&self) -> &[usize] {
        self.model.shape()
    }

    fn data_len(&self) -> usize {
        self.model.data_len()
    }

    fn scratch_len(&self) -> usize {
        self.factors.len() + self.model.scratch_len()
    }

    fn apply(&self, unknown: &[Complex64], data: &mut [Complex64], scratch: &mut [Complex64]) {
        let (product, scratch) = scratch.split_at_mut(self.factors.len());
        for ((product, value), factor) in product.iter_mut().zip(unknown).zip(&self.factors) {
            *product = value * factor;
        }
        self.model.apply(product, data, scratch);
    }

    fn adjoint(&self, data: &[Complex64], unknown: &mut [Complex64], scratch: &mut [Complex64]) {
        self.model.adjoint(data, unknown, scratch);
        for (value, factor) in unknown.iter_mut().zip(&self.factors) {
            *value *= factor.conj();
        }
    }

    fn normal_structure(&self, weights: &[f64]) -> NormalStructure {
        let gains = self.factors.iter().map(Complex64::norm_sqr);
        match self.model.normal_structure(weights) {
            NormalStructure::ScaledIdentity(scale) => {
                NormalStructure::Diagonal(gains.map(|gain| gain * scale).collect())
            }
            NormalStructure::Diagonal(entries) => NormalStructure::Diagonal(
                gains
                    .zip(entries)
                    .map(|(gain, entry)| gain * entry)
                    .collect(),
            ),
            _ => NormalStructure::General,
        }
    }
}
