//! What is kept of one chain's draws.

use super::{Chain, Driver, Plan};
use crate::Error;
use crate::StreamingMoments;
use crate::vector_math::{dot, vectorised};
use forward_models::Complex64;
use serde::{Deserialize, Serialize};

/// When a history has this many draws, every other one is dropped.
pub(super) const MAX_HISTORY: usize = 16_384;
/// Entries of a large unknown whose history is kept for rank-normalised diagnostics.
pub(super) const MONITORED: usize = 32;

/// Which values are recorded from each draw.
pub(super) struct Layout<'a> {
    pub points: usize,
    /// The length of a chain's own position.
    pub position_len: usize,
    /// The length of a reported draw.
    pub parameters: usize,
    pub scalars: usize,
    pub functionals: &'a [Vec<f64>],
    pub frame: Option<&'a [Complex64]>,
    /// Entries of the position that the history follows.
    pub monitored: Vec<usize>,
    pub thinning: usize,
    /// Whether moments give the bounds, so that the window stays empty.
    pub is_gaussian: bool,
    /// The most values, over all chains, that are stored rather than streamed.
    pub max_stored: usize,
}

/// Overwrites `out` with the complex planar product of `planar`, real or complex, and `factors`.
pub fn reframe(
    planar: &[f64],
    factors: impl ExactSizeIterator<Item = Complex64>,
    out: &mut Vec<f64>,
) {
    let points = factors.len();
    out.resize(2 * points, 0.0);
    for (point, factor) in factors.enumerate() {
        let imaginary = planar.get(points + point).copied().unwrap_or(0.0);
        let product = Complex64::new(planar[point], imaginary) * factor;
        (out[point], out[points + point]) = (product.re, product.im);
    }
}

impl<'a> Layout<'a> {
    pub fn new(driver: &Driver<'a>, plan: &Plan, position_len: usize, max_stored: usize) -> Self {
        let points: usize = plan.shape.iter().product();
        let parameters = driver.frame.map_or(position_len, |_| 2 * points);
        // Steps of the golden ratio spread over the rows and the columns of any grid.
        let spread = (1..=MONITORED)
            .map(|k| ((k as f64 * 0.618_033_988_749_895).fract() * parameters as f64) as usize);
        let mut monitored = Vec::new();
        for index in spread {
            if !monitored.contains(&index) {
                monitored.push(index);
            }
        }
        Self {
            points,
            parameters,
            scalars: plan.scalars.len(),
            position_len,
            functionals: driver.functionals,
            frame: driver.frame,
            monitored,
            thinning: plan.thinning.max(1),
            is_gaussian: plan.gaussian_mean.is_some(),
            max_stored,
        }
    }

    /// A position as it is reported.
    pub fn reported<'b>(&self, position: &'b [f64], buffer: &'b mut Vec<f64>) -> &'b [f64] {
        let Some(frame) = self.frame else {
            return position;
        };
        reframe(position, frame.iter().copied(), buffer);
        buffer
    }

    pub fn is_complex(&self) -> bool {
        self.parameters > self.points
    }

    /// A row of the window is the position, then the moduli of a complex one.
    pub fn window_width(&self) -> usize {
        self.parameters + if self.is_complex() { self.points } else { 0 }
    }

    /// A row of the history is the scalars, the functionals, then the monitored entries.
    pub fn history_width(&self) -> usize {
        self.derived() + self.monitored.len()
    }

    /// The number of scalars and functionals.
    pub fn derived(&self) -> usize {
        self.scalars + self.functionals.len()
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Record {
    /// Of the position, over every kept draw.
    pub moments: StreamingMoments,
    /// Of the functionals, over every kept draw.
    pub functional_moments: StreamingMoments,
    /// Of `|x|^(2/3)`, for a complex Gaussian. That power is close to normal however near zero the mean
    /// is (Wilson and Hilferty, 1931).
    pub root_moments: StreamingMoments,
    pub support_totals: Vec<f64>,
    /// The draws that no streaming summary has taken yet.
    pub window: Vec<f64>,
    /// A few values, at every `history_stride`-th draw.
    pub history: Vec<f64>,
    pub history_stride: usize,
    #[serde(skip)]
    functionals: Vec<f64>,
    #[serde(skip)]
    roots: Vec<f64>,
}

impl Record {
    pub fn new(layout: &Layout, support_len: usize) -> Self {
        Self {
            moments: StreamingMoments::new(layout.parameters),
            functional_moments: StreamingMoments::new(layout.functionals.len()),
            root_moments: StreamingMoments::new(match layout.is_gaussian {
                true => layout.parameters - layout.points,
                false => 0,
            }),
            roots: Vec::new(),
            support_totals: vec![0.0; support_len],
            window: Vec::new(),
            history: Vec::new(),
            history_stride: layout.thinning,
            functionals: Vec::new(),
        }
    }

    /// Records the chain's current state, reported as `position`, as its kept draw number `index`.
    pub fn push(
        &mut self,
        chain: &dyn Chain,
        position: &[f64],
        index: usize,
        layout: &Layout,
    ) -> Result<(), Error> {
        self.moments.push(position)?;
        chain.add_support(&mut self.support_totals);
        if !layout.functionals.is_empty() {
            self.functionals.clear();
            let value = |weights: &Vec<f64>| {
                vectorised(
                    #[inline(always)]
                    || dot(weights, position),
                )
            };
            self.functionals
                .extend(layout.functionals.iter().map(value));
            self.functional_moments.push(&self.functionals)?;
        }
        if !index.is_multiple_of(layout.thinning) {
            return Ok(());
        }
        let (real, imaginary) = position.split_at(layout.points);
        let powers = real.iter().zip(imaginary).map(|(re, im)| re * re + im * im);
        if layout.is_gaussian {
            self.roots.clear();
            self.roots.extend(powers.map(f64::cbrt));
            self.root_moments.push(&self.roots)?;
        } else {
            self.window.extend_from_slice(position);
            self.window.extend(powers.map(f64::sqrt));
        }
        if index.is_multiple_of(self.history_stride) {
            chain.push_scalars(&mut self.history);
            self.history.extend_from_slice(&self.functionals);
            self.history
                .extend(layout.monitored.iter().map(|&entry| position[entry]));
            self.thin_full_history(layout.history_width());
        }
        Ok(())
    }

    fn thin_full_history(&mut self, width: usize) {
        if self.history.len() > MAX_HISTORY * width {
            for row in 1..=MAX_HISTORY / 2 {
                self.history
                    .copy_within(2 * row * width..(2 * row + 1) * width, row * width);
            }
            self.history.truncate((MAX_HISTORY / 2 + 1) * width);
            self.history_stride *= 2;
        }
    }
}
