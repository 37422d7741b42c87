//! Independent draws of the whole image, by perturbation and optimisation (Papandreou and Yuille, 2010).
//!
//! The prior's perturbation is drawn with variances from their own posterior, and holds the errors of the
//! scatterers' amplitudes. So a draw's spread includes both, and the clutter makes up for the latter.

use super::collection::{look, nearer};
use super::gaussian::Solver;
use super::grid::{difference, dot};
use super::{Scene, clutter::Clutter, pursuit::Search};
use mcmc::Variates;
use mcmc::driver::{Chain, Phase, decode, encode};
use mcmc::vector_math::{exp, vectorised};
use num_complex::Complex64;

/// A draw's error, over its own size. The solve starts from the prior's draw, so this only widens it.
const TOLERANCE: f64 = 0.03;
/// Plane waves give the spread while the grid's radius is under this share of the range. The band that
/// a pixel sees then turns and stretches by a tenth at most, and the spread by a few percent.
const DISTANT: f64 = 0.1;

/// For each of the user's pixels, the phase from the model of plane waves to the exact one. `None` if
/// the radar is too close for that model.
pub(super) fn frame(search: &Search) -> Option<Vec<Complex64>> {
    let Search {
        collection, grid, ..
    } = search;
    let middle = &collection.pulses[collection.pulses.len() / 2];
    let k = collection.wavenumbers[middle.samples.start.midpoint(middle.samples.end)];
    let (look, at_center) = (
        look(middle.antenna, grid.center),
        nearer(middle.antenna, grid.center),
    );
    let turn = |pixel: usize| {
        let point = grid.point(pixel);
        let plane = at_center + dot(look, difference(point, grid.center));
        Complex64::cis(k * (plane - nearer(middle.antenna, point)))
    };
    let is_distant = grid.radius() < DISTANT * collection.closest_range(grid.center);
    is_distant.then(|| (0..grid.len()).map(turn).collect())
}

/// A stream of independent draws from a [`Scene`], for the [driver](mcmc::driver).
pub struct Draws<'a> {
    scene: &'a Scene,

    variates: Variates,
    pub(super) solver: Solver,
    normals: Vec<f64>,
    right: Vec<f64>,
    /// The draw less the mean, with its margin.
    deviation: Vec<f64>,
    position: Vec<f64>,
}

impl<'a> Draws<'a> {
    pub(super) fn new(scene: &'a Scene, variates: Variates) -> Self {
        let normal = scene.clutter.precision(scene.frame.is_none()).normal;
        Self {
            scene,
            variates,
            solver: Solver::new(normal),
            normals: vec![0.0; normal.noise_len()],
            right: vec![0.0; normal.planar_len()],
            deviation: vec![0.0; normal.planar_len()],
            position: scene.mean.clone(),
        }
    }

    /// Draws the image's error, planar and with its margin.
    pub(super) fn deviation(&mut self) -> Result<&[f64], map_solvers::Error> {
        let (scene, variates, right, deviation) = (
            self.scene,
            &mut self.variates,
            &mut self.right,
            &mut self.deviation,
        );
        let clutter @ Clutter {
            grid,
            variances,
            log_variances,
            ..
        } = &scene.clutter;
        let (len, precision) = (grid.len(), clutter.precision(scene.frame.is_none()));
        variates.fill_normal(deviation);
        variates.fill_normal(&mut right[..len]);
        let (real, imaginary) = deviation.split_at_mut(len);
        vectorised(
            #[inline(always)]
            || {
                let levels = scene.upper_variances.iter().zip(log_variances).zip(&*right);
                for ((real, imaginary), ((variance, spread), normal)) in
                    real.iter_mut().zip(imaginary).zip(levels)
                {
                    // A log-normal factor with a mean of 1.
                    let sd = (variance / 2.0 * exp(spread.sqrt() * normal - spread / 2.0)).sqrt();
                    (*real, *imaginary) = (*real * sd, *imaginary * sd);
                }
            },
        );
        for scatterer in &scene.scatterers {
            let pixel = grid.nearest(scatterer.position);
            for index in [pixel, len + pixel] {
                deviation[index] += scatterer.value_sd() * variates.normal();
            }
        }
        variates.fill_normal(&mut self.normals);
        precision
            .normal
            .colour_noise(&self.normals, right, &mut self.solver.workspace);
        let scale = clutter.gain.sqrt();
        for ((right, prior), variance) in right
            .iter_mut()
            .zip(&*deviation)
            .zip(variances.iter().cycle())
        {
            *right = scale * *right + 2.0 * prior / variance;
        }
        // The driver cancels between draws, where it can leave a checkpoint.
        self.solver
            .solve(&precision, (right, deviation), TOLERANCE, &|| false)?;
        Ok(deviation)
    }
}

impl Chain for Draws<'_> {
    fn step(&mut self, phase: Phase) -> Result<(), mcmc::Error> {
        if phase != Phase::Sampling {
            return Ok(());
        }
        self.deviation()
            .map_err(|error| mcmc::Error::Numerical(error.to_string()))?;
        let Scene {
            grid,
            clutter,
            frame,
            placements,
            ..
        } = self.scene;
        let (real, imaginary) = self.position.split_at_mut(grid.len());
        let wide = |planar: &[f64], index: usize| {
            Complex64::new(planar[index], planar[clutter.grid.len() + index])
        };
        for (pixel, index) in grid.rows_within(&clutter.grid).flatten().enumerate() {
            let turn = frame.as_ref().map_or(Complex64::ONE, |frame| frame[pixel]);
            let value = wide(&clutter.mean, index) + turn * wide(&self.deviation, index);
            (real[pixel], imaginary[pixel]) = (value.re, value.im);
        }
        for places in placements {
            let mut left = self.variates.uniform();
            let is_drawn = |&&(_, share, _): &&(usize, f64, Complex64)| {
                left -= share;
                left < 0.0
            };
            if let Some(&(pixel, _, value)) = places.iter().find(is_drawn) {
                real[pixel] += value.re;
                imaginary[pixel] += value.im;
            }
        }
        Ok(())
    }

    fn position(&self) -> &[f64] {
        &self.position
    }

    fn failed_solves(&self) -> usize {
        self.solver.failures
    }

    fn save(&self) -> Result<Vec<u8>, mcmc::Error> {
        encode(&(&self.variates, self.solver.failures))
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), mcmc::Error> {
        (self.variates, self.solver.failures) = decode(state)?;
        Ok(())
    }
}
