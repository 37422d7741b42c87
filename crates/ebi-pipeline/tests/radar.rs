//! Radar from apertures to intervals: against the truth of simulated scenes, and a dense posterior.

use ebi_pipeline::{
    Aperture, Array, Complex64, Error, Inference, Model, Options, Prior, Problem, RadarScene,
    Silent, WarningKind, infer, simulate_radar,
};
use forward_models::SarGeometry;

fn scene(shape: [usize; 2], seed: u64) -> (Vec<Aperture>, Array) {
    let mut scene = RadarScene::default();
    (scene.shape, scene.seed) = (shape, seed);
    simulate_radar(&scene).unwrap()
}

fn options(shape: [usize; 2], draws: usize) -> Options {
    let mut options = Options::default();
    (options.model, options.draws) = (Model::Sar, Some(draws));
    (options.shape, options.pixel) = (Some(shape.into()), Some(0.2));
    options
}

fn run(apertures: &[Aperture], options: &Options) -> Result<Inference, Error> {
    infer(
        &Problem::from_apertures(apertures.to_vec()),
        options,
        &Silent,
    )
}

fn edit(aperture: &mut Aperture, mut change: impl FnMut(usize, Complex64) -> Complex64) {
    let values = aperture.phase_history.iter().enumerate();
    let values = values.map(|(index, value)| change(index, value)).collect();
    aperture.phase_history = Array::complex(aperture.phase_history.shape(), values).unwrap();
}

fn has_warning(result: &Inference, kind: WarningKind) -> bool {
    result
        .summary
        .warnings
        .iter()
        .any(|found| found.kind == kind)
}

#[test]
fn intervals_cover_clutter_scatterers_and_a_bright_patch() {
    let (mut inside, mut totals) = ([0.0; 3], [0.0; 3]);
    for seed in 1..=3 {
        let (apertures, truth) = scene([96, 96], seed);
        let result = run(&apertures, &options([96, 96], 25)).unwrap();
        let (support, power) = (
            result.support.as_real().unwrap(),
            result.power.as_ref().unwrap(),
        );
        let bounds = result.lower.iter().zip(result.upper.iter());
        let mut patch_power = 0.0;
        for (pixel, (x, (low, high))) in truth.iter().zip(bounds).enumerate() {
            let is_patch = (81..91).contains(&(pixel / 96)) && (64..86).contains(&(pixel % 96));
            let kind = if is_patch {
                2
            } else {
                usize::from(x.norm() > 9.99)
            };
            inside[kind] += f64::from((low.re..high.re).contains(&x.re))
                + f64::from((low.im..high.im).contains(&x.im));
            totals[kind] += 2.0;
            assert!(x.norm() < 25.0 || support[pixel] > 0.5, "{x} was missed");
            patch_power += f64::from(is_patch) * power.as_real().unwrap()[pixel] / 220.0;
        }
        // The patch has 80 cells of variance 16, and the map rounds off its rim.
        assert!((8.0..22.0).contains(&patch_power), "{patch_power}");
        assert!((60..=66).contains(&result.scatterers.len()));
        let (summary, sigma) = (&result.summary, 1.4 * 96.0 * 0.1_f64.sqrt());
        assert!(
            (summary.sigma / sigma - 1.0).abs() < 0.15
                && (summary.clutter.unwrap() - 1.0).abs() < 0.15
        );
        assert!(
            summary.converged && !has_warning(&result, WarningKind::NotConverged),
            "{summary:?}"
        );
    }
    // The slack is four standard errors, and 0.02 for the fitted variances.
    for (inside, total) in inside.into_iter().zip(totals) {
        let slack = 0.02 + 4.0 * f64::sqrt(0.95 * 0.05 / total);
        assert!((inside / total - 0.95).abs() < slack, "{inside} of {total}");
    }
}

