//! A model of the unknown times a factor for each point: a coil's sensitivity, or a phase.

use crate::error::{check_finite, check_len};
use crate::modulated_sum::{add_demodulated, modulate};
use crate::{Complex64, Error, ForwardModel, NormalStructure};
use std::sync::Arc;

/// `x ↦ A (factors · x)`, for one or more sets of factors, with their samples one after another.
///
/// If `AᴴWA` is a convolution T, the product with `Σ SᴴTS` costs two FFTs for each set, and only
/// along the axes where the weights vary. It is diagonal where they do not vary at all.
///
/// ```
/// use forward_models::*;
/// use std::sync::Arc;
///
/// // Two coils tell apart the halves of a signal, which every second frequency alone cannot.
/// let near = (0..8).map(|i| f64::from(i < 4));
/// let maps = near.clone().chain(near.map(|gain| 1.0 - gain));
/// let dft = Arc::new(Dft::new(&[8], Norm::Ortho, Centering::None)?);
/// let coils = Modulated::new(dft, maps.map(Complex64::from).collect())?;
/// let normal = NormalOperator::new(Arc::new(coils), &[2.0, 0.0].repeat(8), Field::Real)?;
///
/// let (x, mut product) = ([1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0], [0.0; 8]);
/// normal.apply(&x, &mut product, &mut normal.workspace());
/// assert!(product.iter().zip(x).all(|(found, x)| (found - x).abs() < 1e-12));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Modulated {
    model: Arc<dyn ForwardModel>,
    factors: Vec<Arc<[Complex64]>>,
}

impl Modulated {
    /// Multiplies the unknown by `factors` before `model` sees it. They are sets × grid.
    pub fn new(model: Arc<dyn ForwardModel>, factors: Vec<Complex64>) -> Result<Self, Error> {
        let len = crate::grid::checked_len(model.shape())?;
        let sets = factors.len().div_ceil(len).max(1);
        check_len("the factors", factors.len(), sets * len)?;
        check_finite(
            "the factors",
            factors.iter().map(|factor| factor.is_finite()),
        )?;
        let factors = factors.chunks_exact(len).map(Arc::from).collect();
        Ok(Self { model, factors })
    }

    /// The part of `samples` that belongs to each set of factors.
    fn split<'a, T>(&self, samples: &'a [T]) -> impl Iterator<Item = &'a [T]> {
        assert_eq!(samples.len(), self.data_len(), "data length");
        samples.chunks_exact(self.model.data_len().max(1))
    }
}

impl ForwardModel for Modulated {
    fn shape(&self) -> &[usize] {
        self.model.shape()
    }

    fn data_len(&self) -> usize {
        self.factors.len() * self.model.data_len()
    }

    fn scratch_len(&self) -> usize {
        self.factors[0].len() + self.model.scratch_len()
    }

    fn apply(&self, unknown: &[Complex64], data: &mut [Complex64], scratch: &mut [Complex64]) {
        let (product, scratch) = scratch.split_at_mut(self.factors[0].len());
        assert_eq!(
            (unknown.len(), data.len()),
            (product.len(), self.data_len()),
            "lengths"
        );
        let parts = data.chunks_exact_mut(self.model.data_len().max(1));
        for (data, factors) in parts.zip(&self.factors) {
            modulate(factors, unknown, product);
            self.model.apply(product, data, scratch);
        }
    }

    fn adjoint(&self, data: &[Complex64], unknown: &mut [Complex64], scratch: &mut [Complex64]) {
        let (term, scratch) = scratch.split_at_mut(self.factors[0].len());
        assert_eq!(unknown.len(), term.len(), "grid length");
        unknown.fill(Complex64::ZERO);
        for (data, factors) in self.split(data).zip(&self.factors) {
            self.model.adjoint(data, term, scratch);
            add_demodulated(factors, term, unknown);
        }
    }

    fn normal_structure(&self, weights: &[f64]) -> NormalStructure {
        let sets: Vec<_> = self.split(weights).zip(&self.factors).collect();
        let shared = |run: &[(&[f64], &Arc<[Complex64]>)]| {
            let factors = run.iter().map(|&(_, factors)| factors.clone()).collect();
            self.model
                .normal_structure(run[0].0)
                .modulated(self.shape(), factors)
        };
        let runs = sets.chunk_by(|a, b| a.0 == b.0).map(shared);
        runs.reduce(|sum, next| sum.plus(next, self.shape()))
            .unwrap_or(NormalStructure::General)
    }

    fn sample_groups(&self, weights: &[f64]) -> Vec<usize> {
        let mut total = vec![0.0; self.model.data_len()];
        for weights in self.split(weights) {
            total
                .iter_mut()
                .zip(weights)
                .for_each(|(total, weight)| *total += weight);
        }
        self.model.sample_groups(&total).repeat(self.factors.len())
    }
}
