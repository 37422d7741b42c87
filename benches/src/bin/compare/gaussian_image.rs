//! Effective draws per second from an undersampled image's Gaussian posterior, against CUQIpy.

use crate::{agreement::Run, peers::Peers, table::Row, timing::timed};
use anyhow::Result;
use ebi_benches::Experiment;
use mcmc::{Gibbs, RowPrior, Variates, sample};
use pa_transform::Boundary;

const SIDE: usize = 128;
const DRAWS: usize = 60;
const LAMBDA: f64 = 100.0;

pub fn measure(peers: &Peers) -> Result<Vec<Row>> {
    let experiment = Experiment::undersampled(&[SIDE, SIDE], 0.3)?;
    let data: Vec<f64> = experiment
        .data
        .iter()
        .flat_map(|value| [value.re, value.im])
        .collect();
    let mut rows = Vec::new();
    for (name, boundary) in [("periodic", Boundary::Periodic), ("open", Boundary::Open)] {
        let (samples, seconds) = timed(|| -> Result<_> {
            let posterior = experiment.unmasked(RowPrior::L2, LAMBDA, boundary)?;
            Ok(sample(
                &mut [Gibbs::new(
                    &posterior,
                    &[0.0; SIDE * SIDE],
                    Variates::new(0, 0),
                )?],
                0,
                DRAWS,
            )?)
        });
        let ours = Run::new(&samples?.chains()[0], SIDE * SIDE, seconds)?;
        let settings = [
            SIDE as f64,
            LAMBDA,
            f64::from(boundary == Boundary::Periodic),
            DRAWS as f64,
        ];
        let reply = peers.run(
            "cuqipy_rto.py",
            &[
                ("data", &data),
                ("weights", experiment.normal.weights()),
                ("settings", &settings),
            ],
        )?;
        let theirs = Run::new(
            &reply.values("chain")?,
            SIDE * SIDE,
            reply.scalar("seconds")?,
        )?;
        let peer = "CUQIpy `LinearRTO`";
        ours.check_against(&theirs, peer)?;
        let work = format!("Gaussian posterior, {SIDE} × {SIDE}, 30% of the data, {name} boundary");
        rows.push(Row::rates(&work, peer, ours.rate, theirs.rate));
    }
    Ok(rows)
}
