//! The sums that the posterior's density and its conditional distributions depend on.

use super::Posterior;
use crate::vector_math::{dot, sum_pairs, vectorised};
use forward_models::{NormalStructure, Workspace};
use serde::{Deserialize, Serialize};

/// All that the density needs to know of x.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Terms {
    /// `Σ w |data - Ax|²`.
    pub misfit: f64,
    /// `Σ |Lx|` over the ℓ1 rows.
    pub moduli: f64,
    /// `Σ |Lx|²` over the ℓ2 rows.
    pub squares: f64,
}

/// Computes [`Terms`] with one product with G and one with L.
///
/// The misfit is expanded about an anchor near the posterior. Expanded about zero, it would cancel
/// when the signal is far above the noise.
#[derive(Clone)]
pub(crate) struct Evaluator {
    anchor: Vec<f64>,
    misfit_at_anchor: f64,
    gradient_at_anchor: Vec<f64>,
    offset: Vec<f64>,
    product: Vec<f64>,
    rows: Vec<f64>,
    workspace: Workspace,
}

impl Evaluator {
    pub(crate) fn new(posterior: &Posterior, anchor: &[f64]) -> Self {
        let normal = &posterior.normal;
        let (mut workspace, mut product) = (normal.workspace(), vec![0.0; anchor.len()]);
        normal.apply(anchor, &mut product, &mut workspace);
        let gradient = product
            .iter()
            .zip(posterior.back_projection())
            .map(|(product, data)| 2.0 * (product - data));
        Self {
            anchor: anchor.to_vec(),
            misfit_at_anchor: normal.misfit(anchor, &posterior.data, &mut workspace),
            gradient_at_anchor: gradient.collect(),
            offset: vec![0.0; anchor.len()],
            product,
            rows: vec![0.0; posterior.transform.rows() * normal.field().channels()],
            workspace,
        }
    }

    pub(crate) fn terms(&mut self, posterior: &Posterior, x: &[f64]) -> Terms {
        Terms {
            misfit: self.misfit(posterior, x),
            ..self.prior_terms(posterior, x)
        }
    }

    /// The terms that a sampled λ or τ depends on; the others are zero.
    pub(crate) fn needed_terms(&mut self, posterior: &Posterior, x: &[f64]) -> Terms {
        let misfit = if posterior.noise_prior.is_some() {
            self.misfit(posterior, x)
        } else {
            0.0
        };
        if posterior.lambda_prior.is_some() {
            return Terms {
                misfit,
                ..self.prior_terms(posterior, x)
            };
        }
        if posterior.has_l1_rows {
            self.transform(posterior, x);
        }
        Terms {
            misfit,
            ..Terms::default()
        }
    }

    /// The last `Lx`: signed for a real unknown, and for a complex one moduli in the first channel.
    pub(crate) fn rows(&self) -> &[f64] {
        &self.rows
    }

    fn transform(&mut self, posterior: &Posterior, x: &[f64]) {
        posterior.transform.apply(x, &mut self.rows);
        let (real, imaginary) = self.rows.split_at_mut(posterior.transform.rows());
        if !imaginary.is_empty() {
            vectorised(
                #[inline(always)]
                || {
                    for (real, imaginary) in real.iter_mut().zip(&*imaginary) {
                        *real = (*real * *real + imaginary * imaginary).sqrt();
                    }
                },
            );
        }
    }

    fn prior_terms(&mut self, posterior: &Posterior, x: &[f64]) -> Terms {
        self.transform(posterior, x);
        let mut terms = Terms::default();
        vectorised(
            #[inline(always)]
            || {
                if posterior.has_l1_rows {
                    terms.moduli =
                        sum_pairs(&posterior.l1_rows, &self.rows, |on, row| on * row.abs());
                }
                if posterior.has_l2_rows {
                    terms.squares =
                        sum_pairs(&posterior.l2_rows, &self.rows, |on, row| on * row * row);
                }
            },
        );
        terms
    }

    /// -2 ln of the paper's likelihood (2.8), which follows from (2.6) and (2.7).
    fn misfit(&mut self, posterior: &Posterior, x: &[f64]) -> f64 {
        let change = vectorised(
            #[inline(always)]
            || {
                for ((offset, x), anchor) in self.offset.iter_mut().zip(x).zip(&self.anchor) {
                    *offset = x - anchor;
                }
                let curvature = if let NormalStructure::ScaledIdentity(gain) =
                    posterior.normal.structure()
                {
                    gain * dot(&self.offset, &self.offset)
                } else {
                    posterior
                        .normal
                        .apply(&self.offset, &mut self.product, &mut self.workspace);
                    dot(&self.offset, &self.product)
                };
                curvature + dot(&self.offset, &self.gradient_at_anchor)
            },
        );
        self.misfit_at_anchor + change
    }
}
