//! The piecewise smooth prior through its public interface.

use ebi_priors::{Error, Fit, PiecewiseSmooth};
use forward_models::{Acquisition, Complex64, Field, Identity, Likelihood, Matrix};
use mcmc::{Variates, driver::Driver};
use std::sync::Arc;

fn sparse_fit(shape: [usize; 2], value: impl Fn(usize, usize) -> f64) -> Fit {
    let points = shape[0] * shape[1];
    let data = (0..points).map(|index| value(index / shape[1], index % shape[1]).into());
    let model = Arc::new(Identity::new(&shape).unwrap());
    let seen = Acquisition::new(model, data.collect(), vec![1.0; points], Field::Real);
    let mut prior = PiecewiseSmooth::default();
    prior.order = Some(0);
    let likelihood = Likelihood::new(&[seen], Field::Real).unwrap();
    prior.sample(&likelihood, &Driver::default()).unwrap()
}

#[test]
fn a_sparse_image_and_its_transpose_have_the_same_support() {
    let mut noise = [0.0; 12 * 20];
    Variates::new(3, 0).fill_normal(&mut noise);
    // A row of faint points, which a prior along the raster would find only when they are adjacent.
    let value =
        |row: usize, column: usize| noise[row * 20 + column] + if row == 5 { 3.0 } else { 0.0 };
    let upright = sparse_fit([12, 20], value);
    let transposed = sparse_fit([20, 12], |column, row| value(row, column));
    for index in 0..240 {
        let other = transposed.support[index % 20 * 12 + index / 20];
        // Two shares of at least 400 effective draws each differ by a standard error of 0.035 at most.
        assert!(
            (upright.support[index] - other).abs() < 0.14,
            "point {index}"
        );
    }
}

#[test]
fn a_blurred_step_is_sampled_without_a_failed_solve() {
    const POINTS: usize = 48;
    let blur =
        |entry: usize| (-((entry / POINTS).abs_diff(entry % POINTS) as f64 / 3.0).powi(2)).exp();
    let entries: Vec<f64> = (0..POINTS * POINTS).map(blur).collect();
    let mut variates = Variates::new(4, 0);
    let step = |row: &[f64]| {
        Complex64::from(20.0 * row[POINTS / 2..].iter().sum::<f64>() + variates.normal())
    };
    let data = entries.chunks(POINTS).map(step).collect();
    let model = Arc::new(Matrix::real(&[POINTS], &entries).unwrap());
    let seen = Acquisition::new(model, data, vec![1.0; POINTS], Field::Real);
    let mut driver = Driver::default();
    driver.draws = Some(200);
    let likelihood = Likelihood::new(&[seen], Field::Real).unwrap();
    let fit = PiecewiseSmooth::default()
        .sample(&likelihood, &driver)
        .unwrap();
    assert_eq!(fit.outcome.failed_solves, 0);
    let names: Vec<&str> = fit
        .outcome
        .scalars
        .iter()
        .map(|trace| trace.name.as_str())
        .collect();
    assert_eq!(names, ["noise factor", "lambda", "cuts"]);
    assert!(fit.support[POINTS / 2 - 1] > 0.5, "{:?}", fit.support);
}

#[test]
fn parameters_out_of_range_are_refused_by_name() {
    let seen = Acquisition::direct(&[0.0, 1.0, 2.0], 1.0).unwrap();
    let likelihood = Likelihood::new(&[seen], Field::Real).unwrap();
    for (order, lambda, name) in [(Some(4), None, "order"), (None, Some(f64::NAN), "lambda")] {
        let mut prior = PiecewiseSmooth::default();
        (prior.order, prior.lambda) = (order, lambda);
        let refusal = prior.sample(&likelihood, &Driver::default());
        assert!(matches!(refusal, Err(Error::InvalidOption { option, .. }) if option == name));
    }
}
