//! The settings of an inference. Names match the command line's.

use crate::Error;
use serde::{Deserialize, Serialize};
use std::{fmt, str::FromStr};

/// Declares an enum whose variants have one spelling in JSON, Python and on the command line.
macro_rules! choice {
    ($(#[$doc:meta])* $name:ident for $option:literal {
        $($(#[$variant_doc:meta])* $variant:ident = $text:literal,)+
    }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$variant_doc])* #[serde(rename = $text)] $variant,)+
        }

        impl $name {
            /// The spelling of every choice.
            pub const NAMES: &'static [&'static str] = &[$($text),+];
        }

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.pad(match self { $(Self::$variant => $text,)+ })
            }
        }

        impl FromStr for $name {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self, Error> {
                match text {
                    $($text => Ok(Self::$variant),)+
                    _ => Err(Error::InvalidOption {
                        option: $option,
                        reason: format!("{text:?} is not one of {}", Self::NAMES.join(", ")),
                    }),
                }
            }
        }
    };
}

choice! {
    /// How the data arise from the unknown.
    Model for "model" {
        /// The discrete Fourier transform along every axis.
        Dft = "dft",
        /// The inverse transform: the unknown is a spectrum.
        Idft = "idft",
        /// The data are noisy copies of the unknown.
        Identity = "identity",
        /// A dense matrix.
        Matrix = "matrix",
        /// The Fourier transform at arbitrary frequencies.
        Nufft = "nufft",
        /// Radar phase histories, in the far field.
        Sar = "sar",
    }
}

choice! {
    /// The scaling of a Fourier transform, as in NumPy.
    Norm for "norm" {
        /// The forward transform is unscaled.
        Backward = "backward",
        /// Both directions are unitary.
        Ortho = "ortho",
        /// The forward transform is divided by the number of points.
        Forward = "forward",
    }
}

choice! {
    /// Which side is stored with index 0 in the middle, as after `fftshift`.
    Centered for "centered" {
        /// Neither side.
        None = "none",
        /// The data.
        Data = "data",
        /// The unknown.
        Signal = "signal",
        /// Both sides.
        Both = "both",
    }
}

choice! {
    /// Whether the unknown is real or complex.
    Signal for "signal" {
        /// Real, unless the data reject that.
        Auto = "auto",
        /// Real.
        Real = "real",
        /// Complex.
        Complex = "complex",
    }
}

choice! {
    /// A set of values for the options left as `None`.
    Preset for "preset" {
        /// Intervals that cover at their stated rate.
        Calibrated = "calibrated",
        /// The recipe of Zhang, Gelb and Scarnati.
        Paper = "paper",
    }
}

choice! {
    /// The prior on `Lx`, where L is the polynomial annihilation transform and M the mask.
    Prior for "prior" {
        /// The support and λ are sampled along with the unknown.
        Adaptive = "adaptive",
        /// `λ‖Lx‖₁`.
        Laplace = "laplace",
        /// `(λ/2)‖Lx‖²`.
        Gaussian = "gaussian",
        /// `λ‖MLx‖₁`.
        MaskedL1 = "masked-l1",
        /// `(λ/2)‖MLx‖²`.
        MaskedL2 = "masked-l2",
        /// Nothing on the support, ℓ1 near it and ℓ2 elsewhere.
        Mixed = "mixed",
    }
}

choice! {
    /// What lies beyond the ends of each axis.
    Boundary for "boundary" {
        /// Nothing.
        Open = "open",
        /// The other end.
        Periodic = "periodic",
    }
}

choice! {
    /// How the posterior is sampled.
    Sampler for "sampler" {
        /// Direct draws or Gibbs sampling, whichever the prior allows.
        Auto = "auto",
        /// Random-walk Metropolis-Hastings.
        Metropolis = "metropolis",
    }
}

choice! {
    /// The weight of the data.
    Likelihood for "likelihood" {
        /// `J‖ȳ - Ax‖²/σ²` for complex data, and half that for real data.
        Exact = "exact",
        /// `‖ȳ - Ax‖²/(2σ²)`, as printed in the paper.
        Paper = "paper",
    }
}

