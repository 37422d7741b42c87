//! The options that take one of a few words.

use super::value::Value;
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

        impl Value for $name {
            const CHOICES: &'static [&'static str] = Self::NAMES;

            fn parse(text: &str) -> Result<Self, String> {
                text.parse().map_err(|_| format!("give one of {}", Self::NAMES.join(", ")))
            }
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
        /// Radar phase histories.
        Sar = "sar",
        /// The half spectrum of a real unknown, as from `numpy.fft.rfftn`.
        Rfft = "rfft",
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
        /// `Learned` or `Edges`, whichever has the lower estimated risk.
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
        /// Gaussian patches, whose covariances are learned from the data.
        Learned = "learned",
        /// Piecewise smooth: the support and λ are sampled along with the unknown.
        Edges = "edges",
        /// Sparse Bayesian learning: the evidence chooses a variance for each row of L.
        Sbl = "sbl",
        /// `Gaussian`, with Gamma hyperpriors on λ and the noise's precision.
        Hierarchical = "hierarchical",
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

choice! {
    /// What NaN and empty cells in the data mean.
    Missing for "missing" {
        /// They are an error.
        Refuse = "refuse",
        /// They were not measured.
        Skip = "skip",
    }
}

choice! {
    /// Whether measurements are brought into line with each other.
    Align for "align" {
        /// Phase, sign, gain and frequency are corrected where the data support it.
        Auto = "auto",
        /// The measurements are taken as they are.
        None = "none",
    }
}

impl Prior {
    /// Whether this is the default, or one of the families between which it decides.
    pub fn is_adaptive(self) -> bool {
        matches!(self, Self::Adaptive | Self::Learned | Self::Edges)
    }
}
