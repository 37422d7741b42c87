//! Credible intervals for a noisy step under a total-variation prior whose strength is sampled.

use forward_models::{Complex64, Field, Identity, NormalOperator};
use mcmc::{Gibbs, Posterior, RowPrior, Variates, sample};
use pa_transform::{Boundary, PaTransform};
use std::sync::Arc;

const POINTS: usize = 40;
const NOISE: f64 = 0.2;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let truth = |point: usize| f64::from(point >= POINTS / 2);
    let mut noise = Variates::new(1, 0);
    let data: Vec<Complex64> = (0..POINTS)
        .map(|point| (truth(point) + NOISE * noise.normal()).into())
        .collect();

    let normal = NormalOperator::new(
        Arc::new(Identity::new(&[POINTS])?),
        &[NOISE.powi(-2); POINTS],
        Field::Real,
    )?;
    let differences = PaTransform::new(&[POINTS], 1, Boundary::Open)?;
    let posterior = Posterior::new(&normal, &data, &differences, &[RowPrior::L1; POINTS], 1.0)?
        .with_sampled_lambda(100.0)?;

    let start: Vec<f64> = data.iter().map(|datum| datum.re).collect();
    let chains = (0..4).map(|stream| Gibbs::new(&posterior, &start, Variates::new(2, stream)));
    let samples = sample(&mut chains.collect::<Result<Vec<_>, _>>()?, 500, 2000)?;
    let draws = samples.draws()?;

    println!("point  truth   data  95% interval    converged");
    let summaries = draws
        .equal_tailed_intervals(0.95)?
        .into_iter()
        .zip(draws.diagnostics());
    for (point, ([lower, upper], diagnostics)) in summaries.enumerate().step_by(3) {
        let (truth, datum, converged) = (truth(point), start[point], diagnostics.converged());
        println!("{point:5} {truth:6.2} {datum:6.2}  [{lower:5.2}, {upper:5.2}]  {converged}");
    }
    Ok(())
}
