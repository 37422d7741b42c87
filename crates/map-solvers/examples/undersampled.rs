//! Recovers a piecewise constant image from a third of its noisy Fourier coefficients.

use map_solvers::forward_models::{
    Centering, Complex64, Dft, Field, Norm, NormalOperator, simulate,
};
use map_solvers::pa_transform::{Boundary, PaTransform};
use map_solvers::{MapOptions, MapSolver, Penalty};
use rand::{RngExt, SeedableRng};
use std::sync::Arc;

const SIDE: usize = 64;
const SIGMA: f64 = 0.02;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let disc = |pixel: usize| {
        (pixel / SIDE).abs_diff(30).pow(2) + (pixel % SIDE).abs_diff(25).pow(2) < 300
    };
    let truth: Vec<Complex64> = (0..SIDE * SIDE)
        .map(|pixel| f64::from(disc(pixel)).into())
        .collect();
    let model = Arc::new(Dft::new(&[SIDE, SIDE], Norm::Ortho, Centering::None)?);
    let data = simulate(model.as_ref(), &truth, 1, SIGMA, Field::Complex, 0)?.remove(0);

    // A weight of zero leaves a sample out. Frequency zero stays, as the prior ignores the mean.
    let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
    let kept = (0..data.len()).map(|sample| sample == 0 || rng.random_bool(1.0 / 3.0));
    let weights: Vec<f64> = kept
        .map(|kept| f64::from(kept) * 2.0 / SIGMA.powi(2))
        .collect();
    let normal = NormalOperator::new(model, &weights, Field::Real)?;
    let mut back_projection = vec![0.0; normal.planar_len()];
    normal.back_project(&data, &mut back_projection, &mut normal.workspace());

    let transform = PaTransform::new(&[SIDE, SIDE], 1, Boundary::Open)?;
    let mut solver = MapSolver::new(&normal, &transform, MapOptions::default())?;
    println!("lambda  iterations  converged  RMS error");
    for lambda in [10.0, 30.0, 100.0, 300.0] {
        let penalty = Penalty::l1(vec![lambda; transform.rows()]);
        let estimate = solver.solve(&back_projection, &penalty, &|| false)?;
        let squares = estimate
            .x
            .iter()
            .zip(&truth)
            .map(|(x, truth)| (x - truth.re).powi(2));
        let error = (squares.sum::<f64>() / truth.len() as f64).sqrt();
        let ended = estimate.convergence;
        println!(
            "{lambda:6}  {:10}  {:9}  {error:.5}",
            ended.iterations, ended.converged
        );
    }
    Ok(())
}
