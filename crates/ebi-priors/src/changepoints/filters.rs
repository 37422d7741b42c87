//! The marginal likelihood of a smooth segment, one point at a time from either end.
//!
//! The state moves by `F = [[1, 1, 0], [0, 1, 1], [0, 0, 1]]` and its first component is observed.
//! Symmetric matrices are stored as (00, 01, 02, 11, 12, 22). The C channels of a complex signal share
//! them. Likelihoods leave out the factor `sqrt(precision/2π)` of each value, which no cut changes.

use super::kinds::Smooth;
use super::lanes::{Lanes, Number};

/// A noisy look at one point. A precision of zero means that it was not observed.
#[derive(Debug, Clone, Copy)]
pub(super) struct Observation<const C: usize> {
    pub value: [f64; C],
    pub precision: f64,
}

/// The Kalman filter, for a segment whose start is known.
#[derive(Clone, Copy)]
pub(super) struct Forward<const C: usize> {
    mean: [[Lanes; 3]; C],
    covariance: [Lanes; 6],
    pub log_likelihood: Lanes,
}

impl<const C: usize> Forward<C> {
    #[inline(always)]
    pub fn new(kind: &Smooth<Lanes>, centre: [f64; C]) -> Self {
        let zero = Lanes::splat(0.0);
        let [level, slope, curvature] = kind.initial;
        let mut mean = [[zero; 3]; C];
        for channel in 0..C {
            mean[channel][0] = Lanes::splat(centre[channel]);
        }
        Self {
            mean,
            covariance: [
                level * level,
                zero,
                zero,
                slope * slope,
                zero,
                curvature * curvature,
            ],
            log_likelihood: zero,
        }
    }

    /// Takes in the next point, and predicts the one after it.
    #[inline(always)]
    pub fn push(&mut self, kind: &Smooth<Lanes>, observation: &Observation<C>) {
        let [p00, p01, p02, p11, p12, p22] = self.covariance;
        let (one, precision) = (Lanes::splat(1.0), Lanes::splat(observation.precision));
        let loosening = one + precision * kind.nugget;
        let inflation = loosening + precision * p00;
        let inverse = one / inflation;
        let (kept, gain) = (loosening * inverse, precision * inverse);
        let mut deviance = Lanes::splat(C as f64) * inflation.ln();
        for channel in 0..C {
            let [level, slope, curvature] = self.mean[channel];
            let error = Lanes::splat(observation.value[channel]) - level;
            let pull = error * gain;
            deviance = deviance + error * pull;
            let (level, slope, curvature) = (
                level + p00 * pull,
                slope + p01 * pull,
                curvature + p02 * pull,
            );
            self.mean[channel] = [level + slope, slope + curvature, curvature];
        }
        self.log_likelihood = self.log_likelihood - Lanes::splat(0.5) * deviance;

        let (p11, p12, p22) = (
            p11 - p01 * p01 * gain,
            p12 - p01 * p02 * gain,
            p22 - p02 * p02 * gain,
        );
        let (p00, p01, p02) = (p00 * kept, p01 * kept, p02 * kept);
        let [q0, q1, q2] = kind.innovation;
        let (first, middle, last) = (p01 + p11, p02 + p12, p12 + p22);
        self.covariance = [
            p00 + p01 + first + q0 * q0,
            first + middle,
            middle,
            p11 + p12 + last + q1 * q1,
            last,
            p22 + q2 * q2,
        ];
    }
}

/// What remains of a standard normal variate ε, which moves the state s by `g ε`, once it is
/// integrated out: given s it has precision `inflation` and mean `(shift - coupling·s) / inflation`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Eliminated<T, const C: usize> {
    pub coupling: [T; 3],
    pub shift: [T; C],
    pub inflation: T,
}

/// The information filter, for a segment whose end is known. The points seen so far have the deviance
/// `sᵀ information s - 2 shift·s + constant` at the state s.
#[derive(Clone, Copy)]
pub(super) struct Backward<T, const C: usize> {
    pub information: [T; 6],
    pub shift: [[T; 3]; C],
    constant: T,
    /// Values are measured from here, which keeps the deviance's terms from cancelling.
    pub reference: [f64; C],
}

impl<T: Number, const C: usize> Backward<T, C> {
    #[inline(always)]
    pub fn new(reference: [f64; C]) -> Self {
        let zero = T::splat(0.0);
        Self {
            information: [zero; 6],
            shift: [[zero; 3]; C],
            constant: zero,
            reference,
        }
    }

