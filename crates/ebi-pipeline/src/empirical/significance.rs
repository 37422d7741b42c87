//! The noise in each row of `Lx`, which frees penalties and thresholds from the data's units.

use forward_models::{NormalOperator, NormalStructure};
use map_solvers::Penalty;
use pa_transform::PaTransform;

/// The chance, at most, that pure noise stands out in some row.
const FALSE_ALARM: f64 = 0.05;

pub(super) struct RowNoise<'a> {
    transform: &'a PaTransform,
    /// The standard deviation of each row's real part, in a linear estimate from one measurement.
    deviations: Vec<f64>,
}

impl<'a> RowNoise<'a> {
    pub fn new(normal: &NormalOperator, transform: &'a PaTransform) -> Self {
        let typical = typical_precision(normal);
        let precision_at = |point: usize| match normal.structure() {
            NormalStructure::Diagonal(entries) if entries[point] > 0.0 => entries[point],
            _ => typical,
        };
        let deviation = |row: usize| {
            let variances = transform
                .row(row)
                .map(|(point, value)| value * value / precision_at(point));
            variances.sum::<f64>().sqrt()
        };
        let deviations = (0..transform.rows()).map(deviation).collect();
        Self {
            transform,
            deviations,
        }
    }

    /// The number of standard deviations that pure noise is unlikely to reach in any row.
    pub fn universal_threshold(&self) -> f64 {
        (2.0 * (self.deviations.len() as f64 / FALSE_ALARM).ln()).sqrt()
    }

    /// The ℓ1 penalty that shrinks a lone row by this many of one measurement's standard deviations.
    pub fn penalty(&self, shrinkage: f64) -> Penalty {
        // The axes pull on the same points, so they share the shrinkage.
        let axes = (self.transform.rows() / self.transform.points()) as f64;
        let weight = |&deviation: &f64| {
            if deviation > 0.0 {
                shrinkage / (axes * deviation)
            } else {
                0.0
            }
        };
        Penalty::l1(self.deviations.iter().map(weight).collect())
    }

    /// The rows of `Lx` that exceed this many of one measurement's standard deviations.
    pub fn exceeding(&self, x: &[f64], threshold: f64) -> Vec<bool> {
        let values = edges(self.transform, x).into_iter().zip(&self.deviations);
        values
            .map(|(value, deviation)| value.abs() > threshold * deviation)
            .collect()
    }
}

/// `Lx`, or its moduli for a complex unknown.
pub(super) fn edges(transform: &PaTransform, x: &[f64]) -> Vec<f64> {
    let mut values = vec![0.0; x.len() / transform.points() * transform.rows()];
    transform.apply(x, &mut values);
    let imaginary = values.split_off(transform.rows());
    for (real, imaginary) in values.iter_mut().zip(imaginary) {
        *real = real.hypot(imaginary);
    }
    values
}

/// The precision of one point. Where it varies with frequency, the noisy frequencies dominate.
fn typical_precision(normal: &NormalOperator) -> f64 {
    let mean = normal.mean_diagonal();
    let NormalStructure::Fourier(eigenvalues) = normal.structure() else {
        return mean;
    };
    let seen = eigenvalues
        .iter()
        .filter(|&&eigenvalue| eigenvalue > 1e-3 * mean);
    let harmonic =
        seen.clone().count() as f64 / seen.map(|eigenvalue| eigenvalue.recip()).sum::<f64>();
    mean.min(harmonic)
}
