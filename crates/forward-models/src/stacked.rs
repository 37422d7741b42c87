//! Several models of one unknown, with their samples one after another.

use crate::error::{check_len, check_range};
use crate::{Complex64, Error, ForwardModel, NormalStructure};
use std::sync::Arc;

/// Several models of one unknown, with their samples one after another.
#[derive(Clone)]
pub struct Stacked(Vec<Arc<dyn ForwardModel>>);

impl Stacked {
    /// Stacks one or more models on the same grid.
    pub fn new(models: Vec<Arc<dyn ForwardModel>>) -> Result<Self, Error> {
        check_range(
            "the number of models",
            0.0,
            !models.is_empty(),
            "at least 1",
        )?;
        for model in &models {
            let (own, first) = (model.shape(), models[0].shape());
            check_len("a stacked model's shape", own.len(), first.len())?;
            for (&own, &first) in own.iter().zip(first) {
                check_len("an axis of a stacked model", own, first)?;
            }
        }
        Ok(Self(models))
    }
}

impl ForwardModel for Stacked {
    fn shape(&self) -> &[usize] {
        self.0[0].shape()
    }

    fn data_len(&self) -> usize {
        self.0.iter().map(|model| model.data_len()).sum()
    }

    fn scratch_len(&self) -> usize {
        let own = self.0.iter().map(|model| model.scratch_len()).max();
        self.shape().iter().product::<usize>() + own.unwrap_or(0)
    }

    fn apply(&self, unknown: &[Complex64], mut data: &mut [Complex64], scratch: &mut [Complex64]) {
        for model in &self.0 {
            let (own, rest) = data.split_at_mut(model.data_len());
            model.apply(unknown, own, scratch);
            data = rest;
        }
    }

    fn adjoint(
        &self,
        mut data: &[Complex64],
        unknown: &mut [Complex64],
        scratch: &mut [Complex64],
    ) {
        let (term, scratch) = scratch.split_at_mut(unknown.len());
        unknown.fill(Complex64::ZERO);
        for model in &self.0 {
            let (own, rest) = data.split_at(model.data_len());
            model.adjoint(own, term, scratch);
            unknown
                .iter_mut()
                .zip(&*term)
                .for_each(|(sum, term)| *sum += term);
            data = rest;
        }
    }

    fn normal_structure(&self, mut weights: &[f64]) -> NormalStructure {
        let structures = self.0.iter().map(|model| {
            let (own, rest) = weights.split_at(model.data_len());
            weights = rest;
            model.normal_structure(own)
        });
        structures.reduce(sum).unwrap_or(NormalStructure::General)
    }
}

fn sum(left: NormalStructure, right: NormalStructure) -> NormalStructure {
    use NormalStructure::{Dense, Diagonal, Fourier, General, ScaledIdentity, Toeplitz};
    fn add<T: Copy + std::ops::AddAssign>(
        mut sum: Vec<T>,
        terms: impl IntoIterator<Item = T>,
    ) -> Vec<T> {
        sum.iter_mut()
            .zip(terms)
            .for_each(|(sum, term)| *sum += term);
        sum
    }
    match (left, right) {
        (ScaledIdentity(a), ScaledIdentity(b)) => ScaledIdentity(a + b),
        (ScaledIdentity(a), Diagonal(b)) | (Diagonal(b), ScaledIdentity(a)) => {
            Diagonal(add(b, std::iter::repeat(a)))
        }
        (ScaledIdentity(a), Fourier(b)) | (Fourier(b), ScaledIdentity(a)) => {
            Fourier(add(b, std::iter::repeat(a)))
        }
        (Diagonal(a), Diagonal(b)) => Diagonal(add(a, b)),
        (Fourier(a), Fourier(b)) => Fourier(add(a, b)),
        (Toeplitz(a), Toeplitz(b)) => Toeplitz(add(a, b)),
        (Dense(a), Dense(b)) => Dense(add(a, b)),
        _ => General,
    }
}
