//! The maps and line profile of an image, or of the middle slices of a volume.

use crate::{
    estimate::{Estimate, Part},
    figure::{Axis, Colour, Figure, Heatmap, Mark, Palette, Panel},
    numbers::{extent, indices, peak_index, percent, quantile},
};
use std::f64::consts::PI;

/// The least and most that a radar image spans, in decibels below its brightest pixel.
const RADAR_SPAN: [f64; 2] = [30.0, 60.0];
/// Stands in for the logarithm of zero.
const SILENCE_DB: f64 = -300.0;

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
            columns: plane.columns,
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
}

/// A rectangle of grid points, as it is shown.
struct Plane {
    /// For a volume, the axis that is held fixed and the index along it.
    slice: Option<(usize, usize)>,
    columns: usize,
    /// Flat indices, with the top row first.
    points: Vec<usize>,
    x: Coordinates,
    y: Coordinates,
}

/// The positions of a plane's columns from the left, or of its rows from the top.
struct Coordinates {
    axis: Axis,
    first: f64,
    step: f64,
}

impl Coordinates {
    fn indices(label: impl Into<String>) -> Self {
        Self {
            axis: Axis::new(label).whole_numbers(),
            first: 0.0,
            step: 1.0,
        }
    }

    fn at(&self, index: f64) -> f64 {
        self.first + index * self.step
    }
}

impl Plane {
    fn x_axis(&self) -> Axis {
        self.x
            .axis
            .clone()
            .range(self.x.at(-0.5), self.x.at(self.columns as f64 - 0.5))
    }

    fn panel(&self, layer: &Layer) -> Panel {
        let rows = (self.points.len() / self.columns) as f64;
        let y = self
            .y
            .axis
            .clone()
            .range(self.y.at(rows - 0.5), self.y.at(-0.5));
        let title = match self.slice {
            Some((axis, index)) => format!("{} at axis {axis} = {index}", layer.title),
            None => layer.title.clone(),
        };
        Panel::new(title, self.x_axis(), y).over(layer.heatmap(self))
    }
}

