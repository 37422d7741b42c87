//! Independent draws from the fitted posterior, and their summary.

use super::{evidence::Fit, gaussian::Solver, grid::Grid};
use crate::{Array, Error, Inference, Observer, Problem, Silent, settings::Settings};
use crate::{quantities::Quantities, sampling::Sampling};
use mcmc::Variates;
use mcmc::driver::{Chain, Phase, Plan, decode, encode, fingerprint};

struct Draws<'a> {
    fit: &'a Fit<'a>,
    grid: Grid,
    /// The draw with its margin.
    wide: Vec<f64>,
    position: Vec<f64>,
    variates: Variates,
    solver: Solver,
}

impl Chain for Draws<'_> {
    fn step(&mut self, phase: Phase) -> Result<(), mcmc::Error> {
        if phase != Phase::Sampling {
            return Ok(());
        }
        self.wide.copy_from_slice(&self.fit.mean);
        // The driver cancels between draws, where it can leave a checkpoint.
        self.fit
            .gaussian
            .perturb(
                &mut self.wide,
                &mut self.variates,
                &mut self.solver,
                &Silent,
            )
            .map_err(|error| mcmc::Error::Numerical(error.to_string()))?;
        self.position.clear();
        self.position.extend(
            self.grid
                .crop(self.fit.gaussian.likelihood.grid, &self.wide),
        );
        Ok(())
    }

    fn position(&self) -> &[f64] {
        &self.position
    }

    fn save(&self) -> Result<Vec<u8>, mcmc::Error> {
        encode(&(&self.variates, self.solver.failures))
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), mcmc::Error> {
        (self.variates, self.solver.failures) = decode(state)?;
        Ok(())
    }
}

/// The arrays and the sampling fields of the summary, and the number of solves that fell short.
pub(super) fn summarise(
    fit: &Fit,
    grid: Grid,
    problem: &Problem,
    settings: &Settings,
    observer: &dyn Observer,
) -> Result<(Inference, usize), Error> {
    let (shape, mean) = (&grid.shape, fit.cropped(grid, &fit.mean));
    let quantities = &Quantities::new(problem, forward_models::Field::Complex)?;
    let sampling = Sampling {
        settings,
        observer,
        shape,
        quantities,
        frame: None,
    };
    let mut plan = Plan::new(shape);
    plan.draw_independently(settings.chains);
    (plan.gaussian_mean, plan.fingerprint) =
        (Some(&mean[..]), fingerprint(fit.mean.iter().copied()));
    let chain = |stream: usize| Draws {
        fit,
        grid,
        wide: fit.mean.clone(),
        position: mean.clone(),
        variates: Variates::new(settings.seed, stream as u64),
        solver: Solver::new(fit.gaussian.likelihood),
    };
    let mut chains: Vec<Draws> = (0..settings.chains).map(chain).collect();
    let outcome = sampling.driver()?.run(&mut chains, &plan)?;
    let support = Array::real(shape, fit.cropped(grid, &fit.support))?;
    let inference = sampling.inference(&outcome, &mean, support);
    Ok((
        inference,
        chains.iter().map(|chain| chain.solver.failures).sum(),
    ))
}
