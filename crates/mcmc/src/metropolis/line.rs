//! One fused pass for a random-walk step on a real line, when G is a multiple of I.
//!
//! A state holds x and `Lx`. L is applied to the proposal's noise, which was written long before,
//! because shifted loads of a candidate that has just been stored would stall.

use super::acceptance::StepSize;
use super::aligned::{Aligned, WIDTH};
use crate::posterior::{Hyperparameters, Posterior};
use forward_models::{Field, NormalStructure};
use pulp::{Simd, WithSimd, bytemuck};
use std::hint::select_unpredictable;

/// The most coefficients in a row of L that this path takes.
const MAX_TAPS: usize = 4;
/// The most steps taken in one call, which share its set-up.
pub(super) const RUN: usize = 32;

/// A row of L that wraps round or is one-sided.
#[derive(Debug, Clone)]
struct EdgeRow {
    row: usize,
    weight: f64,
    /// Where its points lie in the noise, and their coefficients.
    entries: [(usize, f64); MAX_TAPS],
}

/// The energy `(gain/2) ‖x - centre‖² + Σ weight |Lx|^p`, for p = 1 or 2.
#[derive(Debug, Clone)]
pub(super) struct Line {
    taps: usize,
    squares: bool,
    coefficients: [f64; MAX_TAPS],
    half_gain: f64,
    /// The padded centre, then the padded weights of the rows that share `coefficients`.
    tables: Aligned,
    edges: Vec<EdgeRow>,
}

impl Line {
    /// The fast path, if the posterior has one.
    pub(super) fn new(posterior: &Posterior, fixed: &Hyperparameters) -> Option<Self> {
        let (transform, penalty) = (posterior.transform(), posterior.penalty(fixed.lambda));
        let &NormalStructure::ScaledIdentity(gain) = posterior.normal().structure() else {
            return None;
        };
        let (len, taps) = (transform.points(), transform.order() + 1);
        let is_line = transform.shape().len() == 1
            && transform.is_uniform()
            && posterior.normal().field() == Field::Real;
        let squares = !posterior.has_l1_rows();
        if !is_line
            || gain <= 0.0
            || taps > MAX_TAPS
            || posterior.samples_hyperparameters()
            || posterior.is_mixed()
        {
            return None;
        }
        let (padded, reach_back) = (len.next_multiple_of(WIDTH), transform.order() / 2);
        let mut line = Self {
            taps,
            squares,
            coefficients: [0.0; MAX_TAPS],
            half_gain: gain / 2.0,
            tables: Aligned::zeros(2 * padded),
            edges: Vec::new(),
        };
        let (centre, weights) = line.tables.as_mut().split_at_mut(padded);
        for (row, projection) in posterior.back_projection().iter().enumerate() {
            centre[row] = projection / gain;
            let weight = if squares {
                penalty.l2[row] / 2.0
            } else {
                penalty.l1[row]
            };
            let mut entries = [(0, 0.0); MAX_TAPS];
            for (entry, (point, coefficient)) in entries.iter_mut().zip(transform.row(row)) {
                *entry = (WIDTH + point, coefficient);
            }
            if (0..taps).all(|tap| entries[tap].0 + reach_back == WIDTH + row + tap) {
                line.coefficients = entries.map(|(_, coefficient)| coefficient);
                weights[row] = weight;
            } else if weight > 0.0 {
                line.edges.push(EdgeRow {
                    row,
                    weight,
                    entries,
                });
            }
        }
        Some(line)
    }

    /// The length of x with its padding.
    #[inline(always)]
    fn padded_len(&self) -> usize {
        self.tables.as_ref().len() / (2 * WIDTH) * WIDTH
    }

    /// The first term of the energy.
    pub(super) fn data_energy(&self, x: &[f64]) -> f64 {
        self.half_gain
            * crate::vector_math::sum_pairs(x, self.tables.as_ref(), |x, centre| {
                (x - centre).powi(2)
            })
    }

    /// The state at `x`: x, then `Lx`, then the edge rows of `Lx` again.
    pub(super) fn state(&self, x: &[f64], rows: &[f64]) -> Vec<f64> {
        let mut state = x.to_vec();
        state.resize(self.padded_len(), 0.0);
        state.extend(rows);
        state.resize(2 * self.padded_len(), 0.0);
        state.extend(self.edges.iter().map(|edge| rows[edge.row]));
        state.resize(state.len().next_multiple_of(WIDTH), 0.0);
        state
    }

    /// Takes the steps of `run`, and returns a bit for each that is set if it was accepted.
    pub(super) fn advance(&self, run: Run) -> u32 {
        let arch = pulp::Arch::new();
        match (self.taps, self.squares) {
            (1, false) => arch.dispatch(Kernel::<1, false>(self, run)),
            (2, false) => arch.dispatch(Kernel::<2, false>(self, run)),
            (3, false) => arch.dispatch(Kernel::<3, false>(self, run)),
            (_, false) => arch.dispatch(Kernel::<MAX_TAPS, false>(self, run)),
            (1, true) => arch.dispatch(Kernel::<1, true>(self, run)),
            (2, true) => arch.dispatch(Kernel::<2, true>(self, run)),
            (3, true) => arch.dispatch(Kernel::<3, true>(self, run)),
            (_, true) => arch.dispatch(Kernel::<MAX_TAPS, true>(self, run)),
        }
    }