    /// Returns the factor by which the nugget loosens the observation.
    #[inline(always)]
    pub fn observe(&mut self, kind: &Smooth<T>, observation: &Observation<C>) -> T {
        let loosening = T::splat(1.0) + kind.nugget * T::splat(observation.precision);
        let precision = T::splat(observation.precision) / loosening;
        self.information[0] = self.information[0] + precision;
        for channel in 0..C {
            let value = T::splat(observation.value[channel] - self.reference[channel]);
            self.shift[channel][0] = self.shift[channel][0] + precision * value;
            self.constant = self.constant + precision * value * value;
        }
        loosening
    }

    /// Integrates out the innovation that led to the current point, and moves to the point before it.
    #[inline(always)]
    pub fn step_back(&mut self, kind: &Smooth<T>) -> Eliminated<T, C> {
        let eliminated = self.eliminate(kind.innovation);
        let [a00, a01, a02, a11, a12, a22] = self.information;
        self.information = [
            a00,
            a00 + a01,
            a01 + a02,
            a00 + a01 + a01 + a11,
            a01 + a02 + a11 + a12,
            a11 + a12 + a12 + a22,
        ];
        for shift in &mut self.shift {
            *shift = [shift[0], shift[0] + shift[1], shift[1] + shift[2]];
        }
        eliminated
    }

    /// Integrates out the first point's second difference and then its difference.
    #[inline(always)]
    pub fn eliminate_slopes(&mut self, kind: &Smooth<T>) -> [Eliminated<T, C>; 2] {
        let zero = T::splat(0.0);
        [
            self.eliminate([zero, zero, kind.initial[2]]),
            self.eliminate([zero, kind.initial[1], zero]),
        ]
    }

    #[inline(always)]
    fn eliminate(&mut self, [g0, g1, g2]: [T; 3]) -> Eliminated<T, C> {
        let [a00, a01, a02, a11, a12, a22] = self.information;
        let [u0, u1, u2] = [
            a00 * g0 + a01 * g1 + a02 * g2,
            a01 * g0 + a11 * g1 + a12 * g2,
            a02 * g0 + a12 * g1 + a22 * g2,
        ];
        let inflation = T::splat(1.0) + u0 * g0 + u1 * g1 + u2 * g2;
        let inverse = T::splat(1.0) / inflation;
        let [v0, v1, v2] = [u0 * inverse, u1 * inverse, u2 * inverse];
        self.information = [
            a00 - u0 * v0,
            a01 - u0 * v1,
            a02 - u0 * v2,
            a11 - u1 * v1,
            a12 - u1 * v2,
            a22 - u2 * v2,
        ];
        let mut shift = [inverse; C];
        for (along, [b0, b1, b2]) in shift.iter_mut().zip(&mut self.shift) {
            *along = *b0 * g0 + *b1 * g1 + *b2 * g2;
            (*b0, *b1, *b2) = (*b0 - v0 * *along, *b1 - v1 * *along, *b2 - v2 * *along);
            self.constant = self.constant - *along * *along * inverse;
        }
        Eliminated {
            coupling: [u0, u1, u2],
            shift,
            inflation,
        }
    }
}

impl<const C: usize> Backward<Lanes, C> {
    /// Adds the point before those seen so far.
    #[inline(always)]
    pub fn push(&mut self, kind: &Smooth<Lanes>, observation: &Observation<C>) {
        let inflation = self.step_back(kind).inflation * self.observe(kind, observation);
        self.constant = self.constant + Lanes::splat(C as f64) * inflation.ln();
    }

    /// The log likelihood of a segment that starts at the current point.
    #[inline(always)]
    pub fn log_likelihood(mut self, kind: &Smooth<Lanes>, centre: [f64; C]) -> Lanes {
        let [curvature, slope] = self.eliminate_slopes(kind);
        let one = Lanes::splat(1.0);
        let information = self.information[0].max(Lanes::splat(1e-200));
        let inflation = one + information * kind.initial[0] * kind.initial[0];
        let mut deviance = self.constant
            + Lanes::splat(C as f64) * (inflation * slope.inflation * curvature.inflation).ln();
        for (channel, centre) in centre.into_iter().enumerate() {
            let fitted = self.shift[channel][0] / information;
            let offset = fitted - Lanes::splat(centre - self.reference[channel]);
            deviance = deviance + information * (offset * offset / inflation - fitted * fitted);
        }
        Lanes::splat(-0.5) * deviance
    }
}
