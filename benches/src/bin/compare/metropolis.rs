//! One step of the paper's sampler, against drawing its normal variates and nothing else.

use crate::{table::Row, timing::timed};
use anyhow::Result;
use ebi_benches::Experiment;
use mcmc::{PosteriorWalk, Sampler, Variates};
use pa_transform::Boundary;
use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use std::hint::black_box;

const LEN: usize = 80;
const STEPS: usize = 32_000;
const RUNS: usize = 30;
/// The sampler draws the variates of this many steps at once, so its rival does too.
const BLOCK: usize = 32;

pub fn measure() -> Result<Vec<Row>> {
    let experiment = Experiment::full(&[LEN])?;
    let mut chain = PosteriorWalk::new(
        &experiment.masked_l1(Boundary::Periodic)?,
        &experiment.truth,
        Variates::new(0, 0),
    )?;
    (0..STEPS).try_for_each(|_| chain.step(true))?;
    let (mut variates, mut rng) = (Variates::new(0, 0), rand_pcg::Pcg64::seed_from_u64(0));
    let mut block = [0.0; LEN * BLOCK];
    let mut best = [f64::INFINITY; 3];
    // The three take turns, so that they see the same state of the machine.
    for _ in 0..RUNS {
        let (stepped, step) = timed(|| (0..STEPS).try_for_each(|_| chain.step(false)));
        stepped?;
        let mut fill_with = |fill: &mut dyn FnMut(&mut [f64])| {
            timed(|| (0..STEPS / BLOCK).for_each(|_| fill(black_box(&mut block)))).1
        };
        let vectorised = fill_with(&mut |block| variates.fill_normal(block));
        let ziggurat = fill_with(&mut |block| block.fill_with(|| StandardNormal.sample(&mut rng)));
        for (best, seconds) in best.iter_mut().zip([step, vectorised, ziggurat]) {
            *best = best.min(seconds / STEPS as f64);
        }
    }
    let [step, vectorised, ziggurat] = best;
    let row = |peer, variates| Row::times("one Metropolis step, n = 80", peer, step, variates);
    Ok(vec![
        row("its 80 normal variates alone", vectorised),
        row("80 variates from `rand_distr`", ziggurat),
    ])
}
