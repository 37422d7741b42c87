//! Every sampler against quadrature, on posteriors of two and three dimensions.

use crate::assert_expectation;
use forward_models::{Complex64, Field, Identity, NormalOperator};
use mcmc::RowPrior::{Free, L1, L2};
use mcmc::{CoordinateWalk, Gibbs, Posterior, PosteriorWalk, RowPrior, Variates, sample};
use pa_transform::{Boundary, PaTransform};
use std::sync::Arc;

const DATA: [f64; 3] = [1.0, -0.5, 0.25];
const WEIGHT: f64 = 2.0;
const LAMBDA: f64 = 1.5;

fn real_posterior(len: usize, order: usize, boundary: Boundary, rows: &[RowPrior]) -> Posterior {
    let normal = NormalOperator::new(
        Arc::new(Identity::new(&[len]).unwrap()),
        &vec![WEIGHT; len],
        Field::Real,
    )
    .unwrap();
    let transform = PaTransform::new(&[len], order, boundary).unwrap();
    Posterior::new(
        &normal,
        &DATA.map(Complex64::from)[..len],
        &transform,
        rows,
        LAMBDA,
    )
    .unwrap()
}

fn misfit(x: &[f64]) -> f64 {
    x.iter()
        .zip(DATA)
        .map(|(x, datum)| WEIGHT * (x - datum).powi(2))
        .sum()
}

/// Compares moments under `density` by the midpoint rule on [-5, 5]^len with those of every sampler.
fn check(name: &str, posterior: &Posterior, len: usize, density: impl Fn(&[f64]) -> f64) {
    let statistics: [fn(&[f64]) -> f64; 4] = [
        |x| x[0],
        |x| x[1],
        |x| x[0] * x[0],
        |x| (x[0] - x[1]).powi(2),
    ];
    // Each axis has its own number of cells, so that no kink runs through a line of nodes.
    let cells = &[101, 113, 127][..len];
    let (mut mass, mut integrals, mut x) = (0.0, [0.0; 4], vec![0.0; len]);
    for mut node in 0..cells.iter().product::<usize>() {
        for (x, cells) in x.iter_mut().zip(cells) {
            *x = ((node % cells) as f64 + 0.3) / *cells as f64 * 10.0 - 5.0;
            node /= cells;
        }
        let density = density(&x);
        mass += density;
        integrals
            .iter_mut()
            .zip(statistics)
            .for_each(|(integral, statistic)| *integral += density * statistic(&x));
    }
    let start = vec![0.0; len];
    let mut gibbs =
        [0, 1].map(|stream| Gibbs::new(posterior, &start, Variates::new(0, stream)).unwrap());
    let mut walks = [0, 1]
        .map(|stream| PosteriorWalk::new(posterior, &start, Variates::new(1, stream)).unwrap());
    let mut sweeps = [0, 1]
        .map(|stream| CoordinateWalk::new(posterior, &start, Variates::new(2, stream)).unwrap());
    for (sampler, samples) in [
        ("coordinates", sample(&mut sweeps, 1000, 20_000)),
        ("Gibbs", sample(&mut gibbs, 200, 20_000)),
        ("walk", sample(&mut walks, 2000, 60_000)),
    ] {
        for (statistic, integral) in statistics.iter().zip(integrals) {
            assert_expectation(
                samples.as_ref().unwrap().chains(),
                len,
                statistic,
                integral / mass,
                &format!("{name}, {sampler}"),
            );
        }
    }
}

#[test]
fn l1_masked_and_mixed_priors() {
    let with_prior =
        |prior: fn(&[f64]) -> f64| move |x: &[f64]| (-misfit(x) / 2.0 - prior(x)).exp();
    let sparse = with_prior(|x| LAMBDA * (x[0].abs() + x[1].abs()));
    check(
        "sparse",
        &real_posterior(2, 0, Boundary::Open, &[L1, L1]),
        2,
        sparse,
    );
    let masked = with_prior(|x| LAMBDA * ((x[1] - x[0]).abs() + (x[0] - x[2]).abs()));
    check(
        "masked",
        &real_posterior(3, 1, Boundary::Periodic, &[L1, Free, L1]),
        3,
        masked,
    );
    let mixed =
        with_prior(|x| LAMBDA * (x[1] - x[0]).abs() + (LAMBDA * (x[2] - x[1])).powi(2) / 2.0);
    check(
        "mixed",
        &real_posterior(3, 1, Boundary::Open, &[L1, L2, L2]),
        3,
        mixed,
    );
}

