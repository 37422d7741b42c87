//! Weights for single frequencies and pulses, so that a fault costs only the samples that it touches.

use super::collection::{Collection, quantile};
use num_complex::Complex64;

/// A frequency or pulse keeps its full weight up to this multiple of the median power. Speckle from a
/// few bright objects makes real ones vary almost that much.
const TOLERATED: f64 = 1.7;
/// Interference first makes every pulse look bad, and a bad pulse every frequency. Two more turns
/// untangle them.
const TURNS: usize = 3;

/// The variance of what no scatterer explains, clutter included, sample by sample.
#[derive(Debug, Clone)]
pub(super) struct Weights {
    /// One over each sample's variance, or 0 if it is not used.
    pub values: Vec<f64>,
    /// The variance of an undisturbed sample.
    pub typical: f64,
    /// For each pulse, its variance over the typical one.
    pub pulses: Vec<f64>,
    /// For each aperture, the same for each frequency.
    pub frequencies: Vec<Vec<f64>>,
}

/// A running mean.
#[derive(Clone, Copy, Default)]
struct Mean {
    total: f64,
    count: f64,
}

impl Mean {
    fn add(&mut self, value: f64) {
        self.total += value;
        self.count += 1.0;
    }
}

/// Each mean over their median, where that is more than chance and [`TOLERATED`] explain. Otherwise 1.
fn excesses(means: &[Mean], lowest: f64) -> Vec<f64> {
    let present = means.iter().filter(|mean| mean.count > 0.0);
    let median = quantile(present.map(|mean| mean.total / mean.count), 0.5).max(lowest);
    let excess = |&Mean { total, count }: &Mean| {
        // Wilson and Hilferty's quantile of a mean of exponentials, four deviations up, over its median.
        // Clutter that fills only part of the ground is correlated, so half the samples count.
        let chance = (1.0 + 4.0 * (4.5 * count).sqrt() / (4.5 * count - 1.0)).powi(3);
        let ratio = total / (count * median);
        if ratio > chance.max(TOLERATED) {
            ratio
        } else {
            1.0
        }
    };
    means.iter().map(excess).collect()
}

impl Weights {
    /// From the residual of the samples that are `used`. No variance is below `lowest`.
    pub fn new(
        collection: &Collection,
        residual: &[Complex64],
        used: &[bool],
        lowest: f64,
        is_even: bool,
    ) -> Self {
        let for_each = |visit: &mut dyn FnMut(usize, usize, usize, usize)| {
            for (index, pulse) in collection.pulses.iter().enumerate() {
                for sample in pulse.samples.clone().filter(|&sample| used[sample]) {
                    visit(sample, index, pulse.aperture, sample - pulse.samples.start);
                }
            }
        };
        let mut pulses = vec![1.0; collection.pulses.len()];
        let mut frequencies: Vec<Vec<f64>> = (0..collection.apertures.len())
            .map(|aperture| vec![1.0; collection.of(aperture)[0].samples.len()])
            .collect();
        for _ in 0..if is_even { 0 } else { TURNS } {
            let mut means = vec![Mean::default(); pulses.len()];
            for_each(&mut |sample, pulse, aperture, row| {
                means[pulse].add(residual[sample].norm_sqr() / frequencies[aperture][row]);
            });
            pulses = excesses(&means, lowest);
            let empty = |rows: &Vec<f64>| vec![Mean::default(); rows.len()];
            let mut means: Vec<_> = frequencies.iter().map(empty).collect();
            for_each(&mut |sample, pulse, aperture, row| {
                means[aperture][row].add(residual[sample].norm_sqr() / pulses[pulse]);
            });
            frequencies = means.iter().map(|rows| excesses(rows, lowest)).collect();
        }
        let (mut values, mut mean) = (vec![0.0; residual.len()], Mean::default());
        for_each(&mut |sample, pulse, aperture, row| {
            values[sample] = 1.0 / (pulses[pulse] * frequencies[aperture][row]);
            mean.add(values[sample] * residual[sample].norm_sqr());
        });
        let typical = (mean.total / mean.count).max(lowest);
        values.iter_mut().for_each(|weight| *weight /= typical);
        Self {
            values,
            typical,
            pulses,
            frequencies,
        }
    }

    /// One over each sample's noise variance, if an undisturbed sample's is `floor`.
    pub fn above_floor(&self, floor: f64) -> Vec<f64> {
        let precision = |&weight: &f64| 1.0 / (floor + (1.0 / weight - self.typical).max(0.0));
        self.values.iter().map(precision).collect()
    }
}
