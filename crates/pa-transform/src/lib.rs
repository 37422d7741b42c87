//! Polynomial annihilation along each axis of a grid.
