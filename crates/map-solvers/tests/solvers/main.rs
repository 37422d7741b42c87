//! The solvers against direct arithmetic and CVXPY.

mod linear_system;
mod map_estimates;
mod problems;
