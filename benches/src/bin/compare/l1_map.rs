//! ℓ1 MAP estimates to a relative objective gap of 1e-6, against CVXPY, PyProximal and SigPy.

use crate::peers::Peers;
use crate::table::Row;
use crate::timing::best_of;
use anyhow::{Result, bail, ensure};
use ebi_benches::Experiment;
use forward_models::{Field, NormalOperator, NormalStructure};
use map_solvers::{Estimate, MapOptions, MapSolver, Penalty};
use mcmc::Variates;
use pa_transform::{Boundary, PaTransform};

const GAP: f64 = 1e-6;
/// The name in the script's reply, and in the table.
const PEERS: [(&str, &str); 3] = [
    ("clarabel", "CVXPY with Clarabel"),
    ("pyproximal", "PyProximal"),
    ("sigpy", "SigPy"),
];

pub fn measure(peers: &Peers) -> Result<Vec<Row>> {
    let mut rows = compare("ℓ1 MAP, n = 4096", Experiment::full(&[4096])?, peers)?;
    let image = variable_density(256)?;
    rows.extend(compare("ℓ1 MAP, 256 × 256, 30% sampled", image, peers)?);
    Ok(rows)
}

/// Keeps each frequency with probability inverse to its radius, as MRI does. Uniform sampling misses
/// low frequencies, and the peers then take minutes.
fn variable_density(side: usize) -> Result<Experiment> {
    /// In cycles per pixel. It keeps 30% of the frequencies.
    const FULLY_SAMPLED_RADIUS: f64 = 0.0928;
    let full = Experiment::full(&[side, side])?;
    let frequency = |index: usize| index.min(side - index) as f64 / side as f64;
    let mut variates = Variates::new(0, 0);
    let thinned = |(sample, weight): (usize, &f64)| {
        let radius = frequency(sample / side).hypot(frequency(sample % side));
        weight * f64::from(variates.uniform() * radius < FULLY_SAMPLED_RADIUS)
    };
    let weights: Vec<f64> = full
        .normal
        .weights()
        .iter()
        .enumerate()
        .map(thinned)
        .collect();
    let normal = NormalOperator::new(full.normal.model().clone(), &weights, Field::Real)?;
    Ok(Experiment { normal, ..full })
}

struct Case {
    experiment: Experiment,
    transform: PaTransform,
    back_projection: Vec<f64>,
    lambda: f64,
}

impl Case {
    /// A cold solve, planning included.
    fn solve(&self, tolerance: f64) -> Result<Estimate> {
        let mut options = MapOptions::default();
        options.tolerance = tolerance;
        let mut solver = MapSolver::new(&self.experiment.normal, &self.transform, options)?;
        let penalty = Penalty::l1(vec![self.lambda; self.transform.rows()]);
        Ok(solver.solve(&self.back_projection, &penalty, &|| false)?)
    }

    fn objective(&self, x: &[f64]) -> f64 {
        let Experiment { normal, data, .. } = &self.experiment;
        let mut rows = vec![0.0; self.transform.rows()];
        self.transform.apply(x, &mut rows);
        let l1_norm: f64 = rows.iter().map(|row| row.abs()).sum();
        0.5 * normal.misfit(x, data, &mut normal.workspace()) + self.lambda * l1_norm
    }

    /// The loosest tolerance, in steps of √2, that gets under `goal`. The peers likewise stop as soon
    /// as they are under it.
    fn tolerance_for(&self, goal: f64) -> Result<f64> {
        for step in 0..20 {
            let tolerance = 1e-2 * 0.5_f64.powf(0.5 * f64::from(step));
            if self.objective(&self.solve(tolerance)?.x) <= goal {
                return Ok(tolerance);
            }
        }
        bail!("ADMM did not reach the gap")
    }
}

fn compare(work: &str, experiment: Experiment, peers: &Peers) -> Result<Vec<Row>> {
    let case = Case {
        transform: experiment.transform(Boundary::Open)?,
        back_projection: experiment.back_projection(),
        // The reciprocal of the noise in one point, near where cross-validation puts it.
        lambda: experiment.normal.mean_diagonal().sqrt(),
        experiment,
    };
    let reference = case.solve(1e-4)?.x;
    let least = case.objective(&reference);
    let tolerance = case.tolerance_for(least * (1.0 + GAP))?;
    let ours = best_of(3, || case.solve(tolerance));

    let spectrum = match case.experiment.normal.structure() {
        NormalStructure::ScaledIdentity(gain) => vec![*gain],
        NormalStructure::Fourier(eigenvalues) => eigenvalues.clone(),
        _ => bail!("the peers' script needs Fourier data"),
    };
    let doubles = |indices: &[usize]| {
        indices
            .iter()
            .map(|&index| index as f64)
            .collect::<Vec<_>>()
    };
    let sparse = case.transform.to_sparse();
    let norm_squared = case
        .transform
        .gram_spectrum()
        .into_iter()
        .fold(0.0, f64::max);
    let reply = peers.run(
        "l1_map.py",
        &[
            ("shape", &doubles(case.transform.shape())),
            ("spectrum", &spectrum),
            ("back_projection", &case.back_projection),
            ("row_starts", &doubles(&sparse.row_starts)),
            ("columns", &doubles(&sparse.columns)),
            ("values", &sparse.values),
            ("reference", &reference),
            ("scalars", &[case.lambda, norm_squared, GAP * least]),
        ],
    )?;

    let mut times = Vec::new();
    for (key, name) in PEERS {
        // Clarabel needs the operator as a matrix, which the undersampled image's is too large for.
        if key == "clarabel" && spectrum.len() > 1 {
            continue;
        }
        let gap = case.objective(&reply.values(key)?) / least - 1.0;
        ensure!(
            gap > -0.1 * GAP,
            "{name} found a lower objective than our reference, by {gap:e}"
        );
        ensure!(
            gap < 1e4 * GAP,
            "{name} disagrees with us: its gap is {gap:e}"
        );
        let name = if gap > 1.01 * GAP {
            format!("{name}, stopped at a gap of {gap:.0e}")
        } else {
            name.into()
        };
        times.push((name, reply.scalar(&format!("{key}_seconds"))?));
    }
    let row = |(name, theirs): &(String, f64)| Row::times(work, name, ours, *theirs);
    Ok(times.iter().map(row).collect())
}
