//! Each measurement's agreement with the denoised mean of them all.
//!
//! For true repeats with Gaussian noise, the departures from the mean are independent of the mean. So a
//! reference made from the mean, however it was denoised, cannot find offsets in noise.

use super::spectrum::{Fourier, powers, scaled, smoothed, wiener_gains};
use super::{Kind, Offsets, Series, energy, inner};
use crate::nuisance::{Agreement, Estimate, median};
use num_complex::Complex64;

/// What the measurements say about their offsets, once some first ones are taken out.
pub(super) struct Comparison {
    /// The denoised mean.
    pub reference: Vec<Complex64>,
    /// The reference's centroid, in samples.
    pub pivot: f64,
    /// One measurement's ratio of signal to noise along the reference.
    pub strength: f64,
    /// Each measurement's inverse noise variance: 1, unless it is clearly noisier than usual.
    pub weights: Vec<f64>,
    /// With the reference.
    levels: Vec<Agreement>,
    /// With the reference times the lag from its centroid.
    slopes: Option<Vec<Agreement>>,
}

impl Comparison {
    /// `None` if the mean holds no clear signal.
    pub fn new(
        series: &Series,
        offsets: &Offsets,
        weights: &[f64],
        fourier: &Fourier,
    ) -> Option<Self> {
        // Five standard deviations.
        const MIN_TOTAL_STRENGTH: f64 = 25.0;
        // Down to a sixteenth of the record.
        const TAPERS: i32 = 6;
        let rows = offsets.removed_from(series.rows);
        let (mean, totals) = series.mean_of(&rows, weights);
        let scatter = Scatter::new(series, &rows, &mean, fourier)?;

        let share = |(&variance, total): (&f64, &f64)| variance / total.max(1.0);
        let of_mean: Vec<f64> = scatter.along_data.iter().zip(&totals).map(share).collect();
        let window: Vec<f64> = scatter
            .gains(&powers(&mean), &of_mean)
            .iter()
            .zip(&scatter.along_data)
            .map(|(gain, &variance)| if variance > 0.0 { gain.sqrt() } else { 0.0 })
            .collect();
        // A signal that is spread thinly over the data may still stand out in their transform.
        let flat: Vec<f64> = scatter
            .along_data
            .iter()
            .map(|&v| f64::from(v > 0.0))
            .collect();
        let [windowed, whole] = [window, flat]
            .map(|window| Reference::new(&mean, &of_mean, &window, &scatter, fourier));
        // The window also keeps late noise from swamping the frequency, so it is dropped only for a clear gain.
        let reference = if whole.strength > 1.5 * windowed.strength {
            whole
        } else {
            windowed
        };
        if reference.strength * weights.iter().sum::<f64>() < MIN_TOTAL_STRENGTH {
            return None;
        }

        let overlap = |(signal, mean): (&Complex64, &Complex64)| (signal.conj() * mean).re;
        let overlaps: Vec<f64> = reference.values.iter().zip(&mean).map(overlap).collect();
        let moment = |weights: &[f64], of: &dyn Fn(f64) -> f64| -> f64 {
            let terms = weights.iter().enumerate();
            terms.map(|(time, weight)| weight * of(time as f64)).sum()
        };
        let density = powers(&reference.values);
        let pivot = moment(&density, &|time| time) / moment(&density, &|_| 1.0);
        // Along `reference · shape(time)`, to which an offset adds `signal · lever(time)`. The mean's own
        // noise adds `leak` to each overlap.
        let probe = |shape: &dyn Fn(f64) -> f64, lever: &dyn Fn(f64) -> f64| {
            let both = |time: f64| shape(time) * lever(time);
            let factors: Vec<f64> = (0..mean.len()).map(|time| shape(time as f64)).collect();
            let direction = scaled(&reference.values, &factors);
            let signal = moment(&overlaps, &both) - moment(&reference.leak, &both);
            let variance = scatter.variance_along(&direction, fourier);
            (signal > 0.0 && variance > 0.0).then_some((direction, signal, variance))
        };
        let agreements = |(direction, signal, variance): (Vec<Complex64>, f64, f64)| {
            let agreement = |(index, row): (usize, &Vec<Complex64>)| {
                let (mut departure, mut seen) = (Complex64::ZERO, 0.0);
                for time in (0..mean.len()).filter(|&time| series.pattern(index)[time]) {
                    departure += direction[time].conj() * (row[time] - mean[time]);
                    seen += direction[time].norm_sqr();
                }
                let scale = signal * scatter.weights[index] / variance;
                let strength = scale * signal * seen / energy(&direction);
                Agreement::from_sums(departure * scale + strength, strength)
            };
            rows.iter().enumerate().map(agreement).collect()
        };
        let levels = agreements(probe(&|_| 1.0, &|_| 1.0)?);
        // What noise the reference has kept counts most far from the pivot, so it is tapered as suits best.
        let tapered = |halvings: i32| {
            let reach = 2.0 * mean.len() as f64 / 2_f64.powi(halvings);
            let taper = |time: f64| (-((time - pivot) / reach).powi(2)).exp();
            let centre = moment(&density, &|time| time * taper(time)) / moment(&density, &taper);
            probe(&|time| (time - centre) * taper(time), &|time| time - centre)
        };
        let precision = |found: &(Vec<Complex64>, f64, f64)| found.1 * found.1 / found.2;
        let probes = (0..TAPERS)
            .filter(|_| series.kind == Kind::Decay)
            .filter_map(tapered);
        let slopes = probes
            .max_by(|a, b| precision(a).total_cmp(&precision(b)))
            .map(agreements);
        let mut comparison = Self {
            reference: reference.values,
            pivot,
            strength: reference.strength,
            weights: scatter.weights,
            levels,
            slopes,
        };
        if series.kind == Kind::Real {
            comparison
                .reference
                .iter_mut()
                .for_each(|value| value.im = 0.0);
        }
        comparison.silence_strays(offsets);
        Some(comparison)
    }

