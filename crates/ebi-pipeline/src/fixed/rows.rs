//! The transform of a fixed prior, and the prior on each of its rows.

use crate::data_term::DataTerm;
use crate::settings::{Settings, invalid};
use crate::{Array, Error, Prior};
use mcmc::{Posterior, RowPrior};
use pa_transform::PaTransform;

/// Under the mixed prior, rows within this many cells of the support along every axis are ℓ1.
const NEAR_SUPPORT: usize = 2;

/// The transform at the given order, or else at 2 for a signal and 1 for an image or a volume.
pub(super) fn transform(shape: &[usize], settings: &Settings) -> Result<PaTransform, Error> {
    let axes = shape.iter().filter(|&&len| len > 1).count();
    let longest = shape.iter().copied().max().unwrap_or(1);
    let order = settings
        .order
        .unwrap_or(if axes > 1 { 1 } else { 2.min(longest - 1) });
    crate::empirical::transform_at(shape, order, settings)
        .or_else(|error| invalid("order", error.to_string()))
}

/// The support in the shape of [`Inference::support`](crate::Inference::support).
pub(super) fn support_array(support: &[bool], transform: &PaTransform) -> Result<Array, Error> {
    let shape = support_shape(support, transform)?;
    Array::real(&shape, support.iter().map(|&on| f64::from(on)).collect())
}

/// Fails unless the support has an entry for each row.
pub(super) fn support_shape(
    support: &[bool],
    transform: &PaTransform,
) -> Result<Vec<usize>, Error> {
    let blocks = transform.rows() / transform.points();
    let shape = [&[blocks][..usize::from(blocks > 1)], transform.shape()].concat();
    if support.len() != transform.rows() {
        let reason = format!(
            "it has {} entries, but order {} needs the shape {shape:?}",
            support.len(),
            transform.order()
        );
        return Err(Error::Shape {
            input: "support",
            reason,
        });
    }
    Ok(shape)
}

/// The paper's prior (2.13) where the support is empty, and otherwise (2.17) or its ℓ2 form.
pub(super) fn row_priors(support: &[bool], transform: &PaTransform, prior: Prior) -> Vec<RowPrior> {
    let is_l1 = match prior {
        Prior::Mixed => near_support(support, transform),
        _ => vec![matches!(prior, Prior::Laplace | Prior::MaskedL1); transform.points()],
    };
    let row_prior = |pair| match pair {
        (&true, _) => RowPrior::Free,
        (_, &true) => RowPrior::L1,
        _ => RowPrior::L2,
    };
    support
        .iter()
        .zip(is_l1.iter().cycle())
        .map(row_prior)
        .collect()
}

/// The posterior under these priors, or the `reason` that it is improper.
pub(super) fn proper_posterior(
    data_term: &DataTerm,
    transform: &PaTransform,
    rows: &[RowPrior],
    lambda: f64,
    reason: &str,
) -> Result<Posterior, Error> {
    Posterior::new(&data_term.normal, &data_term.data, transform, rows, lambda).map_err(|error| {
        match error {
            mcmc::Error::Improper => Error::Undetermined(reason.into()),
            other => other.into(),
        }
    })
}

/// For each grid point, whether the support of any axis comes near it.
fn near_support(support: &[bool], transform: &PaTransform) -> Vec<bool> {
    let points = transform.points();
    let periodic = transform.boundary() == pa_transform::Boundary::Periodic;
    let mut near: Vec<bool> = (0..points)
        .map(|point| support[point..].iter().step_by(points).any(|&on| on))
        .collect();
    let mut stride = points;
    for &len in transform.shape() {
        stride /= len;
        let sources: Vec<usize> = (0..points).filter(|&point| near[point]).collect();
        for point in sources {
            let along = point / stride % len;
            for offset in -(NEAR_SUPPORT as isize)..=NEAR_SUPPORT as isize {
                let neighbour = along as isize + offset;
                if periodic || (0..len as isize).contains(&neighbour) {
                    near[point - along * stride
                        + neighbour.rem_euclid(len as isize) as usize * stride] = true;
                }
            }
        }
    }
    near
}

#[cfg(test)]
mod tests {
    use super::*;
    use RowPrior::{Free, L1, L2};

    #[test]
    fn the_mixed_prior_is_free_on_the_support_and_l1_beside_it() {
        let support: Vec<bool> = (0..8).map(|row| row == 1).collect();
        let priors = |boundary| {
            row_priors(
                &support,
                &PaTransform::new(&[8], 1, boundary).unwrap(),
                Prior::Mixed,
            )
        };
        assert_eq!(
            priors(pa_transform::Boundary::Open),
            [L1, Free, L1, L1, L2, L2, L2, L2]
        );
        assert_eq!(
            priors(pa_transform::Boundary::Periodic),
            [L1, Free, L1, L1, L2, L2, L2, L1]
        );
    }
}
