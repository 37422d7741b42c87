//! A point scatterer while it is being fitted.

use super::band::{Band, Looks};
use super::bins::{Bins, Row};
use super::collection::look;
use super::grid::difference;
use num_complex::Complex64;

/// Two points may not come closer than this many cells. Nearer still, they would cancel one another at
/// huge amplitudes to mimic any flaw in an echo.
const CLOSEST: f64 = 0.4;

/// A point scatterer.
#[derive(Debug, Clone)]
pub(super) struct Point {
    pub position: [f64; 2],
    /// For each aperture.
    pub amplitudes: Vec<Complex64>,
    /// Whether the apertures of a pass have amplitudes of their own.
    pub varies: bool,
    /// The clutter's variance when a review last left it as it was.
    pub confirmed_at: Option<f64>,
}

impl Point {
    /// A point whose amplitudes are yet to be fitted.
    pub fn new(position: [f64; 2], looks: &Looks) -> Self {
        Self {
            position,
            amplitudes: vec![Complex64::ZERO; looks.apertures()],
            varies: false,
            confirmed_at: None,
        }
    }

    /// The same place, with amplitudes that are shared or not and yet to be fitted.
    pub fn with_variation(&self, varies: bool, looks: &Looks) -> Self {
        Self {
            varies,
            ..Self::new(self.position, looks)
        }
    }

    /// Which of its distinct amplitudes an aperture sees.
    pub fn group(&self, aperture: usize, looks: &Looks) -> usize {
        match self.varies {
            true => aperture,
            false => looks.pass_of[aperture],
        }
    }

    /// The number of its distinct amplitudes.
    pub fn groups(&self, looks: &Looks) -> usize {
        match self.varies {
            true => looks.apertures(),
            false => looks.passes,
        }
    }

    /// The energy of its echo in nats, against white noise of the typical variance.
    pub fn strength(&self, bins: &Bins) -> f64 {
        let energy = |row: &Row| {
            let weight: f64 = bins.weights[row.bins.clone()].iter().sum();
            weight * self.amplitudes[row.aperture].norm_sqr()
        };
        bins.rows.iter().map(energy).sum()
    }

    /// The band that locates it.
    pub fn band<'a>(&self, looks: &'a Looks) -> &'a Band {
        match self.varies {
            true => &looks.coarse,
            false => &looks.fine,
        }
    }

    /// The distance to another point, in the cells that tell them apart.
    pub fn cells_to(&self, other: &Self, looks: &Looks) -> f64 {
        let offset = difference(other.position, self.position);
        self.band(looks)
            .cells(offset)
            .min(other.band(looks).cells(offset))
    }

    /// Whether the two are too close to be fitted as separate points.
    pub fn crowds(&self, other: &Self, looks: &Looks) -> bool {
        self.cells_to(other, looks) < CLOSEST
    }

    /// The mean wave vector behind each distinct amplitude.
    pub fn carriers(&self, bins: &Bins, looks: &Looks) -> Vec<[f64; 2]> {
        let mut sums = vec![[0.0, 0.0, f64::MIN_POSITIVE]; self.groups(looks)];
        for row in &bins.rows {
            let ([x, y], own) = (look(row.antenna, self.position), row.bins.clone());
            let sum = &mut sums[self.group(row.aperture, looks)];
            for (weight, k) in bins.weights[own.clone()].iter().zip(&bins.wavenumbers[own]) {
                *sum = [
                    sum[0] + weight * k * x,
                    sum[1] + weight * k * y,
                    sum[2] + weight,
                ];
            }
        }
        sums.iter()
            .map(|[x, y, total]| [x / total, y / total])
            .collect()
    }
}
