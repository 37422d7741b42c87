//! The default prior: edges whose places are inferred with the unknown, or a prior learned from the data.

mod choice;

pub use choice::PriorChoice;

use crate::data_term::{DataTerm, Repeats};
use crate::sampling::Sampling;
use crate::{Array, Error, Inference, empirical};
use choice::Family;
use ebi_priors::{Fit, PiecewiseSmooth};
use pa_transform::PaTransform;

pub(crate) fn infer(
    data: &DataTerm,
    repeats: &Repeats,
    sampling: &Sampling,
) -> Result<Inference, Error> {
    let settings = sampling.settings;
    let joint_sparsity = |transform: &PaTransform| empirical::quick_support(repeats, transform);
    let mut prior = PiecewiseSmooth::default();
    (prior.order, prior.lambda) = (settings.order, settings.lambda);
    prior.boundary = settings.boundary.into();
    prior.first_support = Some(&joint_sparsity);
    let driver = sampling.driver()?;
    let (family, choice) = choice::choose(data, prior, settings, &driver)?;
    let fit = match family {
        Family::Learned(prior) => prior.sample(&driver)?,
        Family::Edges(prior) => prior.sample(data, &driver)?,
    };
    let mut inference = describe(fit, sampling);
    inference.summary.prior_choice = Some(choice);
    Ok(inference)
}

fn describe(fit: Fit, sampling: &Sampling) -> Inference {
    let shape = match fit.support.len() / fit.outcome.sd.len() {
        1 => sampling.shape.to_vec(),
        axes => [&[axes], sampling.shape].concat(),
    };
    let support = Array::from_planar(&shape, &fit.support);
    let mut inference = sampling.inference(&fit.outcome, &fit.mode, support);
    let summary = &mut inference.summary;
    (summary.order, summary.order_probabilities) = (fit.order, fit.order_shares);
    summary.lambda = fit.lambda / sampling.settings.lambda_unit();
    inference
}
