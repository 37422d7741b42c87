//! Radar on synthetic scenes, against their truth and against a dense posterior.

use super::*;
use crate::{Aperture, Array, Complex64, Model, Options, Prior, Silent};
use faer::linalg::solvers::DenseSolveCore;
use faer::{Col, Mat};
use forward_models::SarGeometry;

fn scene(shape: [usize; 2], seed: u64) -> (Vec<Aperture>, Array) {
    simulate_radar(&RadarScene {
        shape,
        seed,
        ..RadarScene::default()
    })
    .unwrap()
}

fn options(shape: [usize; 2], draws: usize) -> Options {
    Options {
        model: Model::Sar,
        shape: Some(shape.into()),
        pixel: Some(0.2),
        draws: Some(draws),
        ..Options::default()
    }
}

fn run(apertures: &[Aperture], options: &Options) -> Result<Inference, Error> {
    crate::infer(
        &Problem::from_apertures(apertures.to_vec()),
        options,
        &Silent,
    )
}

fn geometry(aperture: &Aperture) -> SarGeometry {
    SarGeometry::new(&aperture.frequencies_hz, &aperture.antenna_positions).unwrap()
}

fn edit(aperture: &mut Aperture, mut change: impl FnMut(usize, Complex64) -> Complex64) {
    let values = aperture
        .phase_history
        .iter()
        .enumerate()
        .map(|(index, value)| change(index, value))
        .collect();
    aperture.phase_history = Array::complex(aperture.phase_history.shape(), values).unwrap();
}

fn has_warning(result: &Inference, kind: WarningKind) -> bool {
    result
        .summary
        .warnings
        .iter()
        .any(|warning| warning.kind == kind)
}

/// The share of real and imaginary parts inside their intervals, among the chosen pixels.
fn coverage(result: &Inference, truth: &Array, chosen: impl Fn(Complex64) -> bool) -> (f64, usize) {
    let pixels = truth
        .iter()
        .zip(result.lower.iter().zip(result.upper.iter()))
        .filter(|(value, _)| chosen(*value));
    let inside: Vec<bool> = pixels
        .flat_map(|(x, (low, high))| {
            [
                (low.re..high.re).contains(&x.re),
                (low.im..high.im).contains(&x.im),
            ]
        })
        .collect();
    (
        inside.iter().filter(|&&inside| inside).count() as f64 / inside.len() as f64,
        inside.len(),
    )
}

#[test]
fn intervals_cover_and_the_support_holds_the_scatterers() {
    let (apertures, truth) = scene([65, 80], 1);
    let result = run(&apertures, &options([65, 80], 20)).unwrap();
    let (overall, _) = coverage(&result, &truth, |_| true);
    let (bright, count) = coverage(&result, &truth, |value| value.norm() > 12.0);
    assert!((0.92..0.98).contains(&overall), "{overall}");
    assert!(
        bright > 0.95 - 4.0 * (0.05 * 0.95 / count as f64).sqrt(),
        "{bright}"
    );

    for (value, support) in truth.iter().zip(result.support.iter()) {
        assert!(
            value.norm() < 15.0 || support.re > 0.5,
            "{value} was missed"
        );
    }
    let pixels = truth.iter().zip(result.support.iter());
    let false_alarms = pixels
        .filter(|(value, support)| value.norm() < 2.0 && support.re > 0.5)
        .count();
    assert!(false_alarms < truth.len() / 100, "{false_alarms}");
    let summary = &result.summary;
    let sigma = 1.4 * (0.1_f64 * 65.0 * 80.0).sqrt();
    assert!(
        (summary.sigma / sigma - 1.0).abs() < 0.15 && (summary.clutter.unwrap() - 1.0).abs() < 0.15,
        "{summary:?}"
    );
    assert!(
        summary
            .warnings
            .iter()
            .all(|warning| warning.kind == WarningKind::NotConverged),
        "{summary:?}"
    );
}