#[test]
fn a_fixed_gaussian_prior_gives_the_dense_posterior_far_away_and_close_by() {
    const SIDE: usize = 5;
    let (sigma, lambda, len) = (12.0, 0.5, SIDE * SIDE);
    for shrink in [1.0, 2e3] {
        let (mut apertures, _) = scene([16, 16], 2);
        let antennas = apertures
            .iter_mut()
            .flat_map(|own| &mut own.antenna_positions);
        antennas.for_each(|antenna| *antenna = antenna.map(|metres| metres / shrink));
        let mut problem = Problem::from_apertures(apertures.clone());
        problem.quantities = vec![(
            "total".into(),
            Array::real(&[SIDE; 2], vec![1.0; len]).unwrap(),
        )];
        let mut fixed = options([SIDE; 2], 400);
        (fixed.prior, fixed.sigma, fixed.lambda) =
            (Some(Prior::Gaussian), Some(sigma), Some(lambda));
        let result = infer(&problem, &fixed, &Silent).unwrap();

        let column = |pixel: usize| -> Vec<Complex64> {
            let point = [pixel % SIDE, pixel / SIDE].map(|index| (index as f64 - 2.5) * 0.2);
            let geometry = |own: &Aperture| {
                SarGeometry::new(&own.frequencies_hz, &own.antenna_positions).unwrap()
            };
            apertures
                .iter()
                .flat_map(|own| geometry(own).echo(point).collect::<Vec<_>>())
                .collect()
        };
        let mut columns: Vec<_> = (0..len).map(column).collect();
        columns.push(
            apertures
                .iter()
                .flat_map(|own| own.phase_history.iter())
                .collect(),
        );
        // Gauss-Jordan elimination on [precision | back-projection | identity].
        let entry = |i: usize, j: usize| match columns.get(j) {
            Some(other) => {
                let product: Complex64 = columns[i]
                    .iter()
                    .zip(other)
                    .map(|(a, b)| a.conj() * b)
                    .sum();
                product / (sigma * sigma) + f64::from(i == j) * lambda / 2.0
            }
            None => f64::from(j == len + 1 + i).into(),
        };
        let mut rows: Vec<Vec<Complex64>> = (0..len)
            .map(|i| (0..=2 * len).map(|j| entry(i, j)).collect())
            .collect();
        for pivot in 0..len {
            let unit: Vec<_> = rows[pivot]
                .iter()
                .map(|own| own / rows[pivot][pivot])
                .collect();
            for row in &mut rows {
                let factor = row[pivot];
                row.iter_mut()
                    .zip(&unit)
                    .for_each(|(own, unit)| *own -= factor * unit);
            }
            rows[pivot] = unit;
        }
        // From 1600 draws, a complex value's sd has a relative error of 1/80, and a real one's √2/80.
        for (pixel, (found, sd)) in result.mean.iter().zip(result.sd.iter()).enumerate() {
            let (mean, exact_sd) = (rows[pixel][len], rows[pixel][len + 1 + pixel].re.sqrt());
            assert!(
                (found - mean).norm() < 0.02 * (exact_sd + mean.norm()) + 0.1,
                "{found} and {mean}"
            );
            assert!(
                (sd.re / exact_sd - 1.0).abs() < 4.0 / 80.0,
                "{sd} and {exact_sd}"
            );
        }
        let total: Complex64 = rows.iter().flat_map(|row| &row[len + 1..]).sum();
        let ratio = result.summary.quantities[0].sd / (total.re / 2.0).sqrt();
        assert!((ratio - 1.0).abs() < 4.0 * 2_f64.sqrt() / 80.0, "{ratio}");
        assert!(result.scatterers.is_empty() && result.summary.independent_draws);
    }
}

#[test]
fn left_out_pulses_are_predicted_even_with_echoes_from_outside_the_grid() {
    let (apertures, _) = scene([64, 64], 3);
    for side in [64, 40] {
        let mut options = options([side; 2], 2);
        options.hold_out = Some(0.25);
        let held_out = run(&apertures, &options).unwrap().summary.held_out.unwrap();
        assert!(
            held_out.pulses == 16 && held_out.energy_explained > 0.9,
            "{held_out:?}"
        );
        assert!((0.91..0.985).contains(&held_out.coverage), "{held_out:?}");
    }
}

#[test]
fn units_threads_the_sign_and_the_reference_do_not_change_the_result() {
    let ((mut apertures, _), mut options) = (scene([24, 24], 5), options([24, 24], 3));
    options.threads = Some(1);
    let first = run(&apertures, &options).unwrap();
    options.threads = Some(3);
    assert_eq!(run(&apertures, &options).unwrap(), first);

    for aperture in &mut apertures {
        let (hertz, pulses) = (
            aperture.frequencies_hz.clone(),
            aperture.antenna_positions.len(),
        );
        let offset = |pulse: usize| 7.0 + 0.3 * pulse as f64;
        let ranges = aperture
            .antenna_positions
            .iter()
            .map(|[x, y, z]| x.hypot(*y).hypot(*z));
        aperture.reference_ranges = Some(
            ranges
                .enumerate()
                .map(|(pulse, own)| own + offset(pulse))
                .collect(),
        );
        edit(aperture, |index, value| {
            let turns = 2.0 * hertz[index / pulses] * offset(index % pulses) / 299_792_458.0;
            (1e-9 * value * Complex64::cis(std::f64::consts::TAU * turns)).conj()
        });
    }
    options.sign = Some(1);
    let other = run(&apertures, &options).unwrap();
    assert_eq!(other.scatterers.len(), first.scatterers.len());
    let (found, expected) = (&other.scatterers[0], &first.scatterers[0]);
    assert!((found.x.value - expected.x.value).abs() < 1e-4);
    assert!((found.amplitude.upper / expected.amplitude.upper / 1e-9 - 1.0).abs() < 1e-3);
}

