//! The radar's own gain and phase at each frequency.
//!
//! A taper, a ripple or a partial notch repeats every scatterer along the range. The response is
//! estimated against the fitted scatterers, as the phases of the pulses are.

use super::collection::{Collection, quantile};
use super::focus::cost_of_offsets;
use super::grid::{difference, dot};
use super::pursuit::Pursuit;
use crate::nuisance::{Agreement, Estimate, pool};
use num_complex::Complex64;

/// A gain is at least this, so that dividing by it leaves a finite noise for the weights to find.
const WEAKEST: f64 = 0.02;
/// The nats by which scatterers away from the brightest one's line must be able to contradict a response.
const WITNESSED: f64 = 100.0;
/// The half width of that line, in cells.
const LINE_CELLS: f64 = 3.0;

/// The response, whose median modulus is 1.
#[derive(Debug, Clone)]
pub(super) struct Response {
    /// For each aperture and frequency.
    pub gains: Vec<Vec<Complex64>>,
    /// The nats that describing them costs, which is 0 if they are all 1.
    pub cost: f64,
}

fn wavenumbers(collection: &Collection, aperture: usize) -> &[f64] {
    &collection.wavenumbers[collection.of(aperture)[0].samples.clone()]
}

impl Response {
    pub fn flat(collection: &Collection) -> Self {
        let flat = |aperture| vec![Complex64::ONE; wavenumbers(collection, aperture).len()];
        Self {
            gains: (0..collection.apertures.len()).map(flat).collect(),
            cost: 0.0,
        }
    }

    /// Multiplies samples by a power of the response: -1 takes it out.
    pub fn apply(&self, collection: &Collection, power: i32, samples: &mut [Complex64]) {
        for (aperture, gains) in self.gains.iter().enumerate() {
            let factors: Vec<_> = gains.iter().map(|gain| gain.powi(power)).collect();
            let own = samples[collection.samples_of(aperture)].iter_mut();
            own.zip(factors.iter().cycle())
                .for_each(|(value, factor)| *value *= factor);
        }
    }

    /// Estimates it anew from the data as it has `corrected` them. Apertures with the same frequencies
    /// share one response.
    pub fn refine(
        &mut self,
        collection: &Collection,
        corrected: &[Complex64],
        echoes: &[Complex64],
        weights: &[f64],
    ) {
        self.cost = 0.0;
        let apertures = 0..self.gains.len();
        for first in apertures.clone() {
            let is_alike =
                |&other: &usize| wavenumbers(collection, other) == wavenumbers(collection, first);
            let alike: Vec<usize> = apertures.clone().filter(is_alike).collect();
            if alike[0] != first {
                continue;
            }
            let mut sums =
                vec![Agreement::from_sums(Complex64::ZERO, 0.0); self.gains[first].len()];
            for pulse in alike.iter().flat_map(|&aperture| collection.of(aperture)) {
                for (sum, i) in sums.iter_mut().zip(pulse.samples.clone()) {
                    sum.correlation += weights[i] * echoes[i].conj() * corrected[i];
                    sum.energy += weights[i] * echoes[i].norm_sqr();
                }
            }
            let gains = self.pooled(first, &sums);
            alike
                .iter()
                .for_each(|&aperture| self.gains[aperture].clone_from(&gains));
        }
    }

    fn pooled(&mut self, aperture: usize, sums: &[Agreement]) -> Vec<Complex64> {
        // Against the echoes before the response, whose noise it has scaled too.
        let whole = |(sum, gain): (&Agreement, &Complex64)| {
            Agreement::from_sums(sum.correlation / gain.conj(), sum.energy / gain.norm_sqr())
        };
        let sums: Vec<Agreement> = sums.iter().zip(&self.gains[aperture]).map(whole).collect();
        let [real, imaginary] = [Agreement::gain, Agreement::small_phase].map(|part| {
            let estimates: Vec<Estimate> = sums.iter().map(part).collect();
            let offsets = pool(&estimates);
            self.cost += offsets
                .as_ref()
                .map_or(0.0, |offsets| cost_of_offsets(offsets, &estimates));
            let offsets = offsets.unwrap_or(vec![Estimate::new(0.0, 0.0); sums.len()]);
            let pairs = || estimates.iter().zip(&offsets);
            let total: f64 = pairs().map(|(own, _)| own.variance.recip()).sum();
            let mean = pairs()
                .map(|(own, offset)| (own.value - offset.value) / own.variance)
                .sum::<f64>()
                / total;
            offsets
                .iter()
                .map(|offset| mean + offset.value)
                .collect::<Vec<_>>()
        });
        let gains: Vec<_> = real
            .iter()
            .zip(imaginary)
            .map(|(&re, im)| Complex64::new(re, im))
            .collect();
        let heard = gains.iter().zip(&sums).filter(|(_, sum)| sum.energy > 0.0);
        let typical = Complex64::from_polar(
            quantile(heard.clone().map(|(gain, _)| gain.norm()), 0.5),
            heard.map(|(gain, _)| gain).sum::<Complex64>().arg(),
        );
        let normalised = |gain: &Complex64| match (gain / typical).to_polar() {
            (modulus, phase) if modulus.is_finite() => {
                Complex64::from_polar(modulus.max(WEAKEST), phase)
            }
            _ => Complex64::ONE,
        };
        gains.iter().map(normalised).collect()
    }

    /// The root mean square of its departure from 1.
    pub fn departure(&self) -> f64 {
        let squares = self
            .gains
            .iter()
            .flatten()
            .map(|gain| (gain - 1.0).norm_sqr());
        (squares.clone().sum::<f64>() / squares.count() as f64).sqrt()
    }
}

impl Pursuit<'_> {
    /// Whether two scatterers lie so close that one might be the other's repeat.
    pub fn has_close_pair(&self) -> bool {
        self.points.iter().enumerate().any(|(index, point)| {
            let mut offsets = self.points[..index]
                .iter()
                .map(|other| difference(other.position, point.position));
            offsets.any(|offset| self.search.looks.fine.cells(offset) < LINE_CELLS)
        })
    }

    /// Whether the response is borne out on more than one line along the range. On a single line, any
    /// row of scatterers could be passed off as one point and a response.
    pub fn is_witnessed(&self, response: &Response) -> bool {
        let strength = |index: usize| self.points[index].strength(&self.bins);
        let Some(brightest) =
            (0..self.points.len()).max_by(|&a, &b| strength(a).total_cmp(&strength(b)))
        else {
            return false;
        };
        let (looks, brightest) = (self.search.looks, &self.points[brightest]);
        let [x, y] = brightest.carriers(&self.bins, looks)[0];
        let across = [-y, x].map(|part| part / x.hypot(y));
        let is_apart = |&index: &usize| {
            let distance = dot(
                across,
                difference(self.points[index].position, brightest.position),
            );
            looks.fine.cells(across.map(|part| part * distance)) > LINE_CELLS
        };
        let others: f64 = (0..self.points.len()).filter(is_apart).map(strength).sum();
        others * response.departure().powi(2) > WITNESSED
    }
}
