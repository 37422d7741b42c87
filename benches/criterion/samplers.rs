//! Variates, one step of each sampler, and the diagnostics.

use crate::{IMAGES, SIGNALS, over_grids, signals_and_images};
use criterion::Criterion;
use ebi_benches::{Experiment, autoregressive_draws};
use mcmc::{
    Draws, Gibbs, Metropolis, PosteriorWalk, RandomWalk, RowPrior, Sampler, StreamingDiagnostics,
    StreamingQuantiles, Variates,
};
use pa_transform::Boundary;

/// A step of `chain` after a short burn-in.
fn step(mut chain: impl Sampler) -> anyhow::Result<impl FnMut()> {
    (0..20).try_for_each(|_| chain.step(true))?;
    Ok(move || chain.step(false).unwrap())
}

pub fn run(criterion: &mut Criterion) {
    let variates = || Variates::new(0, 0);
    over_grids(criterion, "normal variates", SIGNALS, |grid| {
        let (mut variates, mut out) = (variates(), vec![0.0; grid[0]]);
        Ok(move || variates.fill_normal(&mut out))
    });
    over_grids(criterion, "metropolis/any density", SIGNALS, |grid| {
        let log_density = |x: &[f64]| -x.iter().map(|x| x * x).sum::<f64>() / 2.0;
        step(Metropolis::new(
            log_density,
            RandomWalk,
            &vec![0.0; grid[0]],
            0.1,
            variates(),
        )?)
    });
    over_grids(criterion, "metropolis/masked l1", SIGNALS, |grid| {
        let experiment = Experiment::full(grid)?;
        step(PosteriorWalk::new(
            &experiment.masked_l1(Boundary::Periodic)?,
            &experiment.truth,
            variates(),
        )?)
    });
    let gibbs = [
        (
            "direct/full data",
            RowPrior::L2,
            1.0,
            signals_and_images().collect(),
        ),
        ("direct/30% of the data", RowPrior::L2, 0.3, IMAGES.to_vec()),
        (
            "gibbs/full data",
            RowPrior::L1,
            1.0,
            signals_and_images().collect(),
        ),
        ("gibbs/30% of the data", RowPrior::L1, 0.3, IMAGES.to_vec()),
    ];
    for (name, prior, share, grids) in gibbs {
        over_grids(criterion, name, grids, |grid| {
            let experiment = Experiment::undersampled(grid, share)?;
            let precision = experiment.normal.mean_diagonal();
            let lambda = if prior == RowPrior::L1 {
                precision.sqrt()
            } else {
                precision
            };
            step(Gibbs::new(
                &experiment.unmasked(prior, lambda, Boundary::Open)?,
                &experiment.truth,
                variates(),
            )?)
        });
    }

    // Each "grid" is chains × draws × parameters.
    over_grids(
        criterion,
        "diagnostics/stored",
        [&[4, 1000, 80][..], &[4, 10_000, 80], &[4, 1000, 4096]],
        |size| {
            let values = autoregressive_draws(size[0], size[1], size[2]);
            Ok(move || {
                Draws::new(values.chunks(size[1] * size[2]), size[2])
                    .unwrap()
                    .diagnostics()
            })
        },
    );
    over_grids(
        criterion,
        "diagnostics/streaming",
        [&[4, 128, 4096][..], &[4, 8, 65_536]],
        |size| {
            let values = autoregressive_draws(size[0], size[1], size[2]);
            let first = Draws::new(values.chunks(size[1] * size[2]), size[2])?;
            let (mut quantiles, mut diagnostics) = (
                StreamingQuantiles::new(&first),
                StreamingDiagnostics::new(&first),
            );
            Ok(move || {
                let draws = Draws::new(values.chunks(size[1] * size[2]), size[2]).unwrap();
                quantiles
                    .extend(&draws)
                    .and(diagnostics.extend(&draws))
                    .unwrap();
            })
        },
    );
}
