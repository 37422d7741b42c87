//! From a scan to a whitened, compressed likelihood.

use super::grid::{normalise, quantile, root_sum_of_squares, scale_points};
use super::levels::{self, Profile};
use super::mixing::{Matrix, Spectrum, Whitening, compression, covariance, mix, scaled};
use super::region::Region;
use super::residual::Residuals;
use super::{Error, Scan, espirit, given_maps, refuse};
use forward_models::Modulated;
use num_complex::Complex64;

/// The estimate of the noise starts high. It falls quickly in most directions, but by as little as a
/// fifth in each round where the coils' signals are alike, since the fit hides the noise there.
const MAX_ROUNDS: usize = 10;
/// The noise has settled once a round changes no variance by this factor.
const SETTLED: f64 = 1.06;
/// The maps are estimated again once a variance has changed by this factor, which moves the threshold
/// on singular values by its square root.
const STALE: f64 = 2.0;
/// The share of the signal's energy that compression may drop. Unfolding leans on weak components,
/// so this is far less than the signal-to-noise ratio alone would allow.
const LOST_ENERGY: f64 = 5e-4;
/// With less of the noise left in the residual, signal that the fit missed would pass for noise.
const TELLING_FREEDOM: f64 = 0.25;

/// What is known of the noise between the coils.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub enum Noise<'a> {
    /// Nothing: it is estimated from what no image explains.
    #[default]
    Unknown,
    /// Samples of the noise of one measurement: coils × samples. The level is raised where the data
    /// miss the model by more.
    Scan(&'a [Complex64]),
    /// It is independent between coils, with this root mean squared modulus in each.
    White(f64),
}

/// What [`Scan::calibrate`] need not estimate.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Known<'a> {
    /// The sensitivities: coils × grid.
    pub maps: Option<&'a [Complex64]>,
    /// The noise.
    pub noise: Noise<'a>,
    /// Whether the noise has one level over all of k-space and of the image.
    pub is_noise_even: bool,
}

/// A scan as a likelihood, `Σ precision |data - model(image / unit)|²`, and how that came about.
#[non_exhaustive]
pub struct Calibration {
    /// The encoding of each virtual coil. The gains' squared moduli sum to 1, on average over pixels.
    pub model: Modulated,
    /// Virtual coils × samples.
    pub data: Vec<Complex64>,
    /// One over the mean squared modulus of the noise in each of `data`, or 0 if it was not sampled.
    pub precisions: Vec<f64>,
    /// The size, in the scan's units, of an image of ones.
    pub unit: f64,
    /// The sensitivities of the scan's own coils: coils × grid. If they were estimated, their squared
    /// moduli sum to 1, and they take up the image's smooth phase.
    pub maps: Vec<Complex64>,
    /// The number of coils after compression.
    pub virtual_coils: usize,
    /// The root mean square over the coils of the noise in one measurement.
    pub sigma: f64,
    /// The lengths of the calibration region: the fully sampled box at the centre of k-space.
    pub region: Vec<usize>,
    /// The share of the object at which two sets of sensitivities overlap, because it is larger than
    /// the field of view.
    pub folded_share: f64,
    /// The share of the data that no image could have fitted, on which checks of the noise rest.
    pub redundancy: f64,
    /// The root mean square of the factor by which the noise level was raised to match the residual.
    pub inflation: f64,
}

/// The maps and the noise, fitted to each other.
struct Fit {
    whitening: Whitening,
    /// The residual's variance over that of the outermost samples, if it is the larger.
    excess: f64,
    maps: Vec<Complex64>,
    envelope: Vec<f64>,
    folded_share: f64,
    residuals: Residuals,
}

