//! A linear phase across the unknown, as an off-centre echo or a filter's delay leaves.

use super::spectrum::Fourier;
use num_complex::Complex64;
use std::f64::consts::TAU;

/// Enough values to fix a slope. Larger grids are judged by a selection of their lines.
const MAX_VALUES: usize = 8192;
const MIN_LEN: usize = 16;

/// The turns of phase along each axis whose removal makes a noisy estimate plainly simpler. They equal the
/// echo's offset in samples. An axis that gains too little gets 0.
///
/// Simplicity is the sparsity of the undecimated Haar transform, above a noise of `E|n|² = variance`.
///
/// # Panics
/// If `estimate` does not fill `shape`.
pub fn phase_ramp(estimate: &[Complex64], shape: &[usize], variance: f64) -> Vec<f64> {
    assert_eq!(estimate.len(), shape.iter().product());
    let along = |axis: usize| {
        let (len, stride) = (shape[axis], shape[axis + 1..].iter().product::<usize>());
        if len < MIN_LEN || !variance.is_normal() {
            return 0.0;
        }
        let line = |line: usize| {
            let first = line / stride * len * stride + line % stride;
            (0..len)
                .map(|at| estimate[first + at * stride] / variance.sqrt())
                .collect()
        };
        // An odd step does not keep to one face of a volume.
        let step = (estimate.len() / MAX_VALUES) | 1;
        let lines = (0..estimate.len() / len).step_by(step).map(line);
        Lines(lines.collect()).best_turns()
    };
    (0..shape.len()).map(along).collect()
}

/// The ramp's factor at each point, which is 1 at the first.
pub fn ramp_factors(turns: &[f64], shape: &[usize]) -> Vec<Complex64> {
    let factor = |mut index: usize| {
        let angle = |(turns, &len): (&f64, &usize)| {
            let position = index % len;
            index /= len;
            TAU * turns * position as f64 / len as f64
        };
        Complex64::cis(turns.iter().zip(shape).rev().map(angle).sum())
    };
    (0..shape.iter().product()).map(factor).collect()
}

/// Lines along one axis, in noise levels.
struct Lines(Vec<Vec<Complex64>>);

impl Lines {
    fn best_turns(&self) -> f64 {
        // The gain must be a fair share of the whole cost, since the true prior differs from this one,
        // and several times what noise could give.
        const MIN_SHARE: f64 = 0.08;
        const CHANCE: f64 = 0.35;
        let lowest = |candidates: &mut dyn Iterator<Item = f64>| {
            let costs = candidates.map(|turns| (self.cost(turns), turns));
            costs
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .unwrap_or((f64::INFINITY, 0.0))
        };
        let mut best = lowest(&mut self.guesses().into_iter());
        // Walks downhill in ever smaller steps, to a fiftieth of a radian across the grid.
        let mut step = 2.0;
        while step > 0.003 {
            match lowest(&mut [best.1 - step, best.1 + step].into_iter()) {
                lower if lower.0 < best.0 => best = lower,
                _ => step /= 2.0,
            }
        }
        let values = (self.0.len() * self.0[0].len()) as f64;
        let (plain, gain) = (self.cost(0.0), self.cost(0.0) - best.0);
        match gain > MIN_SHARE * plain + CHANCE * values.sqrt() && best.1 != 0.0 {
            true => best.1,
            false => 0.0,
        }
    }

    /// Where the lines' spectrum peaks, as an echo does, and where it rises or falls most, as a decay does.
    fn guesses(&self) -> Vec<f64> {
        let len = self.0[0].len();
        let fourier = Fourier::new(&[len]);
        let mut power = vec![0.0; len];
        for line in &self.0 {
            let terms = power.iter_mut().zip(fourier.forward(line));
            terms.for_each(|(sum, value)| *sum += value.norm_sqr());
        }
        let top = |score: &dyn Fn(usize) -> f64| {
            let bin = (0..len)
                .max_by(|&a, &b| score(a).total_cmp(&score(b)))
                .unwrap_or(0);
            bin as f64 - if 2 * bin > len { len as f64 } else { 0.0 }
        };
        let mut guesses = vec![0.0, top(&|bin| power[bin])];
        for width in [2, 8] {
            let run = |first: usize| {
                (first..first + width)
                    .map(|bin| power[bin % len])
                    .sum::<f64>()
            };
            guesses.push(top(&|bin| run(bin) / run(bin + len - width)));
            guesses.push(top(&|bin| run(bin + len + 1 - width) / run(bin + 1)));
        }
        guesses
    }

    /// About the number of nats that describe the lines once `turns` are taken out.
    fn cost(&self, turns: f64) -> f64 {
        // Noise gives coefficients of unit power, and those up to this cost nothing.
        const FREE: f64 = 3.0;
        let len = self.0[0].len();
        let ramp = ramp_factors(&[-turns], &[len]);
        let (mut cost, mut sums) = (0.0, Vec::with_capacity(len));
        for line in &self.0 {
            sums.clear();
            sums.extend(line.iter().zip(&ramp).map(|(value, factor)| value * factor));
            let mut width = 1;
            while 2 * width <= len {
                // Each level has 2 · width times as many coefficients as an orthogonal basis.
                let span = 2.0 * width as f64;
                for at in 0..sums.len() - width {
                    let power = (sums[at + width] - sums[at]).norm_sqr() / span;
                    if power > FREE {
                        cost += (power / FREE).ln() / span;
                    }
                    sums[at] = sums[at] + sums[at + width];
                }
                sums.truncate(sums.len() - width);
                width *= 2;
            }
        }
        cost
    }
}
