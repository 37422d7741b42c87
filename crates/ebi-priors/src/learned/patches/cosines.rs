//! Shrinkage in the discrete cosine transforms of all patches (Yu and Sapiro, 2011).

use super::layout::{LANES, Lanes, Layout, combine, indices};
use mcmc::vector_math::{sum, vectorised};
use std::f64::consts::PI;

/// The hard threshold in noise levels, as in BM3D's first stage (Dabov and others, 2007).
const THRESHOLD: f32 = 2.7;
/// Comparing costs needs only a sample of the patches: one group of lanes in this many.
const COST_STRIDE: usize = 5;

pub(super) struct Cosines {
    /// The orthonormal transform, row by row. The first row is constant.
    forward: Vec<f32>,
    inverse: Vec<f32>,
}

impl Cosines {
    pub fn new(sides: [usize; 3]) -> Self {
        let entry = |frequency: [usize; 3], place: [usize; 3]| {
            let along = |axis: usize| {
                let (side, frequency) = (sides[axis] as f64, frequency[axis] as f64);
                let angle = PI * frequency * (place[axis] as f64 + 0.5) / side;
                ((1.0 + frequency.min(1.0)) / side).sqrt() * angle.cos()
            };
            (along(0) * along(1) * along(2)) as f32
        };
        let pairs =
            || indices(sides).flat_map(move |row| indices(sides).map(move |column| (row, column)));
        Self {
            forward: pairs().map(|(row, column)| entry(row, column)).collect(),
            inverse: pairs().map(|(row, column)| entry(column, row)).collect(),
        }
    }

    /// Thresholds a channel, or shrinks it by the Wiener gains of `guide`. `variances` holds the noise
    /// variance of the patch at each corner, and 0 where there is none.
    pub fn shrink(
        &self,
        layout: &Layout,
        noisy: &[f64],
        guide: Option<&[f64]>,
        variances: &[f32],
    ) -> Vec<f64> {
        let level = sum(noisy) / noisy.len() as f64;
        let (noisy, guide) = (
            layout.mirror(noisy, level),
            guide.map(|guide| layout.mirror(guide, level)),
        );
        let (mut totals, mut weights) = (layout.zeros(), layout.zeros());
        let [mut patches, mut coefficients, mut guiding] =
            [(); 3].map(|()| vec![[0.0; LANES]; layout.size()]);
        vectorised(
            #[inline(always)]
            || {
                for first in layout.tiles() {
                    let variance = lanes_at(variances, first);
                    layout.gather(&noisy, first, &mut patches);
                    transform(&self.forward, &patches, &mut coefficients);
                    if let Some(guide) = &guide {
                        layout.gather(guide, first, &mut patches);
                        transform(&self.forward, &patches, &mut guiding);
                    }
                    let mut kept = [1.0; LANES];
                    for (coefficient, guiding) in coefficients.iter_mut().zip(&guiding).skip(1) {
                        let mut gain = [0.0; LANES];
                        if guide.is_some() {
                            for lane in 0..LANES {
                                let power = guiding[lane] * guiding[lane] + f32::MIN_POSITIVE;
                                gain[lane] = power / (power + variance[lane]);
                            }
                        } else {
                            for lane in 0..LANES {
                                let power = coefficient[lane] * coefficient[lane];
                                gain[lane] =
                                    f32::from(power > THRESHOLD * THRESHOLD * variance[lane]);
                            }
                        }
                        for lane in 0..LANES {
                            coefficient[lane] *= gain[lane];
                            kept[lane] += gain[lane] * gain[lane];
                        }
                    }
                    // Each patch counts inversely to the noise that it lets through.
                    let mut weight = [0.0; LANES];
                    for lane in 0..LANES {
                        weight[lane] = f32::from(variance[lane] > 0.0) / kept[lane];
                    }
                    transform(&self.inverse, &coefficients, &mut patches);
                    for (entry, offset) in patches.iter().zip(&layout.offsets) {
                        let (mut total, mut count) = (
                            lanes_at(&totals, first + offset),
                            lanes_at(&weights, first + offset),
                        );
                        for lane in 0..LANES {
                            total[lane] += weight[lane] * entry[lane];
                            count[lane] += weight[lane];
                        }
                        totals[first + offset..][..LANES].copy_from_slice(&total);
                        weights[first + offset..][..LANES].copy_from_slice(&count);
                    }
                }
            },
        );
        let [mut shrunk, mut counts] = [(); 2].map(|()| vec![0.0; layout.points()]);
        layout.add_folded(&totals, &mut shrunk);
        layout.add_folded(&weights, &mut counts);
        shrunk
            .iter_mut()
            .zip(counts)
            .for_each(|(value, count)| *value = level + *value / count);
        shrunk
    }

    /// What thresholding minimises: each coefficient's square in noise variances, up to the threshold's.
    pub fn cost(&self, layout: &Layout, channel: &[f64], variances: &[f32]) -> f64 {
        let mirrored = layout.mirror(channel, sum(channel) / channel.len() as f64);
        let [mut patches, mut coefficients] = [(); 2].map(|()| vec![[0.0; LANES]; layout.size()]);
        let mut total = 0.0;
        vectorised(
            #[inline(always)]
            || {
                for first in layout.tiles().step_by(COST_STRIDE) {
                    let (variance, mut cost) = (lanes_at(variances, first), [0.0; LANES]);
                    layout.gather(&mirrored, first, &mut patches);
                    transform(&self.forward, &patches, &mut coefficients);
                    for coefficient in &coefficients[1..] {
                        for lane in 0..LANES {
                            cost[lane] += (coefficient[lane] * coefficient[lane])
                                .min(THRESHOLD * THRESHOLD * variance[lane]);
                        }
                    }
                    for (cost, variance) in cost.into_iter().zip(variance) {
                        total += f64::from(cost / variance.max(f32::MIN_POSITIVE));
                    }
                }
            },
        );
        total
    }
}

#[inline(always)]
fn lanes_at(values: &[f32], first: usize) -> Lanes {
    let mut lanes = [0.0; LANES];
    lanes.copy_from_slice(&values[first..][..LANES]);
    lanes
}

#[inline(always)]
fn transform(matrix: &[f32], patches: &[Lanes], out: &mut [Lanes]) {
    for (out, row) in out.iter_mut().zip(matrix.chunks_exact(patches.len())) {
        *out = combine(row, patches);
    }
}
