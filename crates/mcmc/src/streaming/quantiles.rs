//! Quantiles from one histogram for each parameter, with bins that widen away from its centre.

use super::{STRIPE, Standardiser, check_parameters, stripe};
use crate::{Draws, Error, intervals::check_level, vector_math::vectorised};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// Bins on each side of the centre: eight up to one scale, then eight for each of seven octaves.
const SIDE: usize = 64;
const PER_OCTAVE: usize = 8;
/// Draws binned before any is counted, so that a histogram takes them all while it is in cache.
const BLOCK_ROWS: usize = 32;
/// Histograms counted in turn.
const GROUP: usize = 16;
/// The reach of the bins, in scales.
const REACH: f64 = 128.0;

/// Equal-tailed intervals of any number of draws, in about 550 bytes for each parameter.
///
/// Let c and s be the median and robust standard deviation of the first draws. A bound q is within
/// one bin, `max(|q - c|, s)/8`, of the exact order statistic. A draw beyond 128 s doubles s until it
/// fits. Interpolation makes the error far smaller for a smooth density: for a normal one it is
/// about 0.02 standard deviations at the 95% level.
///
/// ```
/// use mcmc::{Draws, StreamingQuantiles, Variates};
///
/// let (mut variates, mut block) = (Variates::new(0, 0), vec![0.0; 4000]);
/// variates.fill_normal(&mut block);
/// let mut summary = StreamingQuantiles::new(&Draws::new(block.chunks(1000), 1)?);
/// variates.fill_normal(&mut block);
/// summary.extend(&Draws::new(block.chunks(1000), 1)?)?;
/// assert!((summary.equal_tailed_intervals(0.95)?[0][1] - 1.96).abs() < 0.15);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct StreamingQuantiles {
    parameters: usize,
    count: u32,
    stripes: Vec<Histograms>,
}

impl StreamingQuantiles {
    /// A summary of the `first` draws, which also place the bins. A few dozen are enough.
    pub fn new(first: &Draws) -> Self {
        let stripes = (0..first.parameters().div_ceil(STRIPE)).into_par_iter();
        Self {
            parameters: first.parameters(),
            count: (first.chains() * first.draws()) as u32,
            stripes: stripes
                .map(|index| Histograms::new(&stripe(first, index)))
                .collect(),
        }
    }

    /// Adds draws. Fails if they have other parameters, or bring the total above 2³².
    pub fn extend(&mut self, draws: &Draws) -> Result<(), Error> {
        check_parameters(draws.parameters(), self.parameters)?;
        let count = self
            .count
            .checked_add((draws.chains() * draws.draws()) as u32);
        self.count =
            count.ok_or_else(|| Error::InvalidInput("there are more than 2³² draws".into()))?;
        let stripes = self.stripes.par_iter_mut().enumerate();
        stripes.for_each(|(index, histograms)| histograms.extend(&stripe(draws, index)));
        Ok(())
    }

