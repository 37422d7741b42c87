//! The seven families, with shapes, location and scale as in `scipy.stats`.

use anyhow::Result;
use statrs::distribution::{
    Beta, ChiSquared, Continuous, ContinuousCDF, Gamma, LogNormal, Normal, Weibull,
};

/// A family of distributions, with the values of its shape parameters.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Family {
    Normal,
    LogNormal { sigma: f64 },
    Beta { a: f64, b: f64 },
    ChiSquared { freedom: f64 },
    Pearson3 { skew: f64 },
    WeibullMin { shape: f64 },
    WeibullMax { shape: f64 },
}

impl Family {
    pub fn name(self) -> &'static str {
        match self {
            Self::Normal => "normal",
            Self::LogNormal { .. } => "log-normal",
            Self::Beta { .. } => "beta",
            Self::ChiSquared { .. } => "χ²",
            Self::Pearson3 { .. } => "Pearson III",
            Self::WeibullMin { .. } => "Weibull (min)",
            Self::WeibullMax { .. } => "Weibull (max)",
        }
    }

    pub fn shapes(self) -> Vec<f64> {
        match self {
            Self::Normal => Vec::new(),
            Self::Beta { a, b } => vec![a, b],
            Self::LogNormal { sigma: shape }
            | Self::ChiSquared { freedom: shape }
            | Self::Pearson3 { skew: shape }
            | Self::WeibullMin { shape }
            | Self::WeibullMax { shape } => vec![shape],
        }
    }
}

trait Law: Continuous<f64, f64> + ContinuousCDF<f64, f64> + Send + Sync {}

impl<T: Continuous<f64, f64> + ContinuousCDF<f64, f64> + Send + Sync> Law for T {}

/// A member of a family.
pub struct Distribution {
    pub family: Family,
    pub location: f64,
    pub scale: f64,
    /// The law of `(x - origin)/unit`. A negative unit mirrors it.
    standard: Box<dyn Law>,
    origin: f64,
    unit: f64,
}

impl Distribution {
    pub fn new(family: Family, location: f64, scale: f64) -> Result<Self> {
        let standard: Box<dyn Law> = match family {
            Family::Normal => Box::new(Normal::standard()),
            Family::LogNormal { sigma } => Box::new(LogNormal::new(0.0, sigma)?),
            Family::Beta { a, b } => Box::new(Beta::new(a, b)?),
            Family::ChiSquared { freedom } => Box::new(ChiSquared::new(freedom)?),
            Family::Pearson3 { skew } => Box::new(Gamma::new(4.0 / (skew * skew), 1.0)?),
            Family::WeibullMin { shape } | Family::WeibullMax { shape } => {
                Box::new(Weibull::new(shape, 1.0)?)
            }
        };
        let (origin, unit) = match family {
            // Its location and scale are its mean and standard deviation.
            Family::Pearson3 { skew } => (location - 2.0 * scale / skew, scale * skew / 2.0),
            Family::WeibullMax { .. } => (location, -scale),
            _ => (location, scale),
        };
        Ok(Self {
            family,
            location,
            scale,
            standard,
            origin,
            unit,
        })
    }

    pub fn density(&self, x: f64) -> f64 {
        // Through the logarithm, since large shapes overflow the direct formulas.
        self.standard.ln_pdf((x - self.origin) / self.unit).exp() / self.unit.abs()
    }

    pub fn cdf(&self, x: f64) -> f64 {
        let standardised = (x - self.origin) / self.unit;
        if self.unit > 0.0 {
            self.standard.cdf(standardised)
        } else {
            self.standard.sf(standardised)
        }
    }
}