#[test]
fn a_noisy_aperture_is_down_weighted_and_a_given_support_is_kept() {
    let ((mut apertures, truth), mut variates) = (scene([32, 32], 6), mcmc::Variates::new(6, 0));
    edit(&mut apertures[2], |_, value| {
        value + 3000.0 * Complex64::new(variates.normal(), variates.normal())
    });
    let mut problem = Problem::from_apertures(apertures);
    let flags = truth.iter().map(|value| f64::from(value.norm() > 9.99));
    problem.support = Some(Array::real(&[32, 32], flags.collect()).unwrap());
    let result = infer(&problem, &options([32, 32], 2), &Silent).unwrap();
    assert!(
        result.summary.measurement_weights[2] < 0.01
            && has_warning(&result, WarningKind::UnevenNoise)
    );
    assert_eq!(Some(result.support), problem.support);
}

#[test]
fn a_grid_is_chosen_from_the_data_and_one_beyond_them_gets_a_warning() {
    let (apertures, _) = scene([16, 16], 7);
    assert!(has_warning(
        &run(&apertures, &options([16, 30], 2)).unwrap(),
        WarningKind::Undetermined
    ));
    let mut options = options([6, 6], 2);
    options.pixel = Some(0.5);
    assert!(has_warning(
        &run(&apertures, &options).unwrap(),
        WarningKind::ModelMismatch
    ));
    (options.shape, options.pixel) = (None, None);
    let chosen = run(&apertures, &options).unwrap().summary.settings;
    assert_eq!(
        (chosen.pixel, chosen.shape),
        (Some(0.22), Some(vec![14, 14]))
    );
}

#[test]
fn bad_input_is_refused_by_name() {
    type Spoil = fn(&mut Vec<Aperture>, &mut Options);
    let cases: [(Spoil, &str); 13] = [
        (
            |_, options| options.shape = Some(vec![100_000; 2]),
            "GB of memory",
        ),
        (|_, options| options.prior = Some(Prior::Laplace), "--prior"),
        (|_, options| options.order = Some(2), "--order"),
        (|_, options| options.hold_out = Some(0.01), "--hold-out"),
        (
            |_, options| options.false_alarm = Some(0.5),
            "--false-alarm",
        ),
        (|all, _| all.clear(), "phase histories"),
        (|all, _| all[1].frequencies_hz.truncate(3), "aperture 1"),
        (|all, _| all[0].frequencies_hz.fill(9600.0), "hertz"),
        (|all, _| all[0].reference_ranges = Some(vec![1e4]), "r0"),
        (
            |all, _| all[1].antenna_positions.fill([4e6, 3e6, 4e6]),
            "ECEF",
        ),
        (
            |all, _| all[3].antenna_positions[2][0] = f64::NAN,
            "index 2",
        ),
        (|all, _| edit(&mut all[2], |_, _| Complex64::ZERO), "zero"),
        (
            |all, _| edit(&mut all[2], |index, value| value / f64::from(index != 5)),
            "[2, 1, 1]",
        ),
    ];
    for (spoil, expected) in cases {
        let ((mut apertures, _), mut options) = (scene([16, 16], 8), options([16, 16], 2));
        spoil(&mut apertures, &mut options);
        let message = format!("{:#}", run(&apertures, &options).unwrap_err());
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn degenerate_geometries_give_finite_results() {
    let (apertures, _) = scene([24, 24], 9);
    let first = &apertures[0];
    let line = |shape: [usize; 2], positions: Vec<[f64; 3]>| {
        let returns = first.phase_history.iter().take(shape[0] * shape[1]);
        let history = Array::complex(&shape, returns.collect()).unwrap();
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
            );
            assert!(result.summary.lambda.is_finite() && result.summary.sigma.is_finite());
        }
    }
}
