//! A subset of another model's samples.

use crate::error::{check_len, check_range};
use crate::{Complex64, Error, ForwardModel, NormalStructure};

/// Keeps some samples of a model, in their order. `Sampled<Dft>` is the undersampled DFT.
///
/// ```
/// use forward_models::{Centering, Dft, ForwardModel, Norm, Sampled};
///
/// let dft = Dft::new(&[4], Norm::Ortho, Centering::None)?;
/// assert_eq!(Sampled::new(dft, &[true, true, false, true])?.data_len(), 3);
/// # Ok::<(), forward_models::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Sampled<M> {
    model: M,
    kept: Vec<usize>,
}

impl<M: ForwardModel> Sampled<M> {
    /// Keeps the samples at which `pattern` is true.
    pub fn new(model: M, pattern: &[bool]) -> Result<Self, Error> {
        check_len("the sampling pattern", pattern.len(), model.data_len())?;
        let kept: Vec<usize> = (0..pattern.len()).filter(|&i| pattern[i]).collect();
        check_range(
            "the number of samples kept",
            0.0,
            !kept.is_empty(),
            "at least 1",
        )?;
        Ok(Self { model, kept })
    }

    fn scatter<T: Copy + Default>(&self, samples: &[T], full: &mut [T]) {
        assert_eq!(samples.len(), self.kept.len(), "data length");
        full.fill(T::default());
        for (&index, &sample) in self.kept.iter().zip(samples) {
            full[index] = sample;
        }
    }
}

impl<M: ForwardModel> ForwardModel for Sampled<M> {
    fn shape(&self) -> &[usize] {
        self.model.shape()
    }

    fn data_len(&self) -> usize {
        self.kept.len()
    }

    fn scratch_len(&self) -> usize {
        self.model.data_len() + self.model.scratch_len()
    }

    fn apply(&self, unknown: &[Complex64], data: &mut [Complex64], scratch: &mut [Complex64]) {
        assert_eq!(data.len(), self.kept.len(), "data length");
        let (full, scratch) = scratch.split_at_mut(self.model.data_len());
        self.model.apply(unknown, full, scratch);
        for (sample, &index) in data.iter_mut().zip(&self.kept) {
            *sample = full[index];
        }
    }

    fn adjoint(&self, data: &[Complex64], unknown: &mut [Complex64], scratch: &mut [Complex64]) {
        let (full, scratch) = scratch.split_at_mut(self.model.data_len());
        self.scatter(data, full);
        self.model.adjoint(full, unknown, scratch);
    }

    fn normal_structure(&self, weights: &[f64]) -> NormalStructure {
        let mut full = vec![0.0; self.model.data_len()];
        self.scatter(weights, &mut full);
        self.model.normal_structure(&full)
    }
}
