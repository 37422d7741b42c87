//! Units and thread counts change nothing.

use super::*;
use ebi_pipeline::Prior;

fn cases() -> impl Iterator<Item = (Array, Options)> {
    let signals = [
        Prior::Adaptive,
        Prior::Learned,
        Prior::Laplace,
        Prior::Gaussian,
        Prior::MaskedL1,
        Prior::MaskedL2,
        Prior::Mixed,
    ]
    .map(|prior| (signal(TestSignal::Example, &[80]), prior));
    signals
        .into_iter()
        .chain(
            [Prior::Adaptive, Prior::Learned]
                .map(|prior| (signal(TestSignal::Ellipses, &[12, 15]), prior)),
        )
        .map(|(truth, prior)| {
            let mut options = quick();
            (options.prior, options.chains) = (Some(prior), Some(3));
            (truth, options)
        })
}

#[test]
fn scaling_the_data_scales_the_result_and_nothing_else() {
    for (truth, options) in cases() {
        let rows = measure(&truth, 10, 5.0, 1);
        let plain = run(&problem(&rows, truth.shape()), &options);
        for factor in [1e-6, 1e6, 1e-100] {
            let rows = rows
                .iter()
                .map(|row| row.iter().map(|value| value * factor).collect())
                .collect();
            let scaled = run(&problem(&rows, truth.shape()), &options);
            let arrays = |result: &Inference| {
                [
                    &result.mean,
                    &result.sd,
                    &result.lower,
                    &result.upper,
                    &result.map,
                ]
                .map(Array::clone)
            };
            for (plain, scaled) in arrays(&plain).iter().zip(&arrays(&scaled)) {
                assert!(
                    plain
                        .iter()
                        .zip(scaled.iter())
                        .all(|(plain, scaled)| (scaled / factor - plain).norm() < 1e-10),
                    "{:?}",
                    options.prior
                );
            }
            assert_eq!(
                (&plain.support, plain.summary.max_rhat),
                (&scaled.support, scaled.summary.max_rhat)
            );
            assert!((scaled.summary.sigma / factor / plain.summary.sigma - 1.0).abs() < 1e-12);
        }
    }
}

#[test]
fn one_thread_and_two_agree_to_the_bit() {
    for (truth, mut options) in cases() {
        let problem = problem(&measure(&truth, 10, 5.0, 1), truth.shape());
        let [one, two] = [1, 2].map(|threads| {
            options.threads = Some(threads);
            run(&problem, &options)
        });
        assert_eq!(one, two);
        assert_eq!(one, run(&problem, &one.summary.settings));
    }
}
