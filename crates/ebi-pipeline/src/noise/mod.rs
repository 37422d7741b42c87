//! The noise, from the scatter of repeated measurements or the floor of a lone one.

mod departures;
mod levels;
pub(crate) mod lone;
mod profile;
pub(crate) mod rounding;
mod samples;

pub(crate) use departures::non_circular_inflation;
pub(crate) use levels::{leave_out_copies, named};
pub(crate) use samples::Samples;

use crate::settings::Settings;
use crate::{Error, Likelihood, NoiseModel, Warning};
use forward_models::{ForwardModel, Identity, NormalStructure};
use num_complex::Complex64;
use profile::Profile;
use statrs::distribution::{ContinuousCDF, Normal};
use std::sync::Arc;

/// The chance that each check raises an alarm on noise that obeys the model.
const FALSE_ALARM: f64 = 1e-4;

/// Measurements whose noise is independent from sample to sample, with the model that explains them.
pub(crate) struct Noise {
    pub samples: Samples,
    pub model: Arc<dyn ForwardModel>,
    /// Whether `samples` are noisy copies of the unknown, and `model` the identity.
    pub is_direct: bool,
    /// Each sample's inverse variance in a typical measurement, and 0 where it was not sampled.
    pub precisions: Vec<f64>,
    pub measurement_weights: Vec<f64>,
    /// The noise level of a typical measurement as it was given, in working units.
    pub sigma: f64,
    /// The degrees of freedom behind `sigma`, if it was estimated.
    pub dof: Option<f64>,
}

impl Noise {
    pub fn mean(&self) -> Vec<Complex64> {
        self.samples.mean(&self.measurement_weights)
    }

    /// Each sample's inverse variance in the mean, for one part of it.
    pub fn weights_of_mean(&self) -> Vec<f64> {
        let totals = self.samples.totals(&self.measurement_weights);
        let terms = totals.iter().zip(&self.precisions);
        terms
            .map(|(total, precision)| self.samples.parts() * total * precision)
            .collect()
    }
}

/// What is known of the noise before the measurements are compared, in working units.
#[derive(Clone, Copy)]
pub(crate) struct Known {
    /// σ, if it was given or comes from a lone measurement.
    pub sigma: Option<f64>,
    /// The degrees of freedom behind it, if it is an estimate.
    pub dof: Option<f64>,
    /// The step of a converter whose rounding is coarse.
    pub step: Option<f64>,
}

/// Weights the measurements and samples, and checks the noise model against them. A measurement whose
/// weight is already 0 stays out.
pub(crate) fn estimate(
    samples: Samples,
    mut weights: Vec<f64>,
    model: Arc<dyn ForwardModel>,
    known: Known,
    settings: &Settings,
    warnings: &mut Vec<Warning>,
) -> Result<Noise, Error> {
    let has_scatter = samples.has_scatter() && !lone::is_lone(&samples);
    if !has_scatter && known.sigma.is_none() {
        return Err(Error::UnknownNoise {
            reason: match samples.peak() {
                0.0 => "the data are all zero",
                _ => "the measurements are identical",
            },
        });
    }
    // Under coarse rounding, the scatter depends on where each value lies between two steps.
    let checked = has_scatter && settings.noise == NoiseModel::Weighted && known.step.is_none();
    if checked {
        levels::weigh_down_outliers(&samples, &mut weights, warnings);
    }
    let profile_of = |samples: &Samples, weights: &[f64]| {
        checked.then(|| Profile::fit(samples, weights)).flatten()
    };
    let evidence =
        |profile: &Option<Profile>| profile.as_ref().map_or(0.0, |profile| profile.evidence);
    let mut profile = profile_of(&samples, &weights);

    // Where AᴴA is a multiple of the identity, back-projection loses nothing. Noise that is correlated
    // along the data is then independent but uneven along the unknown, and can be weighted there.
    let mut direct = back_project(&samples, model.as_ref());
    let is_identity = direct
        .take_if(|(direct, _)| direct.rows == samples.rows)
        .is_some();
    let along_unknown = direct
        .as_ref()
        .and_then(|(direct, _)| profile_of(direct, &weights));
    direct.take_if(|_| evidence(&along_unknown) < evidence(&profile));
    if direct.is_some() {
        profile = along_unknown;
    }
    if checked {
        let independent = direct.as_ref().map_or(&samples, |(direct, _)| direct);
        let precisions = profile.as_ref().map(Profile::precisions);
        if levels::weigh(independent, precisions.as_deref(), &mut weights, warnings) {
            profile = profile_of(independent, &weights);
        }
        let along_unknown = direct.is_some() && profile.is_some();
        let correlation = (!along_unknown)
            .then(|| departures::neighbour_correlation(&samples, &weights))
            .flatten();
        warnings.extend(departures::cancellation(
            independent,
            &weights,
            profile.as_ref(),
            correlation,
        ));
        warnings.extend(departures::successive_correlation(&samples, &weights));
        warnings.extend(
            profile
                .as_ref()
                .map(|profile| departures::unevenness(profile, along_unknown)),
        );
        warnings.extend(correlation.map(departures::correlated));
    }
    let is_direct = is_identity || direct.is_some();
    let (samples, model, gain) = match direct {
        Some((direct, gain)) => {
            let identity: Arc<dyn ForwardModel> = Arc::new(Identity::new(&direct.grid)?);
            (direct, identity, gain)
        }
        None => (samples, model, 1.0),
    };

    let kept = weights.iter().filter(|&&weight| weight > 0.0).count() as f64;
    let (scatter, dof) = samples.pooled_variance(&weights);
    let scatter = has_scatter.then_some(gain * scatter);
    let variance = match (known.sigma, scatter) {
        (Some(sigma), _) => sigma * sigma,
        // The paper divides by J.
        (_, Some(scatter)) if settings.likelihood == Likelihood::Paper => {
            scatter * (kept - 1.0) / kept
        }
        (_, scatter) => scatter.unwrap_or(0.0),
    };
    // Values that never flicker still have the error of their rounding.
    let variance = known.step.map_or(variance, |step| {
        variance.max(samples.parts() * step * step / 12.0)
    });
    if !variance.is_normal() {
        return Err(Error::UnknownNoise {
            reason: "the measurements differ by too little",
        });
    }
    if let (true, Some(sigma), Some(scatter)) = (checked, known.sigma, scatter) {
        warnings.extend(departures::wrong_sigma(sigma, scatter, dof, settings.unit));
    }
    let relative = profile.map_or_else(|| vec![1.0; samples.len()], |profile| profile.precisions());
    let precisions = relative
        .iter()
        .zip(samples.totals(&weights))
        .map(|(relative, total)| f64::from(total > 0.0) * relative * gain / variance);
    Ok(Noise {
        precisions: precisions.collect(),
        samples,
        model,
        is_direct,
        measurement_weights: weights,
        sigma: variance.sqrt(),
        dof: match known.sigma {
            Some(_) => known.dof,
            None => Some(dof),
        }
        .filter(|_| known.step.is_none()),
    })
}

