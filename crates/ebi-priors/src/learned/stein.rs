//! Stein's unbiased risk estimate, for data that measure each point on its own.
//!
//! The degrees of freedom come from learning everything again on slightly noisier data (Ramani, Blu and
//! Unser, 2008), so they include those that the prior took. Errors are in noise variances.

use super::Cancelled;
use super::calibration::{Discrepancy, mean_of_parts};
use super::dictionary::Dictionary;
use super::glimpse::Glimpse;
use super::noise::Noise;
use super::posterior::Posterior;
use super::region::Region;
use super::risk::Risk;
use forward_models::Likelihood;
use map_solvers::Error;
use mcmc::Variates;
use mcmc::vector_math::dot;

/// The added noise, in noise levels. An image's hard thresholds and classes need enough to cross them. That
/// overstates the degrees of freedom where there is nothing but noise, which is the safe side.
const IMAGE_STEP: f64 = 0.2;
/// A signal's estimate is continuous in the data, so its step need only exceed the solver's error.
const SIGNAL_STEP: f64 = 0.06;
/// Probes are added until they hold this many values, since short signals are cheap and their estimates noisy.
const PROBED_VALUES: usize = 16_384;
const MAX_PROBES: usize = 4;
/// In a comparison, errors on a signal's quiet stretches count by this much. They are far below the noise
/// under either prior, but a long baseline would still outvote the lines that were the point of measuring.
const QUIET_WEIGHT: f64 = 0.25;

pub(super) struct Stein<'a> {
    likelihood: &'a Likelihood,
    /// Random signs times the root of G. Unlike normal variates, they read a diagonal exactly.
    probes: Vec<Vec<f64>>,
    /// G's diagonal, for each planar value.
    precisions: Vec<f64>,
}

impl<'a> Stein<'a> {
    pub fn new(likelihood: &'a Likelihood, noise: &Noise, variates: &mut Variates) -> Self {
        let precisions = noise
            .precisions
            .repeat(likelihood.normal.field().channels());
        let mut signed = |precision: &f64| precision.sqrt().copysign(variates.uniform() - 0.5);
        let probes = (0..(PROBED_VALUES / precisions.len()).clamp(1, MAX_PROBES))
            .map(|_| precisions.iter().map(&mut signed).collect())
            .collect();
        Self {
            likelihood,
            probes,
            precisions,
        }
    }

    /// The posterior given all the data, and its mean's risk.
    pub fn assess(
        &self,
        dictionary: &dyn Dictionary,
        noise: &Noise,
        cancelled: Cancelled,
    ) -> Result<(Posterior, Risk), Error> {
        let Likelihood {
            normal,
            back_projection,
            ..
        } = self.likelihood;
        let step = if super::is_signal(normal.shape()) {
            SIGNAL_STEP
        } else {
            IMAGE_STEP
        };
        let fit = |data: &[f64]| Posterior::fit(dictionary, normal, noise, data, cancelled);
        let moved_by = |probe: &Vec<f64>| {
            let noisier = back_projection
                .iter()
                .zip(probe)
                .map(|(seen, probe)| seen + step * probe);
            fit(&noisier.collect::<Vec<_>>()).map(|moved| moved.mean)
        };
        let (posterior, moved) = rayon::join(
            || fit(back_projection),
            || {
                self.probes
                    .iter()
                    .map(moved_by)
                    .collect::<Result<Vec<_>, _>>()
            },
        );
        let (posterior, count) = (posterior?, self.probes.len() as f64);
        let (mut dof, mut energy, mut responses) = (0.0, 0.0, moved?);
        for (probe, response) in self.probes.iter().zip(&mut responses) {
            response
                .iter_mut()
                .zip(&posterior.mean)
                .for_each(|(moved, mean)| *moved = (*moved - mean) / step);
            dof += dot(probe, response) / count;
            energy += self.energy(response) / count;
        }
        let mut risk = self.risk([&posterior.mean; 2], dof);
        // Hutchinson's estimate of a trace has twice the off-diagonal energy as its variance.
        let off_diagonal = (energy - dof * dof / self.precisions.len() as f64).max(0.0);
        risk.penalty_variance = 8.0 * off_diagonal / count;
        risk.responses = responses;
        Ok((posterior, risk))
    }

