//! Sparse Bayesian learning against its closed form, and against the evidence by dense algebra.

use faer::{Mat, Side, linalg::solvers::DenseSolveCore};
use forward_models::{Centering, Complex64, Dft, Field, Identity, Matrix, Norm, NormalOperator};
use mcmc::{Posterior, RowPrior, SparseBayes, Variates};
use pa_transform::{Boundary, PaTransform};
use std::sync::Arc;

/// Which samples were measured.
type Kept = fn(usize) -> bool;

fn fit(normal: &NormalOperator, data: &[Complex64], transform: &PaTransform) -> SparseBayes {
    let rows = vec![RowPrior::L2; transform.rows()];
    let problem = Posterior::new(normal, data, transform, &rows, 1.0).unwrap();
    let fit = SparseBayes::fit(&problem, Variates::new(0, 0), &|| false).unwrap();
    assert!(fit.converged, "{} rounds", fit.rounds);
    fit
}

/// `A truth` plus noise of deviation 1 in each part.
fn measure(normal: &NormalOperator, truth: impl Fn(usize) -> Complex64) -> Vec<Complex64> {
    let truth: Vec<_> = (0..normal.shape().iter().product()).map(truth).collect();
    let (model, sigma) = (normal.model().as_ref(), 2_f64.sqrt());
    forward_models::simulate(model, &truth, 1, sigma, Field::Complex, 3)
        .unwrap()
        .remove(0)
}

fn fourier(shape: &[usize], kept: Kept, field: Field) -> NormalOperator {
    let model = Arc::new(Dft::new(shape, Norm::Ortho, Centering::None).unwrap());
    let weights = (0..shape.iter().product()).map(|sample| f64::from(kept(sample)));
    NormalOperator::new(model, &weights.collect::<Vec<_>>(), field).unwrap()
}

#[test]
fn a_lone_datum_shrinks_by_its_reciprocal_or_to_zero() {
    let data = [-4.0, -1.2, -0.8, 0.0, 0.3, 1.1, 2.0, 50.0];
    let transform = PaTransform::new(&[8], 0, Boundary::Open).unwrap();
    // An extra sample of negligible weight, which mixes all the points, forces the iteration.
    let entry = |index: usize| Complex64::from(f64::from(index >= 64 || index.is_multiple_of(9)));
    let mixing = Arc::new(Matrix::complex(&[8], &(0..72).map(entry).collect::<Vec<_>>()).unwrap());
    // Unit complex noise has half its variance in each part.
    for (field, weight, phase) in [(Field::Real, 1.0, 0.0), (Field::Complex, 2.0, 0.7)] {
        let weights = [&[weight; 8][..], &[1e-7]].concat();
        let identity = Arc::new(Identity::new(&[8]).unwrap());
        for (normal, tolerance) in [
            (NormalOperator::new(identity, &weights[..8], field), 1e-7),
            (NormalOperator::new(mixing.clone(), &weights, field), 1e-2),
        ] {
            let (normal, turn) = (normal.unwrap(), Complex64::cis(phase));
            let mut turned = data.map(|datum| datum * turn).to_vec();
            turned.resize(normal.weights().len(), Complex64::ZERO);
            let fit = fit(&normal, &turned, &transform);
            assert_eq!(fit.rounds == 0, tolerance < 1e-3);
            for (point, b) in data.into_iter().enumerate() {
                let expected = if b.abs() > 1.0 { b - 1.0 / b } else { 0.0 };
                let found =
                    Complex64::new(fit.mean[point], *fit.mean.get(8 + point).unwrap_or(&0.0));
                assert!((found - expected * turn).norm() < tolerance, "{b}: {found}");
                assert_eq!(fit.support[point], b.abs() > 1.0);
            }
        }
    }
}

/// The log evidence, up to a constant.
fn log_evidence(
    normal: &NormalOperator,
    data: &[Complex64],
    transform: &PaTransform,
    precisions: &[f64],
) -> f64 {
    let (len, points, mut workspace) =
        (normal.planar_len(), transform.points(), normal.workspace());
    let (mut prior, mut posterior) = (Mat::<f64>::zeros(len, len), Mat::<f64>::zeros(len, len));
    for column in 0..len {
        let unit: Vec<f64> = (0..len).map(|index| f64::from(index == column)).collect();
        normal.apply(&unit, posterior.col_as_slice_mut(column), &mut workspace);
    }
    let free_degrees = match transform.boundary() {
        Boundary::Open => transform.order(),
        Boundary::Periodic => 1,
    };
    for channel in (0..len).step_by(points) {
        for (row, precision) in precisions.iter().enumerate() {
            for (a, left) in transform.row(row) {
                for (b, right) in transform.row(row) {
                    prior[(channel + a, channel + b)] += precision * left * right;
                    posterior[(channel + a, channel + b)] += precision * left * right;
                }
            }
        }
        // Filling the null space multiplies the pseudo-determinant by a constant.
        for (a, b) in (0..points * points).map(|index| (index / points, index % points)) {
            let product = (a * b) as f64 / (points * points) as f64;
            let powers = (0..free_degrees).map(|degree| product.powi(degree as i32));
            prior[(channel + a, channel + b)] += 100.0 * powers.sum::<f64>();
        }
    }
    let [prior, posterior] = [prior, posterior].map(|matrix| matrix.llt(Side::Lower).unwrap());
    let (covariance, mut rhs) = (posterior.inverse(), vec![0.0; len]);
    normal.back_project(data, &mut rhs, &mut workspace);
    let mean = |a: usize| (0..len).map(|b| covariance[(a, b)] * rhs[b]).sum::<f64>();
    let term = |a| (prior.L()[(a, a)] / posterior.L()[(a, a)]).ln() + rhs[a] * mean(a) / 2.0;
    (0..len).map(term).sum()
}

