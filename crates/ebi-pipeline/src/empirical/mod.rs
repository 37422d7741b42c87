//! What empirical Bayes takes from MAP estimates of the single measurements: λ, the mask and a start.

mod errors;
mod estimates;
mod lambda;
mod mask;
mod significance;
#[cfg(test)]
mod tests;
mod transform;

pub(crate) use estimates::mean_map;
pub(crate) use lambda::choose_lambda;
pub(crate) use mask::{estimate_mask, quick_support};
pub(crate) use transform::transform_at;
