//! Credible intervals from the draws of one parameter.

use crate::Draws;
use crate::error::{Error, require};

/// The interval between the quantiles `(1 ± level)/2`, interpolated as in NumPy. It is one
/// of the paper's sets (4.3).
pub fn equal_tailed_interval(draws: &[f64], level: f64) -> Result<[f64; 2], Error> {
    Ok(Draws::new([draws], 1)?.equal_tailed_intervals(level)?[0])
}

/// The shortest interval that holds a share `level` of the draws, as in ArviZ: the paper's (4.3)
/// with equal density at both ends.
///
/// ```
/// let draws = [0.0, 1.0, 2.0, 3.0, 100.0];
/// assert_eq!(mcmc::highest_density_interval(&draws, 0.7)?, [0.0, 3.0]);
/// assert_eq!(mcmc::equal_tailed_interval(&draws, 0.5)?, [1.0, 3.0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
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
    let [below, above] = select_neighbours(values, rank);
    // This form is exact for equal neighbours, and cannot overflow.
    below + (rank.fract() * above - rank.fract() * below)
}

/// The order statistics on either side of a fractional `rank`. Reorders the values.
pub(crate) fn select_neighbours(values: &mut [f64], rank: f64) -> [f64; 2] {
    let (lower, upper) = (rank as usize, rank.ceil() as usize);
    // The second one is sought on the shorter side of the first.
    if 2 * upper < values.len() {
        let (smaller, &mut above, _) = values.select_nth_unstable_by(upper, f64::total_cmp);
        let below = smaller
            .iter()
            .copied()
            .reduce(f64::max)
            .filter(|_| lower < upper);
        [below.unwrap_or(above), above]
    } else {
        let (_, &mut below, larger) = values.select_nth_unstable_by(lower, f64::total_cmp);
        let above = larger
            .iter()
            .copied()
            .reduce(f64::min)
            .filter(|_| lower < upper);
        [below, above.unwrap_or(below)]
    }
}