    /// A measurement that has lost its signal, or holds another, is an outlier and not a matter of offsets.
    fn silence_strays(&mut self, offsets: &Offsets) {
        // Robust standard deviations, and a ratio that no slow drift reaches in one jump.
        const DISTANCE: f64 = 5.0;
        const RATIO: f64 = 1.6;
        // Such a measurement counts for under a tenth of another, so its offsets hardly matter.
        const MIN_WEIGHT: f64 = 0.1;
        let gains = self.gains(offsets);
        let usual = median(gains.iter().map(|gain| gain.value).collect());
        let spread = 1.48
            * median(
                gains
                    .iter()
                    .map(|gain| (gain.value - usual).abs())
                    .collect(),
            );
        for (row, gain) in gains.iter().enumerate() {
            let is_far = (gain.value - usual).abs() > DISTANCE * spread.max(gain.variance.sqrt())
                && !(usual / RATIO..usual * RATIO).contains(&gain.value);
            let weight = self.weights[row] / offsets.gain(row).min(1.0).powi(2);
            if gains.len() > 2 && (is_far || weight < MIN_WEIGHT) {
                let silent = Agreement::from_sums(Complex64::ZERO, 0.0);
                self.levels[row] = silent;
                self.slopes
                    .iter_mut()
                    .for_each(|slopes| slopes[row] = silent);
            }
        }
    }

    /// Each measurement's whole gain, with the part already taken out.
    pub fn gains(&self, offsets: &Offsets) -> Vec<Estimate> {
        let whole = |(row, level): (usize, &Agreement)| {
            let (rest, known) = (level.gain(), offsets.gain(row));
            Estimate::new(known * rest.value, known * known * rest.variance)
        };
        self.levels.iter().enumerate().map(whole).collect()
    }

    /// Likewise its phase at the pivot.
    pub fn phases(&self, offsets: &Offsets) -> Vec<Estimate> {
        let known = |row| offsets.phase(row) + offsets.rate(row) * self.pivot;
        self.turned(&self.levels, known)
    }

    /// Likewise its angular frequency, if it is a decay.
    pub fn rates(&self, offsets: &Offsets) -> Option<Vec<Estimate>> {
        Some(self.turned(self.slopes.as_ref()?, |row| offsets.rate(row)))
    }

    fn turned(&self, agreements: &[Agreement], known: impl Fn(usize) -> f64) -> Vec<Estimate> {
        let whole = |(row, agreement): (usize, &Agreement)| {
            // A stronger measurement turns further for the same phase. Only a sure gain is allowed for.
            let gain = self.levels[row].gain();
            let gain = match gain.variance < 0.02 {
                true => gain.value.max(0.5),
                false => 1.0,
            };
            let rest = agreement.small_phase();
            Estimate::new(
                known(row) + rest.value / gain,
                rest.variance / (gain * gain),
            )
        };
        agreements.iter().enumerate().map(whole).collect()
    }
}

/// The mean, through one window and the passband that suits it.
struct Reference {
    values: Vec<Complex64>,
    /// What the mean's noise adds to `Re(conj(values) mean)` at each sample.
    leak: Vec<f64>,
    strength: f64,
}

impl Reference {
    fn new(
        mean: &[Complex64],
        variances: &[f64],
        window: &[f64],
        scatter: &Scatter,
        fourier: &Fourier,
    ) -> Self {
        let windowed: Vec<f64> = window
            .iter()
            .zip(variances)
            .map(|(w, v)| w * w * v)
            .collect();
        let total: f64 = windowed.iter().sum();
        let scale = total / scatter.along_transform.iter().sum::<f64>();
        let noise: Vec<f64> = scatter.along_transform.iter().map(|v| v * scale).collect();
        let power = powers(&fourier.forward(&scaled(mean, window)));
        let passband = scatter.gains(&power, &noise);
        let passed: f64 = passband.iter().zip(&noise).map(|(gain, v)| gain * v).sum();
        let values = fourier.filter(mean, window, &passband);
        let signal = (inner(&values, mean).re - passed).max(0.0);
        Self {
            // A filter that passes nothing gives NaN.
            strength: (signal * signal / scatter.variance_along(&values, fourier)).max(0.0),
            leak: windowed.iter().map(|part| part * passed / total).collect(),
            values,
        }
    }
}

