//! Every route of the normal operator against `Aᴴ W A` applied step by step.

use crate::reference::*;
use forward_models::*;
use std::sync::Arc;

/// Hides a model's structure.
struct Opaque(Dft);

impl ForwardModel for Opaque {
    fn shape(&self) -> &[usize] {
        self.0.shape()
    }
    fn data_len(&self) -> usize {
        self.0.data_len()
    }
    fn scratch_len(&self) -> usize {
        self.0.scratch_len()
    }
    fn apply(&self, unknown: &[Complex64], data: &mut [Complex64], scratch: &mut [Complex64]) {
        self.0.apply(unknown, data, scratch);
    }
    fn adjoint(&self, data: &[Complex64], unknown: &mut [Complex64], scratch: &mut [Complex64]) {
        self.0.adjoint(data, unknown, scratch);
    }
}

fn operators(shapes: &[&[usize]]) -> Vec<NormalOperator> {
    let mut operators = Vec::new();
    for &shape in shapes {
        let len: usize = shape.iter().product();
        let dft = Dft::new(shape, Norm::Backward, Centering::Both).unwrap();
        let pattern: Vec<bool> = (0..len).map(|i| i % 3 != 1).collect();
        let frequencies: Vec<f64> = uniform(20 * shape.len(), 1)
            .iter()
            .map(|u| 6.0 * u)
            .collect();
        let nufft =
            |centering| Nufft::new(shape, &frequencies, Norm::Ortho, centering, 1e-12).unwrap();
        let identity = || Arc::new(Identity::new(shape).unwrap());
        let coils = |model: Arc<dyn ForwardModel>, count: usize| {
            Arc::new(Modulated::new(model, complex(count * len, 8)).unwrap())
        };
        let stack = |first: Arc<dyn ForwardModel>, second: Arc<dyn ForwardModel>| {
            Arc::new(Stacked::new(vec![first, second]).unwrap())
        };
        let models: [Arc<dyn ForwardModel>; 17] = [
            Arc::new(RealDft::new(shape, Norm::Ortho, Centering::Both).unwrap()),
            coils(Arc::new(dft.clone()), 3),
            coils(Arc::new(nufft(Centering::Signal)), 2),
            coils(
                Arc::new(Matrix::complex(shape, &complex(7 * len, 2)).unwrap()),
                2,
            ),
            coils(stack(coils(Arc::new(dft.clone()), 2), identity()), 2),
            stack(
                coils(Arc::new(dft.clone()), 1),
                coils(Arc::new(dft.clone()), 2),
            ),
            stack(Arc::new(dft.clone()), Arc::new(nufft(Centering::None))),
            stack(Arc::new(nufft(Centering::None)), identity()),
            Arc::new(dft.clone()),
            Arc::new(Dft::inverse(shape, Norm::Backward, Centering::Data).unwrap()),
            Arc::new(Sampled::new(dft.clone(), &pattern).unwrap()),
            Arc::new(Opaque(dft)),
            Arc::new(Identity::new(shape).unwrap()),
            Arc::new(Matrix::complex(shape, &complex(7 * len, 2)).unwrap()),
            Arc::new(Matrix::real(shape, &uniform(7 * len, 3)).unwrap()),
            Arc::new(nufft(Centering::None)),
            Arc::new(nufft(Centering::Signal)),
        ];
        for model in models {
            check_adjoint(&*model, 1e-12).unwrap();
            let mut uneven: Vec<f64> = uniform(model.data_len(), 4)
                .iter()
                .map(|u| (u + 0.5).max(0.0))
                .collect();
            uneven[0] = 1.0;
            // Patterns that repeat in each coil, and vary along some of the axes only.
            let along = |stride: usize, period: usize| -> Vec<f64> {
                let at = |index: usize| uneven[index / stride % period];
                (0..uneven.len()).map(at).collect()
            };
            let last = shape[shape.len() - 1];
            let patterns = [along(1, last), along(last, len / last), along(1, len)];
            for weights in [vec![2.0; uneven.len()], uneven]
                .into_iter()
                .chain(patterns)
            {
                for field in [Field::Real, Field::Complex] {
                    operators.push(NormalOperator::new(model.clone(), &weights, field).unwrap());
                }
            }
        }
    }
    operators
}

fn planar(values: &[Complex64], field: Field) -> Vec<f64> {
    let parts = values
        .iter()
        .map(|value| value.re)
        .chain(values.iter().map(|value| value.im));
    parts.take(values.len() * field.channels()).collect()
}

