//! The parts of the learned prior, each against a direct calculation.

use super::calibration::Discrepancy;
use super::chain::{Draws, EdgeFinder};
use super::dictionary::{Dictionary, Scratch, candidates};
use super::frames::Frames;
use super::noise::Noise;
use super::posterior::{BATCH, Deviations, Posterior, Spread};
use super::risk::Risk;
use super::stein::Stein;
use forward_models::{Acquisition, Centering, Complex64, Dft, Field, Likelihood, Norm};
use mcmc::Variates;
use mcmc::driver::{Chain, Phase};
use mcmc::vector_math::dot;
use pa_transform::{Boundary, PaTransform};
use std::f64::consts::TAU;
use std::sync::Arc;

const UNSCALED: Spread = Spread {
    noise: 1.0,
    prior: 1.0,
};

pub(super) fn normals(len: usize, stream: u64) -> Vec<f64> {
    let mut values = vec![0.0; len];
    Variates::new(7, stream).fill_normal(&mut values);
    values
}

/// Random Fourier data, with every frequency whose index is 1 more than a multiple of `gap` missing.
fn likelihood(shape: &[usize], field: Field, gap: usize) -> Likelihood {
    let points: usize = shape.iter().product();
    let values = normals(2 * points, 0);
    let data = values
        .chunks(2)
        .map(|pair| 2.0 * Complex64::new(pair[0], pair[1]));
    let weights = (0..points).map(|index| f64::from(gap == 0 || index % gap != 1));
    let model = Arc::new(Dft::new(shape, Norm::Ortho, Centering::None).unwrap());
    let acquisition = Acquisition::new(model, data.collect(), weights.collect(), Field::Complex);
    Likelihood::new(&[acquisition], field).unwrap()
}

fn posterior(dictionary: &dyn Dictionary, likelihood: &Likelihood) -> Posterior {
    let (normal, data) = (&likelihood.normal, &likelihood.back_projection);
    Posterior::fit(dictionary, normal, &Noise::new(normal), data, &|| false).unwrap()
}

fn cases() -> impl Iterator<Item = (Likelihood, Posterior)> {
    let shapes: [&[usize]; 3] = [&[41], &[7, 9], &[3, 4, 5]];
    let pairs = shapes
        .into_iter()
        .flat_map(|shape| [(shape, Field::Real), (shape, Field::Complex)]);
    pairs.map(|(shape, field)| {
        let likelihood = likelihood(shape, field, 3);
        let posterior = posterior(&*candidates(shape)[0], &likelihood);
        (likelihood, posterior)
    })
}

/// `(G + P) x`.
fn precision_times(posterior: &Posterior, x: &[f64]) -> Vec<f64> {
    let (normal, mut out) = (&posterior.normal, x.to_vec());
    normal.apply(x, &mut out, &mut normal.workspace());
    posterior
        .prior
        .add_product(x, &mut out, &mut Scratch::default());
    out
}

#[test]
fn frames_are_windowed_fourier_sums_that_synthesis_undoes() {
    for (points, window) in [(37, 16), (64, 32), (5, 16)] {
        let (frames, x) = (Frames::new(points, window), normals(2 * points, 1));
        let mut coefficients = Vec::new();
        frames.analyse(&x, &mut coefficients);
        for (index, found) in coefficients[..frames.len()].iter().enumerate() {
            let (end, bin) = ((index / window + 1) * window / 4, index % window);
            let term = |place: usize| {
                let point = (end + place)
                    .checked_sub(window)
                    .filter(|&point| point < points)?;
                let wave = Complex64::cis(-TAU * (bin * place) as f64 / window as f64);
                Some(frames.window[place] * wave * Complex64::new(x[point], x[points + point]))
            };
            assert!((found - (0..window).filter_map(term).sum::<Complex64>()).norm() < 1e-12);
        }
        let mut back = vec![0.0; x.len()];
        frames.add_synthesis(&mut coefficients, &mut back);
        assert!(
            back.iter()
                .zip(&x)
                .all(|(back, x)| (back - x).abs() < 1e-12)
        );
    }
}

#[test]
fn the_mean_solves_the_normal_equations() {
    for (likelihood, posterior) in cases() {
        let points: usize = likelihood.normal.shape().iter().product();
        let centre: Vec<f64> = (0..posterior.mean.len())
            .map(|index| posterior.prior.centre()[index / points])
            .collect();
        let mut rhs = likelihood.back_projection.clone();
        posterior
            .prior
            .add_product(&centre, &mut rhs, &mut Scratch::default());
        let found = precision_times(&posterior, &posterior.mean);
        let missed: Vec<f64> = found
            .iter()
            .zip(&rhs)
            .map(|(found, rhs)| found - rhs)
            .collect();
        assert!(posterior.converged && dot(&missed, &missed) < 1e-3 * dot(&rhs, &rhs));
    }
}

