//! The transform against its definition.

use pa_transform::{Boundary, Error, MAX_ORDER, PaTransform};
use proptest::{prelude::*, test_runner::RngSeed};
use std::f64::consts::TAU;

fn applied(transform: &PaTransform, x: &[f64]) -> Vec<f64> {
    let mut rows = vec![f64::NAN; x.len() / transform.points() * transform.rows()];
    transform.apply(x, &mut rows);
    rows
}

fn irregular(len: usize, seed: usize) -> Vec<f64> {
    (0..len)
        .map(|i| ((i * i + seed) as f64 * 1.7).sin())
        .collect()
}

fn uneven_points(len: usize) -> Vec<f64> {
    (0..len)
        .map(|i| i as f64 + 0.3 * (i as f64 * 2.3).sin())
        .collect()
}

fn assert_close(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(expected) {
        assert!((found - expected).abs() < 1e-9, "{found} is not {expected}");
    }
}

#[test]
fn centred_rows_are_the_known_stencils() {
    let stencils: [(&[f64], f64); 4] = [
        (&[-1.0, 1.0], 1.0),
        (&[1.0, -2.0, 1.0], 1.0),
        (&[1.0, -3.0, 3.0, -1.0], 2.0),
        (&[-1.0, 4.0, -6.0, 4.0, -1.0], 3.0),
    ];
    for (order, (taps, divisor)) in (1..).zip(stencils) {
        let transform = PaTransform::new(&[12], order, Boundary::Periodic).unwrap();
        for cell in 0..12 {
            let points = (0..).map(|tap| (cell + 12 + tap - order / 2) % 12);
            let expected = points.zip(taps.iter().map(|tap| tap / divisor));
            assert!(
                transform.row(cell).eq(expected),
                "order {order}, cell {cell}"
            );
        }
    }
}

#[test]
fn open_rows_annihilate_polynomials_and_measure_steps() {
    for order in 1..=MAX_ORDER {
        let even: Vec<f64> = (0..20).map(f64::from).collect();
        let uneven = uneven_points(20);
        let cases = [
            (PaTransform::new(&[20], order, Boundary::Open), even),
            (PaTransform::non_uniform(&uneven, order, None), uneven),
        ];
        for (transform, points) in cases {
            let transform = transform.unwrap();
            for degree in 0..order as i32 {
                let monomial: Vec<f64> = points.iter().map(|s| (s / 20.0).powi(degree)).collect();
                assert_close(&applied(&transform, &monomial), &[0.0; 20]);
            }
            for cell in 0..19 {
                let step: Vec<f64> = (0..20).map(|i| f64::from(i > cell)).collect();
                assert_close(&applied(&transform, &step)[cell..=cell], &[1.0]);
            }
            assert_eq!(transform.row(19).len(), 0);
        }
    }
}

#[test]
fn evenly_spaced_points_in_any_unit_give_the_uniform_transform() {
    let x = irregular(15, 0);
    for unit in [1e-100, 1.0, 1e100] {
        let points: Vec<f64> = (0..15).map(|i| unit * f64::from(i)).collect();
        for order in 0..=6 {
            let general = PaTransform::non_uniform(&points, order, Some(15.0 * unit)).unwrap();
            let uniform = PaTransform::new(&[15], order, Boundary::Periodic).unwrap();
            assert_close(&applied(&general, &x), &applied(&uniform, &x));
        }
    }
}

#[test]
fn each_block_transforms_the_lines_of_its_axis() {
    let image = irregular(7 * 9, 1);
    let rows = applied(
        &PaTransform::new(&[7, 9], 3, Boundary::Open).unwrap(),
        &image,
    );
    let column = |values: &[f64]| -> Vec<f64> { (0..7).map(|i| values[i * 9 + 4]).collect() };
    let down = PaTransform::new(&[7], 3, Boundary::Open).unwrap();
    assert_close(&column(&rows), &applied(&down, &column(&image)));
    let across = PaTransform::new(&[9], 3, Boundary::Open).unwrap();
    assert_close(&rows[63..], &applied(&across, &image));
}

#[test]
fn the_spectrum_holds_the_eigenvalues_of_plane_waves() {
    for order in 0..=5 {
        let transform = PaTransform::new(&[2, 7, 10], order, Boundary::Periodic).unwrap();
        let phase = |i: usize| (i / 70) as f64 / 2.0 + (i / 10) as f64 * 5.0 / 7.0 + i as f64 * 0.3;
        let wave: Vec<f64> = (0..140).map(|i| (TAU * phase(i)).cos()).collect();
        let mut found = vec![0.0; 140];
        transform.adjoint(&applied(&transform, &wave), &mut found);
        let eigenvalue = transform.gram_spectrum()[70 + 5 * 10 + 3];
        let expected: Vec<f64> = wave.iter().map(|value| eigenvalue * value).collect();
        assert_close(&found, &expected);
    }
}

#[test]
fn bad_grids_are_refused() {
    let new = |shape: &[usize], order| PaTransform::new(shape, order, Boundary::Open).unwrap_err();
    for shape in [&[][..], &[4, 0], &[2, 2, 2, 2], &[usize::MAX, 2]] {
        assert_eq!(new(shape, 1), Error::Shape(shape.to_vec()));
    }
    assert_eq!(new(&[50], 9), Error::Order(9));
    assert!(matches!(new(&[3, 2], 3), Error::TooShort { .. }));
    let on = |points: &[f64], period| PaTransform::non_uniform(points, 1, period).unwrap_err();
    assert_eq!(on(&[0.0, 1.0, 1.0], None), Error::Points(2));
    assert_eq!(on(&[f64::NAN, 1.0], None), Error::Points(0));
    assert_eq!(on(&[0.0, 1.0], Some(1.0)), Error::Period);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn matrix_free_products_match_the_sparse_matrix(
        shape in prop::collection::vec(1_usize..24, 1..=3),
        order in 0..=MAX_ORDER,
        periodic: bool,
        uneven: bool,
    ) {
        let boundary = if periodic { Boundary::Periodic } else { Boundary::Open };
        let transform = if uneven {
            let period = periodic.then_some(shape[0] as f64);
            PaTransform::non_uniform(&uneven_points(shape[0]), order, period)
        } else {
            PaTransform::new(&shape, order, boundary)
        };
        prop_assume!(transform.is_ok());
        let transform = transform.unwrap();
        let (x, y) = (irregular(transform.points(), 2), irregular(transform.rows(), 3));

        let sparse = transform.to_sparse();
        let mut forward = vec![0.0; y.len()];
        let (mut adjoint, mut diagonal) = (vec![0.0; x.len()], vec![0.0; x.len()]);
        for (row, ends) in sparse.row_starts.windows(2).enumerate() {
            prop_assert!(sparse.columns[ends[0]..ends[1]].is_sorted_by(|a, b| a < b));
            for entry in ends[0]..ends[1] {
                let (column, value) = (sparse.columns[entry], sparse.values[entry]);
                forward[row] += value * x[column];
                adjoint[column] += value * y[row];
                diagonal[column] += value * value * y[row];
            }
        }

        assert_close(&applied(&transform, &x), &forward);
        let mut found = vec![f64::NAN; x.len()];
        transform.adjoint(&y, &mut found);
        assert_close(&found, &adjoint);
        transform.gram_diagonal(&y, &mut found);
        assert_close(&found, &diagonal);
    }
}
