//! Vector arithmetic whose rounding is the same on every instruction set.

/// Independent partial sums, which let a reduction vectorise.
const LANES: usize = 8;

pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    let (left, left_tail) = left.as_chunks::<LANES>();
    let (right, right_tail) = right.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for (left, right) in left.iter().zip(right) {
        for lane in 0..LANES {
            sums[lane] += left[lane] * right[lane];
        }
    }
    let tail = left_tail
        .iter()
        .zip(right_tail)
        .map(|(left, right)| left * right);
    sums.into_iter().chain(tail).sum()
}

/// `target += scale · values`.
pub(crate) fn add_scaled(target: &mut [f64], scale: f64, values: &[f64]) {
    for (target, value) in target.iter_mut().zip(values) {
        *target += scale * value;
    }
}

/// Multiplies each channel of `planar` by `gains`, entry by entry.
pub(crate) fn scale_channels(planar: &mut [f64], gains: &[f64]) {
    for channel in planar.chunks_exact_mut(gains.len()) {
        channel
            .iter_mut()
            .zip(gains)
            .for_each(|(value, gain)| *value *= gain);
    }
}
