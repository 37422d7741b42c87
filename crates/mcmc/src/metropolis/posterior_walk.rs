//! Random-walk Metropolis on a [`Posterior`], with its variates drawn many steps ahead.

use super::Acceptance;
use super::line::{Aligned, Line, WIDTH};
use crate::error::{Error, require};
use crate::posterior::{Evaluator, Hyperparameters, Posterior, Terms};
use crate::vector_math::{ln, vectorised};
use crate::{Sampler, Variates, sampler::check_start};
use pulp::{Simd, WithSimd};
use serde::{Deserialize, Serialize};

/// The noise of this many steps is drawn at once, where that fits the first-level cache.
const STEPS_AHEAD: usize = 32;
const MAX_NOISE: usize = 2560;

/// A random-walk Metropolis chain on a [`Posterior`], with proposals `N(x, step² I)`.
///
/// A sampled λ or τ is drawn from its conditional distribution after each step. A step costs one
/// product with G and one with L, or a single fused pass for a real signal with `G ∝ I`. It takes
/// at least 3n steps to gain one effective draw of n unknowns, so prefer [`Gibbs`](crate::Gibbs).
#[derive(Clone)]
pub struct PosteriorWalk {
    posterior: Posterior,
    evaluator: Evaluator,
    line: Option<Line>,
    arch: pulp::Arch,
    len: usize,
    /// The distance between the noise of one step and the next.
    stride: usize,
    /// The current state and the candidate, in either order.
    states: [Aligned; 2],
    /// Each step's standard normal variates, with a margin of `WIDTH` at either end.
    noise: Aligned,
    scalars: Scalars,
}

/// The part of a walk's state that needs no alignment.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct Scalars {
    current: usize,
    /// The general path keeps the current terms, and the fused one only their energy.
    terms: Terms,
    fused_energy: f64,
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
        let steps = (MAX_NOISE / stride).clamp(1, STEPS_AHEAD);
        let precision = posterior.typical_precision(hyperparameters.lambda);
        let acceptance = Acceptance::new(1.9 / (len as f64 * precision).sqrt());
        Ok(Self {
            posterior: posterior.clone(),
            evaluator,
            line,
            arch: pulp::Arch::new(),
            len,
            stride,
            states: [Aligned::from_slice(&state), Aligned::from_slice(&state)],
            noise: Aligned::zeros(steps * stride + 2 * WIDTH),
            scalars: Scalars {
                current: 0,
                terms,
                fused_energy,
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
        let state = self.states[self.scalars.current].as_ref().to_vec();
        WalkState {
            state,
            noise: self.noise.as_ref().to_vec(),
            scalars: self.scalars.clone(),
        }
    }

    /// Continues from the state of a chain with the same posterior and start.
    pub fn restore(&mut self, saved: WalkState) -> Result<(), Error> {
        let fits = saved.state.len() == self.states[0].as_ref().len()
            && saved.noise.len() == self.noise.as_ref().len()
            && saved.scalars.allowances.len() == self.scalars.allowances.len();
        require(fits, || "the state belongs to another posterior".into())?;
        self.states[0].as_mut().copy_from_slice(&saved.state);
        self.noise.as_mut().copy_from_slice(&saved.noise);
        self.scalars = Scalars {
            current: 0,
            ..saved.scalars
        };
        Ok(())
    }

    #[inline(never)]
    fn draw_ahead(&mut self) {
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

    #[inline(never)]
    fn general_step(&mut self, burn_in: bool) -> Result<(), Error> {
        let Self {
            posterior, scalars, ..
        } = self;
        let (current, candidate) = current_and_candidate(&mut self.states, scalars.current);
        let noise = &self.noise.as_ref()[WIDTH + scalars.next * self.stride..];
        for ((candidate, current), noise) in candidate.iter_mut().zip(current).zip(noise) {
            *candidate = current + scalars.acceptance.step_size() * noise;
        }
        let terms = self.evaluator.terms(posterior, candidate);
        let energy = |terms| posterior.energy(terms, &scalars.hyperparameters);
        let rise = energy(&terms) - energy(&scalars.terms);
        if rise.is_nan() {
            return Err(Error::Numerical("a candidate's log density is NaN".into()));
        }
        if scalars.decide(rise, burn_in) {
            scalars.terms = terms;
        }
        scalars.hyperparameters =
            posterior.draw_hyperparameters(&scalars.terms, &mut scalars.variates)?;
        Ok(())
    }
}

impl Scalars {
    #[inline(always)]
    fn decide(&mut self, rise: f64, burn_in: bool) -> bool {
        let accepted = rise < self.allowances[self.next];
        self.current ^= usize::from(accepted);
        self.next += 1;
        self.acceptance.record(accepted, burn_in);
        accepted
    }
}

#[inline(always)]
fn current_and_candidate(
    [first, second]: &mut [Aligned; 2],
    current: usize,
) -> (&[f64], &mut [f64]) {
    if current == 0 {
        (Aligned::as_ref(first), second.as_mut())
    } else {
        (Aligned::as_ref(second), first.as_mut())
    }
}

struct FusedStep<'a, const TAPS: usize, const SQUARES: bool>(&'a mut PosteriorWalk, bool);

impl<const TAPS: usize, const SQUARES: bool> WithSimd for FusedStep<'_, TAPS, SQUARES> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(
            PosteriorWalk {
                line: Some(line),
                states,
                noise,
                scalars,
                stride,
                ..
            },
            burn_in,
        ) = self
        else {
            return;
        };
        let (current, candidate) = current_and_candidate(states, scalars.current);
        let noise = &Aligned::as_ref(noise)[scalars.next * *stride..];
        let energy = line.propose::<S, TAPS, SQUARES>(
            simd,
            current,
            scalars.acceptance.step_size(),
            noise,
            candidate,
        );
        if scalars.decide(energy - scalars.fused_energy, burn_in) {
            scalars.fused_energy = energy;
        }
    }
}

impl PosteriorWalk {
    #[inline(always)]
    fn fused_step<const SQUARES: bool>(&mut self, taps: usize, burn_in: bool) {
        let arch = self.arch;
        match taps {
            1 => arch.dispatch(FusedStep::<1, SQUARES>(self, burn_in)),
            2 => arch.dispatch(FusedStep::<2, SQUARES>(self, burn_in)),
            3 => arch.dispatch(FusedStep::<3, SQUARES>(self, burn_in)),
            4 => arch.dispatch(FusedStep::<4, SQUARES>(self, burn_in)),
            _ => arch.dispatch(FusedStep::<5, SQUARES>(self, burn_in)),
        }
    }
}

impl Sampler for PosteriorWalk {
    fn step(&mut self, burn_in: bool) -> Result<(), Error> {
        if self.scalars.next >= self.scalars.allowances.len() {
            self.draw_ahead();
        }
        match &self.line {
            Some(line) if line.squares => self.fused_step::<true>(line.taps, burn_in),
            Some(line) => self.fused_step::<false>(line.taps, burn_in),
            None => return self.general_step(burn_in),
        }
        Ok(())
    }

    #[inline]
    fn position(&self) -> &[f64] {
        &self.states[self.scalars.current].as_ref()[..self.len]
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
            .flat_map(|len| (0..5).map(move |order| (len, order)))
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
