//! The short-time Fourier transform of a planar signal, with Hann windows and zeros beyond the ends.
//!
//! White noise of variance 1 gives coefficients of variance 1, and synthesis undoes analysis.

use forward_models::Complex64;
use rustfft::{Fft, FftPlanner};
use std::f64::consts::PI;
use std::ops::Range;
use std::sync::Arc;

/// The frames that hold each point. The squares of Hann windows add up to a constant from three on.
pub(super) const OVERLAP: usize = 4;

#[derive(Clone)]
pub(super) struct Frames {
    pub points: usize,
    /// Its squares add up to 1.
    pub window: Vec<f64>,
    count: usize,
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
}

impl Frames {
    /// `window` is a multiple of the overlap.
    pub fn new(points: usize, window: usize) -> Self {
        let height = (8.0 / (3.0 * window as f64)).sqrt();
        let hann =
            |index: usize| height * (PI * (index as f64 + 0.5) / window as f64).sin().powi(2);
        let mut planner = FftPlanner::new();
        Self {
            points,
            window: (0..window).map(hann).collect(),
            count: points.div_ceil(window / OVERLAP) + OVERLAP - 1,
            forward: planner.plan_fft_forward(window),
            inverse: planner.plan_fft_inverse(window),
        }
    }

    /// The number of coefficients. A buffer holds them frame by frame, and then the FFT's scratch.
    pub fn len(&self) -> usize {
        self.count * self.window.len()
    }

    /// The points of a frame that lie inside the signal, and the first one's place in the window.
    fn span(&self, frame: usize) -> (Range<usize>, usize) {
        let window = self.window.len();
        let end = (frame + 1) * window / OVERLAP;
        (
            end.saturating_sub(window)..end.min(self.points),
            window.saturating_sub(end),
        )
    }

    /// For each frame, the sum of `value(point)` weighted by the squared window.
    pub fn weighted_means(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let mean = |frame| {
            let (points, first) = self.span(frame);
            points
                .zip(&self.window[first..])
                .map(|(point, height)| height * height * value(point))
                .sum()
        };
        (0..self.count).map(mean).collect()
    }

    pub fn analyse(&self, x: &[f64], buffer: &mut Vec<Complex64>) {
        buffer.clear();
        buffer.resize(
            self.len() + self.forward.get_inplace_scratch_len(),
            Complex64::ZERO,
        );
        let (coefficients, scratch) = buffer.split_at_mut(self.len());
        let (real, imaginary) = x.split_at(self.points);
        for (frame, values) in coefficients.chunks_exact_mut(self.window.len()).enumerate() {
            let (points, first) = self.span(frame);
            let (values, window) = (&mut values[first..], &self.window[first..]);
            for ((value, height), x) in values.iter_mut().zip(window).zip(&real[points.clone()]) {
                value.re = height * x;
            }
            let imaginary = imaginary.get(points).unwrap_or_default();
            for ((value, height), x) in values.iter_mut().zip(window).zip(imaginary) {
                value.im = height * x;
            }
        }
        self.forward.process_with_scratch(coefficients, scratch);
    }

    /// Adds the signal that has these coefficients to `out`, and spoils them.
    pub fn add_synthesis(&self, buffer: &mut Vec<Complex64>, out: &mut [f64]) {
        buffer.resize(
            self.len() + self.inverse.get_inplace_scratch_len(),
            Complex64::ZERO,
        );
        let (coefficients, scratch) = buffer.split_at_mut(self.len());
        self.inverse.process_with_scratch(coefficients, scratch);
        let (real, imaginary) = out.split_at_mut(self.points);
        for (frame, values) in coefficients.chunks_exact(self.window.len()).enumerate() {
            let (points, first) = self.span(frame);
            let terms = || values[first..].iter().zip(&self.window[first..]);
            for (out, (value, height)) in real[points.clone()].iter_mut().zip(terms()) {
                *out += height * value.re / OVERLAP as f64;
            }
            let imaginary = imaginary.get_mut(points).unwrap_or_default();
            for (out, (value, height)) in imaginary.iter_mut().zip(terms()) {
                *out += height * value.im / OVERLAP as f64;
            }
        }
    }
}
