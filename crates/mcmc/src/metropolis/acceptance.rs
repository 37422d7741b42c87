//! The record of accepted proposals, and the step size that it tunes.

use serde::{Deserialize, Serialize};

/// Within 10% of a random walk's best efficiency in any dimension, and well inside [0.2, 0.8].
const TARGET_RATE: f64 = 0.35;
/// The history stops here, so that memory stays bounded.
const MAX_HISTORY: usize = 1 << 20;

/// The acceptances of a Metropolis-Hastings chain, and its step size.
///
/// During burn-in, and only then, a Robbins-Monro recursion moves the step size towards an
/// acceptance rate of 0.35.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Acceptance {
    pub(super) step: StepSize,
    history: Vec<bool>,
    kept: u64,
    kept_accepted: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct StepSize {
    pub value: f64,
    tunings: u64,
}

impl StepSize {
    pub(super) fn new(value: f64) -> Self {
        Self { value, tunings: 0 }
    }

    #[inline(always)]
    pub(super) fn tune(&mut self, accepted: bool) {
        // The early gains are large enough to mend a first step that is wrong by 10⁸.
        let gain = 20.0 / (self.tunings + 40) as f64;
        self.value *= 1.0 + gain * (f64::from(accepted) - TARGET_RATE);
        self.tunings += 1;
    }
}

impl Acceptance {
    pub(crate) fn new(step_size: f64) -> Self {
        Self {
            step: StepSize::new(step_size),
            history: Vec::new(),
            kept: 0,
            kept_accepted: 0,
        }
    }

    /// The scale of the next proposal.
    pub fn step_size(&self) -> f64 {
        self.step.value
    }

    /// The share of proposals accepted after burn-in, if there have been any.
    pub fn rate(&self) -> Option<f64> {
        (self.kept > 0).then(|| self.kept_accepted as f64 / self.kept as f64)
    }

    /// The share of proposals accepted up to each step, burn-in included, for the first 2²⁰ steps.
    pub fn history(&self) -> Vec<f64> {
        let mut accepted = 0_u32;
        let share = |(&was_accepted, steps): (&bool, u32)| {
            accepted += u32::from(was_accepted);
            f64::from(accepted) / f64::from(steps)
        };
        self.history.iter().zip(1..).map(share).collect()
    }

    #[inline(always)]
    pub(crate) fn record(&mut self, accepted: bool, burn_in: bool) {
        if self.history.len() < MAX_HISTORY {
            self.history.push(accepted);
        }
        if burn_in {
            self.step.tune(accepted);
        } else {
            self.kept += 1;
            self.kept_accepted += u64::from(accepted);
        }
    }
}
