//! Pooled offsets, the noise of a lone measurement, and rounding, against what was put in.

use ebi_instruments::nuisance::{Estimate, Floor, View, noise_floor, pool, rounding};
use forward_models::{Centering, Dft, ForwardModel, Norm};
use num_complex::Complex64;
use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use rand_pcg::Pcg64;

fn normals(seed: u64, count: usize) -> Vec<f64> {
    StandardNormal
        .sample_iter(Pcg64::seed_from_u64(seed))
        .take(count)
        .collect()
}

#[test]
fn pooling_ignores_noise_and_follows_a_drift_that_no_single_estimate_shows() {
    let estimates = |seed, drift: &dyn Fn(usize) -> f64| -> Vec<Estimate> {
        let errors = normals(seed, 100).into_iter().enumerate();
        errors
            .map(|(at, error)| Estimate::new(3.0 + drift(at) + error, 1.0))
            .collect()
    };
    assert!((0..300).all(|seed| pool(&estimates(seed, &|_| 0.0)).is_none()));
    let drift = |at: usize| (at as f64 - 49.5) / 30.0;
    let (mut squares, mut claimed) = (0.0, 0.0);
    for seed in 0..20 {
        for (at, offset) in pool(&estimates(seed, &drift)).unwrap().iter().enumerate() {
            squares += (offset.value - drift(at)).powi(2) / 2000.0;
            claimed += offset.variance / 2000.0;
        }
    }
    assert!(
        squares < 0.1 && (0.3..1.2).contains(&(squares / claimed)),
        "{squares} {claimed}"
    );
}

/// From the signal plus real noise, and from their transform.
fn floor(signal: &dyn Fn(f64) -> f64, grid: &[usize], noise: &[f64]) -> Option<Floor> {
    let values: Vec<Complex64> = noise
        .iter()
        .enumerate()
        .map(|(at, noise)| (signal(at as f64) + noise).into())
        .collect();
    let dft = Dft::new(grid, Norm::Ortho, Centering::None).unwrap();
    let mut spectrum = values.clone();
    dft.apply(
        &values,
        &mut spectrum,
        &mut vec![Complex64::ZERO; dft.scratch_len()],
    );
    let measured = vec![true; values.len()];
    noise_floor(&[&values, &spectrum].map(|view| View::new(view, grid, &measured)))
}

#[test]
fn the_floor_is_unbiased_and_knows_its_error() {
    const RUNS: u64 = 60;
    type Signal<'a> = &'a dyn Fn(f64) -> f64;
    let cases: [(&[usize], Signal); 7] = [
        (&[64], &|t| 10.0 * (t / 16.0).floor()),
        (&[512], &|t| {
            20.0 * (t / 70.0).floor() + 4.0 * (t / 20.0).sin()
        }),
        (&[512], &|t| 1e3 * (t / 5.0).sin()),
        (&[512], &|t| 30.0 * (-t / 300.0).exp() * (2.0 * t).cos()),
        (&[4096], &|t| {
            50.0 / (1.0 + ((t % 400.0 - 200.0) / 3.0).powi(2))
        }),
        (&[40, 40], &|at| {
            200.0 * f64::from((at % 40.0 - 20.0).hypot(at / 40.0 - 20.0) < 13.0)
        }),
        (&[12, 12, 12], &|at| 3.0 * f64::from(at > 700.0)),
    ];
    for (case, (grid, signal)) in cases.into_iter().enumerate() {
        let runs =
            (0..RUNS).filter_map(|seed| floor(signal, grid, &normals(seed, grid.iter().product())));
        let floors: Vec<Floor> = runs.collect();
        let count = floors.len() as f64;
        let bias = floors
            .iter()
            .map(|floor| floor.variance.sqrt())
            .sum::<f64>()
            / count
            - 1.0;
        let scores = floors
            .iter()
            .map(|floor| floor.variance.ln().powi(2) * floor.dof / 2.0);
        let spread = (scores.sum::<f64>() / count).sqrt();
        assert!(
            count >= 0.8 * RUNS as f64 && bias.abs() < 0.06 && (0.6..1.6).contains(&spread),
            "{case}"
        );
    }
}

#[test]
fn no_floor_is_claimed_where_signal_and_noise_look_alike() {
    let steps = |t: f64| 20.0 * (t / 100.0).floor();
    assert_eq!(floor(&steps, &[512], &[0.0; 512]), None);
    assert_eq!(floor(&steps, &[12], &normals(0, 12)), None);
    for (name, memory, signal) in [
        ("white", 0.0, 0.0),
        ("filtered", 0.6, 1.0),
        ("walk", 1.0, 1.0),
    ] {
        let claims = (0..40).filter(|&seed| {
            let mut noise = normals(seed, 1024);
            (1..1024).for_each(|at| noise[at] += memory * noise[at - 1]);
            floor(&|t| signal * steps(t), &[1024], &noise)
                .is_some_and(|floor| !floor.may_be_coloured)
        });
        let claims = claims.count();
        assert!(claims <= 2, "{name}");
    }
}

#[test]
fn behind_a_filter_the_floor_is_that_of_the_passband() {
    const LEN: usize = 4096;
    // The top fifth of the band is attenuated to 0.4.
    let gain = |bin: usize| {
        if bin.abs_diff(LEN / 2) < LEN / 10 {
            0.4
        } else {
            1.0
        }
    };
    let white = normals(1, 2 * LEN);
    let bins = white.chunks(2).enumerate();
    let mut spectrum: Vec<_> = bins
        .map(|(bin, parts)| Complex64::new(parts[0], parts[1]) * gain(bin))
        .collect();
    spectrum[300] += 100.0;
    let dft = Dft::inverse(&[LEN], Norm::Ortho, Centering::None).unwrap();
    let mut decay = spectrum.clone();
    dft.apply(
        &spectrum,
        &mut decay,
        &mut vec![Complex64::ZERO; dft.scratch_len()],
    );
    let floor = noise_floor(&[&decay, &spectrum].map(|view| View::new(view, &[LEN], &[true; LEN])))
        .unwrap();
    // The median of five levels, each known to 6%.
    assert!(
        floor.may_be_coloured && (floor.variance / 2.0 - 1.0).abs() < 0.12,
        "{floor:?}"
    );
}

#[test]
fn the_bias_of_rounding_bounds_that_of_a_long_average() {
    let counts = |sigma: f64, count: u64| -> Vec<Vec<Complex64>> {
        let row = |seed| {
            let values = normals(seed, 50).into_iter().zip(0..);
            values
                .map(|(noise, at)| {
                    (0.25 * (f64::from(at) / 50.0 + sigma * noise).round() + 7.1).into()
                })
                .collect()
        };
        (0..count).map(row).collect()
    };
    for sigma in [0.05, 0.2, 0.3] {
        let found = rounding(&counts(sigma, 20)).unwrap();
        let long = counts(sigma, 4000);
        let error = |at: usize| {
            long.iter().map(|row| row[at].re - 7.1).sum::<f64>() / 4000.0 - 0.25 * at as f64 / 50.0
        };
        let largest = (0..50).map(|at| error(at).abs()).fold(0.0, f64::max);
        assert!(
            (found.step - 0.25).abs() < 1e-9
                && (0.8..2.2).contains(&(found.largest_bias / largest))
        );
    }
    assert_eq!(rounding(&counts(0.6, 20)), None);
    assert_eq!(rounding(&counts(0.0, 1)), None);
    assert_eq!(
        rounding(&[0, 1].map(|seed| normals(seed, 50).iter().map(Complex64::from).collect())),
        None
    );
}