/// The columns of a linear map.
fn columns(
    inputs: usize,
    outputs: usize,
    mut map: impl FnMut(&[f64], &mut [f64]),
) -> Vec<Vec<f64>> {
    let column = |index| {
        let (mut unit, mut out) = (vec![0.0; inputs], vec![f64::NAN; outputs]);
        unit[index] = 1.0;
        map(&unit, &mut out);
        out
    };
    (0..inputs).map(column).collect()
}

#[test]
fn every_route_matches_the_definition() {
    let shapes: [&[usize]; 11] = [
        &[1],
        &[2],
        &[13],
        &[16],
        &[6, 9],
        &[21, 38],
        &[7, 1],
        &[1, 6],
        &[3, 4, 5],
        &[4, 1, 2],
        &[5, 3, 18],
    ];
    for normal in operators(&shapes) {
        let (model, field, len) = (&**normal.model(), normal.field(), normal.planar_len());
        let mut x = complex(len / field.channels(), 5);
        if field == Field::Real {
            x.iter_mut().for_each(|value| value.im = 0.0);
        }
        let predicted = apply(model, &x);
        let weighted: Vec<_> = predicted
            .iter()
            .zip(normal.weights())
            .map(|(y, w)| y * w)
            .collect();
        let expected = planar(&adjoint(model, &weighted), field);
        let (x, mut out, mut workspace) =
            (planar(&x, field), vec![f64::NAN; len], normal.workspace());
        // The second pass meets a used workspace.
        for _ in 0..2 {
            normal.apply(&x, &mut out, &mut workspace);
            assert!(
                relative_error(&out, &expected) < 1e-11,
                "{:?} {field:?}",
                normal.shape()
            );
            normal.back_project(&predicted, &mut out, &mut workspace);
            assert!(relative_error(&out, &expected) < 1e-13);
        }
        let shifted = predicted.iter().zip(normal.weights());
        let data: Vec<_> = shifted
            .map(|(y, &w)| y + if w > 0.0 { 3.0 } else { f64::NAN })
            .collect();
        let expected = 9.0 * normal.weights().iter().sum::<f64>();
        assert!((normal.misfit(&x, &data, &mut workspace) / expected - 1.0).abs() < 1e-12);
    }
}

#[test]
fn noise_diagonal_and_bound_agree_with_the_dense_matrix() {
    for normal in operators(&[&[9], &[4, 6]]) {
        let (len, mut workspace) = (normal.planar_len(), normal.workspace());
        let dense = columns(len, len, |x, out| normal.apply(x, out, &mut workspace));
        let root = columns(normal.noise_len(), len, |z, out| {
            normal.colour_noise(z, out, &mut workspace)
        });
        let covariance: Vec<f64> = (0..len * len)
            .map(|at| {
                root.iter()
                    .map(|column| column[at / len] * column[at % len])
                    .sum()
            })
            .collect();
        assert!(relative_error(&covariance, &dense.concat()) < 1e-10);

        let matrix = faer::Mat::from_fn(len, len, |row, col| dense[col][row]);
        let eigenvalues = matrix.self_adjoint_eigenvalues(faer::Side::Lower).unwrap();
        assert!(normal.eigenvalue_bound() >= eigenvalues[len - 1] * (1.0 - 1e-12));
        assert!(normal.eigenvalue_bound() <= eigenvalues[len - 1] * 3.0);

        // Four standard deviations of 32 probes, when the off-diagonal part is as large as the diagonal.
        let probed = *normal.structure() == NormalStructure::General;
        let tolerance = if probed {
            4.0 * (2.0 / (32 * len) as f64).sqrt()
        } else {
            1e-10
        };
        let points = len / normal.field().channels();
        for (index, column) in dense.iter().enumerate().filter(|_| !probed) {
            let entry = normal.diagonal()[index % points];
            assert!((entry - column[index]).abs() < 1e-10 * eigenvalues[len - 1]);
        }
        let mean = eigenvalues.iter().sum::<f64>() / len as f64;
        assert!((normal.mean_diagonal() / mean - 1.0).abs() < tolerance);
    }
}

