//! One aperture's checked phase history, and the spacing of its samples.

use crate::{Complex64, Error};
use forward_models::SarGeometry;
use std::f64::consts::{PI, TAU};

#[derive(Debug, Clone)]
pub(super) struct History {
    pub frequencies: Vec<f64>,
    pub positions: Vec<[f64; 3]>,
    pub geometry: SarGeometry,
    /// Frequencies × pulses, in working units.
    pub returns: Vec<Complex64>,
}

impl History {
    pub fn new(
        frequencies: Vec<f64>,
        positions: Vec<[f64; 3]>,
        returns: Vec<Complex64>,
    ) -> Result<Self, forward_models::Error> {
        let geometry = SarGeometry::new(&frequencies, &positions)?;
        Ok(Self {
            frequencies,
            positions,
            geometry,
            returns,
        })
    }

    /// The pulses for which `keep` holds. There must be one.
    pub fn select(&self, keep: impl Fn(usize) -> bool) -> Result<Self, Error> {
        let pulses = self.positions.len();
        let positions = (0..pulses)
            .filter(|&pulse| keep(pulse))
            .map(|pulse| self.positions[pulse]);
        let returns = (0..self.returns.len())
            .filter(|sample| keep(sample % pulses))
            .map(|sample| self.returns[sample]);
        Ok(Self::new(
            self.frequencies.clone(),
            positions.collect(),
            returns.collect(),
        )?)
    }

    pub fn frequency_axis(&self) -> Axis {
        Axis::new(&self.frequencies)
    }

    /// The pulses by azimuth, measured from the first so that it does not wrap.
    pub fn pulse_axis(&self) -> Axis {
        let bearing = |[x, y, _]: [f64; 3]| Complex64::new(x, y);
        let mut azimuths = vec![0.0];
        for pair in self.positions.windows(2) {
            azimuths.push(
                azimuths[azimuths.len() - 1] + (bearing(pair[1]) * bearing(pair[0]).conj()).arg(),
            );
        }
        Axis::new(&azimuths)
    }

    /// The (x, y) offsets, along the range and across it, at which the sampling repeats the scene.
    pub fn repeats(&self) -> Vec<[f64; 2]> {
        // The highest frequency has the shortest period across the range.
        let highest = self.frequencies.iter().copied().fold(0.0, f64::max);
        let middle = self
            .geometry
            .wave_vectors()
            .nth(self.positions.len() / 2)
            .unwrap_or_default();
        let [x, y] = middle.map(|part| part * highest / self.frequencies[0]);
        let steps = [
            (self.frequency_axis().step / highest, [x, y]),
            (self.pulse_axis().step, [-y, x]),
        ];
        let offsets = steps
            .map(|(step, direction)| direction.map(|part| part * TAU / (step * (x * x + y * y))));
        offsets
            .into_iter()
            .filter(|offset| offset.iter().all(|part| part.is_finite()))
            .collect()
    }

    /// A Hann window over both axes that sums to 1. Its sidelobes start 31 dB down and fall quickly.
    pub fn taper(&self) -> Vec<f64> {
        let [frequencies, pulses] =
            [self.frequency_axis(), self.pulse_axis()].map(|axis| axis.hann());
        frequencies
            .iter()
            .flat_map(|a| pulses.iter().map(move |b| a * b))
            .collect()
    }
}

/// The share of the pulses along the apertures' paths that are missing.
pub(super) fn missing_share(histories: &[History]) -> f64 {
    let axes = histories.iter().map(History::pulse_axis);
    let (pulses, slots) = axes.fold((0, 0), |(pulses, slots), axis| {
        (pulses + axis.slots.len(), slots + axis.len)
    });
    (1.0 - pulses as f64 / slots as f64).max(0.0)
}

/// Samples along one axis, placed on the regular grid that they would fill if none were missing.
pub(super) struct Axis {
    /// The grid's spacing in the samples' own unit; 0 if they do not differ.
    pub step: f64,
    /// Each sample's place, in steps from the lowest.
    pub slots: Vec<f64>,
    /// The number of slots.
    pub len: usize,
}

impl Axis {
    fn new(values: &[f64]) -> Self {
        let mut sorted = values.to_vec();
        sorted.sort_by(f64::total_cmp);
        let span = sorted[sorted.len() - 1] - sorted[0];
        if span == 0.0 {
            return Self {
                step: 0.0,
                slots: vec![0.0; values.len()],
                len: 1,
            };
        }
        let mut gaps: Vec<f64> = sorted.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let shortest = quantile(&mut gaps, 0.25).max(span / (4 * values.len()) as f64);
        // Averaging the single steps removes the rounding of stored coordinates.
        gaps.retain(|gap| (0.5..1.5).contains(&(gap / shortest)));
        let step = if gaps.is_empty() {
            shortest
        } else {
            gaps.iter().sum::<f64>() / gaps.len() as f64
        };
        let slots = values
            .iter()
            .map(|value| (value - sorted[0]) / step)
            .collect();
        Self {
            step,
            slots,
            len: (span / step).round() as usize + 1,
        }
    }

    fn hann(&self) -> Vec<f64> {
        let window: Vec<f64> = self
            .slots
            .iter()
            .map(|slot| (PI * (slot + 1.0) / (self.len + 1) as f64).sin().powi(2))
            .collect();
        let total: f64 = window.iter().sum();
        window.iter().map(|weight| weight / total).collect()
    }
}

/// The value below which `share` of the values lie. It reorders them.
pub(super) fn quantile(values: &mut [f64], share: f64) -> f64 {
    let rank = (share * values.len() as f64) as usize;
    *values.select_nth_unstable_by(rank, f64::total_cmp).1
}
