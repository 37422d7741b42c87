//! The learned prior, and the default's choice of it, on unknowns whose truth is known.

use ebi_pipeline::{
    Array, Complex64, Inference, Model, Norm, Options, Prior, Problem, Silent, TestSignal, infer,
};
use forward_models::{Centering, Dft, Field, ForwardModel, Identity, simulate};
use mcmc::Variates;

const REPEATS: usize = 4;

/// Repeats whose plain average has noise of 1 in each part.
fn problem(truth: &Array, model: Model, sampled: Option<Vec<f64>>, seed: u64) -> Problem {
    let shape = truth.shape();
    let operator: Box<dyn ForwardModel> = match model {
        Model::Identity => Box::new(Identity::new(shape).unwrap()),
        _ => Box::new(Dft::new(shape, forward_models::Norm::Ortho, Centering::None).unwrap()),
    };
    let (values, sigma): (Vec<_>, _) = (truth.iter().collect(), (2.0 * REPEATS as f64).sqrt());
    let rows = simulate(&*operator, &values, REPEATS, sigma, Field::Complex, seed).unwrap();
    let mut problem =
        Problem::new(Array::complex(&[&[REPEATS], shape].concat(), rows.concat()).unwrap());
    problem.sampled = sampled.map(|sampled| Array::real(shape, sampled).unwrap());
    problem
}

fn options(truth: &Array, prior: Prior) -> Options {
    let mut options = Options::default();
    (options.norm, options.prior, options.draws) = (Norm::Ortho, Some(prior), Some(28));
    options.signal = if truth.is_complex() {
        ebi_pipeline::Signal::Complex
    } else {
        ebi_pipeline::Signal::Real
    };
    options
}

fn run(truth: &Array, prior: Prior, sampled: Option<Vec<f64>>, seed: u64) -> Inference {
    infer(
        &problem(truth, Model::Dft, sampled, seed),
        &options(truth, prior),
        &Silent,
    )
    .unwrap()
}

fn family(result: &Inference) -> Prior {
    result.summary.prior_choice.as_ref().unwrap().family
}

fn error(result: &Inference, truth: &Array) -> f64 {
    let squares = result
        .mean
        .iter()
        .zip(truth.iter())
        .map(|(mean, truth)| (mean - truth).norm_sqr());
    (squares.sum::<f64>() / truth.len() as f64).sqrt()
}

/// The share of the chosen points' parts that lie within their bounds.
fn coverage(results: &[Inference], truth: &Array, is_chosen: impl Fn(Complex64) -> bool) -> f64 {
    let mut held = Vec::new();
    for result in results {
        let bounds = result.lower.iter().zip(result.upper.iter());
        for ((lower, upper), truth) in bounds
            .zip(truth.iter())
            .filter(|(_, truth)| is_chosen(*truth))
        {
            held.push((lower.re..=upper.re).contains(&truth.re));
            held.extend(
                result
                    .mean
                    .is_complex()
                    .then(|| (lower.im..=upper.im).contains(&truth.im)),
            );
        }
    }
    held.iter().filter(|&&held| held).count() as f64 / held.len() as f64
}

/// The cases have over a thousand independent errors, so coverage is known to under 0.01. The rest of the
/// range is for the calibration's own noise and caution.
fn assert_covers(results: &[Inference], truth: &Array, case: &str) {
    let (overall, on_object) = (
        coverage(results, truth, |_| true),
        coverage(results, truth, |value| value.norm() > 1.0),
    );
    assert!(
        overall >= 0.92 && (0.89..0.995).contains(&on_object),
        "{case}: {overall}, {on_object}"
    );
}

fn stripes(side: usize) -> Array {
    TestSignal::Stripes.sample(&[side, side]).unwrap()
}

/// Samples the frequencies of a square grid with a probability that depends on their radius.
fn pattern(side: usize, probability: impl Fn(f64) -> f64) -> Option<Vec<f64>> {
    let mut variates = Variates::new(1, 0);
    let frequency = |index: usize| index.min(side - index) as f64 / side as f64;
    let radii =
        (0..side * side).map(|index| frequency(index / side).hypot(frequency(index % side)));
    Some(
        radii
            .map(|radius| f64::from(variates.uniform() < probability(radius)))
            .collect(),
    )
}

#[test]
fn a_texture_goes_to_the_learned_prior_and_is_covered() {
    let truth = stripes(64);
    let results = [run(&truth, Prior::Adaptive, None, 0)];
    let edges = run(&truth, Prior::Edges, None, 0);
    assert_eq!(
        (family(&results[0]), family(&edges)),
        (Prior::Learned, Prior::Edges)
    );
    assert!(error(&results[0], &truth) < 0.9 * error(&edges, &truth));
    assert_covers(&results, &truth, "stripes");
    let summary = &results[0].summary;
    assert!(
        summary.converged && summary.independent_draws && summary.warnings.is_empty(),
        "{summary:?}"
    );
    assert_eq!(results[0].support.shape(), edges.support.shape());
}

#[test]
fn flat_regions_and_given_orders_go_to_the_edges() {
    for (signal, shape) in [
        (TestSignal::Ellipses, &[40, 40][..]),
        (TestSignal::Blocks, &[100]),
        (TestSignal::Blocks, &[600]),
    ] {
        assert_eq!(
            family(&run(
                &signal.sample(shape).unwrap(),
                Prior::Adaptive,
                None,
                0
            )),
            Prior::Edges
        );
    }
    let truth = TestSignal::Tones.sample(&[100]).unwrap();
    let mut options = options(&truth, Prior::Adaptive);
    options.order = Some(1);
    let result = infer(&problem(&truth, Model::Dft, None, 0), &options, &Silent).unwrap();
    assert_eq!((family(&result), result.summary.order), (Prior::Edges, 1));
}

