//! The likelihood, in working units, as the solvers and samplers take it.

use forward_models::NormalOperator;
use num_complex::Complex64;

/// All measurements together. The pipeline's own `Likelihood` is an option.
pub(crate) use forward_models::Likelihood as DataTerm;

/// The single measurements, each with negative log likelihood `(1/2) Σ w |y_j - Ax|²`.
#[derive(Clone)]
pub(crate) struct Repeats {
    pub normal: NormalOperator,
    pub measurements: Vec<Vec<Complex64>>,
}