fn planes(estimate: &Estimate) -> Vec<Plane> {
    let len = estimate.support.len();
    match (estimate.shape, estimate.radar_pixel()) {
        // Radar is drawn as a map, with y rising up the page.
        (&[rows, columns], Some(pixel)) => vec![Plane {
            slice: None,
            columns,
            points: (0..rows)
                .rev()
                .flat_map(|row| row * columns..(row + 1) * columns)
                .collect(),
            x: Coordinates {
                axis: Axis::new("x (m)"),
                first: -(columns as f64) / 2.0 * pixel,
                step: pixel,
            },
            y: Coordinates {
                axis: Axis::new("y (m)"),
                first: (rows as f64 / 2.0 - 1.0) * pixel,
                step: -pixel,
            },
        }],
        (&[_, columns], None) => vec![Plane {
            slice: None,
            columns,
            points: (0..len).collect(),
            x: Coordinates::indices("column"),
            y: Coordinates::indices("row"),
        }],
        (shape, _) => [(0, 1, 2), (1, 0, 2), (2, 0, 1)]
            .map(|(fixed, down, across)| {
                let stride: usize = shape[fixed + 1..].iter().product();
                let middle = shape[fixed] / 2;
                Plane {
                    slice: Some((fixed, middle)),
                    columns: shape[across],
                    points: (0..len)
                        .filter(|point| point / stride % shape[fixed] == middle)
                        .collect(),
                    x: Coordinates::indices(format!("axis {across}")),
                    y: Coordinates::indices(format!("axis {down}")),
                }
            })
            .into(),
    }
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

fn layers(estimate: &Estimate) -> Vec<Layer> {
    let Part {
        mean, lower, upper, ..
    } = &estimate.size;
    let widths: Vec<f64> = upper
        .iter()
        .zip(lower)
        .map(|(upper, lower)| upper - lower)
        .collect();
    let width_title = format!("{} interval width", percent(estimate.level()));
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
    if estimate.radar_pixel().is_some() {
        let decibels = decibels(estimate);
        let mut mean = Layer::new("mean", "Mean (dB)", decibels(mean), Palette::Grey);
        mean.range = [
            quantile(&mean.values, 0.4).clamp(-RADAR_SPAN[1], -RADAR_SPAN[0]),
            0.0,
        ];
        mean.keeps_peaks = true;
        let mut width = Layer::new(
            "width",
            width_title + " (dB)",
            decibels(&widths),
            Palette::Viridis,
        );
        width.range[0] = width.range[0].max(width.range[1] - RADAR_SPAN[1]);
        return vec![mean, width, support];
    }
    let phase = estimate.complex_parts.as_ref().map(|[real, imaginary]| {
        let angles = imaginary
            .mean
            .iter()
            .zip(&real.mean)
            .map(|(im, re)| im.atan2(*re));
        Layer {
            range: [-PI, PI],
            ..Layer::new("phase", "Phase (rad)", angles.collect(), Palette::Cyclic)
        }
    });
    let title = if phase.is_some() { "Magnitude" } else { "Mean" };
    let mean = Layer::new("mean", title, mean.clone(), Palette::Grey);
    let mut width = Layer::new("width", width_title, widths, Palette::Viridis);
    width.range[0] = 0.0;
    [mean]
        .into_iter()
        .chain(phase)
        .chain([width, support])
        .collect()
}

/// One panel for each layer of each plane, the mean first.
pub(crate) fn maps(estimate: &Estimate) -> Vec<Vec<Panel>> {
    let layers = layers(estimate);
    let planes = planes(estimate);
    planes
        .iter()
        .map(|plane| layers.iter().map(|layer| plane.panel(layer)).collect())
        .collect()
}

/// The maps in one figure.
pub(crate) fn overview(estimate: &Estimate) -> Figure {
    let maps = maps(estimate);
    let columns = if maps.len() == 1 && maps[0].len() == 4 {
        2
    } else {
        maps[0].len()
    };
    Figure::new(columns, panel_size(estimate, 400.0), maps.concat())
}

/// The size of a panel of the given width that the tallest map fills.
pub(crate) fn panel_size(estimate: &Estimate, width: f64) -> [f64; 2] {
    let shapes = planes(estimate)
        .into_iter()
        .map(|plane| [plane.points.len() / plane.columns, plane.columns]);
    let aspect = shapes.fold(0.0_f64, |tallest, [rows, columns]| {
        tallest.max(rows as f64 / columns as f64)
    });
    Figure::size_for_image(width, aspect)
}

/// The band along one row of the first plane, and dots that mark that row on a map.
///
/// The row is the middle one, or for radar the one through the brightest pixel.
pub(crate) fn profile(estimate: &Estimate) -> (Panel, Mark) {
    let plane = planes(estimate).swap_remove(0);
    let radar = estimate.radar_pixel().is_some();
    let shown: Vec<f64> = plane
        .points
        .iter()
        .map(|&point| estimate.size.mean[point])
        .collect();
    let row = if radar {
        peak_index(&shown) / plane.columns
    } else {
        shown.len() / plane.columns / 2
    };
    let points = &plane.points[row * plane.columns..][..plane.columns];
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
        format!("Profile at axis {axis} = {index}, axis 1 = {row}")
    } else {
        format!("Profile along row {row}")
    };
    let x: Vec<f64> = indices(plane.columns)
        .into_iter()
        .map(|column| plane.x.at(column))
        .collect();
    let panel = Panel::new(title, plane.x_axis(), y).with(part.marks(&x, estimate.level()));
    // Dots at both sides leave the row itself in view.
    let ends = [-0.5, plane.columns as f64 - 0.5].map(|column| plane.x.at(column));
    (
        panel,
        Mark::dots(&ends, &[height; 2], Colour::ORANGE).width(13.0),
    )
}

/// The PNG files of [`images`](crate::images).
pub(crate) fn files(estimate: &Estimate) -> Vec<(String, Vec<u8>)> {
    let layers = layers(estimate);
    let mut files = vec![("overview.png".into(), overview(estimate).png(2.0))];
    for plane in planes(estimate) {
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
