//! All apertures as one likelihood, and what it can determine of uniform clutter.

use super::{
    blocks::Lags,
    grid::Grid,
    history::{History, missing_share},
};
use crate::{Complex64, Error};
use forward_models::{Field, NormalOperator};
use std::sync::Arc;

/// The brightest scatterer can stand 90 dB above the noise in the image.
pub(super) const NUFFT_TOLERANCE: f64 = 1e-10;
/// The eigenvalues of `AᴴWA` are summarised by the means of this many equal groups.
const GROUPS: usize = 32;

/// The negative log likelihood `Σ w |data - Ax|²`, where each w is one over a noise floor.
pub(super) struct Likelihood {
    pub grid: Grid,
    pub normal: NormalOperator,
    pub data: Vec<Complex64>,
    /// `AᴴW data`, planar.
    pub back_projection: Vec<f64>,
    pub lags: Lags,
    /// The typical eigenvalue of `AᴴWA` within the band that the data cover.
    pub band_gain: f64,
    /// The share of the pulses along the apertures' paths that are missing.
    pub missing: f64,
    eigenvalues: Vec<f64>,
}

impl Likelihood {
    pub fn new(histories: &[History], floors: &[f64], grid: Grid) -> Result<Self, Error> {
        let apertures = histories.iter().zip(floors);
        let weights: Vec<f64> = apertures
            .flat_map(|(history, floor)| vec![floor.recip(); history.returns.len()])
            .collect();
        let normal = NormalOperator::new(
            Arc::new(grid.model(histories, NUFFT_TOLERANCE)?),
            &weights,
            Field::Complex,
        )?;
        let data: Vec<Complex64> = histories
            .iter()
            .flat_map(|history| &history.returns)
            .copied()
            .collect();
        let mut back_projection = vec![0.0; normal.planar_len()];
        normal.back_project(&data, &mut back_projection, &mut normal.workspace());

        let mut spectrum = normal.circulant_approximation();
        spectrum.sort_by(f64::total_cmp);
        let groups = GROUPS.min(spectrum.len());
        let mean = |group: usize| {
            let values =
                &spectrum[group * spectrum.len() / groups..(group + 1) * spectrum.len() / groups];
            values.iter().sum::<f64>() / values.len() as f64
        };
        Ok(Self {
            band_gain: spectrum.iter().map(|value| value * value).sum::<f64>()
                / spectrum.iter().sum::<f64>(),
            eigenvalues: (0..groups).map(mean).collect(),
            missing: missing_share(histories),
            lags: Lags::new(&normal),
            grid,
            normal,
            data,
            back_projection,
        })
    }

    /// The area of a resolution cell, in pixels.
    pub fn cell_area(&self) -> f64 {
        self.band_gain / self.normal.mean_diagonal()
    }

    /// The share of a pixel's variance that the data remove, amid clutter of this variance.
    pub fn determined_share(&self, variance: f64) -> f64 {
        let shares = self
            .eigenvalues
            .iter()
            .map(|gain| variance * gain / (1.0 + variance * gain));
        shares.sum::<f64>() / self.eigenvalues.len() as f64
    }
}
