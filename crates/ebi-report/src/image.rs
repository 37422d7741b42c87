//! The maps and line profile of an image, or of the middle slices of a volume.

use crate::{
    estimate::{Estimate, Part},
    figure::{Axis, Colour, Figure, Heatmap, Mark, Palette, Panel},
    numbers::{extent, indices, peak_index, percent, quantile},
    plane::Plane,
};
use ebi_pipeline::Complex64;
use std::f64::consts::PI;

/// The least and most that a radar image spans, in decibels below its brightest pixel.
const RADAR_SPAN: [f64; 2] = [30.0, 60.0];
/// Stands in for the logarithm of zero.
const SILENCE_DB: f64 = -300.0;
/// A residual's scale ends here, which noise seldom passes.
const RESIDUAL_SPAN: f64 = 4.0;
/// The share of an MR image below white, so that a few bright pixels of fat do not darken the rest.
const MR_WINDOW: f64 = 0.998;
/// More rings would hide the scene.
pub(crate) const MAX_RINGS: usize = 100;

/// A quantity at every point of the grid, with its colour scale.
struct Layer {
    file_stem: &'static str,
    title: String,
    values: Vec<f64>,
    range: [f64; 2],
    palette: Palette,
    keeps_peaks: bool,
}

impl Layer {
    fn new(
        file_stem: &'static str,
        title: impl Into<String>,
        values: Vec<f64>,
        palette: Palette,
    ) -> Self {
        let range = extent(values.iter().copied()).unwrap_or([0.0, 1.0]);
        Self {
            file_stem,
            title: title.into(),
            values,
            range,
            palette,
            keeps_peaks: false,
        }
    }

    fn heatmap(&self, plane: &Plane) -> Heatmap {
        Heatmap {
            columns: plane.x.len,
            aspect: plane.aspect(),
            values: plane
                .points
                .iter()
                .map(|&point| self.values[point])
                .collect(),
            range: self.range,
            palette: self.palette,
            keeps_peaks: self.keeps_peaks,
        }
    }

    fn panel(&self, plane: &Plane) -> Panel {
        let title = match plane.slice {
            Some((axis, index)) => format!("{} at axis {axis} = {index}", self.title),
            None => self.title.clone(),
        };
        Panel::new(title, plane.x_axis(), plane.y_axis()).over(self.heatmap(plane))
    }

    /// Other values on the same scale.
    fn beside(&self, file_stem: &'static str, title: &str, values: Vec<f64>) -> Self {
        Self {
            file_stem,
            title: title.into(),
            values,
            ..*self
        }
    }
}

/// The panels of one plane.
pub(crate) struct Maps {
    /// The data, if they are known, and the mean, on one scale.
    pub comparison: Vec<Panel>,
    /// A radar scene's power, or else its mean, with rings around the scatterers.
    pub scene: Option<Panel>,
    pub details: Vec<Panel>,
}

/// Converts magnitudes to decibels relative to the brightest pixel of the mean.
fn decibels(estimate: &Estimate) -> impl Fn(&[f64]) -> Vec<f64> {
    let brightest = quantile(&estimate.size.mean, 1.0);
    move |values| {
        values
            .iter()
            .map(|value| (20.0 * (value / brightest).log10()).max(SILENCE_DB))
            .collect()
    }
}

/// The data, if they are known, and then the mean.
fn comparison(estimate: &Estimate) -> Vec<Layer> {
    let Part { mean, data, .. } = &estimate.size;
    let (mean, data_title, data) = if estimate.radar_pixel().is_some() {
        let decibels = decibels(estimate);
        let mean = radar_layer("mean", "Mean (dB)", decibels(mean));
        (mean, "Matched filter (dB)", data.as_deref().map(decibels))
    } else {
        let title = if estimate.complex_parts.is_some() {
            "Magnitude"
        } else {
            "Mean"
        };
        let mut mean = Layer::new("mean", title, mean.clone(), Palette::Grey);
        let mut data_title = "Data alone";
        if estimate.summary.coils.is_some() {
            mean.range = [mean.range[0].min(0.0), quantile(&mean.values, MR_WINDOW)];
            data_title = "Zero-filled";
        }
        (mean, data_title, data.clone())
    };
    let data = data.map(|data| mean.beside("data", data_title, data));
    data.into_iter().chain([mean]).collect()
}

