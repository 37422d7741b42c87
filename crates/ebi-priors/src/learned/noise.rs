//! The noise that the data leave on the unknown, read from `G = AᴴWA`.

use forward_models::{NormalOperator, NormalStructure};
use mcmc::Variates;
use mcmc::vector_math::dot;

/// A point with less than this share of the mean precision counts as not measured.
const UNMEASURED: f64 = 1e-6;
/// Radial sampling measures a few directions so well that they would set the typical precision alone.
const MAX_CONCENTRATION: f64 = 5.0;

pub(super) struct Noise {
    /// G's diagonal, with one entry for each point.
    pub precisions: Vec<f64>,
    /// Whether each point is measured, and on its own.
    pub is_pointwise: bool,
    /// The variance along a typical measured direction.
    pub measured_variance: f64,
    /// The noise variance at each point, or else the inverse of G's mean diagonal.
    pub variances: Vec<f64>,
}

impl Noise {
    pub fn new(normal: &NormalOperator) -> Self {
        let (precisions, mean) = (normal.diagonal(), normal.mean_diagonal());
        let is_pointwise =
            is_diagonal(normal) && precisions.iter().all(|&value| value > UNMEASURED * mean);
        let variances = if is_pointwise {
            precisions.iter().map(|value| value.recip()).collect()
        } else {
            vec![mean.recip(); precisions.len()]
        };
        Self {
            precisions,
            is_pointwise,
            measured_variance: typical_eigenvalue(normal)
                .min(MAX_CONCENTRATION * mean)
                .recip(),
            variances,
        }
    }
}

pub(super) fn is_diagonal(normal: &NormalOperator) -> bool {
    matches!(
        normal.structure(),
        NormalStructure::ScaledIdentity(_) | NormalStructure::Diagonal(_)
    )
}

/// `tr G² / tr G`, which ignores the null space, from one random probe.
fn typical_eigenvalue(normal: &NormalOperator) -> f64 {
    let mut probe = vec![0.0; normal.planar_len()];
    Variates::new(0, 0).fill_normal(&mut probe);
    let mut image = probe.clone();
    normal.apply(&probe, &mut image, &mut normal.workspace());
    dot(&image, &image) / dot(&probe, &image)
}
