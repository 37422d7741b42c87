//! Metropolis-Hastings and Gibbs samplers, streaming summaries and convergence diagnostics.
