//! The evidence for a segment: its likelihood with its values and its kind integrated out.

use super::filters::{Backward, Forward, Observation};
use super::kinds::{Kind, Kinds};
use super::lanes::{Lanes, Number, WIDTH, log_sum_exp};
use mcmc::vector_math::vectorised;
use std::ops::Range;

/// A segment's prior weight is `LENGTH_CONSTANT / (length + LENGTH_OFFSET)`. That has hardly any scale
/// of its own, so it serves a few long plateaus and a cluster of narrow peaks alike. The offset keeps
/// slivers from gathering beside every jump.
const LENGTH_CONSTANT: f64 = 0.45;
const LENGTH_OFFSET: f64 = 6.0;
/// Stands for ln 0, and survives addition.
const IMPOSSIBLE: f64 = -1e300;

pub(super) fn log_length_weight(length: usize) -> f64 {
    (LENGTH_CONSTANT / (length as f64 + LENGTH_OFFSET)).ln()
}

pub(super) struct Evidence<'a, const C: usize> {
    pub kinds: &'a Kinds,
    /// The prior mean of a smooth segment's first value.
    pub centre: [f64; C],
    pub observations: Vec<Observation<C>>,
    /// Each point's log likelihood under each sparse kind.
    sparse_terms: Vec<Lanes>,
    /// The part of that from the slab.
    slab_terms: Vec<Lanes>,
    log_probabilities: Vec<Lanes>,
    log_length_weights: Vec<f64>,
}

/// The filters of every kind, over the points `range`.
#[derive(Clone)]
pub(super) struct Scan<F> {
    filters: Vec<F>,
    sparse: Lanes,
    pub range: Range<usize>,
    /// The log of each kind's probability times its likelihood, as last evaluated.
    pub terms: Vec<Lanes>,
}

pub(super) type ForwardScan<const C: usize> = Scan<Forward<C>>;
pub(super) type BackwardScan<const C: usize> = Scan<Backward<Lanes, C>>;

impl<F: Copy> Scan<F> {
    pub fn copy_from(&mut self, other: &Self) {
        self.filters.copy_from_slice(&other.filters);
        (self.sparse, self.range) = (other.sparse, other.range.clone());
    }
}

impl<'a, const C: usize> Evidence<'a, C> {
    pub fn new(kinds: &'a Kinds, centre: [f64; C], points: usize) -> Self {
        let log_probabilities = |block: &[Kind]| {
            Lanes(std::array::from_fn(|lane| {
                block[lane].probability.ln().max(IMPOSSIBLE)
            }))
        };
        Self {
            kinds,
            centre,
            observations: vec![
                Observation {
                    value: [0.0; C],
                    precision: 0.0
                };
                points
            ],
            sparse_terms: vec![Lanes::splat(0.0); points],
            slab_terms: vec![Lanes::splat(0.0); points],
            log_probabilities: kinds.all.chunks(WIDTH).map(log_probabilities).collect(),
            log_length_weights: (0..=points).map(log_length_weight).collect(),
        }
    }

    /// Call after changing the observations.
    pub fn refresh(&mut self) {
        let sparse = self.kinds.sparse;
        vectorised(
            #[inline(always)]
            || {
                for ((term, slab_term), observation) in self
                    .sparse_terms
                    .iter_mut()
                    .zip(&mut self.slab_terms)
                    .zip(&self.observations)
                {
                    let [near_zero, slab] =
                        sparse.log_terms(observation.value, observation.precision);
                    *slab_term = slab;
                    let larger = near_zero.max(slab);
                    *term = larger
                        + (Lanes::splat(1.0) + ((near_zero - larger) + (slab - larger)).weight())
                            .ln();
                }
            },
        );
    }

    /// The probability that a point is away from zero, in a sparse segment of that kind.
    pub fn slab_probability(&self, point: usize, kind: usize) -> f64 {
        (self.slab_terms[point].0[kind] - self.sparse_terms[point].0[kind]).exp()
    }

