//! NUFFTs of both types with a reused plan, against FINUFFT and ducc0.

use crate::{peers::Peers, table::Row, timing::best_of};
use anyhow::{Result, ensure};
use ebi_benches::{random_complex, random_nufft};
use forward_models::{Complex64, ForwardModel};

const SIDE: usize = 512;
const POINTS: usize = 200_000;
const RUNS: usize = 15;

fn interleaved(values: &[Complex64]) -> Vec<f64> {
    values
        .iter()
        .flat_map(|value| [value.re, value.im])
        .collect()
}

pub fn measure(peers: &Peers) -> Result<Vec<Row>> {
    let (plan, frequencies) = random_nufft(SIDE, POINTS)?;
    let (image, samples) = (random_complex(SIDE * SIDE), random_complex(POINTS));
    let (mut to_image, mut to_samples) = (image.clone(), samples.clone());
    let mut scratch = vec![Complex64::ZERO; plan.scratch_len()];
    let type_1 = best_of(RUNS, || plan.adjoint(&samples, &mut to_image, &mut scratch));
    let type_2 = best_of(RUNS, || plan.apply(&image, &mut to_samples, &mut scratch));

    let inputs: [(&str, &[f64]); 4] = [
        ("frequencies", &frequencies),
        ("image", &interleaved(&image)),
        ("samples", &interleaved(&samples)),
        ("runs", &[RUNS as f64]),
    ];
    let reply = peers.run("nufft.py", &inputs)?;
    let mut rows = Vec::new();
    for (kind, seconds, ours) in [
        (1, type_1, interleaved(&to_image)),
        (2, type_2, interleaved(&to_samples)),
    ] {
        for (peer, key) in [("FINUFFT", "finufft"), ("ducc0", "ducc")] {
            let theirs = reply.values(&format!("{key}_{kind}"))?;
            let distance: f64 = ours
                .iter()
                .zip(&theirs)
                .map(|(ours, theirs)| (ours - theirs).powi(2))
                .sum();
            let error = (distance / theirs.iter().map(|value| value * value).sum::<f64>()).sqrt();
            ensure!(
                ours.len() == theirs.len() && error < 5e-6,
                "{peer}'s type {kind} differs by {error:e}"
            );
            let work =
                format!("NUFFT type {kind}, {SIDE} × {SIDE}, 200,000 points, tolerance 1e-6");
            rows.push(Row::times(
                &work,
                peer,
                seconds,
                reply.scalar(&format!("{key}_{kind}_seconds"))?,
            ));
        }
    }
    Ok(rows)
}
