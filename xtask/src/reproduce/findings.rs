//! What the reproduction finds, asserted so that new snapshots cannot hide a change in it.

use super::{
    experiment::{
        LAPLACE, MARKED, MASKED_L1, MASKED_L2,
        Method::{Calibrated, Metropolis, WellMixed},
        PLAIN_L2, SHOWN,
    },
    run::Run,
    study::Study,
};
use anyhow::{Result, ensure};

/// Fails, naming each finding that no longer holds.
pub fn check(study: &Study) -> Result<()> {
    let mut lost = Vec::new();
    let mut expect = |finding: &str, smaller: f64, larger: f64| {
        if smaller
            .partial_cmp(&larger)
            .is_none_or(|order| order.is_ge())
        {
            lost.push(format!("{finding}: {smaller:.4} is not below {larger:.4}"));
        }
    };
    for batch in study.example()? {
        let error = |method| batch.mean(method, |run| run.relative_error).value;
        let width = |method| batch.mean(method, Run::width).value;
        let ess = |method| batch.mean(method, Run::ess).value;
        let jumps = batch.scenario.beside_jumps();
        let jump_error = |method| batch.mean(method, |run| run.absolute_error(&jumps)).value;
        for sampler in [Metropolis, WellMixed] {
            expect(
                "masked ℓ1 has less error than Laplace",
                error(sampler(MASKED_L1)),
                error(sampler(LAPLACE)),
            );
            expect(
                "masked ℓ1 has less error at jumps than Laplace",
                jump_error(sampler(MASKED_L1)),
                jump_error(sampler(LAPLACE)),
            );
        }
        expect(
            "the mask does not narrow the ℓ1 intervals",
            width(WellMixed(LAPLACE)),
            width(WellMixed(MASKED_L1)),
        );
        expect(
            "masked ℓ2 is narrower than masked ℓ1",
            width(WellMixed(MASKED_L2)),
            width(WellMixed(MASKED_L1)),
        );
        expect(
            "the plain ℓ2 chain finds its posterior",
            error(Metropolis(PLAIN_L2)),
            1.5 * error(WellMixed(PLAIN_L2)),
        );
        for posterior in SHOWN {
            let narrowest = batch.mean(WellMixed(posterior), |run| {
                MARKED
                    .map(|point| run.sd[point])
                    .into_iter()
                    .fold(f64::INFINITY, f64::min)
            });
            expect(
                "the posteriors are wider than any in the paper's table",
                1.61,
                narrowest.value,
            );
            let acceptance = batch.mean(Metropolis(posterior), |run| {
                run.summary.acceptance_rate.unwrap_or(0.0)
            });
            expect(
                "acceptance is within 0.3 of a half",
                (acceptance.value - 0.5).abs(),
                0.3,
            );
            expect(
                "the paper's sampler mixes ten times worse",
                10.0 * ess(Metropolis(posterior)),
                ess(WellMixed(posterior)),
            );
        }
        expect(
            "calibrated has less error than the paper",
            error(Calibrated),
            error(WellMixed(MASKED_L1)),
        );
        expect(
            "calibrated is under a third as wide",
            3.0 * width(Calibrated),
            width(WellMixed(MASKED_L1)),
        );
        expect(
            "calibrated covers",
            0.9,
            batch.mean(Calibrated, |run| run.coverage).value,
        );
    }
    let readings = study.readings()?;
    let [preset, joint, separate] = [0, 1, 2].map(|index| &readings.0[index]);
    expect(
        "another reading is much closer to the table than the preset",
        1.5 * readings.by_distance()[0].distance(),
        preset.distance(),
    );
    for (separate, joint) in separate.deviations.iter().zip(&joint.deviations) {
        expect(
            "separate chains understate the spread",
            separate.value,
            joint.value,
        );
    }
    let sparse = study.sparse()?;
    let ones = sparse.scenario.points_at(1.0);
    let [masked, plain] = [MASKED_L1, LAPLACE].map(|posterior| {
        sparse
            .mean(WellMixed(posterior), |run| run.absolute_error(&ones))
            .value
    });
    expect(
        "the mask lowers the error at the sparse signal's ones",
        masked,
        plain,
    );
    for sweep in [study.example_sweep()?, study.sparse_sweep()?] {
        let [noisiest, cleanest] = [0, sweep.len() - 1].map(|level| {
            sweep[level]
                .mean(Metropolis(MASKED_L1), |run| run.relative_error)
                .value
        });
        expect("the error falls as the SNR rises", 3.0 * cleanest, noisiest);
    }
    ensure!(
        lost.is_empty(),
        "these findings no longer hold:\n{}",
        lost.join("\n")
    );
    Ok(())
}