choice! {
    /// What is assumed of the noise.
    NoiseModel for "noise" {
        /// Bad measurements and uneven noise are detected and weighted.
        Weighted = "weighted",
        /// One level for every sample of every measurement.
        White = "white",
    }
}

choice! {
    /// How λ is found when it is not given.
    LambdaRule for "lambda-rule" {
        /// Sampled along with the unknown.
        Sampled = "sampled",
        /// Cross-validation over a range that scales with the noise.
        CrossValidation = "cross-validation",
        /// The paper's cross-validation over [0, 1], which depends on the data's units.
        Paper = "paper",
    }
}

choice! {
    /// How the joint sparsity of the measurements becomes a mask.
    MaskRule for "mask-rule" {
        /// The support of the scaled weights of Gelb and Scarnati (2019).
        Scaled = "scaled",
        /// The printed rule `1/(v + ε) < 1/n`, which depends on the data's units.
        Printed = "printed",
    }
}

/// The settings of an inference. A `None` is filled in by the preset or from the data.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Options {
    /// How the data arise from the unknown.
    pub model: Model,
    /// The scaling of the Fourier models.
    pub norm: Norm,
    /// Which side is centred. `None` means neither, but refuses data that look centred.
    pub centered: Option<Centered>,
    /// Whether the unknown is real or complex.
    pub signal: Signal,
    /// The unknown's grid: needed for `nufft` and `sar`, optional for `matrix` and an operator.
    pub shape: Option<Vec<usize>>,
    /// The side of a radar pixel in metres.
    pub pixel: Option<f64>,
    /// The share of radar pulses to leave out and predict.
    pub hold_out: Option<f64>,
    /// Fills in the options below.
    pub preset: Preset,
    /// The prior.
    pub prior: Option<Prior>,
    /// The order of the polynomial annihilation transform. Order 0 is the identity.
    pub order: Option<usize>,
    /// The transform's boundary.
    pub boundary: Option<Boundary>,
    /// The prior's strength λ.
    pub lambda: Option<f64>,
    /// How λ is found when it is not given.
    pub lambda_rule: Option<LambdaRule>,
    /// The number of random partitions in cross-validation, K.
    pub folds: Option<usize>,
    /// The number of training measurements in each partition, M.
    pub training: Option<usize>,
    /// How the mask is made.
    pub mask_rule: Option<MaskRule>,
    /// The threshold of the mask rule.
    pub mask_threshold: Option<f64>,
    /// The noise level: σ² is the mean squared modulus of one measurement's noise.
    pub sigma: Option<f64>,
    /// What is assumed of the noise.
    pub noise: Option<NoiseModel>,
    /// The weight of the data.
    pub likelihood: Option<Likelihood>,
    /// How the posterior is sampled.
    pub sampler: Option<Sampler>,
    /// The number of chains.
    pub chains: Option<usize>,
    /// Draws discarded at the start of each chain.
    pub burn_in: Option<usize>,
    /// Draws kept in each chain. Under `calibrated`, `None` samples until the chains converge.
    pub draws: Option<usize>,
    /// The cap on each chain's draws when sampling until convergence.
    pub max_draws: Option<usize>,
    /// The probability inside each credible interval.
    pub level: f64,
    /// The seed of every random stream.
    pub seed: u64,
    /// Worker threads; `None` uses the current rayon pool. Results do not depend on it.
    pub threads: Option<usize>,
    /// Refuse a run whose estimated memory exceeds this many gigabytes.
    pub max_memory: f64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            model: Model::Dft,
            norm: Norm::Backward,
            centered: None,
            signal: Signal::Auto,
            shape: None,
            pixel: None,
            hold_out: None,
            preset: Preset::Calibrated,
            prior: None,
            order: None,
            boundary: None,
            lambda: None,
            lambda_rule: None,
            folds: None,
            training: None,
            mask_rule: None,
            mask_threshold: None,
            sigma: None,
            noise: None,
            likelihood: None,
            sampler: None,
            chains: None,
            burn_in: None,
            draws: None,
            max_draws: None,
            level: 0.95,
            seed: 0,
            threads: None,
            max_memory: 16.0,
        }
    }
}
