//! Frequencies that were given in the wrong units.

use crate::Error;
use crate::settings::invalid;

/// Refuses a trajectory that is not in cycles per field of view, and names the factor that would make it so.
pub(crate) fn check(points: &[f64], shape: &[usize]) -> Result<(), Error> {
    use std::f64::consts::{PI, TAU};
    let reach = points
        .iter()
        .fold(0.0_f64, |reach, point| reach.max(point.abs()));
    let edge = shape.iter().copied().max().unwrap_or(1) as f64 / 2.0;
    // Samples at a few low frequencies may be meant. Many times more than can differ there are not.
    let is_crowded =
        (points.len() / shape.len()) as f64 > 2.0 * (2.0 * reach + 1.0).powi(shape.len() as i32);
    let (guess, factor) = match reach / edge {
        8.0.. => (
            "such as cycles per metre".to_owned(),
            format!(
                "the field of view, which would be {:.3e} if they just fill the grid",
                edge / reach
            ),
        ),
        share if share > 0.0 && share < 0.5 && is_crowded && reach < 1.01 * TAU => {
            // Each convention's largest value, and what it calls one cycle for each point.
            let (name, cycle) = match reach {
                ..0.72 => ("cycles per point, from -0.5 to 0.5", 1.0),
                ..1.45 => ("from -1 to 1", 2.0),
                _ if reach > 0.85 * PI => ("radians per point", TAU),
                _ if share < 0.125 => ("of an unknown kind", 2.0 * reach),
                _ => return Ok(()),
            };
            let factors: Vec<String> = shape
                .iter()
                .map(|&len| format!("{:.6}", len as f64 / cycle))
                .collect();
            let factors: Vec<&str> = factors
                .iter()
                .map(|factor| factor.trim_end_matches('0').trim_end_matches('.'))
                .collect();
            (
                format!("probably {name}"),
                format!("{} (one factor for each axis)", factors.join(", ")),
            )
        }
        _ => return Ok(()),
    };
    let reason = format!(
        "they reach {reach:.3}, but must be in cycles per field of view, where this grid ends at {edge}. They are in \
         other units, {guess}; multiply them by {factor}"
    );
    invalid("frequencies", reason)
}
