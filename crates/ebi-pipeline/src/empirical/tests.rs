//! λ, the mask and the start, on simulated measurements.

use super::*;
use crate::data_term::Repeats;
use crate::settings::Settings;
use crate::{
    Array, Complex64, Error, LambdaRule, MaskRule, Observer, Options, Prior, Problem, Silent,
    WarningKind,
};
use forward_models::{Centering, Dft, Field, Norm, NormalOperator, simulate};
use map_solvers::Penalty;
use pa_transform::{Boundary, PaTransform};
use std::sync::Arc;

struct Experiment {
    shape: Vec<usize>,
    truth: fn(usize) -> f64,
    count: usize,
    field: Field,
    undersampled: bool,
    /// Multiplies the truth and the noise, whose real part otherwise has deviation 1.
    unit: f64,
}

fn steps(point: usize) -> f64 {
    match point {
        20..45 => 30.0,
        45..60 => 27.0,
        _ => 0.0,
    }
}

impl Experiment {
    fn new(truth: fn(usize) -> f64) -> Self {
        Self {
            shape: vec![80],
            truth,
            count: 20,
            field: Field::Real,
            undersampled: false,
            unit: 1.0,
        }
    }

    fn repeats(&self, seed: u64) -> Repeats {
        let points = 0..self.shape.iter().product();
        let model = Arc::new(Dft::new(&self.shape, Norm::Ortho, Centering::None).unwrap());
        let truth: Vec<Complex64> = points
            .clone()
            .map(|i| (self.unit * (self.truth)(i)).into())
            .collect();
        let sigma = self.unit * 2_f64.sqrt();
        let measurements = simulate(
            model.as_ref(),
            &truth,
            self.count,
            sigma,
            Field::Complex,
            seed,
        )
        .unwrap();
        let kept = |i: usize| !self.undersampled || i * i % 7 < 2;
        let weights: Vec<f64> = points
            .map(|i| f64::from(kept(i)) / self.unit.powi(2))
            .collect();
        Repeats {
            normal: NormalOperator::new(model, &weights, self.field).unwrap(),
            measurements,
        }
    }

    fn transform(&self, order: usize) -> PaTransform {
        PaTransform::new(&self.shape, order, Boundary::Open).unwrap()
    }

    fn lambda(&self, settings: &Settings) -> Result<f64, Error> {
        choose_lambda(
            &self.repeats(0),
            &self.transform(1),
            settings,
            &Silent,
            &mut Vec::new(),
        )
    }

    fn support(&self, order: usize, seed: u64) -> Vec<usize> {
        let (settings, mut warnings) = (settings(Prior::MaskedL1, LambdaRule::Sampled), Vec::new());
        let mask = estimate_mask(
            &self.repeats(seed),
            &self.transform(order),
            None,
            &settings,
            &Silent,
            &mut warnings,
        );
        assert_eq!(warnings, []);
        rows(&mask.unwrap().0)
    }
}

fn rows(support: &[bool]) -> Vec<usize> {
    (0..support.len()).filter(|&row| support[row]).collect()
}

fn settings(prior: Prior, rule: LambdaRule) -> Settings {
    let options = Options {
        prior: Some(prior),
        lambda_rule: Some(rule),
        ..Options::default()
    };
    Settings::new(
        &options,
        &Problem::new(Array::real(&[0], Vec::new()).unwrap()),
    )
    .unwrap()
}

#[test]
fn the_noise_scaled_mask_finds_large_and_small_jumps_in_any_unit() {
    for (unit, field) in [
        (1.0, Field::Real),
        (1e-6, Field::Real),
        (1e6, Field::Complex),
    ] {
        let experiment = Experiment {
            unit,
            field,
            ..Experiment::new(steps)
        };
        let quick = quick_support(&experiment.repeats(0), &experiment.transform(1));
        for found in [experiment.support(1, 0), rows(&quick)] {
            // Total variation does not mind a jump split in two, so a stray row can join a true one.
            let complete = [19, 44, 59].iter().all(|jump| found.contains(jump));
            assert!(complete && found.len() <= 5, "{found:?}");
        }
    }
    let in_unit = |unit| {
        Experiment {
            unit,
            ..Experiment::new(steps)
        }
        .support(2, 1)
    };
    assert_eq!(in_unit(1e-6), in_unit(1e6));
    let single = Experiment {
        count: 1,
        ..Experiment::new(steps)
    };
    let quick = quick_support(&single.repeats(0), &single.transform(1));
    assert!(quick[19] && quick[59] && rows(&quick).len() < 6);
}

#[test]
fn pure_noise_gives_an_empty_mask() {
    let noise = || Experiment {
        count: 2,
        ..Experiment::new(|_| 0.0)
    };
    let experiments = [
        noise(),
        Experiment {
            count: 20,
            ..noise()
        },
        Experiment {
            field: Field::Complex,
            ..noise()
        },
        Experiment {
            undersampled: true,
            ..noise()
        },
        Experiment {
            shape: vec![16, 18],
            ..noise()
        },
    ];
    for (index, experiment) in experiments.iter().enumerate() {
        for order in 0..=3 {
            let alarms = (0..30)
                .filter(|&seed| !experiment.support(order, seed).is_empty())
                .count();
            // At a rate of 5%, more than 6 in 30 has probability 0.0006.
            assert!(alarms <= 6, "experiment {index}, order {order}: {alarms}");
        }
    }
}