#[test]
fn a_fixed_gaussian_prior_gives_the_dense_posterior() {
    const SIDE: usize = 7;
    let ((apertures, _), sigma, lambda) = (scene([16, 16], 2), 3.0, 0.5);
    let mut problem = Problem::from_apertures(apertures.clone());
    problem.quantities = vec![(
        "total".into(),
        Array::real(&[SIDE; 2], vec![1.0; SIDE * SIDE]).unwrap(),
    )];
    let fixed = Options {
        prior: Some(Prior::Gaussian),
        sigma: Some(sigma),
        lambda: Some(lambda),
        ..options([SIDE; 2], 400)
    };
    let result = crate::infer(&problem, &fixed, &Silent).unwrap();

    let waves: Vec<[f64; 2]> = apertures
        .iter()
        .flat_map(|aperture| geometry(aperture).wave_vectors().collect::<Vec<_>>())
        .collect();
    let data: Col<Complex64> = apertures
        .iter()
        .flat_map(|aperture| aperture.phase_history.iter())
        .map(|value| value / sigma)
        .collect();
    let place = |index: usize| (index as f64 - SIDE as f64 / 2.0) * 0.2;
    let model = Mat::from_fn(waves.len(), SIDE * SIDE, |sample, pixel| {
        Complex64::cis(
            waves[sample][0] * place(pixel % SIDE) + waves[sample][1] * place(pixel / SIDE),
        ) / sigma
    });
    let mut precision = model.adjoint() * &model;
    (0..SIDE * SIDE).for_each(|pixel| precision[(pixel, pixel)] += lambda / 2.0);
    let covariance = precision.llt(faer::Side::Lower).unwrap().inverse();
    let mean = &covariance * (model.adjoint() * data);
    // From 1600 draws, a complex value's sd has a relative error of 1/80, and a real one's √2/80.
    for (pixel, (found, sd)) in result.mean.iter().zip(result.sd.iter()).enumerate() {
        let exact_sd = covariance[(pixel, pixel)].re.sqrt();
        assert!((found - mean[pixel]).norm() < 0.01 * exact_sd);
        assert!((sd.re / exact_sd - 1.0).abs() < 4.0 / 80.0);
    }
    let total_sd = (covariance.sum().re / 2.0).sqrt();
    assert!((result.summary.quantities[0].sd / total_sd - 1.0).abs() < 4.0 * 2_f64.sqrt() / 80.0);
    assert!(result.summary.converged && result.summary.independent_draws);
}

#[test]
fn left_out_pulses_are_predicted_even_with_echoes_from_outside_the_grid() {
    let (apertures, _) = scene([64, 64], 3);
    for (side, least_explained) in [(64, 0.9), (40, 0.0)] {
        let result = run(
            &apertures,
            &Options {
                hold_out: Some(0.25),
                ..options([side; 2], 2)
            },
        )
        .unwrap();
        let held_out = result.summary.held_out.unwrap();
        assert!(
            held_out.pulses == 16 && held_out.energy_explained > least_explained,
            "{held_out:?}"
        );
        assert!((0.92..0.98).contains(&held_out.coverage), "{held_out:?}");
    }
}

#[test]
fn a_scatterer_between_pixels_is_found_from_its_exact_echo_and_noise_has_no_support() {
    let (mut apertures, _) = scene([48, 48], 4);
    let mut variates = mcmc::Variates::new(4, 0);
    for aperture in &mut apertures {
        edit(aperture, |_, _| {
            Complex64::new(variates.normal(), variates.normal())
        });
    }
    let noise = run(&apertures, &options([48, 48], 2)).unwrap();
    assert!(noise.support.iter().all(|probability| probability.re < 0.5));

    let point = [2.25, -1.33];
    for aperture in &mut apertures {
        let echo: Vec<Complex64> = geometry(aperture).echo(point).collect();
        edit(aperture, |index, noise| noise + 10.0 * echo[index]);
    }
    let result = run(&apertures, &options([48, 48], 2)).unwrap();
    let distance = |pixel: usize| {
        (((pixel % 48) as f64 - 24.0) * 0.2 - point[0])
            .hypot(((pixel / 48) as f64 - 24.0) * 0.2 - point[1])
    };
    let (peak, _) = result
        .mean
        .iter()
        .enumerate()
        .max_by(|a, b| a.1.norm().total_cmp(&b.1.norm()))
        .unwrap();
    let support = result.support.as_real().unwrap();
    assert!(distance(peak) < 0.15 && support[peak] > 0.99);
    // Its sidelobes stand above the noise right across the grid.
    assert!((0..support.len()).all(|pixel| support[pixel] < 0.5 || distance(pixel) < 1.0));
}

#[test]
fn neither_units_nor_threads_change_the_result() {
    let (mut apertures, _) = scene([24, 24], 5);
    let with_threads = |threads| Options {
        threads: Some(threads),
        hold_out: Some(0.2),
        ..options([24, 24], 3)
    };
    let first = run(&apertures, &with_threads(1)).unwrap();
    assert_eq!(run(&apertures, &with_threads(3)).unwrap(), first);
    let scale = 2_f64.powi(-40);
    apertures
        .iter_mut()
        .for_each(|aperture| edit(aperture, |_, value| value * scale));
    let scaled = run(&apertures, &with_threads(1)).unwrap();
    assert!(
        scaled
            .upper
            .iter()
            .eq(first.upper.iter().map(|value| value * scale))
    );
    assert_eq!(
        (scaled.support, scaled.summary.sigma),
        (first.support, first.summary.sigma * scale)
    );
}

