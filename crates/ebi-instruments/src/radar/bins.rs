//! Averages of the samples that keep all they say about a few cells of ground.
//!
//! Once the echo of a centre is divided out, the echoes from near it vary slowly from sample to sample,
//! so a few hundred bins can stand in for all the samples.

use super::band::Looks;
use super::collection::{Collection, quantile};
use num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use std::ops::Range;
use std::sync::Arc;

/// Bins across a pass's band, each way. An echo from two cells away loses 3% in the averaging.
const ACROSS: usize = 16;
/// The fewest bins along an aperture, which keep its own slope of the phase.
const FEWEST: usize = 4;
/// With fewer pulses than this, a quartile of their spectrum is too rough to use.
const PULSES_FOR_A_LINE: usize = 32;

/// Consecutive pulses, taken as one.
pub(super) struct Row {
    pub aperture: usize,
    pub antenna: [f64; 3],
    /// Its place in [`Bins::wavenumbers`].
    pub bins: Range<usize>,
    pulses: Range<usize>,
}

/// The bins, with their total weights and mean wavenumbers.
pub(super) struct Bins {
    pub rows: Vec<Row>,
    pub wavenumbers: Vec<f64>,
    pub weights: Vec<f64>,
    doppler: Arc<dyn Fft<f64>>,
}

/// Splits a range into at most `count` nearly equal parts.
fn parts(range: Range<usize>, count: usize) -> impl Iterator<Item = Range<usize>> {
    let count = count.min(range.len());
    let edge = move |part: usize| range.start + part * range.len() / count;
    (0..count).map(move |part| edge(part)..edge(part + 1))
}

impl Bins {
    pub fn new(collection: &Collection, looks: &Looks, weights: &[f64]) -> Self {
        let mut all = Self {
            rows: Vec::new(),
            wavenumbers: Vec::new(),
            weights: Vec::new(),
            doppler: FftPlanner::new().plan_fft_forward(collection.pulses.len()),
        };
        for (aperture, own) in collection.apertures.iter().enumerate() {
            let count = ((ACROSS as f64 * looks.shares[aperture]).round() as usize).max(FEWEST);
            for pulses in parts(own.clone(), count) {
                all.push_row(collection, pulses, weights);
            }
        }
        all
    }

    fn push_row(&mut self, collection: &Collection, pulses: Range<usize>, weights: &[f64]) {
        let (members, first) = (&collection.pulses[pulses.clone()], self.weights.len());
        let (mut antenna, mut total) = ([0.0; 3], 0.0);
        for pulse in members {
            let weight: f64 = weights[pulse.samples.clone()].iter().sum();
            antenna = [0, 1, 2].map(|axis| antenna[axis] + weight * pulse.antenna[axis]);
            total += weight;
        }
        if total == 0.0 {
            return;
        }
        for band in parts(0..members[0].samples.len(), ACROSS) {
            let (mut weight, mut moment) = (0.0, 0.0);
            for pulse in members {
                for sample in band.clone().map(|offset| pulse.samples.start + offset) {
                    weight += weights[sample];
                    moment += weights[sample] * collection.wavenumbers[sample];
                }
            }
            self.weights.push(weight);
            self.wavenumbers
                .push(moment / weight.max(f64::MIN_POSITIVE));
        }
        self.rows.push(Row {
            aperture: members[0].aperture,
            antenna: antenna.map(|sum| sum / total),
            bins: first..self.weights.len(),
            pulses,
        });
    }

    /// Each bin's mean of the samples over the echo of `center`, and the level along the whole line of
    /// ground at that range.
    ///
    /// An error in single pulses spreads a bright scatterer along that line, in a streak too thin for
    /// the level of a block to notice.
    pub fn average(
        &self,
        collection: &Collection,
        center: [f64; 2],
        weighted: (&[Complex64], &[f64]),
    ) -> (Vec<Complex64>, f64) {
        let mut means = Vec::with_capacity(self.weights.len());
        let mut line = vec![Complex64::ZERO; collection.pulses.len()];
        let mut sums = Vec::new();
        for row in &self.rows {
            let len = collection.pulses[row.pulses.start].samples.len();

            sums.clear();
            sums.resize(len, Complex64::ZERO);
            for index in row.pulses.clone() {
                line[index] =
                    collection.demodulate(&collection.pulses[index], center, weighted, &mut sums);
            }
            for (band, weight) in parts(0..len, ACROSS).zip(&self.weights[row.bins.clone()]) {
                means.push(sums[band].iter().sum::<Complex64>() / weight.max(f64::MIN_POSITIVE));
            }
        }
        if line.len() < PULSES_FOR_A_LINE {
            return (means, 0.0);
        }
        self.doppler.process(&mut line);
        // The lower quartile passes over bright ground elsewhere on the line.
        let quartile = quantile(line.iter().map(Complex64::norm_sqr), 0.25) / -0.75_f64.ln();
        (means, quartile / self.weights.iter().sum::<f64>())
    }
}
