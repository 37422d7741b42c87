//! An estimate of a method's error that is fair although the method has seen the data.

/// A sum of losses, one for each value that was checked, and a penalty for having seen those values.
#[derive(Default)]
pub(super) struct Risk {
    pub losses: Vec<f64>,
    pub penalty: f64,
    /// The Monte Carlo variance of the penalty.
    pub penalty_variance: f64,
    /// For Stein's estimate, how the method responded to each probe.
    pub responses: Vec<Vec<f64>>,
}

impl Risk {
    pub fn total(&self) -> f64 {
        self.losses.iter().sum::<f64>() + self.penalty
    }

    /// How far this risk lies below another, in standard errors of the difference. Only the values that
    /// both have checked count.
    pub fn lead_over(&self, other: &Self) -> f64 {
        let differences = || {
            other
                .losses
                .iter()
                .zip(&self.losses)
                .map(|(other, own)| other - own)
        };
        let mean = differences().sum::<f64>() / differences().len().max(1) as f64;
        let scatter: f64 = differences()
            .map(|difference| (difference - mean).powi(2))
            .sum();
        let variance = scatter + self.penalty_variance + other.penalty_variance;
        if variance > 0.0 {
            (differences().sum::<f64>() + other.penalty - self.penalty) / variance.sqrt()
        } else {
            0.0
        }
    }
}
