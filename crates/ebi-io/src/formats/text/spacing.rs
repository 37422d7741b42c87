//! Telling an axis, such as time or an index, from noisy values.

use ebi_pipeline::Complex64;

/// How orderly a sequence is, from most to least.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Spacing {
    /// 0, 1, 2, ... or 1, 2, 3, ...
    Counting,
    /// Equal steps, to rounding error.
    Exact,
    /// Equal steps, to the few digits that a table may print.
    Even,
    /// Always rising or always falling.
    Monotone,
    Irregular,
}

impl Spacing {
    /// Frequencies in FFT order count as if they were sorted.
    pub fn of(values: &[Complex64]) -> Self {
        if values.len() < 2
            || values
                .iter()
                .any(|value| value.im != 0.0 || !value.re.is_finite())
        {
            return Self::Irregular;
        }
        let (values, step) = unwrapped(values.iter().map(|value| value.re).collect());
        let error =
            |(index, value): (usize, &f64)| ((value - values[0]) / step - index as f64).abs();
        let worst = values.iter().enumerate().map(error).fold(0.0, f64::max);
        match worst {
            _ if !values
                .windows(2)
                .all(|pair| (pair[1] - pair[0]) * step.signum() > 0.0) =>
            {
                Self::Irregular
            }
            0.0 if step == 1.0 && (values[0] == 0.0 || values[0] == 1.0) => Self::Counting,
            ..1e-6 => Self::Exact,
            ..0.3 => Self::Even,
            _ => Self::Monotone,
        }
    }

    /// The step of an evenly spaced axis.
    pub fn even_step(values: &[f64]) -> Option<f64> {
        let complex: Vec<_> = values.iter().map(Complex64::from).collect();
        (Self::of(&complex) <= Self::Even).then(|| unwrapped(values.into()).1)
    }

    /// The spacing of `values`, if it sets them apart from `other`, which holds data.
    /// Short sequences are orderly by chance, and repeats of a steep ramp are all monotone.
    pub fn beside(values: &[Complex64], other: &[Complex64]) -> Self {
        let is_whole = |value: &Complex64| value.im == 0.0 && value.re.fract() == 0.0;
        let mean = values.iter().sum::<Complex64>() / values.len() as f64;
        let spread: f64 = values.iter().map(|value| (value - mean).norm_sqr()).sum();
        let gap: f64 = values
            .iter()
            .zip(other)
            .map(|(a, b)| (a - b).norm_sqr())
            .sum();
        let spacing = Self::of(values);
        let stands_out = match spacing {
            Self::Counting if !other.iter().all(is_whole) => true,
            Self::Counting | Self::Exact => values.len() >= 4 && values != other,
            _ => values.len() >= 10 && (16.0 * gap > spread || gap.is_nan()),
        };
        if stands_out { spacing } else { Self::Irregular }
    }
}

/// Two or more values with any FFT order undone, and their mean step.
fn unwrapped(mut values: Vec<f64>) -> (Vec<f64>, f64) {
    if values[0] == 0.0 && values[1] > 0.0 {
        let first_negative = values.iter().position(|&value| value < 0.0);
        values.rotate_left(first_negative.unwrap_or(0));
    }
    let step = (values[values.len() - 1] - values[0]) / (values.len() - 1) as f64;
    (values, step)
}
