//! The parts of the unknown on which the intervals are calibrated.
//!
//! An empty background is exactly flat, and so are a spectrum's baseline and the part of a complex image
//! across its phase. Errors there are smaller than the prior expects, and would hide the texture that it
//! lost on the object. So the object is checked on its own too.

use super::noise::Noise;
use mcmc::vector_math::sum;

/// Noise alone seldom reaches so many of its standard deviations, and after denoising almost never.
const CLEAR: f64 = 3.0;
/// A signal's activity is judged in blocks of this many points: too many for their noise to select them.
const BLOCK: usize = 64;
/// A smaller share of the points is too little to calibrate on.
const MIN_SHARE: f64 = 0.05;

pub(super) struct Region {
    part: Part,
    points: usize,
    /// The number of real values in the region.
    pub values: f64,
}

enum Part {
    /// Whether each point belongs to the region.
    Points(Vec<bool>),
    /// Planar: the estimate's sign or phase on the object, and zero elsewhere.
    Magnitude(Vec<f64>),
}

impl Region {
    /// The whole unknown, and its object. Where there is no object, the second is the whole too.
    pub fn whole_and_object(shape: &[usize], mean: &[f64], noise: &Noise) -> [Self; 2] {
        let points = noise.variances.len();
        let whole = || Self::of_points(vec![true; points], mean);
        let object = if super::is_signal(shape) {
            Self::busy(mean, noise)
        } else {
            Self::bright(mean, noise)
        };
        let is_large = object.values >= MIN_SHARE * points as f64;
        [whole(), if is_large { object } else { whole() }]
    }

    fn of_points(members: Vec<bool>, mean: &[f64]) -> Self {
        let (points, count) = (
            members.len(),
            members.iter().filter(|&&member| member).count(),
        );
        Self {
            part: Part::Points(members),
            points,
            values: (count * (mean.len() / points)) as f64,
        }
    }

    /// The blocks of a signal that vary by more than their noise.
    fn busy(mean: &[f64], noise: &Noise) -> Self {
        let points = noise.variances.len();
        let members = noise
            .variances
            .chunks(BLOCK)
            .enumerate()
            .flat_map(|(block, variances)| {
                let scatter = |channel: &[f64]| -> f64 {
                    let values = &channel[block * BLOCK..][..variances.len()];
                    let level = sum(values) / values.len() as f64;
                    values.iter().map(|value| (value - level).powi(2)).sum()
                };
                let is_busy = mean.chunks(points).map(scatter).sum::<f64>() > sum(variances);
                std::iter::repeat_n(is_busy, variances.len())
            });
        Self::of_points(members.collect(), mean)
    }

    /// An image's magnitude, where it is clear of the noise.
    fn bright(mean: &[f64], noise: &Noise) -> Self {
        let points = noise.variances.len();
        let (mut directions, mut values) = (vec![0.0; mean.len()], 0.0);
        for (point, variance) in noise.variances.iter().enumerate() {
            let parts = (point..mean.len()).step_by(points);
            let size = parts.clone().map(|at| mean[at]).fold(0.0, f64::hypot);
            if size > CLEAR * variance.sqrt() {
                parts.for_each(|at| directions[at] = mean[at] / size);
                values += 1.0;
            }
        }
        Self {
            part: Part::Magnitude(directions),
            points,
            values,
        }
    }

    /// The projection of a planar vector on the region.
    pub fn part_of(&self, x: &[f64]) -> Vec<f64> {
        match &self.part {
            Part::Points(members) => {
                let pairs = x.iter().zip(members.iter().cycle());
                pairs
                    .map(|(value, &member)| value * f64::from(member))
                    .collect()
            }
            Part::Magnitude(directions) => {
                let mut part = directions.clone();
                for point in 0..self.points {
                    let parts = (point..x.len()).step_by(self.points);
                    let along: f64 = parts.clone().map(|at| directions[at] * x[at]).sum();
                    parts.for_each(|at| part[at] *= along);
                }
                part
            }
        }
    }
}
