//! Random-walk Metropolis on a [`Posterior`], with its variates drawn many steps ahead.

use super::Acceptance;
use super::aligned::{Aligned, WIDTH};
use super::line::{Line, RUN, Run};
use crate::error::{Error, require};
use crate::posterior::{Evaluator, Hyperparameters, Posterior, Terms};
use crate::vector_math::{ln, vectorised};
use crate::{Sampler, Variates, sampler::check_start};
use serde::{Deserialize, Serialize};

/// The most variates drawn ahead, so that they stay in the first-level cache.
const MAX_NOISE: usize = 2560;

/// A random-walk Metropolis chain on a [`Posterior`], with proposals `N(x, step² I)`.
///
/// A sampled λ or τ is drawn from its conditional distribution after each step. A step costs one
/// product with G and one with L, or a single fused pass for a real signal with `G ∝ I`. It takes
/// at least 3n steps to gain one effective draw of n unknowns, so prefer [`Gibbs`](crate::Gibbs).
///
/// This is the paper's Algorithm 3, with the acceptance probability (3.4) in logarithms.
///
/// ```
/// use mcmc::{PosteriorWalk, Variates, sample};
/// # use mcmc::forward_models::{Complex64, Field, Identity, NormalOperator};
/// # use mcmc::pa_transform::{Boundary, PaTransform};
/// # let normal = NormalOperator::new(std::sync::Arc::new(Identity::new(&[3])?), &[1.0; 3], Field::Real)?;
/// # let (data, differences) = ([0.0, 1.0, 9.0].map(Complex64::from), PaTransform::new(&[3], 1, Boundary::Open)?);
/// # let posterior = mcmc::Posterior::new(&normal, &data, &differences, &[mcmc::RowPrior::L1; 3], 1.0)?;
///
/// let mut chains = [PosteriorWalk::new(&posterior, &[0.0; 3], Variates::new(0, 0))?];
/// sample(&mut chains, 2000, 2000)?;
/// assert!(chains[0].acceptance().rate().is_some_and(|rate| (0.2..0.5).contains(&rate)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct PosteriorWalk {
    posterior: Posterior,
    evaluator: Evaluator,
    line: Option<Line>,
    len: usize,
    /// The distance between the noise of one step and the next.
    stride: usize,
    /// States end to end. The general path keeps the current one first and its candidate second.
    slots: Aligned,
    slot_len: usize,
    ahead: Ahead,
    /// Each step's standard normal variates, with a margin of `WIDTH` at either end.
    noise: Aligned,
    scalars: Scalars,
}

/// Steps that the fused path has taken, but that the chain has not yet shown.
#[derive(Debug, Clone)]
struct Ahead {
    /// The slot of the state that is shown.
    slot: usize,
    energies: [f64; RUN + 1],
    /// The lowest bit says whether the next step was accepted.
    outcomes: u32,
    left: usize,
    burn_in: bool,
}

impl Ahead {
    fn none(energy: f64) -> Self {
        Self {
            slot: 0,
            energies: [energy; RUN + 1],
            outcomes: 0,
            left: 0,
            burn_in: false,
        }
    }
}

/// The part of a walk's state that needs no alignment.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct Scalars {
    /// The general path's current terms.
    terms: Terms,
    hyperparameters: Hyperparameters,
    /// For each step ahead, `-ln u`: the largest rise in energy that it accepts.
    allowances: Vec<f64>,
    next: usize,
    acceptance: Acceptance,
    variates: Variates,
}

/// All that the later steps of a [`PosteriorWalk`] depend on.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct WalkState {
    state: Vec<f64>,
    fused_energy: f64,
    noise: Vec<f64>,
    scalars: Scalars,
}

impl PosteriorWalk {
    /// A chain at the planar `start`. Burn-in tunes the step size.
    pub fn new(posterior: &Posterior, start: &[f64], variates: Variates) -> Result<Self, Error> {
        Self::with_line(
            posterior,
            start,
            variates,
            Line::new(posterior, &posterior.initial()),
        )
    }

