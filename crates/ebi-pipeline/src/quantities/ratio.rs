//! Fieller's (1954) interval for the ratio of two jointly normal estimates.

use crate::RatioSummary;

/// All ρ for which `numerator - ρ denominator` lies within `reach` standard deviations of zero.
pub(super) fn fieller(
    name: &str,
    [numerator, denominator]: [f64; 2],
    covariance: [[f64; 2]; 2],
    reach: f64,
) -> RatioSummary {
    let ratio = numerator / denominator;
    // Working with the distance from the estimate avoids cancellation when the noise is small.
    let [[top, cross], [_, bottom]] =
        covariance.map(|row| row.map(|entry| entry * (reach / denominator).powi(2)));
    let (curvature, slope) = (1.0 - bottom, ratio * bottom - cross);
    let spread = top - 2.0 * ratio * cross + ratio * ratio * bottom;
    let root = (slope * slope + curvature * spread).max(0.0).sqrt();
    let bound = |side: f64| {
        Some(ratio + (slope + side * root) / curvature)
            .filter(|bound| curvature > 0.0 && bound.is_finite())
    };
    RatioSummary {
        name: name.into(),
        estimate: Some(ratio).filter(|ratio| ratio.is_finite()),
        lower: bound(-1.0),
        upper: bound(1.0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_bound_puts_the_pivot_at_its_limit() {
        let covariance = [[2.0, -0.6], [-0.6, 1.5]];
        let found = fieller("r", [3.0, -7.0], covariance, 1.96);
        for (bound, side) in [(found.lower.unwrap(), -1.0), (found.upper.unwrap(), 1.0)] {
            let variance = 2.0 + 1.2 * bound + 1.5 * bound * bound;
            assert!(((3.0 + 7.0 * bound) / variance.sqrt() - side * 1.96).abs() < 1e-12);
        }
    }

    #[test]
    fn a_denominator_that_may_be_zero_leaves_no_bounds() {
        let found = fieller("r", [3.0, 1.0], [[1.0, 0.0], [0.0, 1.0]], 1.96);
        assert_eq!(
            (found.estimate, found.lower, found.upper),
            (Some(3.0), None, None)
        );
        assert_eq!(fieller("r", [3.0, 0.0], [[1.0; 2]; 2], 1.96).estimate, None);
    }
}
