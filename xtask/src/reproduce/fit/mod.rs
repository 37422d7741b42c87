//! Fits of seven families to a sample, ranked by how well they match its histogram.

mod distribution;
mod likelihood;
mod root;
#[cfg(test)]
mod tests;

pub use distribution::{Distribution, Family};

use super::statistics::mean;
use anyhow::{Result, ensure};

const HISTOGRAM_BINS: usize = 24;
const CHI_SQUARE_CLASSES: usize = 20;

/// A density estimate on bins of one width that span the sample.
pub struct Histogram {
    pub centres: Vec<f64>,
    pub width: f64,
    pub density: Vec<f64>,
}

impl Histogram {
    fn new(sorted: &[f64]) -> Self {
        let low = sorted[0];
        let width = (sorted[sorted.len() - 1] - low) / HISTOGRAM_BINS as f64;
        let mut density = vec![0.0; HISTOGRAM_BINS];
        for value in sorted {
            let bin = (((value - low) / width) as usize).min(HISTOGRAM_BINS - 1);
            density[bin] += 1.0 / (width * sorted.len() as f64);
        }
        let centres = (0..HISTOGRAM_BINS).map(|bin| low + (bin as f64 + 0.5) * width);
        Self {
            centres: centres.collect(),
            width,
            density,
        }
    }
}

/// One family's maximum-likelihood fit and its scores. Smaller scores are better.
pub struct Fit {
    pub distribution: Distribution,
    /// Pearson's statistic, on classes that hold about equal shares of the sample.
    pub chi_square: f64,
    /// The mean squared difference between the histogram and the density at the bins' centres.
    pub histogram_error: f64,
}

/// A sample's histogram and the fit of every family.
pub struct Ranking {
    pub histogram: Histogram,
    /// The best first: by the sum of the ranks under both scores, then by χ².
    pub fits: Vec<Fit>,
}

impl Ranking {
    pub fn new(sample: &[f64]) -> Result<Self> {
        let mut sorted = sample.to_vec();
        sorted.sort_by(f64::total_cmp);
        let distinct = sorted.chunk_by(|a, b| a == b).count();
        ensure!(
            distinct >= CHI_SQUARE_CLASSES && sorted.iter().all(|value| value.is_finite()),
            "a fit needs {CHI_SQUARE_CLASSES} distinct finite values, but the chain gave {distinct}"
        );
        let histogram = Histogram::new(&sorted);
        let fits: Vec<Fit> = (likelihood::fit_all(&sorted)?.into_iter())
            .map(|distribution| {
                let bins = histogram.centres.iter().zip(&histogram.density);
                Fit {
                    chi_square: chi_square(&sorted, &distribution),
                    histogram_error: mean(
                        bins.map(|(&x, height)| (distribution.density(x) - height).powi(2)),
                    ),
                    distribution,
                }
            })
            .collect();
        Ok(Self {
            histogram,
            fits: ranked(fits),
        })
    }

    pub fn best(&self) -> &Distribution {
        &self.fits[0].distribution
    }
}

fn chi_square(sorted: &[f64], distribution: &Distribution) -> f64 {
    let len = sorted.len();
    let mut edges: Vec<f64> = (1..CHI_SQUARE_CLASSES)
        .map(|class| sorted[class * len / CHI_SQUARE_CLASSES])
        .collect();
    // A Metropolis chain repeats its values, so edges can coincide.
    edges.dedup();
    edges.retain(|&edge| edge > sorted[0]);
    let below = edges.iter().map(|&edge| {
        (
            sorted.partition_point(|&value| value < edge),
            distribution.cdf(edge),
        )
    });
    let cumulative: Vec<(usize, f64)> = [(0, 0.0)]
        .into_iter()
        .chain(below)
        .chain([(len, 1.0)])
        .collect();
    let terms = cumulative.windows(2).map(|class| {
        let expected = (class[1].1 - class[0].1) * len as f64;
        ((class[1].0 - class[0].0) as f64 - expected).powi(2) / expected
    });
    terms.sum()
}

fn ranked(fits: Vec<Fit>) -> Vec<Fit> {
    // A positively skewed Pearson III is a χ², so scores can tie but for rounding.
    let rank = |fit: &Fit, score: fn(&Fit) -> f64| {
        fits.iter()
            .filter(|other| score(other) < score(fit) * (1.0 - 1e-6))
            .count()
    };
    let keys: Vec<(usize, usize)> = (fits.iter())
        .map(|fit| {
            let by_chi_square = rank(fit, |fit| fit.chi_square);
            (
                by_chi_square + rank(fit, |fit| fit.histogram_error),
                by_chi_square,
            )
        })
        .collect();
    let mut keyed: Vec<_> = keys.into_iter().zip(fits).collect();
    keyed.sort_by_key(|(key, _)| *key);
    keyed.into_iter().map(|(_, fit)| fit).collect()
}