/// `Aᴴy/a` for every measurement, and a, if all of A was sampled and `AᴴA = AAᴴ = aI`.
fn back_project(samples: &Samples, model: &dyn ForwardModel) -> Option<(Samples, f64)> {
    let len = samples.len();
    if samples.patterns.iter().flatten().any(|flag| !flag)
        || model.shape().iter().product::<usize>() != len
    {
        return None;
    }
    let NormalStructure::ScaledIdentity(gain) = model.normal_structure(&vec![1.0; len]) else {
        return None;
    };
    let mut scratch = vec![Complex64::ZERO; model.scratch_len()];
    let project = |row: &Vec<Complex64>| {
        let mut unknown = vec![Complex64::ZERO; len];
        model.adjoint(row, &mut unknown, &mut scratch);
        unknown.iter_mut().for_each(|value| *value /= gain);
        unknown
    };
    let rows = samples.rows.iter().map(project).collect();
    Some((
        Samples {
            rows,
            grid: model.shape().to_vec(),
            patterns: samples.patterns.clone(),
            ..*samples
        },
        gain,
    ))
}

/// The value that a χ² statistic exceeds with probability `tail`, when the variance that scaled it was
/// estimated with `scale_dof` degrees of freedom. This is Paulson's cube-root approximation to F.
pub(crate) fn chi_squared_limit(dof: f64, scale_dof: Option<f64>, tail: f64) -> f64 {
    let z = -Normal::standard().inverse_cdf(tail);
    let (a, b) = (
        2.0 / (9.0 * dof),
        scale_dof.map_or(0.0, |dof| 2.0 / (9.0 * dof)),
    );
    let curvature = (1.0 - b).powi(2) - z * z * b;
    if curvature <= 0.0 {
        return f64::INFINITY;
    }
    let spread = z * (a * (1.0 - b).powi(2) + b * (1.0 - a).powi(2) - a * b * z * z).sqrt();
    dof * (((1.0 - a) * (1.0 - b) + spread) / curvature).powi(3)
}

/// The lower median of a list that is not empty.
pub(crate) fn median(mut values: Vec<f64>) -> f64 {
    let middle = (values.len() - 1) / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}

#[cfg(test)]
mod tests {
    use super::*;
    use statrs::distribution::{ChiSquared, FisherSnedecor};

    #[test]
    fn limits_match_the_exact_distributions() {
        for dof in [5.0, 40.0, 1000.0] {
            let known = ChiSquared::new(dof)
                .unwrap()
                .sf(chi_squared_limit(dof, None, 1e-4));
            let estimated = FisherSnedecor::new(dof, 160.0)
                .unwrap()
                .sf(chi_squared_limit(dof, Some(160.0), 1e-4) / dof);
            assert!((5e-5..1.2e-4).contains(&known), "{dof}: {known}");
            assert!((5e-5..1.2e-4).contains(&estimated), "{dof}: {estimated}");
        }
    }
}
