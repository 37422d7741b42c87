//! The mean power behind a speckled image, with its edges kept and its uncertainty.
//!
//! The level follows a hidden Markov tree (Crouse, Nowak and Baraniuk, 1998): each quarter of a block
//! keeps the block's level, or now and then jumps. One pass up the tree and one down give the exact
//! posterior. Averaging over shifted trees (cycle spinning) removes the blocks' outlines.

use mcmc::vector_math::{exp, vectorised};
use rayon::prelude::*;

/// Levels are 1 dB apart, and each shifted tree offsets them by a different share of that.
const STEP: f64 = std::f64::consts::LN_10 / 10.0;
/// Enough levels for any scene that the operator's accuracy can hold.
const MAX_LEVELS: usize = 140;
/// Levels reach this factor beyond the darkest and the brightest leaf.
const HEADROOM: f64 = 4.0;
/// A jump's logarithm falls off at these rates, downwards and upwards. Dark ground beside bright gives
/// little evidence of itself, so long falls are likely. With a rate above 1 upwards, the mean is finite.
const JUMP_RATES: [f64; 2] = [0.3, 1.2];

/// Powers with a gamma distribution about an unknown level.
pub(super) struct Speckle<'a> {
    pub shape: [usize; 2],
    pub powers: &'a [f64],
    /// The pixels to take into account.
    pub counted: &'a [bool],
    /// The independent exponential values that a pixel is worth: below 1 if cells are oversampled.
    pub looks_per_pixel: f64,
    /// The rows and columns of the smallest block with a level of its own.
    pub leaf: [usize; 2],
    /// The chance that a quarter of a block has a level of its own.
    pub jump: f64,
    /// No level is below this.
    pub lowest: f64,
}

/// The posterior of the level in each pixel.
pub(super) struct Levels {
    pub mean: Vec<f64>,
    /// The variance of its logarithm, which is about one over the looks behind it.
    pub log_variance: Vec<f64>,
    /// The log marginal likelihood of the powers, up to a constant.
    pub evidence: f64,
}

/// One generation of the tree: for each block, a weight for each level.
struct Generation {
    shape: [usize; 2],
    weights: Vec<f64>,
}

/// One tree's posterior, for each of its leaves.
struct Tree {
    shift: [usize; 2],
    cols: usize,
    moments: Vec<[f64; 2]>,
    evidence: f64,
}

impl Speckle<'_> {
    /// The posterior, averaged over `trees` shifts.
    pub fn levels(&self, trees: usize) -> Levels {
        let fitted: Vec<Tree> = (0..trees)
            .into_par_iter()
            .map(|index| self.tree(index, trees))
            .collect();
        let share = 1.0 / trees as f64;
        let mut levels = Levels {
            mean: vec![0.0; self.powers.len()],
            log_variance: vec![0.0; self.powers.len()],
            evidence: fitted.iter().map(|tree| share * tree.evidence).sum(),
        };
        for tree in &fitted {
            self.for_each_pixel(tree.shift, tree.cols, |pixel, leaf| {
                levels.mean[pixel] += share * tree.moments[leaf][0];
                levels.log_variance[pixel] += share * tree.moments[leaf][1];
            });
        }
        levels
    }

    fn for_each_pixel(&self, shift: [usize; 2], cols: usize, mut visit: impl FnMut(usize, usize)) {
        let leaves = (0..self.shape[1]).map(|col| (col + shift[1]) / self.leaf[1]);
        let leaves: Vec<usize> = leaves.collect();
        for row in 0..self.shape[0] {
            let first = (row + shift[0]) / self.leaf[0] * cols;
            for (col, leaf) in leaves.iter().enumerate() {
                visit(row * self.shape[1] + col, first + leaf);
            }
        }
    }

    fn tree(&self, index: usize, trees: usize) -> Tree {
        // Multiples of an odd number of steps visit every offset within a leaf, and within each of
        // its nearest ancestors.
        let steps = [5, 11].map(|stride| stride * index % (4 * trees));
        let shift = [0, 1].map(|axis| steps[axis] * self.leaf[axis] / trees);
        let shape = [0, 1].map(|axis| (self.shape[axis] + shift[axis]).div_ceil(self.leaf[axis]));
        let mut sums = vec![[0.0; 2]; shape[0] * shape[1]];
        self.for_each_pixel(shift, shape[1], |pixel, leaf| {
            if self.counted[pixel] {
                sums[leaf][0] += self.looks_per_pixel;
                sums[leaf][1] += self.looks_per_pixel * self.powers[pixel];
            }
        });
        let logs = self.ladder(&sums, index as f64 / trees as f64);
        let (values, count): (Vec<f64>, _) =
            (logs.iter().map(|log| log.exp()).collect(), logs.len());
        let inverses: Vec<f64> = values.iter().map(|value| value.recip()).collect();

        let mut evidence = 0.0;
        let mut weights = vec![0.0; sums.len() * count];
        vectorised(
            #[inline(always)]
            || {
                for (weights, [looks, power]) in weights.chunks_mut(count).zip(&sums) {
                    for ((weight, log), inverse) in weights.iter_mut().zip(&logs).zip(&inverses) {
                        *weight = -looks * log - power * inverse;
                    }
                    let best = weights.iter().copied().fold(f64::MIN, f64::max);
                    // The floor keeps later products clear of subnormal numbers, which are slow.
                    for weight in weights {
                        *weight = exp((*weight - best).max(-200.0));
                    }
                    evidence += best;
                }
            },
        );
        let posterior = Generation { shape, weights }.posterior(
            count,
            &Moves::new(self.jump, count),
            &mut evidence,
        );
        let moments = posterior.chunks(count).map(|weights| {
            let (mut mean, mut first, mut second) = (0.0, 0.0, 0.0);
            for ((weight, value), log) in weights.iter().zip(&values).zip(&logs) {
                mean += weight * value;
                first += weight * log;
                second += weight * log * log;
            }
            [mean, (second - first * first).max(0.0)]
        });
        Tree {
            shift,
            cols: shape[1],
            moments: moments.collect(),
            evidence,
        }
    }

    /// The logarithms of the levels that the leaves may take.
    fn ladder(&self, sums: &[[f64; 2]], offset: f64) -> Vec<f64> {
        let means = sums
            .iter()
            .filter(|[looks, _]| *looks > 0.0)
            .map(|[looks, power]| power / looks);
        let last = ((HEADROOM * means.clone().fold(self.lowest, f64::max)).ln() / STEP).ceil();
        let darkest = means.reduce(f64::min).unwrap_or(0.0);
        let first = ((darkest / HEADROOM).max(self.lowest).ln() / STEP)
            .ceil()
            .max(last - MAX_LEVELS as f64);
        (0..=(last - first) as usize)
            .map(|step| (first + step as f64 + offset) * STEP)
            .collect()
    }
}

