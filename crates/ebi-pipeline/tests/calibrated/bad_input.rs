//! Bad input gets an error that names its cause, or a correct result.

use super::*;
use ebi_pipeline::{Centered, Error, Model, Preset, Prior, Signal};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn rows() -> Rows {
    measure(&signal(TestSignal::Smooth, &[32]), 5, 1.0, 0)
}

fn refusal(problem: &Problem, options: &Options) -> Error {
    infer(problem, options, &Silent).unwrap_err()
}

#[test]
fn non_finite_values_are_named_by_position_unless_unsampled() {
    for bad in [f64::NAN, f64::INFINITY] {
        let mut rows = rows();
        rows[3][17].im = bad;
        let mut problem = problem(&rows, &[32]);
        assert_eq!(
            refusal(&problem, &quick()),
            Error::NotFinite {
                input: "data",
                position: vec![3, 17]
            }
        );
        problem.sampled = pattern(&[32], |index| index != 17);
        assert!(
            run(&problem, &quick())
                .mean
                .iter()
                .all(Complex64::is_finite)
        );
    }
}

#[test]
fn empty_and_mismatched_shapes_are_refused() {
    let input_at_fault = |problem: &Problem| match refusal(problem, &quick()) {
        Error::Shape { input, .. } => input,
        other => panic!("{other}"),
    };
    assert_eq!(input_at_fault(&problem(&Vec::new(), &[32])), "data");
    assert_eq!(input_at_fault(&problem(&rows(), &[2, 2, 2, 4])), "data");
    let changed = |change: fn(&mut Problem)| {
        let mut problem = problem(&rows(), &[32]);
        change(&mut problem);
        input_at_fault(&problem)
    };
    assert_eq!(
        changed(|problem| problem.sampled = pattern(&[31], |_| true)),
        "sampled"
    );
    assert_eq!(
        changed(|problem| problem.sampled = pattern(&[32], |_| false)),
        "sampled"
    );
    assert_eq!(
        changed(|problem| problem.support = pattern(&[30], |_| false)),
        "support"
    );
    assert_eq!(
        changed(|problem| problem
            .quantities
            .push(("area".into(), signal(TestSignal::Smooth, &[9])))),
        "quantities"
    );
}

#[test]
fn data_without_scatter_need_sigma_and_then_work() {
    let truth = signal(TestSignal::Blocks, &[32]);
    let zero = Array::real(&[32], vec![0.0; 32]).unwrap();
    for (truth, count) in [(&truth, 1), (&truth, 5), (&zero, 5)] {
        let (problem, mut options) = (problem(&measure(truth, count, 0.0, 0), &[32]), quick());
        assert!(matches!(
            refusal(&problem, &options),
            Error::UnknownNoise { .. }
        ));
        options.sigma = Some(0.1);
        assert!(rms_error(&run(&problem, &options), truth) < 0.05);
    }
}

#[test]
fn data_that_look_centred_or_zero_filled_name_the_flag() {
    let flag = |rows: &Rows| match refusal(&problem(rows, &[32]), &quick()) {
        Error::InvalidOption { option, .. } => option,
        other => panic!("{other}"),
    };
    let (mut shifted, mut filled, mut options) = (rows(), rows(), quick());
    shifted.iter_mut().for_each(|row| row.rotate_right(16));
    filled
        .iter_mut()
        .for_each(|row| row[10..14].fill(Complex64::ZERO));
    assert_eq!((flag(&shifted), flag(&filled)), ("centered", "sampled"));
    options.centered = Some(Centered::Data);
    assert!(
        rms_error(
            &run(&problem(&shifted, &[32]), &options),
            &signal(TestSignal::Smooth, &[32])
        ) < 0.3
    );
}

#[test]
fn undetermined_patterns_are_refused() {
    let patterns: [fn(usize) -> bool; 2] = [|index| index != 0, |index| index % 2 == 0];
    for is_sampled in patterns {
        let mut problem = problem(&rows(), &[32]);
        problem.sampled = pattern(&[32], is_sampled);
        assert!(matches!(
            refusal(&problem, &quick()),
            Error::Undetermined(_)
        ));
    }
}

#[test]
fn a_huge_grid_is_refused_before_it_is_planned() {
    let (mut problem, mut options) = (problem(&rows(), &[32]), quick());
    problem.frequencies = Some(Array::real(&[32, 2], vec![0.5; 64]).unwrap());
    (options.model, options.shape) = (Model::Nufft, Some(vec![100_000, 100_000]));
    assert!(matches!(
        refusal(&problem, &options),
        Error::TooLarge { .. }
    ));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn odd_little_problems_give_an_error_or_finite_bounds(
        count in 1..5_usize,
        grid in prop::collection::vec(1..6_usize, 1..4),
        values in prop::collection::vec(prop_oneof![6 => -3.0..3.0, 2 => Just(0.0), 1 => Just(1.0), 1 => -1e7..1e7], 1..200),
        gaps in prop::option::of(2..5_usize),
        model in prop::sample::select(&[Model::Dft, Model::Idft, Model::Identity][..]),
        prior in prop::sample::select(&[Prior::Adaptive, Prior::Adaptive, Prior::Adaptive, Prior::Laplace, Prior::Gaussian, Prior::MaskedL1, Prior::MaskedL2, Prior::Mixed][..]),
        order in prop::option::of(0..5_usize),
        sigma in prop::option::of(prop_oneof![Just(1e-12), Just(1.0), Just(1e12)]),
        lambda in prop::option::weighted(0.2, prop_oneof![Just(1e-12), Just(1.0), Just(1e12)]),
        (is_complex, is_periodic, is_paper) in (any::<bool>(), any::<bool>(), prop::bool::weighted(0.15)),
    ) {
        let mut values = values.iter().cycle();
        let mut value = || Complex64::new(*values.next().unwrap(), values.next().unwrap() * f64::from(is_complex));
        let rows: Rows = (0..count).map(|_| (0..grid.iter().product()).map(|_| value()).collect()).collect();
        let (mut problem, mut options) = (problem(&rows, &grid), quick());
        problem.sampled = pattern(&grid, |index| gaps.is_none_or(|every| index % every != 1));
        (options.model, options.prior, options.order, options.sigma, options.lambda) = (model, Some(prior), order, sigma, lambda);
        (options.burn_in, options.draws, options.folds) = (Some(6), Some(10), Some(2));
        options.signal = if is_complex { Signal::Auto } else { Signal::Real };
        options.boundary = is_periodic.then_some(ebi_pipeline::Boundary::Periodic);
        options.preset = if is_paper { Preset::Paper } else { Preset::Calibrated };
        match infer(&problem, &options, &Silent) {
            Ok(result) => {
                for array in [&result.mean, &result.sd, &result.lower, &result.upper, &result.map, &result.support] {
                    prop_assert!(array.iter().all(Complex64::is_finite));
                }
                prop_assert!(result.lower.iter().zip(result.upper.iter()).all(|(lower, upper)| lower.re <= upper.re));
                prop_assert!(result.summary.lambda.is_finite() && result.summary.sigma.is_finite() && !result.summary.converged);
            }
            Err(error) => prop_assert!(prior != Prior::Adaptive || !matches!(error, Error::Numerical(_)), "{error}"),
        }
    }
}
