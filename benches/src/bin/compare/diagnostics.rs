//! R-hat, bulk ESS and tail ESS of many parameters, against ArviZ.

use crate::{peers::Peers, table::Row, timing::timed};
use anyhow::{Result, ensure};
use ebi_benches::autoregressive_draws;
use mcmc::Draws;

const SHAPE: [usize; 3] = [4, 1000, 4096];

pub fn measure(peers: &Peers) -> Result<Vec<Row>> {
    let [chains, draws, parameters] = SHAPE;
    let values = autoregressive_draws(chains, draws, parameters);
    let (ours, seconds) = timed(|| {
        Draws::new(values.chunks(draws * parameters), parameters).map(|draws| draws.diagnostics())
    });
    let ours: Vec<f64> = ours?
        .iter()
        .flat_map(|found| [found.rhat, found.ess_bulk, found.ess_tail])
        .flatten()
        .collect();

    let reply = peers.run(
        "arviz_diagnostics.py",
        &[("draws", &values), ("shape", &SHAPE.map(|len| len as f64))],
    )?;
    let theirs = reply.values("diagnostics")?;
    let agree = ours.len() == theirs.len()
        && ours
            .iter()
            .zip(&theirs)
            .all(|(ours, theirs)| (ours / theirs - 1.0).abs() < 0.01);
    ensure!(
        agree,
        "ArviZ's diagnostics differ from ours by more than 1%"
    );
    let work =
        format!("R-hat, bulk and tail ESS, {chains} × {draws} draws × {parameters} parameters");
    Ok(vec![Row::times(
        &work,
        "ArviZ with Numba",
        seconds,
        reply.scalar("seconds")?,
    )])
}
