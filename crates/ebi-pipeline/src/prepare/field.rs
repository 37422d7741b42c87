//! Whether the unknown is real or complex.

use crate::noise::{Noise, chi_squared_limit};
use crate::{Error, Signal, Warning, WarningKind};
use forward_models::{Field, FourierFilter, NormalOperator, NormalStructure};
use map_solvers::LinearSystem;
use num_complex::Complex64;
use pa_transform::{Boundary, PaTransform};

/// The chance that each test calls a real unknown complex.
const FALSE_ALARM: f64 = 1e-4;

pub(super) fn choose(
    noise: &Noise,
    requested: Signal,
    warnings: &mut Vec<Warning>,
) -> Result<Field, Error> {
    if requested == Signal::Complex {
        return Ok(Field::Complex);
    }
    match (requested, is_real(noise)?) {
        (Signal::Real, Some(false)) => {
            let message = "The data reject a real unknown. Check --centered and any --sigma, or pass --signal complex.";
            let kind = match drops_much(noise) {
                true => WarningKind::Unexplained,
                false => WarningKind::ModelMismatch,
            };
            warnings.push(Warning::new(kind, message));
            Ok(Field::Real)
        }
        (Signal::Real, _) | (_, Some(true)) => Ok(Field::Real),
        _ => Ok(Field::Complex),
    }
}

/// Whether imaginary parts that never reach the check of the fit hold a quarter of the signal's energy.
fn drops_much(noise: &Noise) -> bool {
    let (mut dropped, mut kept) = (0.0, 0.0);
    for (value, weight) in noise.mean().iter().zip(noise.weights_of_mean()) {
        let of_noise = f64::from(weight > 0.0);
        dropped += weight * value.im * value.im - of_noise;
        kept += weight * value.re * value.re - of_noise;
    }
    noise.is_direct && 3.0 * dropped > kept
}

/// `None` when the data cannot tell, as when no opposite frequencies were sampled.
fn is_real(noise: &Noise) -> Result<Option<bool>, Error> {
    let weights = noise.weights_of_mean();
    let normal = NormalOperator::new(noise.model.clone(), &weights, Field::Complex)?;
    let mean = noise.mean();
    let mut projection = vec![0.0; normal.planar_len()];
    normal.back_project(&mean, &mut projection, &mut normal.workspace());
    let (real, imaginary) = projection.split_at(projection.len() / 2);
    let energy = |values: &[f64]| values.iter().map(|value| value * value).sum::<f64>();
    if energy(imaginary) <= 1e-24 * energy(real) {
        return Ok(Some(true));
    }
    let whiten = |(value, precision): (&f64, &f64)| {
        if *precision > 0.0 {
            value / precision.sqrt()
        } else {
            0.0
        }
    };
    let sampled = noise.samples.sampled_count();
    let (scores, dof) = match normal.structure() {
        NormalStructure::ScaledIdentity(precision) => (
            imaginary
                .iter()
                .zip(std::iter::repeat(precision))
                .map(whiten)
                .collect(),
            real.len(),
        ),
        NormalStructure::Diagonal(precisions) => (
            imaginary.iter().zip(precisions).map(whiten).collect(),
            sampled,
        ),
        NormalStructure::Fourier(symbol) => hermitian_scores(normal.shape(), symbol, &projection),
        _ => return real_fit_suffices(noise, &normal, &mean),
    };
    Ok((10 * dof >= sampled).then(|| looks_like_noise(scores, dof, noise.dof)))
}

/// The whitened imaginary part of the unknown, from the frequencies whose opposites were sampled too.
fn hermitian_scores(shape: &[usize], symbol: &[f64], projection: &[f64]) -> (Vec<f64>, usize) {
    let opposite = |mut index: usize| {
        let (mut mirrored, mut stride) = (0, 1);
        for &len in shape.iter().rev() {
            mirrored += (len - index % len) % len * stride;
            (index, stride) = (index / len, stride * len);
        }
        mirrored
    };
    let whitening = (0..symbol.len()).map(|index| match (symbol[index], symbol[opposite(index)]) {
        (0.0, _) | (_, 0.0) => 0.0,
        (own, other) => (2.0 / (1.0 / own + 1.0 / other)).sqrt() / own,
    });
    let whitening: Vec<f64> = whitening.collect();
    let filter = FourierFilter::new(shape, Field::Complex);
    let mut whitened = vec![0.0; projection.len()];
    filter.apply(
        &whitening,
        projection,
        &mut whitened,
        &mut filter.workspace(),
    );
    (
        whitened.split_off(symbol.len()),
        whitening.iter().filter(|&&gain| gain > 0.0).count(),
    )
}

