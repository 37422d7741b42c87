//! Small problems with every structure of G, and plain arithmetic to check the solvers with.

use forward_models::{
    Centering, Complex64, Dft, Field, ForwardModel, Identity, Matrix, Norm, NormalOperator,
};
use pa_transform::PaTransform;
use rand::{RngExt, SeedableRng};
use std::sync::Arc;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Data {
    Full,
    Uneven,
    Undersampled,
    Dense,
    /// Undersampled Fourier data whose structure the solver is not told.
    Opaque,
}

pub const ALL_DATA: [Data; 5] = [
    Data::Full,
    Data::Uneven,
    Data::Undersampled,
    Data::Dense,
    Data::Opaque,
];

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

/// Seeded values, uniform on [-1, 1).
pub fn uniform(len: usize, seed: u64) -> Vec<f64> {
    let mut rng = rand_pcg::Pcg64::seed_from_u64(seed);
    (0..len).map(|_| rng.random_range(-1.0..1.0)).collect()
}

pub fn dft(shape: &[usize]) -> Dft {
    Dft::new(shape, Norm::Ortho, Centering::None).unwrap()
}

pub fn normal(data: Data, shape: &[usize], field: Field) -> NormalOperator {
    let len: usize = shape.iter().product();
    let model: Arc<dyn ForwardModel> = match data {
        Data::Full | Data::Undersampled => Arc::new(dft(shape)),
        Data::Uneven => Arc::new(Identity::new(shape).unwrap()),
        Data::Opaque => Arc::new(Opaque(dft(shape))),
        Data::Dense => {
            let parts = uniform(4 * len * len, 1);
            let entries = parts
                .chunks(2)
                .map(|part| Complex64::new(part[0], part[1]) / (len as f64).sqrt());
            Arc::new(Matrix::complex(shape, &entries.collect::<Vec<_>>()).unwrap())
        }
    };
    let weight = |(index, chance): (usize, f64)| match data {
        Data::Full | Data::Dense => 2.0,
        Data::Uneven => 1.5 + chance,
        Data::Undersampled | Data::Opaque => 2.0 * f64::from(index == 0 || chance > -0.2),
    };
    let weights: Vec<f64> = uniform(model.data_len(), 2)
        .into_iter()
        .enumerate()
        .map(weight)
        .collect();
    NormalOperator::new(model, &weights, field).unwrap()
}

/// `(scale · G + LᵀDL) x`, with L taken row by row.
pub fn product(
    normal: &NormalOperator,
    transform: &PaTransform,
    scale: f64,
    precisions: &[f64],
    x: &[f64],
) -> Vec<f64> {
    let mut out = vec![0.0; x.len()];
    normal.apply(x, &mut out, &mut normal.workspace());
    out.iter_mut().for_each(|value| *value *= scale);
    for (x, out) in x
        .chunks(transform.points())
        .zip(out.chunks_mut(transform.points()))
    {
        for (row, precision) in precisions.iter().enumerate() {
            let value: f64 = transform
                .row(row)
                .map(|(point, entry)| entry * x[point])
                .sum();
            transform
                .row(row)
                .for_each(|(point, entry)| out[point] += entry * precision * value);
        }
    }
    out
}

pub fn relative_error(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    let error: f64 = found
        .iter()
        .zip(expected)
        .map(|(a, b)| (a - b).powi(2))
        .sum();
    (error / expected.iter().map(|value| value * value).sum::<f64>()).sqrt()
}
