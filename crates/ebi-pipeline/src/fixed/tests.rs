//! The fixed priors from end to end.

use crate::{
    Array, Error, Inference, Model, Norm, Options, Preset, Prior, Problem, Sampler, Silent,
    TestSignal, WarningKind, infer,
};
use forward_models::{Centering, Complex64, Dft, Field, Identity, simulate};

const PRIORS: [Prior; 5] = [
    Prior::Laplace,
    Prior::Gaussian,
    Prior::MaskedL1,
    Prior::MaskedL2,
    Prior::Mixed,
];

/// Twenty unitary DFTs of a signal times `scale`, and the signal.
fn measured(signal: TestSignal, shape: &[usize], sigma: f64, scale: f64) -> (Problem, Array) {
    let truth = signal.sample(shape).unwrap();
    let model = Dft::new(shape, forward_models::Norm::Ortho, Centering::None).unwrap();
    let data = simulate(
        &model,
        &truth.iter().collect::<Vec<_>>(),
        20,
        sigma,
        Field::Complex,
        0,
    )
    .unwrap();
    let scaled = data.concat().iter().map(|value| value * scale).collect();
    (
        Problem::new(Array::complex(&[&[20], shape].concat(), scaled).unwrap()),
        truth,
    )
}

fn options(prior: Prior) -> Options {
    Options {
        norm: Norm::Ortho,
        prior: Some(prior),
        ..Options::default()
    }
}

fn rms_difference(a: &Array, scale: f64, b: &Array) -> f64 {
    (a.iter()
        .zip(b.iter())
        .map(|(a, b)| (a * scale - b).norm_sqr())
        .sum::<f64>()
        / a.len() as f64)
        .sqrt()
}

fn coverage(result: &Inference, truth: &Array) -> f64 {
    let bounds = result
        .lower
        .iter()
        .zip(result.upper.iter())
        .zip(truth.iter());
    bounds
        .filter(|((lower, upper), truth)| (lower.re..=upper.re).contains(&truth.re))
        .count() as f64
        / truth.len() as f64
}

#[test]
fn both_samplers_and_likelihoods_give_the_documented_gaussian() {
    let (count, sigma, lambda) = (5.0, 3.0, 0.4);
    let truth = [Complex64::new(4.0, 1.0), Complex64::new(-2.0, 3.0)];
    let data = simulate(
        &Identity::new(&[2]).unwrap(),
        &truth,
        5,
        sigma,
        Field::Complex,
        0,
    )
    .unwrap();
    let problem = Problem::new(Array::complex(&[5, 2], data.concat()).unwrap());
    for (preset, weight) in [
        (Preset::Calibrated, 2.0 * count / (sigma * sigma)),
        (Preset::Paper, 1.0 / (sigma * sigma)),
    ] {
        for sampler in [Sampler::Auto, Sampler::Metropolis] {
            let options = Options {
                model: Model::Identity,
                signal: crate::Signal::Complex,
                preset,
                order: Some(0),
                lambda: Some(lambda),
                sigma: Some(sigma),
                sampler: Some(sampler),
                ..options(Prior::Gaussian)
            };
            let result = infer(&problem, &options, &Silent).unwrap();
            let shrunk = |point: usize| {
                data.iter().map(|one| one[point]).sum::<Complex64>() / count * weight
                    / (weight + lambda)
            };
            let (mean, sd) = (
                Array::complex(&[2], vec![shrunk(0), shrunk(1)]).unwrap(),
                (2.0 / (weight + lambda)).sqrt(),
            );
            let error = sd / result.summary.min_ess_bulk.unwrap().sqrt();
            assert!(
                rms_difference(&result.map, 1.0, &mean) < 1e-6,
                "{preset} {sampler}"
            );
            assert!(
                rms_difference(&result.mean, 1.0, &mean) < 3.0 * error,
                "{preset} {sampler}"
            );
            assert!(
                result
                    .sd
                    .iter()
                    .all(|found| (found.re - sd).abs() < 3.0 * error),
                "{preset} {sampler}"
            );
        }
    }
}

#[test]
fn calibrated_priors_converge_and_scale_with_the_data() {
    for prior in PRIORS {
        let run = |scale| {
            infer(
                &measured(TestSignal::Example, &[80], 5.5, scale).0,
                &options(prior),
                &Silent,
            )
            .unwrap()
        };
        let (result, scaled) = (run(1.0), run(2_f64.powi(-20)));
        assert!(
            result.summary.converged && result.summary.order == 2,
            "{prior}: {:?}",
            result.summary
        );
        assert!(
            coverage(&result, &TestSignal::Example.sample(&[80]).unwrap()) > 0.8,
            "{prior}"
        );
        assert!(
            rms_difference(&scaled.upper, 2_f64.powi(20), &result.upper) < 1e-6,
            "{prior}"
        );
        let power = if matches!(prior, Prior::Gaussian | Prior::MaskedL2) {
            40
        } else {
            20
        };
        assert!(
            (scaled.summary.lambda / result.summary.lambda / 2_f64.powi(power) - 1.0).abs() < 1e-6,
            "{prior}"
        );
    }
}

#[test]
fn the_papers_sampler_is_tuned_and_admits_that_it_has_not_converged() {
    let (problem, _) = measured(TestSignal::Example, &[80], 5.5, 1.0);
    for prior in PRIORS {
        let result = infer(
            &problem,
            &Options {
                preset: Preset::Paper,
                ..options(prior)
            },
            &Silent,
        )
        .unwrap();
        let [history] = &result.acceptance[..] else {
            panic!("the paper runs one chain")
        };
        assert_eq!((history.len(), result.summary.draws), (50_000, 25_000));
        assert!(
            history[1000..]
                .iter()
                .chain(&result.summary.acceptance_rate)
                .all(|rate| (0.2..0.8).contains(rate)),
            "{prior}"
        );
        assert!(
            result
                .summary
                .warnings
                .iter()
                .any(|warning| warning.kind == WarningKind::NotConverged)
        );
        assert_eq!(
            result.joint_sparsity.is_some(),
            !matches!(prior, Prior::Laplace | Prior::Gaussian)
        );
    }
}

#[test]
fn an_image_beats_its_plain_average() {
    let (problem, truth) = measured(TestSignal::Ellipses, &[24, 19], 0.3, 1.0);
    let result = infer(&problem, &options(Prior::MaskedL1), &Silent).unwrap();
    assert!(result.summary.converged, "{:?}", result.summary);
    assert_eq!(result.support.shape(), [2, 24, 19]);
    assert!(rms_difference(&result.mean, 1.0, &truth) < 0.3 / 40_f64.sqrt());
}

#[test]
fn improper_posteriors_are_refused_with_the_reason() {
    let (mut problem, _) = measured(TestSignal::Example, &[40], 5.5, 1.0);
    let flags = |on: fn(usize) -> bool| {
        Some(Array::real(&[40], (0..40).map(|index| f64::from(on(index))).collect()).unwrap())
    };
    let reason = |problem: &Problem| match infer(problem, &options(Prior::MaskedL1), &Silent) {
        Err(Error::Undetermined(reason)) => reason,
        other => panic!("{:?}", other.map(|result| result.summary)),
    };
    problem.sampled = flags(|frequency| !(5..=35).contains(&frequency));
    problem.support = flags(|row| row > 10);
    assert!(reason(&problem).contains("the mask frees"));
    problem.sampled = flags(|frequency| frequency > 0);
    assert!(reason(&problem).contains("mean level"));
}
