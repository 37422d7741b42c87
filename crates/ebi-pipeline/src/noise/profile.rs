//! A noise level that varies from sample to sample.
//!
//! Each sample's true variance has a scaled inverse-χ² prior centred on its neighbours' level. The
//! neighbourhood's radius and the prior's degrees of freedom are those that best predict each sample
//! from the others, so smooth trends, steps and single noisy samples all fit.

use super::Samples;
use statrs::function::gamma::{digamma, ln_gamma};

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
        let dof = samples.parts() * (samples.weighted(weights).count() - 1) as f64;
        // A variance of exactly zero comes from rounding or from a gap, and says nothing.
        let present: Vec<f64> = observed
            .iter()
            .map(|&variance| f64::from(variance > 0.0))
            .collect();
        let count: f64 = present.iter().sum();
        let common = observed.iter().sum::<f64>() / samples.sampled_count() as f64;
        let log_bias = |dof: f64| digamma(dof / 2.0) - (dof / 2.0).ln();
        let relative: Vec<f64> = observed.iter().map(|variance| variance / common).collect();
        let logs: Vec<f64> = relative
            .iter()
            .map(|&variance| {
                if variance > 0.0 {
                    variance.ln() - log_bias(dof)
                } else {
                    0.0
                }
            })
            .collect();
        let common_fit = -dof / 2.0 * count * (1.0 + (relative.iter().sum::<f64>() / count).ln());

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
                let (prior_scale, total_dof) =
                    (prior_dof * log_bias(prior_dof).exp(), prior_dof + dof);
                let pooled = |(level, variance): (&f64, &f64)| prior_scale * level + dof * variance;
                let informative = levels
                    .iter()
                    .zip(&relative)
                    .filter(|&(_, &variance)| variance > 0.0);
                let fit = count * (ln_gamma(total_dof / 2.0) - ln_gamma(prior_dof / 2.0))
                    + prior_dof / 2.0 * (log_sum + count * (prior_scale / 2.0).ln())
                    - total_dof / 2.0
                        * informative
                            .map(|pair| (pooled(pair) / 2.0).ln())
                            .sum::<f64>();
                let evidence = fit - common_fit;
                if evidence > best.as_ref().map_or(MIN_EVIDENCE, |best| best.evidence) {
                    let variances = levels
                        .iter()
                        .zip(&relative)
                        .map(|pair| pooled(pair) / (total_dof - 2.0))
                        .collect();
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
