//! Where the chains start: a rough estimate, and a different mask for each.

use crate::Error;
use forward_models::Likelihood;
use map_solvers::LinearSystem;
use mcmc::Variates;
use mcmc::driver::Driver;
use pa_transform::{Boundary, PaTransform};

/// Gives a support, with one flag for each row of the transform.
pub(super) type SupportGuess<'a> = &'a (dyn Fn(&PaTransform) -> Vec<bool> + Sync);

/// What both samplers are given.
#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub data: &'a Likelihood,
    pub driver: &'a Driver<'a>,
    pub order: Option<usize>,
    pub lambda: Option<f64>,
    pub boundary: Boundary,
    pub first_support: Option<SupportGuess<'a>>,
}

/// The mode under `(1/2) Σ precisions (Lx)²`, solved loosely from `x`.
pub(super) fn smooth(
    data: &Likelihood,
    transform: &PaTransform,
    precisions: &[f64],
    x: &mut [f64],
) -> Result<(), Error> {
    let mut system = LinearSystem::new(&data.normal, transform)?;
    system.set_tolerance(1e-5);
    system.set(1.0, precisions)?;
    // Only a start or a scale depends on this, so an unfinished solve will do.
    let _ = system.solve(&data.back_projection, x)?;
    Ok(())
}

/// Least squares, with just enough ridge to keep the noise in bounds.
pub(super) fn rough_estimate(data: &Likelihood) -> Result<Vec<f64>, Error> {
    let mut x = data.back_projection.clone();
    if crate::diagonal_of(&data.normal).is_some() {
        return Ok(map_solvers::ridge_solve(&data.normal, &x, 0.0, 0, &|| {
            false
        })?);
    }
    let identity = PaTransform::new(data.normal.shape(), 0, Boundary::Open)?;
    x.fill(0.0);
    smooth(
        data,
        &identity,
        &vec![0.02 * data.normal.mean_diagonal(); identity.rows()],
        &mut x,
    )?;
    Ok(x)
}

/// The support that chain `chain` starts from. The first is the caller's guess; the
/// others are empty, sparse and dense, so that R-hat exposes a chain that cannot leave its own.
pub(super) fn mask(
    task: &Task,
    transform: &PaTransform,
    chain: usize,
    variates: &mut Variates,
) -> Vec<bool> {
    if let (0, Some(guess)) = (chain, task.first_support) {
        return guess(transform);
    }
    let density = [0.02, 0.0, 0.1, 0.5][chain % 4];
    (0..transform.rows())
        .map(|_| variates.uniform() < density)
        .collect()
}
