//! Local Gibbs moves on the cuts, with the segments' values and kinds integrated out.
//!
//! `cuts[t]` says that a segment starts at point t. It has one entry more than there are points, and
//! its first and last are always true.

use super::chance::{Chance, log_total};
use super::evidence::{BackwardScan, Evidence, ForwardScan};
use std::ops::Range;

/// The number of neighbouring cuts that are drawn together. A narrow peak then comes and goes whole.
const WINDOW: usize = 10;

fn next_cut(cuts: &[bool], from: usize) -> usize {
    from + cuts[from..].iter().take_while(|&&cut| !cut).count()
}

pub(super) fn segments_of(cuts: &[bool]) -> impl Iterator<Item = Range<usize>> {
    let from = |start: usize| (start + 1 < cuts.len()).then(|| start..next_cut(cuts, start + 1));
    std::iter::successors(from(0), move |segment| from(segment.end))
}

pub(super) struct CutSampler<const C: usize> {
    /// From the last cut before the window.
    head: ForwardScan<C>,
    spare: ForwardScan<C>,
    tail: BackwardScan<C>,
    /// By point: the log evidence of the segment that ends before it, and of the one that starts at it.
    before: Vec<f64>,
    after: Vec<f64>,
}

impl<const C: usize> CutSampler<C> {
    pub fn new(evidence: &Evidence<C>) -> Self {
        let by_point = vec![0.0; evidence.observations.len() + 1];
        Self {
            head: evidence.forward_scan(),
            spare: evidence.forward_scan(),
            tail: evidence.backward_scan(),
            before: by_point.clone(),
            after: by_point,
        }
    }

    /// Draws all the cuts in each window in turn, exactly, given those outside it. Linear in the points.
    pub fn redraw_windows(
        &mut self,
        evidence: &Evidence<C>,
        cuts: &mut [bool],
        chance: &mut Chance,
    ) {
        let points = cuts.len() - 1;
        evidence.begin_at(&mut self.head, 0);
        let (mut end, mut uncut) = (0, [0.0]);
        let mut window = 1..(2 + chance.below(WINDOW)).min(points);
        while !window.is_empty() {
            evidence.extend_forward(
                &mut self.head,
                window.start,
                &mut self.before[window.clone()],
            );
            if end < window.end {
                end = next_cut(cuts, window.end);
                evidence.end_at(&mut self.tail, end);
                evidence.extend_backward(
                    &mut self.tail,
                    window.start,
                    &mut self.after[window.start..end],
                );
                // Finish whichever scan is nearer, or removing many cuts would take quadratic time.
                if window.start - self.head.range.start < end - window.end {
                    evidence.extend_backward(&mut self.tail, self.head.range.start, &mut uncut);
                } else {
                    self.spare.copy_from(&self.head);
                    evidence.extend_forward(&mut self.spare, end, &mut uncut);
                }
            }
            self.redraw_window(evidence, window.clone(), uncut[0], cuts, chance);
            if let Some(last) = window.clone().rfind(|&point| cuts[point]) {
                evidence.begin_at(&mut self.head, last);
                uncut = [self.after[last]];
            }
            window = window.end..(window.end + WINDOW).min(points);
        }
    }

    /// Sums over the window's partitions from the left, then draws its cuts from the right.
    fn redraw_window(
        &mut self,
        evidence: &Evidence<C>,
        window: Range<usize>,
        uncut: f64,
        cuts: &mut [bool],
        chance: &mut Chance,
    ) {
        let (first, len) = (window.start, window.len());
        // inner[s][t] is the segment from s to t. reach[t] is everything before a cut at t.
        let (mut inner, mut reach) = ([[0.0; WINDOW]; WINDOW], [0.0; WINDOW]);
        for start in 0..len - 1 {
            evidence.begin_at(&mut self.spare, first + start);
            evidence.extend_forward(
                &mut self.spare,
                first + start + 1,
                &mut inner[start][start + 1..len],
            );
        }
        // The ways to reach a cut: from each earlier one in the window, or from none.
        let ways = |reach: [f64; WINDOW], cut: usize| {
            let inner = &inner;
            (0..cut)
                .map(move |earlier| reach[earlier] + inner[earlier][cut])
                .chain([self.before[first + cut]])
        };
        for cut in 0..len {
            reach[cut] = log_total(ways(reach, cut));
        }
        cuts[window].fill(false);
        let mut later = len;
        let mut chosen = chance.pick(
            (0..len)
                .map(|cut| reach[cut] + self.after[first + cut])
                .chain([uncut]),
        );
        while chosen < later {
            cuts[first + chosen] = true;
            later = chosen;
            chosen = chance.pick(ways(reach, later));
        }
    }

    /// Draws each cut's place anywhere between its neighbours, which a faint jump needs.
    pub fn relocate(&mut self, evidence: &Evidence<C>, cuts: &mut [bool], chance: &mut Chance) {
        let (mut start, mut cut) = (0, next_cut(cuts, 1));
        while cut < cuts.len() - 1 {
            let end = next_cut(cuts, cut + 1);
            let places = start + 1..end;
            evidence.begin_at(&mut self.head, start);
            evidence.extend_forward(
                &mut self.head,
                places.start,
                &mut self.before[places.clone()],
            );
            evidence.end_at(&mut self.tail, end);
            evidence.extend_backward(
                &mut self.tail,
                places.start,
                &mut self.after[places.clone()],
            );
            start = places.start
                + chance.pick(places.map(|place| self.before[place] + self.after[place]));
            cuts[cut] = false;
            cuts[start] = true;
            cut = end;
        }
    }
}
