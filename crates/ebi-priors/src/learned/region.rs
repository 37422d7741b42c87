//! The parts of the unknown on which the intervals are calibrated.
//!
//! An empty background is exactly flat, and so is the part of a complex image across its phase. Errors
//! there are smaller than the prior expects, and would hide the texture that it lost on the object. So the
//! object's magnitude is checked on its own too.

use super::noise::Noise;

/// Noise alone seldom reaches so many of its standard deviations, and after denoising almost never.
const CLEAR: f64 = 3.0;
/// A smaller share of the points is too little to calibrate on.
const MIN_SHARE: f64 = 0.05;

pub(super) struct Region {
    /// Planar: the estimate's sign or phase on the object, and zero elsewhere. `None` is everything.
    directions: Option<Vec<f64>>,
    points: usize,
    /// The number of real values in the region.
    pub values: f64,
}

impl Region {
    /// The whole unknown, and an image's object. Where there is no object, the second is the whole too.
    pub fn whole_and_object(shape: &[usize], mean: &[f64], noise: &Noise) -> [Self; 2] {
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
        let whole = || Self {
            directions: None,
            points,
            values: mean.len() as f64,
        };
        if super::is_signal(shape) || values < MIN_SHARE * points as f64 {
            return [whole(), whole()];
        }
        [
            whole(),
            Self {
                directions: Some(directions),
                points,
                values,
            },
        ]
    }

    /// The projection of a planar vector on the region.
    pub fn part_of(&self, x: &[f64]) -> Vec<f64> {
        let Some(directions) = &self.directions else {
            return x.to_vec();
        };
        let mut part = directions.clone();
        for point in 0..self.points {
            let parts = (point..x.len()).step_by(self.points);
            let along: f64 = parts.clone().map(|at| directions[at] * x[at]).sum();
            parts.for_each(|at| part[at] *= along);
        }
        part
    }
}
