//! The fit from end to end, and what it found.

use super::band::Looks;
use super::calibration::{Calibration, pursue};
use super::clutter::Clutter;
use super::collection::{Collection, quantile};
use super::draws::{Draws, frame};
use super::hold_out::{echoes, score};
use super::pursuit::{Pursuit, Search};
use super::scatterers::Scatterer;
use super::{Error, Grid, Settings, Variances};
use super::{ground::Ground, reference::is_unreferred, survey::Surveyor, threshold::Thresholds};
use mcmc::{Variates, driver::Monitor};
use num_complex::Complex64;

/// No sample is taken as known better than this share of the data's power: 60 dB.
const LOWEST_VARIANCE: f64 = 1e-6;
/// The noise floor is at least this share of the clutter's power, which is above the model's own error.
const LOWEST_FLOOR: f64 = 1e-3;
/// With more of the pulses missing than this, the ground outside the grid is fitted too. Up to it, what
/// the gaps smear over the image raises the noise floor.
const GAPS: f64 = 0.03;

/// The prediction of the pulses that were left out.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct HeldOut {
    /// One minus the squared error over their energy.
    pub energy_explained: f64,
    /// The error of each real and imaginary part, in predictive standard deviations.
    pub scores: Vec<f64>,
}

/// The noise, and the faults that were allowed for.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Findings {
    /// The variance of the noise in an undisturbed sample.
    pub noise_variance: f64,
    /// The same, with the echoes from outside the grid.
    pub unexplained_variance: f64,
    /// The median variance of the clutter in a pixel.
    pub clutter_variance: f64,
    /// For each pulse as given, the variance of its residual over the typical one, or 1 if it is usual.
    pub pulse_variances: Vec<f64>,
    /// For each aperture, the same for each frequency.
    pub frequency_variances: Vec<Vec<f64>>,
    /// For each pulse as given, the phase that was taken out, if the data needed that.
    pub phases: Option<Vec<f64>>,
    /// For each aperture and frequency, the gain that was taken out, if the data needed that.
    pub response: Option<Vec<Vec<Complex64>>>,
    /// Whether echoes jump in range from pulse to pulse, as if their phases were not referred to a point.
    pub is_unreferred: bool,
    /// The number of groups of apertures that can be summed coherently.
    pub passes: usize,
    /// Whether the list of scatterers stopped changing.
    pub scatterers_settled: bool,
    /// The rounds that the clutter's variances took.
    pub variance_rounds: usize,
    /// Whether they converged.
    pub variances_converged: bool,
    /// The linear solves that stopped short of their tolerance, apart from those of [`Scene::draws`].
    pub failed_solves: usize,
}

/// The posterior of a scene. Images are in C order.
pub struct Scene {
    /// The point scatterers on the grid, strongest first.
    pub scatterers: Vec<Scatterer>,
    /// The posterior mean, planar. Each scatterer is in the pixel where it lies.
    pub mean: Vec<f64>,
    /// The expected power of each pixel: the image without speckle.
    pub power: Vec<f64>,
    /// The probability that each pixel holds a scatterer.
    pub support: Vec<f64>,
    /// The matched filter's image of the focused data, planar.
    pub matched: Vec<f64>,
    /// That of what the fit leaves, planar, in noise levels.
    pub residual: Vec<f64>,
    /// The noise and the faults.
    pub findings: Findings,
    /// How well the pulses that were left out are predicted.
    pub held_out: Option<HeldOut>,
    pub(super) grid: Grid,
    pub(super) clutter: Clutter,
    /// See [`Clutter::upper_variances`].
    pub(super) upper_variances: Vec<f64>,
    pub(super) frame: Option<Vec<Complex64>>,
    /// For each scatterer. See [`Scatterer::placements`].
    pub(super) placements: Vec<Vec<(usize, f64, Complex64)>>,
    /// The mean power of the fitted echoes in a sample.
    pub(super) echo_power: f64,
}

