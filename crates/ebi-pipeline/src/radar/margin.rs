//! The ground that is fitted around the user's grid, and then dropped.
//!
//! Under regular sampling, distant echoes are nearly orthogonal to those of the grid, and only a
//! scatterer just outside needs a place to go. Gaps between pulses smear every echo across the
//! range, so then all the ground that the radar sees must be fitted.

use super::grid::Grid;
use super::history::{History, missing_share};

/// Pixels added to each side under regular sampling.
const MARGIN: usize = 24;
/// Sampling counts as regular while no more than this share of the pulses is missing.
const MAX_MISSING: f64 = 0.005;
/// Beyond [`MARGIN`], the grid grows to at most this many pixels for each sample.
const PIXELS_PER_SAMPLE: usize = 8;

pub(super) fn widen(grid: Grid, histories: &[History]) -> Grid {
    let repeats: Vec<Vec<[f64; 2]>> = histories.iter().map(History::repeats).collect();
    // The box around the ground that an average aperture sees, in pixels along y and x.
    let seen = [1, 0].map(|part| {
        repeats
            .iter()
            .flatten()
            .map(|offset| offset[part].abs())
            .sum::<f64>()
            / (histories.len() as f64 * grid.pixel)
    });
    let with_margin = |margin: usize| {
        let side = |axis: usize| {
            let useful = ((seen[axis] - grid.shape[axis] as f64) / 2.0) as usize;
            grid.shape[axis] + 2 * margin.min(useful)
        };
        Grid {
            shape: [side(0), side(1)],
            ..grid
        }
    };
    // An alias of one of the user's pixels would take a share of its echo.
    let holds_alias = |wide: Grid| {
        let reach = |part: usize| grid.extent()[part].midpoint(wide.extent()[part]);
        repeats
            .iter()
            .flatten()
            .any(|[x, y]| x.abs() < reach(0) && y.abs() < reach(1))
    };
    let budget = PIXELS_PER_SAMPLE
        * histories
            .iter()
            .map(|history| history.returns.len())
            .sum::<usize>();
    let has_gaps = missing_share(histories) > MAX_MISSING;
    let wanted =
        |&margin: &usize| margin <= MARGIN || has_gaps && with_margin(margin).len() <= budget;
    let margins = (1..=budget.isqrt().max(MARGIN)).take_while(wanted);
    margins
        .map(with_margin)
        .take_while(|&wide| !holds_alias(wide))
        .last()
        .unwrap_or(grid)
}
