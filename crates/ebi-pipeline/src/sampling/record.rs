//! What is kept of one chain's draws.

use super::chain::{Chain, Plan};
use crate::Error;
use mcmc::StreamingMoments;
use mcmc::vector_math::{dot, vectorised};
use serde::{Deserialize, Serialize};

/// When a history has this many draws, every other one is dropped.
pub(super) const MAX_HISTORY: usize = 16_384;
/// Entries of a large unknown whose history is kept for rank-normalised diagnostics.
pub(super) const MONITORED: usize = 32;

/// Which values are recorded from each draw.
pub(super) struct Layout {
    pub points: usize,
    /// The length of a position.
    pub parameters: usize,
    pub scalars: usize,
    /// Each real linear quantity's name and planar weights.
    pub quantities: Vec<(String, Vec<f64>)>,
    /// Entries of the position that the history follows.
    pub monitored: Vec<usize>,
    pub thinning: usize,
    /// The most values, over all chains, that are stored rather than streamed.
    pub max_stored: usize,
}

impl Layout {
    pub fn new(plan: &Plan, parameters: usize, max_stored: usize) -> Self {
        let points: usize = plan.shape.iter().product();
        let mut quantities = Vec::new();
        for (name, weights) in plan.quantities {
            let (re, im) = (
                || weights.iter().map(|w| w.re),
                || weights.iter().map(|w| w.im),
            );
            let real_part = re().chain(im().map(|w| -w)).take(parameters).collect();
            if parameters > points || weights.is_complex() {
                quantities.push((format!("{name}.real"), real_part));
                quantities.push((
                    format!("{name}.imag"),
                    im().chain(re()).take(parameters).collect(),
                ));
            } else {
                quantities.push((name.clone(), real_part));
            }
        }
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
            quantities,
            monitored,
            thinning: plan.thinning.max(1),
            max_stored,
        }
    }

    pub fn is_complex(&self) -> bool {
        self.parameters > self.points
    }

    /// A row of the window is the position, then the moduli of a complex one.
    pub fn window_width(&self) -> usize {
        self.parameters + if self.is_complex() { self.points } else { 0 }
    }

    /// A row of the history is the scalars, the quantities, then the monitored entries.
    pub fn history_width(&self) -> usize {
        self.derived() + self.monitored.len()
    }

    /// The number of scalars and quantities.
    pub fn derived(&self) -> usize {
        self.scalars + self.quantities.len()
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Record {
    /// Of the position, over every kept draw.
    pub moments: StreamingMoments,
    /// Of the quantities, over every kept draw.
    pub quantity_moments: StreamingMoments,
    pub support_totals: Vec<f64>,
    /// The draws that no streaming summary has taken yet.
    pub window: Vec<f64>,
    /// A few values, at every `history_stride`-th draw.
    pub history: Vec<f64>,
    pub history_stride: usize,
    #[serde(skip)]
    quantities: Vec<f64>,
}

impl Record {
    pub fn new(layout: &Layout, support_len: usize) -> Self {
        Self {
            moments: StreamingMoments::new(layout.parameters),
            quantity_moments: StreamingMoments::new(layout.quantities.len()),
            support_totals: vec![0.0; support_len],
            window: Vec::new(),
            history: Vec::new(),
            history_stride: layout.thinning,
            quantities: Vec::new(),
        }
    }

    /// Records the chain's current state as its kept draw number `index`.
    pub fn push(&mut self, chain: &impl Chain, index: usize, layout: &Layout) -> Result<(), Error> {
        let position = chain.position();
        self.moments.push(position)?;
        chain.add_support(&mut self.support_totals);
        if !layout.quantities.is_empty() {
            self.quantities.clear();
            let value = |(_, weights): &(String, Vec<f64>)| {
                vectorised(
                    #[inline(always)]
                    || dot(weights, position),
                )
            };
            self.quantities.extend(layout.quantities.iter().map(value));
            self.quantity_moments.push(&self.quantities)?;
        }
        if !index.is_multiple_of(layout.thinning) {
            return Ok(());
        }
        self.window.extend_from_slice(position);
        let (real, imaginary) = position.split_at(layout.points);
        self.window.extend(
            real.iter()
                .zip(imaginary)
                .map(|(re, im)| (re * re + im * im).sqrt()),
        );
        if index.is_multiple_of(self.history_stride) {
            chain.push_scalars(&mut self.history);
            self.history.extend_from_slice(&self.quantities);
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
