//! The samples of every coil, and what can be read off them directly.

use super::grid::{flat, nearest_alias, positions, root_sum_of_squares};
use super::{Encoding, Error, refuse};
use num_complex::Complex64;

/// One acquisition by several coils, which share an encoding and a sampling pattern.
#[derive(Clone)]
pub struct Scan {
    pub(super) encoding: Encoding,
    /// Coils × samples, and zero where the count is.
    pub(super) data: Vec<Complex64>,
    pub(super) counts: Vec<f64>,
    /// The frequency at which the signal is strongest.
    pub(super) centre: [f64; 3],
}

impl Scan {
    /// `data` is coils × samples. `counts` says of how many measurements each sample is the mean,
    /// with 0 for one that was not taken.
    pub fn new(
        encoding: Encoding,
        mut data: Vec<Complex64>,
        counts: Vec<f64>,
    ) -> Result<Self, Error> {
        let len = encoding.frequencies.len();
        if counts.len() != len || !data.len().is_multiple_of(len) {
            let found = (data.len(), counts.len());
            return refuse(
                "data",
                format!("{found:?} values and counts do not fit {len} samples"),
            );
        }
        for coil in data.chunks_exact_mut(len) {
            let unsampled = coil
                .iter_mut()
                .zip(&counts)
                .filter(|(_, count)| **count == 0.0);
            unsampled.for_each(|(value, _)| *value = Complex64::ZERO);
        }
        let sizes = root_sum_of_squares(&data, len);
        if !sizes
            .iter()
            .chain(&counts)
            .all(|value| (0.0..1e140).contains(value))
        {
            return refuse(
                "data",
                "a value is negative where it counts samples, NaN or above 1e140",
            );
        }
        let peak = (0..len)
            .max_by(|&a, &b| sizes[a].total_cmp(&sizes[b]))
            .unwrap_or(0);
        if sizes[peak] < 1e-140 {
            return refuse("data", "every sampled value is zero, or below 1e-140");
        }
        // A trajectory says where its centre is. On a grid an echo may come early or late.
        let centre = if encoding.is_cartesian {
            encoding.frequencies[peak]
        } else {
            [0.0; 3]
        };
        Ok(Self {
            encoding,
            data,
            counts,
            centre,
        })
    }

    /// The number of coils.
    pub fn coils(&self) -> usize {
        self.data.len() / self.counts.len()
    }

    /// The number of samples taken by each coil, over the number of pixels.
    pub fn sampled_share(&self) -> f64 {
        self.sampled().count() as f64 / self.encoding.points() as f64
    }

    /// Whether the strongest sample is nearer to the edge of k-space than to its centre, as it is
    /// when the centring is stated wrongly.
    pub fn peaks_at_the_edge(&self) -> bool {
        let mut along = self.centre.iter().zip(self.encoding.axes());
        along.any(|(frequency, len)| frequency.abs() > len as f64 / 4.0)
    }

    /// The root sum of squares of the coil images, with zeros for what was not sampled.
    pub fn zero_filled(&self) -> Vec<f64> {
        let images = self
            .encoding
            .back_project(&self.data, &self.encoding.areas(&self.counts));
        root_sum_of_squares(&images, self.encoding.points())
    }

    /// The samples that were taken.
    pub(super) fn sampled(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.counts.len()).filter(|&sample| self.counts[sample] > 0.0)
    }

    /// A sample's frequency, counted from the centre.
    pub(super) fn offset(&self, sample: usize) -> [f64; 3] {
        let (place, axes) = (self.encoding.frequencies[sample], self.encoding.axes());
        std::array::from_fn(|axis| nearest_alias(place[axis] - self.centre[axis], axes[axis]))
    }

    /// A sample's distance from the centre along the chosen axes, in cycles per pixel.
    pub(super) fn radius(&self, sample: usize, chosen: [bool; 3]) -> f64 {
        let (offset, axes) = (self.offset(sample), self.encoding.axes());
        let square =
            |axis: usize| f64::from(chosen[axis]) * (offset[axis] / axes[axis] as f64).powi(2);
        (0..3).map(square).sum::<f64>().sqrt()
    }

    /// The axes along which the pattern does not change, so that they can be transformed first.
    pub(super) fn complete_axes(&self) -> [bool; 3] {
        let axes = self.encoding.axes();
        std::array::from_fn(|axis| {
            let is_as_first = |(mut at, count): ([usize; 3], &f64)| {
                at[axis] = 0;
                self.counts[flat(axes, at)] == *count
            };
            self.encoding.is_cartesian
                && axes[axis] > 1
                && positions(axes).zip(&self.counts).all(is_as_first)
        })
    }

    /// The coil images of `data`, through a Hann window that reaches so far from the centre.
    pub(super) fn blurred_images(&self, data: &[Complex64], reach: [f64; 3]) -> Vec<Complex64> {
        let mut window = self.encoding.areas(&self.counts);
        for (sample, weight) in window.iter_mut().enumerate() {
            for (offset, reach) in self.offset(sample).into_iter().zip(reach) {
                let share = (offset / reach).abs().min(1.0);
                *weight *= 0.5 + 0.5 * (std::f64::consts::PI * share).cos();
            }
        }
        self.encoding.back_project(data, &window)
    }
}
