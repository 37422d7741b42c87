//! `Q = s G + LᵀDL` as a matrix-free operator.

use crate::vector::{add_scaled, scale_channels};
use forward_models::{NormalOperator, NormalStructure, Workspace};
use pa_transform::PaTransform;

#[derive(Clone)]
pub(super) struct Operator {
    pub normal: NormalOperator,
    pub transform: PaTransform,
    pub data_scale: f64,
    pub precisions: Vec<f64>,
    workspace: Workspace,
    rows: Vec<f64>,
    data_part: Vec<f64>,
}

impl Operator {
    pub fn new(normal: &NormalOperator, transform: &PaTransform) -> Self {
        Self {
            normal: normal.clone(),
            transform: transform.clone(),
            data_scale: 1.0,
            precisions: vec![0.0; transform.rows()],
            workspace: normal.workspace(),
            rows: Vec::new(),
            data_part: Vec::new(),
        }
    }

    pub fn has_diagonal_data(&self) -> bool {
        matches!(
            self.normal.structure(),
            NormalStructure::ScaledIdentity(_) | NormalStructure::Diagonal(_)
        )
    }

    /// The diagonal of `s G` at a grid point, or its mean where G is not diagonal.
    pub fn data_diagonal(&self) -> impl Fn(usize) -> f64 + '_ {
        let entries = match self.normal.structure() {
            NormalStructure::Diagonal(entries) => &entries[..],
            _ => &[],
        };
        let (scale, mean) = (self.data_scale, self.normal.mean_diagonal());
        move |point| scale * entries.get(point).unwrap_or(&mean)
    }

    /// Overwrites `out` with `Q x`.
    pub fn apply(&mut self, x: &[f64], out: &mut [f64]) {
        self.reserve();
        self.transform.apply(x, &mut self.rows);
        scale_channels(&mut self.rows, &self.precisions);
        self.transform.adjoint(&self.rows, out);
        if let NormalStructure::ScaledIdentity(gain) = self.normal.structure() {
            add_scaled(out, self.data_scale * gain, x);
        } else {
            self.normal
                .apply(x, &mut self.data_part, &mut self.workspace);
            add_scaled(out, self.data_scale, &self.data_part);
        }
    }

    pub fn noise_len(&self) -> usize {
        self.normal.noise_len() + self.planar_rows()
    }

    /// Turns [`Self::noise_len`] standard normal variates into a draw from `N(0, Q)`.
    pub fn colour_noise(&mut self, normals: &[f64], out: &mut [f64]) {
        self.reserve();
        let (for_data, for_rows) = normals.split_at(self.normal.noise_len());
        self.rows.copy_from_slice(for_rows);
        for rows in self.rows.chunks_exact_mut(self.precisions.len()) {
            let pairs = rows.iter_mut().zip(&self.precisions);
            pairs.for_each(|(row, precision)| *row *= precision.sqrt());
        }
        self.transform.adjoint(&self.rows, out);
        self.normal
            .colour_noise(for_data, &mut self.data_part, &mut self.workspace);
        add_scaled(out, self.data_scale.sqrt(), &self.data_part);
    }

    fn planar_rows(&self) -> usize {
        self.transform.rows() * self.normal.field().channels()
    }

    /// Direct paths never apply Q, so its scratch is made on first use.
    fn reserve(&mut self) {
        self.rows.resize(self.planar_rows(), 0.0);
        self.data_part.resize(self.normal.planar_len(), 0.0);
    }
}
