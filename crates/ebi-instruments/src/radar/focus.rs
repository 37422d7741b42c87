//! Autofocus: a phase for each pulse.
//!
//! A start comes from making the image sharp (Fienup and Miller, 2003). Then the phases are estimated
//! against the fitted scatterers, as nuisances of the pulses.

use super::collection::{Collection, Station, by_azimuth, look, quantile};
use super::pursuit::Search;
use super::{Error, band::Band, grid::dot, proceed};
use crate::nuisance::{Agreement, Estimate, pool};
use num_complex::Complex64;

/// Enough for a defocus of a few turns.
const MAX_SHARPENINGS: usize = 30;
/// Sharpening ends once the phases move by less than this, as a root mean square in radians.
const SHARP: f64 = 0.01;
/// The relative variance of the modulus of speckle, `4/π - 1`, and its standard error for one pulse.
const SPECKLE_SCATTER: (f64, f64) = (0.273, 0.39);

/// The phase error of each pulse.
#[derive(Debug, Clone)]
pub(super) struct Focus {
    /// With their posterior variances.
    pub phases: Vec<Estimate>,
    /// The nats that describing them costs.
    pub cost: f64,
    /// Whether the pulses agree on the scatterers' moduli. Any speckle can be given the phase of a
    /// point, but not its steady modulus.
    pub is_credible: bool,
}

/// A pass's pulses, by azimuth.
fn track(search: &Search, pass: usize) -> Vec<usize> {
    let apertures = search.looks.apertures_in(pass);
    let pulses: Vec<usize> = apertures
        .flat_map(|own| search.collection.apertures[own].clone())
        .collect();
    let antennas: Vec<_> = pulses
        .iter()
        .map(|&pulse| search.collection.pulses[pulse].antenna)
        .collect();
    by_azimuth(&antennas)
        .iter()
        .map(|&rank| pulses[rank])
        .collect()
}

/// The unit vector across a track's range, and each pulse's wave vector along it, less their mean.
fn across(search: &Search, track: &[usize]) -> ([f64; 2], Vec<f64>) {
    let (collection, center) = (search.collection, search.grid.center);
    let pulses = || track.iter().map(|&pulse| &collection.pulses[pulse]);
    let [x, y] = Band::of(collection, pulses(), center).mean;
    let (sin, cos) = y.atan2(x).sin_cos();
    let wave = |pulse: &Station| {
        let middle = collection.wavenumbers[pulse.samples.start.midpoint(pulse.samples.end)];
        middle * dot(look(pulse.antenna, center), [-sin, cos])
    };
    ([-sin, cos], pulses().map(wave).collect())
}

/// The slope of a measure of sharpness, at a pixel's power over the mean.
type Slope = fn(f64) -> f64;

/// Negative entropy, over the pixels above the mean. It keeps many equal scatterers apart.
const ENTROPY: Slope = |power| power.max(1.0).ln();
/// The sum of the squared powers. It gathers a wide blur, in which entropy can stall.
const SQUARES: Slope = |power| power;

/// The state of sharpening one pass.
#[derive(Clone)]
struct Sharpening {
    focus: Focus,
    /// For each pulse, how strongly it agrees with the image.
    sizes: Vec<f64>,
    negative_entropy: f64,
}

impl Sharpening {
    /// Climbs a convex measure, by aligning each pulse with the echoes of the measure's gradient.
    fn climb(
        &mut self,
        search: &Search,
        pass: usize,
        weights: &[f64],
        slope: Slope,
    ) -> Result<(), Error> {
        let Search {
            collection,
            surveyor,
            looks,
            ..
        } = search;
        for step in 0..MAX_SHARPENINGS {
            proceed(search.monitor, step, MAX_SHARPENINGS)?;
            let mut focused = collection.returns.clone();
            self.focus.correct(collection, &mut focused);
            let mut image = surveyor.back_project(pass, (&focused, weights), |_, _| ());
            let energy: f64 = image.iter().map(Complex64::norm_sqr).sum();
            let scale = image.len() as f64 / energy.max(1e-100);
            self.negative_entropy = 0.0;
            for value in &mut image {
                let power = scale * value.norm_sqr();
                self.negative_entropy += power * ENTROPY(power) - (power - 1.0).max(0.0);
                *value *= slope(power);
            }
            let (mut moved, mut total) = (0.0, 0.0);
            for aperture in looks.apertures_in(pass) {
                let echoes = surveyor.echoes(aperture, &image);
                let echoes = echoes.chunks(collection.of(aperture)[0].samples.len());
                for (pulse, echo) in collection.apertures[aperture].clone().zip(echoes) {
                    let own = collection.pulses[pulse].samples.clone();
                    let found = Agreement::new(&focused[own.clone()], echo, &weights[own]);
                    let (size, change) = found.correlation.to_polar();
                    self.focus.phases[pulse].value += change;
                    self.sizes[pulse] = size;
                    (moved, total) = (moved + size * change * change, total + size);
                }
            }
            if moved <= SHARP * SHARP * total {
                break;
            }
        }
        Ok(())
    }
}

