//! Row statistics of the joint-sparsity matrix, and the rules that turn them into a support.

use crate::Error;

/// The usual threshold of [`JointSparsity::scaled`].
pub const SCALED_THRESHOLD: f64 = 0.2;

/// The statistics of each row of P, whose J columns are sparse vectors with a common support.
///
/// ```
/// use vbjs_mask::{JointSparsity, SCALED_THRESHOLD};
///
/// // Three estimates of the same edges agree that only row 1 is large.
/// let joint = JointSparsity::new(&[[0.1, 9.0, 0.0], [0.0, 12.0, -0.2], [0.0, 15.0, 0.1]])?;
/// assert!((joint.variance()[1] - 6.0).abs() < 1e-12);
/// assert_eq!(joint.scaled(SCALED_THRESHOLD)?.mask(), [1.0, 0.0, 1.0]);
/// # Ok::<(), vbjs_mask::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct JointSparsity {
    mean: Vec<f64>,
    variance: Vec<f64>,
    /// The row means of |P| after each column is divided by its maximum.
    relative_size: Vec<f64>,
    mean_l1_norm: f64,
}

/// What a rule makes of each row.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Weighting {
    /// The weight w of each row in a weighted ℓ1 norm, the paper's (2.14).
    pub weights: Vec<f64>,
    /// Whether each row is in the joint support.
    pub support: Vec<bool>,
}

impl Weighting {
    /// The diagonal of the mask M: 0 on the support and 1 elsewhere.
    pub fn mask(&self) -> Vec<f64> {
        self.support.iter().map(|&on| f64::from(!on)).collect()
    }
}

impl JointSparsity {
    /// Summarises the columns of P in O(nJ) operations.
    pub fn new(vectors: &[impl AsRef<[f64]>]) -> Result<Self, Error> {
        let rows = vectors.first().map_or(0, |first| first.as_ref().len());
        if rows == 0 {
            return Err(Error::Empty);
        }
        let share = 1.0 / vectors.len() as f64;
        let mut statistics = Self {
            mean: vec![0.0; rows],
            variance: vec![0.0; rows],
            relative_size: vec![0.0; rows],
            mean_l1_norm: 0.0,
        };
        for (vector, values) in vectors.iter().map(AsRef::as_ref).enumerate() {
            if values.len() != rows {
                return Err(Error::Length {
                    vector,
                    found: values.len(),
                    expected: rows,
                });
            }
            statistics.add(values, vector + 1, share);
            if let Some(row) = statistics.variance.iter().position(|v| !v.is_finite()) {
                return Err(Error::NotFinite { vector, row });
            }
        }
        Ok(statistics)
    }

    /// Welford's update, which keeps its accuracy when the mean dwarfs the spread.
    fn add(&mut self, values: &[f64], count: usize, share: f64) {
        let step = 1.0 / count as f64;
        for ((mean, variance), value) in self.mean.iter_mut().zip(&mut self.variance).zip(values) {
            let deviation = value - *mean;
            *mean += step * deviation;
            *variance += share * deviation * (value - *mean);
        }
        let sizes = values.iter().map(|value| value.abs());
        self.mean_l1_norm += share * sizes.clone().sum::<f64>();
        let largest = sizes.clone().fold(f64::MIN_POSITIVE, f64::max);
        for (relative, size) in self.relative_size.iter_mut().zip(sizes) {
            *relative += share * (size / largest);
        }
    }

    /// The mean of each row.
    pub fn mean(&self) -> &[f64] {
        &self.mean
    }

    /// The variance v of each row, with divisor J: the paper's (2.15).
    pub fn variance(&self) -> &[f64] {
        &self.variance
    }

    /// The paper's printed rule (2.16): `w = 1/(v + epsilon)`, with the support where `w < threshold`.
    ///
    /// The paper's threshold is 1/n. The result depends on the units of P.
    ///
    /// ```
    /// let support = |unit: f64| {
    ///     let joint = vbjs_mask::JointSparsity::new(&[[0.0, 8.0 * unit], [0.0, 12.0 * unit]])?;
    ///     joint.printed(1e-8, 1.0 / 2.0).map(|found| found.support)
    /// };
    /// assert_eq!(support(1.0)?, [false, true]);
    /// assert_eq!(support(0.1)?, [false, false]);
    /// # Ok::<(), vbjs_mask::Error>(())
    /// ```
    pub fn printed(&self, epsilon: f64, threshold: f64) -> Result<Weighting, Error> {
        require_positive("epsilon", epsilon)?;
        require_positive("the threshold", threshold)?;
        let weights: Vec<f64> = self.variance.iter().map(|v| 1.0 / (v + epsilon)).collect();
        let support = weights.iter().map(|&weight| weight < threshold).collect();
        Ok(Weighting { weights, support })
    }

    /// The scaled weights of Gelb and Scarnati (2019). The support does not depend on the units of P.
    ///
    /// Each column of |P| is divided by its maximum, and the support is the rows whose mean then
    /// exceeds `threshold`. With C the mean ℓ1 norm of the columns, `w = C (1 - v / max v)` off the
    /// support and `(1 - v / max v) / C` on it.
    pub fn scaled(&self, threshold: f64) -> Result<Weighting, Error> {
        require_positive("the threshold", threshold)?;
        let support: Vec<bool> = self
            .relative_size
            .iter()
            .map(|&size| size > threshold)
            .collect();
        let largest = self
            .variance
            .iter()
            .copied()
            .fold(f64::MIN_POSITIVE, f64::max);
        // Vectors that are all zero have no scale; their rows still deserve a penalty.
        let norm = if self.mean_l1_norm > 0.0 {
            self.mean_l1_norm
        } else {
            1.0
        };
        let weights = self.variance.iter().zip(&support).map(|(variance, &on)| {
            let agreement = 1.0 - variance / largest;
            if on {
                agreement / norm
            } else {
                agreement * norm
            }
        });
        Ok(Weighting {
            weights: weights.collect(),
            support,
        })
    }
}

fn require_positive(name: &'static str, value: f64) -> Result<(), Error> {
    if value > 0.0 && value.is_finite() {
        Ok(())
    } else {
        Err(Error::Parameter(name))
    }
}