#[test]
fn no_single_precision_can_raise_the_evidence() {
    let (all, most): (Kept, Kept) = (|_| true, |sample| sample % 4 != 3);
    for (order, boundary, kept, field) in [
        (0, Boundary::Open, most, Field::Complex),
        (1, Boundary::Periodic, all, Field::Real),
        (2, Boundary::Open, most, Field::Real),
        (2, Boundary::Periodic, all, Field::Complex),
        (3, Boundary::Open, all, Field::Real),
    ] {
        let normal = fourier(&[16], kept, field);
        let height = Complex64::new(6.0, if field == Field::Real { 0.0 } else { -3.0 });
        let data = measure(&normal, |point| height * f64::from((5..9).contains(&point)));
        let transform = PaTransform::new(&[16], order, boundary).unwrap();
        let fitted = fit(&normal, &data, &transform).precisions;
        let best = log_evidence(&normal, &data, &transform, &fitted);
        assert!(best > log_evidence(&normal, &data, &transform, &[1.0; 16]) + 1.0);
        for row in (0..16).filter(|&row| fitted[row] > 0.0) {
            for other in [fitted[row] / 1.3, fitted[row] * 1.3, 0.1, 1.0, 10.0] {
                let mut changed = fitted.clone();
                changed[row] = other;
                // The fit stops at a gain of 10⁻⁶ for each round, with many such rounds to come.
                let rise = log_evidence(&normal, &data, &transform, &changed) - best;
                assert!(
                    rise < 1e-3,
                    "order {order}, {boundary:?}, row {row}: {rise}"
                );
            }
        }
    }
}

/// These are too large for exact shares, or their solves iterate.
#[test]
fn random_probes_recover_long_signals_and_images() {
    let all: Kept = |_| true;
    let most: Kept = |sample: usize| sample % 5 != 3;
    let cases = [
        (&[600][..], 1, all, Field::Real, 0.7),
        (&[150], 0, most, Field::Complex, 0.8),
        (&[20, 20], 1, all, Field::Real, 0.65),
        (&[12, 14], 1, most, Field::Complex, 0.8),
    ];
    for (shape, order, kept, field, limit) in cases {
        let normal = fourier(shape, kept, field);
        let points: usize = shape.iter().product();
        let is_high = |point: usize| match order {
            0 => point % 31 == 7,
            _ => (points / 4..points / 2).contains(&point),
        };
        let data = measure(&normal, |point| (12.0 * f64::from(is_high(point))).into());
        let transform = PaTransform::new(shape, order, Boundary::Open).unwrap();
        let fit = fit(&normal, &data, &transform);
        let truth = |index: usize| 12.0 * f64::from(index < points && is_high(index));
        let squares = fit
            .mean
            .iter()
            .enumerate()
            .map(|(i, mean)| (mean - truth(i)).powi(2));
        // A plain inverse transform of full data has an error of 1.
        let error = (squares.sum::<f64>() / fit.mean.len() as f64).sqrt();
        // Every jump is kept, and most other rows are not.
        let mut jumps = vec![0.0; transform.rows()];
        transform.apply(&Vec::from_iter((0..points).map(truth)), &mut jumps);
        let mut rows = jumps.iter().zip(&fit.support);
        assert!(rows.all(|(&jump, &on)| on || jump == 0.0), "{shape:?}");
        assert!(fit.support.iter().filter(|&&on| on).count() < jumps.len() / 2);
        assert!(error < limit, "{shape:?}: {error}");
    }
}

#[test]
fn a_cancelled_fit_stops_at_once_and_says_so() {
    let normal = fourier(&[16], |_| true, Field::Real);
    let transform = PaTransform::new(&[16], 1, Boundary::Open).unwrap();
    let data = measure(&normal, |_| Complex64::ONE);
    let problem = Posterior::new(&normal, &data, &transform, &[RowPrior::L2; 16], 1.0).unwrap();
    let fit = SparseBayes::fit(&problem, Variates::new(0, 0), &|| true).unwrap();
    assert_eq!((fit.rounds, fit.converged), (1, false));
}
