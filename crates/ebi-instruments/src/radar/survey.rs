//! Matched-filter images of all the ground in sight: their peaks, and the clutter's level around them.

use super::band::{Band, Looks};
use super::collection::{Collection, quantile};
use super::levels::{Levels, Speckle};
use super::{Error, Grid, ground::Ground, model::ExactModel, weights::Weights};
use forward_models::ForwardModel;
use num_complex::Complex64;
use rayon::prelude::*;
use std::sync::Arc;

/// Pixels are this share of a cell, at which a parabola finds a peak's height within a tenth.
const SPACING: f64 = 0.6;
/// A detector averages at least this many cells each way, or it could not tell a point from clutter.
const LEAF_CELLS: f64 = 4.0;
/// The chance of a jump in the level. It is low, since each false one costs the detector sensitivity.
const JUMP: f64 = 0.05;
/// The number of shifted trees behind a level.
const TREES: usize = 4;
/// Peaks of this many times the level are left out of it. Speckle has one in 400 cells.
const GUARDED: f64 = 8.0;
/// The radius that is left out, in cells: the main lobe.
const GUARD_CELLS: f64 = 1.1;
/// The noise floor is the level that this share of the ground stays under.
const DARK_SHARE: f64 = 0.05;

/// The plan of the images.
pub(super) struct Surveyor<'a> {
    collection: &'a Collection,
    looks: &'a Looks,
    pub grid: Grid,
    models: Vec<Arc<ExactModel>>,
    seen: Vec<bool>,
}

/// The powers of one kind of image, over those that white noise of the typical variance would give.
struct View {
    powers: Vec<f64>,
    band: Band,
    /// The number of images whose powers are averaged.
    images: f64,
}

/// The clutter around a point, relative to white noise of the typical variance.
#[derive(Debug, Clone, Copy)]
pub(super) struct Level {
    /// In the image of a whole pass.
    pub steady: f64,
    /// In those of single apertures, whose larger cells may take in brighter ground.
    pub varying: f64,
    /// The variance of the logarithm of `steady`.
    pub log_variance: f64,
}

/// A peak that may be a scatterer.
#[derive(Debug, Clone, Copy)]
pub(super) struct Peak {
    pub position: [f64; 2],
    /// Its summed power, where white noise of the typical variance gives 1 in each image.
    pub power: f64,
}

/// The images of one residual.
pub(super) struct Survey {
    grid: Grid,
    /// The variance that its levels are relative to.
    pub typical: f64,
    /// Coherent over each pass, then over each aperture if that differs.
    views: Vec<(View, Levels)>,
}

impl<'a> Surveyor<'a> {
    pub fn new(
        collection: &'a Collection,
        looks: &'a Looks,
        (user, ground): (Grid, &Ground),
        max_bytes: f64,
    ) -> Result<Self, Error> {
        // An oblique look needs twice the pixels that a square one does, which is about 3 a sample.
        let budget = 6 * collection.returns.len();
        let extent = user.extent();
        let finest = (extent[0] * extent[1] / (4 * user.len() + budget) as f64).sqrt();
        let spacing = looks
            .fine
            .resolution()
            .map(|cell| (SPACING * cell).max(finest));
        // A lattice through the origin makes the search independent of where the user's grid lies.
        let inner = Grid {
            shape: [1, 0].map(|axis| 2 * (extent[axis] / spacing[axis] / 2.0) as usize + 4),
            center: [0, 1].map(|axis| (user.center[axis] / spacing[axis]).round() * spacing[axis]),
            spacing,
        };
        let grid = ground.cover(inner, [f64::INFINITY; 2], budget);
        Error::check_memory(200.0 * grid.len() as f64, max_bytes)?;
        let mut seen = ground.seen(grid);
        inner
            .rows_within(&grid)
            .for_each(|row| seen[row].fill(true));
        Ok(Self {
            models: ExactModel::for_apertures(collection, grid, max_bytes)?,
            collection,
            looks,
            grid,
            seen,
        })
    }

