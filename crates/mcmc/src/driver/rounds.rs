//! Advancing the chains in rounds, and in batches of rounds until they converge.

use super::convergence::{Assessment, Source, recheck};
use super::outcome::{Finished, Outcome};
use super::record::{Layout, Record};
use super::store::Store;
use super::{Chain, Driver, Phase, Plan, Stage, checkpoint};
use crate::Error;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::time::{Duration, Instant};

/// Rounds grow until they last about this long, which bounds the wait for a cancellation.
const ROUND: Duration = Duration::from_millis(40);
/// The least and the most by which one batch multiplies the draws.
const GROWTH: (f64, f64) = (1.2, 2.0);

pub(super) fn run(
    chains: &mut [&mut dyn Chain],
    driver: &Driver,
    plan: &Plan,
    layout: &Layout,
) -> Result<Outcome, Error> {
    let max_draws = driver.draws.or(driver.max_draws).unwrap_or(plan.max_draws);
    let state = if let Some(bytes) = driver.monitor.resume_from() {
        checkpoint::read(&bytes, chains, plan, driver)?
    } else {
        let draws = driver.draws.unwrap_or(plan.first_batch.min(max_draws));
        State {
            steps: 0,
            draws,
            suspect: None,
            store: Store::new(layout, plan.support_len, chains.len(), draws),
        }
    };
    let burn_in = driver.burn_in.unwrap_or(plan.burn_in);
    let mut rounds = Rounds {
        chains,
        plan,
        driver,
        layout,
        burn_in,
        round_len: 1,
        state,
    };
    let assessment = loop {
        rounds.finish_batch()?;
        if let Some(assessment) = rounds.assess_or_extend(max_draws)? {
            break assessment;
        }
    };
    let State {
        ref store, draws, ..
    } = rounds.state;
    let finished = Finished {
        store,
        assessment: &assessment,
        draws,
        layout,
        plan,
        driver,
    };
    finished.outcome(
        rounds
            .chains
            .iter()
            .map(|chain| chain.failed_solves())
            .sum(),
    )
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

struct Rounds<'a, 'c> {
    chains: &'a mut [&'c mut dyn Chain],
    plan: &'a Plan<'a>,
    driver: &'a Driver<'a>,
    layout: &'a Layout<'a>,
    burn_in: usize,
    round_len: usize,
    state: State,
}

impl Rounds<'_, '_> {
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
                        .make_room(start - self.burn_in, self.layout)?,
                )
            };
            let len = self.round_len.min(room).min(first + total - start);
            let clock = Instant::now();
            self.advance(start..start + len)?;
            let fitting = len as f64 * ROUND.as_secs_f64() / clock.elapsed().as_secs_f64();
            self.round_len = (fitting as usize).clamp(1, self.round_len.saturating_mul(8));
            self.driver
                .monitor
                .progress(stage, self.state.steps - first, total);

            let cancelled = self.driver.monitor.cancelled();
            if self.driver.monitor.wants_checkpoint() {
                self.state.store.catch_up(self.layout)?;
                let bytes = checkpoint::write(&self.state, self.chains, self.plan, self.driver)?;
                let stored = self.driver.monitor.checkpoint(&bytes);
                stored.map_err(|error| {
                    Error::Storage(format!("cannot store the checkpoint: {error}"))
                })?;
            }
            if cancelled {
                return Err(Error::Cancelled);
            }
        }
        self.state.store.catch_up(self.layout)
    }

    fn advance(&mut self, steps: Range<usize>) -> Result<(), Error> {
        let Self {
            driver,
            burn_in,
            layout,
            ..
        } = *self;
        let advance_one =
            |(number, (chain, record)): (usize, (&mut &mut dyn Chain, &mut Record))| {
                let mut buffer = Vec::new();
                for step in steps.clone() {
                    let Some(index) = step.checked_sub(burn_in) else {
                        chain.step(Phase::BurnIn {
                            step,
                            total: burn_in,
                        })?;
                        continue;
                    };
                    chain.step(Phase::Sampling)?;
                    let position = layout.reported(chain.position(), &mut buffer);
                    record.push(&**chain, position, index, layout)?;
                    let stored = driver.monitor.draw(number, index, position);
                    stored.map_err(|error| {
                        Error::Storage(format!("cannot store the draws: {error}"))
                    })?;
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
            Some(source) if !is_last => recheck(source, store, self.layout)?,
            _ => None,
        };
        let shortfall = if let Some(shortfall) = rechecked.filter(|&shortfall| shortfall >= 1.0) {
            shortfall
        } else {
            let assessment = Assessment::new(store, self.layout, self.plan.independent)?;
            if is_last || assessment.converged() {
                return Ok(Some(assessment));
            }
            *suspect = Some(assessment.worst);
            assessment.shortfall
        };
        let growth = (1.1 * shortfall).clamp(GROWTH.0, GROWTH.1);
        *draws = ((*draws as f64 * growth) as usize + 1)
            .next_multiple_of(10)
            .min(max_draws);
        Ok(None)
    }
}
