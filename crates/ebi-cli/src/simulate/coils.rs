//! An accelerated MRI scan of a head by a ring of coils.

use super::{Arguments, Example, Simulation, check_size};
use crate::failure::Failure;
use ebi_pipeline::Array;
use forward_models::{Centering, Complex64, Dft, Field, Modulated, Norm};
use std::f64::consts::TAU;
use std::sync::Arc;

pub const EXAMPLE: Example = Example {
    name: "mri",
    flags: &["coils", "acceleration"],
    simulate,
};

/// The lines about the centre of k-space that are all taken, for the coil maps.
const CALIBRATION_LINES: usize = 16;
/// The share of each coil's noise that is its neighbour's, as mutual inductance makes it.
const COUPLING: f64 = 0.3;

fn simulate(arguments: &Arguments) -> Result<Simulation, Failure> {
    let grid = arguments.grid(&[96, 96])?;
    let (coils, repeats) = (arguments.coils.map_or(8, usize::from), arguments.repeats(1));
    let step = arguments.acceleration.map_or(3, usize::from);
    let sigma = arguments.sigma.unwrap_or(0.02);
    check_size([repeats, coils, grid[0], grid[1]])?;
    let (lines, len) = (grid[0], grid[0] * grid[1]);
    // The field of view runs from -1 to 1, and the imaginary part counts lines.
    let place = |index: usize| {
        let along = |at: usize, len: usize| (2 * at + 1) as f64 / len as f64 - 1.0;
        Complex64::new(
            along(index % grid[1], grid[1]),
            along(index / grid[1], lines),
        )
    };
    let truth: Vec<f64> = (0..len).map(|index| head(place(index))).collect();
    let mut maps = vec![Complex64::ZERO; coils * len];
    for index in 0..len {
        let own = || (0..coils).map(|coil| sensitivity(coil as f64 / coils as f64, place(index)));
        let norm = own().map(|value| value.norm_sqr()).sum::<f64>().sqrt();
        for (coil, value) in own().enumerate() {
            maps[coil * len + index] = value / norm;
        }
    }

    let dft = Arc::new(Dft::new(&grid, Norm::Ortho, Centering::Both)?);
    let model = Modulated::new(dft, maps.clone())?;
    let measure = |image: &[Complex64], count: usize, sigma: f64| {
        forward_models::simulate(&model, image, count, sigma, Field::Complex, arguments.seed)
    };
    let image: Vec<Complex64> = truth.iter().map(Complex64::from).collect();
    let clean = measure(&image, 1, 0.0)?.remove(0);
    let is_sampled = |index: usize| {
        let offset = (index % len / grid[1]) as isize - (lines / 2) as isize;
        let half = CALIBRATION_LINES as isize / 2;
        offset % step as isize == 0 || (-half..half).contains(&offset)
    };
    let coupling = if coils > 1 { COUPLING } else { 0.0 };
    let mut data = Vec::new();
    for noise in measure(
        &vec![Complex64::ZERO; len],
        repeats,
        sigma / coupling.hypot(1.0),
    )? {
        data.extend((0..noise.len()).map(|at| match is_sampled(at) {
            true => clean[at] + noise[at] + coupling * noise[(at + len) % noise.len()],
            false => Complex64::ZERO,
        }));
    }

    let (leading, layout) = match repeats {
        1 => (vec![coils], "--measurement-axis none --coil-axis 0"),
        _ => (
            vec![repeats, coils],
            "--measurement-axis first --coil-axis 1",
        ),
    };
    let data = Array::complex(&[&leading[..], &grid].concat(), data)?;
    Ok(Simulation::of_array(data)
        .array("truth", Array::real(&grid, truth)?)
        .array("true_maps", Array::complex(&[coils, lines, grid[1]], maps)?)
        .flags([format!("{layout} --centered both --norm ortho")])
        .sigma(sigma))
}

/// A loop at this share of a turn around the head. Its field falls off with distance, and its phase
/// turns with the direction.
fn sensitivity(turn: f64, at: Complex64) -> Complex64 {
    let apart = at - Complex64::from_polar(1.3, TAU * turn);
    Complex64::from_polar((0.2 + apart.norm_sqr()).recip(), apart.arg() + 0.8 * at.im)
}

/// An axial slice: scalp, skull, folded grey matter over white, ventricles and two small lesions.
fn head(at: Complex64) -> f64 {
    // 1 inside and 0 outside, over about a pixel of the default grid.
    let step = |depth: f64| 0.5 + 0.5 * (depth / 0.012).tanh();
    let blob = |x: f64, y: f64, width: f64, height: f64| {
        step(width * (1.0 - ((at.re - x) / width).hypot((at.im - y) / height)))
    };
    let oval = Complex64::new(at.re / 0.74, at.im / 0.92);
    let (radius, angle) = oval.to_polar();
    let folds = (17.0 * angle + 2.0 * (5.0 * angle).sin() + 4.0 * (9.0 * radius).sin()).cos();
    let bend = 0.07 + 1.1 * (at.im + 0.03).powi(2);
    let layers = [
        (step(0.97 - radius), 0.9),
        (step(0.91 - radius), 0.12),
        (step(0.84 - radius), 0.55),
        (step(0.68 - 0.1 * folds - radius), 0.8),
        (
            step(0.1 * (folds - 0.85)) * step(0.84 - radius) * step(radius - 0.66),
            0.25,
        ),
        (
            blob(0.0, -0.6, 0.015, 0.2).max(blob(0.0, 0.6, 0.015, 0.2)),
            0.25,
        ),
        (
            blob(bend, -0.02, 0.055, 0.3).max(blob(-bend, -0.02, 0.055, 0.3)),
            0.2,
        ),
        (
            blob(0.3, -0.2, 0.04, 0.05).max(blob(-0.27, 0.25, 0.025, 0.025)),
            1.0,
        ),
    ];
    layers
        .into_iter()
        .fold(0.0, |under, (share, value)| under + share * (value - under))
}