impl Scene {
    /// Fits scatterers, focus, weights and clutter to the pulses. The returns should be of about size 1.
    ///
    /// # Panics
    /// If no sample is left to fit, or a list in `settings` has the wrong length.
    pub fn fit(
        collection: &Collection,
        grid: Grid,
        settings: &Settings,
        monitor: &dyn Monitor,
    ) -> Result<Self, Error> {
        let (looks, ground) = (Looks::new(collection, grid), Ground::new(collection, grid));
        let mut used = collection.measured.clone();
        for pulse in &collection.pulses {
            if settings.held_out.is_some_and(|held| held[pulse.given]) {
                used[pulse.samples.clone()].fill(false);
            }
        }
        assert!(used.contains(&true), "no sample is left to fit");
        let powers = collection.returns.iter().map(Complex64::norm_sqr);
        let least = LOWEST_VARIANCE * quantile(powers.filter(|&power| power > 0.0), 0.5);
        let present: Vec<f64> = used.iter().map(|&is_used| f64::from(is_used)).collect();
        let search = Search {
            surveyor: Surveyor::new(collection, &looks, (grid, &ground), settings.max_bytes)?,
            thresholds: Thresholds::new(settings.false_alarm, &looks),
            lowest: settings
                .sigma
                .map_or(0.0, |sigma| sigma * sigma)
                .max(least)
                .max(1e-100),
            has_gaps: settings.held_out.is_some() || collection.missing_share(&present) > GAPS,
            looks: &looks,
            collection,
            grid,
            settings,
            monitor,
            used,
        };
        let mut pursuit = Pursuit::new(&search, Calibration::default());
        let is_unreferred = is_unreferred(collection, &pursuit.weights);
        let has_points = settings.variances != Variances::OneWithoutScatterers && !is_unreferred;
        if has_points {
            pursuit = pursue(&search)?;
        }
        let survey = pursuit.prune()?;
        let scatterers = pursuit.describe(&survey);
        // Noise is as strong everywhere in the image, and echoes only add to it.
        let darkest =
            search.surveyor.darkest(&survey).clamp(LOWEST_FLOOR, 1.0) * pursuit.weights.typical;
        let floor = settings.sigma.map_or(darkest, |sigma| sigma * sigma);
        drop(survey);
        let clutter = Clutter::fit(&pursuit, &ground, floor)?;
        let mut scene = Self::assemble(&pursuit, scatterers, clutter);
        scene.findings.is_unreferred = is_unreferred;
        scene.findings.scatterers_settled |= !has_points;
        scene.assess(&pursuit, floor)?;
        Ok(scene)
    }

