//! The result beside the data: what they say alone, what is left of them, and whether that is noise.

use crate::sampling::Sampling;
use crate::{Array, Complex64, Error, Inference, Warning, WarningKind};
use forward_models::Likelihood;

/// The ridge and the iterations of the estimate from the data alone: enough to even out the density
/// of a radial scan, and too few to blow up the noise.
const RIDGE: f64 = 0.02;
const ITERATIONS: usize = 10;
/// A mean squared residual up to this many noise variances changes no interval by over 5%.
const TOLERATED_MISFIT: f64 = 1.1;
/// At three noise levels, what the model misses outweighs what the intervals allow for.
const RUINOUS_MISFIT: f64 = 9.0;
/// So does a residual that holds this share of the data's energy above the noise.
const RUINOUS_SHARE: f64 = 0.5;

pub(crate) fn compare_with_data(
    inference: &mut Inference,
    likelihood: &Likelihood,
    sampling: &Sampling,
) -> Result<(), Error> {
    let Likelihood {
        normal,
        back_projection,
        ..
    } = likelihood;
    let cancelled = || sampling.observer.cancelled();
    let plain = map_solvers::ridge_solve(normal, back_projection, RIDGE, ITERATIONS, &cancelled)?;
    inference.data_estimate = Some(sampling.array(&plain));

    let unframe = |index: usize| {
        sampling
            .frame
            .map_or(Complex64::ONE, |frame| frame[index].conj())
    };
    let own = || {
        let points = inference.mean.iter().enumerate();
        points.map(|(index, value)| value * unframe(index) / sampling.settings.unit)
    };
    let parts = own()
        .map(|value| value.re)
        .chain(own().map(|value| value.im));
    let mean: Vec<f64> = parts.take(normal.planar_len()).collect();
    let mut residual = mean.clone();
    normal.apply(&mean, &mut residual, &mut normal.workspace());
    let precisions =
        ebi_priors::diagonal_of(normal).unwrap_or_else(|| vec![normal.mean_diagonal()]);
    for ((residual, observed), &precision) in residual
        .iter_mut()
        .zip(back_projection)
        .zip(precisions.iter().cycle())
    {
        *residual = if precision > 0.0 {
            (observed - *residual) / precision.sqrt()
        } else {
            0.0
        };
    }
    inference.residual = Some(Array::from_planar(sampling.shape, &residual));
    inference
        .summary
        .warnings
        .extend(poor_fit(likelihood, &mean));
    Ok(())
}

/// The posterior mean should fit the data at least as well as the truth does.
fn poor_fit(likelihood: &Likelihood, mean: &[f64]) -> Option<Warning> {
    let &Likelihood {
        ref normal,
        ref data,
        observations,
        noise_dof,
        ..
    } = likelihood;
    let mut workspace = normal.workspace();
    let misfit = normal.misfit(mean, data, &mut workspace);
    let limit = crate::noise::chi_squared_limit(observations, noise_dof, 1e-4);
    if misfit <= limit.max(TOLERATED_MISFIT * observations) {
        return None;
    }
    let energy = normal.misfit(&vec![0.0; mean.len()], data, &mut workspace);
    let is_ruinous = misfit > RUINOUS_MISFIT * observations
        || misfit - observations > RUINOUS_SHARE * (energy - observations);
    let message = format!(
        "The fit misses the data by {:.1} times the noise level, and leaves {:.2}% of their energy, so the model or \
         its options do not describe them. Check --model, --centered, --signal and any --sigma or --lambda.",
        (misfit / observations).sqrt(),
        100.0 * misfit / energy
    );
    let kind = if is_ruinous {
        WarningKind::Unexplained
    } else {
        WarningKind::ModelMismatch
    };
    Some(Warning::new(kind, message))
}
