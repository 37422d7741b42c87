//! The settings of an inference, each declared once: its type, default, range and help.

mod choices;
mod value;

pub use choices::{
    Align, Boundary, Centered, LambdaRule, Likelihood, MaskRule, Missing, Model, NoiseModel, Norm,
    Preset, Prior, Sampler, Signal,
};

use crate::Error;
use pa_transform::MAX_ORDER;
use serde::{Deserialize, Serialize};
use value::{Value, count, finite_pair, fraction, scale, unit_sign};

// These limits lie far beyond any useful run, and keep products of counts from overflowing.
const MAX_WORKERS: usize = 1024;
const MAX_FOLDS: usize = 10_000;
const MAX_STEPS: usize = 1_000_000_000;

/// What a front end needs to offer one field of [`Options`].
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct OptionInfo {
    /// Its name in errors and in [`Options::set`]: the field's, with `-` for `_`.
    pub name: &'static str,
    /// The heading under which it belongs.
    pub group: &'static str,
    /// A word that stands for its value, such as `METRES`.
    pub placeholder: &'static str,
    /// What it means.
    pub help: &'static str,
    /// Every value, if it is one of a few words.
    pub choices: &'static [&'static str],
}

macro_rules! options {
    ($($group:literal {$(
        $(#[doc = $doc:literal])+
        $field:ident: $type:ty = $default:expr, $name:literal $placeholder:literal $(, $check:expr)?;
    )+})+) => {
        /// The settings of an inference. A `None` is filled in by the preset or from the data.
        ///
        /// ```
        /// let mut options = ebi_pipeline::Options::default();
        /// options.level = 0.9;
        /// options.set("max-draws", "2000")?;
        /// assert_eq!(options.max_draws, Some(2000));
        /// # Ok::<(), ebi_pipeline::Error>(())
        /// ```
        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        #[non_exhaustive]
        pub struct Options {
            $($($(#[doc = $doc])+ pub $field: $type,)+)+
        }

        impl Default for Options {
            fn default() -> Self {
                Self { $($($field: $default,)+)+ }
            }
        }

        impl Options {
            /// Every option, in the order of a help page.
            pub const ALL: &'static [OptionInfo] = &[$($(OptionInfo {
                name: $name,
                group: $group,
                placeholder: $placeholder,
                help: concat!($($doc),+).trim_ascii(),
                choices: <$type>::CHOICES,
            },)+)+];

            /// Sets the option of that [name](OptionInfo::name) from text.
            pub fn set(&mut self, name: &str, text: &str) -> Result<(), Error> {
                match name {
                    $($($name => self.$field = Value::parse(text).map_err(blame($name))?,)+)+
                    _ => return Err(blame("options")(format!("there is none named {name:?}"))),
                }
                Ok(())
            }

            pub(crate) fn check_ranges(&self) -> Result<(), Error> {
                $($($(if let Some(value) = self.$field.into() {
                    $check(value).map_err(blame($name))?;
                })?)+)+
                Ok(())
            }
        }
    };
}

fn blame(option: &'static str) -> impl Fn(String) -> Error {
    move |reason| Error::InvalidOption { option, reason }
}