    /// The risk of an estimate with `dof` degrees of freedom, from two independent approximations of it.
    fn risk(&self, [first, second]: [&[f64]; 2], dof: f64) -> Risk {
        let loss = |(index, precision): (usize, &f64)| {
            let observed = self.likelihood.back_projection[index] / precision;
            precision * (observed - first[index]) * (observed - second[index])
        };
        Risk {
            losses: self.precisions.iter().enumerate().map(loss).collect(),
            penalty: 2.0 * dof,
            ..Risk::default()
        }
    }

    /// How far the risk of the posterior's mean lies below a rival's, in standard errors.
    pub fn lead(&self, posterior: &Posterior, risk: &Risk, rival: &Glimpse, noise: &Noise) -> f64 {
        let (shape, mut weights) = (posterior.normal.shape(), vec![1.0; self.precisions.len()]);
        if super::is_signal(shape) {
            let [_, busy] = Region::whole_and_object(shape, &posterior.mean, noise);
            weights = busy
                .part_of(&weights)
                .iter()
                .map(|weight| weight.max(QUIET_WEIGHT))
                .collect();
        }
        let weighted = |x: &[f64]| -> Vec<f64> {
            x.iter()
                .zip(&weights)
                .map(|(x, weight)| x * weight)
                .collect()
        };
        let discount = |(probe, response): (&Vec<f64>, &Vec<f64>)| {
            dot(probe, response) - dot(probe, &weighted(response))
        };
        let discounted_dof: f64 = self.probes.iter().zip(&risk.responses).map(discount).sum();
        let own = Risk {
            losses: weighted(&risk.losses),
            penalty: risk.penalty - 2.0 * discounted_dof / self.probes.len() as f64,
            penalty_variance: risk.penalty_variance,
            ..Risk::default()
        };
        // A posterior mean's degrees of freedom are its posterior's variance in the data's norm.
        let mut theirs = self.risk(
            [&rival.means[0], &rival.means[1]],
            dot(&rival.variances, &weights),
        );
        theirs.losses = weighted(&theirs.losses);
        own.lead_over(&theirs)
    }

    /// For each [`Region`], its share of the risk, which is the squared error plus the number of values.
    pub fn discrepancy(
        &self,
        posterior: &Posterior,
        risk: &Risk,
        noise: &Noise,
        variates: &mut Variates,
        cancelled: Cancelled,
    ) -> Result<[Discrepancy; 2], Error> {
        let regions = Region::whole_and_object(posterior.normal.shape(), &posterior.mean, noise);
        let energies = |x: &[f64]| {
            regions
                .each_ref()
                .map(|region| self.energy(&region.part_of(x)))
        };
        let parts = mean_of_parts(posterior, variates, cancelled, energies)?;
        let residual = |(index, mean): (usize, &f64)| {
            self.likelihood.back_projection[index] / self.precisions[index] - mean
        };
        let misfits = energies(
            &posterior
                .mean
                .iter()
                .enumerate()
                .map(residual)
                .collect::<Vec<_>>(),
        );
        Ok([0, 1].map(|index| {
            let (region, [of_noise, of_prior]) = (&regions[index], parts[index]);
            let outside = |(probe, response): (&Vec<f64>, &Vec<f64>)| {
                dot(probe, response) - dot(probe, &region.part_of(response))
            };
            let dof_outside: f64 = self.probes.iter().zip(&risk.responses).map(outside).sum();
            let penalty = risk.penalty - 2.0 * dof_outside / self.probes.len() as f64;
            let values = region.values;
            let of_level = self
                .likelihood
                .noise_dof
                .map_or(0.0, |dof| 2.0 * values * values / dof);
            let variance = 2.0 * values + risk.penalty_variance + of_level;
            Discrepancy {
                observed: (misfits[index] + penalty).max(0.0),
                fixed: values + of_noise,
                scaled: of_prior,
                dof: 2.0 * (values + of_noise + of_prior).powi(2) / variance,
            }
        }))
    }

    fn energy(&self, x: &[f64]) -> f64 {
        x.iter()
            .zip(&self.precisions)
            .map(|(x, precision)| precision * x * x)
            .sum()
    }
}
