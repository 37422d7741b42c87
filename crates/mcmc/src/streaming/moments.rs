//! The running mean and variance of each parameter.

use super::check_parameters;
use crate::{Error, vector_math::vectorised};
use serde::{Deserialize, Serialize};

/// The mean and variance of each parameter by Welford's recurrence, in 16 bytes for each.
/// The mean is the paper's estimate (3.6).
///
/// ```
/// let mut moments = mcmc::StreamingMoments::new(2);
/// moments.push(&[1.0, 10.0])?;
/// moments.push(&[3.0, 10.0])?;
/// assert_eq!(moments.mean(), [2.0, 10.0]);
/// assert_eq!(moments.variance(), [2.0, 0.0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct StreamingMoments {
    count: f64,
    mean: Vec<f64>,
    squares: Vec<f64>,
}

impl StreamingMoments {
    /// A summary of no draws.
    pub fn new(parameters: usize) -> Self {
        Self {
            count: 0.0,
            mean: vec![0.0; parameters],
            squares: vec![0.0; parameters],
        }
    }

    /// Adds one draw.
    pub fn push(&mut self, draw: &[f64]) -> Result<(), Error> {
        check_parameters(draw.len(), self.mean.len())?;
        self.count += 1.0;
        let weight = self.count.recip();
        vectorised(
            #[inline(always)]
            || {
                for ((mean, squares), &value) in
                    self.mean.iter_mut().zip(&mut self.squares).zip(draw)
                {
                    let offset = value - *mean;
                    *mean += weight * offset;
                    *squares += offset * (value - *mean);
                }
            },
        );
        Ok(())
    }

    /// Adds the draws that `other` has seen, such as another chain's.
    pub fn merge(&mut self, other: &Self) -> Result<(), Error> {
        check_parameters(other.mean.len(), self.mean.len())?;
        let share = other.count / (self.count + other.count).max(1.0);
        for (index, (mean, squares)) in self.mean.iter_mut().zip(&mut self.squares).enumerate() {
            let offset = other.mean[index] - *mean;
            *mean += share * offset;
            *squares += other.squares[index] + self.count * share * offset * offset;
        }
        self.count += other.count;
        Ok(())
    }

    /// The mean of each parameter; zero before the first draw.
    pub fn mean(&self) -> &[f64] {
        &self.mean
    }

    /// The sample variance of each parameter; zero before the second draw.
    pub fn variance(&self) -> Vec<f64> {
        let degrees = (self.count - 1.0).max(1.0);
        self.squares
            .iter()
            .map(|squares| squares / degrees)
            .collect()
    }
}
