//! Evidence for a file's layout: repeats of one signal resemble each other.

use ebi_pipeline::{Array, Complex64, Values};

/// The mean correlation over some pairs of slices.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Resemblance {
    pub correlation: f64,
    /// Its standard error if the slices were independent noise.
    error: f64,
}

impl Resemblance {
    /// How much the slices across `axis` resemble each other. Each is compared with the one half
    /// the axis away, since neighbours within a smooth signal resemble each other too.
    pub fn along(array: &Array, axis: usize) -> Self {
        let len = array.shape()[axis];
        let inner: usize = array.shape()[axis + 1..].iter().product();
        let slice = |index: usize| -> Vec<Complex64> {
            let starts = (index * inner..array.len()).step_by(len * inner);
            let at = |offset| match array.values() {
                Values::Real(values) => Complex64::from(&values[offset]),
                Values::Complex(values) => values[offset],
            };
            starts
                .flat_map(|start| start..start + inner)
                .map(at)
                .collect()
        };
        let pairs =
            (0..len / 2).map(|index| correlation(&slice(index), &slice(index + len.div_ceil(2))));
        Self::mean(pairs, array.len() / len)
    }

    fn mean(correlations: impl Iterator<Item = Option<f64>>, slice_len: usize) -> Self {
        let (sum, count) = correlations
            .flatten()
            .fold((0.0, 0.0), |(sum, count), r| (sum + r, count + 1.0));
        Self {
            correlation: sum / f64::max(count, 1.0),
            error: (f64::max(count, 1.0) * (slice_len.max(2) - 1) as f64)
                .sqrt()
                .recip(),
        }
    }

    /// Whether this exceeds `other` by `errors` standard errors, and by a wide margin besides.
    pub fn beats(self, other: Self, errors: f64) -> bool {
        let (high, low) = (self.correlation, other.correlation.max(0.0));
        let is_wide = 2.0 * low < high || 2.0 * (1.0 - high) < 1.0 - low;
        is_wide && high - low > errors * self.error.hypot(other.error)
    }
}

/// Whether the real `columns` fall into these (real, imaginary) pairs: first parts resemble each
/// other, or second parts do, while neither resembles the other kind.
pub(crate) fn looks_split(columns: &[&[Complex64]], pairs: &[(usize, usize)]) -> bool {
    type Pair = (usize, usize);
    let across = |choose: fn(&[Pair]) -> Pair| {
        let correlations = pairs
            .windows(2)
            .map(choose)
            .map(|(a, b)| correlation(columns[a], columns[b]));
        Resemblance::mean(correlations, columns[0].len())
    };
    let unlike = across(|two| (two[0].0, two[1].1));
    let alike = [
        across(|two| (two[0].0, two[1].0)),
        across(|two| (two[0].1, two[1].1)),
    ];
    alike.iter().any(|alike| alike.beats(unlike, 4.0))
}

/// The real part of the correlation over the finite entries, or `None` if either is constant.
fn correlation(a: &[Complex64], b: &[Complex64]) -> Option<f64> {
    let pairs = || {
        a.iter()
            .zip(b)
            .filter(|(a, b)| a.is_finite() && b.is_finite())
    };
    // Squares of very large or very small data would overflow or vanish.
    let scale = pairs()
        .map(|(a, b)| a.l1_norm().max(b.l1_norm()))
        .fold(0.0, f64::max);
    let scaled = || pairs().map(|(a, b)| (a / scale, b / scale));
    let count = pairs().count() as f64;
    let mean_a = scaled().map(|(a, _)| a).sum::<Complex64>() / count;
    let mean_b = scaled().map(|(_, b)| b).sum::<Complex64>() / count;
    let (mut product, mut energy_a, mut energy_b) = (0.0, 0.0, 0.0);
    for (a, b) in scaled().map(|(a, b)| (a - mean_a, b - mean_b)) {
        product += (a * b.conj()).re;
        energy_a += a.norm_sqr();
        energy_b += b.norm_sqr();
    }
    let varies = energy_a.min(energy_b) > 1e-28 * count;
    varies.then(|| product / (energy_a * energy_b).sqrt())
}
