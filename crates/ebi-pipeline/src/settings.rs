//! Options checked, with the preset filled in.

use crate::{
    Align, Axis, Boundary, Error, LambdaRule, Likelihood, MaskRule, Model, NoiseModel, Options,
    Preset, Prior, Problem, Sampler,
};

/// What the stages read. A `None` is for the stage to choose from the data.
#[derive(Debug, Clone)]
pub(crate) struct Settings {
    /// The caller's options with the preset filled in, in the data's units.
    pub options: Options,
    /// One working unit in the data's units. Results are multiplied by it.
    pub unit: f64,
    pub prior: Prior,
    pub order: Option<usize>,
    pub boundary: Boundary,
    /// A fixed λ, in working units.
    pub lambda: Option<f64>,
    pub lambda_rule: LambdaRule,
    pub folds: usize,
    /// `None` means half of the measurements.
    pub training: Option<usize>,
    pub mask_rule: MaskRule,
    pub mask_threshold: Option<f64>,
    pub noise: NoiseModel,
    pub align: Align,
    pub likelihood: Likelihood,
    pub sampler: Sampler,
    pub chains: usize,
    pub burn_in: Option<usize>,
    pub draws: Option<usize>,
    pub max_draws: Option<usize>,
    pub level: f64,
    pub seed: u64,
    /// The positions of a directly measured signal's points in mean steps, if they are uneven.
    pub coordinates: Option<Vec<f64>>,
}

impl Settings {
    pub fn new(given: &Options, problem: &Problem) -> Result<Self, Error> {
        given.check_ranges()?;
        let mut options = given.clone();
        let paper = options.preset == Preset::Paper;
        let is_comparator = matches!(options.prior, Some(Prior::Sbl | Prior::Hierarchical));
        let sampler = *options.sampler.get_or_insert(if paper && !is_comparator {
            Sampler::Metropolis
        } else {
            Sampler::Auto
        });
        let prior = *options
            .prior
            .get_or_insert(if paper || sampler == Sampler::Metropolis {
                Prior::MaskedL1
            } else if problem.support.is_some() {
                Prior::MaskedL2
            } else {
                Prior::Adaptive
            });
        if paper {
            options.boundary.get_or_insert(Boundary::Periodic);
            if !prior.is_adaptive() && !is_comparator {
                options.lambda_rule.get_or_insert(LambdaRule::Paper);
            }
            options.noise.get_or_insert(NoiseModel::White);
            options.align.get_or_insert(Align::None);
            options.likelihood.get_or_insert(Likelihood::Paper);
            options
                .chains
                .get_or_insert(if sampler == Sampler::Metropolis { 1 } else { 4 });
        }
        if paper && sampler == Sampler::Metropolis {
            let draws = *options.draws.get_or_insert(25_000);
            options.burn_in.get_or_insert(draws);
        }
        let lambda_rule = match sampler {
            Sampler::Metropolis if !is_comparator => LambdaRule::CrossValidation,
            _ => LambdaRule::Sampled,
        };
        let settings = Self {
            unit: 1.0,
            prior,
            order: options.order,
            boundary: *options.boundary.get_or_insert(Boundary::Open),
            lambda: options.lambda,
            lambda_rule: *options.lambda_rule.get_or_insert(lambda_rule),
            folds: *options.folds.get_or_insert(20),
            training: options.training,
            mask_rule: *options.mask_rule.get_or_insert(MaskRule::Scaled),
            mask_threshold: options.mask_threshold,
            noise: *options.noise.get_or_insert(NoiseModel::Weighted),
            align: *options.align.get_or_insert(Align::Auto),
            likelihood: *options.likelihood.get_or_insert(Likelihood::Exact),
            sampler,
            chains: *options.chains.get_or_insert(4),
            burn_in: options.burn_in,
            draws: options.draws,
            max_draws: options.max_draws,
            level: options.level,
            seed: options.seed,
            coordinates: problem
                .axis
                .as_ref()
                .filter(|_| options.model == Model::Identity)
                .and_then(Axis::uneven_steps),
            // The thread count is left out so that it cannot change any output.
            options: Options {
                threads: None,
                ..options
            },
        };
        settings.check_combinations(given, problem)?;
        Ok(settings)
    }

    /// λ in working units is λ in the data's units times this.
    pub fn lambda_unit(&self) -> f64 {
        match self.prior {
            Prior::Laplace | Prior::MaskedL1 | Prior::Mixed => self.unit,
            Prior::Adaptive
            | Prior::Learned
            | Prior::Edges
            | Prior::Gaussian
            | Prior::MaskedL2
            | Prior::Sbl
            | Prior::Hierarchical => self.unit * self.unit,
        }
    }

    pub fn check_memory(&self, bytes: f64) -> Result<(), Error> {
        let (needed_gb, limit_gb) = (bytes / 1e9, self.options.max_memory);
        if needed_gb > limit_gb {
            return Err(Error::TooLarge {
                needed_gb,
                limit_gb,
            });
        }
        Ok(())
    }

    fn check_combinations(&self, given: &Options, problem: &Problem) -> Result<(), Error> {
        let masked = matches!(self.prior, Prior::MaskedL1 | Prior::MaskedL2 | Prior::Mixed);
        if problem.support.is_some() && !masked {
            return invalid(
                "support",
                format!(
                    "the {} prior has no fixed support; use --prior masked-l1, masked-l2 or mixed",
                    self.prior
                ),
            );
        }
        let is_adaptive = self.prior.is_adaptive();
        if !is_adaptive && !matches!(self.prior, Prior::Sbl | Prior::Hierarchical) {
            return Ok(());
        }
        if self.prior == Prior::Learned && (self.order.is_some() || self.lambda.is_some()) {
            let option = if self.order.is_some() {
                "order"
            } else {
                "lambda"
            };
            return invalid(
                option,
                "the learned prior has none; leave it out, or use --prior edges".into(),
            );
        }
        let conflicts = [
            (
                "sampler",
                is_adaptive && self.sampler == Sampler::Metropolis,
            ),
            (
                "lambda-rule",
                given
                    .lambda_rule
                    .is_some_and(|rule| rule != LambdaRule::Sampled),
            ),
            ("mask-rule", self.mask_rule != MaskRule::Scaled),
            ("mask-threshold", self.mask_threshold.is_some()),
            ("order", is_adaptive && self.order > Some(3)),
        ];
        match conflicts.into_iter().find(|&(_, conflicts)| conflicts) {
            Some((option, _)) => invalid(
                option,
                format!(
                    "the {} prior cannot use this value; choose a fixed prior, such as --prior masked-l1",
                    self.prior
                ),
            ),
            None => Ok(()),
        }
    }
}

impl From<Boundary> for pa_transform::Boundary {
    fn from(boundary: Boundary) -> Self {
        match boundary {
            Boundary::Open => Self::Open,
            Boundary::Periodic => Self::Periodic,
        }
    }
}

pub(crate) fn invalid<T>(option: &'static str, reason: String) -> Result<T, Error> {
    Err(Error::InvalidOption { option, reason })
}
