//! Several models of one unknown, with their samples one after another.

use crate::error::{check_len, check_range};
use crate::{Complex64, Error, ForwardModel, NormalStructure};
use std::sync::Arc;

/// Several models of one unknown, with their samples one after another.
///
/// `AᴴWA` is the sum of the models', and keeps a fast product unless one of them has none.
///
/// ```
/// use forward_models::*;
/// use std::sync::Arc;
///
/// let direct = Arc::new(Identity::new(&[4])?);
/// let fourier = Arc::new(Dft::new(&[4], Norm::Ortho, Centering::None)?);
/// let both = Stacked::new(vec![direct, fourier])?;
/// assert_eq!(both.normal_structure(&[1.0; 8]), NormalStructure::ScaledIdentity(2.0));
/// # Ok::<(), Error>(())
/// ```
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

    /// Each model with its part of `samples`.
    fn split<'a, T>(
        &self,
        mut samples: &'a [T],
    ) -> impl Iterator<Item = (&dyn ForwardModel, &'a [T])> {
        assert_eq!(samples.len(), self.data_len(), "data length");
        self.0.iter().map(move |model| {
            let (own, rest) = samples.split_at(model.data_len());
            samples = rest;
            (&**model, own)
        })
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

    fn adjoint(&self, data: &[Complex64], unknown: &mut [Complex64], scratch: &mut [Complex64]) {
        let (term, scratch) = scratch.split_at_mut(unknown.len());
        unknown.fill(Complex64::ZERO);
        for (model, own) in self.split(data) {
            model.adjoint(own, term, scratch);
            unknown
                .iter_mut()
                .zip(&*term)
                .for_each(|(sum, term)| *sum += term);
        }
    }

    fn normal_structure(&self, weights: &[f64]) -> NormalStructure {
        let structures = self
            .split(weights)
            .map(|(model, own)| model.normal_structure(own));
        let sum = structures.reduce(|sum, next| sum.plus(next, self.shape()));
        sum.unwrap_or(NormalStructure::General)
    }

    fn sample_groups(&self, weights: &[f64]) -> Vec<usize> {
        let mut groups = Vec::with_capacity(weights.len());
        for (model, own) in self.split(weights) {
            let first = groups.len();
            groups.extend(
                model
                    .sample_groups(own)
                    .into_iter()
                    .map(|group| first + group),
            );
        }
        groups
    }
}
