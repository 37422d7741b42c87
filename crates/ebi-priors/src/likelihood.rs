//! What every sampler needs of the likelihood: its diagonal, its noise level and a plan bound to it.

use forward_models::{Likelihood, NormalOperator, NormalStructure, Workspace};
use mcmc::Variates;
use mcmc::driver::{NOISE_FACTOR, Plan, fingerprint};
use rand_distr::{Distribution, Gamma};

/// The diagonal of `AᴴWA`, where it has nothing else.
pub fn diagonal_of(normal: &NormalOperator) -> Option<Vec<f64>> {
    match normal.structure() {
        NormalStructure::ScaledIdentity(precision) => {
            Some(vec![*precision; normal.shape().iter().product()])
        }
        NormalStructure::Diagonal(precisions) => Some(precisions.clone()),
        _ => None,
    }
}

/// A plan on the likelihood's grid whose checkpoints fit no other data. Its one scalar is the factor
/// on the noise level.
pub(crate) fn plan(data: &Likelihood) -> Plan<'_> {
    let mut plan = Plan::new(data.normal.shape());
    let weights = data.normal.weights();
    plan.fingerprint = fingerprint(data.back_projection.iter().chain(weights).copied());
    plan.scalars = vec![NOISE_FACTOR];
    plan
}

/// A draw of τ, the factor on the noise's precision, given the unknown.
pub(crate) fn draw_noise_scale(
    data: &Likelihood,
    x: &[f64],
    workspace: &mut Workspace,
    variates: &mut Variates,
) -> f64 {
    data.noise_dof.map_or(1.0, |dof| {
        let misfit = data.normal.misfit(x, &data.data, workspace);
        // An infinite misfit gives NaN, which the driver reports.
        Gamma::new((dof + data.observations) / 2.0, 2.0 / (dof + misfit))
            .map_or(f64::NAN, |gamma| gamma.sample(variates))
    })
}
