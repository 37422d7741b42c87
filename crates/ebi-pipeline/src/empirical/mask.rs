//! The support from the joint sparsity of the measurements: the paper's Algorithm 2.

use super::estimates::{Accuracy, FAR_BELOW_NOISE, Fitter, Tally, fit_each, mean_of};
use super::significance::{RowNoise, edges};
use super::transform::transform_at;
use crate::data_term::Repeats;
use crate::settings::Settings;
use crate::{Error, JointSparsity, MaskRule, Observer, Silent, Stage, Warning};
use map_solvers::Penalty;
use pa_transform::PaTransform;
use rayon::prelude::*;

/// The ε of the printed weights `1/(v + ε)`.
const PRINTED_EPSILON: f64 = 1e-8;
/// Without a given λ, each measurement's rows shrink by this many standard deviations.
const SHRINKAGE: f64 = 1.0;
/// The scaled rule's threshold once noise is ruled out by other means. It is low, so that a clear
/// small jump stays in the support beside a large one.
const THRESHOLD_ABOVE_NOISE: f64 = 0.05;
/// The share of the noise threshold that shrinkage applies. The rest is a cut on what remains.
const SHRUNK_SHARE: f64 = 0.7;

/// A single measurement is fitted at these multiples of λ. An edge shrinks differently in each fit
/// but survives in all, while noise survives only in the weakest.
const STRENGTHS: [f64; 3] = [0.5, 1.0, 2.0];

const QUICK_GROUPS: usize = 3;
const QUICK: Accuracy = Accuracy {
    tolerance: 3e-2,
    max_iterations: 40,
};

/// The support, with the steps that led to it in the data's units.
///
/// A single measurement is fitted in several ways, as the paper's footnote to §2.4 allows.
/// With the prior's `lambda`, this is the paper's algorithm. Without, λ follows the noise, and a row
/// must also stand out from the noise in the estimate from all the measurements.
pub(crate) fn estimate_mask(
    repeats: &Repeats,
    transform: &PaTransform,
    lambda: Option<f64>,
    settings: &Settings,
    observer: &dyn Observer,
    warnings: &mut Vec<Warning>,
) -> Result<(Vec<bool>, JointSparsity), Error> {
    let count = repeats.measurements.len();
    let noise = RowNoise::new(&repeats.normal, transform);
    let penalty = |transform: &PaTransform, strength: f64| match lambda {
        // The paper uses one number, in the data's units, for its ℓ1 and its ℓ2 priors.
        Some(lambda) => {
            let weight = strength * lambda / settings.lambda_unit() * settings.unit;
            Penalty::l1(vec![weight; transform.rows()])
        }
        None => RowNoise::new(&repeats.normal, transform).penalty(strength * SHRINKAGE),
    };
    let default_threshold = match lambda {
        Some(_) => vbjs_mask::SCALED_THRESHOLD,
        None => THRESHOLD_ABOVE_NOISE,
    };
    let mut fitter = Fitter::new(repeats, transform, FAR_BELOW_NOISE, observer)?;
    let variants = if count == 1 {
        nearby_orders(transform, settings)
    } else {
        Vec::new()
    };
    let fits = count.max(variants.len() * STRENGTHS.len());
    let tally = Tally::new(
        observer,
        Stage::Support,
        fits + usize::from(lambda.is_none()),
    );
    let estimates = if count == 1 {
        let fit_order = |variant: &PaTransform| {
            let mut fitter = Fitter::new(repeats, variant, FAR_BELOW_NOISE, observer)?;
            fitter.load(&[0]);
            let fit = |strength| Ok(tally.count(fitter.fit(&penalty(variant, strength))?));
            STRENGTHS.into_iter().map(fit).collect()
        };
        let by_order: Result<Vec<Vec<_>>, Error> = variants.par_iter().map(fit_order).collect();
        by_order?.concat()
    } else {
        fit_each(&fitter, &penalty(transform, 1.0), &tally)?
    };
    let in_data_units = |x: Vec<f64>| {
        edges(transform, &x)
            .iter()
            .map(|row| row * settings.unit)
            .collect()
    };
    let vectors: Vec<Vec<f64>> = estimates.into_iter().map(in_data_units).collect();

    let joint = vbjs_mask::JointSparsity::new(&vectors)?;
    let threshold = |default| settings.mask_threshold.unwrap_or(default);
    let vbjs_mask::Weighting {
        weights,
        mut support,
        ..
    } = match settings.mask_rule {
        MaskRule::Scaled => joint.scaled(threshold(default_threshold))?,
        MaskRule::Printed => {
            joint.printed(PRINTED_EPSILON, threshold(1.0 / transform.points() as f64))?
        }
    };
    if lambda.is_none() {
        let limit = noise.universal_threshold() / (count as f64).sqrt();
        let everyone: Vec<usize> = (0..count).collect();
        let pooled = tally.count(
            fitter
                .load(&everyone)
                .fit(&noise.penalty(SHRUNK_SHARE * limit))?,
        );
        let clear = noise.exceeding(&pooled, (1.0 - SHRUNK_SHARE) * limit);
        support
            .iter_mut()
            .zip(clear)
            .for_each(|(on, clear)| *on &= clear);
    }
    tally.finish("the mask", "--support fixes it", warnings);
    let variance = joint.variance().to_vec();
    Ok((
        support,
        JointSparsity {
            vectors,
            variance,
            weights,
        },
    ))
}

/// A rough support, good enough to start a chain: the rows on which a few groups of measurements
/// agree. It is empty if the solver fails, which leaves the sampler to name the cause.
pub(crate) fn quick_support(repeats: &Repeats, transform: &PaTransform) -> Vec<bool> {
    let count = repeats.measurements.len();
    let groups = count.min(QUICK_GROUPS);
    let noise = RowNoise::new(&repeats.normal, transform);
    let limit = noise.universal_threshold() / (count as f64).sqrt();
    let penalty = noise.penalty(SHRUNK_SHARE * limit);
    let estimates = Fitter::new(repeats, transform, QUICK, &Silent).and_then(|fitter| {
        let fit = |group| {
            let members: Vec<usize> = (group..count).step_by(groups).collect();
            Ok(fitter.clone().load(&members).fit(&penalty)?.x)
        };
        (0..groups)
            .into_par_iter()
            .map(fit)
            .collect::<Result<Vec<_>, Error>>()
    });
    match estimates {
        // An edge that only one group shows is divided by their number, and falls under the cut.
        Ok(estimates) => noise.exceeding(&mean_of(&estimates), (1.0 - SHRUNK_SHARE) * limit),
        Err(_) => vec![false; transform.rows()],
    }
}

/// The transform, and those of the orders on either side that fit the grid. Order 0 has no such
/// neighbours, since it describes spikes and the others edges.
fn nearby_orders(transform: &PaTransform, settings: &Settings) -> Vec<PaTransform> {
    let own = transform.order();
    let orders = (own.saturating_sub(1)..=own + 1).filter(|&order| (order == 0) == (own == 0));
    let at = |order| transform_at(transform.shape(), order, settings).ok();
    orders.filter_map(at).collect()
}
