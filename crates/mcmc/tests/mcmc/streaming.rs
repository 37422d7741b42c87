//! Streaming summaries against the exact ones.

use crate::{autoregressive, view};
use mcmc::{Draws, StreamingDiagnostics, StreamingMoments, StreamingQuantiles};

/// Feeds `chains` to both summaries, `block` draws at a time after the first eight.
fn stream(
    chains: &[Vec<f64>],
    width: usize,
    block: usize,
) -> (StreamingQuantiles, StreamingDiagnostics) {
    let draws = chains[0].len() / width;
    let part = |from: usize, to: usize| {
        Draws::new(
            chains
                .iter()
                .map(|chain| &chain[from * width..to.min(draws) * width]),
            width,
        )
        .unwrap()
    };
    let (mut quantiles, mut diagnostics) = (
        StreamingQuantiles::new(&part(0, 8)),
        StreamingDiagnostics::new(&part(0, 8)),
    );
    for from in (8..draws).step_by(block) {
        quantiles.extend(&part(from, from + block)).unwrap();
        diagnostics.extend(&part(from, from + block)).unwrap();
    }
    (quantiles, diagnostics)
}

fn chains(draws: usize, width: usize, correlation: f64) -> Vec<Vec<f64>> {
    (0..4)
        .map(|chain| autoregressive(draws, width, correlation, chain))
        .collect()
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let len = values.len() as f64;
    values.sum::<f64>() / len
}

#[test]
fn merged_moments_match_two_passes_far_from_zero() {
    let values: Vec<f64> = autoregressive(1000, 1, 0.5, 0)
        .iter()
        .map(|value| value + 1e8)
        .collect();
    let mut parts = [StreamingMoments::new(1), StreamingMoments::new(1)];
    for (index, &value) in values.iter().enumerate() {
        parts[usize::from(index >= 300)].push(&[value]).unwrap();
    }
    let [mut all, rest] = parts;
    all.merge(&rest).unwrap();
    let centre = mean(values.iter().map(|value| value - 1e8));
    let variance = mean(values.iter().map(|value| (value - 1e8 - centre).powi(2))) * 1000.0 / 999.0;
    assert!(
        (all.mean()[0] - 1e8 - centre).abs() < 1e-6 && (all.variance()[0] - variance).abs() < 1e-6
    );
    assert!(all.push(&[1.0, 2.0]).is_err());
}

#[test]
fn normal_bounds_have_the_stated_error() {
    let chains = chains(1000, 300, 0.5);
    let exact = view(&chains, 300)
        .equal_tailed_intervals(0.95)
        .unwrap()
        .concat();
    let streamed = stream(&chains, 300, 16)
        .0
        .equal_tailed_intervals(0.95)
        .unwrap()
        .concat();
    let error = mean(
        exact
            .iter()
            .zip(&streamed)
            .map(|(exact, streamed)| (exact - streamed).powi(2)),
    )
    .sqrt();
    assert!(error < 0.025, "{error}");
}

#[test]
fn awkward_bounds_are_within_one_bin() {
    let shapes: [fn(f64) -> f64; 5] = [
        |z| (3.0 * z).exp(),
        |z| z + if z > 1.7 { 1000.0 } else { 0.0 },
        |z| if z.abs() > 1.9 { z } else { 0.0 },
        |z| 1e-200 * z,
        |z| 1e9 + z.powi(3),
    ];
    for shape in shapes {
        let chains: Vec<Vec<f64>> = chains(2000, 20, 0.9)
            .iter()
            .map(|chain| chain.iter().map(|&z| shape(z)).collect())
            .collect();
        let exact = view(&chains, 20).equal_tailed_intervals(0.98).unwrap();
        let streamed = stream(&chains, 20, 50)
            .0
            .equal_tailed_intervals(0.98)
            .unwrap();
        for (exact, streamed) in exact.iter().zip(streamed) {
            let error = (exact[0] - streamed[0])
                .abs()
                .max((exact[1] - streamed[1]).abs());
            assert!(
                error <= (exact[1] - exact[0]) / 8.0,
                "{streamed:?} against {exact:?}"
            );
        }
    }
}

#[test]
fn batch_means_agree_with_the_rank_normalised_diagnostics() {
    // The last chains are far from converged: a batch is shorter than their correlation.
    for (correlation, draws, factor) in [(0.0, 700, 1.2), (0.8, 2000, 1.2), (0.99, 1024, 2.0)] {
        let chains = chains(draws, 300, correlation);
        let (exact, streamed) = (
            view(&chains, 300).diagnostics(),
            stream(&chains, 300, 37).1.diagnostics(),
        );
        let pairs = || exact.iter().zip(&streamed);
        let ess_ratio =
            mean(pairs().map(|(exact, streamed)| {
                (streamed.ess_bulk.unwrap() / exact.ess_bulk.unwrap()).ln()
            }))
            .exp();
        assert!(
            (1.0 / factor..factor).contains(&ess_ratio),
            "{correlation}: {ess_ratio}"
        );
        let rhat_error = mean(
            pairs().map(|(exact, streamed)| (streamed.rhat.unwrap() - exact.rhat.unwrap()).abs()),
        );
        let excess = mean(exact.iter().map(|exact| exact.rhat.unwrap() - 1.0));
        assert!(
            rhat_error < 0.001 + 0.15 * excess,
            "{correlation}: {rhat_error} of {excess}"
        );
    }
}

#[test]
fn batch_means_notice_a_stuck_or_shifted_chain() {
    let mut chains = chains(1000, 3, 0.0);
    for draw in chains[2].chunks_mut(3) {
        (draw[1], draw[2]) = (0.1, draw[2] + 0.6);
    }
    let (_, diagnostics) = stream(&chains, 3, 100);
    assert_eq!(
        diagnostics
            .diagnostics()
            .iter()
            .map(|found| found.converged())
            .collect::<Vec<_>>(),
        [true, false, false]
    );
    assert!(
        diagnostics.trace(1).unwrap()[2]
            .iter()
            .all(|value| (value - 0.1).abs() < 1e-5)
    );
    assert_eq!(diagnostics, stream(&chains, 3, 7).1);
}
