//! Error, coverage and support on signals whose truth is known.

use super::*;
use ebi_pipeline::{Boundary, Model, Prior, Signal};

fn assert_covers(trials: &[Inference], truth: &Array) {
    let (mean, error) = mean_and_error(trials.iter().map(|trial| coverage(trial, truth)));
    assert!(
        mean + 3.0 * error >= 0.95 && mean >= 0.9,
        "coverage {mean} ± {error}"
    );
    // Coverage cannot exceed 1, so it would hardly show intervals that are too wide. Their variance does.
    let ratio = |trial: &Inference| {
        let variance: f64 = trial.sd.iter().map(|sd| sd.norm_sqr()).sum();
        rms_error(trial, truth).powi(2) * truth.len() as f64 / variance
    };
    let (mean, error) = mean_and_error(trials.iter().map(ratio));
    assert!(
        mean + 3.0 * error >= 0.7,
        "squared error over variance {mean} ± {error}"
    );
}

#[test]
fn signals_are_covered_and_beat_the_plain_average() {
    for shape in [
        TestSignal::Example,
        TestSignal::Ramps,
        TestSignal::Cusps,
        TestSignal::Peaks,
        TestSignal::SmallJumps,
    ] {
        let truth = signal(shape, &[80]);
        let trials: Vec<_> = (0..10)
            .map(|seed| run(&problem(&measure(&truth, 20, 8.0, seed), &[80]), &quick()))
            .collect();
        assert_covers(&trials, &truth);
        let (error, spread) = mean_and_error(trials.iter().map(|trial| rms_error(trial, &truth)));
        assert!(
            error + 3.0 * spread < 8.0 / 40_f64.sqrt(),
            "{shape:?}: {error}"
        );
    }
}

#[test]
fn the_default_run_converges_and_finds_the_jumps() {
    let mut options = Options::default();
    options.norm = Norm::Ortho;
    let inference = run(
        &problem(
            &measure(&signal(TestSignal::Example, &[80]), 20, 5.5, 1),
            &[80],
        ),
        &options,
    );
    let summary = &inference.summary;
    assert!(
        summary.converged && summary.warnings.is_empty(),
        "{summary:?}"
    );
    assert!(summary.max_rhat.unwrap() < 1.01 && summary.min_ess_bulk.unwrap() >= 400.0);
    assert!((summary.sigma / 5.5 - 1.0).abs() < 4.0 / (2.0 * 19.0 * 80.0 * 2.0_f64).sqrt());
    let support = inference.support.as_real().unwrap();
    assert!(
        [6, 19, 24, 27].iter().all(|&cell| support[cell] > 0.95),
        "{support:?}"
    );
}

#[test]
fn the_order_follows_the_signal() {
    for (shape, sigma, order) in [
        (TestSignal::Sparse, 0.3, 0),
        (TestSignal::Blocks, 3.0, 1),
        (TestSignal::Ramps, 1.0, 2),
        (TestSignal::Chirp, 1.0, 3),
    ] {
        let mut options = quick();
        options.prior = Some(Prior::Edges);
        let inference = run(
            &problem(&measure(&signal(shape, &[120]), 20, sigma, 2), &[120]),
            &options,
        );
        assert_eq!(
            inference.summary.order, order,
            "{shape:?}: {:?}",
            inference.summary.order_probabilities
        );
    }
}

#[test]
fn pure_noise_has_an_empty_support_and_no_doubts() {
    let zero = Array::real(&[64], vec![0.0; 64]).unwrap();
    let trials: Vec<_> = (0..40)
        .map(|seed| run(&problem(&measure(&zero, 10, 1.0, seed), &[64]), &quick()))
        .collect();
    assert!(
        trials
            .iter()
            .filter(|trial| trial.support.iter().all(|probability| probability.re < 0.5))
            .count()
            >= 36
    );
    assert!(
        trials
            .iter()
            .filter(|trial| doubts(trial).is_empty() && trial.summary.signal == Some(Signal::Real))
            .count()
            >= 39
    );
}

#[test]
fn one_or_two_measurements_are_enough() {
    let truth = signal(TestSignal::Blocks, &[60]);
    for (count, sigma) in [(2, None), (1, Some(3.0))] {
        let mut options = quick();
        options.sigma = sigma;
        assert_covers(
            &(0..12)
                .map(|seed| {
                    run(
                        &problem(&measure(&truth, count, 3.0, seed), &[60]),
                        &options,
                    )
                })
                .collect::<Vec<_>>(),
            &truth,
        );
    }
}

