//! The joint sparsity of the apertures' magnitudes: which pixels are brighter than the clutter.

use super::{grid::Grid, history::History, smooth::Window};
use crate::{Complex64, Error};
use forward_models::ForwardModel;
use rayon::prelude::*;

/// A scatterer's power over the clutter's takes each of these values with equal probability.
const CONTRASTS: [f64; 6] = [4.0, 16.0, 64.0, 1e3, 1e4, 1e6];
/// The clutter level is an average over this many resolution cells.
const CLUTTER_CELLS: f64 = 150.0;
const ITERATIONS: usize = 10;

/// What the apertures' own images say of each pixel.
pub(super) struct Looks {
    /// The probability that the pixel's resolution cell is brighter than the clutter around it.
    pub probability: Vec<f64>,
    /// The mean over the apertures of the squared modulus, which is `|x|²` at a lone scatterer.
    pub power: Vec<f64>,
    /// The mean of `power` over the clutter nearby.
    pub level: Vec<f64>,
    /// The area of an aperture's resolution cell, in pixels.
    pub cell_area: f64,
}

/// `Aᴴ data`.
pub(super) fn back_project(
    model: &dyn ForwardModel,
    data: impl Iterator<Item = Complex64>,
) -> Vec<Complex64> {
    let mut image = vec![Complex64::ZERO; model.shape().iter().product()];
    model.adjoint(
        &data.collect::<Vec<_>>(),
        &mut image,
        &mut vec![Complex64::ZERO; model.scratch_len()],
    );
    image
}

/// An aperture's tapered power image, and the area of its resolution cell in pixels.
fn look(history: &History, grid: Grid) -> Result<(Vec<f64>, f64), Error> {
    let (model, taper) = (
        grid.model(std::slice::from_ref(history), 1e-6)?,
        history.taper(),
    );
    let image = back_project(
        &model,
        history
            .returns
            .iter()
            .zip(&taper)
            .map(|(sample, weight)| sample * weight),
    );
    let point_spread = back_project(&model, taper.iter().map(Complex64::from));
    let area: f64 = point_spread.iter().map(Complex64::norm_sqr).sum();
    Ok((
        image.iter().map(Complex64::norm_sqr).collect(),
        area.max(1.0),
    ))
}

impl Looks {
    /// Fits a mixture by EM. The apertures' phases are independent, so the mean of J powers has a
    /// gamma distribution of shape J about the clutter's level, or about a multiple of it.
    pub fn new(histories: &[History], floors: &[f64], grid: Grid) -> Result<Self, Error> {
        let total_weight: f64 = floors.iter().map(|floor| floor.recip()).sum();
        let (mut power, mut area, mut squared_weights) = (vec![0.0; grid.len()], 0.0, 0.0);
        for (history, floor) in histories.iter().zip(floors) {
            let ((image, cell), weight) = (look(history, grid)?, 1.0 / (floor * total_weight));
            power
                .iter_mut()
                .zip(image)
                .for_each(|(power, image)| *power += weight * image);
            area += weight * cell;
            squared_weights += weight * weight;
        }
        let count = squared_weights.recip();
        let window = Window::new(grid.shape, CLUTTER_CELLS, area);

        // A geometric mean is local, yet hardly moved by a few bright pixels.
        let darkest = 1e-12 * power.iter().copied().fold(1e-100, f64::max);
        let logarithms = power
            .iter()
            .map(|power| (power / darkest).ln_1p())
            .collect();
        let mut level = window.ratio(logarithms, vec![1.0; power.len()]);
        level
            .iter_mut()
            .for_each(|level| *level = darkest * (*level + 0.5 / count).exp());

        let (mut share, mut probability) = (0.05, Vec::new());
        for _ in 0..ITERATIONS {
            let pixels = power.par_iter().zip(&level);
            probability = pixels
                .map(|(power, level)| scatterer_probability(power / level, count, share))
                .collect();
            share = (probability.iter().sum::<f64>() / power.len() as f64).clamp(1e-4, 0.5);
            let is_clutter: Vec<f64> = probability
                .iter()
                .map(|probability| 1.0 - probability)
                .collect();
            level = window.ratio(
                is_clutter
                    .iter()
                    .zip(&power)
                    .map(|(weight, power)| weight * power)
                    .collect(),
                is_clutter,
            );
            level
                .iter_mut()
                .for_each(|level| *level = level.max(darkest));
        }
        Ok(Self {
            probability,
            power,
            level,
            cell_area: area,
        })
    }
}

/// The probability of a scatterer, given the mean of `looks` powers over the clutter's, and a prior `share`.
pub(super) fn scatterer_probability(relative_power: f64, looks: f64, share: f64) -> f64 {
    let ratio =
        |contrast: f64| (looks * (relative_power * (1.0 - 1.0 / contrast) - contrast.ln())).exp();
    let evidence = CONTRASTS.into_iter().map(ratio).sum::<f64>() / CONTRASTS.len() as f64;
    1.0 - 1.0 / (1.0 + evidence * share / (1.0 - share))
}
