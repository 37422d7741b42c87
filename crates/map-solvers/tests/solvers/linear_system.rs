//! Every path of the linear solver against a plain product with Q.

use crate::problems::{ALL_DATA, Data, dft, normal, product, relative_error, uniform};
use forward_models::{Field, Identity, NormalOperator};
use map_solvers::{Error, LinearSystem};
use pa_transform::{Boundary, PaTransform};
use proptest::{prelude::*, sample::select, test_runner::RngSeed};
use std::sync::Arc;

#[derive(Debug, Clone, Copy)]
enum Precisions {
    Constant,
    NearlyConstant,
    Wild,
}

impl Precisions {
    fn values(self, rows: usize) -> Vec<f64> {
        let spread = match self {
            Self::Constant => 0.0,
            Self::NearlyConstant => 0.3,
            Self::Wild => 4.0,
        };
        uniform(rows, 3)
            .iter()
            .map(|value| 3.0 * (spread * value).exp())
            .collect()
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 400, ..Default::default() })]

    #[test]
    fn solves_invert_the_product_as_the_precisions_change(
        data in select(&ALL_DATA[..]),
        shape in select(vec![&[9_usize][..], &[10], &[301], &[2, 12], &[17, 20], &[6, 9, 5]]),
        field in select(&[Field::Real, Field::Complex][..]),
        boundary in select(&[Boundary::Open, Boundary::Periodic][..]),
        order in 0_usize..=6,
    ) {
        prop_assume!(data != Data::Dense || shape.iter().product::<usize>() < 100);
        let normal = normal(data, shape, field);
        let transform = PaTransform::new(shape, order, boundary).unwrap();
        let mut system = LinearSystem::new(&normal, &transform).unwrap();
        let truth = uniform(normal.planar_len(), 4);
        for kind in [Precisions::Constant, Precisions::Wild, Precisions::NearlyConstant] {
            let precisions = kind.values(transform.rows());
            let rhs = product(&normal, &transform, 0.7, &precisions, &truth);
            if system.set(0.7, &precisions) == Err(Error::Singular) {
                // Only missing data can leave Q singular.
                prop_assert!(matches!(data, Data::Undersampled | Data::Opaque));
                continue;
            }
            let mut x = vec![0.0; rhs.len()];
            let convergence = system.solve(&rhs, &mut x).unwrap();
            let found = product(&normal, &transform, 0.7, &precisions, &x);
            prop_assert!(relative_error(&found, &rhs) < 1e-8 || !convergence.converged);
            prop_assert!(convergence.converged || order > 3, "{kind:?} {convergence:?}");
        }
    }
}

/// A draw is `Q⁻¹r + Bz`. Unit vectors z reveal B, so `BBᵀ = Q⁻¹` is tested without sampling error.
#[test]
fn draws_have_the_right_mean_and_covariance_on_every_path() {
    use {Boundary::*, Data::*, Field::*, Precisions::*};
    let cases: [(Data, &[usize], _, _, _, _, bool); 10] = [
        (Uneven, &[4, 5], Complex, 0, Open, Wild, true),
        (Uneven, &[30], Complex, 2, Open, Wild, true),
        (Full, &[31], Real, 3, Periodic, Wild, true),
        (Undersampled, &[17, 16], Real, 1, Periodic, Constant, true),
        (Full, &[7, 8, 5], Complex, 2, Open, Constant, true),
        (Dense, &[12], Complex, 1, Open, Wild, true),
        (Undersampled, &[260], Real, 2, Open, Wild, false),
        (Undersampled, &[260], Real, 0, Open, Wild, false),
        (Full, &[12, 11], Complex, 1, Open, Wild, false),
        (
            Undersampled,
            &[17, 16],
            Real,
            2,
            Open,
            NearlyConstant,
            false,
        ),
    ];
    for case @ (data, shape, field, order, boundary, kind, direct) in cases {
        let normal = normal(data, shape, field);
        let transform = PaTransform::new(shape, order, boundary).unwrap();
        let precisions = kind.values(transform.rows());
        let mut system = LinearSystem::new(&normal, &transform).unwrap();
        system.set(1.3, &precisions).unwrap();
        system.set_draw_tolerance(1e-9);
        assert_eq!(system.is_direct(), direct, "{case:?}");

        let probe = uniform(normal.planar_len(), 5);
        let rhs = product(&normal, &transform, 1.3, &precisions, &probe);
        let (mut x, mut count) = (vec![0.0; probe.len()], 0);
        let zeros = |normals: &mut [f64]| {
            normals.fill(0.0);
            count = normals.len();
        };
        assert!(system.draw(&rhs, zeros, &mut x).unwrap().converged);
        assert!(relative_error(&x, &probe) < 1e-6, "{case:?}");

        let (origin, mut covariance_times_rhs) = (vec![0.0; x.len()], vec![0.0; x.len()]);
        for index in 0..count {
            let unit = |normals: &mut [f64]| {
                normals.fill(0.0);
                normals[index] = 1.0;
            };
            assert!(system.draw(&origin, unit, &mut x).unwrap().converged);
            let projection: f64 = x.iter().zip(&rhs).map(|(a, b)| a * b).sum();
            covariance_times_rhs
                .iter_mut()
                .zip(&x)
                .for_each(|(sum, x)| *sum += projection * x);
        }
        assert!(
            relative_error(&covariance_times_rhs, &probe) < 1e-4,
            "{case:?}"
        );
    }
}

