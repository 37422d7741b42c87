//! How well each scatterer is known, and where it belongs in the image.

use super::Grid;
use super::focus::Focus;
use super::grid::{difference, dot};
use super::point::Point;
use super::pursuit::{Pursuit, Search};
use super::survey::Survey;
use super::threshold::{discounting_level, peak_rate};
use num_complex::Complex64;
use statrs::distribution::{ContinuousCDF, Normal};

/// The strengths of real scatterers are taken as spread evenly over this many nats, or 20 dB.
const STRENGTHS: f64 = 4.6;
/// Within a cell of a scatterer, one with under this share of its energy (17 dB) only mends the shape of
/// its echo, since no real reflector is a perfect point. It stays in the fit, but is not listed.
const FLAW: f64 = 0.02;
/// A pixel that holds a scatterer with a lower probability is left out.
const UNLIKELY: f64 = 1e-3;

/// A point scatterer, with its posterior.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Scatterer {
    /// Its (x, y).
    pub position: [f64; 2],
    /// The standard deviation of each.
    pub position_sd: [f64; 2],
    /// For each aperture, the factor on its echo. Apertures of one pass share it unless they disagree.
    pub amplitudes: Vec<Complex64>,
    /// The probability that it is not clutter.
    pub probability: f64,
    /// Each distinct amplitude, with the standard deviation of one part. The strongest is first.
    distinct: Vec<(Complex64, f64)>,
    /// The mean wave vector behind the strongest.
    carrier: [f64; 2],
}

impl Scatterer {
    /// The largest modulus in any aperture, and bounds that hold it with probability `level`.
    ///
    /// # Panics
    /// If `level` is not between 0 and 1.
    pub fn amplitude(&self, level: f64) -> (f64, [f64; 2]) {
        let tail = (1.0 - level) / 2.0;
        let largest = |reach: f64| {
            let bounds = self
                .distinct
                .iter()
                .map(|(value, sd)| value.norm() + reach * sd);
            bounds.fold(0.0, f64::max)
        };
        let (value, normal) = (largest(0.0), Normal::standard());
        // Any amplitude near the largest could have come out on top by chance, so they share the tail.
        let is_rival = |(own, sd): &&(Complex64, f64)| own.norm() + 5.0 * sd >= value;
        let rivals = self.distinct.iter().filter(is_rival).count() as f64;
        let upper = value - normal.inverse_cdf(tail) * self.distinct[0].1;
        (value, [largest(normal.inverse_cdf(tail / rivals)), upper])
    }

    /// The standard deviation of each part of its value in the image.
    pub(super) fn value_sd(&self) -> f64 {
        self.distinct[0].1
    }

    /// Each pixel that it may lie in, the probability of that, and the value it would have there: its
    /// largest amplitude, with the phase that an echo from the pixel's centre would need.
    pub(super) fn placements(&self, grid: Grid) -> Vec<(usize, f64, Complex64)> {
        let reach = [0, 1].map(|axis| grid.spacing[axis] / 2.0 + 4.0 * self.position_sd[axis]);
        let place = |pixel: usize| {
            let offset = difference(self.position, grid.point(pixel));
            let share = |axis: usize| {
                let below = |side: f64| {
                    let edge = side * grid.spacing[axis] / 2.0 - offset[axis];
                    Normal::standard().cdf(edge / self.position_sd[axis])
                };
                below(1.0) - below(-1.0)
            };
            let value = self.distinct[0].0 * Complex64::cis(dot(self.carrier, offset));
            (pixel, self.probability * share(0) * share(1), value)
        };
        let places = grid.around(self.position, reach).map(place);
        places.filter(|&(_, share, _)| share > UNLIKELY).collect()
    }
}

impl Pursuit<'_> {
    /// The posterior of each scatterer near the grid, strongest first.
    pub fn describe(&self, survey: &Survey) -> Vec<Scatterer> {
        let Search { looks, grid, .. } = self.search;
        let focus = self.calibration.focus.as_ref();
        let inflation = focus.map_or(1.0, Focus::inflation);
        let shift = focus.map_or([0.0; 2], |focus| focus.shift_variances(self.search));
        let is_listed = |&index: &usize| {
            let point = &self.points[index];
            let outshines = |other: &Point| {
                looks.fine.cells(difference(other.position, point.position)) < 1.0
                    && FLAW * other.strength(&self.bins) > point.strength(&self.bins)
            };
            grid.contains(point.position) && !self.points.iter().any(outshines)
        };
        let listed: Vec<usize> = (0..self.points.len()).filter(is_listed).collect();
        let cells = (grid.len() as f64 * grid.pixel_area() / looks.fine.cell_area()).max(1.0);
        let describe = |&index: &usize| {
            let point = &self.points[index];
            let near = self.neighbourhood(point.clone(), Some(index), survey);
            let level = near.level;
            let scale = if point.varies {
                level.varying / level.steady
            } else {
                1.0
            };
            let variances: Vec<f64> = near
                .patch
                .variances(&near.points)
                .iter()
                .map(|own| own * scale)
                .collect();

            let mut groups: Vec<(usize, Complex64)> = (0..looks.apertures())
                .map(|aperture| {
                    (
                        point.group(aperture, looks),
                        point.amplitudes[aperture] / inflation,
                    )
                })
                .collect();
            groups.sort_by(|a, b| b.1.norm().total_cmp(&a.1.norm()).then(a.0.cmp(&b.0)));
            groups.dedup();
            let sd = |group: usize| {
                variances[2 + 2 * group]
                    .midpoint(variances[3 + 2 * group])
                    .sqrt()
            };

            // Real scatterers of about this gain are weighed against the false ones that are expected.
            let gain =
                near.patch.fit(near.points[1..].to_vec()).1 - near.patch.fit(near.points.clone()).1;
            let gain = (gain / scale).max(1.0);
            let gain = discounting_level(gain, level.log_variance);
            let false_ones = cells * peak_rate(gain.max(1.0), groups.len() as f64);
            let real_ones = listed.len() as f64 / (STRENGTHS * gain);
            Scatterer {
                position: point.position,
                position_sd: [0, 1].map(|axis| (variances[axis] + shift[axis]).sqrt()),
                amplitudes: point.amplitudes.iter().map(|own| own / inflation).collect(),
                probability: 1.0 / (1.0 + false_ones / real_ones),
                carrier: point.carriers(&self.bins, looks)[groups[0].0],
                distinct: groups
                    .iter()
                    .map(|&(group, value)| (value, sd(group)))
                    .collect(),
            }
        };
        let mut scatterers: Vec<Scatterer> = listed.iter().map(describe).collect();
        scatterers.sort_by(|a, b| b.distinct[0].0.norm().total_cmp(&a.distinct[0].0.norm()));
        scatterers
    }
}