    fn with_line(
        posterior: &Posterior,
        start: &[f64],
        variates: Variates,
        line: Option<Line>,
    ) -> Result<Self, Error> {
        let len = posterior.normal().planar_len();
        check_start(start, len)?;
        let mut evaluator = Evaluator::new(posterior, start);
        let (hyperparameters, terms) = (posterior.initial(), evaluator.terms(posterior, start));
        require(
            posterior.energy(&terms, &hyperparameters).is_finite(),
            || "the log density at the start is not finite".into(),
        )?;
        let state = line.as_ref().map_or_else(
            || start.to_vec(),
            |line| line.state(start, evaluator.rows()),
        );
        let prior_energy = posterior.energy(
            &Terms {
                misfit: 0.0,
                ..terms
            },
            &hyperparameters,
        );
        let fused_energy = line
            .as_ref()
            .map_or(0.0, |line| line.data_energy(start) + prior_energy);
        let stride = len.next_multiple_of(WIDTH);
        let steps = (MAX_NOISE / stride).clamp(1, RUN);
        let slot_count = if line.is_some() { steps + 1 } else { 2 };
        let precision = posterior.typical_precision(hyperparameters.lambda);
        let acceptance = Acceptance::new(1.9 / (len as f64 * precision).sqrt());
        Ok(Self {
            posterior: posterior.clone(),
            evaluator,
            line,
            len,
            stride,
            slots: Aligned::from_slice(&state.repeat(slot_count)),
            slot_len: state.len(),
            ahead: Ahead::none(fused_energy),
            noise: Aligned::zeros(steps * stride + 2 * WIDTH),
            scalars: Scalars {
                terms,
                hyperparameters,
                allowances: vec![0.0; steps],
                next: steps,
                acceptance,
                variates,
            },
        })
    }

    /// The acceptances so far, and the step size.
    pub fn acceptance(&self) -> &Acceptance {
        &self.scalars.acceptance
    }

    /// The current λ and τ.
    pub fn hyperparameters(&self) -> Hyperparameters {
        self.scalars.hyperparameters
    }

    /// A state from which [`restore`](Self::restore) continues exactly.
    pub fn state(&self) -> WalkState {
        WalkState {
            state: self.slot()[..self.slot_len].to_vec(),
            fused_energy: self.ahead.energies[self.ahead.slot],
            noise: self.noise.as_ref().to_vec(),
            scalars: self.scalars.clone(),
        }
    }

    /// Continues from the state of a chain with the same posterior and start.
    pub fn restore(&mut self, saved: WalkState) -> Result<(), Error> {
        let fits = saved.state.len() == self.slot_len
            && saved.noise.len() == self.noise.as_ref().len()
            && saved.scalars.allowances.len() == self.scalars.allowances.len();
        require(fits, || "the state belongs to another posterior".into())?;
        self.slots.as_mut()[..self.slot_len].copy_from_slice(&saved.state);
        self.ahead = Ahead::none(saved.fused_energy);
        self.noise.as_mut().copy_from_slice(&saved.noise);
        self.scalars = saved.scalars;
        Ok(())
    }

    /// The slots from the current one on.
    #[inline]
    fn slot(&self) -> &[f64] {
        &self.slots.as_ref()[self.ahead.slot * self.slot_len..]
    }

    fn draw_ahead_if_needed(&mut self) {
        if self.scalars.next < self.scalars.allowances.len() {
            return;
        }
        let Scalars {
            allowances,
            variates,
            next,
            ..
        } = &mut self.scalars;
        let noise = &mut self.noise.as_mut()[WIDTH..][..allowances.len() * self.stride];
        variates.fill_normal(noise);
        if self.stride > self.len {
            noise
                .chunks_exact_mut(self.stride)
                .for_each(|step| step[self.len..].fill(0.0));
        }
        variates.fill_uniform(allowances);
        vectorised(
            #[inline(always)]
            || {
                for allowance in allowances.iter_mut() {
                    *allowance = -ln(*allowance);
                }
            },
        );
        *next = 0;
    }

    fn general_step(&mut self) -> Result<bool, Error> {
        self.draw_ahead_if_needed();
        let Self {
            posterior, scalars, ..
        } = self;
        let (current, candidate) = self.slots.as_mut().split_at_mut(self.slot_len);
        let noise = &self.noise.as_ref()[WIDTH + scalars.next * self.stride..];
        for ((candidate, current), noise) in candidate.iter_mut().zip(&*current).zip(noise) {
            *candidate = current + scalars.acceptance.step_size() * noise;
        }
        let terms = self.evaluator.terms(posterior, candidate);
        let energy = |terms| posterior.energy(terms, &scalars.hyperparameters);
        let rise = energy(&terms) - energy(&scalars.terms);
        if rise.is_nan() {
            return Err(Error::Numerical("a candidate's log density is NaN".into()));
        }
        let accepted = rise < scalars.allowances[scalars.next];
        if accepted {
            current.copy_from_slice(candidate);
            scalars.terms = terms;
        }
        scalars.hyperparameters =
            posterior.draw_hyperparameters(&scalars.terms, &mut scalars.variates)?;
        Ok(accepted)
    }

