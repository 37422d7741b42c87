//! Refusals, simulation, and the adjoint check's power to fail.

use crate::reference::*;
use forward_models::*;
use std::sync::Arc;

#[test]
fn bad_input_is_named() {
    let nufft = |frequencies: &[f64], tolerance| {
        Nufft::new(
            &[4, 4],
            frequencies,
            Norm::Ortho,
            Centering::None,
            tolerance,
        )
        .err()
    };
    let identity = Identity::new(&[2]).unwrap();
    let normal = |weights: &[f64]| {
        NormalOperator::new(Arc::new(identity.clone()), weights, Field::Real).err()
    };
    let cases = [
        (Identity::new(&[]).err(), "1 to 3 axes"),
        (Identity::new(&[3, 0]).err(), "[3, 0]"),
        (
            Dft::new(&[usize::MAX, 2], Norm::Ortho, Centering::None).err(),
            "2^32",
        ),
        (
            nufft(&[0.0, 1.0, f64::NAN, 2.0], 1e-6),
            "NaN or infinity at index 2",
        ),
        (nufft(&[0.0, 1.0, 2.0], 1e-6), "3 entries"),
        (nufft(&[], 1e-6), "at least 1"),
        (nufft(&[0.0, 1.0], 1e-13), "tolerance"),
        (nufft(&[0.0, 1.0], f64::NAN), "tolerance"),
        (Matrix::real(&[2], &[1.0; 3]).err(), "3 entries"),
        (Matrix::real(&[2], &[1.0, f64::INFINITY]).err(), "index 1"),
        (
            Sampled::new(identity.clone(), &[false; 2]).err(),
            "at least 1",
        ),
        (normal(&[1.0]), "1 entries"),
        (normal(&[1.0, -1.0]), "at least 0"),
        (
            simulate(&identity, &complex(2, 0), 1, -1.0, Field::Real, 0).err(),
            "sigma",
        ),
        (SarGeometry::new(&[-1.0], &[[1.0; 3]]).err(), "positive"),
        (SarGeometry::new(&[1e9], &[[0.0; 3]]).err(), "distance"),
    ];
    for (error, expected) in cases {
        let message = error.expect(expected).to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn a_matrix_is_read_row_by_row() {
    let matrix = Matrix::real(&[3], &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]).unwrap();
    let data = apply(&matrix, &[1.0.into(), 0.0.into(), Complex64::I]);
    assert_eq!(data, [Complex64::new(1.0, 3.0), Complex64::new(4.0, 6.0)]);
}

#[test]
fn simulated_noise_is_seeded_and_has_the_stated_level() {
    const LEN: usize = 10_000;
    let (model, truth) = (Identity::new(&[LEN]).unwrap(), complex(LEN, 1));
    for (field, variances) in [(Field::Real, [9.0, 0.0]), (Field::Complex, [4.5, 4.5])] {
        let run = |seed| simulate(&model, &truth, 2, 3.0, field, seed).unwrap();
        let measurements = run(1);
        assert!(
            measurements == run(1) && measurements != run(2) && measurements[0] != measurements[1]
        );
        let noise = || measurements[1].iter().zip(&truth).map(|(y, x)| y - x);
        let energies: [f64; 2] = [
            noise().map(|e| e.re * e.re).sum(),
            noise().map(|e| e.im * e.im).sum(),
        ];
        for (energy, variance) in energies.into_iter().zip(variances) {
            assert!(
                (energy / LEN as f64 - variance).abs()
                    <= 4.0 * variance * (2.0 / LEN as f64).sqrt()
            );
        }
    }
}

/// Multiplies by i, and claims that the adjoint multiplies by its field.
struct Rotation(Complex64);

impl ForwardModel for Rotation {
    fn shape(&self) -> &[usize] {
        &[5000]
    }
    fn data_len(&self) -> usize {
        5000
    }
    fn apply(&self, unknown: &[Complex64], data: &mut [Complex64], _: &mut [Complex64]) {
        data.iter_mut()
            .zip(unknown)
            .for_each(|(y, x)| *y = Complex64::I * x);
    }
    fn adjoint(&self, data: &[Complex64], unknown: &mut [Complex64], _: &mut [Complex64]) {
        unknown
            .iter_mut()
            .zip(data)
            .for_each(|(x, y)| *x = self.0 * y);
    }
}

#[test]
fn the_adjoint_check_catches_a_wrong_adjoint() {
    check_adjoint(&Rotation(-Complex64::I), 1e-12).unwrap();
    for wrong in [Complex64::I, -1.001 * Complex64::I, f64::NAN.into()] {
        assert!(matches!(
            check_adjoint(&Rotation(wrong), 1e-4),
            Err(Error::Adjoint { .. })
        ));
    }
}
