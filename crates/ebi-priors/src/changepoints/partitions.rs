//! Exact draws of all the cuts at once, by summing over every partition beforehand.

use super::chance::Chance;
use super::evidence::{Evidence, ForwardScan};
use mcmc::Error;
use mcmc::driver::{Monitor, Stage};
use mcmc::vector_math::{exp, sum_pairs, vectorised};
use rayon::prelude::*;

/// Segments are at most this over the number of points long, which keeps the sum's cost in bounds.
const SEGMENTS_SUMMED: usize = 25_000_000;
const MIN_LONGEST: usize = 768;
/// Starting points whose segments are evaluated in parallel.
const BATCH: usize = 64;
/// Ends that a draw evaluates at a time.
const STRIDE: usize = 8;

/// The length of the longest segment allowed.
pub(super) fn longest_segment(points: usize) -> usize {
    (SEGMENTS_SUMMED / points).max(MIN_LONGEST).min(points)
}

pub(super) struct Partitions<'a, const C: usize> {
    evidence: Evidence<'a, C>,
    /// For each point, the log evidence of everything from it onwards, given that a segment starts there.
    rest: Vec<f64>,
    longest: usize,
}

impl<'a, const C: usize> Partitions<'a, C> {
    pub fn new(
        evidence: Evidence<'a, C>,
        longest: usize,
        monitor: &dyn Monitor,
    ) -> Result<Self, Error> {
        let points = evidence.observations.len();
        let mut rest = vec![0.0; points + 1];
        let mut rows: Vec<_> = (0..BATCH.min(points))
            .map(|_| (evidence.forward_scan(), vec![0.0; longest]))
            .collect();
        for first in (0..points).step_by(BATCH).rev() {
            let rows = &mut rows[..BATCH.min(points - first)];
            rows.par_iter_mut()
                .enumerate()
                .for_each(|(offset, (scan, row))| {
                    let start = first + offset;
                    evidence.begin_at(scan, start);
                    evidence.extend_forward(
                        scan,
                        start + 1,
                        &mut row[..longest.min(points - start)],
                    );
                });
            for (start, (_, row)) in (first..points).zip(rows).rev() {
                let later = &rest[start + 1..];
                let peak = row
                    .iter()
                    .zip(later)
                    .map(|(own, later)| own + later)
                    .fold(f64::MIN, f64::max);
                let total = vectorised(
                    #[inline(always)]
                    || {
                        sum_pairs(
                            row,
                            later,
                            #[inline(always)]
                            |own, later| exp((own + later - peak).max(-100.0)),
                        )
                    },
                );
                rest[start] = peak + total.ln();
            }
            monitor.proceed(Stage::Support, points - first, points)?;
        }
        Ok(Self {
            evidence,
            rest,
            longest,
        })
    }

    /// Draws the cuts from left to right and returns their log evidence. Each segment is scanned only
    /// as far as its end, so a draw is linear in the points.
    pub fn draw(&self, scan: &mut ForwardScan<C>, cuts: &mut [bool], chance: &mut Chance) -> f64 {
        let points = cuts.len() - 1;
        cuts[1..].fill(false);
        let (mut start, mut log_evidence) = (0, 0.0);
        while start < points {
            let (end, own) = self.draw_end(scan, start, chance.uniform());
            cuts[end] = true;
            log_evidence += own;
            start = end;
        }
        log_evidence
    }

    /// The end at which the probabilities add up to `threshold`, or else the likeliest one.
    fn draw_end(&self, scan: &mut ForwardScan<C>, start: usize, threshold: f64) -> (usize, f64) {
        let last = (start + self.longest).min(self.rest.len() - 1);
        self.evidence.begin_at(scan, start);
        let (mut total, mut best, mut likeliest) = (0.0, f64::MIN, (start + 1, 0.0));
        let mut row = [0.0; STRIDE];
        for first in (start + 1..=last).step_by(STRIDE) {
            let row = &mut row[..STRIDE.min(last + 1 - first)];
            self.evidence.extend_forward(scan, first, row);
            for (end, &own) in (first..).zip(&*row) {
                let log_probability = own + self.rest[end] - self.rest[start];
                total += super::chance::weight(log_probability);
                if total > threshold {
                    return (end, own);
                }
                if log_probability > best {
                    (best, likeliest) = (log_probability, (end, own));
                }
            }
        }
        likeliest
    }
}