#[test]
fn the_support_marks_the_edges() {
    let values = (0..32 * 32)
        .map(|index| 30.0 * f64::from(index % 32 > 11))
        .collect();
    let support = run(
        &Array::real(&[32, 32], values).unwrap(),
        Prior::Learned,
        None,
        0,
    )
    .support;
    for (index, probability) in support.iter().enumerate() {
        assert_eq!(
            probability.re > 0.9,
            index >= 32 * 32 && index % 32 == 11,
            "cell {index}"
        );
    }
}

#[test]
fn oscillations_go_to_the_learned_prior_and_are_covered() {
    for signal in [TestSignal::Tones, TestSignal::Ringing] {
        let truth = signal.sample(&[300]).unwrap();
        let results: Vec<_> = (0..10)
            .map(|seed| run(&truth, Prior::Adaptive, None, seed))
            .collect();
        assert!(
            results
                .iter()
                .all(|result| family(result) == Prior::Learned)
        );
        let mean_error = results
            .iter()
            .map(|result| error(result, &truth))
            .sum::<f64>()
            / 10.0;
        assert!(mean_error < 0.55, "{signal:?}: {mean_error}");
        assert_covers(&results, &truth, signal.name());
    }
}

#[test]
fn gaps_in_a_tone_are_bridged() {
    let truth = TestSignal::Tones.sample(&[600]).unwrap();
    let sampled: Vec<f64> = (0..600)
        .map(|index| f64::from(index * index % 29 > 7))
        .collect();
    let mut options = options(&truth, Prior::Adaptive);
    options.model = Model::Identity;
    let trial = |seed| {
        infer(
            &problem(&truth, Model::Identity, Some(sampled.clone()), seed),
            &options,
            &Silent,
        )
        .unwrap()
    };
    let results: Vec<_> = (0..3).map(trial).collect();
    assert!(
        results
            .iter()
            .all(|result| family(result) == Prior::Learned && error(result, &truth) < 0.7)
    );
    assert!(coverage(&results, &truth, |_| true) > 0.92);
}

#[test]
fn what_was_not_measured_is_covered() {
    let truth = stripes(72);
    for (name, sampled) in [
        (
            "variable density",
            pattern(72, |radius| 0.03 / (radius * radius)),
        ),
        (
            "a band limit",
            pattern(72, |radius| f64::from(radius < 0.27)),
        ),
    ] {
        assert_covers(&[run(&truth, Prior::Learned, sampled, 0)], &truth, name);
    }
}

#[test]
fn a_smooth_phase_costs_little() {
    let real = stripes(64);
    let turn = |(index, value): (usize, Complex64)| {
        value * Complex64::cis(0.06 * (index % 64) as f64 + 0.03 * (index / 64) as f64)
    };
    let truth = Array::complex(&[64, 64], real.iter().enumerate().map(turn).collect()).unwrap();
    let results = [run(&truth, Prior::Learned, None, 0)];
    // Treating the two parts as unrelated images would give √2.
    assert!(error(&results[0], &truth) < 1.25 * error(&run(&real, Prior::Learned, None, 0), &real));
    assert_covers(&results, &truth, "complex");
}

#[test]
fn a_volume_is_covered() {
    let value = |index: usize| {
        let [a, b, c] = [index / 360, index / 20 % 18, index % 20].map(|at| at as f64);
        6.0 * (0.5 * a + 0.3 * b + 0.02 * c * c).sin()
    };
    let truth = Array::real(&[16, 18, 20], (0..16 * 360).map(value).collect()).unwrap();
    let results = [run(&truth, Prior::Learned, None, 0)];
    assert!(error(&results[0], &truth) < 0.5);
    assert_covers(&results, &truth, "volume");
}

#[test]
fn extreme_scales_lose_nothing() {
    for truth in [stripes(24), TestSignal::Ringing.sample(&[500]).unwrap()] {
        for (gain, offset) in [(1e6, 0.0), (1.0, 1e6), (0.0, 0.0)] {
            let truth = Array::real(
                truth.shape(),
                truth.iter().map(|value| gain * value.re + offset).collect(),
            )
            .unwrap();
            let mut options = options(&truth, Prior::Learned);
            options.model = Model::Identity;
            let results = [infer(
                &problem(&truth, Model::Identity, None, 0),
                &options,
                &Silent,
            )
            .unwrap()];
            let (error, held) = (
                error(&results[0], &truth),
                coverage(&results, &truth, |_| true),
            );
            assert!(
                error < 1.15 && held > 0.89,
                "{gain}, {offset}: {error}, {held}"
            );
        }
    }
}

#[test]
fn tiny_and_thin_grids_give_finite_bounds() {
    let shapes: [&[usize]; 7] = [&[1], &[2], &[7], &[1, 40], &[2, 2], &[3, 1, 20], &[2, 2, 2]];
    for shape in shapes {
        let points: usize = shape.iter().product();
        let truth =
            Array::real(shape, (0..points).map(|index| (index % 3) as f64).collect()).unwrap();
        for sampled in [
            None,
            Some((0..points).map(|index| f64::from(index % 5 != 3)).collect()),
        ] {
            let result = run(&truth, Prior::Learned, sampled, 0);
            let mut widths = result
                .upper
                .iter()
                .zip(result.lower.iter())
                .map(|(upper, lower)| upper.re - lower.re);
            assert!(
                widths.all(|width| width > 0.0 && width.is_finite()),
                "{shape:?}"
            );
        }
    }
}
