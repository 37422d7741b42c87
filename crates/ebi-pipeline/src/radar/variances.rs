//! The prior variance of each pixel and the noise level, and MacKay's updates of them.
//!
//! A variance v is replaced by `|mean|² / γ`, where γ is the share of v that the data remove.
//! For the clutter, both sides are first averaged over a neighbourhood.

use super::looks::{Looks, scatterer_probability};
use super::{gaussian::Gaussian, grid::Grid, likelihood::Likelihood, smooth::Window};
use crate::{Error, Prior, settings::Settings};
use rayon::prelude::*;
use statrs::function::erf::erfc;

/// The clutter variance is an average over this many resolution cells.
const CLUTTER_CELLS: f64 = 60.0;
/// The diffuse variance, which keeps an extended target from being pruned to a few points, is an
/// average over this many cells.
const DIFFUSE_CELLS: f64 = 25.0;
/// The prior probability that a nominated pixel stands out from the diffuse variance.
const POINT_SHARE: f64 = 0.02;
/// Pixels nominated with a lower probability get no variance of their own.
const NEGLIGIBLE: f64 = 1e-3;
/// No pixel's variance exceeds this multiple of its power in the apertures' own images.
const HEADROOM: f64 = 4.0;
/// The least variance of the clutter, over the noise's in the image.
const FAINTEST_CLUTTER: f64 = 0.03;
/// A pixel is bright when its variance exceeds the clutter's by this factor.
const BRIGHT: f64 = 4.0;
/// Clutter exceeds this multiple of its mean power in one pixel out of a thousand.
const CLUTTER_CEILING: f64 = 6.9;

/// The noise, as it departs from the apertures' floors.
#[derive(Debug, Clone, Copy)]
pub(super) struct Noise {
    /// The floors over the variance of the noise that reaches the fitted grid.
    pub gain: f64,
    /// The variance, in one sample, of the echoes from beyond the fitted grid.
    pub outside: f64,
    /// The share of the floors that the fitted clutter has not already accounted for.
    pub floor_share: f64,
}

pub(super) struct Variances<'a> {
    pub likelihood: &'a Likelihood,
    settings: &'a Settings,
    /// How far each pixel may rise above the clutter, from 0 to 1.
    allowed: Vec<f64>,
    /// The most that each variance may reach. Without it, neighbours could cancel one another at
    /// huge amplitudes to mimic an echo that no pixel gives.
    ceiling: Vec<f64>,
    pub clutter: Vec<f64>,
    /// The variance of a small neighbourhood, without its few brightest pixels.
    diffuse: Vec<f64>,
    /// Each pixel's variance above the clutter's.
    excess: Vec<f64>,
    pub noise: Noise,
    /// The user's part of the fitted grid.
    grid: Grid,
}

impl<'a> Variances<'a> {
    pub fn new(
        likelihood: &'a Likelihood,
        grid: Grid,
        looks: Looks,
        given_support: Option<Vec<bool>>,
        settings: &'a Settings,
    ) -> Self {
        let Looks {
            probability,
            power,
            level,
            cell_area,
        } = looks;
        let per_pixel = |powers: &[f64]| powers.iter().map(|power| power / cell_area).collect();
        let allowed: Vec<f64> = match (given_support, settings.prior) {
            (Some(flags), _) => flags.into_iter().map(f64::from).collect(),
            (None, Prior::Gaussian) => vec![0.0; probability.len()],
            (None, Prior::MaskedL2) => probability.into_iter().map(f64::round).collect(),
            (None, _) => probability,
        };
        let mut state = Self {
            likelihood,
            settings,
            excess: vec![0.0; allowed.len()],
            allowed,
            ceiling: power.iter().map(|power| HEADROOM * power).collect(),
            clutter: per_pixel(&level),
            diffuse: per_pixel(&power),
            noise: Noise {
                gain: 1.0,
                outside: 0.0,
                floor_share: 1.0,
            },
            grid,
        };
        state.constrain_clutter();
        state.set_excess(&vec![0.0; power.len()]);
        state
    }

    fn variance(&self, pixel: usize) -> f64 {
        self.clutter[pixel] + self.excess[pixel]
    }

    fn is_bright(&self, pixel: usize) -> bool {
        self.variance(pixel) > BRIGHT * self.clutter[pixel]
    }

