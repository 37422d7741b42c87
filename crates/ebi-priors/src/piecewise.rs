//! The prior of an unknown that is smooth but for its edges, whose places are sampled too.

use crate::start::{SupportGuess, Task};
use crate::{Error, Fit, changepoints, check_identifiable, edges};
use forward_models::{Field, Likelihood};
use mcmc::driver::Driver;
use pa_transform::Boundary;

/// The highest order of a segment's differences.
const MAX_ORDER: usize = 3;

/// The prior of an unknown that is smooth but for its edges. The crate's page has an example.
///
/// A signal is cut into segments, each with its own order and λ (a product partition model; Barry and
/// Hartigan, 1992). An image has heavy-tailed differences, so that each may turn out to be an edge.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct PiecewiseSmooth<'a> {
    /// Fixes the order of the differences, from 0 to 3. Otherwise a signal averages over them, and an
    /// image takes 1.
    pub order: Option<usize>,
    /// Fixes the precision of a difference in a smooth region.
    pub lambda: Option<f64>,
    /// What lies beyond the ends of each axis.
    pub boundary: Boundary,
    /// The support that the first chain starts from, such as the measurements' joint sparsity.
    pub first_support: Option<SupportGuess<'a>>,
}

impl Default for PiecewiseSmooth<'_> {
    fn default() -> Self {
        Self {
            order: None,
            lambda: None,
            boundary: Boundary::Open,
            first_support: None,
        }
    }
}

impl PiecewiseSmooth<'_> {
    /// Samples the posterior as `driver` asks.
    pub fn sample(&self, likelihood: &Likelihood, driver: &Driver) -> Result<Fit, Error> {
        let faults = [
            ("chains", driver.chains == 0, "at least 1"),
            ("order", self.order > Some(MAX_ORDER), "at most 3"),
            (
                "lambda",
                self.lambda
                    .is_some_and(|lambda| !(lambda > 0.0 && lambda.is_finite())),
                "positive",
            ),
        ];
        if let Some((option, _, range)) = faults.into_iter().find(|fault| fault.1) {
            return Err(Error::InvalidOption {
                option,
                reason: format!("must be {range}"),
            });
        }
        let normal = &likelihood.normal;
        check_identifiable(normal, self.order)?;
        let Self {
            order,
            lambda,
            boundary,
            first_support,
        } = *self;
        let task = Task {
            data: likelihood,
            driver,
            order,
            lambda,
            boundary,
            first_support,
        };
        let long_axes = normal.shape().iter().filter(|&&len| len > 1).count();
        // Order 0 has no use for neighbours, so an image is then a long signal.
        match (long_axes <= 1 || self.order == Some(0), normal.field()) {
            (true, Field::Real) => changepoints::sample::<1>(task),
            (true, Field::Complex) => changepoints::sample::<2>(task),
            (false, _) => edges::sample(task),
        }
    }
}