impl Scan {
    /// Estimates whatever is not `known`. `cancelled` is polled between the steps.
    pub fn calibrate(
        &self,
        known: &Known,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<Calibration, Error> {
        let (points, region) = (self.encoding.points(), Region::of(self));
        let lens = region.lens[3 - self.encoding.model().shape().len()..].to_vec();
        let needed = espirit::MIN_REGION_LEN;
        let is_short = |(found, len): (&usize, usize)| *found < needed.min(len);
        if known.maps.is_none() && region.lens.iter().zip(self.encoding.axes()).any(is_short) {
            return Err(Error::TooLittleCalibration {
                found: lens,
                needed,
            });
        }
        let mut fit = self.fit(known, region, cancelled)?;
        let (maps, folded_share) = (fit.maps.clone(), fit.folded_share);
        let redundancy = fit.residuals.freedom(self);
        let is_level_free = !known.is_noise_even
            && !matches!(known.noise, Noise::White(_))
            && redundancy >= TELLING_FREEDOM;

        let (mut even, mut gains) = (self.clone(), maps.clone());
        if is_level_free && let Some(profile) = Profile::of(self, &fit.residuals) {
            profile.flatten(self, &mut even.data, &mut gains);
            // A coil's noise shows best far from it, so an uneven level had biased the covariance.
            fit = even.fit(
                &Known {
                    maps: Some(&gains),
                    ..*known
                },
                region,
                cancelled,
            )?;
        }
        let mut variances = vec![1.0; self.counts.len()];
        if is_level_free {
            variances = levels::over_samples(self, &fit.residuals);
        }
        if matches!(known.noise, Noise::Scan(_)) {
            variances
                .iter_mut()
                .for_each(|variance| *variance = variance.max(1.0));
        }
        let data = mix(&fit.whitening.forward, &even.data);
        let gains = mix(&fit.whitening.forward, &gains);

        let mut seen = gains.clone();
        normalise(&mut seen, points);
        scale_points(&mut seen, &fit.envelope);
        let virtual_coils = compression(&seen, gains.len() / points, LOST_ENERGY)?;
        let unit = (points as f64 / gains.iter().map(Complex64::norm_sqr).sum::<f64>()).sqrt();
        if !unit.is_normal() {
            return refuse("coil-maps", "they are zero in every coil that has data");
        }
        let gains = mix(&scaled(&virtual_coils, unit), &gains);
        let precisions: Vec<f64> = self
            .counts
            .iter()
            .zip(&variances)
            .map(|(count, v)| count / v)
            .collect();
        let raised = self.sampled().map(|sample| variances[sample]).sum::<f64>();
        Ok(Calibration {
            model: Modulated::new(self.encoding.model().clone(), gains)?,
            data: mix(&virtual_coils, &data),
            precisions: precisions.repeat(virtual_coils.nrows()),
            unit,
            maps,
            virtual_coils: virtual_coils.nrows(),
            sigma: fit.whitening.variance().sqrt(),
            region: lens,
            folded_share,
            redundancy,
            inflation: (fit.excess * raised / self.sampled().count() as f64).sqrt(),
        })
    }

    /// ESPIRiT's threshold needs the noise, and the noise is what the maps leave unexplained.
    fn fit(
        &self,
        known: &Known,
        region: Region,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<Fit, Error> {
        let points = self.encoding.points();
        let given = known
            .maps
            .map(|maps| given_maps::completed(self, maps))
            .transpose()?;
        let mut maps = given.unwrap_or_default();
        let mut whitening = self.first_whitening(known.noise)?;
        let first_variance = whitening.variance();
        let (mut round, mut drift, mut folded_share) = (0, f64::INFINITY, 0.0_f64);
        loop {
            if cancelled() {
                return Err(Error::Cancelled);
            }
            let data = mix(&whitening.forward, &self.data);
            let blurred = self.blurred_images(&data, self.blur_reach(region));
            if known.maps.is_none() && drift > STALE {
                let found = espirit::estimate(self, region, &data, &blurred)?;
                maps = mix(&whitening.backward, &found.maps);
                normalise(&mut maps, points);
                // Folding ends up in the estimate of the noise, which then hides it from later rounds.
                (drift, folded_share) = (1.0, folded_share.max(found.folded_share));
            }
            let envelope = envelope(root_sum_of_squares(&blurred, points));
            let mut residuals =
                Residuals::of(self, &data, mix(&whitening.forward, &maps), &envelope)?;
            let mut step = 1.0;
            if matches!(known.noise, Noise::Unknown) {
                let found = residuals.covariance(self)?;
                let variances = Spectrum::of(&found)?.values;
                step = variances[0].max(variances[variances.len() - 1].recip());
                let change = Whitening::symmetric(&found)?;
                residuals.whiten(&change.forward);
                whitening = whitening.then(&change);
            }
            (round, drift) = (round + 1, drift * step);
            if step < SETTLED || round == MAX_ROUNDS {
                return Ok(Fit {
                    excess: (whitening.variance() / first_variance).max(1.0),
                    whitening,
                    maps,
                    envelope,
                    folded_share,
                    residuals,
                });
            }
        }
    }

    /// Without other knowledge, the outermost samples bound the noise from above.
    fn first_whitening(&self, noise: Noise) -> Result<Whitening, Error> {
        let (coils, len) = (self.coils(), self.counts.len());
        let (input, matrix) = match noise {
            Noise::White(sigma) => (
                "sigma",
                Matrix::from_fn(coils, coils, |i, j| {
                    (f64::from(i == j) * sigma * sigma).into()
                }),
            ),
            Noise::Scan(samples) => {
                let count = samples.len() / coils;
                if count * coils != samples.len() || count < 2 * coils {
                    let needed = 2 * coils;
                    return refuse(
                        "noise-scan",
                        format!("{coils} coils need at least {needed} samples each"),
                    );
                }
                ("noise-scan", covariance(samples, coils, count as f64))
            }
            Noise::Unknown => {
                let radius = |sample: usize| self.radius(sample, [true; 3]);
                let mut outer: Vec<usize> = self.sampled().collect();
                outer.sort_by(|&a, &b| radius(b).total_cmp(&radius(a)));
                outer.truncate((outer.len() / 5).max(10 * coils));
                let values: Vec<Complex64> = (self.data.chunks_exact(len))
                    .flat_map(|coil| outer.iter().map(|&at| coil[at] * self.counts[at].sqrt()))
                    .collect();
                ("data", covariance(&values, coils, outer.len() as f64))
            }
        };
        if !super::mixing::mean_diagonal(&matrix).is_finite() {
            return refuse(input, "a value is NaN or too large");
        }
        Whitening::of(&matrix)?.map_or_else(|| refuse(input, "it shows no noise at all"), Ok)
    }

    /// The blurred image gives the maps their phase. It takes at most a quarter of k-space along each
    /// axis, or the phase would follow the noise; and at least 8 samples, to outline the object.
    fn blur_reach(&self, region: Region) -> [f64; 3] {
        let (reach, axes) = (region.reach(), self.encoding.axes());
        std::array::from_fn(|axis| reach[axis].min(axes[axis] as f64 / 8.0).max(4.0))
    }
}

/// The rough size of the image at each pixel, with a mean square of 1. Bright spots are levelled, and
/// the background keeps a little room for what the blur hid.
fn envelope(mut brightness: Vec<f64>) -> Vec<f64> {
    let top = quantile(brightness.clone(), 0.95).max(1e-3 * quantile(brightness.clone(), 1.0));
    brightness
        .iter_mut()
        .for_each(|value| *value = (*value / top).min(0.7) + 0.02);
    let size = (brightness.iter().map(|value| value * value).sum::<f64>()
        / brightness.len() as f64)
        .sqrt();
    brightness.into_iter().map(|value| value / size).collect()
}
