//! ADMM and conjugate gradients for regularised linear inverse problems.