/// The noise of a usual measurement: what remains after each is given its own complex factor.
struct Scatter {
    weights: Vec<f64>,
    /// `E|n|²` at each sample, and 0 where fewer than two measurements have it.
    along_data: Vec<f64>,
    along_transform: Vec<f64>,
    /// `E n²` at each sample and frequency. Real noise, and its transform, are not circular.
    pseudo_variances: [Vec<Complex64>; 2],
    white: f64,
    /// The readings that a usual sample has beyond the first.
    spare: f64,
}

impl Scatter {
    fn new(
        series: &Series,
        rows: &[Vec<Complex64>],
        mean: &[Complex64],
        fourier: &Fourier,
    ) -> Option<Self> {
        let len = mean.len();
        let residual = |index: usize| -> Vec<Complex64> {
            let flags = mean.iter().zip(series.pattern(index));
            let seen: Vec<Complex64> = flags.map(|(mean, &flag)| mean * f64::from(flag)).collect();
            let factor = inner(&seen, &rows[index]) / energy(&seen).max(f64::MIN_POSITIVE);
            let pairs = rows[index].iter().zip(&seen);
            pairs.map(|(value, seen)| value - factor * seen).collect()
        };
        let counts: Vec<f64> = (0..rows.len())
            .map(|row| series.measured(row) as f64)
            .collect();
        let level = |index: usize| energy(&residual(index)) / counts[index].max(1.0);
        let levels: Vec<f64> = (0..rows.len()).map(level).collect();
        let usual = median(levels.clone());
        if !usual.is_normal() {
            return None;
        }
        // Four standard deviations of a real measurement's level.
        let weight =
            |(level, count): (&f64, &f64)| match level / usual > 1.0 + 4.0 * (2.0 / count).sqrt() {
                true => usual / level,
                false => 1.0,
            };
        let weights: Vec<f64> = levels.iter().zip(&counts).map(weight).collect();

        let mut variances = [vec![0.0; len], vec![0.0; len]];
        let mut pseudo_variances = [vec![Complex64::ZERO; len], vec![Complex64::ZERO; len]];
        let mut spare = vec![-1.0_f64; len];
        for (index, weight) in weights.iter().enumerate() {
            let residual = residual(index);
            for (side, values) in [&residual, &fourier.forward(&residual)]
                .into_iter()
                .enumerate()
            {
                for (sample, value) in values.iter().enumerate() {
                    variances[side][sample] += weight * value.norm_sqr();
                    pseudo_variances[side][sample] += value * value * weight;
                }
            }
            for (spare, &measured) in spare.iter_mut().zip(series.pattern(index)) {
                *spare += f64::from(measured);
            }
        }
        let total_spare: f64 = spare.iter().map(|spare| spare.max(0.0)).sum();
        let usual_spare = total_spare / spare.iter().filter(|&&spare| spare > 0.0).count() as f64;
        let white = variances[0].iter().sum::<f64>() / total_spare;
        for sample in 0..len {
            let own = if spare[sample] > 0.0 {
                spare[sample].recip()
            } else {
                0.0
            };
            for (side, scale) in [own, usual_spare.recip()].into_iter().enumerate() {
                variances[side][sample] *= scale;
                pseudo_variances[side][sample] *= scale;
            }
        }
        let [along_data, along_transform] = variances;
        white.is_normal().then_some(Self {
            weights,
            along_data,
            along_transform,
            pseudo_variances,
            white,
            spare: usual_spare,
        })
    }

    /// Wiener gains against `noise`, which comes from this scatter and is as uncertain.
    fn gains(&self, power: &[f64], noise: &[f64]) -> Vec<f64> {
        wiener_gains(power, noise, self.spare / (self.spare + 1.0))
    }

    /// Twice the variance of either part of `Σ conj(direction) n`. It takes the worst of three readings of
    /// the noise (white, uneven, coloured), so that noise which is loud where the signal is gives no offsets.
    fn variance_along(&self, direction: &[Complex64], fourier: &Fourier) -> f64 {
        // The fit has emptied the residual where the signal peaks, so the neighbours speak for it.
        const RADIUS: usize = 3;
        let sides = [
            (direction, &self.along_data),
            (&fourier.forward(direction), &self.along_transform),
        ];
        let (mut worst, mut imbalance) = (self.white * energy(direction), 0.0_f64);
        for ((direction, variances), pseudo) in sides.into_iter().zip(&self.pseudo_variances) {
            let weigh = |variances: &[f64]| -> f64 {
                let terms = direction.iter().zip(variances);
                terms
                    .map(|(value, variance)| value.norm_sqr() * variance)
                    .sum()
            };
            worst = worst.max(weigh(&smoothed(variances, RADIUS)));
            let terms = direction.iter().zip(pseudo);
            let uneven: Complex64 = terms
                .map(|(value, pseudo)| value.conj().powi(2) * pseudo)
                .sum();
            imbalance = imbalance.max(uneven.norm() / weigh(variances));
        }
        worst * (1.0 + imbalance.min(1.0))
    }
}
