//! The choice of factorisation, from the structure of G, L and D.

use super::{banded, circulant::Circulant, dense::Dense, diagonal::Diagonal};
use super::{factor::Factor, operator::Operator, separable};
use crate::Error;
use forward_models::NormalStructure;
use pa_transform::Boundary;

/// Unknowns up to which a dense factorisation beats iterating with a G that FFTs can apply.
const MAX_DENSE_WITH_FAST_PRODUCT: usize = 256;
/// The same for a G whose every product is dear.
const MAX_DENSE: usize = 1024;
/// Precisions at least this even are well represented by their mean.
const EVEN_ENOUGH: f64 = 0.7;

/// What the choice needs to know about D, leaving out the rows of L that are zero.
pub(super) struct Spread {
    pub mean: f64,
    constant: bool,
    /// The squared mean over the mean square: 1 when constant, near 0 when a few rows dominate.
    evenness: f64,
}

impl Spread {
    pub fn of(precisions: &[f64], live: &[bool]) -> Self {
        let values = precisions
            .iter()
            .zip(live)
            .filter(|(_, live)| **live)
            .map(|(value, _)| *value);
        let first = values.clone().next().unwrap_or(0.0);
        let (mut count, mut sum, mut squares, mut constant) = (0.0, 0.0, 0.0, true);
        for value in values {
            count += 1.0;
            sum += value;
            squares += value * value;
            constant &= value == first;
        }
        Self {
            mean: if constant { first } else { sum / count },
            constant,
            evenness: if constant {
                1.0
            } else {
                sum * sum / (count * squares)
            },
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Method {
    Diagonal,
    Banded,
    Circulant,
    Separable,
    Dense,
}

/// A factorisation, and whether it is of Q itself or preconditions conjugate gradients.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Path {
    pub method: Method,
    pub exact: bool,
}

impl Path {
    /// The path that is best whatever D is, if there is one.
    pub fn for_any_precisions(operator: &Operator) -> Option<Self> {
        let method = Self::local_method(operator);
        let exact = operator.transform.order() == 0 || method == Method::Banded;
        (exact && operator.has_diagonal_data()).then_some(Self { method, exact })
    }

    pub fn choose(operator: &Operator, spread: &Spread) -> Self {
        let (transform, structure) = (&operator.transform, operator.normal.structure());
        let exact = |method| Self {
            method,
            exact: true,
        };
        let scaled_identity = matches!(structure, NormalStructure::ScaledIdentity(_));
        if spread.constant && transform.is_uniform() {
            let wraps = transform.boundary() == Boundary::Periodic || transform.order() == 0;
            if wraps && (scaled_identity || matches!(structure, NormalStructure::Fourier(_))) {
                return exact(Method::Circulant);
            }
            let short = transform
                .shape()
                .iter()
                .all(|&len| len <= separable::MAX_AXIS_LEN);
            if scaled_identity && short {
                return exact(Method::Separable);
            }
        }
        if Self::fits_dense(operator) {
            return exact(Method::Dense);
        }
        let translation_invariant = scaled_identity
            || matches!(
                structure,
                NormalStructure::Fourier(_) | NormalStructure::Toeplitz(_)
            );
        let local = Self::local_method(operator);
        let gains_from_fft =
            translation_invariant || (local != Method::Banded && transform.order() > 0);
        let even = spread.evenness >= EVEN_ENOUGH && transform.is_uniform();
        Self {
            method: if even && gains_from_fft {
                Method::Circulant
            } else {
                local
            },
            exact: false,
        }
    }

    pub fn fits_dense(operator: &Operator) -> bool {
        let max_dense = match operator.normal.structure() {
            NormalStructure::Dense(_) | NormalStructure::General => MAX_DENSE,
            _ => MAX_DENSE_WITH_FAST_PRODUCT,
        };
        operator.normal.planar_len() <= max_dense
    }

    /// The method that follows D from row to row, and sees only the diagonal of G.
    fn local_method(operator: &Operator) -> Method {
        if operator.transform.order() > 0 && operator.transform.shape().len() == 1 {
            Method::Banded
        } else {
            Method::Diagonal
        }
    }

    pub fn plan(self, operator: &Operator) -> Result<Box<dyn Factor>, Error> {
        Ok(match self.method {
            Method::Diagonal => Box::new(Diagonal::new(operator)),
            Method::Banded => banded::plan(&operator.transform),
            Method::Circulant => Box::new(Circulant::new(operator, self.exact)),
            Method::Separable => Box::new(separable::Separable::new(operator)?),
            Method::Dense => Box::new(Dense::new(operator)?),
        })
    }
}
