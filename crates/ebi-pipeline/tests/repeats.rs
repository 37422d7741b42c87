//! Measurements that drift, have gaps, come alone or were stored in an unusual way.

use ebi_pipeline::{
    Align, Array, Centered, Complex64, Error, Inference, Missing, Model, Norm, Options, Prior,
    Problem, Silent, Spectrometer, Trust, WarningKind, infer,
};
use forward_models::{Centering, Dft, Field, ForwardModel, Identity, RealDft, simulate};
use std::f64::consts::TAU;

type Rows = Vec<Vec<Complex64>>;

fn noisy(signal: &[Complex64], count: usize, sigma: f64, field: Field, seed: u64) -> Rows {
    simulate(
        &Identity::new(&[signal.len()]).unwrap(),
        signal,
        count,
        sigma,
        field,
        seed,
    )
    .unwrap()
}

fn apply(model: &dyn ForwardModel, unknown: &[Complex64]) -> Vec<Complex64> {
    let mut data = vec![Complex64::ZERO; model.data_len()];
    model.apply(
        unknown,
        &mut data,
        &mut vec![Complex64::ZERO; model.scratch_len()],
    );
    data
}

fn fft(values: &[Complex64], shape: &[usize]) -> Vec<Complex64> {
    apply(
        &Dft::new(shape, forward_models::Norm::Ortho, Centering::None).unwrap(),
        values,
    )
}

fn steps(len: usize) -> Vec<Complex64> {
    (0..len)
        .map(|at| [1.3, 6.2, 3.4, -0.7][4 * at / len].into())
        .collect()
}

fn line(frequency: f64, len: usize) -> Vec<Complex64> {
    (0..len)
        .map(|time| (Complex64::new(-0.04, TAU * frequency) * time as f64).exp())
        .collect()
}

fn disc(side: usize) -> Vec<Complex64> {
    let offset = |at: usize| at as f64 / side as f64 - 0.5;
    (0..side * side)
        .map(|at| f64::from(offset(at / side).hypot(offset(at % side)) < 0.35).into())
        .collect()
}

fn modulate(rows: &mut Rows, factor: impl Fn(usize, usize) -> Complex64) {
    for (index, row) in rows.iter_mut().enumerate() {
        row.iter_mut()
            .enumerate()
            .for_each(|(at, value)| *value *= factor(index, at));
    }
}

fn problem(rows: &Rows, grid: &[usize]) -> Problem {
    Problem::new(Array::complex(&[&[rows.len()], grid].concat(), rows.concat()).unwrap())
}

fn flags(shape: &[usize], flag: impl Fn(usize) -> bool) -> Option<Array> {
    Array::real(
        shape,
        (0..shape.iter().product())
            .map(|at| f64::from(flag(at)))
            .collect(),
    )
    .ok()
}

fn quick(model: Model) -> Options {
    let mut options = Options::default();
    (options.model, options.norm) = (model, Norm::Ortho);
    (options.chains, options.burn_in, options.draws) = (Some(1), Some(40), Some(150));
    options
}

/// The cheapest prior, for tests of what comes before it.
fn plain(model: Model) -> Options {
    let mut options = quick(model);
    (options.prior, options.lambda, options.order) = (Some(Prior::Gaussian), Some(1e-6), Some(1));
    options
}

fn run(problem: &Problem, options: &Options) -> Inference {
    infer(problem, options, &Silent).unwrap()
}

fn refusal(problem: &Problem, options: &Options) -> String {
    format!("{:#}", infer(problem, options, &Silent).unwrap_err())
}

fn says(result: &Inference, kind: WarningKind, words: &str) -> bool {
    let mut warnings = result.summary.warnings.iter();
    warnings.any(|warning| warning.kind == kind && warning.message.contains(words))
}

fn error(result: &Inference, truth: &[Complex64]) -> f64 {
    let squares = result
        .mean
        .iter()
        .zip(truth)
        .map(|(mean, truth)| (mean - truth).norm_sqr());
    (squares.sum::<f64>() / truth.len() as f64).sqrt()
}