#[test]
fn a_non_uniform_grid_is_solved() {
    let points: Vec<f64> = (0..300)
        .map(|i| f64::from(i) + 0.3 * f64::from(i).sin())
        .collect();
    for (data, period) in [(Data::Full, Some(300.0)), (Data::Undersampled, None)] {
        let transform = PaTransform::non_uniform(&points, 2, period).unwrap();
        let normal = normal(data, &[300], Field::Real);
        let (truth, mut x) = (uniform(300, 6), vec![0.0; 300]);
        let mut system = LinearSystem::new(&normal, &transform).unwrap();
        system.set(1.0, &[2.0; 300]).unwrap();
        let rhs = product(&normal, &transform, 1.0, &[2.0; 300], &truth);
        assert!(system.solve(&rhs, &mut x).unwrap().converged);
        assert!(relative_error(&x, &truth) < 1e-7);
    }
}

fn determined(
    normal: &NormalOperator,
    order: usize,
    free: impl Fn(usize) -> bool,
) -> Result<(), Error> {
    let transform = PaTransform::new(normal.shape(), order, Boundary::Open).unwrap();
    let penalised: Vec<bool> = (0..transform.rows()).map(|row| !free(row)).collect();
    LinearSystem::new(normal, &transform)
        .unwrap()
        .check_determined(&penalised)
}

#[test]
fn improper_posteriors_are_told_from_proper_ones() {
    for shape in [&[40][..], &[600], &[24, 25]] {
        let len: usize = shape.iter().product();
        for order in 1..=3 {
            let undersampled = normal(Data::Undersampled, shape, Field::Real);
            assert_eq!(
                determined(&undersampled, order, |row| row % 17 == 0),
                Ok(())
            );
            assert_eq!(
                determined(&undersampled, order, |row| row % 17 > 0),
                Err(Error::Singular)
            );

            // Neither differences nor data without frequency zero can see a constant.
            let weights: Vec<f64> = (0..len).map(|index| f64::from(index > 0)).collect();
            let blind = NormalOperator::new(Arc::new(dft(shape)), &weights, Field::Real).unwrap();
            assert_eq!(determined(&blind, order, |_| false), Err(Error::Singular));
            assert_eq!(determined(&blind, 0, |row| row > 0), Ok(()));
        }
    }
    let weights: Vec<f64> = (0..50)
        .map(|point| f64::from(!(20..30).contains(&point)))
        .collect();
    let gap = NormalOperator::new(
        Arc::new(Identity::new(&[50]).unwrap()),
        &weights,
        Field::Real,
    )
    .unwrap();
    assert_eq!(determined(&gap, 1, |row| row == 22), Ok(()));
    assert_eq!(
        determined(&gap, 1, |row| row == 22 || row == 26),
        Err(Error::Singular)
    );
    assert_eq!(
        determined(&gap, 3, |row| (21..25).contains(&row)),
        Err(Error::Singular)
    );
}

#[test]
fn misuse_gets_a_typed_error() {
    let normal = normal(Data::Full, &[8], Field::Real);
    let transform = |len| PaTransform::new(&[len], 1, Boundary::Open).unwrap();
    assert!(matches!(
        LinearSystem::new(&normal, &transform(9)),
        Err(Error::Grid { .. })
    ));
    let mut system = LinearSystem::new(&normal, &transform(8)).unwrap();
    let mut x = [0.0; 8];
    assert_eq!(system.solve(&[1.0; 8], &mut x), Err(Error::NotSet));
    assert!(matches!(
        system.set(1.0, &[1.0; 7]),
        Err(Error::Length { .. })
    ));
    for bad in [-1.0, f64::NAN, f64::INFINITY] {
        assert!(matches!(
            system.set(1.0, &[bad; 8]),
            Err(Error::OutOfRange(_))
        ));
    }
    assert_eq!(system.set(0.0, &[1.0; 8]), Err(Error::Singular));
    system.set(1.0, &[1.0; 8]).unwrap();
    assert_eq!(system.solve(&[f64::NAN; 8], &mut x), Err(Error::NotFinite));
}
