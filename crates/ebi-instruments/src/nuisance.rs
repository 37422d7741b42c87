//! An acquisition's phase, sign, gain and frequency shift, estimated against the current prediction.
//!
//! There are two steps. An [`Agreement`] compares one acquisition with its prediction and gives an
//! [`Estimate`] of each nuisance. Then [`pool`] takes the estimates of successive acquisitions, decides
//! whether they differ by more than chance, and shrinks them.
//!
//! A prediction must not be fitted to the noise of the acquisition that it is compared with. Leave
//! that acquisition out of the fit, or fit far fewer values than there are samples.
//!
//! Two more nuisances need no prediction: the [`noise_floor`] of a lone acquisition, and a converter's
//! [`rounding`].
//!
//! ```
//! use ebi_instruments::nuisance::{Agreement, pool_phases};
//! use num_complex::Complex64;
//!
//! let prediction = [Complex64::new(3.0, 1.0); 50];
//! let phases = [0.1, 0.9, 0.5].map(|phase| {
//!     let data = prediction.map(|value| value * Complex64::cis(phase));
//!     Agreement::new(&data, &prediction, &[1.0; 50]).phase()
//! });
//! let offsets = pool_phases(&phases).expect("the phases differ");
//! assert!((offsets[0].value + 0.4).abs() < 0.01);
//! ```

mod floor;
mod rounding;

pub use floor::{Floor, View, floor_of_outskirts, noise_floor};
pub use rounding::{Rounding, rounding};

use num_complex::Complex64;
use std::f64::consts::{PI, TAU};

/// A value with a Gaussian error.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The most probable value.
    pub value: f64,
    /// The error's variance. It is infinite where the data say nothing.
    pub variance: f64,
}

impl Estimate {
    /// An estimate. One that is not finite says nothing.
    pub fn new(value: f64, variance: f64) -> Self {
        if value.is_finite() && variance >= 0.0 {
            Self { value, variance }
        } else {
            Self {
                value: 0.0,
                variance: f64::INFINITY,
            }
        }
    }

    fn is_informative(&self) -> bool {
        self.variance.is_finite()
    }
}

/// All that data y say about a factor g in `y = g p + noise`, for a prediction p.
///
/// The log likelihood is `2 Re(conj(g) correlation) - |g|² energy`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Agreement {
    /// `Σ w conj(p) y`.
    pub correlation: Complex64,
    /// `Σ w |p|²`, the acquisition's ratio of signal to noise.
    pub energy: f64,
}

impl Agreement {
    /// Compares samples whose noise has `E|n|² = 1 / precision`. A precision of 0 marks a gap.
    ///
    /// # Panics
    /// If the three lengths differ.
    pub fn new(data: &[Complex64], prediction: &[Complex64], precisions: &[f64]) -> Self {
        assert!(data.len() == prediction.len() && data.len() == precisions.len());
        let (mut correlation, mut energy) = (Complex64::ZERO, 0.0);
        for ((value, predicted), precision) in data.iter().zip(prediction).zip(precisions) {
            correlation += predicted.conj() * value * precision;
            energy += predicted.norm_sqr() * precision;
        }
        Self::from_sums(correlation, energy)
    }

    /// An agreement whose sums are at hand.
    pub fn from_sums(correlation: Complex64, energy: f64) -> Self {
        Self {
            correlation,
            energy,
        }
    }

    /// The phase of g in radians, anywhere on the circle.
    pub fn phase(&self) -> Estimate {
        Estimate::new(self.correlation.arg(), 0.5 / self.correlation.norm())
    }

    /// The phase of g, if it is known to be small. Its error stays Gaussian however faint the signal is.
    ///
    /// With the prediction multiplied by the time from its centroid, this is a small shift of the
    /// angular frequency.
    pub fn small_phase(&self) -> Estimate {
        Estimate::new(self.correlation.im / self.energy, 0.5 / self.energy)
    }

    /// The real part of g: the gain and sign, once the phase is removed.
    pub fn gain(&self) -> Estimate {
        Estimate::new(self.correlation.re / self.energy, 0.5 / self.energy)
    }
}

/// The gain in log likelihood that offsets need. Noise reaches it about once in 10,000 tries.
const MIN_EVIDENCE: f64 = 7.5;

/// The offsets of successive acquisitions from their average, or `None` if noise explains the estimates.
///
/// Offsets are modelled as a random walk plus independent jitter, whose two variances maximise the
/// restricted likelihood. The result is the posterior from the Kalman smoother, so a slow drift is
/// followed even where no single acquisition would show it.
pub fn pool(estimates: &[Estimate]) -> Option<Vec<Estimate>> {
    let (evidence, offsets) = shrink(estimates)?;
    (evidence > MIN_EVIDENCE).then_some(offsets)
}

/// As [`pool`], for angles in radians that are known up to whole turns.
pub fn pool_phases(phases: &[Estimate]) -> Option<Vec<Estimate>> {
    pool(&unwrap(phases))
}