fn coverage(result: &Inference, truth: &[Complex64]) -> f64 {
    let bounds = result.lower.iter().zip(result.upper.iter()).zip(truth);
    bounds
        .filter(|((lower, upper), truth)| (lower.re..=upper.re).contains(&truth.re))
        .count() as f64
        / truth.len() as f64
}

#[test]
fn drift_and_phase_cycling_cost_nothing_and_are_condemned_if_left_in() {
    let (decay, mut options) = (line(0.2, 128), quick(Model::Idft));
    let truth = fft(&decay, &[128]);
    let mut rows = noisy(&decay, 12, 0.15, Field::Complex, 1);
    let steady = run(&problem(&rows, &[128]), &options);
    assert_eq!(steady.summary.alignment, None);
    let shift = |row: usize| 0.003 * (row as f64 - 5.5);
    modulate(&mut rows, |row, time| {
        Complex64::cis(TAU * (shift(row) * time as f64 + 0.5 * row as f64))
    });
    let aligned = run(&problem(&rows, &[128]), &options);
    assert!(error(&aligned, &truth) < 1.25 * error(&steady, &truth));
    assert!((aligned.summary.sigma / steady.summary.sigma - 1.0).abs() < 0.02);
    let offsets = aligned.summary.alignment.unwrap();
    assert!(
        offsets.signs[..2] == [1.0, -1.0] && (offsets.frequencies[11] - shift(11)).abs() < 1.5e-3
    );

    options.align = Some(Align::None);
    let cancelled = run(&problem(&rows, &[128]), &options);
    assert!(
        cancelled.summary.verdict.trust == Trust::DoNotTrust
            && says(&cancelled, WarningKind::Unexplained, "cancel")
    );
}

#[test]
fn measurements_that_are_not_repeats_are_named() {
    let mut edited = noisy(&line(0.2, 128), 12, 0.1, Field::Complex, 2);
    for row in edited.iter_mut().step_by(2) {
        row.iter_mut()
            .zip(line(0.35, 128))
            .for_each(|(value, extra)| *value += 0.5 * extra);
    }
    assert!(refusal(&problem(&edited, &[128]), &plain(Model::Idft)).contains("two groups"));

    let mut coils = noisy(&disc(24), 4, 0.03, Field::Complex, 3);
    modulate(&mut coils, |coil, at| {
        Complex64::cis([0.0, 0.1, -0.1, 0.2][coil] * (at % 24) as f64)
    });
    let coils: Rows = coils.iter().map(|image| fft(image, &[24, 24])).collect();
    assert!(refusal(&problem(&coils, &[24, 24]), &plain(Model::Dft)).contains("--coil-axis"));

    let wave = |row: u64| {
        let signal: Vec<_> = (0..128)
            .map(|at| {
                (TAU * f64::from(at) * (row + 1) as f64 / 128.0)
                    .sin()
                    .into()
            })
            .collect();
        noisy(&signal, 1, 0.05, Field::Real, row).remove(0)
    };
    let unrelated = run(
        &problem(&(0..6).map(wave).collect(), &[128]),
        &plain(Model::Identity),
    );
    assert!(says(&unrelated, WarningKind::Unexplained, "cancel"));
}

#[test]
fn each_sample_is_averaged_over_the_measurements_that_have_it() {
    let mut rows = noisy(&steps(64), 8, 0.5, Field::Real, 4);
    // Sample k is in the first 1 + k % 8 measurements.
    let is_measured = |index: usize| index / 64 <= index % 8;
    let mut patterned = problem(&rows, &[64]);
    patterned.sampled = flags(&[8, 64], is_measured);
    modulate(&mut rows, |row, at| {
        if is_measured(64 * row + at) {
            1.0
        } else {
            f64::NAN
        }
        .into()
    });
    let (holed, mut options) = (problem(&rows, &[64]), plain(Model::Identity));
    assert!(refusal(&holed, &options).contains("--missing skip"));
    (options.missing, options.draws) = (Missing::Skip, Some(4000));
    let result = run(&holed, &options);
    assert_eq!(result.mean, run(&patterned, &options).mean);
    // 224 spare readings give σ to 5%.
    assert!(
        (result.summary.sigma / 0.5 - 1.0).abs() < 0.15
            && result
                .summary
                .warnings
                .iter()
                .all(|found| found.kind == WarningKind::NotConverged)
    );
    for (at, (mean, sd)) in result.mean.iter().zip(result.sd.iter()).enumerate() {
        let count = 1 + at % 8;
        let average = rows[..count].iter().map(|row| row[at]).sum::<Complex64>() / count as f64;
        assert!(
            (mean - average).norm() < 0.1 * sd.re
                && (sd.re * (count as f64).sqrt() / result.summary.sigma - 1.0).abs() < 0.08
        );
    }
}

