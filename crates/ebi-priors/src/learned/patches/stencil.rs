//! The sum of all patches' precisions over the patch's size, for one channel on the mirrored grid.
//!
//! Each row is stored as weights on the differences from a point to its neighbours, so that rounding
//! to single precision leaves the matrix symmetric and constants free.

use super::classes::{Classes, WIDTH};
use super::layout::{Layout, indices};
use mcmc::Variates;
use mcmc::vector_math::vectorised;
use rand::Rng;

/// The points that are worked on together: with four vectors' totals, they fit the registers.
const LANES: usize = 16;
/// The neighbours of a point in a volume, 5³, rounded up to whole vectors. An image has 9².
const MAX_NEIGHBOURS: usize = 128;

pub(super) struct Stencil {
    /// Each neighbour's index less the point's, plus the layout's reach.
    shifts: Vec<usize>,
    /// For each group of lanes, the weight of each neighbour.
    weights: Vec<[f32; LANES]>,
    labels: Vec<u8>,
    /// The rows of each class's root, scaled like the weights.
    roots: Vec<Vec<[f32; WIDTH]>>,
    /// The matrix's diagonal, for each point.
    pub diagonal: Vec<f64>,
}

impl Stencil {
    pub fn new(layout: &Layout, classes: Classes) -> Self {
        let (size, spans) = (layout.size(), layout.sides.map(|side| 2 * side - 1));
        let neighbours = spans.iter().product::<usize>();
        // Entry `to` of a patch is neighbour `slots[to] - slots[from] + neighbours / 2` of entry `from`.
        let slots: Vec<usize> = indices(layout.sides)
            .map(|[a, b, c]| (a * spans[1] + b) * spans[2] + c)
            .collect();
        let mut shifts = vec![0; neighbours];
        let mut rows = vec![[0.0; MAX_NEIGHBOURS]; classes.roots.len() * size];
        for from in 0..size {
            for to in 0..size {
                let slot = slots[to] + neighbours / 2 - slots[from];
                shifts[slot] = layout.offsets[to] + layout.reach() - layout.offsets[from];
                for (label, root) in classes.roots.iter().enumerate() {
                    let precision: f64 = root.iter().map(|row| row[from] * row[to]).sum();
                    rows[label * size + from][slot] = (precision / size as f64) as f32;
                }
            }
        }

        let mut by_corner = vec![None; layout.len() + layout.reach()];
        for (corner, &label) in layout.corners.iter().zip(&classes.labels) {
            by_corner[corner + layout.reach()] = Some(label);
        }
        let mut weights = vec![[0.0; LANES]; layout.len() / LANES * neighbours];
        let mut mirrored_diagonal = layout.zeros();
        vectorised(
            #[inline(always)]
            || {
                for point in 0..layout.len() {
                    let mut total = [0.0; MAX_NEIGHBOURS];
                    for (from, offset) in layout.offsets.iter().enumerate() {
                        if let Some(label) = by_corner[point + layout.reach() - offset] {
                            let row = &rows[usize::from(label) * size + from];
                            for slot in 0..MAX_NEIGHBOURS {
                                total[slot] += row[slot];
                            }
                        }
                    }
                    mirrored_diagonal[point] = total[neighbours / 2];
                    let tile = &mut weights[point / LANES * neighbours..][..neighbours];
                    for (weight, total) in tile.iter_mut().zip(total) {
                        weight[point % LANES] = total;
                    }
                }
            },
        );
        let mut diagonal = vec![0.0; layout.points()];
        layout.add_folded(&mirrored_diagonal, &mut diagonal);
        let single = |row: &[f64; WIDTH]| row.map(|entry| (entry / (size as f64).sqrt()) as f32);
        Self {
            shifts,
            weights,
            roots: classes
                .roots
                .iter()
                .map(|root| root.iter().map(single).collect())
                .collect(),
            labels: classes.labels,
            diagonal,
        }
    }

    /// Multiplies `N` mirrored vectors, which share each weight's trip from memory. Each has the layout's
    /// reach of zeros on both sides, and each product has none.
    pub fn apply<const N: usize>(&self, vectors: &[f32], products: &mut [f32]) {
        let (stride, len) = (vectors.len() / N, products.len() / N);
        let reach = (stride - len) / 2;
        vectorised(
            #[inline(always)]
            || {
                for (tile, weights) in self.weights.chunks_exact(self.shifts.len()).enumerate() {
                    let first = tile * LANES;
                    let near: [&[f32]; N] = std::array::from_fn(|vector| {
                        &vectors[vector * stride + first..][..2 * reach + LANES]
                    });
                    let (mut centres, mut totals) = ([[0.0; LANES]; N], [[0.0; LANES]; N]);
                    for vector in 0..N {
                        centres[vector].copy_from_slice(&near[vector][reach..][..LANES]);
                    }
                    for (weight, &shift) in weights.iter().zip(&self.shifts) {
                        for vector in 0..N {
                            let neighbours = &near[vector][shift..shift + LANES];
                            for lane in 0..LANES {
                                totals[vector][lane] +=
                                    weight[lane] * (neighbours[lane] - centres[vector][lane]);
                            }
                        }
                    }
                    for (vector, total) in totals.iter().enumerate() {
                        products[vector * len + first..][..LANES].copy_from_slice(total);
                    }
                }
            },
        );
    }

    /// Adds a draw whose covariance is the matrix to a mirrored vector.
    ///
    /// Random signs stand in for normal variates, at a small part of their cost. Each entry adds up over
    /// 600 of them, so the draw is Gaussian all the same.
    pub fn add_noise(&self, layout: &Layout, variates: &mut Variates, mirrored: &mut [f32]) {
        vectorised(
            #[inline(always)]
            || {
                for (corner, &label) in layout.corners.iter().zip(&self.labels) {
                    let (mut signs, mut patch) = (variates.next_u32(), [0.0; WIDTH]);
                    for row in &self.roots[usize::from(label)] {
                        for entry in 0..WIDTH {
                            patch[entry] += f32::from_bits(row[entry].to_bits() ^ (signs << 31));
                        }
                        signs >>= 1;
                    }
                    for (value, offset) in std::hint::black_box(&patch).iter().zip(&layout.offsets)
                    {
                        mirrored[corner + offset] += value;
                    }
                }
            },
        );
    }
}