    /// Writes the state at `x + step_size z` and returns its energy.
    ///
    /// z starts at `noise[WIDTH]`, is zero in its padding, and is followed by `WIDTH` finite values.
    #[inline(always)]
    fn propose<S: Simd, const TAPS: usize, const SQUARES: bool>(
        &self,
        simd: S,
        current: &[f64],
        step_size: f64,
        noise: &[f64],
        candidate: &mut [f64],
    ) -> f64 {
        let padded = self.padded_len();
        let count = padded / S::F64_LANES;
        let vectors = |values, start: usize| vectors::<S>(values, start, count);
        let (centre, weights) = (
            vectors(self.tables.as_ref(), 0),
            vectors(self.tables.as_ref(), padded),
        );
        let (x, rows) = (vectors(current, 0), vectors(current, padded));
        let shifted: [_; TAPS] =
            std::array::from_fn(|tap| vectors(noise, WIDTH + tap - (TAPS - 1) / 2));
        let coefficients: [_; TAPS] = std::array::from_fn(
            #[inline(always)]
            |tap| simd.splat_f64s(step_size * self.coefficients[tap]),
        );
        let (new_x, rest) = candidate.split_at_mut(padded);
        let (new_rows, new_edges) = rest.split_at_mut(padded);
        let new_x = &mut S::as_mut_simd_f64s(new_x).0[..count];
        let new_rows = &mut S::as_mut_simd_f64s(new_rows).0[..count];

        let (mut misfit, mut penalty) = (simd.splat_f64s(0.0), simd.splat_f64s(0.0));
        for index in 0..count {
            // Nothing that depends on the state is fused: additions have half the latency, and every
            // instruction set then visits the same points.
            let moved = simd.add_f64s(
                x[index],
                simd.mul_f64s(simd.splat_f64s(step_size), shifted[(TAPS - 1) / 2][index]),
            );
            let residual = simd.sub_f64s(moved, centre[index]);
            misfit = simd.add_f64s(misfit, simd.mul_f64s(residual, residual));
            let mut change = simd.mul_f64s(coefficients[0], shifted[0][index]);
            for tap in 1..TAPS {
                change = simd.mul_add_e_f64s(coefficients[tap], shifted[tap][index], change);
            }
            let row = simd.add_f64s(rows[index], change);
            let size = if SQUARES {
                simd.mul_f64s(row, row)
            } else {
                simd.abs_f64s(row)
            };
            penalty = simd.add_f64s(penalty, simd.mul_f64s(weights[index], size));
            (new_x[index], new_rows[index]) = (moved, row);
        }
        let mut edge_penalty = 0.0;
        for ((edge, old), new) in self.edges.iter().zip(&current[2 * padded..]).zip(new_edges) {
            let mut change = -0.0;
            for &(point, coefficient) in &edge.entries[..TAPS] {
                change += coefficient * noise[point];
            }
            *new = old + step_size * change;
            edge_penalty += edge.weight * if SQUARES { *new * *new } else { new.abs() };
        }
        edge_penalty
            + simd.reduce_sum_f64s(simd.mul_add_e_f64s(
                simd.splat_f64s(self.half_gain),
                misfit,
                penalty,
            ))
    }
}

#[inline(always)]
fn vectors<S: Simd>(values: &[f64], start: usize, count: usize) -> &[S::f64s] {
    &bytemuck::cast_slice(&values[start..][..count * S::F64_LANES])[..count]
}

/// Up to [`RUN`] steps, from the state in the first slot. Each accepted state takes the next slot.
pub(super) struct Run<'a> {
    pub slots: &'a mut [f64],
    pub slot_len: usize,
    pub energies: &'a mut [f64; RUN + 1],
    /// The noise of every step, laid out as [`Line::propose`] needs it.
    pub noise: &'a [f64],
    /// For each step, the largest rise in energy that it accepts.
    pub allowances: &'a [f64],
    pub step_size: StepSize,
    pub burn_in: bool,
}

struct Kernel<'a, const TAPS: usize, const SQUARES: bool>(&'a Line, Run<'a>);

impl<const TAPS: usize, const SQUARES: bool> WithSimd for Kernel<'_, TAPS, SQUARES> {
    type Output = u32;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> u32 {
        let Self(line, mut run) = self;
        let (slot_len, padded) = (run.slot_len, line.padded_len());
        let (mut slot, mut outcomes, mut current_energy) = (0, 0, run.energies[0]);
        for (step, &allowance) in run.allowances.iter().enumerate() {
            let (current, candidate) =
                run.slots[slot * slot_len..][..2 * slot_len].split_at_mut(slot_len);
            let noise = &run.noise[step * padded..][..padded + 2 * WIDTH];
            let energy = line.propose::<S, TAPS, SQUARES>(
                simd,
                current,
                run.step_size.value,
                noise,
                candidate,
            );
            // No branch could predict this.
            let accepted = energy < current_energy + allowance;
            run.energies[slot + 1] = energy;
            current_energy = select_unpredictable(accepted, energy, current_energy);
            slot += usize::from(accepted);
            outcomes |= u32::from(accepted) << step;
            if run.burn_in {
                run.step_size.tune(accepted);
            }
        }
        outcomes
    }
}