impl Generation {
    /// Turns each block's likelihood into its posterior, and adds the ancestors' log normalisers.
    fn posterior(mut self, count: usize, moves: &Moves, evidence: &mut f64) -> Vec<f64> {
        if self.shape == [1, 1] {
            *evidence += normalise(&mut self.weights).ln();
            return self.weights;
        }
        let shape = self.shape.map(|side| side.div_ceil(2));
        let parent = |block: usize| {
            let start = (block / self.shape[1] / 2 * shape[1] + block % self.shape[1] / 2) * count;
            start..start + count
        };
        let mut messages = vec![0.0; self.weights.len()];
        let mut weights = vec![1.0; shape[0] * shape[1] * count];
        let pairs = self.weights.chunks(count).zip(messages.chunks_mut(count));
        for (block, (own, message)) in pairs.enumerate() {
            moves.apply(own, message, false);
            multiply(&mut weights[parent(block)], message);
        }
        for weights in weights.chunks_mut(count) {
            *evidence += normalise(weights).ln();
        }
        let above = Self { shape, weights }.posterior(count, moves, evidence);
        let mut prior = vec![0.0; count];
        let pairs = self
            .weights
            .chunks_mut(count)
            .zip(messages.chunks_mut(count));
        for (block, (own, message)) in pairs.enumerate() {
            for (message, posterior) in message.iter_mut().zip(&above[parent(block)]) {
                *message = posterior / *message;
            }
            moves.apply(message, &mut prior, true);
            multiply(own, &prior);
            normalise(own);
        }
        self.weights
    }
}

/// The matrix of moves from a block's level to its quarter's.
struct Moves {
    /// For each level. A jump beyond the last level stays put, so the evidence does not depend on their number.
    stay: Vec<f64>,
    scale: f64,
    /// For each step downwards, and upwards.
    decays: [f64; 2],
}

impl Moves {
    fn new(jump: f64, count: usize) -> Self {
        let decays = JUMP_RATES.map(|rate| (-rate * STEP).exp());
        let total: f64 = decays.iter().map(|decay| decay / (1.0 - decay)).sum();
        let (mut moves, mut leave) = (
            Self {
                stay: vec![0.0; count],
                scale: jump / total,
                decays,
            },
            vec![0.0; count],
        );
        moves.apply(&vec![1.0; count], &mut leave, false);
        moves.stay = leave.iter().map(|leave| 1.0 - leave).collect();
        moves
    }

    fn apply(&self, weights: &[f64], out: &mut [f64], is_transposed: bool) {
        let decays = [0, 1].map(|side| self.decays[side ^ usize::from(is_transposed)]);
        let (mut below, mut above) = (0.0, 0.0);
        for ((out, weight), stay) in out.iter_mut().zip(weights).zip(&self.stay) {
            *out = stay * weight + self.scale * below;
            below = decays[0] * (below + weight);
        }
        for (out, weight) in out.iter_mut().zip(weights).rev() {
            *out += self.scale * above;
            above = decays[1] * (above + weight);
        }
    }
}

fn multiply(weights: &mut [f64], factors: &[f64]) {
    for (weight, factor) in weights.iter_mut().zip(factors) {
        *weight *= factor;
    }
}

/// Scales the weights to sum to 1, and returns their former sum.
fn normalise(weights: &mut [f64]) -> f64 {
    let total: f64 = weights.iter().sum();
    let scale = total.recip();
    weights.iter_mut().for_each(|weight| *weight *= scale);
    total
}
