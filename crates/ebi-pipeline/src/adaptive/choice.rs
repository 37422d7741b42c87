//! The decision between the two families of the default prior.

use crate::Prior;
use crate::settings::Settings;
use ebi_priors::learned::Learned;
use ebi_priors::mcmc::driver::Driver;
use ebi_priors::{Error, PiecewiseSmooth};
use forward_models::Likelihood;
use serde::{Deserialize, Serialize};

/// The standard errors by which the learned prior must lead. The edge priors get the benefit of the doubt,
/// because their posterior allows for the uncertainty of their own structure.
const REQUIRED_LEAD: f64 = 0.5;
/// From this many points on the lower estimate simply wins. A signal so long is glimpsed in pieces, each
/// with scales of its own, which already flatters the edge prior.
const MANY_POINTS: usize = 512;
/// Fewer points than two of the shortest windows leave nothing to learn from.
const MIN_POINTS: usize = 32;

/// Which family the default prior used, and why.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PriorChoice {
    /// [`Prior::Learned`] or [`Prior::Edges`].
    pub family: Prior,
    /// The reason, in a few words.
    pub reason: String,
}

/// A prior that is ready to be sampled.
pub(super) enum Family<'a> {
    Learned(Box<Learned<'a>>),
    Edges(PiecewiseSmooth<'a>),
}

/// The family to use, and the reason.
pub(super) fn choose<'a>(
    likelihood: &'a Likelihood,
    edges: PiecewiseSmooth<'a>,
    settings: &Settings,
    driver: &Driver,
) -> Result<(Family<'a>, PriorChoice), Error> {
    let learn = || Learned::new(likelihood, driver).map(Box::new);
    let points: usize = likelihood.normal.shape().iter().product();
    let (family, reason) = match settings.prior {
        Prior::Learned => (Family::Learned(learn()?), "it was asked for".into()),
        Prior::Edges => (Family::Edges(edges), "it was asked for".into()),
        _ if edges.order.is_some() || edges.lambda.is_some() => (
            Family::Edges(edges),
            "an order or a lambda was given".into(),
        ),
        _ if points < MIN_POINTS => (
            Family::Edges(edges),
            "there are too few points to learn from".into(),
        ),
        _ => {
            let learned = learn()?;
            let comparison = learned.compare(&edges, driver)?;
            let lead = comparison.lead;
            let required = if points < MANY_POINTS {
                REQUIRED_LEAD
            } else {
                0.0
            };
            let error = if comparison.held_out {
                "error on samples left out"
            } else {
                "estimated error"
            };
            let reason = if lead.abs() > required {
                format!("its {error} is lower, by {:.1} standard errors", lead.abs())
            } else {
                format!("the learned prior's {error} is not clearly lower")
            };
            if lead > required {
                (Family::Learned(learned), reason)
            } else {
                (Family::Edges(comparison.rival), reason)
            }
        }
    };
    let name = match family {
        Family::Learned(_) => Prior::Learned,
        Family::Edges(_) => Prior::Edges,
    };
    Ok((
        family,
        PriorChoice {
            family: name,
            reason,
        },
    ))
}
