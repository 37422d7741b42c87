//! The geometry of synthetic aperture radar, and its far-field model.

use crate::error::{check_finite, check_range};
use crate::grid::checked_len;
use crate::{Complex64, Error, Nufft};
use std::f64::consts::TAU;

const SPEED_OF_LIGHT: f64 = 299_792_458.0;

/// The frequencies and antenna positions of one aperture. Samples are frequencies × pulses.
///
/// Lengths are in metres, with the scene's centre at the origin and the ground at `z = 0`.
/// A scatterer at r adds `exp(-ik(|p - r| - |p|))` to the sample with antenna position p and
/// `k = 4π frequency / c`. In the far field that is `exp(ik u·r)` with `u = p / |p|`.
#[derive(Debug, Clone, PartialEq)]
pub struct SarGeometry {
    wavenumbers: Vec<f64>,
    antenna_positions: Vec<[f64; 3]>,
}

fn length([x, y, z]: [f64; 3]) -> f64 {
    (x * x + y * y + z * z).sqrt()
}

impl SarGeometry {
    /// Takes each frequency in hertz, and the antenna's (x, y, z) at each pulse.
    pub fn new(frequencies_hz: &[f64], antenna_positions: &[[f64; 3]]) -> Result<Self, Error> {
        check_range(
            "the number of frequencies",
            0.0,
            !frequencies_hz.is_empty(),
            "at least 1",
        )?;
        check_range(
            "the number of pulses",
            0.0,
            !antenna_positions.is_empty(),
            "at least 1",
        )?;
        check_finite(
            "the frequency array",
            frequencies_hz.iter().map(|value| value.is_finite()),
        )?;
        let ranges = || antenna_positions.iter().map(|&position| length(position));
        check_finite("the antenna's path", ranges().map(f64::is_finite))?;
        for &frequency in frequencies_hz {
            check_range("a frequency", frequency, frequency > 0.0, "positive")?;
        }
        for range in ranges() {
            check_range(
                "the antenna's distance from the scene's centre",
                range,
                range > 0.0,
                "positive",
            )?;
        }
        Ok(Self {
            wavenumbers: frequencies_hz
                .iter()
                .map(|hertz| 2.0 * TAU / SPEED_OF_LIGHT * hertz)
                .collect(),
            antenna_positions: antenna_positions.to_vec(),
        })
    }

    fn samples(&self) -> impl Iterator<Item = (f64, [f64; 3])> + '_ {
        let pulses = |&wavenumber| {
            self.antenna_positions
                .iter()
                .map(move |&position| (wavenumber, position))
        };
        self.wavenumbers.iter().flat_map(pulses)
    }

    /// The (x, y) parts of `k u` for each sample, in radians per metre.
    pub fn wave_vectors(&self) -> impl Iterator<Item = [f64; 2]> + '_ {
        self.samples().map(|(wavenumber, position)| {
            let scale = wavenumber / length(position);
            [scale * position[0], scale * position[1]]
        })
    }

    /// The exact phase `-k(|p - r| - |p|)` that a scatterer at the ground point (x, y) gives each sample.
    pub fn phases(&self, [x, y]: [f64; 2]) -> impl Iterator<Item = f64> + '_ {
        self.samples().map(move |(wavenumber, position)| {
            let [px, py, pz] = position;
            // The difference of squares avoids subtracting two long, nearly equal ranges.
            let squares = x * (2.0 * px - x) + y * (2.0 * py - y);
            wavenumber * squares / (length(position) + length([px - x, py - y, pz]))
        })
    }

    /// The exact echo of a unit scatterer at the ground point (x, y).
    pub fn echo(&self, point: [f64; 2]) -> impl Iterator<Item = Complex64> + '_ {
        self.phases(point).map(Complex64::cis)
    }
}

impl Nufft {
    /// The far-field model of one or more apertures, whose samples follow one another in the data.
    ///
    /// On a grid of N rows and M columns, pixel (row, col) is a scatterer at
    /// `y = (row - N/2)·pixel`, `x = (col - M/2)·pixel`. The halves are not rounded.
    pub fn sar(
        apertures: &[SarGeometry],
        shape: [usize; 2],
        pixel: f64,
        tolerance: f64,
    ) -> Result<Self, Error> {
        checked_len(&shape)?;
        check_range(
            "the pixel size",
            pixel,
            pixel.is_finite() && pixel > 0.0,
            "positive and finite",
        )?;
        let [rows, cols] = shape.map(|n| n as f64);
        let frequencies: Vec<f64> = apertures
            .iter()
            .flat_map(SarGeometry::wave_vectors)
            .flat_map(|[x, y]| [y * rows, x * cols].map(|radians| -radians * pixel / TAU))
            .collect();
        Self::plan(
            &shape,
            &frequencies,
            1.0,
            [0.0, rows / 2.0, cols / 2.0],
            tolerance,
        )
    }
}
