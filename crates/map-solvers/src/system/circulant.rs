//! The circulant matrix nearest to Q, inverted by FFT in O(n log n).

use super::factor::{Factor, invert};
use super::operator::Operator;
use crate::{Error, vector::add_scaled};
use forward_models::{FilterWorkspace, FourierFilter};
use std::sync::Arc;

/// As a preconditioner, eigenvalues are kept above this share of the data's mean.
const PRECONDITIONER_FLOOR: f64 = 1e-6;

#[derive(Clone)]
pub(super) struct Circulant {
    exact: bool,
    filter: FourierFilter,
    workspace: FilterWorkspace,
    data_spectrum: Arc<[f64]>,
    prior_spectrum: Arc<[f64]>,
    inverses: Vec<f64>,
    /// Square roots of `inverses`; emptied by an update and filled by the next draw.
    deviations: Vec<f64>,
    noise: Vec<f64>,
}

impl Circulant {
    pub fn new(operator: &Operator, exact: bool) -> Self {
        let filter = FourierFilter::new(operator.normal.shape(), operator.normal.field());
        Self {
            exact,
            workspace: filter.workspace(),
            filter,
            data_spectrum: operator.normal.circulant_approximation().into(),
            prior_spectrum: operator.transform.gram_spectrum().into(),
            inverses: vec![0.0; operator.transform.points()],
            deviations: Vec::new(),
            noise: Vec::new(),
        }
    }
}

impl Factor for Circulant {
    fn update(&mut self, operator: &Operator, mean_precision: f64) -> Result<(), Error> {
        let data_mean = operator.data_scale * operator.normal.mean_diagonal();
        let floor = if self.exact {
            0.0
        } else {
            PRECONDITIONER_FLOOR * data_mean + f64::EPSILON * mean_precision
        };
        let spectra = self.data_spectrum.iter().zip(self.prior_spectrum.iter());
        for (eigenvalue, (data, prior)) in self.inverses.iter_mut().zip(spectra) {
            *eigenvalue = (operator.data_scale * data + mean_precision * prior).max(floor);
        }
        self.deviations.clear();
        invert(&mut self.inverses)
    }

    fn solve(&mut self, rhs: &[f64], normals: Option<&[f64]>, x: &mut [f64]) {
        self.filter
            .apply(&self.inverses, rhs, x, &mut self.workspace);
        let Some(normals) = normals else { return };
        if self.deviations.is_empty() {
            self.deviations
                .extend(self.inverses.iter().map(|inverse| inverse.sqrt()));
        }
        self.noise.resize(x.len(), 0.0);
        self.filter.apply(
            &self.deviations,
            normals,
            &mut self.noise,
            &mut self.workspace,
        );
        add_scaled(x, 1.0, &self.noise);
    }

    fn boxed_clone(&self) -> Box<dyn Factor> {
        Box::new(self.clone())
    }
}
