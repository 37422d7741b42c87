//! Learning from most samples and predicting the rest, for data that leave part of the unknown unmeasured.
//!
//! Stein's estimate sees only what was measured. A sample that was left out stands for what was not.

use super::Cancelled;
use super::calibration::{Discrepancy, mean_of_parts};
use super::gaps::Gaps;
use super::noise::Noise;
use super::posterior::{BATCH, Deviations, Posterior, Spread};
use super::splits;
use forward_models::{Complex64, Likelihood, NormalOperator};
use mcmc::Variates;
use std::sync::Arc;

/// Folds are added until so many samples are checked, which fixes a variance to about 5%.
const ENOUGH: f64 = 500.0;
/// A sample has two parts, but the scale that it is given is itself noisy.
const DOF_PER_SAMPLE: f64 = 1.5;
/// A squared residual counts only logarithmically above this many noise variances, so that no few
/// samples decide a comparison.
const ROBUSTNESS: f64 = 8.0;

pub(super) struct Fold<'a> {
    whole: &'a Likelihood,
    pub training: Likelihood,
    pub noise: Noise,
    /// The samples left out.
    held: Vec<usize>,
    gaps: Arc<Gaps>,
}

/// As many folds as are needed, and at least one.
pub(super) fn folds<'a>(
    whole: &'a Likelihood,
    noise: &Noise,
    variates: &mut Variates,
) -> Result<Vec<Fold<'a>>, forward_models::Error> {
    let (normal, weights) = (&whole.normal, whole.normal.weights());
    let measured = weights.iter().filter(|&&weight| weight > 0.0).count() as f64;
    let gaps = Arc::new(Gaps::new(normal, noise));
    let (mut folds, mut checked) = (Vec::new(), 0.0);
    for held in splits::propose(whole, &gaps, variates) {
        let mut kept = weights.to_vec();
        held.iter().for_each(|&sample| kept[sample] = 0.0);
        let observations = whole.observations * (1.0 - held.len() as f64 / measured);
        let normal = NormalOperator::new(normal.model().clone(), &kept, normal.field())?;
        let fold = Fold {
            whole,
            noise: Noise::new(&normal),
            training: Likelihood::from_normal(
                normal,
                whole.data.clone(),
                observations,
                whole.noise_dof,
            ),
            held,
            gaps: gaps.clone(),
        };
        checked += fold.distinct_samples();
        folds.push(fold);
        if checked >= ENOUGH {
            break;
        }
    }
    Ok(folds)
}

impl Fold<'_> {
    /// Samples beyond one for each point, as from several coils, mostly repeat each other.
    fn distinct_samples(&self) -> f64 {
        let repeats = self.whole.data.len() as f64 / self.noise.precisions.len() as f64;
        self.gaps.efficiency * self.held.len() as f64 / repeats.max(1.0)
    }

    /// What `x` predicts for the samples left out, in their noise levels.
    fn predict(&self, x: &[f64]) -> Vec<Complex64> {
        let (normal, weights) = (&self.whole.normal, self.whole.normal.weights());
        let data = splits::predict(normal, x);
        self.held
            .iter()
            .map(|&sample| weights[sample].sqrt() * data[sample])
            .collect()
    }

    fn residuals(&self, x: &[f64]) -> Vec<Complex64> {
        let (data, weights) = (&self.whole.data, self.whole.normal.weights());
        let predicted = self.held.iter().zip(self.predict(x));
        predicted
            .map(|(&sample, predicted)| weights[sample].sqrt() * data[sample] - predicted)
            .collect()
    }

    /// The losses of an estimate from the training data.
    pub fn losses(&self, x: &[f64]) -> impl Iterator<Item = f64> + use<> {
        let loss = |residual: Complex64| ROBUSTNESS * (residual.norm_sqr() / ROBUSTNESS).ln_1p();
        self.residuals(x).into_iter().map(loss)
    }

    /// The energy of the residuals, carried back to the grid, against that of simulated ones. On the grid,
    /// noise that no unknown could explain drops out.
    pub fn discrepancy(
        &self,
        posterior: &Posterior,
        variates: &mut Variates,
        cancelled: Cancelled,
    ) -> Result<Discrepancy, map_solvers::Error> {
        // Each sample is scaled by its predicted spread, so that none dominates. That takes draws of its
        // own, or their noise would bias the comparison.
        const BATCHES: usize = 2;
        let (normal, draws) = (&self.whole.normal, (BATCHES * BATCH) as f64);
        let (mut deviations, mut variances) =
            (Deviations::new(posterior), vec![2.0; self.held.len()]);
        for _ in 0..BATCHES {
            deviations.draw(
                Spread {
                    noise: 1.0,
                    prior: 1.0,
                },
                variates,
                cancelled,
            )?;
            for deviation in deviations.batch.chunks(normal.planar_len()) {
                for (variance, predicted) in variances.iter_mut().zip(self.predict(deviation)) {
                    *variance += predicted.norm_sqr() / draws;
                }
            }
        }
        drop(deviations);

        let (mut data, mut workspace) = (
            vec![Complex64::ZERO; self.whole.data.len()],
            normal.workspace(),
        );
        let mut on_grid = vec![0.0; normal.planar_len()];
        let mut energy = |residuals: Vec<Complex64>| {
            for ((&sample, residual), variance) in self.held.iter().zip(residuals).zip(&variances) {
                data[sample] = residual / (variance * normal.weights()[sample]).sqrt();
            }
            normal.back_project(&data, &mut on_grid, &mut workspace);
            self.gaps.energy(&on_grid)
        };
        let mut white = || {
            self.held
                .iter()
                .map(|_| Complex64::new(variates.normal(), variates.normal()))
                .collect()
        };
        let of_samples = (0..BATCHES * BATCH).map(|_| energy(white())).sum::<f64>() / draws;
        let [of_noise, of_prior] = mean_of_parts(posterior, variates, cancelled, |deviation| {
            energy(self.predict(deviation))
        })?;
        Ok(Discrepancy {
            observed: energy(self.residuals(&posterior.mean)),
            fixed: of_samples + of_noise,
            scaled: of_prior,
            dof: DOF_PER_SAMPLE * self.distinct_samples(),
        })
    }
}
