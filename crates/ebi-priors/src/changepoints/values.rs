//! The signal's values given its segments, which is a Gaussian that costs one pass each way.

use super::chance::Chance;
use super::filters::{Backward, Eliminated, Observation};
use super::kinds::{Kinds, Smooth};
use serde::{Deserialize, Serialize};
use std::ops::Range;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Segment {
    pub points: Range<usize>,
    pub kind: usize,
}

/// The discrete state, which fixes the prior's covariance.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Structure {
    /// The grid index of point 0. It is 0 unless the boundary is periodic.
    pub origin: usize,
    pub cuts: Vec<bool>,
    pub segments: Vec<Segment>,
    /// For the points of sparse segments, whether each is away from zero.
    pub in_slab: Vec<bool>,
}

impl Structure {
    /// One uncut stretch, whose kind is yet to be drawn.
    pub fn new(points: usize) -> Self {
        let cuts = (0..=points).map(|point| point % points == 0).collect();
        Self {
            origin: 0,
            cuts,
            segments: Vec::new(),
            in_slab: vec![false; points],
        }
    }

    pub fn grid_index(&self, point: usize) -> usize {
        let (index, points) = (point + self.origin, self.in_slab.len());
        if index < points {
            index
        } else {
            index - points
        }
    }

    /// Reads a planar vector into observations, in this structure's order.
    pub fn observe<const C: usize>(
        &self,
        planar: &[f64],
        precision: impl Fn(usize) -> f64,
        observations: &mut [Observation<C>],
    ) {
        let points = observations.len();
        for (point, observation) in observations.iter_mut().enumerate() {
            let index = self.grid_index(point);
            *observation = Observation {
                value: std::array::from_fn(|channel| planar[channel * points + index]),
                precision: precision(index),
            };
        }
    }
}

pub(super) struct Smoother<'a, const C: usize> {
    kinds: &'a Kinds,
    innovations: Vec<Eliminated<f64, C>>,
}

impl<'a, const C: usize> Smoother<'a, C> {
    pub fn new(kinds: &'a Kinds, points: usize) -> Self {
        Self {
            kinds,
            innovations: vec![
                Eliminated {
                    coupling: [0.0; 3],
                    shift: [0.0; C],
                    inflation: 1.0
                };
                points
            ],
        }
    }

    /// Writes a planar draw from the posterior, or its mean if `chance` is not random.
    pub fn draw(
        &mut self,
        structure: &Structure,
        observations: &[Observation<C>],
        centre: [f64; C],
        chance: &mut Chance,
        out: &mut [f64],
    ) {
        let points = observations.len();
        for Segment {
            points: range,
            kind,
        } in &structure.segments
        {
            let mut write = |point: usize, channel: usize, value: f64| {
                out[channel * points + structure.grid_index(point)] = value
            };
            if let Some(smooth) = &self.kinds.all[*kind].smooth {
                self.draw_smooth(smooth, range.clone(), observations, centre, chance, write);
                continue;
            }
            let sparse = &self.kinds.sparse;
            for point in range.clone() {
                let Observation { value, precision } = observations[point];
                let prior = if structure.in_slab[point] {
                    sparse.slab_variance.0[*kind]
                } else {
                    sparse.near_zero_variance
                };
                let variance = prior / (1.0 + prior * precision);
                for (channel, value) in value.into_iter().enumerate() {
                    write(
                        point,
                        channel,
                        variance * precision * value + variance.sqrt() * chance.normal(),
                    );
                }
            }
        }
    }

    fn draw_smooth(
        &mut self,
        kind: &Smooth<f64>,
        range: Range<usize>,
        observations: &[Observation<C>],
        centre: [f64; C],
        chance: &mut Chance,
        mut write: impl FnMut(usize, usize, f64),
    ) {
        let mut filter = Backward::new(observations[range.end - 1].value);
        for point in (range.start + 1..range.end).rev() {
            filter.observe(kind, &observations[point]);
            self.innovations[point] = filter.step_back(kind);
        }
        filter.observe(kind, &observations[range.start]);
        let [curvature, slope] = filter.eliminate_slopes(kind);
        let level_variance = kind.initial[0].powi(2);
        let inflation = 1.0 + filter.information[0].max(0.0) * level_variance;
        for (channel, reference) in filter.reference.into_iter().enumerate() {
            let level = (filter.shift[channel][0] * level_variance + centre[channel] - reference)
                / inflation;
            let mut state = [
                level + (level_variance / inflation).sqrt() * chance.normal(),
                0.0,
                0.0,
            ];
            state[1] = kind.initial[1] * variate(&slope, channel, state, chance);
            state[2] = kind.initial[2] * variate(&curvature, channel, state, chance);
            for point in range.clone() {
                if point > range.start {
                    let predicted = [state[0] + state[1], state[1] + state[2], state[2]];
                    let innovation = variate(&self.innovations[point], channel, predicted, chance);
                    state = std::array::from_fn(|part| {
                        predicted[part] + kind.innovation[part] * innovation
                    });
                }
                let mut value = reference + state[0];
                if kind.nugget > 0.0 {
                    let seen = &observations[point];
                    let variance = kind.nugget / (1.0 + kind.nugget * seen.precision);
                    value += variance * seen.precision * (seen.value[channel] - value)
                        + variance.sqrt() * chance.normal();
                }
                write(point, channel, value);
            }
        }
    }
}

/// Draws an eliminated variate, given the state that it moves.
#[inline]
fn variate<const C: usize>(
    given: &Eliminated<f64, C>,
    channel: usize,
    state: [f64; 3],
    chance: &mut Chance,
) -> f64 {
    let pull = given.shift[channel]
        - given.coupling[0] * state[0]
        - given.coupling[1] * state[1]
        - given.coupling[2] * state[2];
    (pull + given.inflation.sqrt() * chance.normal()) * given.inflation.recip()
}