#[test]
fn masks_broadcast_and_axes_of_length_one_are_dropped() {
    let rows = noisy(&fft(&disc(12), &[12, 12]), 3, 0.05, Field::Complex, 5);
    let mean = |grid: &[usize], shape: &[usize], line: fn(usize) -> usize| {
        let mut problem = problem(&rows, grid);
        problem.sampled = flags(shape, |at| line(at) != 6);
        run(&problem, &plain(Model::Dft)).mean
    };
    let by_row = mean(&[12, 12], &[12, 12], |at| at / 12);
    assert_eq!(by_row, mean(&[12, 12], &[12, 1], |at| at));
    assert_eq!(by_row, mean(&[12, 12], &[3, 12, 12], |at| at / 12 % 12));
    assert_eq!(by_row, mean(&[1, 12, 1, 12], &[12, 12], |at| at / 12));
    assert_eq!(
        mean(&[12, 12], &[12], |at| at),
        mean(&[12, 12], &[12, 12], |at| at % 12)
    );
}

#[test]
fn one_measurement_gives_its_own_noise_level() {
    let matrix: Vec<f64> = (0..400 * 20)
        .map(|at| f64::from(at * at % 1013).sin())
        .collect();
    let tall = apply(
        &forward_models::Matrix::real(&[20], &matrix).unwrap(),
        &steps(20),
    );
    let half = apply(
        &RealDft::new(&[512], forward_models::Norm::Ortho, Centering::None).unwrap(),
        &steps(512),
    );
    let cases = [
        (Model::Identity, steps(512), vec![512], Field::Real),
        (Model::Idft, line(0.3, 512), vec![512], Field::Complex),
        (
            Model::Dft,
            fft(&disc(32), &[32, 32]),
            vec![32, 32],
            Field::Complex,
        ),
        (Model::Rfft, half, vec![257], Field::Complex),
        (Model::Matrix, tall, vec![400], Field::Real),
    ];
    for (model, clean, grid, field) in cases {
        let (mut problem, mut options) = (
            problem(&noisy(&clean, 1, 0.05, field, 6), &grid),
            plain(model),
        );
        problem.matrix = Array::real(&[400, 20], matrix.clone())
            .ok()
            .filter(|_| model == Model::Matrix);
        options.shape = (model == Model::Rfft).then(|| vec![512]);
        // Each estimate's standard error is under 5%.
        let sigma = run(&problem, &options).summary.sigma;
        assert!((sigma / 0.05 - 1.0).abs() < 0.15, "{model}: {sigma}");
    }
    let white = noisy(&[Complex64::ZERO; 256], 1, 1.0, Field::Complex, 7);
    assert!(refusal(&problem(&white, &[256]), &plain(Model::Dft)).contains("--sigma"));
}

#[test]
fn an_off_centre_echo_costs_nothing_and_keeps_its_phase() {
    for is_whole in [true, false] {
        let errors = [0.0, 3.0].map(|turns| {
            let mut truth = vec![disc(24)];
            modulate(&mut truth, |_, at| {
                Complex64::cis(0.7 + TAU * turns * (at / 24) as f64 / 24.0)
            });
            let rows = noisy(&fft(&truth[0], &[24, 24]), 3, 0.2, Field::Complex, 8);
            let mut problem = problem(&rows, &[24, 24]);
            problem.sampled = flags(&[24], |at| is_whole || ![7, 10, 13, 15].contains(&at));
            error(&run(&problem, &quick(Model::Dft)), &truth[0])
        });
        assert!(errors[1] < 1.25 * errors[0], "{errors:?}");
    }
}

