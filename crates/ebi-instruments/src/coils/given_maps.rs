//! Maps that the caller supplies.

use super::grid::{flat, root_sum_of_squares};
use super::{Error, Scan, refuse};
use num_complex::Complex64;
use std::collections::VecDeque;

/// Checks the maps, and continues them where they were cropped to zero, from the nearest pixel that
/// was not. The data then show the background to be dark, where otherwise nothing would be known of it.
pub(super) fn completed(scan: &Scan, maps: &[Complex64]) -> Result<Vec<Complex64>, Error> {
    let (axes, points) = (scan.encoding.axes(), scan.encoding.points());
    if maps.len() != scan.coils() * points {
        let (found, coils) = (maps.len(), scan.coils());
        return refuse(
            "coil-maps",
            format!("{found} values are not {coils} coils × {points} pixels"),
        );
    }
    let norms = root_sum_of_squares(maps, points);
    if !norms.iter().all(|&norm| norm < 1e100) {
        return refuse("coil-maps", "a value is NaN or above 1e100");
    }
    let mut sources: Vec<Option<usize>> = (0..points)
        .map(|at| (norms[at] > 1e-100).then_some(at))
        .collect();
    let mut front: VecDeque<usize> = sources.iter().flatten().copied().collect();
    if front.is_empty() {
        return refuse("coil-maps", "every value is zero");
    }
    while let Some(point) = front.pop_front() {
        let at = [
            point / (axes[1] * axes[2]),
            point / axes[2] % axes[1],
            point % axes[2],
        ];
        for axis in 0..3 {
            for index in [
                at[axis].saturating_sub(1),
                (at[axis] + 1).min(axes[axis] - 1),
            ] {
                let mut beside = at;
                beside[axis] = index;
                let neighbour = flat(axes, beside);
                if sources[neighbour].is_none() {
                    sources[neighbour] = sources[point];
                    front.push_back(neighbour);
                }
            }
        }
    }
    let coils = maps.chunks_exact(points);
    Ok(coils
        .flat_map(|coil| sources.iter().flatten().map(|&source| coil[source]))
        .collect())
}
