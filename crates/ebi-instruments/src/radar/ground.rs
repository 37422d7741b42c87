//! The ground that the radar sees before its sampling repeats the scene.

use super::collection::{Collection, look, quantile};
use super::grid::{Grid, difference, dot};
use std::f64::consts::TAU;

/// Nothing is sought further from the grid than this share of the range. The beam has ended by then,
/// and the look direction turns so far that the exact model would grow costly.
const FURTHEST: f64 = 0.3;

/// An aperture's rectangle: unit vectors along the range and across it, and the period along each.
#[derive(Debug, Clone, Copy)]
struct Swath {
    axes: [[f64; 2]; 2],
    /// Infinite with a single frequency or pulse.
    periods: [f64; 2],
}

impl Swath {
    fn new(collection: &Collection, aperture: usize, point: [f64; 2]) -> Self {
        let pulses = collection.of(aperture);
        let middle = &pulses[pulses.len() / 2];
        let wavenumbers = &collection.wavenumbers[middle.samples.clone()];
        let [x, y] = look(middle.antenna, point);
        let (sin, cos) = y.atan2(x).sin_cos();
        let along = quantile(wavenumbers.windows(2).map(|pair| pair[1] - pair[0]), 0.5);
        // The highest frequency has the shortest period across the range.
        let across = quantile(turns(collection, aperture, point), 0.5);
        let steps = [
            along * x.hypot(y),
            across * wavenumbers[wavenumbers.len() - 1],
        ];
        Self {
            axes: [[cos, sin], [-sin, cos]],
            periods: steps.map(|step| TAU / step.abs()),
        }
    }

    /// The width along x and y of the box around it.
    fn bounds(&self) -> [f64; 2] {
        [0, 1].map(|part| {
            let width = |axis: usize| self.axes[axis][part].abs() * self.periods[axis];
            width(0) + width(1)
        })
    }
}

/// How far the look direction moves from each pulse to the next.
fn turns(collection: &Collection, aperture: usize, point: [f64; 2]) -> impl Iterator<Item = f64> {
    collection.of(aperture).windows(2).map(move |pair| {
        let [x, y] = difference(look(pair[1].antenna, point), look(pair[0].antenna, point));
        x.hypot(y)
    })
}

/// The user's grid, and what any aperture sees around it.
pub(super) struct Ground {
    grid: Grid,
    swaths: Vec<Swath>,
    center: [f64; 2],
}

impl Ground {
    pub fn new(collection: &Collection, grid: Grid) -> Self {
        let furthest = FURTHEST * collection.closest_range(grid.center);
        let swath = |aperture: usize| {
            let mut swath = Swath::new(collection, aperture, grid.center);
            for period in &mut swath.periods {
                let reach = if period.is_finite() { furthest } else { 0.0 };
                *period = period.min(2.0 * (grid.radius() + reach));
            }
            swath
        };
        let mut ground = Self {
            grid,
            swaths: (0..collection.apertures.len()).map(swath).collect(),
            center: [0.0; 2],
        };
        // The beam is aimed at the origin, so the swaths move from there only to take in the grid.
        for eighths in 0..=8 {
            ground.center = grid.center.map(|part| part * f64::from(eighths) / 8.0);
            if grid.probes(2).iter().all(|&corner| ground.in_swath(corner)) {
                break;
            }
        }
        ground
    }

    fn in_swath(&self, point: [f64; 2]) -> bool {
        let offset = difference(point, self.center);
        self.swaths.iter().any(|Swath { axes, periods }| {
            (0..2).all(|axis| 2.0 * dot(offset, axes[axis]).abs() <= periods[axis])
        })
    }

    /// For each pixel of another grid, whether it is ground of its own rather than an alias.
    pub fn seen(&self, other: Grid) -> Vec<bool> {
        let points = (0..other.len()).map(|pixel| other.point(pixel));
        points
            .map(|point| self.grid.contains(point) || self.in_swath(point))
            .collect()
    }

    /// Grows a grid towards all that is seen, by at most `margin` along x and y, and to about
    /// `most_pixels`.
    pub fn cover(&self, inner: Grid, margin: [f64; 2], most_pixels: usize) -> Grid {
        let widest = |axis: usize| self.swaths.iter().map(move |swath| swath.bounds()[axis]);
        let seen = [0, 1].map(|axis| widest(axis).fold(0.0, f64::max));
        let mut margin = [0, 1].map(|axis| margin[axis].min(seen[axis]));
        let area = most_pixels as f64 * inner.pixel_area();
        loop {
            let [low, high] = [-1.0, 1.0].map(|side: f64| {
                [0, 1].map(|axis| {
                    let edge = side * inner.center[axis] + inner.extent()[axis] / 2.0;
                    let limit = side * self.center[axis] + seen[axis] / 2.0;
                    side * limit.clamp(edge, edge + margin[axis])
                })
            });
            let [width, height] = difference(high, low);
            if width * height <= area || (0..2).all(|axis| margin[axis] < inner.spacing[axis]) {
                return inner.grown_to(low, high);
            }
            margin = margin.map(|margin| 0.9 * margin);
        }
    }
}

impl Collection {
    /// The side of the largest square around a point, along x and y, that every aperture sees
    /// without aliasing. It is infinite if the sampling never repeats.
    pub fn unambiguous_side(&self, point: [f64; 2]) -> f64 {
        let sides = (0..self.apertures.len()).map(|aperture| {
            let Swath { axes, periods } = Swath::new(self, aperture, point);
            periods[0].min(periods[1]) / (axes[0][0].abs() + axes[0][1].abs())
        });
        sides.fold(f64::INFINITY, f64::min)
    }

    /// The shortest distance at which the sampling repeats the scene within a grid, if it does.
    pub fn repeat_within(&self, grid: Grid) -> Option<f64> {
        let swaths = (0..self.apertures.len()).map(|index| Swath::new(self, index, grid.center));
        swaths
            .flat_map(|swath| swath.axes.into_iter().zip(swath.periods))
            .filter(|(axis, period)| (0..2).all(|i| axis[i].abs() * period < grid.extent()[i]))
            .map(|(_, period)| period)
            .reduce(f64::min)
    }

    /// The share of the pulses along the apertures' paths that are absent or have little weight.
    pub(super) fn missing_share(&self, weights: &[f64]) -> f64 {
        let (mut present, mut slots) = (0.0, 0.0);
        for aperture in 0..self.apertures.len() {
            let steps: Vec<f64> = turns(self, aperture, [0.0; 2]).collect();
            let step = quantile(steps.iter().copied(), 0.5).max(f64::MIN_POSITIVE);
            let spans = steps.iter().map(|own| (own / step).round().clamp(1.0, 1e6));
            slots += 1.0 + spans.sum::<f64>();
            let pulses = self.of(aperture).iter();
            let totals = pulses.map(|pulse| weights[pulse.samples.clone()].iter().sum::<f64>());
            let most = totals.clone().fold(0.0, f64::max);
            present += totals.filter(|&total| total >= most / 2.0).count() as f64;
        }
        1.0 - present / slots
    }
}