#[test]
fn circulant_approximation_is_the_diagonal_in_fourier_space() {
    let frequencies: Vec<f64> = uniform(60, 6).iter().map(|u| 2.0 * u).collect();
    let model =
        Arc::new(Nufft::new(&[4, 5], &frequencies, Norm::Ortho, Centering::None, 1e-12).unwrap());
    let normal = NormalOperator::new(model.clone(), &[1.0; 30], Field::Complex).unwrap();
    let waves = Dft::inverse(&[4, 5], Norm::Ortho, Centering::None).unwrap();
    for (index, eigenvalue) in normal.circulant_approximation().into_iter().enumerate() {
        let unit: Vec<Complex64> = (0..20).map(|i| f64::from(i == index).into()).collect();
        let energy: f64 = apply(&*model, &apply(&waves, &unit))
            .iter()
            .map(|y| y.norm_sqr())
            .sum();
        assert!((eigenvalue - energy).abs() < 1e-10);
    }
}

#[test]
fn a_real_unknown_needs_only_half_of_the_spectrum() {
    let model = Arc::new(Dft::new(&[4], Norm::Backward, Centering::None).unwrap());
    let structure = |field| {
        NormalOperator::new(model.clone(), &[1.0, 2.0, 1.0, 0.0], field)
            .unwrap()
            .structure()
            .clone()
    };
    assert_eq!(structure(Field::Real), NormalStructure::ScaledIdentity(4.0));
    assert_eq!(
        structure(Field::Complex),
        NormalStructure::Fourier(vec![4.0, 8.0, 4.0, 0.0])
    );
}

#[test]
fn a_filter_can_average_neighbours() {
    let symbol: Vec<f64> = (0..15)
        .map(|i| (std::f64::consts::TAU * f64::from(i / 3) / 5.0).cos())
        .collect();
    for field in [Field::Real, Field::Complex] {
        let filter = FourierFilter::new(&[5, 3], field);
        let x = uniform(15 * field.channels(), 7);
        let mut out = x.clone();
        filter.apply(&symbol, &x, &mut out, &mut filter.workspace());
        let neighbour = |i: usize, step: usize| x[i / 15 * 15 + (i + step) % 15];
        let expected: Vec<f64> = (0..x.len())
            .map(|i| neighbour(i, 3).midpoint(neighbour(i, 12)))
            .collect();
        assert!(relative_error(&out, &expected) < 1e-14);
    }
}

#[test]
fn coils_keep_their_structure_and_its_nearest_circulant() {
    let dft = Arc::new(Dft::new(&[4, 5], Norm::Ortho, Centering::Both).unwrap());
    let model = Arc::new(Modulated::new(dft, complex(60, 9)).unwrap());
    let whole = model.normal_structure(&[1.0; 60]);
    assert!(matches!(whole, NormalStructure::Diagonal(_)));

    let lines: Vec<f64> = (0..60).map(|i| [1.0, 0.0, 2.0, 3.0][i / 5 % 4]).collect();
    let normal = NormalOperator::new(model.clone(), &lines, Field::Complex).unwrap();
    assert!(matches!(normal.structure(), NormalStructure::Modulated(terms) if terms.len() == 1));
    let groups: Vec<usize> = (0..60).map(|i| i / 5 % 4 * 5).collect();
    assert_eq!(normal.sample_groups(), groups);
    let waves = Dft::inverse(&[4, 5], Norm::Ortho, Centering::None).unwrap();
    for (index, eigenvalue) in normal.circulant_approximation().into_iter().enumerate() {
        let unit: Vec<Complex64> = (0..20).map(|i| f64::from(i == index).into()).collect();
        let samples = apply(&*model, &apply(&waves, &unit));
        let energy: f64 = samples
            .iter()
            .zip(&lines)
            .map(|(y, w)| w * y.norm_sqr())
            .sum();
        assert!((eigenvalue - energy).abs() < 1e-10);
    }
}

#[test]
fn the_real_transform_is_the_direct_sum_at_its_frequencies() {
    for (shape, centering) in [([4, 6], Centering::None), ([5, 7], Centering::Data)] {
        let model = RealDft::new(&shape, Norm::Backward, centering).unwrap();
        let x: Vec<Complex64> = uniform(shape[0] * shape[1], 3)
            .iter()
            .map(Complex64::from)
            .collect();
        let mut frequencies = coordinates(model.data_shape(), false);
        if centering == Centering::Data {
            frequencies
                .iter_mut()
                .step_by(2)
                .for_each(|row| *row -= 2.0);
        }
        let expected = direct_sum(&shape, -1.0, &coordinates(&shape, false), &x, &frequencies);
        assert!(relative_error(&apply(&model, &x), &expected) < 1e-13);
        assert_eq!(
            model.has_opposite()[..4],
            [true, false, false, shape[1] == 6]
        );
    }
}
