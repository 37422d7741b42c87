//! A noise level that varies from sample to sample.
//!
//! Each sample's true variance has a scaled inverse-χ² prior centred on its neighbours' level. The
//! neighbourhood's radius and the prior's degrees of freedom are those that best predict each sample
//! from the others, so smooth trends, steps and single noisy samples all fit.

use super::Samples;
use statrs::function::gamma::{digamma, ln_gamma};
use std::collections::BTreeMap;

/// The gain in log likelihood over one common level that is needed to drop the common level.
const MIN_EVIDENCE: f64 = 10.0;
const PRIOR_DOFS: [f64; 6] = [4.0, 10.0, 25.0, 60.0, 200.0, 1000.0];

pub(super) struct Profile {
    /// Each sample's variance, relative to their mean.
    pub variances: Vec<f64>,
    /// The gain in log likelihood over one common level.
    pub evidence: f64,
}

impl Profile {
    /// `None` when one level explains the scatter.
    pub fn fit(samples: &Samples, weights: &[f64]) -> Option<Self> {
        let observed = samples.variances(weights);
        let dofs: Vec<f64> = samples
            .spares(weights)
            .iter()
            .map(|spare| samples.parts() * spare)
            .collect();
        // A variance of exactly zero comes from rounding or from a gap, and says nothing.
        let present: Vec<f64> = observed
            .iter()
            .map(|&variance| f64::from(variance > 0.0))
            .collect();
        let common = samples.pooled_variance(weights).0;
        let log_bias = |dof: f64| digamma(dof / 2.0) - (dof / 2.0).ln();
        let relative: Vec<f64> = observed.iter().map(|variance| variance / common).collect();
        let informative = || (0..dofs.len()).filter(|&index| relative[index] > 0.0);
        let mut logs = vec![0.0; dofs.len()];
        informative().for_each(|index| logs[index] = relative[index].ln() - log_bias(dofs[index]));
        // Gaps give the samples a few different degrees of freedom.
        let mut counts = BTreeMap::new();
        informative().for_each(|index| *counts.entry(dofs[index] as u64).or_insert(0.0) += 1.0);
        let count = informative().count() as f64;
        let all_dof: f64 = informative().map(|index| dofs[index]).sum();
        let energy: f64 = informative()
            .map(|index| dofs[index] * relative[index])
            .sum();
        let common_fit = -all_dof / 2.0 * (1.0 + (energy / all_dof).ln());

        let longest = samples.grid.iter().copied().max()?;
        let mut best: Option<Self> = None;
        for radius in
            std::iter::successors(Some(1), |&radius| (radius < longest).then_some(3 * radius))
        {
            let log_levels = neighbours_mean(&logs, &present, &samples.grid, radius);
            let levels: Vec<f64> = log_levels.iter().map(|log| log.exp()).collect();
            let log_sum: f64 = log_levels
                .iter()
                .zip(&present)
                .map(|(log, present)| log * present)
                .sum();
            for prior_dof in PRIOR_DOFS {
                let prior_scale = prior_dof * log_bias(prior_dof).exp();
                let pooled =
                    |index: usize| prior_scale * levels[index] + dofs[index] * relative[index];
                let gammas = counts
                    .iter()
                    .map(|(&dof, count)| count * ln_gamma((prior_dof + dof as f64) / 2.0));
                let tails = informative()
                    .map(|index| (prior_dof + dofs[index]) / 2.0 * (pooled(index) / 2.0).ln());
                let fit = gammas.sum::<f64>() - count * ln_gamma(prior_dof / 2.0)
                    + prior_dof / 2.0 * (log_sum + count * (prior_scale / 2.0).ln())
                    - tails.sum::<f64>();
                let evidence = fit - common_fit;
                if evidence > best.as_ref().map_or(MIN_EVIDENCE, |best| best.evidence) {
                    let variance = |index: usize| pooled(index) / (prior_dof + dofs[index] - 2.0);
                    let variances = (0..dofs.len()).map(variance).collect();
                    best = Some(Self {
                        variances,
                        evidence,
                    });
                }
            }
        }
        best
    }

    pub fn precisions(&self) -> Vec<f64> {
        self.variances
            .iter()
            .map(|variance| 1.0 / variance)
            .collect()
    }
}

/// The mean of `values` over each point's present neighbours, itself excluded, on a torus.
fn neighbours_mean(values: &[f64], present: &[f64], grid: &[usize], radius: usize) -> Vec<f64> {
    let overall = values.iter().sum::<f64>() / present.iter().sum::<f64>();
    let (sums, counts) = (
        box_sums(values, grid, radius),
        box_sums(present, grid, radius),
    );
    let mean = |index: usize| match counts[index] - present[index] {
        0.0 => overall,
        neighbours => (sums[index] - values[index]) / neighbours,
    };
    (0..values.len()).map(mean).collect()
}

fn box_sums(values: &[f64], grid: &[usize], radius: usize) -> Vec<f64> {
    let (mut sums, mut input) = (values.to_vec(), values.to_vec());
    let mut stride = values.len();
    for &len in grid {
        stride /= len;
        std::mem::swap(&mut sums, &mut input);
        let radius = radius.min((len - 1) / 2);
        for line in 0..values.len() / len {
            let at = |position: usize| {
                line / stride * len * stride + line % stride + position % len * stride
            };
            let mut sum: f64 = (len - radius..=len + radius)
                .map(|position| input[at(position)])
                .sum();
            for position in 0..len {
                sums[at(position)] = sum;
                sum += input[at(position + radius + 1)] - input[at(position + len - radius)];
            }
        }
    }
    sums
}
