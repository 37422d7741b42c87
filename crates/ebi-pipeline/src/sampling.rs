//! Between a run's settings and the driver of the chains, and from its outcome to a result.

use crate::quantities::Quantities;
use crate::settings::Settings;
use crate::{
    Array, Complex64, Error, Inference, Observer, Progress, Sampler, Stage, Summary, Trace,
    Warning, WarningKind,
};
use mcmc::Diagnostics;
use mcmc::driver::{self, Driver, LAMBDA, Monitor, NOISE_FACTOR, Outcome};

/// All that sampling needs besides the chains.
pub(crate) struct Sampling<'a> {
    pub settings: &'a Settings,
    pub observer: &'a dyn Observer,
    /// The unknown's grid.
    pub shape: &'a [usize],
    pub quantities: &'a Quantities,
    /// A factor of modulus 1 for each point, from the sampled unknown to the user's.
    pub frame: Option<&'a [Complex64]>,
}

impl Sampling<'_> {
    pub fn driver(&self) -> Result<Driver<'_>, Error> {
        let settings = self.settings;
        let options = crate::Options {
            max_memory: 0.0,
            ..settings.options.clone()
        };
        let bytes = driver::encode(&(options, settings.unit))?;
        let mut driver = Driver::default();
        (driver.chains, driver.seed, driver.level) =
            (settings.chains, settings.seed, settings.level);
        (driver.burn_in, driver.draws, driver.max_draws) =
            (settings.burn_in, settings.draws, settings.max_draws);
        (driver.functionals, driver.frame) = (self.quantities.functionals(), self.frame);
        driver.monitor = self;
        driver.fingerprint = driver::fingerprint(bytes.into_iter().map(f64::from));
        Ok(driver)
    }

    /// A planar unknown in working units, as an array in the user's frame and units.
    pub fn array(&self, planar: &[f64]) -> Array {
        let Some(frame) = self.frame else {
            return self.scaled(planar.iter().copied());
        };
        let own = Array::from_planar(self.shape, planar);
        let framed = || own.iter().zip(frame).map(|(value, factor)| value * factor);
        self.scaled(
            framed()
                .map(|value| value.re)
                .chain(framed().map(|value| value.im)),
        )
    }

    fn scaled(&self, planar: impl Iterator<Item = f64>) -> Array {
        let values: Vec<f64> = planar.map(|value| value * self.settings.unit).collect();
        Array::from_planar(self.shape, &values)
    }

    /// The result, given the planar mode in working units and the support. The summary's fields that
    /// are not about sampling are left to the caller.
    pub fn inference(&self, outcome: &Outcome, mode: &[f64], support: Array) -> Inference {
        let side =
            |bounds: &[[f64; 2]], side: usize| self.scaled(bounds.iter().map(|pair| pair[side]));
        let mut inference = Inference::from_parts(
            self.array(&outcome.mean),
            self.scaled(outcome.sd.iter().copied()),
            [0, 1].map(|index| side(&outcome.bounds, index)),
            self.array(mode),
            support,
            self.summary(outcome),
        );
        if !outcome.modulus_bounds.is_empty() {
            inference.magnitude_lower = Some(side(&outcome.modulus_bounds, 0));
            inference.magnitude_upper = Some(side(&outcome.modulus_bounds, 1));
        }
        let own = |trace: &driver::Trace| (trace.name.clone(), trace.clone());
        let scalars = outcome.scalars.iter().map(own);
        let derived: Vec<_> = scalars.chain(self.quantities.histories(outcome)).collect();
        let (worst, entries) = outcome.traces.split_at(1);
        let others = derived
            .iter()
            .filter(|(_, trace)| trace.name != worst[0].name);
        let others = others.map(|(name, trace)| (name.clone(), trace.shortened()));
        let traces = worst
            .iter()
            .map(own)
            .chain(others)
            .chain(entries.iter().map(own));
        inference.traces = traces.map(|named| self.trace(named)).collect();
        inference.histories = derived.into_iter().map(|named| self.trace(named)).collect();
        inference
    }

    fn trace(&self, (name, mut trace): (String, driver::Trace)) -> Trace {
        let unit = match trace.name.as_str() {
            LAMBDA => self.settings.lambda_unit().recip(),
            name if name.starts_with("x[") || name.starts_with("functional") => self.settings.unit,
            _ => 1.0,
        };
        trace
            .chains
            .iter_mut()
            .flatten()
            .for_each(|value| *value *= unit);
        Trace {
            name,
            stride: trace.stride,
            chains: trace.chains,
        }
    }

    fn summary(&self, outcome: &Outcome) -> Summary {
        let mut summary = Summary {
            shape: self.shape.to_vec(),
            chains: outcome.chains,
            draws: outcome.draws,
            independent_draws: outcome.independent_draws_needed.is_some(),
            max_rhat: outcome.extremes.rhat,
            min_ess_bulk: outcome.extremes.ess_bulk,
            min_ess_tail: outcome.extremes.ess_tail,
            converged: outcome.converged,
            failed_solves: outcome.failed_solves,
            ..Summary::default()
        };
        if !outcome.converged {
            let complaint = self.complaint(outcome);
            summary
                .warnings
                .push(Warning::new(WarningKind::NotConverged, complaint));
        }
        self.quantities
            .summarise(outcome, self.settings, &mut summary);
        summary
    }

    fn complaint(&self, outcome: &Outcome) -> String {
        let Outcome {
            draws,
            worst,
            extremes,
            ..
        } = outcome;
        let (option, cap) = match self.settings.draws {
            Some(_) => ("--draws", ""),
            None => ("--max-draws", "the cap of "),
        };
        let (max_rhat, min_ess) = (Diagnostics::MAX_RHAT, Diagnostics::MIN_ESS);
        let finding = match extremes.rhat.zip(extremes.ess_bulk) {
            _ if outcome.independent_draws_needed.is_some() || *draws < 4 => format!(
                "{} draws are too few; {} are needed",
                draws * outcome.chains,
                outcome.independent_draws_needed.unwrap_or(min_ess as usize)
            ),
            None => format!("A chain is stuck: {worst} did not move in {draws} draws"),
            Some((rhat, bulk)) => format!(
                "The chains have not converged after {cap}{draws} draws each: R-hat is up to {rhat:.3} (it should be \
                 near {max_rhat} or under) and the effective sample size is down to {:.0} (it should be about \
                 {min_ess} or more), worst for {worst}",
                bulk.min(extremes.ess_tail.unwrap_or(bulk)),
            ),
        };
        let faster = match self.settings.sampler {
            Sampler::Metropolis => ", or use --sampler auto",
            Sampler::Auto => "",
        };
        format!("{finding}. The intervals may be wrong; raise {option}{faster}.")
    }
}