    /// The sum of a pass's back-projections. Shows `visit` each aperture's own, with its total weight.
    pub fn back_project(
        &self,
        pass: usize,
        (samples, weights): (&[Complex64], &[f64]),
        mut visit: impl FnMut(&[Complex64], f64),
    ) -> Vec<Complex64> {
        let image_of = |&aperture: &usize| {
            let (own, model) = (self.collection.samples_of(aperture), &self.models[aperture]);
            let weighted: Vec<_> = own.clone().map(|i| samples[i] * weights[i]).collect();
            let mut image = vec![Complex64::ZERO; self.grid.len()];
            model.adjoint(&weighted, &mut image, &mut model.scratch());
            (image, weights[own].iter().sum::<f64>())
        };
        let mut sum = vec![Complex64::ZERO; self.grid.len()];
        let apertures: Vec<usize> = self.looks.apertures_in(pass).collect();
        for batch in apertures.chunks(rayon::current_num_threads()) {
            for (image, total) in batch.par_iter().map(image_of).collect::<Vec<_>>() {
                visit(&image, total);
                sum.iter_mut().zip(image).for_each(|(sum, own)| *sum += own);
            }
        }
        sum
    }

    /// The echoes of an image in one aperture.
    pub fn echoes(&self, aperture: usize, image: &[Complex64]) -> Vec<Complex64> {
        let model = &self.models[aperture];
        let mut samples = vec![Complex64::ZERO; model.data_len()];
        model.apply(image, &mut samples, &mut model.scratch());
        samples
    }

    fn views(&self, residual: &[Complex64], weights: &Weights) -> [View; 2] {
        let view = |band: Band, images: usize| View {
            powers: vec![0.0; self.grid.len()],
            band,
            images: images as f64,
        };
        let mut steady = view(self.looks.fine, self.looks.passes);
        let mut varying = view(self.looks.coarse, self.looks.apertures());
        for pass in 0..self.looks.passes {
            let mut total = 0.0;
            let image = self.back_project(pass, (residual, &weights.values), |image, weight| {
                varying.add(image, weight);
                total += weight;
            });
            steady.add(&image, total);
        }
        [steady, varying]
    }

    fn levels(&self, view: &View, counted: &[bool], leaf_cells: f64, lowest: f64) -> Levels {
        let speckle = Speckle {
            shape: self.grid.shape,
            powers: &view.powers,
            counted,
            looks_per_pixel: view.images
                * (self.grid.pixel_area() / view.band.cell_area()).min(1.0),
            leaf: view.band.block(self.grid, leaf_cells / view.images.sqrt()),
            jump: JUMP,
            lowest,
        };
        speckle.levels(TREES)
    }

    /// The log likelihood of a residual, up to a constant, if it is all clutter of an unknown level.
    pub fn evidence(&self, residual: &[Complex64], weights: &Weights, lowest: f64) -> f64 {
        let [steady, _] = self.views(residual, weights);
        self.levels(
            &steady,
            &self.seen,
            LEAF_CELLS / 2.0,
            lowest / weights.typical,
        )
        .evidence
    }

    /// Images a residual from which scatterers at `fitted` were taken. No variance is below `lowest`.
    pub fn survey(
        &self,
        (residual, weights): (&[Complex64], &Weights),
        fitted: &[[f64; 2]],
        lowest: f64,
    ) -> Survey {
        let lowest = lowest / weights.typical;
        let with_levels = |view: View| {
            let mut counted = self.seen.clone();
            let guard = |counted: &mut [bool], point: [f64; 2]| {
                let pixels = view.band.around(self.grid, point, GUARD_CELLS);
                pixels.for_each(|pixel| counted[pixel] = false);
            };
            // A fit leaves a hole in the clutter, and a point that is not yet fitted would hide itself.
            fitted.iter().for_each(|&point| guard(&mut counted, point));
            let first = self.levels(&view, &counted, LEAF_CELLS, lowest);
            let bar = GUARDED + 2.0 * (view.images - 1.0);
            for peak in view.peaks(self.grid, &first, bar) {
                guard(&mut counted, peak.position);
            }
            let levels = self.levels(&view, &counted, LEAF_CELLS, lowest);
            (view, levels)
        };
        let count = 1 + usize::from(self.looks.apertures() > self.looks.passes);
        let views = self.views(residual, weights).into_iter().take(count);
        Survey {
            grid: self.grid,
            typical: weights.typical,
            views: views.map(with_levels).collect(),
        }
    }

