//! The trait that every forward model implements.

use crate::{Complex64, NormalStructure};

/// A linear map A from an unknown on a grid to data. Arrays are in C order.
pub trait ForwardModel: Send + Sync {
    /// The unknown's grid.
    fn shape(&self) -> &[usize];

    /// The number of samples in one measurement.
    fn data_len(&self) -> usize;

    /// The length of the scratch that [`apply`](Self::apply) and [`adjoint`](Self::adjoint) need.
    /// It may be longer, and holds arbitrary values on entry.
    fn scratch_len(&self) -> usize {
        0
    }

    /// Overwrites `data` with `A unknown`.
    fn apply(&self, unknown: &[Complex64], data: &mut [Complex64], scratch: &mut [Complex64]);

    /// Overwrites `unknown` with `Aᴴ data`.
    fn adjoint(&self, data: &[Complex64], unknown: &mut [Complex64], scratch: &mut [Complex64]);

    /// The structure of `AᴴWA`, where W is diagonal with one weight for each sample.
    /// Solvers choose their fast paths from it.
    fn normal_structure(&self, _weights: &[f64]) -> NormalStructure {
        NormalStructure::General
    }
}

/// Whether numbers are real or complex.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Field {
    /// Real numbers.
    Real,
    /// Complex numbers.
    Complex,
}

impl Field {
    /// The number of blocks in a planar vector.
    pub fn channels(self) -> usize {
        match self {
            Self::Real => 1,
            Self::Complex => 2,
        }
    }
}
