//! The clutter: what the scatterers leave, as independent Gaussian pixels with a fitted variance map.
//!
//! The fit alternates between the posterior mean and the variances. MacKay's update turns each pixel's
//! mean into a speckled observation of its variance, and the map is the level behind that speckle.

use super::gaussian::{PlaneWaves, Precision, Solver};
use super::levels::{Levels, Speckle};
use super::pursuit::{Pursuit, Search};

use super::{Error, Grid, Variances, ground::Ground, model::ExactModel, proceed};
use forward_models::{Acquisition, Field, Likelihood};
use std::{ops::RangeInclusive, sync::Arc};

/// Cells that are fitted around the grid and then dropped, so that the ground there does not pile up
/// on the edge.
const MARGIN_CELLS: f64 = 8.0;
/// With gaps, the margin grows to all the ground in sight, up to this many pixels for each sample.
const PIXELS_PER_SAMPLE: usize = 8;
/// A variance is shared by at least this many cells each way.
const LEAF_CELLS: f64 = 2.0;
/// The chance of a jump in the map. At about one quarter in four, a tree just fails to split for ever.
const JUMP: f64 = 0.2;
/// The number of shifted trees behind the map.
const TREES: usize = 8;
/// The least variance, over the noise's in the image. It keeps dark ground from being taken as known.
const FAINTEST: f64 = 0.03;
/// The fit has converged when the levels' logarithms move by less than this root mean square, which is
/// well within their own uncertainty.
const CONVERGED: f64 = 0.03;
/// Gaps smear bright ground over the dark and so raise the noise floor, which is refitted in these rounds.
/// The first has no map yet, and in later ones the map would slowly absorb the noise.
const NOISE_ROUNDS: RangeInclusive<usize> = 1..=3;
/// Three or four are usual, and ten with gaps.
const MAX_ROUNDS: usize = 25;
/// The error of the mean in posterior standard deviations, between rounds and at the end.
const TOLERANCES: (f64, f64) = (0.006, 0.002);

/// The clutter's fitted posterior, on the grid with its margin.
pub(super) struct Clutter {
    pub grid: Grid,
    pub likelihood: Likelihood,
    pub plane_waves: PlaneWaves,
    /// The factor on the likelihood's weights.
    pub gain: f64,
    pub variances: Vec<f64>,
    /// The variance of each one's logarithm.
    pub log_variances: Vec<f64>,
    /// Planar.
    pub mean: Vec<f64>,
    pub rounds: usize,
    pub converged: bool,
    pub failed_solves: usize,
}

/// What decides the variances, besides the data.
struct Rules<'a> {
    search: &'a Search<'a>,
    /// Whether each pixel is the user's, and whether it is ground of its own.
    inner: Vec<bool>,
    seen: Vec<bool>,
    /// The pixels that say something of their variance.
    counted: Vec<bool>,
}

impl Clutter {
    /// `floor` is the noise variance of an undisturbed sample.
    pub fn fit(pursuit: &Pursuit, ground: &Ground, floor: f64) -> Result<Self, Error> {
        let search @ Search {
            collection,
            settings,
            monitor,
            ..
        } = pursuit.search;
        let grid = with_margin(search, ground);
        // Measured: the two operators, the map's trees and the solver's vectors.
        Error::check_memory(600.0 * grid.len() as f64, settings.max_bytes)?;
        let precisions = pursuit.weights.above_floor(floor);
        let weights: Vec<f64> = precisions.iter().map(|precision| 2.0 * precision).collect();
        let acquisition = |(aperture, model): (usize, Arc<ExactModel>)| {
            let own = collection.samples_of(aperture);
            let data = pursuit.residual[own.clone()].to_vec();
            Acquisition::new(model, data, weights[own].to_vec(), Field::Complex)
        };
        let models = ExactModel::for_apertures(collection, grid, settings.max_bytes)?;
        let acquisitions: Vec<_> = models.into_iter().enumerate().map(acquisition).collect();
        let plane_waves = PlaneWaves::new(collection, grid, &weights)?;
        let level = plane_waves.noise_equivalent * pursuit.weights.typical / floor;
        let mut clutter = Self {
            likelihood: Likelihood::new(&acquisitions, Field::Complex)?,
            variances: vec![settings.clutter_variance.unwrap_or(level); grid.len()],
            log_variances: vec![0.0; grid.len()],
            mean: vec![0.0; 2 * grid.len()],
            converged: settings.clutter_variance.is_some(),
            grid,
            plane_waves,
            gain: 1.0,
            rounds: 0,
            failed_solves: 0,
        };
        let rules = Rules::new(pursuit, ground, grid);
        let mut solver = Solver::new(&clutter.likelihood.normal);
        while !clutter.converged && clutter.rounds < MAX_ROUNDS {
            proceed(*monitor, clutter.rounds, MAX_ROUNDS)?;
            clutter.solve(&mut solver, TOLERANCES.0, search)?;
            let moved = clutter.update(&rules);
            clutter.converged = moved < CONVERGED && !rules.refits_noise(clutter.rounds);
            clutter.rounds += 1;
        }
        clutter.solve(&mut solver, TOLERANCES.1, search)?;
        clutter.failed_solves = solver.failures;
        Ok(clutter)
    }

