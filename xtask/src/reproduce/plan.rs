//! How much work a reproduction does.

pub const DEFAULT_SEED: u64 = 0;

/// The sizes that differ between the full and the quick run.
#[derive(Debug, Clone)]
pub struct Plan {
    pub name: &'static str,
    pub seed: u64,
    /// Independent draws of the noise behind each average.
    pub trials: usize,
    /// The same, at each level of the sweeps.
    pub sweep_trials: usize,
    /// The same, at each noise level under every reading.
    pub reading_trials: usize,
    /// The levels of the sweeps, in decibels.
    pub snrs: Vec<f64>,
    /// Metropolis steps, of which the first half is burnt.
    pub steps: usize,
    /// Random partitions in cross-validation, K.
    pub folds: usize,
    /// Draws in each chain of the well-mixed sampler.
    pub well_mixed_draws: usize,
    /// Draws in each chain under `calibrated`. `None` samples until convergence.
    pub calibrated_draws: Option<usize>,
    /// A relative change made to the data, to show that rounding does not move the snapshots.
    pub perturbation: f64,
}

impl Plan {
    /// The paper's settings.
    pub fn full(seed: u64) -> Self {
        Self {
            name: "full",
            seed,
            trials: 20,
            sweep_trials: 20,
            reading_trials: 10,
            snrs: (-4..=4).map(|step| 2.5 * f64::from(step)).collect(),
            steps: 50_000,
            folds: 20,
            well_mixed_draws: 500,
            calibrated_draws: None,
            perturbation: 0.0,
        }
    }

    pub fn quick(seed: u64) -> Self {
        Self {
            name: "quick",
            trials: 5,
            sweep_trials: 2,
            reading_trials: 2,
            snrs: vec![-10.0, 0.0, 10.0],
            steps: 10_000,
            folds: 4,
            well_mixed_draws: 200,
            calibrated_draws: Some(200),
            ..Self::full(seed)
        }
    }

    /// Metropolis draws kept.
    pub fn draws(&self) -> usize {
        self.steps / 2
    }

    /// The longest lag of the autocorrelations.
    pub fn max_lag(&self) -> usize {
        self.draws() / 10
    }
}
