//! The result of an inference.

use crate::{Array, Axis, Scatterer, Summary};
use serde::{Deserialize, Serialize};

/// The posterior's summaries. Arrays have the unknown's shape and the data's units.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Inference {
    /// The posterior mean.
    pub mean: Array,
    /// The posterior standard deviation, `sqrt(E|x - mean|²)`. Always real.
    pub sd: Array,
    /// The lower equal-tailed bound. Complex bounds bound the real and imaginary parts.
    pub lower: Array,
    /// The upper equal-tailed bound.
    pub upper: Array,
    /// The lower bound of a complex unknown's modulus.
    pub magnitude_lower: Option<Array>,
    /// The upper bound of a complex unknown's modulus.
    pub magnitude_upper: Option<Array>,
    /// The posterior mode. Where the support or λ is sampled, the mode given a probable value of them.
    pub map: Array,
    /// For each row of L, the probability that it is in the support.
    ///
    /// It has the unknown's shape for a signal and at order 0, and otherwise one such array for
    /// each axis. Above order 0, entry i is the cell between points i and i + 1.
    pub support: Array,
    /// Thinned histories of a few values, the worst-mixed among them.
    pub traces: Vec<Trace>,
    /// For each Metropolis chain, the share of proposals accepted up to each step, burn-in included.
    pub acceptance: Vec<Vec<f64>>,
    /// How a fixed mask was made from the measurements.
    pub joint_sparsity: Option<JointSparsity>,
    /// Every kept draw of σ, λ and the quantities, thinned only where chains are very long.
    pub histories: Vec<Trace>,
    /// A signal's coordinates, where the input gave any.
    pub axis: Option<Axis>,
    /// What the data say without a prior: the plain average, or the zero-filled image.
    pub data_estimate: Option<Array>,
    /// What the mean leaves unexplained, back-projected onto the grid, in noise levels.
    pub residual: Option<Array>,
    /// Coils × grid. Times the mean, they give the coil images in the data's units.
    pub coil_maps: Option<Array>,
    /// A radar scene's point scatterers.
    pub scatterers: Vec<Scatterer>,
    /// Those scatterers × apertures, complex.
    pub scatterer_amplitudes: Option<Array>,
    /// The expected backscattered power in each radar pixel: the image without speckle.
    pub power: Option<Array>,
    /// The scalar results and warnings.
    pub summary: Summary,
}

impl Inference {
    /// Reassembles a stored result. The optional parts start empty.
    pub fn from_parts(
        mean: Array,
        sd: Array,
        bounds: [Array; 2],
        map: Array,
        support: Array,
        summary: Summary,
    ) -> Self {
        let [lower, upper] = bounds;
        Self {
            mean,
            sd,
            lower,
            upper,
            magnitude_lower: None,
            magnitude_upper: None,
            map,
            support,
            traces: Vec::new(),
            acceptance: Vec::new(),
            joint_sparsity: None,
            histories: Vec::new(),
            axis: None,
            data_estimate: None,
            residual: None,
            coil_maps: None,
            scatterers: Vec::new(),
            scatterer_amplitudes: None,
            power: None,
            summary,
        }
    }
}

/// The history of one value in every chain.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Trace {
    /// What was traced, such as `x[12]` or `lambda`.
    pub name: String,
    /// The number of draws between entries.
    pub stride: usize,
    /// The values in each chain.
    pub chains: Vec<Vec<f64>>,
}

/// The steps from the measurements to a mask. Each vector has one entry for each row of L.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct JointSparsity {
    /// `L x_j` for each measurement's MAP estimate; moduli for a complex unknown.
    pub vectors: Vec<Vec<f64>>,
    /// The variance across the measurements.
    pub variance: Vec<f64>,
    /// The weights of the mask rule.
    pub weights: Vec<f64>,
}