    fn scan<F>(&self, filters: impl Iterator<Item = F>) -> Scan<F> {
        Scan {
            filters: filters.collect(),
            sparse: Lanes::splat(0.0),
            range: 0..0,
            terms: self.log_probabilities.clone(),
        }
    }

    pub fn forward_scan(&self) -> ForwardScan<C> {
        self.scan(
            self.kinds
                .blocks
                .iter()
                .map(|kind| Forward::new(kind, self.centre)),
        )
    }

    pub fn backward_scan(&self) -> BackwardScan<C> {
        self.scan(self.kinds.blocks.iter().map(|_| Backward::new(self.centre)))
    }

    /// Empties a scan, for a segment that begins at `start`.
    pub fn begin_at(&self, scan: &mut ForwardScan<C>, start: usize) {
        for (filter, kind) in scan.filters.iter_mut().zip(&self.kinds.blocks) {
            *filter = Forward::new(kind, self.centre);
        }
        (scan.sparse, scan.range) = (Lanes::splat(0.0), start..start);
    }

    /// Empties a scan, for a segment that ends before `end`.
    pub fn end_at(&self, scan: &mut BackwardScan<C>, end: usize) {
        scan.filters
            .fill(Backward::new(self.observations[end - 1].value));
        (scan.sparse, scan.range) = (Lanes::splat(0.0), end..end);
    }

    /// Writes the log evidence of the scan's segment when it ends before `first_end`, and so on upwards.
    pub fn extend_forward(
        &self,
        scan: &mut ForwardScan<C>,
        first_end: usize,
        log_evidence: &mut [f64],
    ) {
        vectorised(
            #[inline(always)]
            || {
                for (end, out) in (first_end..).zip(log_evidence) {
                    for point in scan.range.end..end {
                        for (filter, kind) in scan.filters.iter_mut().zip(&self.kinds.blocks) {
                            filter.push(kind, &self.observations[point]);
                        }
                        scan.sparse = scan.sparse + self.sparse_terms[point];
                    }
                    scan.range.end = end;
                    for block in 0..scan.filters.len() {
                        scan.terms[block + 1] =
                            self.log_probabilities[block + 1] + scan.filters[block].log_likelihood;
                    }
                    *out = self.total(scan);
                }
            },
        );
    }

    /// Writes the log evidence of the scan's segment when it begins at `first_start`, and so on upwards.
    pub fn extend_backward(
        &self,
        scan: &mut BackwardScan<C>,
        first_start: usize,
        log_evidence: &mut [f64],
    ) {
        vectorised(
            #[inline(always)]
            || {
                for (offset, out) in log_evidence.iter_mut().enumerate().rev() {
                    for point in (first_start + offset..scan.range.start).rev() {
                        for (filter, kind) in scan.filters.iter_mut().zip(&self.kinds.blocks) {
                            filter.push(kind, &self.observations[point]);
                        }
                        scan.sparse = scan.sparse + self.sparse_terms[point];
                    }
                    scan.range.start = first_start + offset;
                    for (block, kind) in self.kinds.blocks.iter().enumerate() {
                        scan.terms[block + 1] = self.log_probabilities[block + 1]
                            + scan.filters[block].log_likelihood(kind, self.centre);
                    }
                    *out = self.total(scan);
                }
            },
        );
    }

    /// The log evidence of one segment. The scan is left with the terms of its kinds.
    pub fn of_segment(&self, scan: &mut ForwardScan<C>, segment: Range<usize>) -> f64 {
        let mut log_evidence = [0.0];
        self.begin_at(scan, segment.start);
        self.extend_forward(scan, segment.end, &mut log_evidence);
        log_evidence[0]
    }

    #[inline(always)]
    fn total<F>(&self, scan: &mut Scan<F>) -> f64 {
        scan.terms[0] = self.log_probabilities[0] + scan.sparse;
        log_sum_exp(&scan.terms) + self.log_length_weights[scan.range.len()]
    }
}
