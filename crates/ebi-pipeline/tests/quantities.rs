//! Intervals for quantities cover features that the prior smooths away.

use ebi_pipeline::{
    Array, Complex64, Error, Inference, Model, Norm, Options, Prior, Problem, Ratio, Signal,
    Silent, WarningKind, infer,
};
use forward_models::{Centering, Dft, ForwardModel};
use mcmc::Variates;

const POINTS: usize = 64;
/// Each bump is four points wide.
const STARTS: [usize; 4] = [8, 22, 36, 50];
const TRIALS: u64 = 50;

fn bumps(height: Complex64) -> Vec<Complex64> {
    let is_inside = |point: usize| {
        STARTS
            .iter()
            .any(|start| (*start..start + 4).contains(&point))
    };
    (0..POINTS)
        .map(|point| 10.0 + height * f64::from(is_inside(point)))
        .collect()
}

/// Two repeats of the unitary DFT, whose average has unit noise in each part, and a sum over each bump.
fn problem(truth: &[Complex64], trial: u64) -> (Problem, Options) {
    let model = Dft::new(&[POINTS], forward_models::Norm::Ortho, Centering::None).unwrap();
    let mut clean = truth.to_vec();
    model.apply(
        truth,
        &mut clean,
        &mut vec![Complex64::ZERO; model.scratch_len()],
    );
    let mut variates = Variates::new(21, trial);
    let noisy = |value: &Complex64| {
        value + 2_f64.sqrt() * Complex64::new(variates.normal(), variates.normal())
    };
    let data = clean.iter().cycle().take(2 * POINTS).map(noisy).collect();
    let mut problem = Problem::new(Array::complex(&[2, POINTS], data).unwrap());
    for start in STARTS {
        let weights = (0..POINTS).map(|point| f64::from((start..start + 4).contains(&point)));
        problem.quantities.push((
            format!("at{start}"),
            Array::real(&[POINTS], weights.collect()).unwrap(),
        ));
    }
    let mut options = Options::default();
    (options.model, options.norm, options.signal) = (Model::Dft, Norm::Ortho, Signal::Complex);
    (options.prior, options.chains, options.draws) = (Some(Prior::Edges), Some(2), Some(30));
    (problem, options)
}

/// Whether each interval holds its part of `sum`.
fn held(result: &Inference, sum: Complex64) -> impl Iterator<Item = bool> {
    result.summary.quantities.iter().map(move |found| {
        let truth = if found.name.ends_with(".imag") {
            sum.im
        } else {
            sum.re
        };
        found.lower <= truth && truth <= found.upper
    })
}

/// The share of trues, and four of its standard errors if it should be 0.95.
fn coverage(outcomes: &[bool]) -> (f64, f64) {
    let count = outcomes.len() as f64;
    (
        outcomes.iter().filter(|&&held| held).count() as f64 / count,
        4.0 * (0.95 * 0.05 / count).sqrt(),
    )
}

#[test]
fn both_parts_of_a_sum_are_covered_at_every_height_with_the_datas_own_width() {
    for (number, height) in (0..).zip([0.0, 1.0, 2.0, 8.0]) {
        let height = Complex64::new(height, -height);
        let (mut outcomes, mut ratios) = (Vec::new(), Vec::new());
        for trial in 0..TRIALS {
            let (mut problem, options) = problem(&bumps(height), number * TRIALS + trial);
            problem.ratios = vec![
                Ratio::new("a", "at8", "at22"),
                Ratio::new("b", "at36", "at50"),
            ];
            let result = infer(&problem, &options, &Silent).unwrap();
            outcomes.extend(held(&result, 40.0 + 4.0 * height));
            ratios.extend(
                result
                    .summary
                    .ratios
                    .iter()
                    .map(|ratio| ratio.lower < Some(1.0) && ratio.upper > Some(1.0)),
            );
            // The plain sum of four points has sd 2. Its estimate from 128 degrees of freedom errs by 6%.
            let first = &result.summary.quantities[0];
            assert!(
                (first.sd / 2.0 - 1.0).abs() < 0.27 && first.determined > Some(0.999),
                "{first:?}"
            );
        }
        for (share, tolerance) in [coverage(&outcomes), coverage(&ratios)] {
            assert!((share - 0.95).abs() < tolerance, "height {height}: {share}");
        }
    }
}

#[test]
fn an_undersampled_sum_is_covered_and_says_how_much_the_data_determine() {
    let is_sampled =
        |frequency: usize| frequency.min(POINTS - frequency) < 5 || frequency.is_multiple_of(3);
    // By Parseval's theorem, from the transform of four ones.
    let power = |frequency: usize| {
        let angle = std::f64::consts::TAU * frequency as f64 / POINTS as f64;
        (0..4)
            .map(|lag| Complex64::cis(angle * f64::from(lag)))
            .sum::<Complex64>()
            .norm_sqr()
    };
    let expected = (0..POINTS)
        .filter(|&k| is_sampled(k))
        .map(power)
        .sum::<f64>()
        / (4 * POINTS) as f64;
    let (height, mut outcomes) = (Complex64::new(1.5, 1.5), Vec::new());
    for trial in 0..TRIALS / 2 {
        let (mut problem, mut options) = problem(&bumps(height), 1000 + trial);
        let pattern = (0..POINTS).map(|frequency| f64::from(is_sampled(frequency)));
        problem.sampled = Some(Array::real(&[POINTS], pattern.collect()).unwrap());
        options.burn_in = Some(40);
        let result = infer(&problem, &options, &Silent).unwrap();
        outcomes.extend(held(&result, 40.0 + 4.0 * height));
        assert!((result.summary.quantities[0].determined.unwrap() - expected).abs() < 0.01);
        assert!(
            result
                .summary
                .warnings
                .iter()
                .any(|warning| warning.kind == WarningKind::Undetermined)
        );
    }
    let (share, tolerance) = coverage(&outcomes);
    assert!(share > 0.95 - tolerance, "{share}");
}

#[test]
fn asking_changes_no_other_result() {
    let (mut problem, mut options) = problem(&bumps(2.0.into()), 0);
    (options.prior, options.chains, options.draws) = (None, None, None);
    let asked = infer(&problem, &options, &Silent).unwrap();
    problem.quantities.clear();
    let unasked = infer(&problem, &options, &Silent).unwrap();
    assert_eq!((asked.mean, asked.lower), (unasked.mean, unasked.lower));
    assert_eq!(asked.summary.max_rhat, unasked.summary.max_rhat);
}

#[test]
fn a_ratio_of_unknown_quantities_is_refused() {
    let (mut problem, options) = problem(&bumps(2.0.into()), 0);
    problem.ratios = vec![Ratio::new("r", "at8", "elsewhere")];
    let refusal = infer(&problem, &options, &Silent);
    assert!(matches!(
        refusal,
        Err(Error::InvalidOption {
            option: "ratio",
            ..
        })
    ));
}
