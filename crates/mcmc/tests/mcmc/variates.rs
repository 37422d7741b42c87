//! The block variates and the vector arithmetic.

use mcmc::{Variates, vector_math};
use statrs::distribution::{ContinuousCDF, Normal};

const COUNT: usize = 400_000;

/// The Kolmogorov-Smirnov distance from uniform, times √n. It exceeds 1.95 once in 1000 times.
fn distance_from_uniform(mut values: Vec<f64>) -> f64 {
    values.sort_unstable_by(f64::total_cmp);
    let len = values.len() as f64;
    let gaps = values
        .iter()
        .enumerate()
        .map(|(rank, value)| (value - (rank as f64 + 0.5) / len).abs());
    gaps.fold(0.0, f64::max) * len.sqrt()
}

fn normals(seed: u64, stream: u64) -> Vec<f64> {
    let mut values = vec![0.0; COUNT];
    Variates::new(seed, stream).fill_normal(&mut values);
    values
}

#[test]
fn variates_have_their_distributions() {
    let mut uniforms = vec![0.0; COUNT];
    Variates::new(0, 0).fill_uniform(&mut uniforms);
    assert!(distance_from_uniform(uniforms) < 1.95);
    let values = normals(0, 0);
    assert!(
        distance_from_uniform(
            values
                .iter()
                .map(|&value| Normal::standard().cdf(value))
                .collect()
        ) < 1.95
    );
    let expected = 2.0 * Normal::standard().cdf(-3.5) * COUNT as f64;
    let in_tails = values.iter().filter(|value| value.abs() > 3.5).count() as f64;
    assert!((in_tails - expected).abs() < 4.0 * expected.sqrt());
}

#[test]
fn lanes_streams_and_seeds_are_uncorrelated() {
    let first = normals(0, 0);
    let others = [normals(0, 1), normals(1, 0), normals(1, 1)];
    for other in (1..=64)
        .map(|lag| &first[lag..])
        .chain(others.iter().map(Vec::as_slice))
    {
        let of_values = vector_math::dot(&first, other);
        let of_squares =
            vector_math::sum_pairs(&first, other, |a, b| (a * a - 1.0) * (b * b - 1.0) / 2.0);
        assert!(of_values.abs().max(of_squares.abs()) < 4.5 * (COUNT as f64).sqrt());
    }
}

#[test]
fn the_sequence_survives_any_block_sizes_and_serialisation() {
    let mut variates = Variates::new(0, 0);
    let mut pieces = Vec::new();
    for len in [0, 1, 31, 32, 33, 80, 5, 200] {
        let mut piece = vec![0.0; len];
        variates.fill_normal(&mut piece);
        pieces.extend(piece);
        pieces.push(variates.normal());
        variates = postcard::from_bytes(&postcard::to_stdvec(&variates).unwrap()).unwrap();
    }
    assert_eq!(pieces, normals(0, 0)[..pieces.len()]);
}

#[test]
fn exp_and_ln_match_the_standard_library() {
    let mut variates = Variates::new(2, 0);
    for scale in [1e-6, 1.0, 700.0] {
        for _ in 0..50_000 {
            let x = scale * (2.0 * variates.uniform() - 1.0);
            assert!(
                (vector_math::exp(x) / x.exp() - 1.0).abs() < 1e-15,
                "exp({x})"
            );
            assert!(
                (vector_math::ln(x.exp()) / x.exp().ln() - 1.0).abs() < 2e-15,
                "ln(exp({x}))"
            );
        }
    }
    assert!(
        vector_math::exp(f64::NEG_INFINITY) < 1e-307 && vector_math::exp(f64::INFINITY).is_finite()
    );
    assert!(vector_math::exp(f64::NAN).is_nan());
}