/// Levels in decibels, from somewhat under the typical one up to 0.
fn radar_layer(file_stem: &'static str, title: &str, levels: Vec<f64>) -> Layer {
    let floor = quantile(&levels, 0.4).clamp(-RADAR_SPAN[1], -RADAR_SPAN[0]);
    Layer {
        range: [floor, 0.0],
        keeps_peaks: true,
        ..Layer::new(file_stem, title, levels, Palette::Grey)
    }
}

/// A radar scene's power, on the scale of its mean.
fn power(estimate: &Estimate) -> Option<Layer> {
    let amplitudes: Vec<f64> = estimate
        .power?
        .iter()
        .map(|power| power.re.sqrt())
        .collect();
    let levels = decibels(estimate)(&amplitudes);
    let mean = comparison(estimate).pop()?;
    Some(mean.beside("power", "Power, without speckle (dB)", levels))
}

/// The intervals' width, the residual, the support and the phase.
fn details(estimate: &Estimate) -> Vec<Layer> {
    let is_radar = estimate.radar_pixel().is_some();
    let bounds = estimate.size.upper.iter().zip(&estimate.size.lower);
    let widths: Vec<f64> = bounds.map(|(upper, lower)| upper - lower).collect();
    let title = format!("{} interval width", percent(estimate.level()));
    let mut width;
    if is_radar {
        width = Layer::new(
            "width",
            title + " (dB)",
            decibels(estimate)(&widths),
            Palette::Viridis,
        );
        width.range[0] = width.range[0].max(width.range[1] - RADAR_SPAN[1]);
    } else {
        width = Layer::new("width", title, widths, Palette::Viridis);
        width.range[0] = 0.0;
    }
    let residual = estimate.residual.map(|residual| {
        let (values, low, palette) = match residual.as_real() {
            Some(values) => (values.to_vec(), -RESIDUAL_SPAN, Palette::Diverging),
            None => (
                residual.iter().map(Complex64::norm).collect(),
                0.0,
                Palette::Magma,
            ),
        };
        Layer {
            range: [low, RESIDUAL_SPAN],
            ..Layer::new("residual", "Residual, in noise levels", values, palette)
        }
    });
    let support = Layer {
        range: [0.0, 1.0],
        keeps_peaks: true,
        ..Layer::new(
            "support",
            estimate.support_title(),
            estimate.support.clone(),
            Palette::Magma,
        )
    };
    let phase = (estimate.complex_parts.is_some() && !is_radar).then(|| {
        let angles = estimate.inference.mean.iter().map(Complex64::arg);
        Layer {
            range: [-PI, PI],
            ..Layer::new("phase", "Phase (rad)", angles.collect(), Palette::Cyclic)
        }
    });
    [Some(width), residual, Some(support), phase]
        .into_iter()
        .flatten()
        .collect()
}

fn rings(estimate: &Estimate) -> Option<Mark> {
    let scatterers = crate::tables::brightest_first(&estimate.inference.scatterers);
    let positions = scatterers
        .iter()
        .take(MAX_RINGS)
        .map(|found| (found.x.value, found.y.value));
    let (x, y): (Vec<_>, Vec<_>) = positions.unzip();
    (!x.is_empty()).then(|| Mark::rings(&x, &y, Colour::ORANGE))
}

/// The maps of each plane.
pub(crate) fn maps(estimate: &Estimate) -> Vec<Maps> {
    let (comparison, details, power) = (comparison(estimate), details(estimate), power(estimate));
    let scene = (power.as_ref().or(comparison.last())).filter(|_| estimate.radar_pixel().is_some());
    let maps = |plane: &Plane| {
        let panels = |layers: &[Layer]| layers.iter().map(|layer| layer.panel(plane)).collect();
        Maps {
            comparison: panels(&comparison),
            scene: scene.map(|layer| layer.panel(plane).with(rings(estimate))),
            details: panels(&details),
        }
    };
    Plane::all(estimate).iter().map(maps).collect()
}

