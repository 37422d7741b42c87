//! Effective draws per second from the example's masked ℓ1 posterior, against three NUTS samplers.

use crate::{agreement::Run, nuts, peers::Peers, table::Row, timing::timed};
use anyhow::{Context, Result};
use ebi_benches::{EXAMPLE_LAMBDA, Experiment};
use mcmc::{Gibbs, RowPrior, Variates, sample};
use pa_transform::Boundary;

pub const WARM_UP: usize = 500;
pub const DRAWS: usize = 5000;

/// The posterior as the peers get it, with the DFT already eliminated:
/// `(gain/2) ‖x - centre‖² + Σ weights[i] |x[i] - 2x[i + 1] + x[i + 2]|`.
#[derive(Debug, Clone)]
pub struct Reduced {
    pub gain: f64,
    pub centre: Vec<f64>,
    pub weights: Vec<f64>,
}

impl Reduced {
    fn new(experiment: &Experiment) -> Result<Self> {
        let (transform, gain) = (
            experiment.transform(Boundary::Open)?,
            experiment.normal.mean_diagonal(),
        );
        let mut weights = vec![0.0; transform.points() - 2];
        for (row, prior) in experiment.masked_rows(&transform).into_iter().enumerate() {
            if let (RowPrior::L1, Some((first, coefficient))) = (prior, transform.row(row).next()) {
                weights[first] += EXAMPLE_LAMBDA * coefficient.abs();
            }
        }
        Ok(Self {
            gain,
            centre: experiment
                .back_projection()
                .iter()
                .map(|value| value / gain)
                .collect(),
            weights,
        })
    }
}

pub fn measure(peers: &Peers) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for len in [80, 1024] {
        let experiment = Experiment::full(&[len])?;
        let reduced = Reduced::new(&experiment)?;
        let (samples, seconds) = timed(|| -> Result<_> {
            let chain = Gibbs::new(
                &experiment.masked_l1(Boundary::Open)?,
                &reduced.centre,
                Variates::new(0, 0),
            )?;
            Ok(sample(&mut [chain], WARM_UP, DRAWS)?)
        });
        let ours = Run::new(&samples?.chains()[0], len, seconds)?;
        let mut compare = |peer: &str, runs: Vec<Run>, target: f64| -> Result<()> {
            let best = runs
                .into_iter()
                .max_by(|a, b| a.rate.total_cmp(&b.rate))
                .context("the peer made no run")?;
            ours.check_against(&best, peer)?;
            rows.push(Row::rates(
                &format!("masked ℓ1 posterior, n = {len}"),
                peer,
                ours.rate,
                best.rate,
                Some(target),
            ));
            Ok(())
        };
        let native = [0.6, 0.8].map(|acceptance| {
            let (chain, seconds) = timed(|| nuts::sample(&reduced, acceptance));
            Run::new(&chain?, len, seconds)
        });
        compare("nuts-rs", native.into_iter().collect::<Result<_>>()?, 15.0)?;

        let inputs: [(&str, &[f64]); 4] = [
            ("gain", &[reduced.gain]),
            ("centre", &reduced.centre),
            ("weights", &reduced.weights),
            ("lengths", &[WARM_UP as f64, DRAWS as f64]),
        ];
        for (peer, script, target) in [
            ("NumPyro NUTS", "numpyro_nuts.py", 150.0),
            ("CUQIpy NUTS", "cuqipy_nuts.py", 1000.0),
        ] {
            let reply = peers.run(script, &inputs)?;
            let (chains, seconds) = (reply.values("chains")?, reply.values("seconds")?);
            let runs = chains
                .chunks(chains.len() / seconds.len())
                .zip(seconds)
                .map(|(chain, seconds)| Run::new(chain, len, seconds));
            compare(peer, runs.collect::<Result<_>>()?, target)?;
        }
    }
    Ok(rows)
}
