//! The pulses of all apertures: where each was taken, at which frequencies, and what came back.

use super::{Error, Grid, model::ExactModel};
use forward_models::ForwardModel;
use num_complex::Complex64;
use std::f64::consts::TAU;
use std::ops::Range;

/// Radians of phase for each metre of range, there and back, and each hertz.
pub const WAVENUMBER_PER_HERTZ: f64 = 2.0 * TAU / 299_792_458.0;

/// One pulse. A scatterer of amplitude 1 at the ground point r adds `exp(-ik(|p - r| - |p|))` to its
/// returns, where p is the antenna's position and `k = 4π frequency / c`.
#[derive(Debug, Clone, PartialEq)]
pub struct Pulse {
    /// The antenna's (x, y, z) in metres, where the ground is `z = 0`.
    pub antenna: [f64; 3],
    /// Each sample's frequency in hertz, and its return. `None` was not measured.
    pub samples: Vec<(f64, Option<Complex64>)>,
}

/// Where a pulse was taken, and where its samples are.
#[derive(Debug, Clone)]
pub(super) struct Station {
    pub antenna: [f64; 3],
    pub samples: Range<usize>,
    pub aperture: usize,
    /// The step between its wavenumbers, if they are evenly spaced.
    pub step: Option<f64>,
    /// Its place among all the pulses as they were given.
    pub given: usize,
}

/// The pulses of one or more apertures.
#[derive(Debug, Clone)]
pub struct Collection {
    /// Aperture by aperture, and by azimuth within each.
    pub(super) pulses: Vec<Station>,
    pub(super) apertures: Vec<Range<usize>>,
    /// For each sample, pulse by pulse.
    pub(super) wavenumbers: Vec<f64>,
    pub(super) returns: Vec<Complex64>,
    pub(super) measured: Vec<bool>,
}

impl Collection {
    /// Takes each aperture's pulses, in any order. Their numbers must be finite, and each pulse's
    /// frequencies must be positive and rise.
    ///
    /// # Panics
    /// If there are no apertures, one has no pulses or samples, or its pulses differ in length.
    pub fn new(apertures: &[Vec<Pulse>]) -> Self {
        assert!(!apertures.is_empty(), "no apertures");
        let mut all = Self {
            pulses: Vec::new(),
            apertures: Vec::new(),
            wavenumbers: Vec::new(),
            returns: Vec::new(),
            measured: Vec::new(),
        };
        for (aperture, pulses) in apertures.iter().enumerate() {
            let (first, len) = (all.pulses.len(), pulses[0].samples.len());
            let antennas: Vec<_> = pulses.iter().map(|pulse| pulse.antenna).collect();
            for index in by_azimuth(&antennas) {
                let Pulse { antenna, samples } = &pulses[index];
                assert!(len > 0 && samples.len() == len, "pulses of unequal length");
                let hertz: Vec<f64> = samples.iter().map(|sample| sample.0).collect();
                let line = even_spacing(&hertz);
                all.pulses.push(Station {
                    antenna: *antenna,
                    step: line.map(|[_, step]| step * WAVENUMBER_PER_HERTZ),
                    samples: all.returns.len()..all.returns.len() + len,
                    aperture,
                    given: first + index,
                });
                for (row, &(given, value)) in samples.iter().enumerate() {
                    let hertz = line.map_or(given, |[first, step]| first + row as f64 * step);
                    all.wavenumbers.push(hertz * WAVENUMBER_PER_HERTZ);
                    all.returns.push(value.unwrap_or_default());
                    all.measured.push(value.is_some());
                }
            }
            all.apertures.push(first..all.pulses.len());
        }
        all
    }

