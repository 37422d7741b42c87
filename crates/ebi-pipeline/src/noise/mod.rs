//! The noise, from the scatter of the repeated measurements.

mod departures;
mod levels;
mod profile;
mod samples;

pub(crate) use departures::non_circular_inflation;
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
}

/// Weights the measurements and samples, and checks the noise model against them.
pub(crate) fn estimate(
    samples: Samples,
    model: Arc<dyn ForwardModel>,
    given_sigma: Option<f64>,
    settings: &Settings,
    warnings: &mut Vec<Warning>,
) -> Result<Noise, Error> {
    let has_scatter = samples.rows.iter().any(|row| *row != samples.rows[0]);
    if !has_scatter && given_sigma.is_none() {
        return Err(Error::UnknownNoise {
            reason: match (samples.rows.len(), samples.peak()) {
                (_, 0.0) => "the data are all zero",
                (1, _) => "there is only one measurement",
                _ => "the measurements are identical",
            },
        });
    }
    let checked = has_scatter && settings.noise == NoiseModel::Weighted;
    let mut weights = vec![1.0; samples.rows.len()];
    if checked {
        levels::leave_out_copies(&samples, &mut weights, warnings);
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
        warnings.extend(departures::drift(&samples, &weights));
        let along_unknown = direct.is_some() && profile.is_some();
        warnings.extend(
            profile
                .as_ref()
                .map(|profile| departures::unevenness(profile, along_unknown)),
        );
        if !along_unknown {
            warnings.extend(departures::neighbour_correlation(&samples, &weights));
        }
    }
    let is_direct = is_identity || direct.is_some();
    let (samples, model, gain) = match direct {
        Some((direct, gain)) => {
            let identity: Arc<dyn ForwardModel> = Arc::new(Identity::new(&direct.grid)?);
            (direct, identity, gain)
        }
        None => (samples, model, 1.0),
    };

    let (kept, count) = (
        samples.weighted(&weights).count() as f64,
        samples.sampled_count() as f64,
    );
    let dof = (kept - 1.0) * count * samples.parts();
    let scatter =
        has_scatter.then(|| gain * samples.variances(&weights).iter().sum::<f64>() / count);
    let variance = match (given_sigma, scatter) {
        (Some(sigma), _) => sigma * sigma,
        // The paper divides by J.
        (_, Some(scatter)) if settings.likelihood == Likelihood::Paper => {
            scatter * (kept - 1.0) / kept
        }
        (_, scatter) => scatter.unwrap_or(0.0),
    };
    if !variance.is_normal() {
        return Err(Error::UnknownNoise {
            reason: "the measurements differ by too little",
        });
    }
    if let (true, Some(sigma), Some(scatter)) = (checked, given_sigma, scatter) {
        warnings.extend(departures::wrong_sigma(sigma, scatter, dof, settings.unit));
    }
    let relative = profile.map_or_else(
        || vec![1.0; samples.sampled.len()],
        |profile| profile.precisions(),
    );
    let precisions = relative
        .iter()
        .zip(&samples.sampled)
        .map(|(relative, &sampled)| f64::from(sampled) * relative * gain / variance);
    Ok(Noise {
        precisions: precisions.collect(),
        samples,
        model,
        is_direct,
        measurement_weights: weights,
        sigma: variance.sqrt(),
        dof: given_sigma.is_none().then_some(dof),
    })
}

/// `Aᴴy/a` for every measurement, and a, if all of A was sampled and `AᴴA = AAᴴ = aI`.
fn back_project(samples: &Samples, model: &dyn ForwardModel) -> Option<(Samples, f64)> {
    let len = samples.sampled.len();
    if samples.sampled_count() < len || model.shape().iter().product::<usize>() != len {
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
            sampled: samples.sampled.clone(),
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
