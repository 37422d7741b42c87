//! ADMM's copy z of `Lx` and its multiplier d, and every step that works row by row.
//!
//! Both live in one vector, `t = ρz + d`, since the proximal map recovers `ρz` from t. An iteration
//! then reads and writes the rows only once.

use crate::Penalty;
use std::array::from_fn;

/// Over-relaxation: 1 is plain ADMM, and 2 is the edge of stability.
const RELAXATION: f64 = 1.8;

#[derive(Clone)]
pub(super) struct Split {
    penalty: Penalty,
    /// The penalty parameter ρ of each row.
    stiffness: Vec<f64>,
    /// `ρ / (ρ + b)`: what the ℓ2 term leaves of each row.
    retention: Vec<f64>,
    /// Planar t.
    state: Vec<f64>,
}

/// Sums over the rows that describe one iteration.
#[derive(Debug, Default)]
pub(super) struct Progress {
    /// The penalty at `Lx`.
    pub penalty: f64,
    /// How far the penalty at `Lx` lies above its tangent at z: the cost of the primal residual.
    pub primal_gap: f64,
    /// `‖ρ Δz‖²`.
    pub split_change: f64,
    /// `‖Δd‖²`.
    pub multiplier_change: f64,
}

/// One row's z and d, by modulus, as a rule for ρ needs them.
pub(super) struct Row {
    pub stiffness: f64,
    pub l1: f64,
    pub l2: f64,
    pub size: f64,
}

#[inline(always)]
fn modulus<const CHANNELS: usize>(value: [f64; CHANNELS]) -> f64 {
    if CHANNELS == 1 {
        value[0].abs()
    } else {
        value.iter().map(|part| part * part).sum::<f64>().sqrt()
    }
}

/// The proximal map, from t to `ρz`.
#[inline(always)]
fn shrink<const CHANNELS: usize>(
    state: [f64; CHANNELS],
    weight: f64,
    retention: f64,
) -> [f64; CHANNELS] {
    let size = modulus(state);
    let kept = retention * (size - weight).max(0.0);
    if CHANNELS == 1 {
        state.map(|part| kept.copysign(part))
    } else {
        let factor = kept / size.max(f64::MIN_POSITIVE);
        state.map(|part| factor * part)
    }
}

#[inline(always)]
fn channels<const CHANNELS: usize>(planar: &mut [f64], rows: usize) -> [&mut [f64]; CHANNELS] {
    let mut rest = planar;
    from_fn(|_| {
        let (channel, later) = std::mem::take(&mut rest).split_at_mut(rows);
        rest = later;
        channel
    })
}

impl Split {
    /// `z = d = 0`, with no penalty yet.
    pub fn new(rows: usize, channels: usize, stiffness: f64) -> Self {
        Self {
            penalty: Penalty::l1(vec![0.0; rows]),
            stiffness: vec![stiffness; rows],
            retention: vec![1.0; rows],
            state: vec![0.0; rows * channels],
        }
    }

    pub fn stiffness(&self) -> &[f64] {
        &self.stiffness
    }

    /// Takes up a new penalty. Each z stays, and each d keeps its ratio to the row's weight.
    pub fn set_penalty<const CHANNELS: usize>(&mut self, penalty: &Penalty) {
        let rows = self.stiffness.len();
        for row in 0..rows {
            let state: [f64; CHANNELS] = from_fn(|channel| self.state[channel * rows + row]);
            let (old_weight, stiffness) = (self.penalty.l1[row], self.stiffness[row]);
            let excess = shrink(state, old_weight, 1.0);
            let retention = stiffness / (stiffness + penalty.l2[row]);
            let growth = if old_weight > 0.0 {
                penalty.l1[row] / old_weight
            } else {
                0.0
            };
            for channel in 0..CHANNELS {
                self.state[channel * rows + row] = growth * (state[channel] - excess[channel])
                    + excess[channel] * self.retention[row] / retention;
            }
            self.retention[row] = retention;
        }
        self.penalty.l1.copy_from_slice(&penalty.l1);
        self.penalty.l2.copy_from_slice(&penalty.l2);
    }