/// With one point, the posterior is nearly the Student t of a sample mean, far wider than a normal.
#[test]
fn an_uncertain_noise_level_widens_the_interval() {
    let mut options = quick();
    (options.model, options.order, options.draws) = (Model::Identity, Some(1), Some(20_000));
    let problem = Problem::new(Array::real(&[4, 1], vec![99.5, 100.25, 101.0, 99.0]).unwrap());
    let width = |inference: &Inference| {
        inference.upper.as_real().unwrap()[0] - inference.lower.as_real().unwrap()[0]
    };
    let estimated = run(&problem, &options);
    options.sigma = Some(estimated.summary.sigma);
    assert!(width(&estimated) > 1.2 * width(&run(&problem, &options)));
}

#[test]
fn missing_frequencies_widen_intervals_that_still_cover() {
    let truth = signal(TestSignal::Blocks, &[64]);
    let trial = |seed: u64, step: usize| {
        let mut problem = problem(&measure(&truth, 20, 5.0, seed), &[64]);
        problem.sampled = pattern(&[64], |index| {
            index.min(64 - index) < 6 || index * index % 17 % step == 0
        });
        run(&problem, &quick())
    };
    let trials: Vec<_> = (0..8).map(|seed| trial(seed, 3)).collect();
    assert_covers(&trials, &truth);
    let spread = |inference: &Inference| inference.sd.iter().map(|sd| sd.re).sum::<f64>();
    assert!(spread(&trials[0]) > spread(&trial(0, 1)));
}

#[test]
fn a_periodic_boundary_joins_the_ends() {
    let truth = Array::real(
        &[60],
        (0..60)
            .map(|point| if (10..40).contains(&point) { 9.0 } else { 3.0 })
            .collect(),
    )
    .unwrap();
    let mut options = quick();
    options.boundary = Some(Boundary::Periodic);
    let support = run(&problem(&measure(&truth, 20, 2.0, 0), &[60]), &options).support;
    let edges: Vec<usize> = support
        .iter()
        .enumerate()
        .filter(|(_, probability)| probability.re > 0.5)
        .map(|(cell, _)| cell)
        .collect();
    assert_eq!(edges, [9, 39]);
}

#[test]
fn the_mean_of_a_region_is_covered() {
    let truth = signal(TestSignal::Peaks, &[80]);
    let weights: Vec<f64> = (0..80)
        .map(|point| f64::from((10..22).contains(&point)) / 12.0)
        .collect();
    let expected: f64 = truth
        .iter()
        .zip(&weights)
        .map(|(value, weight)| value.re * weight)
        .sum();
    let covers = |&seed: &u64| {
        let mut problem = problem(&measure(&truth, 20, 5.0, seed), &[80]);
        problem.quantities.push((
            "region".into(),
            Array::real(&[80], weights.clone()).unwrap(),
        ));
        let found = run(&problem, &quick()).summary.quantities.remove(0);
        assert!(found.sd < 2.0 * 5.0 / (40.0 * 12.0_f64).sqrt());
        (found.lower..found.upper).contains(&expected)
    };
    // 38 are expected, with a standard deviation of 1.4.
    assert!((0..40).filter(covers).count() >= 34);
}

#[test]
fn very_precise_data_lose_nothing() {
    for (shape, sigma) in [(TestSignal::Chirp, 1e-4), (TestSignal::Example, 1e-9)] {
        let truth = signal(shape, &[200]);
        let inference = run(&problem(&measure(&truth, 8, sigma, 0), &[200]), &quick());
        assert!(
            rms_error(&inference, &truth) < 1.2 * sigma / 4.0
                && coverage(&inference, &truth) > 0.88,
            "{shape:?}"
        );
    }
}

#[test]
fn images_and_volumes_are_covered() {
    let image = signal(TestSignal::Ellipses, &[31, 40]);
    let rotated = Array::complex(
        image.shape(),
        image
            .iter()
            .map(|value| value * Complex64::cis(1.0))
            .collect(),
    )
    .unwrap();
    let volume = Array::real(
        &[7, 8, 9],
        (0..504)
            .map(|index| 20.0 * f64::from(index / 72 > 2 && index % 9 > 3))
            .collect(),
    )
    .unwrap();
    for (truth, undersampled) in [
        (&image, false),
        (&image, true),
        (&rotated, false),
        (&volume, false),
    ] {
        let shape = truth.shape();
        let mut problem = problem(&measure(truth, 10, 6.0, 0), shape);
        problem.sampled = pattern(shape, |index| {
            !undersampled || index * index % 101 % 2 == 0 || index % 40 < 3
        });
        let inference = run(&problem, &quick());
        let plain_error = 6.0 / if truth.is_complex() { 10_f64 } else { 20.0 }.sqrt();
        assert!(
            rms_error(&inference, truth) < 0.6 * plain_error && coverage(&inference, truth) > 0.92,
            "{shape:?}, {undersampled}: {}, {}, {:?}",
            rms_error(&inference, truth) / plain_error,
            coverage(&inference, truth),
            inference.summary.prior_choice
        );
        assert_eq!(inference.mean.is_complex(), truth.is_complex());
        assert_eq!(inference.support.shape(), [&[shape.len()], shape].concat());
    }
}
