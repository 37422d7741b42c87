//! Direct sums and small helpers, independent of the fast paths.

use forward_models::{Complex64, ForwardModel};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use std::f64::consts::TAU;

pub fn uniform(len: usize, seed: u64) -> Vec<f64> {
    let mut rng = Pcg64::seed_from_u64(seed);
    (0..len).map(|_| rng.random_range(-1.0..1.0)).collect()
}

pub fn complex(len: usize, seed: u64) -> Vec<Complex64> {
    let parts = uniform(2 * len, seed);
    parts
        .chunks(2)
        .map(|pair| Complex64::new(pair[0], pair[1]))
        .collect()
}

pub fn apply(model: &dyn ForwardModel, unknown: &[Complex64]) -> Vec<Complex64> {
    let mut data = complex(model.data_len(), 90);
    model.apply(
        unknown,
        &mut data,
        &mut vec![f64::NAN.into(); model.scratch_len()],
    );
    data
}

pub fn adjoint(model: &dyn ForwardModel, data: &[Complex64]) -> Vec<Complex64> {
    let mut unknown = complex(model.shape().iter().product(), 91);
    model.adjoint(
        data,
        &mut unknown,
        &mut vec![f64::NAN.into(); model.scratch_len()],
    );
    unknown
}

pub fn relative_error<T: Copy + Into<Complex64>>(found: &[T], expected: &[T]) -> f64 {
    assert_eq!(found.len(), expected.len());
    let pairs = found.iter().zip(expected);
    let error: f64 = pairs.map(|(&a, &b)| (a.into() - b.into()).norm_sqr()).sum();
    (error / expected.iter().map(|&b| b.into().norm_sqr()).sum::<f64>()).sqrt()
}

/// The coordinates of every grid point, points × axes.
pub fn coordinates(shape: &[usize], centered: bool) -> Vec<f64> {
    let mut all = Vec::new();
    for flat in 0..shape.iter().product() {
        for (axis, &n) in shape.iter().enumerate() {
            let index = flat / shape[axis + 1..].iter().product::<usize>() % n;
            all.push(index as f64 - if centered { (n / 2) as f64 } else { 0.0 });
        }
    }
    all
}

/// `Σ values · exp(sign · 2πi target·source/n)` at each target.
pub fn direct_sum(
    shape: &[usize],
    sign: f64,
    sources: &[f64],
    values: &[Complex64],
    targets: &[f64],
) -> Vec<Complex64> {
    let at = |target: &[f64]| {
        let term = |(source, value): (&[f64], &Complex64)| {
            let turns = |axis: usize| (target[axis] * source[axis] / shape[axis] as f64).fract();
            value * Complex64::cis(sign * TAU * (0..shape.len()).map(turns).sum::<f64>())
        };
        sources.chunks(shape.len()).zip(values).map(term).sum()
    };
    targets.chunks(shape.len()).map(at).collect()
}
