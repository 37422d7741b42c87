//! Warnings for a grid that the data or the far-field model cannot support.

use super::grid::Grid;
use super::history::History;
use crate::{Warning, WarningKind};
use std::f64::consts::TAU;

/// The most that wavefront curvature may move a scatterer, in resolution cells.
const MAX_SHIFT: f64 = 2.0;
/// The most that it may defocus one: the RMS of a quadratic phase error that reaches π/4.
const MAX_DEFOCUS: f64 = 0.234;

pub(super) fn warnings(histories: &[History], grid: Grid) -> Vec<Warning> {
    let waves: Vec<[f64; 2]> = histories
        .iter()
        .flat_map(|history| history.geometry.wave_vectors())
        .collect();
    [
        far_field(histories, &waves, grid),
        coarse_pixels(&waves, grid),
        aliasing(histories, grid),
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// What the far-field approximation does to a scatterer.
#[derive(Default)]
struct Distortion {
    shift_metres: f64,
    shift_cells: f64,
    defocus: f64,
}

impl Distortion {
    /// Regresses the phase error on the wave vector: the slope is a shift, and the rest defocuses.
    fn at(point: [f64; 2], histories: &[History], waves: &[[f64; 2]]) -> Self {
        let exact = histories
            .iter()
            .flat_map(|history| history.geometry.phases(point));
        let rows: Vec<[f64; 3]> = waves
            .iter()
            .zip(exact)
            .map(|(&[x, y], phase)| [x, y, phase - x * point[0] - y * point[1]])
            .collect();
        let count = rows.len() as f64;
        let means = [0, 1, 2].map(|i| rows.iter().map(|row| row[i]).sum::<f64>() / count);
        let covariance = |i: usize, j: usize| {
            rows.iter()
                .map(|row| (row[i] - means[i]) * (row[j] - means[j]))
                .sum::<f64>()
                / count
        };
        // The ridge covers a single pulse or frequency, which resolves one direction only.
        let ridge = 1e-9 * (covariance(0, 0) + covariance(1, 1)) + 1e-100;
        let (xx, xy, yy) = (
            covariance(0, 0) + ridge,
            covariance(0, 1),
            covariance(1, 1) + ridge,
        );
        let (x, y) = (covariance(0, 2), covariance(1, 2));
        let shift = [yy * x - xy * y, xx * y - xy * x].map(|part| part / (xx * yy - xy * xy));
        let linear = (shift[0] * x + shift[1] * y).max(0.0);
        Self {
            shift_metres: shift[0].hypot(shift[1]),
            // A shift of one cell is a ramp of one turn across the band, whose variance is (2π)²/12.
            shift_cells: (12.0 * linear).sqrt() / TAU,
            defocus: (covariance(2, 2) - linear).max(0.0).sqrt(),
        }
    }

    fn excess(&self) -> f64 {
        (self.shift_cells / MAX_SHIFT).max(self.defocus / MAX_DEFOCUS)
    }
}

fn far_field(histories: &[History], waves: &[[f64; 2]], grid: Grid) -> Option<Warning> {
    let [width, height] = grid.extent();
    let corners = [[0.5, 0.5], [0.5, -0.5], [-0.5, 0.5], [-0.5, -0.5]];
    let distortions =
        corners.map(|[x, y]| Distortion::at([x * width, y * height], histories, waves));
    let worst = distortions
        .into_iter()
        .max_by(|a, b| a.excess().total_cmp(&b.excess()))?;
    // Both errors grow with the square of the distance from the centre.
    let shrink = worst.excess().sqrt();
    let message = format!(
        "the grid exceeds the far-field limit: at its corners a scatterer moves by {:.2} m ({:.1} resolution cells) \
         and has {:.2} rad of defocus. Trust only the central {:.1} m × {:.1} m, or use a smaller grid",
        worst.shift_metres,
        worst.shift_cells,
        worst.defocus,
        width / shrink,
        height / shrink,
    );
    (shrink > 1.0).then(|| Warning::new(WarningKind::FarField, message))
}

fn coarse_pixels(waves: &[[f64; 2]], grid: Grid) -> Option<Warning> {
    let band = |axis: usize| {
        let parts = || waves.iter().map(|wave| wave[axis]);
        parts().fold(f64::MIN, f64::max) - parts().fold(f64::MAX, f64::min)
    };
    let resolution = TAU / band(0).max(band(1));
    let message = format!(
        "the data resolve {resolution:.3} m, finer than a pixel, so scatterers between pixel centres are partly \
         counted as noise; use --pixel {resolution:.3} or less"
    );
    (grid.pixel > 1.05 * resolution).then(|| Warning::new(WarningKind::ModelMismatch, message))
}

fn aliasing(histories: &[History], grid: Grid) -> Option<Warning> {
    let [width, height] = grid.extent();
    let repeats = histories.iter().flat_map(History::repeats);
    let period = repeats
        .filter(|[x, y]| x.abs() < width && y.abs() < height)
        .map(|[x, y]| x.hypot(y))
        .reduce(f64::min)?;
    let message = format!(
        "the data repeat the scene every {period:.1} m, which is less than the grid's {width:.1} m × {height:.1} m, \
         so a scatterer may appear more than once; use a smaller grid"
    );
    Some(Warning::new(WarningKind::Undetermined, message))
}
