//! One draw of the noise, under every reading.

use super::chains::{self, Sampled};
use super::choices::{Lambda, Reading, Variance};
use super::lambda::cross_validate;
use super::target::{Copies, RowPriors, Target, average};
use crate::reproduce::{
    experiment::{ALL_FOUR, MASKED_L1, MASKED_L2, Method, POINTS, Posterior, Scenario, real_parts},
    plan::Plan,
};
use anyhow::Result;
use ebi_pipeline::{Complex64, MaskRule, Prior, Silent, infer};
use forward_models::ForwardModel;
use mcmc::{RowPrior, Variates};
use pa_transform::{Boundary, PaTransform};
use rand::Rng;
use rand_pcg::Pcg64;
use std::sync::Arc;

/// What one posterior gave under one reading.
#[derive(Clone)]
pub struct Outcome {
    pub sampled: Arc<Sampled>,
    pub masked_rows: usize,
}

/// For each reading in the order of [`Reading::all`], the outcomes in the order of [`ALL_FOUR`].
pub struct ReadingTrial(Vec<Vec<Outcome>>);

impl ReadingTrial {
    /// Every reading sees the same standard normal noise.
    pub fn new(plan: &Plan, sigma: f64, mut seeds: Pcg64) -> Result<Self> {
        let seeds = [(); 3].map(|()| seeds.next_u64());
        let mut settings: Vec<(_, Setting)> = Vec::new();
        let outcomes = |reading: Reading| {
            let key = (reading.norm, reading.order);
            let scenario = || Scenario::example_as(sigma, reading.norm, reading.order);
            let setting = remembered(&mut settings, key, || {
                Setting::new(plan, &scenario()?, reading.order, seeds)
            })?;
            let outcome = |posterior| setting.outcome(plan, &reading, posterior);
            ALL_FOUR.into_iter().map(outcome).collect()
        };
        let all = Reading::all().into_iter().map(outcomes);
        Ok(Self(all.collect::<Result<_>>()?))
    }

    pub fn outcome(&self, reading: usize, posterior: Posterior) -> &Outcome {
        let position = ALL_FOUR.iter().position(|&each| each == posterior);
        &self.0[reading][position.expect("there are only four posteriors")]
    }
}

/// One result for each reading of the chains.
type ByChains = [Arc<Sampled>; 3];

/// The measurements under one scaling and order, and all that has been computed from them. Many
/// readings lead to the same posterior, above all where the printed rule masks nothing.
struct Setting {
    copies: Copies,
    centre: Vec<f64>,
    shared_lambda: f64,
    scaled_support: Vec<f64>,
    printed_support: Vec<f64>,
    seed: u64,
    lambdas: Vec<(Vec<RowPrior>, f64)>,
    starts: Vec<(RowPriors, Vec<f64>)>,
    samples: Vec<((RowPriors, Variance), ByChains)>,
}

impl Setting {
    /// Takes σ, the shared λ and both masks from the `paper` preset.
    fn new(plan: &Plan, scenario: &Scenario, order: usize, seeds: [u64; 3]) -> Result<Self> {
        let problem = scenario.simulate(plan, seeds[0])?;
        let mut options = scenario.options(plan, Method::Metropolis(MASKED_L1));
        (options.seed, options.burn_in, options.draws) = (seeds[1], Some(0), Some(2));
        let scaled = infer(&problem, &options, &Silent)?;
        options.lambda = Some(scaled.summary.lambda);
        options.mask_rule = Some(MaskRule::Printed);
        let printed = infer(&problem, &options, &Silent)?;

        let model = scenario.model()?;
        let gain = scenario.gain();
        let mut scratch = vec![Complex64::ZERO; model.scratch_len()];
        let invert = |data: &[Complex64]| {
            let mut copy = vec![Complex64::ZERO; POINTS];
            model.adjoint(data, &mut copy, &mut scratch);
            copy.iter().map(|value| value.re / gain).collect()
        };
        let data: Vec<Complex64> = problem.data.iter().collect();
        let each: Vec<Vec<f64>> = data.chunks(POINTS).map(invert).collect();
        Ok(Self {
            centre: average(each.iter()),
            copies: Copies {
                each,
                precision: gain / scaled.summary.sigma.powi(2),
                transform: PaTransform::new(&[POINTS], order, Boundary::Periodic)?,
            },
            shared_lambda: scaled.summary.lambda,
            scaled_support: real_parts(&scaled.support),
            printed_support: real_parts(&printed.support),
            seed: seeds[2],
            // The Laplace posterior's own cross-validation is the shared one.
            lambdas: vec![(vec![RowPrior::L1; POINTS], scaled.summary.lambda)],
            starts: Vec::new(),
            samples: Vec::new(),
        })
    }

    fn outcome(&mut self, plan: &Plan, reading: &Reading, posterior: Posterior) -> Result<Outcome> {
        let rows = self.rows(reading.mask_rule, posterior);
        let masked_rows = rows.iter().filter(|&&row| row == RowPrior::Free).count();
        let lambda = match reading.lambda {
            Lambda::Shared => self.shared_lambda,
            Lambda::ForEach => *remembered(&mut self.lambdas, rows.clone(), || {
                cross_validate(&self.copies, &rows, plan.folds, Variates::new(self.seed, 0))
            })?,
        };
        let prior = RowPriors { rows, lambda };
        let start = remembered(&mut self.starts, prior.clone(), || {
            self.copies.start(&prior)
        })?;
        let target = Target {
            centre: &self.centre,
            precision: match reading.variance {
                Variance::OfOne => self.copies.precision,
                Variance::OfMean => self.copies.precision * self.copies.each.len() as f64,
            },
            transform: &self.copies.transform,
            prior: &prior,
            start,
        };
        let variates = Variates::new(self.seed, 1 + self.samples.len() as u64);
        let samples = remembered(&mut self.samples, (prior.clone(), reading.variance), || {
            Ok(chains::sample(&target, plan, &variates)?.map(Arc::new))
        })?;
        Ok(Outcome {
            sampled: samples[reading.chains as usize].clone(),
            masked_rows,
        })
    }

    fn rows(&self, rule: MaskRule, posterior: Posterior) -> Vec<RowPrior> {
        let support = match rule {
            MaskRule::Printed => &self.printed_support,
            _ => &self.scaled_support,
        };
        let is_masked = [MASKED_L1, MASKED_L2].contains(&posterior);
        let row = |&on: &f64| match posterior.prior {
            _ if is_masked && on > 0.0 => RowPrior::Free,
            Prior::Laplace | Prior::MaskedL1 => RowPrior::L1,
            _ => RowPrior::L2,
        };
        support.iter().map(row).collect()
    }
}

/// The value under `key`, which is made the first time that it is asked for.
fn remembered<K: PartialEq, V>(
    known: &mut Vec<(K, V)>,
    key: K,
    make: impl FnOnce() -> Result<V>,
) -> Result<&mut V> {
    let position = known.iter().position(|(known, _)| *known == key);
    let index = position.unwrap_or(known.len());
    if position.is_none() {
        known.push((key, make()?));
    }
    Ok(&mut known[index].1)
}
