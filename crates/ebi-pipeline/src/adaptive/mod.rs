//! The default prior, whose support and strength are inferred along with the unknown.
//!
//! A signal is cut into [`segments`], each with its own order and λ. An image has heavy-tailed
//! differences, so that each may turn out to be one of its [`edges`].

mod choice;
mod completion;
mod edges;
mod identifiability;
mod segments;
mod start;

pub use choice::PriorChoice;

use crate::data_term::{DataTerm, Repeats};
use crate::sampling::{Plan, Posterior, fingerprint};
use crate::settings::Settings;
use crate::{Array, Error, Inference, Observer, Warning, WarningKind};
use forward_models::{Field, NormalOperator, NormalStructure, Workspace};
use mcmc::Variates;
use rand_distr::{Distribution, Gamma};

/// What both samplers are given.
#[derive(Clone, Copy)]
struct Task<'a> {
    data: &'a DataTerm,
    repeats: &'a Repeats,
    quantities: &'a [(String, Array)],
    settings: &'a Settings,
    observer: &'a dyn Observer,
}

pub(crate) fn infer(
    data: &DataTerm,
    repeats: &Repeats,
    quantities: &[(String, Array)],
    settings: &Settings,
    observer: &dyn Observer,
) -> Result<Inference, Error> {
    identifiability::check(&data.normal, settings.order)?;
    let task = Task {
        data,
        repeats,
        quantities,
        settings,
        observer,
    };
    let long_axes = data.normal.shape().iter().filter(|&&len| len > 1).count();
    // Order 0 has no use for neighbours, so an image is then a long signal.
    match (
        long_axes <= 1 || settings.order == Some(0),
        data.normal.field(),
    ) {
        (true, Field::Real) => segments::infer::<1>(task),
        (true, Field::Complex) => segments::infer::<2>(task),
        (false, _) => edges::infer(task),
    }
}

impl<'a> Task<'a> {
    /// The parts of the driver's plan that do not depend on the sampler.
    fn plan(&self) -> Plan<'a> {
        let weights = self.data.normal.weights();
        Plan {
            shape: self.data.normal.shape(),
            quantities: self.quantities,
            fingerprint: fingerprint(self.data.back_projection.iter().chain(weights).copied()),
            ..Plan::default()
        }
    }

    /// The posterior mean should fit the data at least as well as the truth does.
    fn check_fit(&self, posterior: &Posterior) -> Option<Warning> {
        const TOLERATED_RATIO: f64 = 1.1;
        let DataTerm {
            normal,
            data,
            observations,
            noise_dof,
            ..
        } = self.data;
        let misfit = normal.misfit(&posterior.working_mean, data, &mut normal.workspace());
        let limit = crate::noise::chi_squared_limit(*observations, *noise_dof, 1e-4);
        let message = format!(
            "The fit misses the data by {:.1} times the noise level, so the model or its options do not describe them.",
            (misfit / observations).sqrt()
        );
        (misfit > limit.max(TOLERATED_RATIO * observations))
            .then(|| Warning::new(WarningKind::ModelMismatch, message))
    }
}

/// The diagonal of `AᴴWA`, where it has nothing else.
fn diagonal_of(normal: &NormalOperator) -> Option<Vec<f64>> {
    match normal.structure() {
        NormalStructure::ScaledIdentity(precision) => {
            Some(vec![*precision; normal.shape().iter().product()])
        }
        NormalStructure::Diagonal(precisions) => Some(precisions.clone()),
        _ => None,
    }
}

/// A draw of τ, the factor on the noise's precision, given the unknown.
fn draw_noise_scale(
    data: &DataTerm,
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
