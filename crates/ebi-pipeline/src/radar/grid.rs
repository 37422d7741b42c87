//! The pixels of the image: as asked for, or chosen from the data.

use crate::settings::{Settings, invalid};
use crate::{Error, Options, Site, Warning, WarningKind};
use ebi_instruments::radar::{Collection, Grid};
use mcmc::driver::memory_estimate;

/// A chosen pixel is about this share of a resolution cell, which shows the speckle smoothly.
const PIXEL_IN_CELLS: f64 = 0.65;
/// A chosen grid spans this share of the unambiguous ground, whose rim is lost to the radar's filters.
const SHARE_OF_GROUND: f64 = 0.7;
/// A chosen side has at most this many pixels, so that a first run takes minutes.
const LONGEST_SIDE: f64 = 768.0;

/// Fills in whichever of `center`, `pixel` and `shape` the options lack.
pub(super) fn choose(
    collection: &Collection,
    site: Option<&Site>,
    options: &mut Options,
) -> Result<Grid, Error> {
    let area = site
        .and_then(|site| site.area)
        .filter(|_| options.shape.is_none());
    let middle = area.map(|[low, high]| [0, 1].map(|axis| low[axis].midpoint(high[axis])));
    let center = *options.center.get_or_insert(middle.unwrap_or_default());
    if center.iter().any(|part| part.abs() > 1e9) {
        return invalid("center", "must be within 1e9 metres of the origin".into());
    }
    options.pixel = options
        .pixel
        .or_else(|| Some(two_digits(PIXEL_IN_CELLS * collection.resolution(center)?)));
    let Some(pixel) = options.pixel.filter(|pixel| (1e-9..=1e6).contains(pixel)) else {
        let reason = "radar needs the side of a pixel in metres, from 1e-9 to 1e6, such as 0.2";
        return invalid("pixel", reason.into());
    };
    let seen = SHARE_OF_GROUND * collection.unambiguous_side(center);
    if options.shape.is_none() && seen.is_finite() {
        let width = |axis: usize| area.map_or(seen, |[low, high]| seen.min(high[axis] - low[axis]));
        let side = |axis: usize| (width(axis) / pixel).round().clamp(1.0, LONGEST_SIDE) as usize;
        options.shape = Some(vec![side(1), side(0)]);
    }
    match options.shape.as_deref() {
        Some(&[rows, cols]) if rows > 0 && cols > 0 => Ok(Grid::new([rows, cols], pixel, center)),
        _ => invalid(
            "shape",
            "radar needs the image's rows and columns, such as 512,512".into(),
        ),
    }
}

/// Rounded to two significant digits.
fn two_digits(value: f64) -> f64 {
    format!("{value:.1e}").parse().unwrap_or(value)
}

/// Refuses a grid whose draws cannot fit. The fit checks its own larger grids.
pub(super) fn check_memory(grid: Grid, samples: usize, settings: &Settings) -> Result<(), Error> {
    let [rows, cols] = grid.shape();
    // A thin grid's NUFFT still works on some width.
    let padded = (rows as f64 + 32.0) * (cols as f64 + 32.0);
    let shared = 600.0 * padded + 500.0 * samples as f64;
    let per_chain = 220.0 * padded + 32.0 * samples as f64;
    let driver = memory_estimate(rows.saturating_mul(cols), true, settings.chains);
    settings.check_memory(shared + settings.chains as f64 * per_chain + driver)
}

/// Doubts about a grid that the data cannot support.
pub(super) fn warnings(collection: &Collection, grid: Grid, options: &Options) -> Vec<Warning> {
    let ([width, height], mut warnings) = (grid.extent(), Vec::new());
    let resolution = collection.resolution(options.center.unwrap_or_default());
    if let Some(resolution) = resolution.filter(|cell| options.pixel > Some(1.05 * cell)) {
        let message = format!(
            "the data resolve {resolution:.3} m, finer than a pixel, so the pixels cannot hold all of the clutter. \
             The list of scatterers is not affected; for the image, use --pixel {resolution:.3} or less"
        );
        warnings.push(Warning::new(WarningKind::ModelMismatch, message));
    }
    if let Some(period) = collection.repeat_within(grid) {
        let message = format!(
            "the data repeat the scene every {period:.1} m, which is less than the grid's {width:.1} m × {height:.1} m, \
             so a scatterer may appear in the wrong place; use a smaller grid"
        );
        warnings.push(Warning::new(WarningKind::Undetermined, message));
    }
    warnings
}