    /// One stream of independent draws of the image.
    pub fn draws(&self, seed: u64, stream: u64) -> Draws<'_> {
        Draws::new(self, Variates::new(seed, stream))
    }

    fn assemble(pursuit: &Pursuit, scatterers: Vec<Scatterer>, clutter: Clutter) -> Self {
        let Search {
            collection,
            grid,
            looks,
            ..
        } = *pursuit.search;
        let mut mean = crop(grid, &clutter, &clutter.mean);
        let mut power = grid.crop(&clutter.grid, &clutter.variances);
        let clutter_variance = quantile(power.iter().copied(), 0.5);
        let placements: Vec<_> = scatterers.iter().map(|own| own.placements(grid)).collect();
        let mut support = vec![0.0; grid.len()];
        for &(pixel, share, value) in placements.iter().flatten() {
            mean[pixel] += share * value.re;
            mean[grid.len() + pixel] += share * value.im;
            power[pixel] += share * value.norm_sqr();
            support[pixel] += share * (1.0 - support[pixel]);
        }
        let as_given = |value: &dyn Fn(usize) -> f64| {
            let mut values = vec![0.0; collection.pulses.len()];
            let pulses = collection.pulses.iter().enumerate();
            pulses.for_each(|(index, pulse)| values[pulse.given] = value(index));
            values
        };
        let findings = Findings {
            clutter_variance,
            pulse_variances: as_given(&|pulse| pursuit.weights.pulses[pulse]),
            frequency_variances: pursuit.weights.frequencies.clone(),
            response: pursuit
                .calibration
                .response
                .as_ref()
                .map(|response| response.gains.clone()),
            phases: pursuit
                .calibration
                .focus
                .as_ref()
                .map(|focus| as_given(&|pulse| focus.phases[pulse].value)),
            passes: looks.passes,
            scatterers_settled: pursuit.is_settled,
            variance_rounds: clutter.rounds,
            variances_converged: clutter.converged,
            failed_solves: clutter.failed_solves,
            ..Findings::default()
        };
        Self {
            frame: frame(pursuit.search),
            upper_variances: clutter.upper_variances(pursuit.search),
            matched: Vec::new(),
            residual: Vec::new(),
            held_out: None,
            echo_power: 0.0,
            scatterers,
            mean,
            power,
            support,
            findings,
            grid,
            clutter,
            placements,
        }
    }

    /// Compares the fit with the data.
    fn assess(&mut self, pursuit: &Pursuit, floor: f64) -> Result<(), Error> {
        let (collection, grid, clutter) = (pursuit.search.collection, self.grid, &self.clutter);
        let (normal, weights) = (&clutter.likelihood.normal, &pursuit.weights);
        let focused = pursuit.calibration.corrected(pursuit.search);
        let less_echoes = |samples: &[Complex64], planar: &[f64]| -> Vec<Complex64> {
            let echoes = echoes(&**normal.model(), planar);
            samples
                .iter()
                .zip(echoes)
                .map(|(all, echo)| all - echo)
                .collect()
        };
        // The variance in a sample, allowing for what the fit of some pixels has taken from it.
        let variance = |errors: &[Complex64], pixels: &mut dyn Iterator<Item = usize>| {
            let terms = errors.iter().zip(&weights.values);
            let misfit: f64 = terms.map(|(error, weight)| weight * error.norm_sqr()).sum();
            let count = weights
                .values
                .iter()
                .filter(|&&weight| weight > 0.0)
                .count() as f64;
            let fitted: f64 = pixels.map(|pixel| clutter.determined(pixel)).sum();
            weights.typical * misfit / (count - fitted).max(0.05 * count)
        };
        let errors = less_echoes(&pursuit.residual, &clutter.mean);
        let noise = variance(&errors, &mut (0..clutter.grid.len()));

        let (mut inner, mut outside) = (vec![0.0; clutter.mean.len()], pursuit.residual.clone());
        let rows = || grid.rows_within(&clutter.grid).flatten();
        for index in rows().flat_map(|pixel| [pixel, clutter.grid.len() + pixel]) {
            inner[index] = clutter.mean[index];
        }
        for point in pursuit
            .points
            .iter()
            .filter(|point| !grid.contains(point.position))
        {
            collection.add_echo(point.position, &point.amplitudes, 1.0, &mut outside);
        }
        self.findings.noise_variance = floor / clutter.gain;
        let unexplained = variance(&less_echoes(&outside, &inner), &mut rows());
        self.findings.unexplained_variance = unexplained.max(floor / clutter.gain);

        let total: f64 = normal.weights().iter().sum();
        let mut image = |samples: &[Complex64], scale: f64| {
            normal.back_project(samples, &mut inner, &mut normal.workspace());
            crop(grid, clutter, &inner)
                .iter()
                .map(|value| value * scale)
                .collect()
        };
        self.matched = image(&focused, total.recip());
        self.residual = image(&errors, (clutter.gain / (2.0 * total)).sqrt());
        self.echo_power = (variance(&focused, &mut std::iter::empty()) - noise).max(0.0);
        if pursuit.search.settings.held_out.is_some() {
            let (held_out, failed_solves) = score(self, pursuit, (&errors, noise))?;
            self.held_out = Some(held_out);
            self.findings.failed_solves += failed_solves;
        }
        Ok(())
    }
}

/// The user's part of a planar image with a margin.
fn crop(grid: Grid, clutter: &Clutter, planar: &[f64]) -> Vec<f64> {
    let parts = planar.chunks(clutter.grid.len());
    parts
        .flat_map(|part| grid.crop(&clutter.grid, part))
        .collect()
}
