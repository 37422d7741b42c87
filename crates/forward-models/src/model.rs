//! The trait that every forward model implements.

use crate::{Complex64, NormalStructure};

/// A linear map A from an unknown on a grid to data. Arrays are in C order.
///
/// ```
/// use forward_models::{Complex64, ForwardModel, check_adjoint};
///
/// /// Measures the sum of three values.
/// struct Total;
///
/// impl ForwardModel for Total {
///     fn shape(&self) -> &[usize] {
///         &[3]
///     }
///     fn data_len(&self) -> usize {
///         1
///     }
///     fn apply(&self, unknown: &[Complex64], data: &mut [Complex64], _: &mut [Complex64]) {
///         data[0] = unknown.iter().sum();
///     }
///     fn adjoint(&self, data: &[Complex64], unknown: &mut [Complex64], _: &mut [Complex64]) {
///         unknown.fill(data[0]);
///     }
/// }
///
/// assert!(check_adjoint(&Total, 1e-10).is_ok());
/// ```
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
    ///
    /// # Panics
    /// The built-in models panic if a slice has the wrong length, or the scratch is too short.
    fn apply(&self, unknown: &[Complex64], data: &mut [Complex64], scratch: &mut [Complex64]);

    /// Overwrites `unknown` with `Aᴴ data`.
    ///
    /// # Panics
    /// As [`apply`](Self::apply) does.
    fn adjoint(&self, data: &[Complex64], unknown: &mut [Complex64], scratch: &mut [Complex64]);

    /// The structure of `AᴴWA`, where W is diagonal with one weight for each sample.
    /// Solvers choose their fast paths from it.
    fn normal_structure(&self, _weights: &[f64]) -> NormalStructure {
        NormalStructure::General
    }

    /// For each sample, the number of its group, below [`data_len`](Self::data_len). A group should
    /// be held out whole, since its samples predict each other or were taken together: a frequency in
    /// every coil, or a line of k-space. By default each sample stands alone.
    fn sample_groups(&self, weights: &[f64]) -> Vec<usize> {
        (0..weights.len()).collect()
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
