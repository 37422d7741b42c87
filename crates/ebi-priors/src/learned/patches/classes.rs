//! Gaussian classes of patches less their means, by hard EM (Yu, Sapiro and Mallat, 2012).

use super::layout::{LANES, Layout, combine, indices};
use crate::learned::dictionary::INFLATION;
use mcmc::vector_math::vectorised;
use std::f64::consts::TAU;

/// The classes start as so many levels of contrast times so many directions. More gain nothing.
const LEVELS: usize = 5;
const DIRECTIONS: usize = 8;
/// The fewest patches for each class at the start. They overlap, so 25 dimensions need this many.
const MIN_MEMBERS: usize = 300;
/// The error stops falling after this many rounds.
const ROUNDS: usize = 3;
/// The least variance when patches are assigned, in floors, so that flat patches share one class.
const ASSIGNMENT_FLOOR: f64 = 2.5;
/// The least variance as a share of the class's mean one, so that single precision can hold its inverse.
const MIN_SHARE: f64 = 1e-5;
/// A patch's entries, rounded up to whole vectors.
pub(super) const WIDTH: usize = 32;

pub(super) struct Classes {
    /// The class of each point's patch.
    pub labels: Vec<u8>,
    /// For each class, the rows of a matrix R such that `RᵀR` is the precision of a patch. A constant
    /// patch is free.
    pub roots: Vec<Vec<[f64; WIDTH]>>,
}

impl Classes {
    /// `floor` is the least variance in any direction.
    pub fn fit(layout: &Layout, mirrored: &[f32], floor: f64) -> Self {
        let (mut labels, count) = initial_labels(layout, mirrored);
        for _ in 0..ROUNDS {
            let moments = Moments::of_classes(layout, mirrored, &labels, count);
            labels = assign(layout, mirrored, &moments, ASSIGNMENT_FLOOR * floor);
        }
        let size = layout.size();
        let root = |moments: &Moments| {
            let mut rows = moments.whitener(INFLATION, floor);
            for row in &mut rows {
                let mean = row.iter().sum::<f64>() / size as f64;
                row[..size].iter_mut().for_each(|entry| *entry -= mean);
            }
            rows
        };
        let roots = Moments::of_classes(layout, mirrored, &labels, count)
            .iter()
            .map(root)
            .collect();
        Self { labels, roots }
    }
}

/// Sorts patches by the size and direction of their gradients along the last two axes.
fn initial_labels(layout: &Layout, mirrored: &[f32]) -> (Vec<u8>, usize) {
    let points = layout.points();
    let levels = (points / MIN_MEMBERS).clamp(1, LEVELS);
    let directions = (points / (MIN_MEMBERS * levels)).clamp(1, DIRECTIONS);
    let cells: Vec<usize> = indices(layout.sides)
        .zip(&layout.offsets)
        .filter(|(index, _)| index[1] + 1 < layout.sides[1] && index[2] + 1 < layout.sides[2])
        .map(|(_, &offset)| offset)
        .collect();
    let describe = |&corner: &usize| {
        let [mut energy, mut cos, mut sin] = [0.0; 3];
        for cell in &cells {
            let (top, bottom) = (
                &mirrored[corner + cell..],
                &mirrored[corner + cell + layout.pitch..],
            );
            let (falling, rising) = (f64::from(bottom[1] - top[0]), f64::from(top[1] - bottom[0]));
            energy += falling * falling + rising * rising;
            cos += falling * falling - rising * rising;
            sin += 2.0 * falling * rising;
        }
        let sector = (sin.atan2(cos) / TAU + 1.0) * directions as f64 + 0.5;
        (energy, sector as usize % directions)
    };
    let described: Vec<(f64, usize)> = layout.corners.iter().map(describe).collect();
    let mut energies: Vec<f64> = described.iter().map(|patch| patch.0).collect();
    let bounds: Vec<f64> = (1..levels)
        .map(|level| {
            *energies
                .select_nth_unstable_by(level * points / levels, f64::total_cmp)
                .1
        })
        .collect();
    let label = |&(energy, direction): &(f64, usize)| {
        (bounds.partition_point(|&bound| bound < energy) * directions + direction) as u8
    };
    (described.iter().map(label).collect(), levels * directions)
}

