//! The likelihood, in working units, as the solvers and samplers take it.

use forward_models::NormalOperator;
use num_complex::Complex64;

/// All measurements together: the negative log likelihood is `(τ/2) Σ w |data - Ax|²`.
///
/// τ is 1 when σ is known. Otherwise it is sampled, from
/// `Gamma(shape (noise_dof + observations)/2, rate (noise_dof + misfit)/2)`.
#[derive(Clone)]
pub(crate) struct DataTerm {
    pub normal: NormalOperator,
    pub data: Vec<Complex64>,
    /// `AᴴW data`, planar.
    pub back_projection: Vec<f64>,
    /// The number of real values observed.
    pub observations: f64,
    /// The degrees of freedom behind the estimate of σ.
    pub noise_dof: Option<f64>,
}

impl DataTerm {
    pub fn new(
        normal: NormalOperator,
        data: Vec<Complex64>,
        observations: f64,
        noise_dof: Option<f64>,
    ) -> Self {
        let mut back_projection = vec![0.0; normal.planar_len()];
        normal.back_project(&data, &mut back_projection, &mut normal.workspace());
        Self {
            normal,
            data,
            back_projection,
            observations,
            noise_dof,
        }
    }
}

/// The single measurements, each with negative log likelihood `(1/2) Σ w |y_j - Ax|²`.
#[derive(Clone)]
pub(crate) struct Repeats {
    pub normal: NormalOperator,
    pub measurements: Vec<Vec<Complex64>>,
}