    pub fn posterior(&self) -> Result<Gaussian<'a>, Error> {
        let pixels = 0..self.clutter.len();
        let variance: Vec<f64> = pixels.clone().map(|pixel| self.variance(pixel)).collect();
        Gaussian::new(
            self.likelihood,
            self.noise.gain,
            &variance,
            pixels.filter(|&pixel| self.is_bright(pixel)).collect(),
        )
    }

    /// Approximates γ. The clutter is taken as locally uniform, and each group of bright pixels as
    /// alone in it.
    pub fn determined(&self, gaussian: &Gaussian) -> Result<Vec<f64>, Error> {
        let amid_clutter = |pixel: usize| {
            self.likelihood
                .determined_share(self.noise.gain * self.clutter[pixel])
        };
        let alone = |pixel: usize| {
            let precision = amid_clutter(pixel) / self.clutter[pixel];
            self.variance(pixel) * precision / (1.0 + self.excess[pixel] * precision)
        };
        let mut determined: Vec<f64> = (0..self.clutter.len()).into_par_iter().map(alone).collect();
        let together = |pixels: &[usize]| {
            // To the bright pixels, the clutter is more noise.
            let clutter =
                pixels.iter().map(|&pixel| self.clutter[pixel]).sum::<f64>() / pixels.len() as f64;
            let gain =
                self.noise.gain / (1.0 + self.noise.gain * clutter * self.likelihood.band_gain);
            let covariance = self
                .likelihood
                .lags
                .covariance(pixels, gain, |pixel| self.excess[pixel])?;
            let share = |(index, &pixel): (usize, &usize)| {
                let of_excess = 1.0 - covariance[(index, index)].re / self.excess[pixel];
                (
                    pixel,
                    (of_excess * self.variance(pixel) / self.excess[pixel]).clamp(1e-6, 1.0),
                )
            };
            Ok(pixels.iter().enumerate().map(share).collect::<Vec<_>>())
        };
        let groups = gaussian
            .groups()
            .map(together)
            .collect::<Result<Vec<_>, Error>>()?;
        for (pixel, share) in groups.into_iter().flatten() {
            determined[pixel] = share;
        }
        Ok(determined)
    }

    pub fn update_noise(&mut self, misfit: f64, fitted: f64) {
        if self.settings.options.sigma.is_some() {
            return;
        }
        let weights = self.likelihood.normal.weights();
        let samples = weights.len() as f64;
        let above_floor = ((misfit + fitted) / samples - 1.0).max(0.0);
        self.noise.outside = above_floor * samples / weights.iter().sum::<f64>();
        self.noise.floor_share = (misfit / (samples - fitted).max(1.0)).min(1.0);
        // Echoes from outside are orthogonal to the grid's, except that gaps alias this share of them.
        self.noise.gain = 1.0 / (1.0 + self.likelihood.missing * above_floor);
    }

    pub fn update(&mut self, powers: &[f64], determined: &[f64]) {
        let pixels = (0..powers.len()).into_par_iter();
        let own: Vec<f64> = pixels
            .map(|pixel| self.own_variance(pixel, powers[pixel], determined[pixel]))
            .collect();
        let diffuse = self.next_diffuse(powers, determined);
        // Leaving out what the apertures nominate keeps a row of cars from becoming clutter.
        // Doubtful nominations stay in: most are bright speckle, whose loss would bias the level.
        let weight = |pixel: usize| {
            f64::from(!self.is_bright(pixel)) * (1.001 - self.allowed[pixel].powi(16))
        };
        let masked = |values: &[f64]| -> Vec<f64> {
            values
                .iter()
                .enumerate()
                .map(|(pixel, value)| weight(pixel) * value)
                .collect()
        };
        self.clutter = self.next_clutter(masked(powers), masked(determined));
        self.diffuse = diffuse;
        self.constrain_clutter();
        self.set_excess(&own);
    }

    fn next_clutter(&self, powers: Vec<f64>, determined: Vec<f64>) -> Vec<f64> {
        if self.settings.prior != Prior::Adaptive {
            return vec![powers.iter().sum::<f64>() / determined.iter().sum::<f64>(); powers.len()];
        }
        // The user's pixels average among themselves, since the margin may lie outside the beam.
        let (wide, area) = (self.likelihood.grid, self.likelihood.cell_area());
        let [numerators, denominators] =
            [&powers, &determined].map(|values| self.grid.crop(wide, values).collect());
        let inner =
            Window::new(self.grid.shape, CLUTTER_CELLS, area).ratio(numerators, denominators);
        let mut clutter = Window::new(wide.shape, CLUTTER_CELLS, area).ratio(powers, determined);
        for (row, values) in self
            .grid
            .rows_within(wide, wide.len())
            .zip(inner.chunks(self.grid.shape[1]))
        {
            clutter[row].copy_from_slice(values);
        }
        clutter
    }

    /// The variance that a pixel shares with its neighbours.
    fn background(&self, pixel: usize) -> f64 {
        self.diffuse[pixel].max(self.clutter[pixel])
    }

    /// MacKay's update, times the probability that the pixel stands out from its background.
    /// Ungated, it would explain speckle by a few points, with intervals far too narrow.
    fn own_variance(&self, pixel: usize, power: f64, determined: f64) -> f64 {
        if self.allowed[pixel] < NEGLIGIBLE {
            return 0.0;
        }
        // `mean / γ` is the pixel's estimate without its own prior.
        let background = self.background(pixel);
        let expected = background
            / self
                .likelihood
                .determined_share(self.noise.gain * background);
        let relative_power = power / (determined * determined * expected);
        scatterer_probability(relative_power, 1.0, POINT_SHARE) * power / determined
    }

    /// Where the background is right, `|mean / γ|²` over its expectation is exponential. Clipping
    /// that at 1 leaves the mean `1 - 1/e`, and makes a reflector count no more than any other pixel.
    fn next_diffuse(&self, powers: &[f64], determined: &[f64]) -> Vec<f64> {
        let clipped = |(pixel, (power, share)): (usize, (&f64, &f64))| {
            let expected =
                share * (share * self.background(pixel) + (1.0 - share) * self.variance(pixel));
            (power / expected).min(1.0)
        };
        let clipped = powers
            .iter()
            .zip(determined)
            .enumerate()
            .map(clipped)
            .collect();
        let means = Window::new(
            self.likelihood.grid.shape,
            DIFFUSE_CELLS,
            self.likelihood.cell_area(),
        )
        .ratio(clipped, vec![1.0; powers.len()]);
        // The square is about a Newton step.
        let updated = |(pixel, mean): (usize, f64)| {
            self.background(pixel) * (mean / (1.0 - (-1_f64).exp())).powi(2)
        };
        means.into_iter().enumerate().map(updated).collect()
    }

    fn constrain_clutter(&mut self) {
        if let Some(lambda) = self.settings.lambda {
            return self.clutter.fill(2.0 / lambda);
        }
        let as_strong_as_noise = self.likelihood.band_gain.recip();
        let raise = |variances: &mut [f64], lowest: f64| {
            variances
                .iter_mut()
                .for_each(|variance| *variance = variance.max(lowest))
        };
        raise(&mut self.clutter, FAINTEST_CLUTTER * as_strong_as_noise);
        if self.settings.options.sigma.is_none() {
            // Uniform clutter looks like noise, so all of an estimated floor could really be clutter.
            for row in self
                .grid
                .rows_within(self.likelihood.grid, self.clutter.len())
            {
                raise(&mut self.clutter[row], as_strong_as_noise);
            }
        }
    }

    fn set_excess(&mut self, own: &[f64]) {
        for (pixel, excess) in self.excess.iter_mut().enumerate() {
            let variance = own[pixel].max(self.diffuse[pixel]).min(self.ceiling[pixel]);
            *excess = self.allowed[pixel] * (variance - self.clutter[pixel]).max(0.0);
        }
    }

    /// The apertures nominate a pixel. All the data together then say whether the pixel itself is
    /// brighter than clutter, or only lies in the lobes of one that is.
    pub fn support(&self, powers: &[f64], determined: &[f64]) -> Vec<f64> {
        if self.settings.prior != Prior::Adaptive {
            return self.allowed.clone();
        }
        let probability = |pixel: usize| {
            // The normal approximation to the Rice distribution of the modulus.
            let variance = self.variance(pixel) * (1.0 - determined[pixel]).max(1e-12);
            let margin = (powers[pixel] + variance / 2.0).sqrt()
                - (CLUTTER_CEILING * self.clutter[pixel]).sqrt();
            self.allowed[pixel] * erfc(-margin / variance.sqrt()) / 2.0
        };
        (0..powers.len()).map(probability).collect()
    }
}