/// The evidence for offsets, and their posterior. `None` with fewer than two informative estimates.
pub(crate) fn shrink(estimates: &[Estimate]) -> Option<(f64, Vec<Estimate>)> {
    // Twelve steps of a factor of three span every ratio of walk to jitter that changes the result.
    const STEPS: i32 = 12;
    let informative = || estimates.iter().filter(|each| each.is_informative());
    let count = informative().count();
    let centre = informative().map(|each| each.value).sum::<f64>() / count as f64;
    let squares = informative().map(|each| (each.value - centre).powi(2));
    let spread = squares.sum::<f64>() / (count as f64 - 1.0);
    if count < 2 || !spread.is_normal() {
        return None;
    }
    let variances = || {
        (-1..STEPS)
            .map(|step| spread / 3_f64.powi(step))
            .chain([0.0])
    };
    // Keeps the filter finite where an estimate claims to be exact.
    let floor = 1e-12 * spread;
    let models = variances().flat_map(|walk| {
        variances().map(move |jitter| Drift {
            walk,
            jitter: jitter + floor,
        })
    });
    let fits: Vec<_> = models
        .map(|model| (model.filter(estimates, |_| ()), model))
        .collect();
    let steady = fits.last()?.0;
    let (best, model) = fits.into_iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
    let mut offsets = model.smooth(estimates);
    let average = offsets.iter().map(|each| each.value).sum::<f64>() / offsets.len() as f64;
    offsets.iter_mut().for_each(|each| each.value -= average);
    Some((best - steady, offsets))
}

/// Chooses each angle's turn: by continuity if they move slowly, or else around their circular mean.
pub(crate) fn unwrap(phases: &[Estimate]) -> Vec<Estimate> {
    // At this root-mean-square step, half a turn is four standard deviations away.
    const SLOW: f64 = PI / 4.0;
    let informative = || phases.iter().filter(|each| each.is_informative());
    let steps = informative()
        .zip(informative().skip(1))
        .map(|(earlier, later)| wrap(later.value - earlier.value).powi(2));
    let is_slow = steps.sum::<f64>() < SLOW * SLOW * (informative().count() as f64 - 1.0);
    let resultant: Complex64 = informative().map(|each| Complex64::cis(each.value)).sum();
    let mut near = resultant.arg();
    let mut unwrapped = phases.to_vec();
    for phase in unwrapped.iter_mut().filter(|each| each.is_informative()) {
        phase.value = near + wrap(phase.value - near);
        if is_slow {
            near = phase.value;
        }
    }
    unwrapped
}

/// The same angle within half a turn of zero.
pub(crate) fn wrap(angle: f64) -> f64 {
    angle - TAU * (angle / TAU).round()
}

/// The local-level model: the variances of a level's steps, and of the jitter around it.
#[derive(Clone, Copy)]
struct Drift {
    walk: f64,
    jitter: f64,
}

impl Drift {
    /// The log likelihood under a flat prior on the first level. Shows `visit` each predicted level.
    fn filter<'a>(
        &self,
        estimates: impl IntoIterator<Item = &'a Estimate>,
        mut visit: impl FnMut(Estimate),
    ) -> f64 {
        let mut level = Estimate::new(0.0, f64::INFINITY);
        let mut log_likelihood = 0.0;
        for estimate in estimates {
            visit(level);
            let seen = Estimate::new(estimate.value, estimate.variance + self.jitter);
            let variance = level.variance + seen.variance;
            if variance.is_finite() {
                let surprise = (seen.value - level.value).powi(2) / variance;
                log_likelihood -= 0.5 * (variance.ln() + surprise);
            }
            level = combine(level, seen);
            level.variance += self.walk;
        }
        log_likelihood
    }

    /// The two-filter smoother: the past and the future predict each offset, and its own estimate joins them.
    fn smooth(&self, estimates: &[Estimate]) -> Vec<Estimate> {
        let (mut from_past, mut from_future) = (Vec::new(), Vec::new());
        self.filter(estimates, |level| from_past.push(level));
        self.filter(estimates.iter().rev(), |level| from_future.push(level));
        let predictions = from_past.into_iter().zip(from_future.into_iter().rev());
        let posterior = |((past, future), &own)| {
            let mut expected = combine(past, future);
            expected.variance += self.jitter;
            combine(expected, own)
        };
        predictions.zip(estimates).map(posterior).collect()
    }
}

/// Two independent estimates of one value, as one.
fn combine(first: Estimate, second: Estimate) -> Estimate {
    match (first.is_informative(), second.is_informative()) {
        (_, false) => first,
        (false, _) => second,
        _ => {
            let share = first.variance / (first.variance + second.variance);
            Estimate::new(
                first.value + share * (second.value - first.value),
                share * second.variance,
            )
        }
    }
}

/// The lower median, or NaN if there are no values.
pub(crate) fn median(mut values: Vec<f64>) -> f64 {
    match values.len() {
        0 => f64::NAN,
        len => {
            *values
                .select_nth_unstable_by((len - 1) / 2, f64::total_cmp)
                .1
        }
    }
}