impl Focus {
    /// The phases that make the image sharpest.
    pub fn sharpest(search: &Search) -> Result<Self, Error> {
        let (weights, pulses) = (
            search.weigh(&search.collection.returns).values,
            search.collection.pulses.len(),
        );
        let mut best = Sharpening {
            focus: Self {
                phases: vec![Estimate::new(0.0, 0.0); pulses],
                cost: 0.0,
                is_credible: false,
            },
            sizes: vec![0.0; pulses],
            negative_entropy: 0.0,
        };
        for pass in 0..search.looks.passes {
            best.climb(search, pass, &weights, ENTROPY)?;
            let mut rival = best.clone();
            rival.climb(search, pass, &weights, SQUARES)?;
            if rival.negative_entropy > best.negative_entropy {
                best = rival;
            }
            let (track, phases) = (track(search, pass), &mut best.focus.phases);
            let correlation =
                |&pulse: &usize| Complex64::from_polar(best.sizes[pulse], phases[pulse].value);
            let correlations: Vec<_> = track.iter().map(correlation).collect();
            for (&pulse, phase) in track
                .iter()
                .zip(without_trend(&correlations, &across(search, &track).1))
            {
                phases[pulse].value = phase;
            }
        }
        Ok(best.focus)
    }

    /// Takes the phase errors out of samples.
    pub fn correct(&self, collection: &Collection, samples: &mut [Complex64]) {
        for (pulse, phase) in collection.pulses.iter().zip(&self.phases) {
            let turn = Complex64::cis(-phase.value);
            samples[pulse.samples.clone()]
                .iter_mut()
                .for_each(|value| *value *= turn);
        }
    }

    /// Estimates the phases anew from the data as they have `focused` them.
    pub fn refine(
        &mut self,
        search: &Search,
        focused: &[Complex64],
        echoes: &[Complex64],
        weights: &[f64],
    ) {
        let collection = search.collection;
        (self.cost, self.is_credible) = (0.0, true);
        for pass in 0..search.looks.passes {
            let track = track(search, pass);
            let agree = |&pulse: &usize| {
                let own = collection.pulses[pulse].samples.clone();
                Agreement::new(&focused[own.clone()], &echoes[own.clone()], &weights[own])
            };
            let agreements: Vec<Agreement> = track.iter().map(agree).collect();
            let (is_steady, excess) = scatter_of_moduli(&agreements);
            let estimate = |(&pulse, found): (&usize, &Agreement)| {
                let Estimate { value, variance } = found.phase();
                Estimate::new(self.phases[pulse].value + value, excess * variance)
            };
            let estimates: Vec<Estimate> = track.iter().zip(&agreements).map(estimate).collect();
            let pooled = pool(&estimates);
            if let Some(phases) = &pooled {
                self.cost += cost_of_offsets(phases, &estimates);
                self.is_credible &= is_steady;
            }
            for (rank, &pulse) in track.iter().enumerate() {
                self.phases[pulse] = pooled
                    .as_ref()
                    .map_or(Estimate::new(0.0, 0.0), |all| all[rank]);
            }
        }
    }

    /// The factor by which fitting the phases to noise has raised the amplitudes.
    pub fn inflation(&self) -> f64 {
        1.0 + quantile(self.phases.iter().map(|phase| phase.variance), 0.5) / 2.0
    }

    /// The variance along x and y of a shift of the whole scene. A trend in the phases is such a shift,
    /// and errors of this size have one by chance.
    pub fn shift_variances(&self, search: &Search) -> [f64; 2] {
        let mut variances = [0.0; 2];
        for pass in 0..search.looks.passes {
            let track = track(search, pass);
            let (direction, waves) = across(search, &track);
            let squares: f64 = track
                .iter()
                .map(|&pulse| self.phases[pulse].value.powi(2))
                .sum();
            let lever: f64 = waves.iter().map(|wave| wave * wave).sum();
            let variance = squares / (track.len() as f64 * lever.max(1e-100));
            variances = [0, 1].map(|axis| variances[axis] + variance * direction[axis].powi(2));
        }
        variances.map(|variance| variance / search.looks.passes.pow(2) as f64)
    }
}