/// Tests the total energy, and the sums over blocks of every width, which expose a faint, broad part.
fn looks_like_noise(mut scores: Vec<f64>, dof: usize, noise_dof: Option<f64>) -> bool {
    let energy: f64 = scores.iter().map(|score| score * score).sum();
    let largest_square = chi_squared_limit(1.0, noise_dof, FALSE_ALARM / (2 * scores.len()) as f64);
    let mut width = 1.0;
    while !scores.is_empty() {
        if scores.iter().any(|sum| sum * sum > width * largest_square) {
            return false;
        }
        scores = scores
            .chunks_exact(2)
            .map(|pair| pair[0] + pair[1])
            .collect();
        width *= 2.0;
    }
    energy <= chi_squared_limit(dof as f64, noise_dof, FALSE_ALARM)
}

/// Compares the least-squares fits of a real and a complex unknown.
fn real_fit_suffices(
    noise: &Noise,
    complex: &NormalOperator,
    mean: &[Complex64],
) -> Result<Option<bool>, Error> {
    const RIDGE: f64 = 1e-4;
    let points = complex.planar_len() / 2;
    let spare = (2 * noise.samples.sampled_count()).saturating_sub(points);
    if spare == 0 {
        return Ok(None);
    }
    let real = NormalOperator::new(noise.model.clone(), complex.weights(), Field::Real)?;
    let limit = chi_squared_limit(spare.min(points) as f64, noise.dof, FALSE_ALARM);
    let fit = |normal| least_squares(normal, mean, RIDGE);
    Ok(is_no_worse(fit(&real)?, fit(complex)?, limit))
}

/// An unfinished fit leaves too much misfit. For the complex unknown that would favour the real one, so
/// it can only ever show that the real one is worse.
fn is_no_worse(real: LeastSquares, complex: LeastSquares, limit: f64) -> Option<bool> {
    match real.misfit - complex.misfit <= limit {
        true => complex.is_finished.then_some(true),
        false => real.is_finished.then_some(false),
    }
}

/// What a least-squares fit leaves.
#[derive(Clone, Copy)]
pub(crate) struct LeastSquares {
    pub misfit: f64,
    /// Whether more iterations would leave the misfit as it is.
    pub is_finished: bool,
}

/// Fits `data`, with a ridge that is this share of the mean diagonal.
pub(crate) fn least_squares(
    normal: &NormalOperator,
    data: &[Complex64],
    ridge: f64,
) -> Result<LeastSquares, Error> {
    const MAX_SOLVES: usize = 3;
    // A whole further solve that gains less than this has nothing left to find.
    const STALLED: f64 = 2e-3;
    let mut workspace = normal.workspace();
    let mut projection = vec![0.0; normal.planar_len()];
    normal.back_project(data, &mut projection, &mut workspace);
    let identity = PaTransform::new(normal.shape(), 0, Boundary::Open)?;
    let mut system = LinearSystem::new(normal, &identity)?;
    system.set(1.0, &vec![ridge * normal.mean_diagonal(); identity.rows()])?;
    let mut fit = vec![0.0; projection.len()];
    let (mut misfit, mut is_finished) = (f64::INFINITY, false);
    for _ in 0..MAX_SOLVES {
        let converged = system.solve(&projection, &mut fit)?.converged;
        let before = std::mem::replace(&mut misfit, normal.misfit(&fit, data, &mut workspace));
        is_finished = converged || before - misfit < STALLED * misfit;
        if is_finished {
            break;
        }
    }
    Ok(LeastSquares {
        misfit,
        is_finished,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unfinished_fit_never_makes_the_unknown_real() {
        let fit = |misfit, is_finished| LeastSquares {
            misfit,
            is_finished,
        };
        assert_eq!(
            is_no_worse(fit(105.0, true), fit(100.0, true), 20.0),
            Some(true)
        );
        assert_eq!(is_no_worse(fit(900.0, true), fit(895.0, false), 20.0), None);
        assert_eq!(
            is_no_worse(fit(900.0, true), fit(500.0, false), 20.0),
            Some(false)
        );
        assert_eq!(is_no_worse(fit(900.0, false), fit(100.0, true), 20.0), None);
    }
}
