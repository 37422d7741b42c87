//! Normal scores of draws and of their distances from the median, from one sort.

use statrs::function::erf::erfc_inv;
use std::{f64::consts::SQRT_2, sync::Arc};

const DIGIT_BITS: u32 = 11;
const DIGITS: usize = 1 << DIGIT_BITS;

/// Ranks a fixed number of finite values.
#[derive(Clone)]
pub(super) struct Ranks {
    /// The normal score of each whole and half rank, since ties share their mean rank.
    scores: Arc<[f64]>,
    /// In increasing order of value: a coarse key above, and the value's index in the low 32 bits.
    order: Vec<u64>,
    sorted: Vec<f64>,
    spare_order: Vec<u64>,
    distances: Vec<f64>,
}

impl Ranks {
    pub(super) fn new(len: usize) -> Self {
        let mut scores = vec![0.0; (2 * len).saturating_sub(1)];
        for half_rank in 0..len.saturating_sub(1) {
            // Blom's plotting position.
            let probability = (half_rank as f64 / 2.0 + 0.625) / (len as f64 + 0.25);
            scores[half_rank] = -SQRT_2 * erfc_inv(2.0 * probability);
            scores[2 * len - 2 - half_rank] = -scores[half_rank];
        }
        Self {
            scores: scores.into(),
            order: Vec::new(),
            sorted: Vec::new(),
            spare_order: Vec::new(),
            distances: Vec::new(),
        }
    }

    /// Sorts by two radix passes over 22-bit keys, then compares only the values that share a key.
    pub(super) fn sort(&mut self, values: &[f64]) {
        let (low, high) = extremes(values);
        // Halving keeps the range finite.
        let keys_per_unit = (DIGITS * DIGITS - 1) as f64 / (high / 2.0 - low / 2.0);
        let digit = |entry: u64, pass: u32| (entry >> (32 + pass * DIGIT_BITS)) as usize % DIGITS;
        let mut starts = [[0_u32; DIGITS]; 2];
        self.order.resize(values.len(), 0);
        self.spare_order.resize(values.len(), 0);
        for ((entry, &value), index) in self.order.iter_mut().zip(values).zip(0..) {
            *entry = u64::from(((value / 2.0 - low / 2.0) * keys_per_unit) as u32) << 32 | index;
            starts[0][digit(*entry, 0)] += 1;
            starts[1][digit(*entry, 1)] += 1;
        }
        for (starts, pass) in starts.iter_mut().zip(0..) {
            let mut total = 0;
            for start in starts.iter_mut() {
                total += std::mem::replace(start, total);
            }
            for &entry in &self.order {
                let start = &mut starts[digit(entry, pass)];
                self.spare_order[*start as usize] = entry;
                *start += 1;
            }
            std::mem::swap(&mut self.order, &mut self.spare_order);
        }
        let value = |entry: &u64| values[*entry as u32 as usize];
        for run in self
            .order
            .chunk_by_mut(|a, b| a >> 32 == b >> 32)
            .filter(|run| run.len() > 1)
        {
            run.sort_unstable_by(|a, b| value(a).total_cmp(&value(b)));
        }
        self.sorted.clear();
        self.sorted.extend(self.order.iter().map(value));
    }

    pub(super) fn sorted(&self) -> &[f64] {
        &self.sorted
    }

    /// Writes each value's normal score in its original place.
    pub(super) fn normal_scores(&self, out: &mut [f64]) {
        scatter_scores(&self.scores, &self.sorted, &self.order, out);
    }

    /// The same for the distances from the median, whose order is a merge of the two sides.
    pub(super) fn folded_normal_scores(&mut self, out: &mut [f64]) {
        let len = self.sorted.len();
        let median = self.sorted[(len - 1) / 2] / 2.0 + self.sorted[len / 2] / 2.0;
        self.distances.resize(len, 0.0);
        let (mut low, mut high) = (0, len - 1);
        for (distance, entry) in self.distances.iter_mut().zip(&mut self.spare_order).rev() {
            let (below, above) = (median - self.sorted[low], self.sorted[high] - median);
            let take_low = below > above;
            *distance = below.max(above);
            *entry = self.order[std::hint::select_unpredictable(take_low, low, high)];
            low += usize::from(take_low);
            high = high.wrapping_sub(usize::from(!take_low));
        }
        scatter_scores(&self.scores, &self.distances, &self.spare_order, out);
    }
}

fn extremes(values: &[f64]) -> (f64, f64) {
    let (mut low, mut high) = ([values[0]; 8], [values[0]; 8]);
    for block in values.chunks(8) {
        for (lane, &value) in block.iter().enumerate() {
            low[lane] = if value < low[lane] { value } else { low[lane] };
            high[lane] = if value > high[lane] {
                value
            } else {
                high[lane]
            };
        }
    }
    (
        low.into_iter().fold(low[0], f64::min),
        high.into_iter().fold(high[0], f64::max),
    )
}

fn scatter_scores(scores: &[f64], sorted: &[f64], order: &[u64], out: &mut [f64]) {
    let mut first = 0;
    for ties in sorted.chunk_by(|a, b| a == b) {
        let end = first + ties.len();
        for &entry in &order[first..end] {
            out[entry as u32 as usize] = scores[first + end - 1];
        }
        first = end;
    }
}
