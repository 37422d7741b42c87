//! The fixed priors from end to end: the comparators, masks from one measurement, and uneven axes.

use ebi_pipeline::{
    Array, Centered, Complex64, Error, Inference, Model, Norm, Options, Preset, Prior, Problem,
    Sampler, Signal, Silent, TestSignal, infer,
};
use forward_models::{Centering, Dft, Field, Identity, simulate};

fn options(prior: Prior) -> Options {
    let mut options = Options::default();
    (options.norm, options.prior) = (Norm::Ortho, Some(prior));
    options.centered = Some(Centered::None);
    options
}

/// `count` noisy unitary DFTs of `truth`.
fn measured(truth: &Array, count: usize, sigma: f64, seed: u64) -> Problem {
    let model = Dft::new(truth.shape(), forward_models::Norm::Ortho, Centering::None).unwrap();
    let values: Vec<Complex64> = truth.iter().collect();
    let data = simulate(&model, &values, count, sigma, Field::Complex, seed).unwrap();
    Problem::new(Array::complex(&[&[count], truth.shape()].concat(), data.concat()).unwrap())
}

fn scaled(array: &Array, factor: Complex64) -> Array {
    Array::complex(
        array.shape(),
        array.iter().map(|value| value * factor).collect(),
    )
    .unwrap()
}

fn rms_error(found: &Array, truth: &Array) -> f64 {
    let squares = found
        .iter()
        .zip(truth.iter())
        .map(|(a, b)| (a - b).norm_sqr());
    (squares.sum::<f64>() / truth.len() as f64).sqrt()
}

fn run(problem: &Problem, options: &Options) -> Inference {
    infer(problem, options, &Silent).unwrap()
}

#[test]
fn sbl_has_its_closed_form_on_identity_data() {
    let data = [-4.0, -1.01, -0.99, 0.0, 0.3, 1.5, 2.0, 50.0];
    let mut options = options(Prior::Sbl);
    (options.model, options.order, options.sigma) = (Model::Identity, Some(0), Some(1.0));
    let result = run(
        &Problem::new(Array::real(&[1, 8], data.into()).unwrap()),
        &options,
    );
    for ((b, mean), sd) in data
        .into_iter()
        .zip(result.mean.iter())
        .zip(result.sd.iter())
    {
        let kept = (1.0 - 1.0 / (b * b)).max(0.0);
        assert!((mean.re - kept * b).abs() < 1e-6, "{b}: {mean}");
        // 4000 draws give a deviation to 1.1%.
        assert!(
            (sd.re - kept.sqrt()).abs() < 0.05 * kept.sqrt() + 2e-4,
            "{b}: {sd}"
        );
    }
    assert!(result.summary.converged);
    assert_eq!(result.map, result.mean);
}

#[test]
fn sbl_refuses_what_it_cannot_use() {
    let problem = measured(&TestSignal::Example.sample(&[20]).unwrap(), 3, 1.0, 0);
    let (mut with_lambda, mut with_walk) = (options(Prior::Sbl), options(Prior::Sbl));
    (with_lambda.lambda, with_walk.sampler) = (Some(1.0), Some(Sampler::Metropolis));
    for (options, name) in [(with_lambda, "lambda"), (with_walk, "sampler")] {
        let refusal = infer(&problem, &options, &Silent).err();
        assert!(matches!(refusal, Some(Error::InvalidOption { option, .. }) if option == name));
    }
}

/// At order 0 with identity data, x integrates out, which leaves a density of λ and τ alone.
#[test]
fn the_hierarchical_prior_matches_quadrature_over_both_hyperparameters() {
    const POINTS: usize = 12;
    let truth =
        Vec::from_iter((0..POINTS).map(|point| Complex64::from(2.5 * (point as f64).sin())));
    let data = simulate(
        &Identity::new(&[POINTS]).unwrap(),
        &truth,
        4,
        1.0,
        Field::Real,
        1,
    )
    .unwrap();
    let mut options = options(Prior::Hierarchical);
    (options.model, options.order, options.draws) = (Model::Identity, Some(0), Some(10_000));
    options.noise = Some(ebi_pipeline::NoiseModel::White);
    options.align = Some(ebi_pipeline::Align::None);
    let values = data.concat().iter().map(|value| value.re).collect();
    let result = run(
        &Problem::new(Array::real(&[4, POINTS], values).unwrap()),
        &options,
    );

    let average = |point: usize| data.iter().map(|one| one[point].re).sum::<f64>() / 4.0;
    let power: f64 = (0..POINTS).map(|point| average(point).powi(2)).sum();
    let precision = 4.0 / result.summary.sigma.powi(2);
    let (half, mut moments) = (POINTS as f64 / 2.0, [0.0; 2]);
    for node in 0..400 * 200 {
        let lambda = (f64::from(node / 200) * 0.05 - 6.0).exp();
        let tau = (f64::from(node % 200) * 0.04 - 5.0).exp();
        let variance = lambda.recip() + (tau * precision).recip();
        // The nodes are even in the logarithms, hence one more power of each.
        let prior =
            lambda * (-lambda / (1e4 * precision)).exp() * (tau * (-tau).exp()).powf(3.0 * half);
        let mass = prior * variance.powf(-half) * (-power / (2.0 * variance)).exp();
        let kept = tau * precision / (tau * precision + lambda);
        for (moment, term) in moments.iter_mut().zip([1.0, kept]) {
            *moment += mass * term;
        }
    }
    let kept = moments[1] / moments[0];
    let found = (0..POINTS).zip(result.mean.iter());
    let found = found
        .map(|(point, mean)| average(point) * mean.re)
        .sum::<f64>()
        / power;
    // The Monte Carlo error is 5·10⁻⁴, and the prior shrinks the data by far more.
    assert!(
        (found - kept).abs() < 2e-3 && kept < 0.97,
        "{found} and {kept}"
    );
    let names = Vec::from_iter(result.histories.iter().map(|history| &history.name[..]));
    assert_eq!(names, ["lambda", "sigma"]);
}

