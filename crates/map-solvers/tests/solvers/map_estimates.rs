//! MAP estimates against CVXPY, closed forms and their own invariances.

use crate::problems::{ALL_DATA, Data, dft, normal, relative_error, uniform};
use forward_models::{Complex64, Field, NormalOperator};
use map_solvers::{Error, Estimate, MapOptions, MapSolver, Penalty};
use pa_transform::{Boundary, PaTransform};
use proptest::{prelude::*, sample::select, test_runner::RngSeed};
use std::{cell::Cell, sync::Arc};

/// A problem of `reference/cvxpy_estimates.py`.
#[derive(serde::Deserialize)]
struct Reference {
    shape: Vec<usize>,
    order: usize,
    periodic: bool,
    data: Vec<[f64; 2]>,
    weights: Vec<f64>,
    l1: Vec<f64>,
    l2: Vec<f64>,
    x: Vec<f64>,
}

fn solver(normal: &NormalOperator, transform: &PaTransform) -> MapSolver {
    MapSolver::new(normal, transform, MapOptions::default()).unwrap()
}

fn converged(solver: &mut MapSolver, back_projection: &[f64], penalty: &Penalty) -> Estimate {
    let estimate = solver.solve(back_projection, penalty, &|| false).unwrap();
    assert!(estimate.convergence.converged, "{:?}", estimate.convergence);
    estimate
}

/// G times a noisy staircase.
fn back_projection(normal: &NormalOperator, seed: u64) -> Vec<f64> {
    let len = normal.planar_len();
    let noise = uniform(len, seed).into_iter().enumerate();
    let signal: Vec<f64> = noise
        .map(|(index, noise)| (index * 5 / len % 3) as f64 * 4.0 + noise)
        .collect();
    let mut product = vec![0.0; len];
    normal.apply(&signal, &mut product, &mut normal.workspace());
    product
}

fn line(len: usize, order: usize) -> (MapSolver, Vec<f64>) {
    let normal = normal(Data::Full, &[len], Field::Real);
    let transform = PaTransform::new(&[len], order, Boundary::Open).unwrap();
    (solver(&normal, &transform), back_projection(&normal, 0))
}

#[test]
fn estimates_match_cvxpy() {
    let cases: Vec<Reference> =
        serde_json::from_str(include_str!("../reference/cvxpy_estimates.json")).unwrap();
    assert!(!cases.is_empty());
    for (index, case) in cases.into_iter().enumerate() {
        let field = if case.x.len() > case.data.len() {
            Field::Complex
        } else {
            Field::Real
        };
        let boundary = if case.periodic {
            Boundary::Periodic
        } else {
            Boundary::Open
        };
        let normal = NormalOperator::new(Arc::new(dft(&case.shape)), &case.weights, field).unwrap();
        let data: Vec<_> = case
            .data
            .iter()
            .map(|&[re, im]| Complex64::new(re, im))
            .collect();
        let mut back_projection = vec![0.0; case.x.len()];
        normal.back_project(&data, &mut back_projection, &mut normal.workspace());

        let mut solver = solver(
            &normal,
            &PaTransform::new(&case.shape, case.order, boundary).unwrap(),
        );
        let estimate = converged(
            &mut solver,
            &back_projection,
            &Penalty::mixed(case.l1, case.l2),
        );
        let error = relative_error(&estimate.x, &case.x);
        assert!(error < 1e-4, "case {index}: {error}");
    }
}

#[test]
fn order_zero_is_soft_thresholding() {
    let (mut solver, back_projection) = line(50, 0);
    let estimate = converged(&mut solver, &back_projection, &Penalty::l1(vec![1.5; 50]));
    let shrink = |value: &f64| (value - value.clamp(-1.5, 1.5)) / 2.0;
    let expected: Vec<f64> = back_projection.iter().map(shrink).collect();
    assert!(relative_error(&estimate.x, &expected) < 1e-5);
}

#[test]
fn an_overwhelming_penalty_leaves_the_mean() {
    let (mut solver, back_projection) = line(500, 1);
    let mean = back_projection.iter().sum::<f64>() / 1000.0;
    for weight in [1e5, 1e12] {
        let estimate = converged(
            &mut solver,
            &back_projection,
            &Penalty::l1(vec![weight; 500]),
        );
        assert!(relative_error(&estimate.x, &[mean; 500]) < 1e-4);
    }
}

#[test]
fn the_data_s_units_scale_the_estimate_and_nothing_else() {
    let (mut solver, back_projection) = line(100, 2);
    let plain = converged(&mut solver, &back_projection, &Penalty::l1(vec![3.0; 100]));
    for unit in [0.0, 1e-9, 1e9] {
        solver.reset();
        let scale = |values: &[f64]| values.iter().map(|value| value * unit).collect::<Vec<_>>();
        if unit == 0.0 {
            assert_eq!(
                converged(&mut solver, &[0.0; 100], &Penalty::l1(vec![3.0; 100])).x,
                [0.0; 100]
            );
            continue;
        }
        let scaled = converged(
            &mut solver,
            &scale(&back_projection),
            &Penalty::l1(vec![3.0 * unit; 100]),
        );
        assert_eq!(scaled.convergence.iterations, plain.convergence.iterations);
        assert!(relative_error(&scaled.x, &scale(&plain.x)) < 1e-7);
    }
}

