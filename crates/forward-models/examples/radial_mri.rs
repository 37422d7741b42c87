//! Reconstructs a phantom from radial MRI spokes, by least squares on the Toeplitz operator.

use forward_models::{Centering, Complex64, Error, Field, Norm, NormalOperator, Nufft, simulate};
use std::{f64::consts::PI, sync::Arc};

const SIDE: usize = 64;
const SPOKES: usize = 80;

/// Two nested ellipses and a disc.
fn phantom(index: usize) -> f64 {
    let [y, x] = [index / SIDE, index % SIDE].map(|i| 2.0 * i as f64 / SIDE as f64 - 1.0);
    let inside = |dx: f64, a: f64, b: f64| f64::from(((x - dx) / a).hypot(y / b) < 1.0);
    inside(0.0, 0.7, 0.9) - 0.6 * inside(0.0, 0.55, 0.75) + 0.4 * inside(0.2, 0.2, 0.2)
}

fn main() -> Result<(), Error> {
    // Each spoke crosses k-space through its centre, in steps of half a cycle per field of view.
    let mut frequencies = Vec::new();
    for spoke in 0..SPOKES {
        let (sin, cos) = (PI * spoke as f64 / SPOKES as f64).sin_cos();
        for step in 0..2 * SIDE {
            let radius = (step as f64 - SIDE as f64) / 2.0;
            frequencies.extend([radius * sin, radius * cos]);
        }
    }
    let model = Nufft::new(
        &[SIDE, SIDE],
        &frequencies,
        Norm::Ortho,
        Centering::Signal,
        1e-6,
    )?;
    let truth: Vec<f64> = (0..SIDE * SIDE).map(phantom).collect();
    let complex: Vec<Complex64> = truth.iter().map(Complex64::from).collect();
    let data = simulate(&model, &complex, 1, 0.02, Field::Complex, 0)?.remove(0);

    // Weighting by radius evens out the crowded centre, so plain gradient descent is quick.
    let weights: Vec<f64> = frequencies
        .chunks(2)
        .map(|k| k[0].hypot(k[1]).max(0.125))
        .collect();
    let normal = NormalOperator::new(Arc::new(model), &weights, Field::Real)?;
    let mut workspace = normal.workspace();
    let [mut target, mut image, mut product] = [(); 3].map(|()| vec![0.0; truth.len()]);
    normal.back_project(&data, &mut target, &mut workspace);
    for _ in 0..100 {
        normal.apply(&image, &mut product, &mut workspace);
        for ((pixel, target), product) in image.iter_mut().zip(&target).zip(&product) {
            *pixel += (target - product) / normal.eigenvalue_bound();
        }
    }

    for row in image.chunks(SIDE).step_by(2) {
        let shade =
            |value: &f64| [' ', '.', ':', 'o', 'O', '#'][((5.0 * value + 0.5) as usize).min(5)];
        println!("{}", row.iter().map(shade).collect::<String>());
    }
    let squared_error: f64 = image.iter().zip(&truth).map(|(a, b)| (a - b).powi(2)).sum();
    let energy: f64 = truth.iter().map(|value| value * value).sum();
    println!("relative error {:.3}", (squared_error / energy).sqrt());
    Ok(())
}
