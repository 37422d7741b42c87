//! Changepoint, edge and learned priors for signals and images, as samplers.

pub mod learned;
