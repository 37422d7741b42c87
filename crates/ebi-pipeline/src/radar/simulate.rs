//! A synthetic car park, seen by a radar like that of the Gotcha data set.

use crate::settings::invalid;
use crate::{Aperture, Array, Complex64, Error};
use ebi_instruments::radar::{Collection, Grid, Pulse};
use mcmc::Variates;
use std::f64::consts::{FRAC_1_SQRT_2, TAU};

/// The share of the grid's band that the apertures cover together, along each axis.
const BAND: f64 = 0.6;
/// The extent that the radar sees without aliasing, over that of the grid.
const SWATH: f64 = 1.4;
/// The bandwidth over the centre frequency, and also the angle flown in radians.
const RELATIVE_BANDWIDTH: f64 = 0.065;

/// What [`simulate_radar`] makes.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct RadarScene {
    /// Rows and columns of the image, each from 16 to 2048.
    pub shape: [usize; 2],
    /// The side of a pixel in metres. The radar's frequencies are scaled to suit it.
    pub pixel: f64,
    /// The number of consecutive apertures.
    pub apertures: usize,
    /// The noise level of one sample. `None` puts the noise 10 dB below the clutter in the image.
    pub sigma: Option<f64>,
    /// The seed of the scene and the noise.
    pub seed: u64,
}

impl Default for RadarScene {
    fn default() -> Self {
        Self {
            shape: [96, 96],
            pixel: 0.2,
            apertures: 4,
            sigma: None,
            seed: 0,
        }
    }
}

/// Simulates phase histories with exact ranges, and returns them with the true complex image.
///
/// The scene is clutter of standard deviation 1, a darker road, a brighter hedge, rows of cars that glint 20 to 30 dB
/// above the clutter, and three reflectors at 34 to 46 dB.
pub fn simulate_radar(scene: &RadarScene) -> Result<(Vec<Aperture>, Array), Error> {
    scene.check()?;
    let truth = reflectivity(scene.shape, &mut Variates::new(scene.seed, 0));
    let frequencies = scene.frequencies_hz();
    let default_sigma = SWATH * (0.1 * truth.len() as f64).sqrt();
    let part_sd = FRAC_1_SQRT_2 * scene.sigma.unwrap_or(default_sigma);
    let observe = |index: usize| {
        let positions = scene.antenna_positions(index);
        let pulse = |&antenna: &[f64; 3]| Pulse {
            antenna,
            samples: frequencies.iter().map(|&hertz| (hertz, None)).collect(),
        };
        let collection = Collection::new(&[positions.iter().map(pulse).collect()]);
        let grid = Grid::new(scene.shape, scene.pixel, [0.0; 2]);
        let echoes = collection
            .echoes(grid, &truth)
            .map_err(|error| super::failure(error, f64::INFINITY))?;
        let mut noise = Variates::new(scene.seed, 1 + index as u64);
        let returns = (0..frequencies.len())
            .flat_map(|row| echoes.iter().map(move |pulse| pulse[row]))
            .map(|echo| echo + part_sd * Complex64::new(noise.normal(), noise.normal()));
        let history = Array::complex(&[frequencies.len(), positions.len()], returns.collect())?;
        Ok(Aperture::new(history, frequencies.clone(), positions))
    };
    let apertures = (0..scene.apertures)
        .map(observe)
        .collect::<Result<_, Error>>()?;
    Ok((apertures, Array::complex(&scene.shape, truth)?))
}

impl RadarScene {
    fn check(&self) -> Result<(), Error> {
        if !self.shape.iter().all(|side| (16..=2048).contains(side)) {
            return invalid(
                "shape",
                format!(
                    "a simulated radar scene has sides from 16 to 2048, not {:?}",
                    self.shape
                ),
            );
        }
        if !(1e-6..=1e6).contains(&self.pixel) {
            return invalid(
                "pixel",
                format!("must be from 1e-6 to 1e6 metres, but is {}", self.pixel),
            );
        }
        let most = samples_across(self.shape[0]) / 2;
        if !(1..=most).contains(&self.apertures) {
            return invalid(
                "measurements",
                format!(
                    "a scene of this size has 1 to {most} apertures, not {}",
                    self.apertures
                ),
            );
        }
        match self.sigma {
            Some(sigma) if !(0.0..=1e150).contains(&sigma) => {
                invalid("sigma", format!("must be from 0 to 1e150, but is {sigma}"))
            }
            _ => Ok(()),
        }
    }

    fn frequencies_hz(&self) -> Vec<f64> {
        // At 45° of elevation, a bandwidth B resolves c / (√2 B) on the ground.
        let bandwidth = 299_792_458.0 * FRAC_1_SQRT_2 * BAND / self.pixel;
        let count = samples_across(self.shape[1]);
        (0..count)
            .map(|i| bandwidth * (1.0 / RELATIVE_BANDWIDTH + i as f64 / count as f64 - 0.5))
            .collect()
    }

    fn antenna_positions(&self, aperture: usize) -> Vec<[f64; 3]> {
        let pulses = samples_across(self.shape[0]).div_ceil(self.apertures);
        let longest = self.shape[0].max(self.shape[1]) as f64;
        let height = self.pixel * 35_000_f64.max(longest * longest / 4.0);
        let position = |pulse: usize| {
            let share = (aperture as f64 + pulse as f64 / pulses as f64) / self.apertures as f64;
            let (sin, cos) = (RELATIVE_BANDWIDTH * (share - 0.5)).sin_cos();
            [height * cos, height * sin, height]
        };
        (0..pulses).map(position).collect()
    }
}

fn samples_across(pixels: usize) -> usize {
    (BAND * SWATH * pixels as f64).ceil() as usize
}

fn reflectivity([rows, cols]: [usize; 2], variates: &mut Variates) -> Vec<Complex64> {
    let road = rows * 9 / 20..rows * 12 / 20;
    let clutter = |index: usize| {
        let (row, col) = (index / cols, index % cols);
        let is_hedge = (rows * 17 / 20..rows * 19 / 20).contains(&row)
            && (cols * 2 / 3..cols * 9 / 10).contains(&col);
        let sd = if is_hedge {
            4.0
        } else if road.contains(&row) {
            0.5
        } else {
            1.0
        };
        Complex64::new(variates.normal(), variates.normal()) * sd * FRAC_1_SQRT_2
    };
    let mut image: Vec<Complex64> = (0..rows * cols).map(clutter).collect();
    let mut glint = |row: usize, col: usize, decibels: f64, spread: f64| {
        let amplitude = 10_f64.powf((decibels + spread * variates.uniform()) / 20.0);
        image[row * cols + col] = Complex64::from_polar(amplitude, TAU * variates.uniform());
    };
    let length = rows.min(120) / 8;
    for front in [rows / 4, rows * 13 / 20] {
        for left in (cols / 8..cols * 7 / 8 - 5).step_by(13) {
            for (along, across) in [(0, 0), (0, 5), (length / 2, 0), (length, 0), (length, 5)] {
                glint(front + along, left + across, 20.0, 10.0);
            }
        }
    }
    for (row, col, decibels) in [
        (rows / 9, cols / 5, 46.0),
        (rows / 8, cols * 3 / 4, 40.0),
        (rows * 9 / 10, cols / 2, 34.0),
    ] {
        glint(row, col, decibels, 0.0);
    }
    image
}