#[test]
fn half_spectra_and_real_traces_are_recognised() {
    let traces = noisy(&steps(65), 8, 0.5, Field::Real, 9);
    assert!(refusal(&problem(&traces, &[65]), &plain(Model::Dft)).contains("--model identity"));
    // Turned by a quarter, their energy is no longer in the middle, where it would be refused as centred.
    let turned: Rows = traces
        .iter()
        .map(|trace| [&trace[16..], &trace[..16]].concat())
        .collect();
    let misread = run(&problem(&turned, &[65]), &plain(Model::Dft));
    assert!(
        misread
            .summary
            .warnings
            .iter()
            .any(|found| found.message.contains("--model identity"))
    );
    let mut bright = noisy(&fft(&disc(24), &[24, 24]), 4, 0.5, Field::Complex, 9);
    bright.iter_mut().for_each(|row| row[0] += 5e6);
    assert_eq!(
        run(&problem(&bright, &[24, 24]), &plain(Model::Dft))
            .mean
            .shape(),
        [24, 24]
    );
    let model = RealDft::new(&[65], forward_models::Norm::Ortho, Centering::None).unwrap();
    let halves = problem(
        &traces.iter().map(|trace| apply(&model, trace)).collect(),
        &[33],
    );
    assert!(refusal(&halves, &plain(Model::Dft)).contains("--model rfft --shape 65"));
    let mut options = plain(Model::Rfft);
    (options.shape, options.draws) = (Some(vec![65]), Some(2000));
    let result = run(&halves, &options);
    // The transform loses nothing, so the result is that of the traces.
    (options.model, options.shape) = (Model::Identity, None);
    let direct = run(&problem(&traces, &[65]), &options);
    assert!(error(&result, &direct.mean.iter().collect::<Vec<_>>()) < 0.01);
    let width = |result: &Inference| result.sd.iter().sum::<Complex64>().re;
    assert!((width(&result) / width(&direct) - 1.0).abs() < 0.03);
}

#[test]
fn coarse_counts_are_named_and_covered() {
    let runs = (0..12).map(|seed| {
        // The levels lie at all places between two counts.
        let level = |at: u64| 100.0 + 3.25 * (at / 16) as f64 + seed as f64 / 48.0;
        let truth: Vec<Complex64> = (0..64).map(|at| level(at).into()).collect();
        let mut rows = noisy(&truth, 20, 0.2, Field::Real, seed);
        rows.iter_mut()
            .flatten()
            .for_each(|value| value.re = value.re.round());
        let result = run(&problem(&rows, &[64]), &quick(Model::Identity));
        assert!(says(&result, WarningKind::Corrected, "quantised"));
        (
            coverage(&result, &truth),
            (result.upper.iter().nth(8).unwrap() - result.lower.iter().nth(8).unwrap()).re,
        )
    });
    let (coverages, widths): (Vec<f64>, Vec<f64>) = runs.unzip();
    // The bias reaches 0.145 either way.
    assert!(coverages.iter().sum::<f64>() / 12.0 > 0.88 && widths.iter().sum::<f64>() / 12.0 < 0.5);
}

#[test]
fn a_decay_that_was_cut_short_has_wider_intervals() {
    let (decay, mut rows) = (
        line(0.2, 128),
        noisy(&line(0.2, 128), 6, 0.02, Field::Complex, 10),
    );
    rows.iter_mut()
        .for_each(|row| row[48..].fill(Complex64::ZERO));
    let result = run(&problem(&rows, &[128]), &quick(Model::Idft));
    let covered = coverage(&result, &fft(&decay, &[128]));
    assert!(covered > 0.8, "{covered}");
}

#[test]
fn padding_is_not_taken_as_measured() {
    let mut rows = noisy(&line(0.2, 128), 6, 0.05, Field::Complex, 10);
    rows.iter_mut()
        .for_each(|row| row[100..].fill(Complex64::ZERO));
    let result = run(&problem(&rows, &[128]), &quick(Model::Idft));
    assert!(
        says(&result, WarningKind::Corrected, "last 28")
            && (result.summary.sigma / 0.05 - 1.0).abs() < 0.07
    );
    assert!(error(&result, &fft(&line(0.2, 128), &[128])) < 0.05 / 6_f64.sqrt());
}

