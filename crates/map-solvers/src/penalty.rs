//! The negative log prior.

use crate::Error;
use crate::error::{check_len, check_weights};

/// `Σ a |Lx| + ½ Σ b |Lx|²`, with one a and one b for each row of L. Complex rows count by modulus.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Penalty {
    /// The weights a of the ℓ1 term.
    pub l1: Vec<f64>,
    /// The precisions b of the ℓ2 term.
    pub l2: Vec<f64>,
}

impl Penalty {
    /// A weighted ℓ1 norm. `λ‖MLx‖₁` has weight λ where the mask is 1, and 0 elsewhere.
    pub fn l1(weights: Vec<f64>) -> Self {
        let zeros = vec![0.0; weights.len()];
        Self::mixed(weights, zeros)
    }

    /// Half a weighted squared ℓ2 norm.
    pub fn l2(precisions: Vec<f64>) -> Self {
        Self::mixed(vec![0.0; precisions.len()], precisions)
    }

    /// The sum of both.
    pub fn mixed(l1: Vec<f64>, l2: Vec<f64>) -> Self {
        Self { l1, l2 }
    }

    pub(crate) fn check(&self, rows: usize) -> Result<(), Error> {
        check_len("the ℓ1 weight vector", &self.l1, rows)?;
        check_len("the ℓ2 precision vector", &self.l2, rows)?;
        check_weights("the ℓ1 weights", &self.l1)?;
        check_weights("the ℓ2 precisions", &self.l2)
    }
}
