//! The one driver of every sampler: burn-in, batches until convergence, summaries and checkpoints.
//!
//! The chains advance in parallel, in rounds of a few hundredths of a second. Nothing that is
//! computed depends on where a round ends, so neither threads nor a resumption change the result.

mod chain;
mod checkpoint;
mod convergence;
mod posterior;
mod record;
mod store;
#[cfg(test)]
mod tests;

pub(crate) use chain::{Chain, Phase, Plan, Scalar, decode, encode, fingerprint};
pub(crate) use posterior::Posterior;
pub(crate) use store::memory_estimate;

use crate::{Array, Error, Observer, Progress, Stage, settings::Settings};
use convergence::{Assessment, Source, recheck, shortfall};
use rayon::prelude::*;
use record::{Layout, Record};
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::time::{Duration, Instant};
use store::Store;

/// Rounds grow until they last about this long, which bounds the wait for a cancellation.
const ROUND: Duration = Duration::from_millis(40);
/// The least and the most by which one batch multiplies the draws.
const GROWTH: (f64, f64) = (1.2, 2.0);

/// Runs `chains` and summarises their draws, in the data's units.
///
/// `settings` gives the unit, the level and any lengths that the user fixed; `plan` gives the rest.
/// The chains are left at their last draw.
pub(crate) fn run<C: Chain>(
    chains: &mut [C],
    plan: &Plan,
    settings: &Settings,
    observer: &dyn Observer,
) -> Result<Posterior, Error> {
    run_within(store::MAX_STORED, chains, plan, settings, observer)
}

fn run_within<C: Chain>(
    max_stored: usize,
    chains: &mut [C],
    plan: &Plan,
    settings: &Settings,
    observer: &dyn Observer,
) -> Result<Posterior, Error> {
    let layout = Layout::new(plan, chains[0].position().len(), max_stored);
    let max_draws = settings
        .draws
        .or(settings.max_draws)
        .unwrap_or(plan.max_draws);
    let state = if let Some(bytes) = observer.resume_from() {
        checkpoint::read(&bytes, chains, plan, settings)?
    } else {
        let draws = settings.draws.unwrap_or(plan.first_batch.min(max_draws));
        State {
            steps: 0,
            draws,
            suspect: None,
            store: Store::new(&layout, plan.support_len, chains.len(), draws),
        }
    };
    let burn_in = settings.burn_in.unwrap_or(plan.burn_in);
    let mut driver = Driver {
        chains,
        plan,
        settings,
        observer,
        layout,
        burn_in,
        round_len: 1,
        state,
    };
    let assessment = loop {
        driver.finish_batch()?;
        if let Some(assessment) = driver.assess_or_extend(max_draws)? {
            break assessment;
        }
    };
    let State { store, draws, .. } = driver.state;
    Posterior::new(&store, &assessment, draws, &driver.layout, plan, settings)
}

/// All that a checkpoint holds besides the chains.
#[derive(Serialize, Deserialize)]
struct State {
    /// Steps that each chain has taken, burn-in included.
    steps: usize,
    /// The draws that each chain will have kept at the end of this batch.
    draws: usize,
    /// The worst value at the last full assessment.
    suspect: Option<Source>,
    store: Store,
}

struct Driver<'a, C> {
    chains: &'a mut [C],
    plan: &'a Plan<'a>,
    settings: &'a Settings,
    observer: &'a dyn Observer,
    layout: Layout,
    burn_in: usize,
    round_len: usize,
    state: State,
}

impl<C: Chain> Driver<'_, C> {
    fn finish_batch(&mut self) -> Result<(), Error> {
        while self.state.steps < self.burn_in + self.state.draws {
            let start = self.state.steps;
            let (stage, first, total, room) = if start < self.burn_in {
                (Stage::BurnIn, 0, self.burn_in, usize::MAX)
            } else {
                (
                    Stage::Sampling,
                    self.burn_in,
                    self.state.draws,
                    self.state
                        .store
                        .make_room(start - self.burn_in, &self.layout)?,
                )
            };
            let len = self.round_len.min(room).min(first + total - start);
            let clock = Instant::now();
            self.advance(start..start + len)?;
            let fitting = len as f64 * ROUND.as_secs_f64() / clock.elapsed().as_secs_f64();
            self.round_len = (fitting as usize).clamp(1, self.round_len.saturating_mul(8));
            self.observer.progress(Progress {
                stage,
                done: self.state.steps - first,
                total,
            });

            let cancelled = self.observer.cancelled();
            if self.observer.wants_checkpoint() {
                self.state.store.catch_up(&self.layout)?;
                let bytes = checkpoint::write(&self.state, self.chains, self.plan, self.settings)?;
                let stored = self.observer.checkpoint(&bytes);
                stored.map_err(|error| {
                    Error::Storage(format!("cannot store the checkpoint: {error}"))
                })?;
            }
            if cancelled {
                return Err(Error::Cancelled);
            }
        }
        self.state.store.catch_up(&self.layout)
    }

    fn advance(&mut self, steps: Range<usize>) -> Result<(), Error> {
        let Self {
            plan,
            settings,
            observer,
            burn_in,
            ref layout,
            ..
        } = *self;
        let wants_draws = observer.wants_draws();
        let advance_one = |(number, (chain, record)): (usize, (&mut C, &mut Record))| {
            for step in steps.clone() {
                let Some(index) = step.checked_sub(burn_in) else {
                    chain.step(Phase::BurnIn {
                        step,
                        total: burn_in,
                    })?;
                    continue;
                };
                chain.step(Phase::Sampling)?;
                record.push(chain, index, layout)?;
                if wants_draws {
                    let scaled: Vec<f64> = chain
                        .position()
                        .iter()
                        .map(|value| value * settings.unit)
                        .collect();
                    let stored =
                        observer.draw(number, index, &Array::from_planar(plan.shape, &scaled));
                    stored.map_err(|error| {
                        Error::Storage(format!("cannot store the draws: {error}"))
                    })?;
                }
            }
            // A mean stays NaN or infinite once any draw has been.
            if chain
                .position()
                .iter()
                .chain(record.moments.mean())
                .all(|value| value.is_finite())
            {
                Ok(())
            } else {
                Err(Error::Numerical(format!(
                    "chain {number} drew NaN or infinity"
                )))
            }
        };
        let pairs = self
            .chains
            .par_iter_mut()
            .zip(&mut self.state.store.records);
        let outcomes: Vec<Result<(), Error>> = pairs.enumerate().map(advance_one).collect();
        self.state.steps = steps.end;
        outcomes.into_iter().collect()
    }

    /// Returns the final assessment, or plans another batch.
    fn assess_or_extend(&mut self, max_draws: usize) -> Result<Option<Assessment>, Error> {
        let State {
            draws,
            suspect,
            store,
            ..
        } = &mut self.state;
        let is_last = *draws >= max_draws || self.plan.independent;
        // While the last worst value still fails, the others need not be diagnosed.
        let rechecked = match *suspect {
            Some(source) if !is_last => recheck(source, store, &self.layout)?,
            _ => None,
        };
        let failing = if let Some(failing) = rechecked.filter(|found| !found.converged()) {
            failing
        } else {
            let assessment = Assessment::new(store, &self.layout)?;
            if is_last || assessment.converged() {
                return Ok(Some(assessment));
            }
            let (source, failing) = assessment.worst();
            *suspect = Some(source);
            failing
        };
        let growth = (1.1 * shortfall(&failing)).clamp(GROWTH.0, GROWTH.1);
        *draws = ((*draws as f64 * growth) as usize + 1)
            .next_multiple_of(10)
            .min(max_draws);
        Ok(None)
    }
}
