//! What the paper states: its claims, and the parameters in its table.

use super::experiment::{LAPLACE, MASKED_L1, MASKED_L2, Posterior};

pub const LOWER_ERROR: &str = "The mask lowers the error";
pub const NARROWER_L1: &str = "The masked ℓ1 prior narrows the intervals";
pub const NARROWER_L2: &str = "The masked ℓ2 prior narrows the intervals";
pub const BETTER_EDGES: &str = "The mask improves accuracy at edges";
pub const ACCEPTANCE: &str = "Acceptance lies between 0.2 and 0.8";
pub const FASTER_DECAY: &str = "The mask makes autocorrelation decay faster";
pub const PLAIN_L2_FAILS: &str = "The plain ℓ2 chain does not converge";
pub const MEANS: &str = "The table's normal means recur";
pub const DEVIATIONS: &str = "The table's standard deviations recur";

/// The normal fits in the paper's table, all at 5 dB: posterior, marked point, mean and deviation.
pub const NORMALS: [(Posterior, usize, f64, f64); 4] = [
    (LAPLACE, 2, 0.46, 1.50),
    (MASKED_L1, 2, -1.0, 1.29),
    (MASKED_L2, 2, 0.15, 1.61),
    (MASKED_L2, 3, 48.48, 1.53),
];