/// The maps in one figure.
pub(crate) fn overview(estimate: &Estimate) -> Figure {
    let panels = |maps: Maps| {
        let power = maps.scene.filter(|_| estimate.power.is_some());
        let panels = maps.comparison.into_iter().chain(power);
        panels.chain(maps.details).collect::<Vec<_>>()
    };
    let planes: Vec<_> = maps(estimate).into_iter().map(panels).collect();
    let columns = match &planes[..] {
        [panels] if panels.len() > 3 => panels.len().div_ceil(2),
        _ => planes[0].len(),
    };
    Figure::new(columns, panel_size(estimate, 400.0), planes.concat())
}

/// The data, the result and the intervals' width, for the first plane.
pub(crate) fn picture(estimate: &Estimate) -> Figure {
    let Maps {
        comparison: mut panels,
        scene,
        mut details,
    } = maps(estimate).swap_remove(0);
    let mean = panels.pop();
    panels.extend(scene.or(mean));
    panels.push(details.swap_remove(0));
    Figure::new(panels.len(), panel_size(estimate, 330.0), panels)
}

/// The size of a panel of the given width that the tallest map fills.
pub(crate) fn panel_size(estimate: &Estimate, width: f64) -> [f64; 2] {
    let aspect = Plane::all(estimate)
        .iter()
        .map(Plane::aspect)
        .fold(0.0, f64::max);
    Figure::size_for_image(width, aspect)
}

/// The band along one row of the first plane, and dots that mark that row on a map.
///
/// The row is the middle one, or for radar the one through the brightest pixel.
pub(crate) fn profile(estimate: &Estimate) -> (Panel, Mark) {
    let plane = Plane::all(estimate).swap_remove(0);
    let radar = estimate.radar_pixel().is_some();
    let shown: Vec<f64> = plane
        .points
        .iter()
        .map(|&point| estimate.size.mean[point])
        .collect();
    let row = if radar {
        peak_index(&shown) / plane.x.len
    } else {
        shown.len() / plane.x.len / 2
    };
    let points = &plane.points[row * plane.x.len..][..plane.x.len];
    let mut part = estimate
        .size
        .map(|values| points.iter().map(|&point| values[point]).collect());
    let height = plane.y.at(row as f64);
    let mut y = Axis::new(if estimate.complex_parts.is_some() {
        "magnitude"
    } else {
        "value"
    });
    let title = if radar {
        part = part.map(decibels(estimate));
        y = Axis::new("magnitude (dB)")
            .range(-RADAR_SPAN[1] - 10.0, quantile(&part.upper, 1.0) + 4.0);
        format!("Profile along y = {height:.2} m").replace('-', "−")
    } else if let Some((axis, index)) = plane.slice {
        format!(
            "Profile at axis {axis} = {index}, {} = {height}",
            plane.y.name
        )
    } else {
        format!("Profile along {} {height}", plane.y.name)
    };
    let x: Vec<f64> = indices(plane.x.len)
        .into_iter()
        .map(|column| plane.x.at(column))
        .collect();
    let panel = Panel::new(title, plane.x_axis(), y).with(part.marks(&x, estimate.level()));
    // Dots at both sides leave the row itself in view.
    (
        panel,
        Mark::dots(&plane.x.ends(), &[height; 2], Colour::ORANGE).width(13.0),
    )
}

/// The PNG files of [`images`](crate::images).
pub(crate) fn files(estimate: &Estimate) -> Vec<(String, Vec<u8>)> {
    let layers = comparison(estimate).into_iter().chain(power(estimate));
    let layers: Vec<_> = layers.chain(details(estimate)).collect();
    let mut files = vec![("overview.png".into(), overview(estimate).png(2.0))];
    for plane in Plane::all(estimate) {
        let suffix = plane
            .slice
            .map_or_else(String::new, |(axis, _)| format!("_axis{axis}"));
        files.extend(layers.iter().map(|layer| {
            (
                format!("{}{suffix}.png", layer.file_stem),
                layer.heatmap(&plane).png(),
            )
        }));
    }
    files
}
