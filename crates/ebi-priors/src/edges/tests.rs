//! Both image kernels against importance sampling of the stated density, on tiny grids.

use super::*;
use crate::likelihood::diagonal_of;
use forward_models::Likelihood;
use forward_models::{Centering, Dft, Field, Identity, Norm, NormalOperator};
use mcmc::driver::{Chain, Phase};
use num_complex::Complex64;
use pa_transform::Boundary;
use std::sync::Arc;

const SCALE: f64 = 0.9;
const BATCHES: usize = 40;

/// Each unknown, and the square of each.
fn moments(x: &[f64]) -> impl Iterator<Item = f64> {
    x.iter().copied().chain(x.iter().map(|value| value * value))
}

/// Weighted means of the moments, and their variances from the scatter of batches.
fn estimate(
    batch_len: usize,
    len: usize,
    mut draw: impl FnMut(&mut Vec<f64>) -> f64,
) -> Vec<(f64, f64)> {
    let mut x = vec![0.0; len];
    let mut batch = || {
        let (mut sums, mut total) = (vec![0.0; 2 * len], 0.0);
        for _ in 0..batch_len {
            let weight = draw(&mut x);
            total += weight;
            sums.iter_mut()
                .zip(moments(&x))
                .for_each(|(sum, moment)| *sum += weight * moment);
        }
        sums.into_iter().map(|sum| sum / total).collect::<Vec<_>>()
    };
    let batches: Vec<Vec<f64>> = (0..BATCHES).map(|_| batch()).collect();
    let summarise = |moment: usize| {
        let mean = batches.iter().map(|batch| batch[moment]).sum::<f64>() / BATCHES as f64;
        (
            mean,
            batches
                .iter()
                .map(|batch| (batch[moment] - mean).powi(2))
                .sum::<f64>()
                / (BATCHES * (BATCHES - 1)) as f64,
        )
    };
    (0..2 * len).map(summarise).collect()
}

fn assert_exact(shape: &[usize], field: Field, order: usize, boundary: Boundary) {
    let points: usize = shape.iter().product();
    let mut variates = Variates::new(5, 0);
    let weights: Vec<f64> = (0..points)
        .map(|_| 2.0 + 3.0 * variates.uniform())
        .collect();
    let values: Vec<Complex64> = (0..points)
        .map(|_| Complex64::new(variates.normal(), variates.normal()))
        .collect();
    let normal =
        NormalOperator::new(Arc::new(Identity::new(shape).unwrap()), &weights, field).unwrap();
    let data = Likelihood::from_normal(normal, values, points as f64, None);
    let rough = start::rough_estimate(&data).unwrap();
    let transform = PaTransform::new(shape, order, boundary).unwrap();
    let potential = Potential::new(&transform, field.channels(), SCALE);
    let exponent = potential.exponent as f64;

    let expected = estimate(4000, rough.len(), |x| {
        for (index, value) in x.iter_mut().enumerate() {
            *value = rough[index] + variates.normal() / weights[index % points].sqrt();
        }
        let difference = |row: usize, channel: &[f64]| {
            transform
                .row(row)
                .map(|(point, coefficient)| coefficient * channel[point])
                .sum::<f64>()
        };
        let square = |row: usize| {
            x.chunks(points)
                .map(|channel| difference(row, channel).powi(2))
                .sum::<f64>()
        };
        (0..transform.rows())
            .map(|row| SCALE * SCALE + square(row))
            .product::<f64>()
            .powf(-exponent / 2.0)
    });
    let mut chain = EdgeChain::new(&data, potential, rough.clone(), Variates::new(5, 1)).unwrap();
    assert_samples(&mut chain, &expected);
}

fn assert_samples(chain: &mut EdgeChain, expected: &[(f64, f64)]) {
    (0..100).for_each(|step| chain.step(Phase::BurnIn { step, total: 100 }).unwrap());
    let found = estimate(150, expected.len() / 2, |x| {
        chain.step(Phase::Sampling).unwrap();
        x.copy_from_slice(chain.position());
        1.0
    });
    for (expected, found) in expected.iter().zip(&found) {
        assert!(
            (expected.0 - found.0).abs() < 4.5 * (expected.1 + found.1).sqrt(),
            "{expected:?}, {found:?}"
        );
    }
}