#[test]
fn a_warm_start_reaches_the_same_estimate_sooner() {
    let normal = normal(Data::Undersampled, &[24, 20], Field::Real);
    let transform = PaTransform::new(&[24, 20], 1, Boundary::Open).unwrap();
    let (mut solver, back_projection) = (solver(&normal, &transform), back_projection(&normal, 1));
    let penalty = |weight| Penalty::l1(vec![weight; transform.rows()]);
    let cold = converged(&mut solver, &back_projection, &penalty(1.0));
    converged(&mut solver, &back_projection, &penalty(1.01));
    let warm = converged(&mut solver, &back_projection, &penalty(1.0));
    assert!(warm.convergence.iterations < cold.convergence.iterations);
    assert!(relative_error(&warm.x, &cold.x) < 1e-4);
}

#[test]
fn stopping_short_is_reported() {
    let normal = normal(Data::Undersampled, &[20, 20], Field::Real);
    let transform = PaTransform::new(&[20, 20], 2, Boundary::Open).unwrap();
    let back_projection = back_projection(&normal, 2);
    let mut options = MapOptions::default();
    options.max_iterations = 3;
    let mut hasty = MapSolver::new(&normal, &transform, options).unwrap();
    for penalty in [Penalty::l1(vec![1.0; 800]), Penalty::l2(vec![1.0; 800])] {
        let ended = hasty
            .solve(&back_projection, &penalty, &|| false)
            .unwrap()
            .convergence;
        assert!(!ended.converged && ended.iterations == 3);

        let polls = Cell::new(0);
        let cancelled = || polls.replace(polls.get() + 1) == 2;
        let outcome = solver(&normal, &transform).solve(&back_projection, &penalty, &cancelled);
        assert_eq!(outcome, Err(Error::Cancelled));
    }
}

#[test]
fn bad_input_gets_a_typed_error() {
    let (mut solver, good) = line(10, 1);
    let mut solve = |data: &[f64], weights| {
        solver
            .solve(data, &Penalty::l1(weights), &|| false)
            .map(drop)
    };
    assert!(matches!(
        solve(&good[1..], vec![1.0; 10]),
        Err(Error::Length { .. })
    ));
    assert!(matches!(
        solve(&good, vec![1.0; 9]),
        Err(Error::Length { .. })
    ));
    assert!(matches!(
        solve(&good, vec![-1.0; 10]),
        Err(Error::OutOfRange(_))
    ));
    assert_eq!(solve(&[f64::NAN; 10], vec![1.0; 10]), Err(Error::NotFinite));
    assert_eq!(solve(&[1e300; 10], vec![1.0; 10]), Err(Error::NotFinite));
    assert_eq!(solve(&good, vec![1.0; 10]), Ok(()));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 100, ..Default::default() })]

    /// The objective is homogeneous enough that `xᵀ(b - Gx)` equals the ℓ1 penalty at its minimum.
    #[test]
    fn every_structure_converges_to_a_stationary_point(
        data in select(&ALL_DATA[..]),
        shape in select(vec![&[12_usize][..], &[80], &[270], &[9, 10], &[17, 16]]),
        field in select(&[Field::Real, Field::Complex][..]),
        boundary in select(&[Boundary::Open, Boundary::Periodic][..]),
        order in 0_usize..=3,
        log_weight in -2.0..1.0_f64,
        seed in 0_u64..1000,
    ) {
        prop_assume!(!matches!(data, Data::Dense | Data::Opaque) || shape.iter().product::<usize>() < 100);
        let normal = normal(data, shape, field);
        let transform = PaTransform::new(shape, order, boundary).unwrap();
        let back_projection = back_projection(&normal, seed);
        let weight = |chance: &f64| 10_f64.powf(log_weight) * f64::from(*chance > -0.95);
        let penalty = Penalty::l1(uniform(transform.rows(), seed).iter().map(weight).collect());
        let x = converged(&mut solver(&normal, &transform), &back_projection, &penalty).x;

        let (mut fitted, mut rows) = (x.clone(), vec![0.0; transform.rows() * field.channels()]);
        normal.apply(&x, &mut fitted, &mut normal.workspace());
        transform.apply(&x, &mut rows);
        let modulus = |row: usize| rows[row].hypot(*rows.get(row + transform.rows()).unwrap_or(&0.0));
        let cost: f64 = penalty.l1.iter().enumerate().map(|(row, weight)| weight * modulus(row)).sum();
        let work: f64 = (0..x.len()).map(|i| x[i] * (back_projection[i] - fitted[i])).sum();
        prop_assert!((work - cost).abs() < 1e-2 * cost + 1e-3, "{work} {cost}");
    }
}
