//! One trial: every method on one draw of the noise, through the public pipeline.

use super::{
    experiment::{MARKED, MASKED_L1, MASKED_L2, Method, Scenario, real_parts},
    plan::Plan,
    statistics::{mean, relative_error},
};
use anyhow::{Context, Result};
use ebi_pipeline::{Array, Inference, JointSparsity, Observer, Summary, infer};
use rand::Rng;
use rand_pcg::Pcg64;
use std::{io, sync::Mutex};

/// What is kept of a Metropolis chain besides its summaries.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Keep {
    Nothing,
    /// The autocorrelation at the marked points.
    Autocorrelation,
    /// Also the draws there, and the acceptance history.
    History,
}

/// One method's result.
pub struct Run {
    pub mean: Vec<f64>,
    pub sd: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub support: Vec<f64>,
    pub joint_sparsity: Option<JointSparsity>,
    pub summary: Summary,
    /// The mean minus the truth.
    error: Vec<f64>,
    pub relative_error: f64,
    /// The share of points whose interval holds the truth.
    pub coverage: f64,
    /// At each marked point, by lag.
    pub autocorrelation: Vec<Vec<f64>>,
    /// At each marked point, after burn-in.
    pub draws: Vec<Vec<f64>>,
    /// The share of proposals accepted up to each step.
    pub acceptance: Vec<f64>,
}

impl Run {
    fn new(inference: Inference, truth: &[f64]) -> Self {
        let [estimate, sd, lower, upper, support] = [
            &inference.mean,
            &inference.sd,
            &inference.lower,
            &inference.upper,
            &inference.support,
        ]
        .map(real_parts);
        let error: Vec<f64> = estimate
            .iter()
            .zip(truth)
            .map(|(estimate, truth)| estimate - truth)
            .collect();
        let covered = truth
            .iter()
            .enumerate()
            .map(|(index, truth)| f64::from((lower[index]..=upper[index]).contains(truth)));
        Self {
            relative_error: relative_error(&error, truth),
            coverage: mean(covered),
            mean: estimate,
            sd,
            lower,
            upper,
            support,
            joint_sparsity: inference.joint_sparsity,
            summary: inference.summary,
            error,
            autocorrelation: Vec::new(),
            draws: Vec::new(),
            acceptance: Vec::new(),
        }
    }

    /// The mean absolute error over some points.
    pub fn absolute_error(&self, points: &[usize]) -> f64 {
        mean(points.iter().map(|&point| self.error[point].abs()))
    }

    /// The mean width of the intervals.
    pub fn width(&self) -> f64 {
        mean(
            self.upper
                .iter()
                .zip(&self.lower)
                .map(|(upper, lower)| upper - lower),
        )
    }

    /// The smallest bulk effective sample size; 0 for a chain that never moved.
    pub fn ess(&self) -> f64 {
        self.summary.min_ess_bulk.unwrap_or(0.0)
    }
}

/// The results of several methods on the same measurements.
pub struct Trial(Vec<(Method, Run)>);

impl Trial {
    /// Runs masked ℓ1 under Metropolis and then `others`. All of the paper's posteriors share the
    /// λ and the mask that the first run finds, as in the paper.
    pub fn new(
        plan: &Plan,
        scenario: &Scenario,
        others: &[Method],
        keep: Keep,
        mut seeds: Pcg64,
    ) -> Result<Self> {
        let mut problem = scenario.simulate(plan, seeds.next_u64())?;
        let first = Method::Metropolis(MASKED_L1);
        let mut shared: Option<(f64, Array)> = None;
        let mut runs = Vec::new();
        for &method in [first]
            .iter()
            .chain(others.iter().filter(|&&method| method != first))
        {
            let mut options = scenario.options(plan, method);
            options.seed = seeds.next_u64();
            problem.support = None;
            if let (
                Method::Metropolis(posterior) | Method::WellMixed(posterior),
                Some((lambda, support)),
            ) = (method, &shared)
            {
                options.lambda = Some(*lambda);
                problem.support = [MASKED_L1, MASKED_L2]
                    .contains(&posterior)
                    .then(|| support.clone());
            }
            let recorder = Recorder {
                wanted: keep != Keep::Nothing && matches!(method, Method::Metropolis(_)),
                draws: Mutex::default(),
            };
            let mut inference = infer(&problem, &options, &recorder)
                .with_context(|| format!("{method:?} at σ = {}", scenario.sigma))?;
            shared.get_or_insert_with(|| (inference.summary.lambda, inference.support.clone()));
            let acceptance = inference.acceptance.pop().unwrap_or_default();
            let mut run = Run::new(inference, &scenario.truth);
            if recorder.wanted {
                let draws = recorder.draws.into_inner()?;
                let correlations = draws
                    .iter()
                    .map(|chain| mcmc::autocorrelation(chain, plan.max_lag()));
                run.autocorrelation = correlations.collect::<Result<_, _>>()?;
                if keep == Keep::History {
                    (run.draws, run.acceptance) = (draws.into(), acceptance);
                }
            }
            runs.push((method, run));
        }
        Ok(Self(runs))
    }

    /// The run of a method that the trial was given.
    pub fn run(&self, method: Method) -> &Run {
        let found = self.0.iter().find(|(candidate, _)| *candidate == method);
        &found
            .expect("figures ask only for the methods that the study runs")
            .1
    }
}

/// Records the only chain's draws at the marked points.
struct Recorder {
    wanted: bool,
    draws: Mutex<[Vec<f64>; MARKED.len()]>,
}

impl Observer for Recorder {
    fn wants_draws(&self) -> bool {
        self.wanted
    }

    fn draw(&self, _chain: usize, _index: usize, draw: &Array) -> io::Result<()> {
        let values = draw
            .as_real()
            .ok_or_else(|| io::Error::other("the draws are complex"))?;
        let mut draws = self
            .draws
            .lock()
            .map_err(|error| io::Error::other(error.to_string()))?;
        for (history, point) in draws.iter_mut().zip(MARKED) {
            history.push(values[point]);
        }
        Ok(())
    }
}
