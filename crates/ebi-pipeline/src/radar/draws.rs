//! Independent draws from the fitted posterior, and their summary.

use super::{evidence::Fit, gaussian::Solver, grid::Grid};
use crate::sampling::{self, Chain, Phase, Plan, decode, encode, fingerprint};
use crate::{Array, Error, Inference, Observer, Silent, settings::Settings};
use mcmc::{Diagnostics, Variates};
use statrs::function::erf::erf_inv;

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
    fn step(&mut self, phase: Phase) -> Result<(), Error> {
        if phase != Phase::Sampling {
            return Ok(());
        }
        self.wide.copy_from_slice(&self.fit.mean);
        // The driver cancels between draws, where it can leave a checkpoint.
        self.fit.gaussian.perturb(
            &mut self.wide,
            &mut self.variates,
            &mut self.solver,
            &Silent,
        )?;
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

    fn save(&self) -> Result<Vec<u8>, Error> {
        encode(&(&self.variates, self.solver.failures))
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Error> {
        (self.variates, self.solver.failures) = decode(state)?;
        Ok(())
    }
}

/// The arrays and the sampling fields of the summary, and the number of solves that fell short.
pub(super) fn summarise(
    fit: &Fit,
    grid: Grid,
    quantities: &[(String, Array)],
    settings: &Settings,
    observer: &dyn Observer,
) -> Result<(Inference, usize), Error> {
    let (shape, mean) = (&grid.shape, fit.cropped(grid, &fit.mean));
    let per_chain = (Diagnostics::MIN_ESS as usize)
        .div_ceil(settings.chains)
        .max(4);
    let plan = Plan {
        shape,
        quantities,
        first_batch: per_chain,
        max_draws: per_chain,
        independent: true,
        fingerprint: fingerprint(fit.mean.iter().copied()),
        ..Plan::default()
    };
    let chain = |stream: usize| Draws {
        fit,
        grid,
        wide: fit.mean.clone(),
        position: mean.clone(),
        variates: Variates::new(settings.seed, stream as u64),
        solver: Solver::new(fit.gaussian.likelihood),
    };
    let mut chains: Vec<Draws> = (0..settings.chains).map(chain).collect();
    let posterior = sampling::run(&mut chains, &plan, settings, observer)?;
    let mut inference = posterior.into_inference(
        &mean,
        Array::real(shape, fit.cropped(grid, &fit.support))?,
        settings,
    );

    // A circular Gaussian's mean is its mode, and its bounds follow from `sd` with far less Monte
    // Carlo error than quantiles have.
    inference.mean = inference.map.clone();
    let bound = |reach: f64| {
        let pixels = inference.mean.iter().zip(inference.sd.iter());
        Array::complex(
            shape,
            pixels
                .map(|(mean, sd)| mean + reach * crate::Complex64::new(sd.re, sd.re))
                .collect(),
        )
    };
    let reach = erf_inv(settings.level);
    (inference.lower, inference.upper) = (bound(-reach)?, bound(reach)?);
    Ok((
        inference,
        chains.iter().map(|chain| chain.solver.failures).sum(),
    ))
}
