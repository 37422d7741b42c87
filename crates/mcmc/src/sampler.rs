//! What every sampler can do, and parallel chains of any of them.

use crate::{Draws, Error, error::require};
use rayon::prelude::*;

/// One Markov chain.
pub trait Sampler: Send {
    /// Moves to the next draw. The sampler tunes itself only while `burn_in` is true.
    fn step(&mut self, burn_in: bool) -> Result<(), Error>;

    /// The current draw.
    fn position(&self) -> &[f64];
}

/// The kept draws of several chains: for each, the paper's matrix (3.5) after burn-in, transposed.
#[derive(Debug, Clone, PartialEq)]
pub struct Samples {
    chains: Vec<Vec<f64>>,
    parameters: usize,
}

impl Samples {
    /// Each chain's draws × parameters, in C order.
    pub fn chains(&self) -> &[Vec<f64>] {
        &self.chains
    }

    /// The view that gives diagnostics and intervals. Fails if a draw is not finite.
    pub fn draws(&self) -> Result<Draws<'_>, Error> {
        Draws::new(self.chains.iter().map(Vec::as_slice), self.parameters)
    }
}

/// Runs `chains` in parallel, discards `burn_in` draws of each and stores the next `draws`.
///
/// The result does not depend on the number of threads. For runs too long to store, call
/// [`Sampler::step`] yourself and feed the streaming summaries.
pub fn sample<S: Sampler>(
    chains: &mut [S],
    burn_in: usize,
    draws: usize,
) -> Result<Samples, Error> {
    let parameters = chains.first().map_or(0, |chain| chain.position().len());
    require(parameters > 0 && draws > 0, || {
        "at least one chain and one draw are needed".into()
    })?;
    require(
        chains
            .iter()
            .all(|chain| chain.position().len() == parameters),
        || "the chains differ in their number of parameters".into(),
    )?;
    let run = |chain: &mut S| {
        let mut kept = Vec::new();
        let reserved = kept.try_reserve_exact(draws.saturating_mul(parameters));
        require(reserved.is_ok(), || {
            format!("{draws} draws of {parameters} parameters do not fit in memory")
        })?;
        for _ in 0..burn_in {
            chain.step(true)?;
        }
        for _ in 0..draws {
            chain.step(false)?;
            kept.extend_from_slice(chain.position());
        }
        Ok(kept)
    };
    let outcomes: Vec<Result<_, Error>> = chains.par_iter_mut().map(run).collect();
    Ok(Samples {
        chains: outcomes.into_iter().collect::<Result<_, _>>()?,
        parameters,
    })
}

/// Checks a chain's first position.
pub(crate) fn check_start(start: &[f64], len: usize) -> Result<(), Error> {
    require(len > 0, || "the start is empty".into())?;
    require(start.len() == len, || {
        format!("the start has {} values, but needs {len}", start.len())
    })?;
    require(start.iter().all(|value| value.is_finite()), || {
        "the start holds NaN or infinity".into()
    })
}
