//! A flag for every field of the pipeline's options.

use crate::flags::{Shape, choice, parse_shape};
use clap::Args;
use ebi_pipeline::{
    Boundary, Centered, LambdaRule, Likelihood, MaskRule, Model, NoiseModel, Norm, Options, Preset,
    Prior, Sampler, Signal,
};

const MODEL: &str = "Model";
const PRIOR: &str = "Prior and noise (a preset only fills these in)";
const SAMPLING: &str = "Sampling";

#[derive(Args)]
pub struct Settings {
    /// How the data arise from the unknown [default: dft]
    #[arg(long, help_heading = MODEL, value_parser = choice::<Model>(Model::NAMES))]
    model: Option<Model>,
    /// The Fourier scaling, as in NumPy [default: backward, as in plain fft]
    #[arg(long, help_heading = MODEL, value_parser = choice::<Norm>(Norm::NAMES))]
    norm: Option<Norm>,
    /// Which side has index 0 in the middle, as after fftshift
    #[arg(long, help_heading = MODEL, value_name = "SIDE", alias = "centred")]
    #[arg(value_parser = choice::<Centered>(Centered::NAMES))]
    centered: Option<Centered>,
    /// Whether the unknown is real or complex [default: auto]
    #[arg(long, help_heading = MODEL, value_parser = choice::<Signal>(Signal::NAMES))]
    signal: Option<Signal>,
    /// The unknown's grid, for nufft, sar and matrix
    #[arg(long, help_heading = MODEL, value_name = "N[,M]", value_parser = parse_shape)]
    shape: Option<Shape>,
    /// The side of a radar pixel
    #[arg(long, help_heading = MODEL, value_name = "METRES")]
    pixel: Option<f64>,
    /// Leave out this share of the radar pulses and predict them
    #[arg(long, help_heading = MODEL, value_name = "SHARE")]
    hold_out: Option<f64>,

    /// A set of values for the options below [default: calibrated]
    #[arg(long, help_heading = PRIOR, value_parser = choice::<Preset>(Preset::NAMES))]
    preset: Option<Preset>,
    /// The prior on the transformed unknown
    #[arg(long, help_heading = PRIOR, value_parser = choice::<Prior>(Prior::NAMES))]
    prior: Option<Prior>,
    /// The order of the polynomial annihilation transform; 0 is the identity
    #[arg(long, help_heading = PRIOR, value_name = "M")]
    order: Option<usize>,
    /// The transform's boundary
    #[arg(long, help_heading = PRIOR, value_parser = choice::<Boundary>(Boundary::NAMES))]
    boundary: Option<Boundary>,
    /// Fix the prior's strength
    #[arg(long, help_heading = PRIOR, value_name = "X")]
    lambda: Option<f64>,
    /// How lambda is found when it is not fixed
    #[arg(long, help_heading = PRIOR, value_name = "RULE")]
    #[arg(value_parser = choice::<LambdaRule>(LambdaRule::NAMES))]
    lambda_rule: Option<LambdaRule>,
    /// Random partitions in cross-validation
    #[arg(long, help_heading = PRIOR, value_name = "K")]
    folds: Option<usize>,
    /// Training measurements in each partition
    #[arg(long, help_heading = PRIOR, value_name = "M")]
    training: Option<usize>,
    /// How joint sparsity becomes a mask
    #[arg(long, help_heading = PRIOR, value_name = "RULE")]
    #[arg(value_parser = choice::<MaskRule>(MaskRule::NAMES))]
    mask_rule: Option<MaskRule>,
    /// The mask rule's threshold
    #[arg(long, help_heading = PRIOR, value_name = "X")]
    mask_threshold: Option<f64>,
    /// Fix the noise level: the root mean squared modulus of one measurement's noise
    #[arg(long, help_heading = PRIOR, value_name = "X")]
    sigma: Option<f64>,
    /// Whether bad measurements and uneven noise are weighted
    #[arg(long, help_heading = PRIOR, value_parser = choice::<NoiseModel>(NoiseModel::NAMES))]
    noise: Option<NoiseModel>,
    /// The weight of the data
    #[arg(long, help_heading = PRIOR, value_parser = choice::<Likelihood>(Likelihood::NAMES))]
    likelihood: Option<Likelihood>,

    /// How the posterior is sampled
    #[arg(long, help_heading = SAMPLING, value_parser = choice::<Sampler>(Sampler::NAMES))]
    sampler: Option<Sampler>,
    /// The number of chains
    #[arg(long, help_heading = SAMPLING, value_name = "N")]
    chains: Option<usize>,
    /// Draws discarded at the start of each chain
    #[arg(long, help_heading = SAMPLING, value_name = "N")]
    burn_in: Option<usize>,
    /// Draws kept in each chain [default: until the chains converge]
    #[arg(long, help_heading = SAMPLING, value_name = "N")]
    draws: Option<usize>,
    /// The cap on each chain's draws when sampling until convergence
    #[arg(long, help_heading = SAMPLING, value_name = "N")]
    max_draws: Option<usize>,
    /// The probability inside each interval [default: 0.95]
    #[arg(long, help_heading = SAMPLING, value_name = "P")]
    level: Option<f64>,
    /// The seed of every random stream [default: 0]
    #[arg(long, help_heading = SAMPLING, value_name = "N")]
    seed: Option<u64>,
    /// Worker threads; results do not depend on them [default: all cores]
    #[arg(long, help_heading = SAMPLING, value_name = "N")]
    threads: Option<usize>,
    /// Refuse a run that would need more memory [default: 16]
    #[arg(long, help_heading = SAMPLING, value_name = "GB")]
    max_memory: Option<f64>,
}

/// Copies each named field that was given on the command line.
macro_rules! overlay {
    ($from:ident => $to:ident: $($field:ident)*) => {
        $(if let Some(value) = $from.$field.clone() {
            $to.$field = value.into();
        })*
    };
}
pub(super) use overlay;

impl Settings {
    /// Overrides `options` with the flags that were given.
    pub fn apply(&self, options: &mut Options) {
        overlay!(self => options:
            model norm centered signal shape pixel hold_out preset prior order boundary lambda
            lambda_rule folds training mask_rule mask_threshold sigma noise likelihood sampler
            chains burn_in draws max_draws level seed threads max_memory);
    }
}
