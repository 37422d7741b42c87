//! The gain from a second thread, by the clock.

use crate::table::{duration, markdown, rounded};
use anyhow::Result;
use ebi_benches::{Experiment, cross_validation_options, options};
use ebi_pipeline::{Options, Preset, Prior, Problem, Silent, infer};
use rayon::prelude::*;
use std::time::Instant;

const RUNS: usize = 5;

pub fn table() -> Result<String> {
    let (short, long) = (
        Experiment::full(&[80])?.problem()?,
        Experiment::full(&[1024])?.problem()?,
    );
    let mut chains = options(Preset::Calibrated);
    (chains.prior, chains.draws) = (Some(Prior::Laplace), Some(4000));
    let sweep = (0..40).map(|seed| {
        let mut options = options(Preset::Paper);
        options.seed = seed;
        options
    });
    let rows = [
        row("4 Gibbs chains of 4000 draws, n = 1024", &long, &[chains])?,
        row(
            "cross-validation over 100 partitions, n = 1024",
            &long,
            &[cross_validation_options(100)],
        )?,
        row(
            "a sweep of 40 runs of the `paper` preset, n = 80",
            &short,
            &sweep.collect::<Vec<_>>(),
        )?,
    ];
    Ok(markdown(
        ["work", "one thread", "two threads", "gain"],
        rows,
    ))
}

fn row(work: &str, problem: &Problem, runs: &[Options]) -> Result<[String; 4]> {
    let mut best = [f64::INFINITY; 2];
    for _ in 0..RUNS {
        for (best, threads) in best.iter_mut().zip(1..) {
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()?;
            let start = Instant::now();
            pool.install(|| {
                runs.par_iter()
                    .try_for_each(|options| infer(problem, options, &Silent).map(drop))
            })?;
            *best = best.min(start.elapsed().as_secs_f64());
        }
    }
    let gain = best[0] / best[1];
    Ok([
        work.into(),
        duration(best[0]),
        duration(best[1]),
        format!("{}×", rounded(gain)),
    ])
}