/// A Metropolis walk on the stated density needs no formula but the density's own.
#[test]
fn the_lattice_is_exact_with_missing_frequencies() {
    let (shape, weights) = ([2, 3], [3.0, 2.0, 0.0, 4.0, 0.0, 0.0]);
    for field in [Field::Real, Field::Complex] {
        let mut variates = Variates::new(6, 0);
        let values = weights.map(|_| Complex64::new(variates.normal(), variates.normal()));
        let model = Arc::new(Dft::new(&shape, Norm::Ortho, Centering::None).unwrap());
        let normal = NormalOperator::new(model, &weights, field).unwrap();
        assert!(diagonal_of(&normal).is_none());
        let data = Likelihood::from_normal(normal, values.to_vec(), 6.0, None);
        let transform = PaTransform::new(&shape, 1, Boundary::Open).unwrap();
        let mut potential = Potential::new(&transform, field.channels(), SCALE);
        // Lighter tails than the default's give the unseen directions a fourth moment.
        potential.exponent = 6;
        let zeros = vec![0.0; data.normal.planar_len()];
        let mut chain =
            EdgeChain::new(&data, potential.clone(), zeros.clone(), Variates::new(6, 1)).unwrap();
        assert!(chain.uses_lattice());

        let mut workspace = data.normal.workspace();
        let (mut current, mut proposal, mut energy) = (zeros.clone(), zeros.clone(), f64::INFINITY);
        let expected = estimate(4000, zeros.len(), |x| {
            for (proposal, current) in proposal.iter_mut().zip(&current) {
                *proposal = current + 0.2 * variates.normal();
            }
            let proposed = potential.energy(&proposal)
                + data.normal.misfit(&proposal, &data.data, &mut workspace) / 2.0;
            if variates.uniform().ln() < energy - proposed {
                current.copy_from_slice(&proposal);
                energy = proposed;
            }
            x.copy_from_slice(&current);
            1.0
        });
        assert_samples(&mut chain, &expected);
    }
}

#[test]
fn the_lattice_samples_the_stated_density() {
    assert_exact(&[3, 2], Field::Real, 1, Boundary::Open);
    assert_exact(&[2, 3], Field::Complex, 1, Boundary::Open);
    assert_exact(&[2, 2, 2], Field::Real, 1, Boundary::Open);
}

#[test]
fn hamiltonian_steps_sample_the_stated_density() {
    assert_exact(&[2, 3], Field::Real, 1, Boundary::Periodic);
    assert_exact(&[2, 2], Field::Complex, 1, Boundary::Periodic);
    assert_exact(&[3, 3], Field::Real, 2, Boundary::Open);
}

/// The sweeps of a cycle overlap only on a grid larger than one run of sites.
#[test]
fn the_lattice_and_hamiltonian_steps_agree_on_a_larger_image() {
    let (shape, mut variates) = ([41, 60], Variates::new(7, 0));
    let values: Vec<Complex64> = (0..41 * 60)
        .map(|_| (1e6 + variates.normal()).into())
        .collect();
    let model = Arc::new(Identity::new(&shape).unwrap());
    let normal = NormalOperator::new(model, &[1.0; 41 * 60], Field::Real).unwrap();
    let data = Likelihood::from_normal(normal, values, 2460.0, None);
    let transform = PaTransform::new(&shape, 1, Boundary::Open).unwrap();
    let (mut potential, mut x) = (
        Potential::new(&transform, 1, SCALE),
        data.back_projection.clone(),
    );
    let mut chain =
        EdgeChain::new(&data, potential.clone(), x.clone(), Variates::new(7, 1)).unwrap();
    let mut hamiltonian = hamiltonian::Hamiltonian::new(&data, 1).unwrap();
    let (mut differences, draws) = (Vec::new(), 150);
    for _ in 0..draws + 30 {
        chain.advance(0.0);
        hamiltonian.advance(&mut x, &mut potential, 1.0, 0.05, &mut variates);
        differences.push(potential.energy(chain.position()) - potential.energy(&x));
    }
    let batches: Vec<f64> = differences[30..]
        .chunks(10)
        .map(|batch| batch.iter().sum::<f64>() / 10.0)
        .collect();
    let mean = batches.iter().sum::<f64>() / 15.0;
    let error = (batches
        .iter()
        .map(|batch| (batch - mean).powi(2))
        .sum::<f64>()
        / (15.0 * 14.0))
        .sqrt();
    assert!(
        mean.abs() < 4.5 * error && error < 0.01 * potential.energy(&x),
        "{mean} ± {error}"
    );
}
