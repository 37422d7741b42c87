//! Split R-hat and the effective sample size of every parameter, from a fixed number of batch means.

use super::{STRIPE, Standardiser, check_parameters, stripe};
use crate::diagnostics::{MIN_DRAWS, Spread, effective_size};
use crate::{Diagnostics, Draws, Error, error::require, vector_math::vectorised};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// When a chain has this many batches, neighbours are merged.
const MAX_BATCHES: usize = 32;
/// The bound on a score, near the largest normal score of a few thousand draws.
const SCORE_BOUND: f32 = 4.0;

/// Convergence diagnostics of any number of draws, in about 160 bytes for each parameter and chain.
///
/// Ranks need every draw, so a draw's score is instead `u / sqrt(1 + u²/16)`, where u is the draw
/// standardised by the median and robust deviation of the first draws. Like a normal score, this is
/// increasing and tames heavy tails. Each chain keeps the means of 16 to 31 batches of scores.
///
/// R-hat is the split R-hat of the scores, without the folded part. The bulk effective sample size
/// is the batch-means estimate, whose relative error is about `sqrt(2 / all batches)`: 13% to 18% for
/// four chains. Below about 50 it can be twice too high. There is no tail effective sample size. The
/// last, incomplete batch is left out.
///
/// ```
/// use mcmc::{Draws, StreamingDiagnostics, Variates};
///
/// let (mut variates, mut block) = (Variates::new(0, 0), vec![0.0; 4000]);
/// variates.fill_normal(&mut block);
/// let mut summary = StreamingDiagnostics::new(&Draws::new(block.chunks(1000), 1)?);
/// variates.fill_normal(&mut block);
/// summary.extend(&Draws::new(block.chunks(1000), 1)?)?;
/// assert!(summary.diagnostics()[0].rhat.is_some_and(|rhat| rhat < 1.01));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct StreamingDiagnostics {
    parameters: usize,
    chains: usize,
    draws: usize,
    stripes: Vec<Stripe>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Stripe {
    standardiser: Standardiser,
    chains: Vec<Batches>,
}

/// One chain's scores for the parameters of a stripe.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Batches {
    /// Batches × parameters.
    means: Vec<f32>,
    /// The sum of squares over the complete batches.
    squares: Vec<f64>,
    open_sums: Vec<f64>,
    open_squares: Vec<f64>,
}

/// The length of a batch once a chain has this many draws.
fn batch_len(draws: usize) -> usize {
    (draws / MAX_BATCHES + 1).next_power_of_two()
}

impl StreamingDiagnostics {
    /// A summary of the `first` draws, which also set the scores' centre and scale.
    pub fn new(first: &Draws) -> Self {
        let new_stripe = |index| {
            let first = stripe(first, index);
            let zeros = vec![0.0; first.parameters()];
            let batches = Batches {
                means: vec![0.0; MAX_BATCHES * first.parameters()],
                squares: zeros.clone(),
                open_sums: zeros.clone(),
                open_squares: zeros,
            };
            let mut stripe = Stripe {
                standardiser: Standardiser::new(&first),
                chains: vec![batches; first.chains()],
            };
            stripe.extend(&first, 0);
            stripe
        };
        Self {
            parameters: first.parameters(),
            chains: first.chains(),
            draws: first.draws(),
            stripes: (0..first.parameters().div_ceil(STRIPE))
                .into_par_iter()
                .map(new_stripe)
                .collect(),
        }
    }

    /// Adds the next draws of every chain.
    pub fn extend(&mut self, draws: &Draws) -> Result<(), Error> {
        check_parameters(draws.parameters(), self.parameters)?;
        require(draws.chains() == self.chains, || {
            format!(
                "the summary has {} chains, but the draws have {}",
                self.chains,
                draws.chains()
            )
        })?;
        let stripes = self.stripes.par_iter_mut().enumerate();
        stripes.for_each(|(index, state)| state.extend(&stripe(draws, index), self.draws));
        self.draws += draws.draws();
        Ok(())
    }

    /// The diagnostics of each parameter. They are `None` where any chain has not moved.
    pub fn diagnostics(&self) -> Vec<Diagnostics> {
        let stripes = self.stripes.par_iter().flat_map_iter(|stripe| {
            let mut means = Vec::new();
            (0..stripe.standardiser.centres.len())
                .map(move |parameter| stripe.diagnose(parameter, self.draws, &mut means))
        });
        stripes.collect()
    }

    /// The number of draws in each batch.
    pub fn batch_len(&self) -> usize {
        batch_len(self.draws)
    }

