//! Where the chains start: a rough estimate, and a different mask for each.

use super::Task;
use crate::data_term::DataTerm;
use crate::{Error, empirical};
use map_solvers::LinearSystem;
use mcmc::Variates;
use pa_transform::{Boundary, PaTransform};

/// The mode under `(1/2) Σ precisions (Lx)²`, solved loosely from `x`.
pub(super) fn smooth(
    data: &DataTerm,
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
pub(super) fn rough_estimate(data: &DataTerm) -> Result<Vec<f64>, Error> {
    let mut x = data.back_projection.clone();
    if let Some(diagonal) = super::diagonal_of(&data.normal) {
        for (value, &precision) in x.iter_mut().zip(diagonal.iter().cycle()) {
            *value = if precision > 0.0 {
                *value / precision
            } else {
                0.0
            };
        }
        return Ok(x);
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

/// The support that chain `chain` starts from. The first is the measurements' joint sparsity; the
/// others are empty, sparse and dense, so that R-hat exposes a chain that cannot leave its own.
pub(super) fn mask(
    task: &Task,
    transform: &PaTransform,
    chain: usize,
    variates: &mut Variates,
) -> Vec<bool> {
    if chain == 0 {
        return empirical::quick_support(task.repeats, transform);
    }
    let density = [0.02, 0.0, 0.1, 0.5][chain % 4];
    (0..transform.rows())
        .map(|_| variates.uniform() < density)
        .collect()
}
