//! Both image kernels against importance sampling of the stated density, on tiny grids.

use super::*;
use forward_models::Likelihood;
use forward_models::{Field, Identity, NormalOperator};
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
    (0..100).for_each(|step| chain.step(Phase::BurnIn { step, total: 100 }).unwrap());
    let found = estimate(150, rough.len(), |x| {
        chain.step(Phase::Sampling).unwrap();
        x.copy_from_slice(chain.position());
        1.0
    });
    for (expected, found) in expected.iter().zip(&found) {
        assert!(
            (expected.0 - found.0).abs() < 4.5 * (expected.1 + found.1).sqrt(),
            "{shape:?}: {expected:?}, {found:?}"
        );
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
