//! The PA transform on the unknown's grid, whether or not that is even.

use crate::{Boundary, settings::Settings};
use pa_transform::PaTransform;

pub(crate) fn transform_at(
    shape: &[usize],
    order: usize,
    settings: &Settings,
) -> Result<PaTransform, pa_transform::Error> {
    match &settings.coordinates {
        Some(points) if shape == [points.len()] && order > 0 => {
            // The coordinates are in mean steps, so this puts one such step between the two ends.
            let period = (settings.boundary == Boundary::Periodic).then_some(points.len() as f64);
            PaTransform::non_uniform(points, order, period)
        }
        _ => PaTransform::new(shape, order, settings.boundary.into()),
    }
}
