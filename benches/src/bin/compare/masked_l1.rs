//! Effective draws per second from the example's masked ℓ1 posterior, against three NUTS samplers.

use crate::{agreement::Run, nuts, peers::Peers, table::Row, timing::timed};
use anyhow::{Context, Result};
use ebi_benches::{EXAMPLE_LAMBDA, Experiment};
use mcmc::{Gibbs, RowPrior, Variates, sample};
use pa_transform::Boundary;

/// Warm-up takes this many times fewer steps than there are draws.
const DRAWS_PER_WARM_UP_STEP: usize = 5;

/// Each peer's name and script, and its draws at n = 80 and n = 1024. Slower peers get
/// shorter chains, and ours is always as long as theirs, since the smallest ESS depends on length.
const PEERS: [(&str, Option<&str>, [usize; 2]); 3] = [
    ("nuts-rs", None, [5000, 1500]),
    ("NumPyro NUTS", Some("numpyro_nuts.py"), [2000, 750]),
    ("CUQIpy NUTS", Some("cuqipy_nuts.py"), [750, 500]),
];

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
    for (size, len) in [80, 1024].into_iter().enumerate() {
        let experiment = Experiment::full(&[len])?;
        let reduced = Reduced::new(&experiment)?;
        for (peer, script, draws) in PEERS {
            let (warm_up, draws) = (draws[size] / DRAWS_PER_WARM_UP_STEP, draws[size]);
            let (samples, seconds) = timed(|| -> Result<_> {
                let chain = Gibbs::new(
                    &experiment.masked_l1(Boundary::Open)?,
                    &reduced.centre,
                    Variates::new(0, 0),
                )?;
                Ok(sample(&mut [chain], warm_up, draws)?)
            });
            let ours = Run::new(&samples?.chains()[0], len, seconds)?;
            let runs = match script {
                Some(script) => python_runs(peers, script, &reduced, warm_up, draws)?,
                None => native_runs(&reduced, warm_up, draws)?,
            };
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
            ));
        }
    }
    Ok(rows)
}

fn native_runs(reduced: &Reduced, warm_up: usize, draws: usize) -> Result<Vec<Run>> {
    let run = |acceptance| {
        let (chain, seconds) = timed(|| nuts::sample(reduced, acceptance, warm_up, draws));
        Run::new(&chain?, reduced.centre.len(), seconds)
    };
    [0.6, 0.8].into_iter().map(run).collect()
}

fn python_runs(
    peers: &Peers,
    script: &str,
    reduced: &Reduced,
    warm_up: usize,
    draws: usize,
) -> Result<Vec<Run>> {
    let inputs: [(&str, &[f64]); 4] = [
        ("gain", &[reduced.gain]),
        ("centre", &reduced.centre),
        ("weights", &reduced.weights),
        ("lengths", &[warm_up as f64, draws as f64]),
    ];
    let (reply, len) = (peers.run(script, &inputs)?, reduced.centre.len());
    let (chains, seconds) = (reply.values("chains")?, reply.values("seconds")?);
    chains
        .chunks(draws * len)
        .zip(seconds)
        .map(|(chain, seconds)| Run::new(chain, len, seconds))
        .collect()
}