#[test]
fn a_complex_l1_prior_takes_moduli() {
    let normal = NormalOperator::new(
        Arc::new(Identity::new(&[1]).unwrap()),
        &[WEIGHT],
        Field::Complex,
    )
    .unwrap();
    let transform = PaTransform::new(&[1], 0, Boundary::Open).unwrap();
    let posterior = Posterior::new(
        &normal,
        &[Complex64::new(DATA[0], DATA[1])],
        &transform,
        &[L1],
        LAMBDA,
    )
    .unwrap();
    check("complex", &posterior, 2, |x| {
        (-misfit(x) / 2.0 - LAMBDA * x[0].hypot(x[1])).exp()
    });
    // ∫ λ² exp(-λ|x| - λ) dλ ∝ (1 + |x|)⁻³.
    let sampled = posterior.with_sampled_lambda(1.0).unwrap();
    check("complex, λ sampled", &sampled, 2, |x| {
        (-misfit(x) / 2.0).exp() / (1.0 + x[0].hypot(x[1])).powi(3)
    });
}

#[test]
fn a_sampled_lambda_is_normalised_by_the_rank() {
    // Three periodic differences have rank two. λ is integrated out under its prior exp(-λ).
    let differences = |x: &[f64]| [x[1] - x[0], x[2] - x[1], x[0] - x[2]];
    let sampled = |rows| {
        real_posterior(3, 1, Boundary::Periodic, rows)
            .with_sampled_lambda(1.0)
            .unwrap()
    };
    check("ℓ1", &sampled(&[L1; 3]), 3, |x| {
        (-misfit(x) / 2.0).exp() / (1.0 + differences(x).map(f64::abs).iter().sum::<f64>()).powi(3)
    });
    check("ℓ2", &sampled(&[L2; 3]), 3, |x| {
        (-misfit(x) / 2.0).exp()
            / (1.0
                + differences(x)
                    .map(|row| row * row / 2.0)
                    .iter()
                    .sum::<f64>())
            .powi(2)
    });
    let mixed = real_posterior(2, 0, Boundary::Open, &[L1, L2])
        .with_sampled_lambda(1.0)
        .unwrap();
    check("mixed", &mixed, 2, |x| {
        let joint = |lambda: f64| {
            lambda * lambda * (-lambda * (1.0 + x[0].abs()) - (lambda * x[1]).powi(2) / 2.0).exp()
        };
        (-misfit(x) / 2.0).exp()
            * (1..300)
                .map(|node| joint(0.06 * f64::from(node)))
                .sum::<f64>()
    });
}

#[test]
fn a_sampled_lambda_leaves_what_the_mask_frees() {
    let sampled = |order, rows| {
        real_posterior(3, order, Boundary::Open, rows)
            .with_sampled_lambda(1.0)
            .unwrap()
    };
    check("order 0", &sampled(0, &[L1, Free, L1]), 3, |x| {
        (-misfit(x) / 2.0).exp() / (1.0 + x[0].abs() + x[2].abs()).powi(3)
    });
    check("order 1", &sampled(1, &[L2, Free, Free]), 3, |x| {
        (-misfit(x) / 2.0).exp() / (1.0 + (x[1] - x[0]).powi(2) / 2.0).powf(1.5)
    });
}

#[test]
fn a_sampled_noise_level_gives_a_student_likelihood() {
    let posterior = real_posterior(2, 0, Boundary::Open, &[L1, L1])
        .with_sampled_noise(5.0, 2.0)
        .unwrap();
    check("τ sampled", &posterior, 2, |x| {
        (5.0 + misfit(x)).powf(-3.5) * (-LAMBDA * (x[0].abs() + x[1].abs())).exp()
    });
}