#[test]
fn the_paper_s_mask_is_the_same_for_both_priors_and_in_the_data_s_units() {
    let mask = |prior, rule, unit: f64| {
        let experiment = Experiment {
            unit: 1.0 / unit,
            ..Experiment::new(steps)
        };
        let settings = Settings {
            unit,
            mask_rule: rule,
            ..settings(prior, LambdaRule::Paper)
        };
        let lambda = Some(0.8 * settings.lambda_unit());
        let (repeats, transform) = (experiment.repeats(0), experiment.transform(1));
        estimate_mask(
            &repeats,
            &transform,
            lambda,
            &settings,
            &Silent,
            &mut Vec::new(),
        )
        .unwrap()
    };
    let plain = mask(Prior::MaskedL1, MaskRule::Scaled, 1.0);
    assert_eq!(rows(&plain.0), [19, 59]);
    assert_eq!(mask(Prior::MaskedL2, MaskRule::Scaled, 4.0), plain);
    // The printed rule needs a variance above n.
    assert_eq!(
        rows(&mask(Prior::MaskedL1, MaskRule::Printed, 1.0).0),
        [0_usize; 0]
    );
}

#[test]
fn cross_validation_follows_the_units_and_the_signal() {
    for (prior, power) in [(Prior::Laplace, 1), (Prior::Gaussian, 2)] {
        let settings = settings(prior, LambdaRule::CrossValidation);
        let lambda = |truth, unit: f64| {
            let experiment = Experiment {
                unit,
                ..Experiment::new(truth)
            };
            experiment.lambda(&settings).unwrap() * unit.powi(power)
        };
        let blocky = lambda(steps, 1.0);
        for unit in [1e-6, 1e6] {
            assert!((lambda(steps, unit) / blocky - 1.0).abs() < 1e-9);
        }
        assert!(
            lambda(|point| 5.0 * ((point * point) as f64).sin(), 1.0) < lambda(|_| 1.0, 1.0) / 5.0
        );
    }
}

#[test]
fn the_paper_s_lambda_lies_in_the_unit_interval_whatever_the_threads() {
    let (experiment, settings) = (
        Experiment::new(steps),
        settings(Prior::Laplace, LambdaRule::Paper),
    );
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| experiment.lambda(&settings).unwrap())
    };
    // A blocky signal wants λ above the noise level, here 1, so the best candidates are the largest.
    assert!((0.5..1.0).contains(&on(1)));
    assert_eq!(on(1), on(3));
}

#[test]
fn cross_validation_needs_measurements_to_test_on() {
    let settings = settings(Prior::Laplace, LambdaRule::CrossValidation);
    let single = Experiment {
        count: 1,
        ..Experiment::new(steps)
    };
    assert!(matches!(
        single.lambda(&settings),
        Err(Error::InvalidOption {
            option: "lambda",
            ..
        })
    ));
    let greedy = Settings {
        training: Some(20),
        ..settings
    };
    let outcome = Experiment::new(steps).lambda(&greedy);
    assert!(matches!(
        outcome,
        Err(Error::InvalidOption {
            option: "training",
            ..
        })
    ));
}

#[test]
fn the_mean_of_ridge_estimates_is_the_shrunken_average() {
    let experiment = Experiment::new(steps);
    let (repeats, ridge) = (experiment.repeats(0), Penalty::l2(vec![1.0; 80]));
    let start = mean_map(
        &repeats,
        &experiment.transform(0),
        &ridge,
        &Silent,
        &mut Vec::new(),
    )
    .unwrap();
    let (average, mut plain) = (
        estimates::average(&repeats, &Vec::from_iter(0..20)),
        vec![0.0; 80],
    );
    repeats
        .normal
        .back_project(&average, &mut plain, &mut repeats.normal.workspace());
    assert!(
        start
            .iter()
            .zip(plain)
            .all(|(start, plain)| (start - plain / 2.0).abs() < 1e-10)
    );
}

#[test]
fn solves_that_stop_short_warn_and_cancellation_ends_them() {
    struct Impatient;
    impl Observer for Impatient {
        fn cancelled(&self) -> bool {
            true
        }
    }
    let experiment = Experiment::new(steps);
    let (repeats, transform, penalty) = (
        experiment.repeats(0),
        experiment.transform(2),
        Penalty::l1(vec![1.0; 80]),
    );
    let mut warnings = Vec::new();
    assert_eq!(
        mean_map(&repeats, &transform, &penalty, &Impatient, &mut warnings),
        Err(Error::Cancelled)
    );

    let hasty = estimates::Accuracy {
        tolerance: 1e-6,
        max_iterations: 2,
    };
    let fitter = estimates::Fitter::new(&repeats, &transform, hasty, &Silent).unwrap();
    let tally = estimates::Tally::new(&Silent, crate::Stage::Support, 20);
    estimates::fit_each(&fitter, &penalty, &tally).unwrap();
    tally.finish("the mask", "", &mut warnings);
    assert_eq!(warnings[0].kind, WarningKind::Solver);
    assert!(warnings[0].message.starts_with("20 of the 20"));
}
