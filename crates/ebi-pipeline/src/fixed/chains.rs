//! The samplers of a fixed prior as the driver's chains, and how long each runs by default.

use super::choice::Choice;
use crate::{Inference, settings::Settings};
use forward_models::{NormalOperator, NormalStructure};
use mcmc::driver::{Chain, LAMBDA, NOISE_FACTOR, Phase, Plan, decode, encode};
use mcmc::{Error, Gibbs, Hyperparameters, Posterior, PosteriorWalk, Variates};

/// Up to this many unknowns a draw is cheap, so there are many even where the mean is known.
const SMALL: usize = 1024;
/// Problems with more unknowns than this get shorter chains.
const LARGE: usize = 16_384;

/// The hyperparameters that are sampled, λ first.
pub(super) fn scalars(choice: &Choice) -> Vec<&'static str> {
    let lambda = choice.samples_lambda.then_some(LAMBDA);
    let noise = choice.samples_noise.then_some(NOISE_FACTOR);
    lambda.into_iter().chain(noise).collect()
}

pub(super) fn plan_gibbs(
    plan: &mut Plan,
    posterior: &Posterior,
    normal: &NormalOperator,
    settings: &Settings,
) {
    let unknowns = normal.planar_len();
    let is_diagonal = matches!(
        normal.structure(),
        NormalStructure::ScaledIdentity(_) | NormalStructure::Diagonal(_)
    );
    plan.independent = posterior.is_gaussian();
    (plan.burn_in, plan.first_batch) = if unknowns > LARGE {
        (200, 500)
    } else {
        (500, 1000)
    };
    if plan.independent {
        plan.burn_in = 0;
    }
    // The caps keep a run that does not converge to a few minutes.
    let values = if is_diagonal {
        1_000_000_000
    } else {
        50_000_000
    };
    plan.max_draws = (values / unknowns).clamp(1000, 100_000);
    if plan.gaussian_mean.is_some() && unknowns > SMALL {
        plan.draw_independently(settings.chains);
    }
}

pub(super) fn plan_walk(plan: &mut Plan, unknowns: usize, settings: &Settings) {
    (plan.burn_in, plan.first_batch) = (25_000, 25_000);
    plan.max_draws = (200_000_000 / unknowns).clamp(25_000, 1_000_000);
    // A random walk needs at least 3n steps for each effective draw, so this loses nothing.
    let fewest_draws = settings
        .draws
        .or(settings.max_draws)
        .unwrap_or(plan.first_batch);
    plan.thinning = (unknowns / 4).min(fewest_draws / 1000);
}

/// What the two samplers do under different types.
pub(super) trait Kernel: mcmc::Sampler + Sized {
    fn start(posterior: &Posterior, start: &[f64], variates: Variates) -> Result<Self, Error>;
    fn scalars(&self) -> Hyperparameters;
    fn save(&self) -> Result<Vec<u8>, Error>;
    fn load(&mut self, state: &[u8]) -> Result<(), Error>;
    /// Adds what only this sampler knows to the result.
    fn report(_chains: &[&Self], _inference: &mut Inference) {}
    fn failed_solves(&self) -> usize {
        0
    }
}

/// Both samplers have these methods under the same names.
macro_rules! forward_to_own_methods {
    () => {
        fn start(posterior: &Posterior, start: &[f64], variates: Variates) -> Result<Self, Error> {
            Self::new(posterior, start, variates)
        }

        fn scalars(&self) -> Hyperparameters {
            self.hyperparameters()
        }

        fn save(&self) -> Result<Vec<u8>, Error> {
            encode(&self.state())
        }

        fn load(&mut self, state: &[u8]) -> Result<(), Error> {
            self.restore(decode(state)?)
        }
    };
}

impl Kernel for Gibbs {
    forward_to_own_methods!();

    fn failed_solves(&self) -> usize {
        self.inexact_draws()
    }
}

impl Kernel for PosteriorWalk {
    forward_to_own_methods!();

    fn report(chains: &[&Self], inference: &mut Inference) {
        inference.acceptance = chains
            .iter()
            .map(|chain| chain.acceptance().history())
            .collect();
        let total: Option<f64> = chains.iter().map(|chain| chain.acceptance().rate()).sum();
        inference.summary.acceptance_rate = total.map(|total| total / chains.len() as f64);
    }
}

pub(super) struct FixedChain<'a, K> {
    kernel: K,
    scalars: &'a [&'a str],
}

impl<'a, K> FixedChain<'a, K> {
    pub fn new(kernel: K, scalars: &'a [&'a str]) -> Self {
        Self { kernel, scalars }
    }

    pub fn kernel(&self) -> &K {
        &self.kernel
    }
}

impl<K: Kernel> Chain for FixedChain<'_, K> {
    fn step(&mut self, phase: Phase) -> Result<(), Error> {
        self.kernel.step(phase != Phase::Sampling)
    }

    fn position(&self) -> &[f64] {
        self.kernel.position()
    }

    fn push_scalars(&self, values: &mut Vec<f64>) {
        let Hyperparameters {
            lambda,
            noise_precision,
            ..
        } = self.kernel.scalars();
        let value = |&scalar: &&str| {
            if scalar == LAMBDA {
                lambda
            } else {
                noise_precision.sqrt().recip()
            }
        };
        values.extend(self.scalars.iter().map(value));
    }

    fn failed_solves(&self) -> usize {
        self.kernel.failed_solves()
    }

    fn save(&self) -> Result<Vec<u8>, Error> {
        self.kernel.save()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Error> {
        self.kernel.load(state)
    }
}
