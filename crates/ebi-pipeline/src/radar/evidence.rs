//! The prior variance of each pixel and the noise level, by MacKay's fixed point for the evidence.
//!
//! A variance v is replaced by `|mean|² / γ`, where γ is the share of v that the data remove.
//! For the clutter, both sides are first averaged over a neighbourhood.

use super::gaussian::{Gaussian, Solver};
use super::{
    grid::Grid,
    likelihood::Likelihood,
    looks::{Looks, scatterer_probability},
    smooth::Window,
};
use crate::{Error, Observer, Prior, Progress, Stage, settings::Settings};
use mcmc::vector_math::dot;
use rayon::prelude::*;
use statrs::function::erf::erfc;

const ROUNDS: usize = 10;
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
/// A pixel is bright when its variance exceeds the clutter's by this factor.
const BRIGHT: f64 = 4.0;
/// Clutter exceeds this multiple of its mean power in one pixel out of a thousand.
const CLUTTER_CEILING: f64 = 6.9;
/// The error of the mean in posterior standard deviations, between rounds and at the end.
const TOLERANCES: (f64, f64) = (0.005, 0.0005);

/// The fitted posterior, in working units.
pub(super) struct Fit<'a> {
    pub gaussian: Gaussian<'a>,
    /// Planar.
    pub mean: Vec<f64>,
    pub support: Vec<f64>,
    pub clutter: Vec<f64>,
    /// The variance, in one sample, of the echoes that the fitted grid does not explain.
    pub outside: f64,
    /// The noise floors over the variance of the noise that reaches the grid.
    pub gain: f64,
    pub failures: usize,
}

impl Fit<'_> {
    /// One of the fit's arrays without its margin.
    pub fn cropped(&self, grid: Grid, values: &[f64]) -> Vec<f64> {
        grid.crop(self.gaussian.likelihood.grid, values).collect()
    }

    /// The variance, in one sample, of the echoes from the margin and beyond it.
    pub fn unexplained_by(&self, grid: Grid) -> f64 {
        let Likelihood {
            normal, grid: wide, ..
        } = self.gaussian.likelihood;
        let mut margin = self.mean.clone();
        grid.rows_within(*wide, margin.len())
            .for_each(|row| margin[row].fill(0.0));
        let mut product = vec![0.0; margin.len()];
        normal.apply(&margin, &mut product, &mut normal.workspace());
        self.outside + dot(&margin, &product).max(0.0) / normal.mean_diagonal()
    }
}

struct State<'a> {
    likelihood: &'a Likelihood,
    settings: &'a Settings,
    /// How far each pixel may rise above the clutter, from 0 to 1.
    allowed: Vec<f64>,
    /// The most that each variance may reach. Without it, neighbours could cancel one another at
    /// huge amplitudes to mimic an echo that no pixel gives.
    ceiling: Vec<f64>,
    clutter: Vec<f64>,
    /// The variance of a small neighbourhood, without its few brightest pixels.
    diffuse: Vec<f64>,
    /// Each pixel's variance above the clutter's.
    excess: Vec<f64>,
    gain: f64,
    outside: f64,
}

pub(super) fn fit<'a>(
    likelihood: &'a Likelihood,
    looks: Looks,
    given_support: Option<Vec<bool>>,
    settings: &'a Settings,
    observer: &dyn Observer,
) -> Result<Fit<'a>, Error> {
    let mut state = State::new(likelihood, looks, given_support, settings);
    let (mut mean, mut solver) = (
        vec![0.0; likelihood.normal.planar_len()],
        Solver::new(likelihood),
    );
    for round in 0..ROUNDS {
        observer.progress(Progress {
            stage: Stage::Support,
            done: round,
            total: ROUNDS + 1,
        });
        let gaussian = state.posterior()?;
        gaussian.refine_mean(&mut mean, TOLERANCES.0, &mut solver, observer)?;
        let determined = state.determined(&gaussian)?;
        let misfit = likelihood
            .normal
            .misfit(&mean, &likelihood.data, &mut solver.workspace);
        state.update_noise(misfit, determined.iter().sum());
        state.update_variances(&powers(&mean), &determined);
    }
    let gaussian = state.posterior()?;
    solver.failures = 0;
    gaussian.refine_mean(&mut mean, TOLERANCES.1, &mut solver, observer)?;
    Ok(Fit {
        support: state.support(&powers(&mean), &state.determined(&gaussian)?),
        gaussian,
        mean,
        clutter: state.clutter,
        outside: state.outside,
        gain: state.gain,
        failures: solver.failures,
    })
}

