//! Learning from most samples and predicting the rest, for data that leave part of the unknown unmeasured.
//!
//! Stein's estimate sees only what was measured. A sample that was left out stands for what was not.

use super::Cancelled;
use super::calibration::{Discrepancy, SIMULATIONS, mean_of_parts};
use super::gaps::Gaps;
use super::noise::Noise;
use super::posterior::Posterior;
use super::region::Region;
use super::splits;
use crate::check_identifiable;
use forward_models::{Complex64, Likelihood, NormalOperator};
use mcmc::Variates;
use mcmc::vector_math::{dot, sum};
use std::sync::Arc;

/// Folds are added until so many samples are checked. Their variances differ widely, so they fix the mean
/// one to only about 5%.
const ENOUGH: f64 = 1000.0;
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

/// As many folds as are needed. There are none if every split would leave the unknown undetermined.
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
        if check_identifiable(&normal, None).is_err() {
            continue;
        }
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
    /// noise that no unknown could explain drops out. There is one result for each [`Region`].
    pub fn discrepancy(
        &self,
        posterior: &Posterior,
        variates: &mut Variates,
        cancelled: Cancelled,
    ) -> Result<[Discrepancy; 2], map_solvers::Error> {
        let normal = &self.whole.normal;
        let (mut data, mut workspace) = (
            vec![Complex64::ZERO; self.whole.data.len()],
            normal.workspace(),
        );
        let (mut on_grid, mut variances) =
            (vec![0.0; normal.planar_len()], vec![0.0; self.held.len()]);
        let regions = Region::whole_and_object(normal.shape(), &posterior.mean, &self.noise);
        let mut energy = |residuals: &[Complex64]| {
            for (&sample, residual) in self.held.iter().zip(residuals) {
                data[sample] = residual / normal.weights()[sample].sqrt();
            }
            normal.back_project(&data, &mut on_grid, &mut workspace);
            let weighted = self.gaps.weighted(&on_grid);
            regions
                .each_ref()
                .map(|region| dot(&weighted, &region.part_of(&weighted)))
        };
        let observed = energy(&self.residuals(&posterior.mean));
        let mut simulated = |residuals: Vec<Complex64>| {
            variances
                .iter_mut()
                .zip(&residuals)
                .for_each(|(variance, value)| *variance += value.norm_sqr());
            energy(&residuals)
        };
        let mut white = || {
            self.held
                .iter()
                .map(|_| Complex64::new(variates.normal(), variates.normal()))
                .collect()
        };
        let of_samples = [(); SIMULATIONS].map(|()| simulated(white()));
        let parts = mean_of_parts(posterior, variates, cancelled, |deviation| {
            simulated(self.predict(deviation))
        })?;
        // A few samples of large variance leave few degrees of freedom (Satterthwaite, 1946).
        let evenness = sum(&variances).powi(2)
            / (variances.len() as f64 * dot(&variances, &variances)).max(f64::MIN_POSITIVE);
        Ok([0, 1].map(|region| {
            let of_samples: f64 = of_samples.iter().map(|energies| energies[region]).sum();
            let [of_noise, of_prior] = parts[region];
            // The residuals are spread over the grid, so each region sees all the samples.
            Discrepancy {
                observed: observed[region],
                fixed: of_samples / SIMULATIONS as f64 + of_noise,
                scaled: of_prior,
                dof: 2.0 * evenness * self.distinct_samples(),
            }
        }))
    }
}