#[test]
fn both_comparators_take_complex_undersampled_data_in_any_unit() {
    let wave = |point: usize| Complex64::cis(0.1 * point as f64) * 5.0;
    let truth = Array::complex(&[48], (0..48).map(wave).collect()).unwrap();
    let kept = (0..48).map(|sample| f64::from(sample % 3 != 2 || !(5..43).contains(&sample)));
    let mut problem = measured(&truth, 8, 1.0, 0);
    problem.sampled = Some(Array::real(&[48], kept.collect()).unwrap());
    let mut tiny = problem.clone();
    tiny.data = scaled(&problem.data, 2_f64.powi(-30).into());
    for prior in [Prior::Sbl, Prior::Hierarchical] {
        let result = run(&problem, &options(prior));
        assert!(result.summary.converged, "{prior}: {:?}", result.summary);
        assert_eq!(result.summary.signal, Some(Signal::Complex));
        // Below the error of a plain average of full data.
        let error = rms_error(&result.mean, &truth);
        assert!(error < 8_f64.sqrt().recip(), "{prior}: {error}");
        let rescaled = scaled(&run(&tiny, &options(prior)).upper, 2_f64.powi(30).into());
        assert!(rms_error(&rescaled, &result.upper) < 1e-6, "{prior}");
    }
}

#[test]
fn one_measurement_fitted_in_several_ways_gives_a_mask_that_helps_at_the_jumps() {
    let truth = TestSignal::Example.sample(&[80]).unwrap();
    for preset in [Preset::Calibrated, Preset::Paper] {
        let mut errors = [0.0; 2];
        for seed in 0..4 {
            let problem = measured(&truth, 1, 2.0, seed);
            for (error, prior) in errors.iter_mut().zip([Prior::MaskedL1, Prior::Laplace]) {
                let mut options = options(prior);
                (options.preset, options.sigma, options.draws) = (preset, Some(2.0), Some(500));
                (options.sampler, options.signal) = (Some(Sampler::Auto), Signal::Real);
                let result = run(&problem, &options);
                let misses: Vec<_> = result
                    .mean
                    .iter()
                    .zip(truth.iter())
                    .map(|(a, b)| a - b)
                    .collect();
                *error += [6, 7, 19, 20]
                    .map(|point| misses[point].norm())
                    .iter()
                    .sum::<f64>();
                let Some(joint) = result.joint_sparsity else {
                    continue;
                };
                let support: Vec<_> = result.support.iter().map(|on| on.re > 0.0).collect();
                // Three orders at three strengths, and both rows at each side of the high plateau.
                assert_eq!(joint.vectors.len(), 9);
                assert!([6, 7, 19, 20].iter().all(|&row| support[row]), "{preset}");
                assert!(support.iter().filter(|&&on| on).count() < 20, "{preset}");
                assert!(joint.variance[6] > joint.variance[35], "{preset}");
            }
        }
        assert!(errors[0] < errors[1], "{preset}: {errors:?}");
    }
}

#[test]
fn a_fixed_prior_follows_an_uneven_axis() {
    let positions = Vec::from_iter((0..30).map(|index| f64::from(index * index)));
    let mut problem = Problem::new(Array::real(&[1, 30], positions.clone()).unwrap());
    let ramp = Array::real(&[30], positions.clone()).unwrap();
    let mut options = options(Prior::Gaussian);
    (options.model, options.order) = (Model::Identity, Some(2));
    (options.sigma, options.lambda) = (Some(100.0), Some(100.0));
    // So strong a prior allows only a straight line, which these values are along their own axis.
    assert!(rms_error(&run(&problem, &options).map, &ramp) > 50.0);
    problem.axis = Some(ebi_pipeline::Axis::new("time", "s", positions));
    assert!(rms_error(&run(&problem, &options).map, &ramp) < 1e-3);
}