    /// The highest variance within a cell of each pixel. The map knows an edge only that well, and rounds
    /// it off, so the pixels just inside bright ground would otherwise get intervals that are too narrow.
    pub fn upper_variances(&self, search: &Search) -> Vec<f64> {
        let reach = search.looks.fine.resolution();
        let highest = |values: &[f64], reach: [f64; 2]| -> Vec<f64> {
            let around = |pixel: usize| self.grid.around(self.grid.point(pixel), reach);
            let highest = |pixel: usize| {
                around(pixel)
                    .map(|other| values[other])
                    .fold(values[pixel], f64::max)
            };
            (0..values.len()).map(highest).collect()
        };
        // Half a pixel rounds the reach. The two axes are taken in turn.
        let [x, y] = self.grid.spacing.map(|pixel| pixel / 2.0);
        let reach = [0, 1].map(|axis| reach[axis].min(MARGIN_CELLS * self.grid.spacing[axis]));
        highest(
            &highest(&self.variances, [reach[0] + x, y]),
            [x, reach[1] + y],
        )
    }

    /// The precision, through the exact model or through plane waves.
    pub fn precision(&self, is_exact: bool) -> Precision<'_> {
        Precision {
            normal: if is_exact {
                &self.likelihood.normal
            } else {
                &self.plane_waves.normal
            },
            gain: self.gain,
            diagonal: self.plane_waves.normal.mean_diagonal(),
            variances: &self.variances,
        }
    }

    /// The share of a pixel's variance that the data remove.
    pub fn determined(&self, pixel: usize) -> f64 {
        self.plane_waves
            .determined(self.gain * self.variances[pixel])
            .max(1e-100)
    }

    fn solve(&mut self, solver: &mut Solver, tolerance: f64, search: &Search) -> Result<(), Error> {
        let right: Vec<f64> = self
            .likelihood
            .back_projection
            .iter()
            .map(|own| self.gain * own)
            .collect();
        let mut mean = std::mem::take(&mut self.mean);
        let cancelled = || search.monitor.cancelled();
        solver.solve(
            &self.precision(true),
            (&right, &mut mean),
            tolerance,
            &cancelled,
        )?;
        self.mean = mean;
        Ok(())
    }

    /// MacKay's update of the noise, which only ever lowers it: the rest is ground beyond the margin.
    fn refit_noise(&mut self) {
        let Likelihood {
            normal,
            data,
            observations,
            ..
        } = &self.likelihood;
        let misfit = normal.misfit(&self.mean, data, &mut normal.workspace());
        let fitted: f64 = (0..self.grid.len())
            .map(|pixel| 2.0 * self.determined(pixel))
            .sum();
        self.gain = ((observations - fitted) / misfit.max(f64::MIN_POSITIVE)).clamp(1.0, 100.0);
    }

    /// Updates the variances, and returns how far their levels moved.
    fn update(&mut self, rules: &Rules) -> f64 {
        let (len, settings) = (self.grid.len(), rules.search.settings);
        let before = self.plane_waves.noise_equivalent / self.gain;
        // With the noise's share added, this is the matched filter's power wherever the band is flat,
        // whatever the present variance. So few rounds are needed even in faint clutter.
        let observe = |pixel: usize| {
            let power = self.mean[pixel].powi(2) + self.mean[len + pixel].powi(2);
            power / self.determined(pixel) * (1.0 + before / self.variances[pixel])
        };
        let observed: Vec<f64> = (0..len).map(observe).collect();
        let levels = rules.levels(self.grid, &observed, FAINTEST * before);
        if rules.refits_noise(self.rounds) {
            self.refit_noise();
        }
        let (noise, mut moved) = (self.plane_waves.noise_equivalent / self.gain, 0.0);
        for pixel in 0..len {
            // Even clutter looks like noise, so all of an estimated floor could really be clutter.
            let is_ambiguous = rules.inner[pixel] && settings.sigma.is_none();
            let least = if is_ambiguous {
                noise
            } else {
                FAINTEST * noise
            };
            let level = if rules.seen[pixel] {
                levels.mean[pixel]
            } else {
                0.0
            };
            let variance = (level - noise).max(least);
            moved += ((variance + noise) / (self.variances[pixel] + before))
                .ln()
                .powi(2);
            self.variances[pixel] = variance;
        }
        self.log_variances = levels.log_variance;
        (moved / len as f64).sqrt()
    }
}

