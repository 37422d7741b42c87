//! How far the rows of L repeat each other, which the prior's normaliser must allow for.

use crate::posterior::rank;
use pa_transform::{Boundary, PaTransform};

/// The share of each row that the other rows determine under the prior alone. It is
/// `1 - ∂ ln det⁺(LᵀDL) / ∂ ln α`, where det⁺ is the product of the nonzero eigenvalues.
pub(super) struct Redundancy {
    /// An open boundary repeats the outermost stencils, and only the sum of their precisions matters.
    distinct: Vec<bool>,
    dependence: Dependence,
}

enum Dependence {
    None,
    /// The rows of a periodic line sum to zero.
    Cycle,
    /// The mean share. Held fixed, it gives Jensen's lower bound on the Cauchy-Binet sum for det⁺.
    Many(f64),
}

impl Redundancy {
    pub(super) fn new(transform: &PaTransform) -> Self {
        let mut seen = std::collections::HashSet::new();
        let is_new = |row: usize| {
            let first_point = transform.row(row).next().map(|(point, _)| point);
            first_point.is_some_and(|point| seen.insert((row / transform.points(), point)))
        };
        let distinct: Vec<bool> = (0..transform.rows()).map(is_new).collect();
        let rows = || (0..distinct.len()).filter(|&row| distinct[row]);
        let (count, rank) = (rows().count(), rank(transform, rows()));
        let is_even_circle = transform.boundary() == Boundary::Periodic && transform.is_uniform();
        let dependence = match count - rank {
            0 => Dependence::None,
            1 if is_even_circle => Dependence::Cycle,
            spare => Dependence::Many(spare as f64 / count as f64),
        };
        Self {
            distinct,
            dependence,
        }
    }

    pub(super) fn is_distinct(&self, row: usize) -> bool {
        self.distinct[row]
    }

    /// Whether the shares are those of the evidence itself, and not of a bound on it.
    pub(super) fn is_exact(&self) -> bool {
        !matches!(self.dependence, Dependence::Many(_))
    }

    pub(super) fn shares(&self, precisions: &[f64], shares: &mut [f64]) {
        match self.dependence {
            Dependence::None => shares.fill(0.0),
            Dependence::Many(share) => shares.fill(share),
            Dependence::Cycle => {
                let variance = |&precision: &f64| match precision > 0.0 {
                    true => precision.recip(),
                    false => 0.0,
                };
                let total: f64 = precisions.iter().map(variance).sum();
                for (share, precision) in shares.iter_mut().zip(precisions) {
                    *share = variance(precision) / total;
                }
            }
        }
    }
}
