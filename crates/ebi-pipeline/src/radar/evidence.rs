//! Alternates between the posterior mean and the variances, towards a maximum of the evidence.

use super::gaussian::{Gaussian, Solver};
use super::variances::{Noise, Variances};
use super::{grid::Grid, likelihood::Likelihood};
use crate::{Error, Observer, Progress, Stage};
use mcmc::vector_math::dot;

const ROUNDS: usize = 10;
/// The error of the mean in posterior standard deviations, between rounds and at the end.
const TOLERANCES: (f64, f64) = (0.005, 0.0005);

/// The fitted posterior, in working units.
pub(super) struct Fit<'a> {
    pub gaussian: Gaussian<'a>,
    /// Planar.
    pub mean: Vec<f64>,
    pub support: Vec<f64>,
    pub clutter: Vec<f64>,
    pub noise: Noise,
    /// The solves that stopped short of their tolerance.
    pub failures: usize,
}

impl Fit<'_> {
    /// One of the fit's arrays without its margin.
    pub fn cropped(&self, grid: Grid, values: &[f64]) -> Vec<f64> {
        grid.crop(self.gaussian.likelihood.grid, values).collect()
    }

    /// The variance, in one sample, of the echoes from the margin and beyond it.
    pub fn unexplained_by(&self, grid: Grid) -> f64 {
        let Likelihood {
            normal, grid: wide, ..
        } = self.gaussian.likelihood;
        let mut margin = self.mean.clone();
        grid.rows_within(*wide, margin.len())
            .for_each(|row| margin[row].fill(0.0));
        let mut product = vec![0.0; margin.len()];
        normal.apply(&margin, &mut product, &mut normal.workspace());
        self.noise.outside + dot(&margin, &product).max(0.0) / normal.mean_diagonal()
    }
}

pub(super) fn fit<'a>(
    mut variances: Variances<'a>,
    observer: &dyn Observer,
) -> Result<Fit<'a>, Error> {
    let likelihood = variances.likelihood;
    let (mut mean, mut solver) = (
        vec![0.0; likelihood.normal.planar_len()],
        Solver::new(likelihood),
    );
    for round in 0..ROUNDS {
        observer.progress(Progress {
            stage: Stage::Support,
            done: round,
            total: ROUNDS + 1,
        });
        let gaussian = variances.posterior()?;
        gaussian.refine_mean(&mut mean, TOLERANCES.0, &mut solver, observer)?;
        let determined = variances.determined(&gaussian)?;
        let misfit = likelihood
            .normal
            .misfit(&mean, &likelihood.data, &mut solver.workspace);
        variances.update_noise(misfit, determined.iter().sum());
        variances.update(&powers(&mean), &determined);
    }
    let gaussian = variances.posterior()?;
    solver.failures = 0;
    gaussian.refine_mean(&mut mean, TOLERANCES.1, &mut solver, observer)?;
    Ok(Fit {
        support: variances.support(&powers(&mean), &variances.determined(&gaussian)?),
        gaussian,
        mean,
        clutter: variances.clutter,
        noise: variances.noise,
        failures: solver.failures,
    })
}

fn powers(planar: &[f64]) -> Vec<f64> {
    let (real, imaginary) = planar.split_at(planar.len() / 2);
    real.iter()
        .zip(imaginary)
        .map(|(re, im)| re * re + im * im)
        .collect()
}
