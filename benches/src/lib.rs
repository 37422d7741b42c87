//! The problems that the criterion benchmarks and the comparisons with other software share.

use anyhow::Result;
use ebi_pipeline::{Array, Options, Preset, Prior, Problem, TestSignal};
use forward_models::{Centering, Complex64, Dft, Field, Norm, NormalOperator, Nufft, simulate};
use mcmc::{Posterior, RowPrior, Variates};
use pa_transform::{Boundary, PaTransform};
use std::sync::Arc;

/// The number of measurements, J.
pub const MEASUREMENTS: usize = 20;
/// The prior's strength on the example signal.
pub const EXAMPLE_LAMBDA: f64 = 2.0;

/// J noisy unitary DFTs of the paper's example signal (σ = 5.5), or of an image of ellipses (σ = 0.3).
pub struct Experiment {
    /// The true unknown.
    pub truth: Vec<f64>,
    /// The measurements, whole even where they are not sampled.
    pub measurements: Vec<Vec<Complex64>>,
    /// Their average.
    pub data: Vec<Complex64>,
    /// The average's normal operator, with weight zero on frequencies that are not sampled.
    pub normal: NormalOperator,
}

impl Experiment {
    /// Samples every frequency.
    pub fn full(shape: &[usize]) -> Result<Self> {
        Self::undersampled(shape, 1.0)
    }

    /// Samples a random `share` of the frequencies, and always the zeroth.
    pub fn undersampled(shape: &[usize], share: f64) -> Result<Self> {
        let (signal, sigma) = if shape.len() == 1 {
            (TestSignal::Example, 5.5)
        } else {
            (TestSignal::Ellipses, 0.3)
        };
        let truth: Vec<Complex64> = signal.sample(shape)?.iter().collect();
        let model = Arc::new(Dft::new(shape, Norm::Ortho, Centering::None)?);
        let measurements = simulate(
            model.as_ref(),
            &truth,
            MEASUREMENTS,
            sigma,
            Field::Complex,
            0,
        )?;
        let average = |sample: usize| {
            measurements
                .iter()
                .map(|one| one[sample])
                .sum::<Complex64>()
                / MEASUREMENTS as f64
        };
        let (weight, mut variates) = (
            2.0 * MEASUREMENTS as f64 / (sigma * sigma),
            Variates::new(0, 0),
        );
        let weights: Vec<f64> = (0..truth.len())
            .map(|sample| weight * f64::from(sample == 0 || variates.uniform() < share))
            .collect();
        Ok(Self {
            data: (0..truth.len()).map(average).collect(),
            normal: NormalOperator::new(model, &weights, Field::Real)?,
            truth: truth.iter().map(|value| value.re).collect(),
            measurements,
        })
    }

    /// `AᴴW data`.
    pub fn back_projection(&self) -> Vec<f64> {
        let mut projection = vec![0.0; self.truth.len()];
        self.normal
            .back_project(&self.data, &mut projection, &mut self.normal.workspace());
        projection
    }

    /// The transform of order 2 for a signal and 1 for an image.
    pub fn transform(&self, boundary: Boundary) -> Result<PaTransform> {
        let shape = self.normal.shape();
        Ok(PaTransform::new(
            shape,
            if shape.len() == 1 { 2 } else { 1 },
            boundary,
        )?)
    }

    /// ℓ1 on every row but those where the truth's transform exceeds 2.
    pub fn masked_rows(&self, transform: &PaTransform) -> Vec<RowPrior> {
        let mut rows = vec![0.0; transform.rows()];
        transform.apply(&self.truth, &mut rows);
        rows.iter()
            .map(|row| {
                if row.abs() > 2.0 {
                    RowPrior::Free
                } else {
                    RowPrior::L1
                }
            })
            .collect()
    }

    /// The masked ℓ1 posterior at [`EXAMPLE_LAMBDA`].
    pub fn masked_l1(&self, boundary: Boundary) -> Result<Posterior> {
        let transform = self.transform(boundary)?;
        Ok(Posterior::new(
            &self.normal,
            &self.data,
            &transform,
            &self.masked_rows(&transform),
            EXAMPLE_LAMBDA,
        )?)
    }

    /// The posterior with one kind of prior on every row.
    pub fn unmasked(&self, prior: RowPrior, lambda: f64, boundary: Boundary) -> Result<Posterior> {
        let transform = self.transform(boundary)?;
        Ok(Posterior::new(
            &self.normal,
            &self.data,
            &transform,
            &vec![prior; transform.rows()],
            lambda,
        )?)
    }

    /// The whole measurements, as the pipeline takes them.
    pub fn problem(&self) -> Result<Problem> {
        let shape = [&[MEASUREMENTS], self.normal.shape()].concat();
        Ok(Problem::new(Array::complex(
            &shape,
            self.measurements.concat(),
        )?))
    }
}

/// The pipeline's options for an [`Experiment`].
pub fn options(preset: Preset) -> Options {
    let mut options = Options::default();
    options.norm = ebi_pipeline::Norm::Ortho;
    options.preset = preset;
    options
}

/// Options under which the pipeline does little but cross-validate λ over `folds` partitions.
pub fn cross_validation_options(folds: usize) -> Options {
    let mut options = options(Preset::Paper);
    options.prior = Some(Prior::Laplace);
    options.folds = Some(folds);
    options.draws = Some(2);
    options
}

/// A NUFFT plan at tolerance 1e-6 on a centred square grid, and its uniformly random frequencies.
pub fn random_nufft(side: usize, points: usize) -> Result<(Nufft, Vec<f64>)> {
    let mut variates = Variates::new(1, 0);
    let frequencies: Vec<f64> = (0..2 * points)
        .map(|_| (variates.uniform() - 0.5) * side as f64)
        .collect();
    Ok((
        Nufft::new(
            &[side, side],
            &frequencies,
            Norm::Backward,
            Centering::Signal,
            1e-6,
        )?,
        frequencies,
    ))
}

/// Standard complex normal values.
pub fn random_complex(len: usize) -> Vec<Complex64> {
    let mut variates = Variates::new(2, len as u64);
    (0..len)
        .map(|_| Complex64::new(variates.normal(), variates.normal()))
        .collect()
}

/// Chains × draws × parameters of autoregressive series, with correlations from 0 to 0.9.
pub fn autoregressive_draws(chains: usize, draws: usize, parameters: usize) -> Vec<f64> {
    let mut values = vec![0.0; chains * draws * parameters];
    Variates::new(3, 0).fill_normal(&mut values);
    for chain in values.chunks_exact_mut(draws * parameters) {
        for index in parameters..chain.len() {
            chain[index] +=
                0.9 * (index % parameters) as f64 / parameters as f64 * chain[index - parameters];
        }
    }
    values
}
