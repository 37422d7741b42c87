//! One of the posteriors (2.18) and (2.19) on full Fourier data, where `AᴴA` is a multiple of I.

use anyhow::Result;
use ebi_pipeline::Complex64;
use forward_models::{Field, Identity, NormalOperator};
use mcmc::map_solvers::{MapOptions, MapSolver, Penalty};
use mcmc::{Posterior, RowPrior};
use pa_transform::PaTransform;
use std::sync::Arc;

/// The tolerance of the `paper` preset's own fits to single measurements.
const FIT_TOLERANCE: f64 = 1e-2;

/// A prior on the rows of L, with its λ.
#[derive(Debug, Clone, PartialEq)]
pub struct RowPriors {
    pub rows: Vec<RowPrior>,
    pub lambda: f64,
}

impl RowPriors {
    pub fn is_l1(&self) -> bool {
        self.rows.contains(&RowPrior::L1)
    }

    pub fn penalty(&self) -> Penalty {
        let weight = |&row: &RowPrior| self.lambda * f64::from(row != RowPrior::Free);
        let weights = self.rows.iter().map(weight).collect();
        if self.is_l1() {
            Penalty::l1(weights)
        } else {
            Penalty::l2(weights)
        }
    }
}

/// The measurements after an inverse DFT, whose likelihood is `exp(-precision ‖x - copy‖²/2)`.
pub struct Copies {
    pub each: Vec<Vec<f64>>,
    pub precision: f64,
    pub transform: PaTransform,
}

impl Copies {
    pub fn solver(&self) -> Result<MapSolver> {
        let mut options = MapOptions::default();
        options.tolerance = FIT_TOLERANCE;
        let normal = identity(self.transform.points(), self.precision)?;
        Ok(MapSolver::new(&normal, &self.transform, options)?)
    }

    /// The MAP estimate (3.2) from one measurement.
    pub fn fit(&self, solver: &mut MapSolver, index: usize, prior: &RowPriors) -> Result<Vec<f64>> {
        let weighted = self.each[index].iter().map(|value| self.precision * value);
        Ok(solver
            .solve(&weighted.collect::<Vec<_>>(), &prior.penalty(), &|| false)?
            .x)
    }

    /// The mean of the MAP estimates, where the chains start.
    pub fn start(&self, prior: &RowPriors) -> Result<Vec<f64>> {
        let mut solver = self.solver()?;
        let fit = |index| {
            solver.reset();
            self.fit(&mut solver, index, prior)
        };
        let fits = (0..self.each.len()).map(fit).collect::<Result<Vec<_>>>()?;
        Ok(average(fits.iter()))
    }
}

/// The density `exp(-precision ‖x - centre‖²/2)` times the prior, and where its chains start.
pub struct Target<'a> {
    pub centre: &'a [f64],
    pub precision: f64,
    pub transform: &'a PaTransform,
    pub prior: &'a RowPriors,
    pub start: &'a [f64],
}

impl Target<'_> {
    pub fn normal(&self) -> Result<NormalOperator> {
        identity(self.centre.len(), self.precision)
    }

    pub fn posterior(&self) -> Result<Posterior> {
        let data: Vec<Complex64> = self.centre.iter().map(Complex64::from).collect();
        Ok(Posterior::new(
            &self.normal()?,
            &data,
            self.transform,
            &self.prior.rows,
            self.prior.lambda,
        )?)
    }
}

/// A point's posterior mean, standard deviation and 95% interval.
#[derive(Debug, Clone, Copy)]
pub struct Marginal {
    pub mean: f64,
    pub sd: f64,
    pub interval: [f64; 2],
}

pub fn average<'a>(vectors: impl ExactSizeIterator<Item = &'a Vec<f64>>) -> Vec<f64> {
    let (share, mut mean) = (1.0 / vectors.len() as f64, Vec::new());
    for vector in vectors {
        mean.resize(vector.len(), 0.0);
        let terms = mean.iter_mut().zip(vector);
        terms.for_each(|(mean, value)| *mean += share * value);
    }
    mean
}

fn identity(len: usize, precision: f64) -> Result<NormalOperator> {
    let (model, weights) = (Arc::new(Identity::new(&[len])?), vec![precision; len]);
    Ok(NormalOperator::new(model, &weights, Field::Real)?)
}