fn with_margin(search: &Search, ground: &Ground) -> Grid {
    // A fixed prior defines its posterior on the user's grid alone.
    if search.settings.variances != Variances::Map {
        return search.grid;
    }
    let reach = if search.has_gaps {
        f64::INFINITY
    } else {
        MARGIN_CELLS
    };
    let margin = search.looks.fine.resolution().map(|cell| reach * cell);
    let budget = search.grid.len() + PIXELS_PER_SAMPLE * search.collection.returns.len();
    ground.cover(search.grid, margin, budget)
}

impl<'a> Rules<'a> {
    fn new(pursuit: &Pursuit<'a>, ground: &Ground, grid: Grid) -> Self {
        let (search, seen) = (pursuit.search, ground.seen(grid));
        let (mut inner, mut counted) = (vec![false; grid.len()], seen.clone());
        search
            .grid
            .rows_within(&grid)
            .for_each(|row| inner[row].fill(true));
        for point in &pursuit.points {
            // A scatterer's fit has taken the clutter of its main lobe with it.
            let pixels = point.band(search.looks).around(grid, point.position, 0.8);
            pixels.for_each(|pixel| counted[pixel] = false);
        }
        Self {
            search,
            inner,
            seen,
            counted,
        }
    }

    fn refits_noise(&self, round: usize) -> bool {
        let Search {
            has_gaps, settings, ..
        } = self.search;
        *has_gaps
            && settings.sigma.is_none()
            && settings.variances == Variances::Map
            && NOISE_ROUNDS.contains(&round)
    }

    fn levels(&self, grid: Grid, observed: &[f64], lowest: f64) -> Levels {
        let Search {
            looks, settings, ..
        } = self.search;
        let looks_per_pixel =
            (looks.passes as f64 * grid.pixel_area() / looks.fine.cell_area()).min(1.0);
        let map = |counted: &[bool]| {
            let leaf = looks.fine.block(grid, LEAF_CELLS);
            let (shape, powers) = (grid.shape, observed);
            Speckle {
                shape,
                powers,
                counted,
                looks_per_pixel,
                leaf,
                jump: JUMP,
                lowest,
            }
            .levels(TREES)
        };
        if settings.variances == Variances::Map {
            return map(&self.counted);
        }
        let is_supported = |pixel: usize| settings.support.is_some_and(|support| support[pixel]);
        let pixels = || 0..grid.len();
        let rest = || pixels().filter(|&pixel| !is_supported(pixel));
        let shared =
            rest().map(|pixel| observed[pixel]).sum::<f64>() / rest().count().max(1) as f64;
        let mut levels = map(&pixels().map(is_supported).collect::<Vec<_>>());
        rest().for_each(|pixel| (levels.mean[pixel], levels.log_variance[pixel]) = (shared, 0.0));
        levels
    }
}