    /// For each chain, a typical value of `parameter` in each batch: the one with its mean score.
    ///
    /// `None` if there is no such parameter.
    pub fn trace(&self, parameter: usize) -> Option<Vec<Vec<f64>>> {
        let (stripe, index) = (self.stripes.get(parameter / STRIPE)?, parameter % STRIPE);
        let centre = stripe.standardiser.centres.get(index)?;
        let value = |score: f64| {
            let room = (1.0 - (score / f64::from(SCORE_BOUND)).powi(2)).max(f32::EPSILON.into());
            centre + score / room.sqrt() / stripe.standardiser.inverse_scales[index]
        };
        Some(
            stripe
                .chains
                .iter()
                .map(|batches| batches.means_of(index, self.draws).map(value).collect())
                .collect(),
        )
    }
}

impl Stripe {
    fn extend(&mut self, draws: &Draws, seen: usize) {
        let Standardiser {
            centres,
            inverse_scales,
        } = &self.standardiser;
        vectorised(
            #[inline(always)]
            || {
                for (chain, batches) in self.chains.iter_mut().enumerate() {
                    for (row, seen) in draws.rows(chain).zip(seen..) {
                        let open = batches.open_sums.iter_mut().zip(&mut batches.open_squares);
                        for ((((sum, squares), value), centre), inverse_scale) in
                            open.zip(row).zip(centres).zip(inverse_scales)
                        {
                            let standardised =
                                (((value - centre) * inverse_scale) as f32).clamp(-1e6, 1e6);
                            let ratio = standardised / SCORE_BOUND;
                            let score = f64::from(standardised / (1.0 + ratio * ratio).sqrt());
                            *sum += score;
                            *squares += score * score;
                        }
                        let len = batch_len(seen);
                        if (seen + 1) % len == 0 {
                            batches.close(seen / len, len);
                        }
                    }
                }
            },
        );
    }

    fn diagnose(&self, parameter: usize, draws: usize, means: &mut Vec<f64>) -> Diagnostics {
        let (len, chains) = (batch_len(draws), self.chains.len() as f64);
        let (batches, half) = (draws / len, draws / len / 2);
        if batches < MIN_DRAWS {
            return Diagnostics::default();
        }
        means.clear();
        let mut within_batches = 0.0;
        for chain in &self.chains {
            let start = means.len();
            means.extend(chain.means_of(parameter, draws));
            let mean_square = chain.squares[parameter] / (batches * len) as f64;
            let mean = means[start..].iter().sum::<f64>() / batches as f64;
            // Anything smaller is the rounding of the batch means.
            if mean_square - mean * mean <= 1e-6 * mean_square {
                return Diagnostics::default();
            }
            let between_batches =
                means[start..].iter().map(|mean| mean * mean).sum::<f64>() / batches as f64;
            within_batches += (mean_square - between_batches).max(0.0) / chains;
            if batches % 2 == 1 {
                means.remove(start + half);
            }
        }
        let of_means = Spread::centre(means, half);
        let (kept, count) = (half * len, means.len() as f64);
        let within = within_batches + of_means.within * (half - 1) as f64 / half as f64;
        let of_scores = Spread {
            len: kept,
            within: within * kept as f64 / (kept - 1) as f64,
            between: of_means.between,
        };
        let draws_per_batch = of_scores.pooled() / of_means.pooled();
        // Batches worth few draws are correlated with their neighbours, so they count for less.
        let independent_batches = if draws_per_batch < 4.0 {
            effective_size(means, &of_means).map_or(count, |size| size.min(count))
        } else {
            count
        };
        let ess = independent_batches * draws_per_batch.min(len as f64);
        Diagnostics {
            rhat: of_scores.rhat(),
            ess_bulk: Some(ess),
            ess_tail: None,
        }
    }
}

impl Batches {
    #[inline(always)]
    fn close(&mut self, batch: usize, len: usize) {
        let width = self.squares.len();
        for (mean, sum) in self.means[batch * width..]
            .iter_mut()
            .zip(&mut self.open_sums)
        {
            *mean = (std::mem::take(sum) / len as f64) as f32;
        }
        for (squares, open) in self.squares.iter_mut().zip(&mut self.open_squares) {
            *squares += std::mem::take(open);
        }
        if batch + 1 == MAX_BATCHES {
            for merged in 0..MAX_BATCHES / 2 {
                for parameter in 0..width {
                    let first = 2 * merged * width + parameter;
                    self.means[merged * width + parameter] =
                        (self.means[first] + self.means[first + width]) / 2.0;
                }
            }
        }
    }

    fn means_of(&self, parameter: usize, draws: usize) -> impl Iterator<Item = f64> {
        let means = self.means[parameter..].iter().step_by(self.squares.len());
        means
            .take(draws / batch_len(draws))
            .map(|&mean| f64::from(mean))
    }
}