    /// Gives each row the ρ that `rule` picks, keeping z and d, and overwrites `pull` with `ρz - d`.
    #[inline(always)]
    pub fn set_stiffness<const CHANNELS: usize>(
        &mut self,
        pull: &mut [f64],
        rule: impl Fn(Row) -> f64,
    ) {
        let rows = self.stiffness.len();
        let (state, pull) = (
            channels::<CHANNELS>(&mut self.state, rows),
            channels::<CHANNELS>(pull, rows),
        );
        let (l1, l2) = (&self.penalty.l1[..rows], &self.penalty.l2[..rows]);
        let retention = &mut self.retention[..rows];
        for (row, stiffness) in self.stiffness.iter_mut().enumerate() {
            let old: [f64; CHANNELS] = from_fn(|channel| state[channel][row]);
            let scaled_split = shrink(old, l1[row], retention[row]);
            let compliance = stiffness.recip();
            *stiffness = rule(Row {
                stiffness: *stiffness,
                l1: l1[row],
                l2: l2[row],
                size: modulus(scaled_split) * compliance,
            });
            retention[row] = *stiffness / (*stiffness + l2[row]);
            for channel in 0..CHANNELS {
                let multiplier = old[channel] - scaled_split[channel];
                let rescaled = scaled_split[channel] * (*stiffness * compliance);
                state[channel][row] = rescaled + multiplier;
                pull[channel][row] = rescaled - multiplier;
            }
        }
    }

    /// Updates z and d from `Lx` in `values`, which it overwrites with `ρz - d`.
    #[inline(always)]
    pub fn step<const CHANNELS: usize>(&mut self, values: &mut [f64]) {
        let rows = self.stiffness.len();
        let (state, values) = (
            channels::<CHANNELS>(&mut self.state, rows),
            channels::<CHANNELS>(values, rows),
        );
        let (weights, retention) = (&self.penalty.l1[..rows], &self.retention[..rows]);
        for (row, stiffness) in self.stiffness.iter().enumerate() {
            let old: [f64; CHANNELS] = from_fn(|channel| state[channel][row]);
            let split = shrink(old, weights[row], retention[row]);
            let new: [f64; CHANNELS] = from_fn(|channel| {
                old[channel] + RELAXATION * (stiffness * values[channel][row] - split[channel])
            });
            let split = shrink(new, weights[row], retention[row]);
            for channel in 0..CHANNELS {
                state[channel][row] = new[channel];
                values[channel][row] = 2.0 * split[channel] - new[channel];
            }
        }
    }

    /// Measures the [`step`](Self::step) that `Lx` in `values` would cause, without taking it.
    ///
    /// `multipliers` receives the new d, and `mismatch` its distance from the multiplier for which
    /// x is optimal, so that `Lᵀ mismatch` is the dual residual.
    pub fn measure<const CHANNELS: usize>(
        &self,
        values: &[f64],
        multipliers: &mut [f64],
        mismatch: &mut [f64],
    ) -> Progress {
        let rows = self.stiffness.len();
        let mut progress = Progress::default();
        for (row, stiffness) in self.stiffness.iter().enumerate() {
            let (l1, l2, retention) = (
                self.penalty.l1[row],
                self.penalty.l2[row],
                self.retention[row],
            );
            let value: [f64; CHANNELS] = from_fn(|channel| values[channel * rows + row]);
            let old: [f64; CHANNELS] = from_fn(|channel| self.state[channel * rows + row]);
            let old_split = shrink(old, l1, retention);
            let pressure: [f64; CHANNELS] =
                from_fn(|channel| stiffness * value[channel] - old_split[channel]);
            let new: [f64; CHANNELS] =
                from_fn(|channel| old[channel] + RELAXATION * pressure[channel]);
            let split = shrink(new, l1, retention);

            let (size, compliance) = (modulus(value), stiffness.recip());
            let split_size = modulus(split) * compliance;
            let cost = |size: f64| size * (l1 + 0.5 * l2 * size);
            let mut gap = cost(size) - cost(split_size);
            for channel in 0..CHANNELS {
                let multiplier = new[channel] - split[channel];
                let change = multiplier - (old[channel] - old_split[channel]);
                gap -= multiplier * (value[channel] - split[channel] * compliance);
                progress.split_change += (split[channel] - old_split[channel]).powi(2);
                progress.multiplier_change += change * change;
                multipliers[channel * rows + row] = multiplier;
                mismatch[channel * rows + row] = change - pressure[channel];
            }
            progress.penalty += cost(size);
            progress.primal_gap += gap;
        }
        progress
    }
}