/// Gives each patch its most probable class.
fn assign(layout: &Layout, mirrored: &[f32], classes: &[Moments], floor: f64) -> Vec<u8> {
    let size = layout.size();
    let prepare = |(label, class): (usize, &Moments)| {
        let rows = class.whitener(1.0, floor);
        let log_root: f64 = rows
            .iter()
            .enumerate()
            .map(|(index, row)| row[index].ln())
            .sum();
        let rows: Vec<_> = rows
            .iter()
            .map(|row| row.map(|entry| entry as f32))
            .collect();
        (
            label as f32,
            -2.0 * (log_root + class.members.ln()) as f32,
            rows,
        )
    };
    let classes: Vec<_> = classes
        .iter()
        .enumerate()
        .filter(|(_, class)| class.members > 0.0)
        .map(prepare)
        .collect();
    let mut by_corner = vec![0.0; layout.len()];
    let (mut patches, averaging) = (vec![[0.0; LANES]; size], vec![1.0 / size as f32; size]);
    vectorised(
        #[inline(always)]
        || {
            for first in layout.tiles() {
                layout.gather(mirrored, first, &mut patches);
                let mean = combine(&averaging, &patches);
                for entry in &mut patches {
                    for lane in 0..LANES {
                        entry[lane] -= mean[lane];
                    }
                }
                let (mut least, mut best) = ([f32::INFINITY; LANES], [0.0; LANES]);
                for (label, constant, rows) in &classes {
                    let mut deviance = [*constant; LANES];
                    for (index, row) in rows.iter().enumerate() {
                        let whitened = combine(&row[..=index], &patches);
                        for lane in 0..LANES {
                            deviance[lane] += whitened[lane] * whitened[lane];
                        }
                    }
                    for lane in 0..LANES {
                        best[lane] = if deviance[lane] < least[lane] {
                            *label
                        } else {
                            best[lane]
                        };
                        least[lane] = least[lane].min(deviance[lane]);
                    }
                }
                by_corner[first..][..LANES].copy_from_slice(&best);
            }
        },
    );
    layout
        .corners
        .iter()
        .map(|&corner| by_corner[corner] as u8)
        .collect()
}

/// The sums of products of a class's patches.
#[derive(Clone)]
struct Moments {
    members: f64,
    products: Vec<[f64; WIDTH]>,
}

impl Moments {
    fn of_classes(layout: &Layout, mirrored: &[f32], labels: &[u8], count: usize) -> Vec<Self> {
        let size = layout.size();
        let empty = Self {
            members: 0.0,
            products: vec![[0.0; WIDTH]; size],
        };
        let mut classes = vec![empty; count];
        vectorised(
            #[inline(always)]
            || {
                for (corner, &label) in layout.corners.iter().zip(labels) {
                    let (mut patch, mut total) = ([0.0; WIDTH], 0.0);
                    for (entry, offset) in patch.iter_mut().zip(&layout.offsets) {
                        *entry = f64::from(mirrored[corner + offset]);
                        total += *entry;
                    }
                    // The entries beyond the patch's size are never read back.
                    let mean = total / size as f64;
                    let patch = patch.map(|entry| entry - mean);
                    let class = &mut classes[usize::from(label)];
                    class.members += 1.0;
                    for (row, factor) in class.products.iter_mut().zip(&patch) {
                        for column in 0..WIDTH {
                            row[column] += factor * patch[column];
                        }
                    }
                }
            },
        );
        classes
    }

    /// The inverse of the lower Cholesky factor of `inflation · covariance + floor · I`.
    fn whitener(&self, inflation: f64, floor: f64) -> Vec<[f64; WIDTH]> {
        let (size, scale) = (self.products.len(), inflation / self.members.max(1.0));
        let trace: f64 = (0..size)
            .map(|index| scale * self.products[index][index])
            .sum();
        let floor = floor + MIN_SHARE * trace / size as f64;
        let mut rows = vec![[0.0; WIDTH]; size];
        for index in 0..size {
            // The factor's next row follows from the inverse so far, and borders it.
            let (covariances, mut row) = (&self.products[index], [0.0; WIDTH]);
            let mut pivot = scale * covariances[index] + floor;
            for above in &rows[..index] {
                let entry = scale
                    * (0..index)
                        .map(|column| above[column] * covariances[column])
                        .sum::<f64>();
                pivot -= entry * entry;
                row.iter_mut()
                    .zip(above)
                    .for_each(|(row, above)| *row -= entry * above);
            }
            row[index] = 1.0;
            let root = pivot.max(floor).sqrt();
            rows[index] = row.map(|entry| entry / root);
        }
        rows
    }
}
