//! Credible intervals from the draws of one parameter.

use crate::Draws;
use crate::error::{Error, require};

/// The interval between the quantiles `(1 ± level)/2`, interpolated as in NumPy.
pub fn equal_tailed_interval(draws: &[f64], level: f64) -> Result<[f64; 2], Error> {
    Ok(Draws::new([draws], 1)?.equal_tailed_intervals(level)?[0])
}

/// The shortest interval that holds a share `level` of the draws, as in ArviZ.
pub fn highest_density_interval(draws: &[f64], level: f64) -> Result<[f64; 2], Error> {
    check_level(level)?;
    Draws::new([draws], 1)?;
    let mut sorted = draws.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let span = ((level * draws.len() as f64) as usize).min(draws.len() - 1);
    let candidates = sorted
        .iter()
        .zip(&sorted[span..])
        .map(|(&lower, &upper)| [lower, upper]);
    let shorter = |best: [f64; 2], next: [f64; 2]| {
        if next[1] - next[0] < best[1] - best[0] {
            next
        } else {
            best
        }
    };
    Ok(candidates.fold([sorted[0], sorted[span]], shorter))
}

pub(crate) fn check_level(level: f64) -> Result<(), Error> {
    require(level > 0.0 && level < 1.0, || {
        format!("the level must be strictly between 0 and 1, but is {level}")
    })
}

/// The equal-tailed interval of finite values, which it reorders.
pub(crate) fn select_interval(values: &mut [f64], level: f64) -> [f64; 2] {
    [0.5 - level / 2.0, 0.5 + level / 2.0].map(|probability| select_quantile(values, probability))
}

/// A quantile of finite values, which it reorders.
pub(crate) fn select_quantile(values: &mut [f64], probability: f64) -> f64 {
    let rank = probability * (values.len() - 1) as f64;
    // The neighbouring order statistic is sought on the shorter side.
    if probability < 0.5 {
        let (below, &mut at, _) =
            values.select_nth_unstable_by(rank.ceil() as usize, f64::total_cmp);
        let previous = below.iter().copied().reduce(f64::max).unwrap_or(at);
        interpolate(at, previous, rank.ceil() - rank)
    } else {
        let (_, &mut at, above) = values.select_nth_unstable_by(rank as usize, f64::total_cmp);
        let next = above.iter().copied().reduce(f64::min).unwrap_or(at);
        interpolate(at, next, rank.fract())
    }
}

/// The point a `fraction` of the way between two values. Exact for equal ones, and cannot overflow.
pub(crate) fn interpolate(from: f64, to: f64, fraction: f64) -> f64 {
    from + (fraction * to - fraction * from)
}