    /// Each parameter's interval between the quantiles `(1 ± level)/2`.
    pub fn equal_tailed_intervals(&self, level: f64) -> Result<Vec<[f64; 2]>, Error> {
        check_level(level)?;
        let ranks =
            [0.5 - level / 2.0, 0.5 + level / 2.0].map(|share| share * f64::from(self.count));
        let intervals = self.stripes.par_iter().flat_map_iter(|histograms| {
            (0..histograms.lowest.len())
                .map(move |parameter| ranks.map(|rank| histograms.quantile(parameter, rank)))
        });
        Ok(intervals.collect())
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Histograms {
    standardiser: Standardiser,
    lowest: Vec<f64>,
    highest: Vec<f64>,
    /// Parameters × bins, in increasing order of value.
    counts: Vec<u32>,
}

impl Histograms {
    fn new(first: &Draws) -> Self {
        let standardiser = Standardiser::new(first);
        let mut histograms = Self {
            lowest: standardiser.centres.clone(),
            highest: standardiser.centres.clone(),
            counts: vec![0; first.parameters() * 2 * SIDE],
            standardiser,
        };
        histograms.extend(first);
        histograms
    }

    fn extend(&mut self, draws: &Draws) {
        vectorised(
            #[inline(always)]
            || {
                for chain in 0..draws.chains() {
                    for row in draws.rows(chain) {
                        for ((lowest, highest), &value) in
                            self.lowest.iter_mut().zip(&mut self.highest).zip(row)
                        {
                            *lowest = if value < *lowest { value } else { *lowest };
                            *highest = if value > *highest { value } else { *highest };
                        }
                    }
                }
                self.widen_to_fit();
                let Standardiser {
                    centres,
                    inverse_scales,
                } = &self.standardiser;
                let mut rows = (0..draws.chains())
                    .flat_map(|chain| draws.rows(chain))
                    .peekable();
                let mut block = [[0_u8; STRIPE]; BLOCK_ROWS];
                while rows.peek().is_some() {
                    let mut filled = 0;
                    for (bins, row) in block.iter_mut().zip(&mut rows) {
                        for (((bin, value), centre), inverse_scale) in
                            bins.iter_mut().zip(row).zip(centres).zip(inverse_scales)
                        {
                            *bin = bin_of((value - centre) * inverse_scale);
                        }
                        filled += 1;
                    }
                    let histograms = self.counts.as_chunks_mut::<{ 2 * SIDE }>().0;
                    // Increments of one histogram wait for each other, so a few take turns.
                    for (group, first) in histograms.chunks_mut(GROUP).zip((0..).step_by(GROUP)) {
                        for bins in &block[..filled] {
                            for (counts, &bin) in group.iter_mut().zip(&bins[first..first + GROUP])
                            {
                                counts[usize::from(bin) % (2 * SIDE)] += 1;
                            }
                        }
                    }
                }
            },
        );
    }

    /// Doubles each scale until the extremes fit. Every old bin lies within a new one.
    fn widen_to_fit(&mut self) {
        for (parameter, counts) in self.counts.chunks_exact_mut(2 * SIDE).enumerate() {
            let centre = self.standardiser.centres[parameter];
            let inverse_scale = &mut self.standardiser.inverse_scales[parameter];
            let distance = (self.highest[parameter] - centre)
                .max(centre - self.lowest[parameter])
                .min(f64::MAX);
            while distance * *inverse_scale >= REACH {
                *inverse_scale /= 2.0;
                for offset in 1..SIDE {
                    let merged = (offset / 2).max(offset.saturating_sub(PER_OCTAVE));
                    counts[SIDE + merged] += std::mem::take(&mut counts[SIDE + offset]);
                    counts[SIDE - 1 - merged] += std::mem::take(&mut counts[SIDE - 1 - offset]);
                }
            }
        }
    }

    /// The value with `rank` draws below it, taking each bin's draws as evenly spread.
    fn quantile(&self, parameter: usize, mut rank: f64) -> f64 {
        let edge = |bin: usize| {
            let offset = lower_edge(bin) / self.standardiser.inverse_scales[parameter];
            (self.standardiser.centres[parameter] + offset)
                .clamp(self.lowest[parameter], self.highest[parameter])
        };
        for (bin, &count) in self.counts[parameter * 2 * SIDE..][..2 * SIDE]
            .iter()
            .enumerate()
        {
            if rank < f64::from(count) {
                return edge(bin) + (edge(bin + 1) - edge(bin)) * rank / f64::from(count);
            }
            rank -= f64::from(count);
        }
        self.highest[parameter]
    }
}

/// The bin of a standardised value: the exponent and three leading bits of a floating-point number.
#[inline(always)]
fn bin_of(standardised: f64) -> u8 {
    let distance = standardised.abs();
    let stretched = distance + if distance < 1.0 { 1.0 } else { distance };
    let offset = (stretched.to_bits().wrapping_sub(1.0_f64.to_bits()) >> 49).min(SIDE as u64 - 1);
    (if standardised < 0.0 {
        SIDE as u64 - 1 - offset
    } else {
        SIDE as u64 + offset
    }) as u8
}

fn lower_edge(bin: usize) -> f64 {
    let stretched = f64::from_bits(1.0_f64.to_bits() + ((bin.abs_diff(SIDE) as u64) << 49));
    let distance = (stretched - 1.0).min(stretched / 2.0);
    if bin < SIDE { -distance } else { distance }
}