/// Whether the pulses' gains scatter clearly less than speckle's, and by what factor they scatter more
/// than the weights predict. Clutter disturbs a phase as much as it does a modulus.
fn scatter_of_moduli(agreements: &[Agreement]) -> (bool, f64) {
    let heard = || agreements.iter().filter(|found| found.energy > 0.0);
    let sum = |term: &dyn Fn(&Agreement) -> f64| heard().map(term).sum::<f64>();
    let energy = sum(&|found| found.energy);
    let mean = sum(&|found| found.correlation.norm()) / energy;
    let squares =
        sum(&|found| (found.correlation.norm() - mean * found.energy).powi(2) / found.energy);
    let pulses = energy * energy / sum(&|found| found.energy.powi(2));
    let limit =
        SPECKLE_SCATTER.0 * (-4.0 * SPECKLE_SCATTER.1 / SPECKLE_SCATTER.0 / pulses.sqrt()).exp();
    let excess = 2.0 * squares / heard().count() as f64;
    (squares < limit * energy * mean * mean, excess.max(1.0))
}

/// Occam's factor for offsets that are either independent or a random walk, whichever is cheaper.
pub(super) fn cost_of_offsets(offsets: &[Estimate], estimates: &[Estimate]) -> f64 {
    let count = offsets.len() as f64;
    let noise = quantile(estimates.iter().map(|estimate| estimate.variance), 0.5);
    let jitter = offsets
        .iter()
        .map(|offset| offset.value.powi(2))
        .sum::<f64>()
        / count;
    let steps = offsets
        .windows(2)
        .map(|pair| (pair[1].value - pair[0].value).powi(2));
    let step = steps.sum::<f64>() / count;
    // A Kalman filter's steady variance of its next prediction.
    let walk = (step + (step * step + 4.0 * step * noise).sqrt()) / 2.0;
    let ratio = jitter.min(walk) / noise;
    count / 2.0 * (ratio.ln_1p() + ratio / (1.0 + ratio))
}

/// The correlations' phases, unwrapped, less their straight line against `waves`.
fn without_trend(correlations: &[Complex64], waves: &[f64]) -> Vec<f64> {
    let len = correlations.len();
    // A pulse that hears a tenth of the usual signal counts in full, and a silent one not at all.
    let faint =
        0.1 * quantile(correlations.iter().map(|value| value.norm()), 0.5) + f64::MIN_POSITIVE;
    let units: Vec<_> = correlations
        .iter()
        .map(|value| value / value.norm().max(faint))
        .collect();
    let mut sums = vec![Complex64::ZERO];
    units
        .iter()
        .for_each(|unit| sums.push(sums[sums.len() - 1] + unit));
    // Each turn is chosen near a running mean, of the width that best predicts a pulse from the others.
    let around = |index: usize, reach: usize| {
        sums[len.min(index + reach + 1)] - sums[index.saturating_sub(reach)]
    };
    let score = |reach: usize| {
        let agreement = |(index, unit): (usize, &Complex64)| {
            (unit * Complex64::cis(-(around(index, reach) - unit).arg())).re
        };
        units.iter().enumerate().map(agreement).sum::<f64>()
    };
    let reaches = (0..=len.ilog2()).map(|octave| 1 << octave);
    let reach = reaches
        .max_by(|&a, &b| score(a).total_cmp(&score(b)))
        .unwrap_or(1);
    let (mut guide, mut phases) = (0.0, Vec::new());
    for (index, unit) in units.iter().enumerate() {
        guide += (around(index, reach) * Complex64::cis(-guide)).arg();
        phases.push(guide + (unit * Complex64::cis(-guide)).arg());
    }
    let mean = |term: &dyn Fn(usize) -> f64| {
        let total: f64 = units.iter().map(|unit| unit.norm()).sum();
        (0..len)
            .map(|index| units[index].norm() * term(index))
            .sum::<f64>()
            / total.max(1e-100)
    };
    let (offset, middle) = (mean(&|index| phases[index]), mean(&|index| waves[index]));
    let lever = mean(&|index| (waves[index] - middle).powi(2)).max(1e-100);
    let slope = mean(&|index| (waves[index] - middle) * (phases[index] - offset)) / lever;
    (0..len)
        .map(|index| phases[index] - offset - slope * (waves[index] - middle))
        .collect()
}