#[test]
fn a_noisy_aperture_is_down_weighted_and_a_given_support_is_kept() {
    let (mut apertures, truth) = scene([32, 32], 6);
    let mut variates = mcmc::Variates::new(6, 0);
    edit(&mut apertures[2], |_, value| {
        value + 3000.0 * Complex64::new(variates.normal(), variates.normal())
    });
    let mut problem = Problem::from_apertures(apertures);
    let support = Array::real(
        &[32, 32],
        truth
            .iter()
            .map(|value| f64::from(value.norm() > 9.99))
            .collect(),
    )
    .unwrap();
    problem.support = Some(support.clone());
    let result = crate::infer(&problem, &options([32, 32], 2), &Silent).unwrap();
    assert!(
        result.summary.measurement_weights[2] < 0.01
            && has_warning(&result, WarningKind::UnevenNoise)
    );
    assert_eq!(result.support, support);
}

#[test]
fn grids_beyond_the_data_or_the_far_field_get_a_warning() {
    let (mut apertures, _) = scene([16, 16], 7);
    assert!(has_warning(
        &run(&apertures, &options([16, 30], 2)).unwrap(),
        WarningKind::Undetermined
    ));
    let coarse = Options {
        pixel: Some(0.5),
        ..options([6, 6], 2)
    };
    assert!(has_warning(
        &run(&apertures, &coarse).unwrap(),
        WarningKind::ModelMismatch
    ));
    for position in apertures
        .iter_mut()
        .flat_map(|aperture| &mut aperture.antenna_positions)
    {
        *position = position.map(|metres| metres / 4000.0);
    }
    assert!(has_warning(
        &run(&apertures, &options([16, 16], 2)).unwrap(),
        WarningKind::FarField
    ));
}

#[test]
fn bad_input_is_refused_by_name() {
    type Spoil = fn(&mut Vec<Aperture>, &mut Options);
    let cases: [(Spoil, &str); 12] = [
        (|_, options| options.shape = None, "--shape"),
        (|_, options| options.pixel = None, "--pixel"),
        (
            |_, options| options.shape = Some(vec![100_000; 2]),
            "GB of memory",
        ),
        (|_, options| options.prior = Some(Prior::Laplace), "--prior"),
        (|_, options| options.order = Some(2), "--order"),
        (|_, options| options.hold_out = Some(0.01), "--hold-out"),
        (|apertures, _| apertures.clear(), "phase histories"),
        (
            |apertures, _| apertures[1].frequencies_hz.truncate(3),
            "aperture 1",
        ),
        (|apertures, _| apertures[0].frequencies_hz[0] = 9.6, "hertz"),
        (
            |apertures, _| apertures[3].antenna_positions[2][0] = f64::NAN,
            "index 2",
        ),
        (
            |apertures, _| edit(&mut apertures[2], |_, _| Complex64::ZERO),
            "zero",
        ),
        (
            |apertures, _| {
                edit(&mut apertures[2], |index, value| {
                    value / f64::from(index != 5)
                })
            },
            "[2, 1, 1]",
        ),
    ];
    for (spoil, expected) in cases {
        let ((mut apertures, _), mut options) = (scene([16, 16], 8), options([16, 16], 2));
        spoil(&mut apertures, &mut options);
        let message = run(&apertures, &options).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn degenerate_geometries_give_finite_results() {
    let (apertures, _) = scene([24, 24], 9);
    let first = &apertures[0];
    let line = |shape: [usize; 2], positions: Vec<[f64; 3]>| {
        let history = Array::complex(
            &shape,
            first
                .phase_history
                .iter()
                .take(shape[0] * shape[1])
                .collect(),
        )
        .unwrap();
        vec![Aperture::new(
            history,
            first.frequencies_hz[..shape[0]].to_vec(),
            positions,
        )]
    };
    let one_pulse = line([20, 1], vec![first.antenna_positions[0]]);
    let overhead = line([20, 2], vec![[0.0, 0.0, 1e4]; 2]);
    let one_frequency = line(
        [1, 20],
        (0..20).map(|pulse| [1e4, f64::from(pulse), 1e4]).collect(),
    );
    for apertures in [&apertures, &one_pulse, &overhead, &one_frequency] {
        for shape in [[1, 1], [1, 9], [8, 5]] {
            let result = run(apertures, &options(shape, 2)).unwrap();
            let arrays = [&result.mean, &result.upper, &result.support];
            assert!(
                arrays
                    .iter()
                    .all(|array| array.iter().all(|value| value.is_finite()))
                    && result.summary.lambda.is_finite()
            );
        }
    }
}