    /// Takes the next few steps from the state that is shown, discarding any taken before.
    fn run_ahead(&mut self, burn_in: bool) {
        self.draw_ahead_if_needed();
        let Self {
            line: Some(line),
            ahead,
            scalars,
            ..
        } = self
        else {
            return;
        };
        let (slots, start) = (self.slots.as_mut(), ahead.slot * self.slot_len);
        slots.copy_within(start..start + self.slot_len, 0);
        ahead.energies[0] = ahead.energies[ahead.slot];
        (ahead.slot, ahead.left, ahead.burn_in) =
            (0, scalars.allowances.len() - scalars.next, burn_in);
        ahead.outcomes = line.advance(Run {
            slots,
            slot_len: self.slot_len,
            energies: &mut ahead.energies,
            noise: &self.noise.as_ref()[scalars.next * self.stride..],
            allowances: &scalars.allowances[scalars.next..],
            step_size: scalars.acceptance.step,
            burn_in,
        });
    }
}

impl Sampler for PosteriorWalk {
    #[inline]
    fn step(&mut self, burn_in: bool) -> Result<(), Error> {
        let accepted = if self.line.is_some() {
            if self.ahead.left == 0 || self.ahead.burn_in != burn_in {
                self.run_ahead(burn_in);
            }
            let accepted = self.ahead.outcomes & 1 == 1;
            self.ahead.outcomes >>= 1;
            self.ahead.left -= 1;
            self.ahead.slot += usize::from(accepted);
            accepted
        } else {
            self.general_step()?
        };
        self.scalars.next += 1;
        self.scalars.acceptance.record(accepted, burn_in);
        Ok(())
    }

    #[inline]
    fn position(&self) -> &[f64] {
        &self.slot()[..self.len]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::RowPrior;
    use forward_models::{Centering, Complex64, Dft, Field, Norm, NormalOperator};
    use pa_transform::{Boundary, PaTransform};
    use std::sync::Arc;

    #[test]
    fn the_fused_path_visits_the_same_points_as_the_general_one() {
        let mut variates = Variates::new(1, 0);
        for (len, order) in [5, 8, 21, 80]
            .into_iter()
            .flat_map(|len| (0..4).map(move |order| (len, order)))
        {
            for (boundary, prior) in [Boundary::Open, Boundary::Periodic]
                .into_iter()
                .flat_map(|b| [(b, RowPrior::L1), (b, RowPrior::L2)])
            {
                let model = Arc::new(Dft::new(&[len], Norm::Ortho, Centering::default()).unwrap());
                let normal = NormalOperator::new(model, &vec![2.0; len], Field::Real).unwrap();
                let data: Vec<_> = (0..len)
                    .map(|_| Complex64::new(variates.normal(), variates.normal()))
                    .collect();
                let rows: Vec<_> = (0..len)
                    .map(|row| if row % 7 == 3 { RowPrior::Free } else { prior })
                    .collect();
                let transform = PaTransform::new(&[len], order, boundary).unwrap();
                let posterior = Posterior::new(&normal, &data, &transform, &rows, 1.5).unwrap();
                let start: Vec<_> = (0..len).map(|_| variates.normal()).collect();
                let mut fused = PosteriorWalk::new(&posterior, &start, variates.clone()).unwrap();
                let mut general =
                    PosteriorWalk::with_line(&posterior, &start, variates.clone(), None).unwrap();
                assert!(fused.line.is_some());
                for step in 0..600 {
                    fused.step(step < 300).unwrap();
                    general.step(step < 300).unwrap();
                }
                assert!(fused.acceptance().rate().unwrap() > 0.05);
                assert_eq!(
                    fused.position(),
                    general.position(),
                    "{len} points, order {order}, {boundary:?}, {prior:?}"
                );
            }
        }
    }
}
