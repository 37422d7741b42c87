//! What sampling under a prior gives.

use mcmc::driver::Outcome;

/// The posterior's summaries, and what the prior found of the unknown's structure.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// The mean, the bounds and the diagnostics.
    pub outcome: Outcome,
    /// A local mode, planar and without the driver's frame.
    pub mode: Vec<f64>,
    /// The probability of an edge in the cell after each point, for one axis after another. At order
    /// 0 it is each point's probability of being away from zero.
    pub support: Vec<f64>,
    /// The order of the differences, or the most used one.
    pub order: usize,
    /// Where orders are averaged, the share of the unknown that each of 0 to 3 describes.
    pub order_shares: Vec<f64>,
    /// The prior's typical precision for a difference.
    pub lambda: f64,
}
