//! How ADMM's penalty parameter ρ adapts.

use super::split::{Progress, Row};

/// The range of ρ, relative to the mean of G's diagonal. Its width costs a factorisation digits.
const SOFTEST: f64 = 1e-2;
const STIFFEST: f64 = 1e8;
/// The range to which a warm start's ρ returns, since a new problem has other rows at zero.
const RESTART_RANGE: (f64, f64) = (0.1, 100.0);

/// The largest factor by which ρ changes at once: for each row, and when shared.
const ROW_STEP: f64 = 3.0;
const SHARED_STEP: f64 = 2.0;
/// A complex row's modulus is flat along the row but curves across it. Its ρ keeps this share of
/// that curvature: more slows the modulus, and less lets the phase overshoot.
const TANGENTIAL_SHARE: f64 = 0.03;
/// Rows that still flip between zero and non-zero after this many iterations are cycling.
const PATIENCE: usize = 150;

/// The rule for ρ.
#[derive(Debug, Clone, Copy)]
pub(super) struct Schedule {
    /// Whether each row has its own ρ, which needs a cheap factorisation for any D.
    pub per_row: bool,
    /// The mean of G's diagonal.
    pub unit: f64,
    ceiling: f64,
}

impl Schedule {
    pub fn new(per_row: bool, unit: f64) -> Self {
        Self {
            per_row,
            unit,
            ceiling: STIFFEST * unit,
        }
    }

    /// Lowers the largest ρ.
    pub fn narrow(&mut self) {
        self.ceiling = (self.ceiling / 100.0).max(RESTART_RANGE.1 * self.unit);
    }

    /// The iteration of the next adaptation. They thin out, so that ADMM's convergence with a fixed ρ
    /// takes over.
    pub fn next_after(self, iteration: usize) -> usize {
        let shortest = if self.per_row { 5 } else { 10 };
        iteration + (iteration / 20).max(shortest)
    }

    #[inline(always)]
    pub fn restart(self, row: Row) -> f64 {
        row.stiffness
            .clamp(RESTART_RANGE.0 * self.unit, RESTART_RANGE.1 * self.unit)
    }

    /// The factor for a shared ρ that balances the steps of `ρz` and d.
    pub fn balance(progress: &Progress) -> f64 {
        let ratio = progress.multiplier_change / progress.split_change.max(f64::MIN_POSITIVE);
        ratio.powf(0.25).clamp(SHARED_STEP.recip(), SHARED_STEP)
    }

    #[inline(always)]
    pub fn shared(self, row: Row, factor: f64) -> f64 {
        (row.stiffness * factor).clamp(SOFTEST * self.unit, self.ceiling)
    }

    /// Moves a row's ρ towards the penalty's curvature at z: infinite at zero, and small elsewhere.
    /// Once the zero rows are known, an iteration is then nearly a Newton step.
    #[inline(always)]
    pub fn own<const CHANNELS: usize>(self, row: Row, iteration: usize) -> f64 {
        let mut curvature = row.l2.max(SOFTEST * self.unit);
        if CHANNELS > 1 {
            curvature += TANGENTIAL_SHARE * row.l1 / row.size.max(f64::MIN_POSITIVE);
        } else if row.size == 0.0 && row.l1 > 0.0 {
            curvature = f64::INFINITY;
        }
        let step = 1.0 + (ROW_STEP - 1.0) * (PATIENCE as f64 / iteration as f64).min(1.0);
        let moved = curvature
            .max(row.stiffness * step.recip())
            .min(row.stiffness * step);
        moved.min(self.ceiling)
    }
}