/// If d has covariance Q⁻¹, then `(Qw)ᵀd` has variance `wᵀQw`, and `dᵀQd` has mean n.
#[test]
fn deviations_have_the_inverse_precision_as_their_covariance() {
    const DRAWS: usize = 800;
    for (_, posterior) in cases() {
        let len = posterior.mean.len();
        let (mut deviations, mut variates) = (Deviations::new(&posterior), Variates::new(3, 0));
        let directions = [normals(len, 2), vec![1.0; len]];
        let weights = directions
            .each_ref()
            .map(|direction| precision_times(&posterior, direction));
        let (mut squares, mut energy) = ([0.0; 2], 0.0);
        for _ in 0..DRAWS / BATCH {
            assert!(deviations.draw(UNSCALED, &mut variates, &|| false).unwrap());
            for deviation in deviations.batch.chunks(len) {
                energy += dot(deviation, &precision_times(&posterior, deviation));
                squares
                    .iter_mut()
                    .zip(&weights)
                    .for_each(|(square, weights)| *square += dot(weights, deviation).powi(2));
            }
        }
        let is_chi_squared =
            |total: f64, dof: usize| (total - dof as f64).abs() < 4.0 * (2.0 * dof as f64).sqrt();
        assert!(
            is_chi_squared(energy, DRAWS * len),
            "{energy} for {len} values"
        );
        for ((square, weights), direction) in squares.iter().zip(&weights).zip(&directions) {
            assert!(is_chi_squared(square / dot(weights, direction), DRAWS));
        }
    }
}

#[test]
fn a_restored_chain_continues_with_the_same_draws() {
    let posterior = posterior(
        &*candidates(&[6, 7])[0],
        &likelihood(&[6, 7], Field::Real, 3),
    );
    let edges = EdgeFinder::new(
        PaTransform::new(&[6, 7], 1, Boundary::Open).unwrap(),
        &posterior,
    );
    let new_chain = |stream| Draws::new(&posterior, UNSCALED, &edges, Variates::new(0, stream));
    let mut chain = new_chain(0);
    for _ in 0..=2 * BATCH {
        let (mut copy, last) = (new_chain(1), chain.position().to_vec());
        copy.restore(&chain.save().unwrap()).unwrap();
        chain.step(Phase::Sampling).unwrap();
        copy.step(Phase::Sampling).unwrap();
        assert!(chain.position() == copy.position() && chain.position() != last);
    }
}

/// The data are pure noise, so the error is the estimate itself. Treating the prior as fixed would miss
/// the degrees of freedom that learning it takes.
#[test]
fn steins_estimate_is_unbiased() {
    let (points, trials) = (200, 60);
    let dictionary = &*candidates(&[points])[3];
    let gap = |trial: u64| {
        let acquisition = Acquisition::direct(&normals(points, 10 + trial), 1.0).unwrap();
        let likelihood = Likelihood::new(&[acquisition], Field::Real).unwrap();
        let noise = Noise::new(&likelihood.normal);
        let stein = Stein::new(&likelihood, &noise, &mut Variates::new(trial, 1));
        let (posterior, risk) = stein.assess(dictionary, &noise, &|| false).unwrap();
        let data = &likelihood.back_projection;
        let error = dot(&posterior.mean, &posterior.mean);
        (risk.total() - dot(data, data) - error, risk.penalty)
    };
    let (gaps, penalties): (Vec<f64>, Vec<f64>) = (0..trials).map(gap).unzip();
    let penalty = penalties.iter().sum::<f64>() / trials as f64;
    let mean = gaps.iter().sum::<f64>() / trials as f64;
    let error = gaps
        .iter()
        .map(|gap| (gap - mean).powi(2))
        .sum::<f64>()
        .sqrt()
        / trials as f64;
    assert!(
        mean.abs() < 4.0 * error && error < 3.0,
        "{mean} ± {error} of {penalty}"
    );
}

#[test]
fn the_factor_follows_precise_evidence_and_is_cautious_otherwise() {
    let factor = |truth: f64, dof: f64| {
        Discrepancy {
            observed: 10.0 + truth,
            fixed: 10.0,
            scaled: 1.0,
            dof,
        }
        .factor()
    };
    for truth in [0.7, 3.0, 500.0] {
        assert!((factor(truth, 1e8) / truth - 1.0).abs() < 0.02);
    }
    assert!((factor(0.0, 1e8) - 0.5).abs() < 0.01);
    assert!((1.05..1.5).contains(&(factor(3.0, 3000.0) / 3.0)));
    assert!((1.5..4.0).contains(&Discrepancy::default().factor()));
}

#[test]
fn a_lead_is_a_paired_difference_in_standard_errors() {
    let risk = |losses: &[f64], penalty| Risk {
        losses: losses.to_vec(),
        penalty,
        penalty_variance: 1.0,
        ..Risk::default()
    };
    // The differences are 1, 2 and 3, and the fourth value is checked by one side only.
    let (first, second) = (
        risk(&[5.0, 0.0, 9.0, 100.0], 1.0),
        risk(&[6.0, 2.0, 12.0], 3.0),
    );
    assert_eq!(
        (first.lead_over(&second), second.lead_over(&first)),
        (4.0, -4.0)
    );
}
