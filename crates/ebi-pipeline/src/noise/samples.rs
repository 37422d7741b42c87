//! Repeated measurements on a grid, and their weighted mean and scatter.

use num_complex::Complex64;

/// J rows of equal length, zero wherever `sampled` is false.
pub(crate) struct Samples {
    pub rows: Vec<Vec<Complex64>>,
    pub grid: Vec<usize>,
    pub sampled: Vec<bool>,
    /// Whether the data as measured have imaginary parts.
    pub is_complex: bool,
}

impl Samples {
    /// The number of real values in each sample.
    pub fn parts(&self) -> f64 {
        if self.is_complex { 2.0 } else { 1.0 }
    }

    pub fn sampled_count(&self) -> usize {
        self.sampled.iter().filter(|&&sampled| sampled).count()
    }

    /// The largest real or imaginary part.
    pub fn peak(&self) -> f64 {
        self.rows.iter().flatten().fold(0.0, |peak, value| {
            value.re.abs().max(value.im.abs()).max(peak)
        })
    }

    /// The rows that have weight, each with its weight.
    pub fn weighted<'a>(
        &'a self,
        weights: &'a [f64],
    ) -> impl Iterator<Item = (&'a [Complex64], f64)> {
        self.rows
            .iter()
            .zip(weights)
            .filter(|&(_, &weight)| weight > 0.0)
            .map(|(row, &weight)| (row.as_slice(), weight))
    }

    pub fn mean(&self, weights: &[f64]) -> Vec<Complex64> {
        let total: f64 = weights.iter().sum();
        let mut mean = vec![Complex64::ZERO; self.sampled.len()];
        for (row, weight) in self.weighted(weights) {
            mean.iter_mut()
                .zip(row)
                .for_each(|(mean, value)| *mean += value * (weight / total));
        }
        mean
    }

    /// Each sample's unbiased variance across the measurements, for a measurement of weight 1.
    pub fn variances(&self, weights: &[f64]) -> Vec<f64> {
        let mean = self.mean(weights);
        let spare = (self.weighted(weights).count() - 1) as f64;
        let mut variances = vec![0.0; mean.len()];
        for (row, weight) in self.weighted(weights) {
            for ((variance, value), mean) in variances.iter_mut().zip(row).zip(&mean) {
                *variance += (value - mean).norm_sqr() * (weight / spare);
            }
        }
        variances
    }
}
