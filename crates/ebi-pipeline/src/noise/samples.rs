//! Repeated measurements on a grid, and their weighted mean and scatter.

use num_complex::Complex64;

/// J rows of equal length, zero wherever they were not measured.
pub(crate) struct Samples {
    pub rows: Vec<Vec<Complex64>>,
    pub grid: Vec<usize>,
    /// What was measured: one pattern for all rows, or one for each.
    pub patterns: Vec<Vec<bool>>,
    /// Whether the data as measured have imaginary parts.
    pub is_complex: bool,
}

impl Samples {
    /// The number of real values in each sample.
    pub fn parts(&self) -> f64 {
        if self.is_complex { 2.0 } else { 1.0 }
    }

    /// The number of points in a row, measured or not.
    pub fn len(&self) -> usize {
        self.patterns[0].len()
    }

    pub fn pattern(&self, row: usize) -> &[bool] {
        &self.patterns[row % self.patterns.len()]
    }

    /// Whether any row has this sample.
    pub fn is_sampled(&self, index: usize) -> bool {
        self.patterns.iter().any(|pattern| pattern[index])
    }

    pub fn sampled_count(&self) -> usize {
        (0..self.len())
            .filter(|&index| self.is_sampled(index))
            .count()
    }

    /// The number of samples that one row has.
    pub fn measured(&self, row: usize) -> usize {
        self.pattern(row).iter().filter(|&&flag| flag).count()
    }

    /// Every reading of one sample.
    pub fn readings(&self, index: usize) -> impl Iterator<Item = Complex64> {
        let rows = (0..self.rows.len()).filter(move |&row| self.pattern(row)[index]);
        rows.map(move |row| self.rows[row][index])
    }

    /// Whether any two readings of a sample differ.
    pub fn has_scatter(&self) -> bool {
        let differs = |index| {
            self.readings(index)
                .zip(self.readings(index).skip(1))
                .any(|(a, b)| a != b)
        };
        (0..self.len()).any(differs)
    }

    /// The largest real or imaginary part.
    pub fn peak(&self) -> f64 {
        self.rows.iter().flatten().fold(0.0, |peak, value| {
            value.re.abs().max(value.im.abs()).max(peak)
        })
    }

    /// For each sample, the weight of the rows that have it.
    pub fn totals(&self, weights: &[f64]) -> Vec<f64> {
        if let [pattern] = &self.patterns[..] {
            let total: f64 = weights.iter().sum();
            return pattern
                .iter()
                .map(|&flag| f64::from(flag) * total)
                .collect();
        }
        let mut totals = vec![0.0; self.len()];
        for (pattern, weight) in self.patterns.iter().zip(weights) {
            let terms = totals.iter_mut().zip(pattern);
            terms.for_each(|(total, &flag)| *total += f64::from(flag) * weight);
        }
        totals
    }

    /// For each sample, how many readings with weight it has beyond the first.
    pub fn spares(&self, weights: &[f64]) -> Vec<f64> {
        let counted: Vec<f64> = weights
            .iter()
            .map(|&weight| f64::from(weight > 0.0))
            .collect();
        self.totals(&counted)
            .iter()
            .map(|count| (count - 1.0).max(0.0))
            .collect()
    }

    pub fn mean(&self, weights: &[f64]) -> Vec<Complex64> {
        let totals = self.totals(weights);
        let mut mean = vec![Complex64::ZERO; self.len()];
        for (row, &weight) in self
            .rows
            .iter()
            .zip(weights)
            .filter(|(_, weight)| **weight > 0.0)
        {
            for ((mean, value), &total) in mean.iter_mut().zip(row).zip(&totals) {
                if total > 0.0 {
                    *mean += value * (weight / total);
                }
            }
        }
        mean
    }

    /// The index of each row that has weight, and its departures from the mean, which are 0 in its gaps.
    pub fn residuals(&self, weights: &[f64]) -> impl Iterator<Item = (usize, Vec<Complex64>)> {
        let mean = self.mean(weights);
        let kept = (0..self.rows.len()).filter(|&row| weights[row] > 0.0);
        kept.map(move |row| {
            let samples = self.rows[row].iter().zip(&mean).zip(self.pattern(row));
            let residual = samples.map(|((value, mean), &flag)| (value - mean) * f64::from(flag));
            (row, residual.collect())
        })
    }

    /// Each sample's unbiased variance across the measurements, for a measurement of weight 1. It is 0
    /// where there are fewer than two readings.
    pub fn variances(&self, weights: &[f64]) -> Vec<f64> {
        let spares = self.spares(weights);
        let mut variances = vec![0.0; self.len()];
        for (row, residual) in self.residuals(weights) {
            for ((variance, value), &spare) in variances.iter_mut().zip(residual).zip(&spares) {
                if spare > 0.0 {
                    *variance += value.norm_sqr() * (weights[row] / spare);
                }
            }
        }
        variances
    }

    /// The mean of those variances, by their degrees of freedom, and the number of these.
    pub fn pooled_variance(&self, weights: &[f64]) -> (f64, f64) {
        let spares = self.spares(weights);
        let most = spares.iter().copied().fold(0.0, f64::max);
        let shares = || spares.iter().map(|spare| spare / most);
        let variances = self.variances(weights);
        let sum: f64 = variances
            .iter()
            .zip(shares())
            .map(|(variance, share)| variance * share)
            .sum();
        (
            sum / shares().sum::<f64>(),
            self.parts() * spares.iter().sum::<f64>(),
        )
    }
}
