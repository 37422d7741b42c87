//! Variance-based joint sparsity: variance, weights and support.