#[test]
fn a_trajectory_in_other_units_is_refused_with_its_factor() {
    let spokes = (0..300).flat_map(|at| {
        let point = Complex64::from_polar(
            f64::from(at % 20 - 10) / 20.0,
            f64::from(at / 20) * TAU / 30.0,
        );
        [point.re, point.im]
    });
    let spokes: Vec<f64> = spokes.collect();
    let mut problem = problem(
        &noisy(&[Complex64::ONE; 300], 2, 0.1, Field::Complex, 11),
        &[300],
    );
    let mut options = plain(Model::Nufft);
    (options.shape, options.centered) = (Some(vec![20, 20]), Some(Centered::Signal));
    for (scale, factor) in [
        (1.0, "by 20, 20"),
        (2.0, "by 10, 10"),
        (TAU, "by 3.183"),
        (4000.0, "5.000e-3"),
    ] {
        problem.frequencies =
            Array::real(&[300, 2], spokes.iter().map(|k| k * scale).collect()).ok();
        let message = refusal(&problem, &options);
        assert!(
            message.contains("cycles per field of view") && message.contains(factor),
            "{message}"
        );
    }
}

#[test]
fn a_matrix_counts_towards_the_memory_limit() {
    let mut problem = problem(&noisy(&steps(8), 2, 0.1, Field::Real, 12), &[8]);
    problem.matrix = Array::real(&[8, 20_000], vec![1.0; 160_000]).ok();
    let mut options = plain(Model::Matrix);
    options.max_memory = 2.0;
    assert!(matches!(
        infer(&problem, &options, &Silent),
        Err(Error::TooLarge { .. })
    ));
}

#[test]
fn coils_are_whitened_combined_and_phased() {
    const LEN: usize = 256;
    let mut spectrometer = Spectrometer::new("1H", 100.0, 1e-3);
    // A line at 2.0 ppm. The two coils share nearly all their noise with opposite signs.
    let decay = line(0.265, LEN);
    let eddy = |time: usize| Complex64::cis(2.0 + 1.5 * (-(time as f64) / 30.0).exp());
    let record = |signal: &[Complex64],
                  count: usize,
                  seed: u64,
                  phase: &dyn Fn(usize) -> Complex64| {
        let silence = [Complex64::ZERO; LEN];
        let (shared, own) = (
            noisy(&silence, count, 0.3, Field::Complex, seed),
            noisy(&silence, 2 * count, 0.03, Field::Complex, seed + 1),
        );
        let value = |index: usize| {
            let (row, time) = (index / LEN, index % LEN);
            let (sensitivity, side) = [
                (Complex64::new(0.6, 0.0), 1.0),
                (Complex64::new(0.0, 0.8), -1.0),
            ][row % 2];
            signal[time] * phase(time) * sensitivity + shared[row / 2][time] * side + own[row][time]
        };
        Array::complex(&[count, 2, LEN], (0..2 * count * LEN).map(value).collect()).unwrap()
    };
    let truth = apply(
        &Dft::new(&[LEN], forward_models::Norm::Backward, Centering::Data).unwrap(),
        &decay,
    );
    let water: Vec<_> = line(0.0, LEN).iter().map(|value| value * 3e3).collect();
    for has_water in [false, true] {
        let mut problem = Problem::new(record(&decay, 8, 13, &|time| {
            eddy(if has_water { time } else { 0 })
        }));
        spectrometer.water_reference = has_water.then(|| record(&water, 1, 15, &eddy));
        problem.spectrometer = Some(spectrometer.clone());
        let result = run(&problem, &plain(Model::Dft));
        // Cancelling the shared noise leaves 0.03 √2 / |0.6 + 0.8i|.
        assert!(
            (result.summary.sigma / 0.0424 - 1.0).abs() < 0.1,
            "{}",
            result.summary.sigma
        );
        assert!(
            error(&result, &truth) < 1.4 * 0.0424 * (LEN as f64 / 8.0).sqrt(),
            "{}",
            error(&result, &truth)
        );
        let points = result
            .axis
            .unwrap()
            .values
            .into_iter()
            .zip(result.mean.iter());
        assert!((points.max_by(|a, b| a.1.re.total_cmp(&b.1.re)).unwrap().0 - 2.0).abs() < 0.03);
    }
}