fn powers(planar: &[f64]) -> Vec<f64> {
    let (real, imaginary) = planar.split_at(planar.len() / 2);
    real.iter()
        .zip(imaginary)
        .map(|(re, im)| re * re + im * im)
        .collect()
}

impl<'a> State<'a> {
    fn new(
        likelihood: &'a Likelihood,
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
            gain: 1.0,
            outside: 0.0,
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

    fn posterior(&self) -> Result<Gaussian<'a>, Error> {
        let pixels = 0..self.clutter.len();
        let variance: Vec<f64> = pixels.clone().map(|pixel| self.variance(pixel)).collect();
        Gaussian::new(
            self.likelihood,
            self.gain,
            &variance,
            pixels.filter(|&pixel| self.is_bright(pixel)).collect(),
        )
    }

    /// Approximates γ. The clutter is taken as locally uniform, and each group of bright pixels as
    /// alone in it.
    fn determined(&self, gaussian: &Gaussian) -> Result<Vec<f64>, Error> {
        let amid_clutter = |pixel: usize| {
            self.likelihood
                .determined_share(self.gain * self.clutter[pixel])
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
            let gain = self.gain / (1.0 + self.gain * clutter * self.likelihood.band_gain);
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

    fn update_noise(&mut self, misfit: f64, fitted: f64) {
        if self.settings.options.sigma.is_some() {
            return;
        }
        let weights = self.likelihood.normal.weights();
        let samples = weights.len() as f64;
        let above_floor = ((misfit + fitted) / samples - 1.0).max(0.0);
        self.outside = above_floor * samples / weights.iter().sum::<f64>();
        // Echoes from outside are orthogonal to the grid's, except that gaps alias this share of them.
        self.gain = 1.0 / (1.0 + self.likelihood.missing * above_floor);
    }

    fn update_variances(&mut self, powers: &[f64], determined: &[f64]) {
        let pixels = (0..powers.len()).into_par_iter();
        let own: Vec<f64> = pixels
            .map(|pixel| self.own_variance(pixel, powers[pixel], determined[pixel]))
            .collect();
        let diffuse = self.next_diffuse(powers, determined);
        let masked = |values: &[f64]| -> Vec<f64> {
            values
                .iter()
                .enumerate()
                .map(|(pixel, &value)| if self.is_bright(pixel) { 0.0 } else { value })
                .collect()
        };
        let (numerators, denominators) = (masked(powers), masked(determined));
        if self.settings.prior == Prior::Adaptive {
            self.clutter = self.window(CLUTTER_CELLS).ratio(numerators, denominators);
        } else {
            self.clutter
                .fill(numerators.iter().sum::<f64>() / denominators.iter().sum::<f64>());
        }
        self.diffuse = diffuse;
        self.constrain_clutter();
        self.set_excess(&own);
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
        let expected = background / self.likelihood.determined_share(self.gain * background);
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
        let means = self
            .window(DIFFUSE_CELLS)
            .ratio(clipped, vec![1.0; powers.len()]);
        // The square is about a Newton step.
        let updated = |(pixel, mean): (usize, f64)| {
            self.background(pixel) * (mean / (1.0 - (-1_f64).exp())).powi(2)
        };
        means.into_iter().enumerate().map(updated).collect()
    }

    fn window(&self, cells: f64) -> Window {
        Window::new(
            self.likelihood.grid.shape,
            cells,
            self.likelihood.cell_area(),
        )
    }

    fn constrain_clutter(&mut self) {
        if let Some(lambda) = self.settings.lambda {
            return self.clutter.fill(2.0 / lambda);
        }
        // Uniform clutter looks like noise, so all of an estimated floor could really be clutter.
        let share = if self.settings.options.sigma.is_some() {
            0.01
        } else {
            1.0
        };
        let lowest = share / self.likelihood.band_gain;
        self.clutter
            .iter_mut()
            .for_each(|variance| *variance = variance.max(lowest));
    }

    fn set_excess(&mut self, own: &[f64]) {
        for (pixel, excess) in self.excess.iter_mut().enumerate() {
            let variance = own[pixel].max(self.diffuse[pixel]).min(self.ceiling[pixel]);
            *excess = self.allowed[pixel] * (variance - self.clutter[pixel]).max(0.0);
        }
    }

    /// The apertures nominate a pixel. All the data together then say whether the pixel itself is
    /// brighter than clutter, or only lies in the lobes of one that is.
    fn support(&self, powers: &[f64], determined: &[f64]) -> Vec<f64> {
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