options! {
    "Model" {
        /// How the data arise from the unknown. The default is `dft`.
        model: Model = Model::Dft, "model" "MODEL";
        /// The Fourier scaling, as in NumPy. The default is `backward`, as in plain `fft`.
        norm: Norm = Norm::Backward, "norm" "NORM";
        /// Which side has index 0 in the middle, as after `fftshift`. If not given, neither, and
        /// data that look centred are refused.
        centered: Option<Centered> = None, "centered" "SIDE";
        /// Whether the unknown is real or complex. The default is `auto`.
        signal: Signal = Signal::Auto, "signal" "SIGNAL";
        /// The unknown's grid, for `rfft`, `nufft`, `sar`, `matrix` and an operator.
        shape: Option<Vec<usize>> = None, "shape" "N[,M]";
        /// With `skip`, NaN and empty cells were not measured. The default refuses them.
        missing: Missing = Missing::Refuse, "missing" "ACTION";
        /// Whether to correct each measurement's phase, sign, gain and frequency, or each radar
        /// pulse's phase.
        align: Option<Align> = None, "align" "MODE";
    }
    "Radar" {
        /// The side of a pixel, in metres.
        pixel: Option<f64> = None, "pixel" "METRES", scale;
        /// The grid's centre, in metres.
        center: Option<[f64; 2]> = None, "center" "X,Y", finite_pair;
        /// The sign of the phase of an echo from further away: -1, the default, or +1.
        sign: Option<i8> = None, "sign" "SIGN", unit_sign;
        /// The rate of false scatterers for each resolution cell.
        false_alarm: Option<f64> = None, "false-alarm" "P", fraction;
        /// The share of the pulses to leave out and predict.
        hold_out: Option<f64> = None, "hold-out" "SHARE", fraction;
    }
    "Prior and noise (a preset only fills these in)" {
        /// A set of values for the options below. The default is `calibrated`.
        preset: Preset = Preset::Calibrated, "preset" "PRESET";
        /// The prior on the unknown.
        prior: Option<Prior> = None, "prior" "PRIOR";
        /// The order of the polynomial annihilation transform. Order 0 is the identity.
        order: Option<usize> = None, "order" "M", count(0..=MAX_ORDER);
        /// The transform's boundary.
        boundary: Option<Boundary> = None, "boundary" "BOUNDARY";
        /// Fixes the prior's strength λ.
        lambda: Option<f64> = None, "lambda" "X", scale;
        /// How λ is found when it is not given.
        lambda_rule: Option<LambdaRule> = None, "lambda-rule" "RULE";
        /// The number of random partitions in cross-validation.
        folds: Option<usize> = None, "folds" "K", count(1..=MAX_FOLDS);
        /// The number of training measurements in each partition.
        training: Option<usize> = None, "training" "M", count(1..=MAX_STEPS);
        /// How joint sparsity becomes a mask.
        mask_rule: Option<MaskRule> = None, "mask-rule" "RULE";
        /// The mask rule's threshold.
        mask_threshold: Option<f64> = None, "mask-threshold" "X", scale;
        /// Fixes the noise level: the root mean squared modulus of one measurement's noise.
        sigma: Option<f64> = None, "sigma" "X", scale;
        /// Whether bad measurements and uneven noise are weighted.
        noise: Option<NoiseModel> = None, "noise" "NOISE";
        /// The weight of the data.
        likelihood: Option<Likelihood> = None, "likelihood" "LIKELIHOOD";
    }
    "Sampling" {
        /// How the posterior is sampled.
        sampler: Option<Sampler> = None, "sampler" "SAMPLER";
        /// The number of chains.
        chains: Option<usize> = None, "chains" "N", count(1..=MAX_WORKERS);
        /// Draws discarded at the start of each chain.
        burn_in: Option<usize> = None, "burn-in" "N", count(0..=MAX_STEPS);
        /// Draws kept in each chain. If not given, `calibrated` samples until the chains converge.
        draws: Option<usize> = None, "draws" "N", count(2..=MAX_STEPS);
        /// The cap on each chain's draws when sampling until convergence.
        max_draws: Option<usize> = None, "max-draws" "N", count(2..=MAX_STEPS);
        /// The probability inside each interval. The default is 0.95.
        level: f64 = 0.95, "level" "P", fraction;
        /// The seed of every random stream. The default is 0.
        seed: u64 = 0, "seed" "N";
        /// Worker threads; results do not depend on them. The default is the current rayon pool,
        /// which has all cores.
        threads: Option<usize> = None, "threads" "N", count(1..=MAX_WORKERS);
        /// Refuses a run that would need more gigabytes of memory. The default is 16.
        max_memory: f64 = 16.0, "max-memory" "GB", scale;
    }
}
