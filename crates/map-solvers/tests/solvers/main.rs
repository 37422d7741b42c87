//! The solvers against direct arithmetic and CVXPY.

mod linear_system;
mod problems;