    /// The peaks that come near the thresholds of each view, brightest first.
    pub fn peaks(&self, survey: &Survey, thresholds: [f64; 2]) -> Vec<Peak> {
        let mut peaks = Vec::new();
        for ((view, levels), threshold) in survey.views.iter().zip(thresholds) {
            // The margin covers the parabola's error.
            peaks.extend(view.peaks(self.grid, levels, 0.85 * threshold));
        }
        peaks.retain(|peak| self.seen[self.grid.nearest(peak.position)]);
        peaks.sort_by(|a, b| b.power.total_cmp(&a.power));
        peaks
    }

    /// The level of the darkest ground.
    pub fn darkest(&self, survey: &Survey) -> f64 {
        let levels = survey.views[0].1.mean.iter().zip(&self.seen);
        let seen = levels.filter(|(_, seen)| **seen);
        quantile(seen.map(|(level, _)| *level), DARK_SHARE)
    }
}

impl View {
    fn add(&mut self, image: &[Complex64], total_weight: f64) {
        let scale = 1.0 / (self.images * total_weight.max(f64::MIN_POSITIVE));
        for (power, value) in self.powers.iter_mut().zip(image) {
            *power += scale * value.norm_sqr();
        }
    }

    /// The local maxima that a point of `gain` times the level would reach.
    fn peaks(&self, grid: Grid, levels: &Levels, gain: f64) -> Vec<Peak> {
        let ([rows, cols], powers, mut peaks) = (grid.shape, &self.powers, Vec::new());
        for (row, col) in (1..rows - 1).flat_map(|row| (1..cols - 1).map(move |col| (row, col))) {
            let pixel = row * cols + col;
            let bar = levels.mean[pixel] * despite_masking(gain, levels.log_variance[pixel]);
            let (own, steps) = (powers[pixel], [1, cols - 1, cols, cols + 1]);
            let is_top = |step: usize| own > powers[pixel - step] && own >= powers[pixel + step];
            // A point midway between pixels loses up to half of its power.
            if 2.0 * own * self.images < bar || !steps.into_iter().all(is_top) {
                continue;
            }
            let (mut place, mut power) = ([col as f64, row as f64], own * self.images);
            for (axis, step) in [1, cols].into_iter().enumerate() {
                let [before, after] =
                    [pixel - step, pixel + step].map(|i| (powers[i] / own).sqrt());
                let shift = (after - before) / (2.0 * (2.0 - before - after));
                place[axis] += shift;
                power *= (1.0 + (after - before) * shift / 4.0).powi(2);
            }
            if power >= bar {
                let position = grid.point_at(place);
                peaks.push(Peak { position, power });
            }
        }
        peaks
    }
}

/// How far a point of `gain` times the level stands out, once it has raised the estimate of that
/// level, which rests on `1 / log_variance` looks.
pub(super) fn despite_masking(gain: f64, log_variance: f64) -> f64 {
    gain / (1.0 + gain * log_variance.min(LEAF_CELLS.powi(-2)))
}

impl Survey {
    pub fn level(&self, point: [f64; 2]) -> Level {
        let pixel = self.grid.nearest(point);
        let means = self.views.iter().map(|(_, levels)| levels.mean[pixel]);
        Level {
            steady: self.views[0].1.mean[pixel],
            varying: means.fold(0.0, f64::max),
            log_variance: self.views[0].1.log_variance[pixel],
        }
    }
}
