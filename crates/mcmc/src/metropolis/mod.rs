//! Metropolis-Hastings in logarithms, for any density and any proposal.

mod acceptance;
mod aligned;
mod coordinate;
mod line;
mod posterior_walk;

pub use acceptance::Acceptance;
pub use coordinate::CoordinateWalk;
pub use posterior_walk::{PosteriorWalk, WalkState};

use crate::error::{Error, require};
use crate::{Sampler, Variates, sampler::check_start};

/// How a Metropolis-Hastings chain chooses its candidates.
pub trait Proposal: Send {
    /// Overwrites `candidate` with a draw from `q(· | current)`, whose scale is `step_size`.
    ///
    /// Returns `ln q(current | candidate) - ln q(candidate | current)`: 0 for a symmetric proposal.
    fn propose(
        &mut self,
        current: &[f64],
        step_size: f64,
        variates: &mut Variates,
        candidate: &mut [f64],
    ) -> f64;
}

/// The proposal `N(current, step_size² I)`.
#[derive(Debug, Clone, Copy, Default)]
pub struct RandomWalk;

impl Proposal for RandomWalk {
    fn propose(
        &mut self,
        current: &[f64],
        step_size: f64,
        variates: &mut Variates,
        candidate: &mut [f64],
    ) -> f64 {
        variates.fill_normal(candidate);
        for (candidate, current) in candidate.iter_mut().zip(current) {
            *candidate = current + step_size * *candidate;
        }
        0.0
    }
}

/// A Metropolis-Hastings chain on a log density, which may be unnormalised.
///
/// A log density of -∞ marks a point outside the support. NaN and +∞ are errors.
///
/// This is the paper's Algorithm 3, with the acceptance probability (3.3).
///
/// ```
/// use mcmc::{Metropolis, RandomWalk, Variates, sample};
///
/// let exponential = |x: &[f64]| if x[0] > 0.0 { -x[0] } else { f64::NEG_INFINITY };
/// let chain = Metropolis::new(exponential, RandomWalk, &[1.0], 1.0, Variates::new(0, 0))?;
/// let samples = sample(&mut [chain], 1000, 20_000)?;
/// let mean = samples.chains()[0].iter().sum::<f64>() / 20_000.0;
/// assert!((mean - 1.0).abs() < 0.1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Metropolis<F, P = RandomWalk> {
    log_density: F,
    proposal: P,
    position: Vec<f64>,
    candidate: Vec<f64>,
    current: f64,
    acceptance: Acceptance,
    variates: Variates,
}

impl<F: FnMut(&[f64]) -> f64 + Send, P: Proposal> Metropolis<F, P> {
    /// A chain at `start`, where the density must be positive. Burn-in tunes `step_size`.
    pub fn new(
        mut log_density: F,
        proposal: P,
        start: &[f64],
        step_size: f64,
        variates: Variates,
    ) -> Result<Self, Error> {
        check_start(start, start.len())?;
        require(step_size > 0.0 && step_size.is_finite(), || {
            format!("the step size must be positive, but is {step_size}")
        })?;
        let current = log_density(start);
        require(current.is_finite(), || {
            format!("the log density at the start must be finite, but is {current}")
        })?;
        let (position, candidate) = (start.to_vec(), start.to_vec());
        Ok(Self {
            log_density,
            proposal,
            position,
            candidate,
            current,
            acceptance: Acceptance::new(step_size),
            variates,
        })
    }

    /// The acceptances so far, and the step size.
    pub fn acceptance(&self) -> &Acceptance {
        &self.acceptance
    }
}

impl<F: FnMut(&[f64]) -> f64 + Send, P: Proposal> Sampler for Metropolis<F, P> {
    fn step(&mut self, burn_in: bool) -> Result<(), Error> {
        let step_size = self.acceptance.step_size();
        let correction = self.proposal.propose(
            &self.position,
            step_size,
            &mut self.variates,
            &mut self.candidate,
        );
        let proposed = (self.log_density)(&self.candidate);
        if proposed.is_nan() || proposed == f64::INFINITY || correction.is_nan() {
            return Err(Error::Numerical(format!(
                "a candidate has log density {proposed} and log proposal ratio {correction}"
            )));
        }
        let accepted = self.variates.uniform().ln() < proposed - self.current + correction;
        if accepted {
            std::mem::swap(&mut self.position, &mut self.candidate);
            self.current = proposed;
        }
        self.acceptance.record(accepted, burn_in);
        Ok(())
    }

    fn position(&self) -> &[f64] {
        &self.position
    }
}
