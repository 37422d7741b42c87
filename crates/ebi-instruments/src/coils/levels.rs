//! How the noise level varies over k-space and over the image, once the coils are white.
//!
//! Errors of the maps are strongest where the signal is: at the centre of k-space, and on the object.
//! A receiver's filter lowers the noise towards both ends of the readout.

use super::Scan;
use super::grid::{flat, positions, smooth, transform};
use super::residual::Residuals;
use num_complex::Complex64;
use rustfft::FftDirection;

/// The complex degrees of freedom behind each local variance, which is then good to about 4%.
const DEGREES_OF_FREEDOM: f64 = 1500.0;
/// A variance within this factor of 1 is not worth a model: it is five standard errors, and changes
/// an interval's width by a tenth.
const NOTABLE: f64 = 1.2;
/// No place counts as quieter than this, so that blank parts of an image do not become exact.
const MIN_VARIANCE: f64 = 0.05;

fn is_notable(variances: &[f64]) -> bool {
    variances
        .iter()
        .any(|variance| !(1.0 / NOTABLE..=NOTABLE).contains(variance))
}

/// The variance at each sample. It depends only on the distance from the centre along the
/// undersampled axes, which keeps the operator's fast path.
pub(super) fn over_samples(scan: &Scan, residuals: &Residuals) -> Vec<f64> {
    let (len, undersampled) = (
        scan.counts.len(),
        scan.complete_axes().map(|complete| !complete),
    );
    let mut samples: Vec<(f64, usize)> = scan
        .sampled()
        .map(|sample| (scan.radius(sample, undersampled), sample))
        .collect();
    samples.sort_by(|a, b| a.0.total_cmp(&b.0));
    let power = |values: &[Complex64], sample: usize| -> f64 {
        values[sample..]
            .iter()
            .step_by(len)
            .map(Complex64::norm_sqr)
            .sum()
    };
    let mut remaining: f64 = residuals.probe.iter().map(Complex64::norm_sqr).sum();
    let (mut variances, mut ring, mut found, mut expected) = (vec![1.0; len], Vec::new(), 0.0, 0.0);
    // Rings double in size, since the signal falls off ever more slowly.
    let mut wanted = DEGREES_OF_FREEDOM;
    let mut circles = samples.chunk_by(|a, b| a.0 == b.0).peekable();
    while let Some(circle) = circles.next() {
        for &(_, sample) in circle {
            ring.push(sample);
            found += power(&residuals.data, sample);
            expected += power(&residuals.probe, sample);
        }
        let is_full = expected >= wanted && remaining - expected >= wanted;
        if is_full || (circles.peek().is_none() && expected >= DEGREES_OF_FREEDOM) {
            let variance = (found / expected).max(MIN_VARIANCE);
            ring.drain(..)
                .for_each(|sample| variances[sample] = variance);
            remaining -= expected;
            (found, expected, wanted) = (0.0, 0.0, 2.0 * wanted);
        }
    }
    if is_notable(&variances) {
        variances
    } else {
        vec![1.0; len]
    }
}

/// The variance along the fully sampled axes of the image, relative to its mean.
pub(super) struct Profile {
    complete: [bool; 3],
    /// At each point of the grid, with position 0 first.
    variances: Vec<f64>,
}

impl Profile {
    /// `None` if it is flat, or no axis is fully sampled.
    pub fn of(scan: &Scan, residuals: &Residuals) -> Option<Self> {
        let (axes, complete) = (scan.encoding.axes(), scan.complete_axes());
        let dimensions = complete.iter().filter(|&&complete| complete).count();
        if dimensions == 0 {
            return None;
        }
        let lens = [0, 1, 2].map(|axis| if complete[axis] { axes[axis] } else { 1 });
        let place = |at: [usize; 3]| flat(lens, [0, 1, 2].map(|axis| at[axis] % lens[axis]));
        let places: Vec<usize> = positions(axes).map(place).collect();
        let powers = |mut values: Vec<Complex64>| {
            transform(&mut values, axes, complete, FftDirection::Inverse);
            let mut powers = vec![0.0; lens.iter().product()];
            for (value, &place) in values.iter().zip(places.iter().cycle()) {
                powers[place] += value.norm_sqr();
            }
            powers
        };
        let (mut found, mut expected) = (
            powers(residuals.data.clone()),
            powers(residuals.probe.clone()),
        );
        let (total, freedom) = (found.iter().sum::<f64>(), expected.iter().sum::<f64>());
        if freedom < 4.0 * DEGREES_OF_FREEDOM || total == 0.0 {
            return None;
        }
        // A triangular window that reaches r points averages about 1.5 (r + 1) of them.
        let window =
            (DEGREES_OF_FREEDOM * found.len() as f64 / freedom).powf(1.0 / dimensions as f64);
        for powers in [&mut found, &mut expected] {
            smooth(powers, lens, (window / 1.5) as usize);
        }
        // Where the fit leaves no residual, as on a bright object seen by one coil, the mean holds.
        let steady = 0.05 * freedom / found.len() as f64;
        let variance = |&place: &usize| {
            ((found[place] * freedom / total + steady) / (expected[place] + steady))
                .max(MIN_VARIANCE)
        };
        let variances: Vec<f64> = places.iter().map(variance).collect();
        is_notable(&variances).then_some(Self {
            complete,
            variances,
        })
    }

    /// Divides the image, in both the data and the maps, by the noise level at each place.
    pub fn flatten(&self, scan: &Scan, data: &mut [Complex64], maps: &mut [Complex64]) {
        let (axes, origin) = (scan.encoding.axes(), scan.encoding.origin());
        let factors: Vec<f64> = self
            .variances
            .iter()
            .map(|variance| variance.sqrt().recip())
            .collect();
        transform(data, axes, self.complete, FftDirection::Inverse);
        super::grid::scale_points(data, &factors);
        transform(data, axes, self.complete, FftDirection::Forward);
        let stored = |at: [usize; 3]| {
            factors[flat(
                axes,
                [0, 1, 2].map(|axis| (at[axis] + axes[axis] - origin[axis]) % axes[axis]),
            )]
        };
        super::grid::scale_points(maps, &positions(axes).map(stored).collect::<Vec<_>>());
    }
}