    /// For each pulse as it was given, the echoes of an image with one scatterer in each pixel.
    ///
    /// # Panics
    /// If `image` does not have one value for each pixel.
    pub fn echoes(&self, grid: Grid, image: &[Complex64]) -> Result<Vec<Vec<Complex64>>, Error> {
        let mut echoes = vec![Vec::new(); self.pulses.len()];
        for (aperture, model) in ExactModel::for_apertures(self, grid, f64::INFINITY)?
            .iter()
            .enumerate()
        {
            let (mut data, pulses) = (vec![Complex64::ZERO; model.data_len()], self.of(aperture));
            model.apply(image, &mut data, &mut model.scratch());
            for (pulse, samples) in pulses.iter().zip(data.chunks(pulses[0].samples.len())) {
                echoes[pulse.given] = samples.to_vec();
            }
        }
        Ok(echoes)
    }

    pub(super) fn of(&self, aperture: usize) -> &[Station] {
        &self.pulses[self.apertures[aperture].clone()]
    }

    pub(super) fn samples_of(&self, aperture: usize) -> Range<usize> {
        samples_of(self.of(aperture))
    }

    /// The distance from a point to the antenna where it comes closest.
    pub(super) fn closest_range(&self, point: [f64; 2]) -> f64 {
        let ranges = self.pulses.iter().map(|pulse| range(pulse.antenna, point));
        ranges.fold(f64::INFINITY, f64::min)
    }
}

/// The first frequency and their step, if they are evenly spaced but for single precision's rounding.
fn even_spacing(hertz: &[f64]) -> Option<[f64; 2]> {
    let (count, middle) = (hertz.len() as f64, (hertz.len() - 1) as f64 / 2.0);
    let rows = || {
        hertz
            .iter()
            .enumerate()
            .map(|(row, own)| (row as f64 - middle, own - hertz[0]))
    };
    let mean = rows().map(|(_, own)| own).sum::<f64>() / count;
    let step =
        rows().map(|(row, own)| row * own).sum::<f64>() / (count * (count * count - 1.0) / 12.0);
    let is_even = rows()
        .all(|(row, own)| (own - mean - row * step).abs() <= f64::from(f32::EPSILON) * hertz[0]);
    is_even.then_some([hertz[0] + mean - middle * step, step])
}

pub(super) fn samples_of(pulses: &[Station]) -> Range<usize> {
    pulses[0].samples.start..pulses[pulses.len() - 1].samples.end
}

/// The indices of the antennas, anticlockwise from the side opposite their mean bearing.
pub(super) fn by_azimuth(antennas: &[[f64; 3]]) -> Vec<usize> {
    let bearing = |index: usize| Complex64::new(antennas[index][0], antennas[index][1]);
    let mut order: Vec<usize> = (0..antennas.len()).collect();
    let mean = (0..antennas.len()).map(bearing).sum::<Complex64>().arg();
    let azimuth = |index: usize| (bearing(index) * Complex64::cis(-mean)).arg();
    order.sort_by(|&a, &b| azimuth(a).total_cmp(&azimuth(b)));
    order
}

fn range([x, y, z]: [f64; 3], point: [f64; 2]) -> f64 {
    let squares = (x - point[0]).powi(2) + (y - point[1]).powi(2) + z * z;
    squares.sqrt().max(f64::MIN_POSITIVE)
}

/// How much nearer the antenna is to a ground point than to the origin.
pub(super) fn nearer(antenna: [f64; 3], [x, y]: [f64; 2]) -> f64 {
    // The difference of squares avoids subtracting two long, nearly equal ranges.
    let squares = x * (2.0 * antenna[0] - x) + y * (2.0 * antenna[1] - y);
    squares / (range(antenna, [0.0; 2]) + range(antenna, [x, y]))
}

/// The gradient of [`nearer`]: the ground part of the unit vector from the point to the antenna.
pub(super) fn look(antenna: [f64; 3], point: [f64; 2]) -> [f64; 2] {
    let range = range(antenna, point);
    [0, 1].map(|axis| (antenna[axis] - point[axis]) / range)
}

/// The value below which `share` of the values lie, or 0 if there are none.
pub(super) fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    let Some(last) = values.len().checked_sub(1) else {
        return 0.0;
    };
    *values
        .select_nth_unstable_by((share * last as f64) as usize, f64::total_cmp)
        .1
}