/// Turns the history of the factor on the noise level into that of σ itself.
pub(crate) fn name_sigma(inference: &mut Inference) {
    let sigma = inference.summary.sigma;
    let histories = inference.histories.iter_mut();
    for history in histories.filter(|history| history.name == NOISE_FACTOR) {
        history.name = "sigma".into();
        history
            .chains
            .iter_mut()
            .flatten()
            .for_each(|value| *value *= sigma);
    }
}

impl Monitor for Sampling<'_> {
    fn progress(&self, stage: driver::Stage, done: usize, total: usize) {
        let stage = match stage {
            driver::Stage::Tuning => Stage::Lambda,
            driver::Stage::Support => Stage::Support,
            driver::Stage::BurnIn => Stage::BurnIn,
            _ => Stage::Sampling,
        };
        self.observer.progress(Progress { stage, done, total });
    }

    fn cancelled(&self) -> bool {
        self.observer.cancelled()
    }

    fn draw(&self, chain: usize, index: usize, draw: &[f64]) -> std::io::Result<()> {
        match self.observer.wants_draws() {
            true => self
                .observer
                .draw(chain, index, &self.scaled(draw.iter().copied())),
            false => Ok(()),
        }
    }

    fn wants_checkpoint(&self) -> bool {
        self.observer.wants_checkpoint()
    }

    fn checkpoint(&self, state: &[u8]) -> std::io::Result<()> {
        self.observer.checkpoint(state)
    }

    fn resume_from(&self) -> Option<Vec<u8>> {
        self.observer.resume_from()
    }
}
