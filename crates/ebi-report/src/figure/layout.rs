//! Places a figure's legend, axes and labels.

use super::{
    Axis, Colour, Figure, Heatmap, Mark, Panel,
    axis::Scale,
    font,
    heatmap::Bitmap,
    mark::Kind,
    scene::{Anchor, Point, Rectangle, Scene, Shape, Text},
    shapes,
};
use crate::numbers::extent;

const TITLE_SIZE: f64 = 13.5;
const LABEL_SIZE: f64 = 12.5;
const TICK_SIZE: f64 = 11.5;
const TICK_LENGTH: f64 = 4.0;
const SHORT_PANEL_HEIGHT: f64 = 150.0;
const TOP_MARGIN: f64 = 28.0;
const BOTTOM_MARGIN: f64 = 42.0;
const RIGHT_MARGIN: f64 = 18.0;
const LEFT_MARGIN: f64 = 56.0;
const COLOUR_BAR_MARGIN: f64 = 64.0;
/// Pixels are square, unless the image's short side would be less than this share of the long one.
const FLATTEST_IMAGE: f64 = 0.3;
/// Larger images are reduced, to keep pages small.
const LONGEST_IMAGE_SIDE: usize = 768;

pub(super) fn arrange(figure: &Figure) -> Scene {
    let [width, full_height] = figure.panel_size;
    let full_width = width * figure.columns as f64;
    let inner_height = |panel: &Panel| {
        let height = if panel.short {
            SHORT_PANEL_HEIGHT
        } else {
            full_height
        };
        height - TOP_MARGIN - BOTTOM_MARGIN
    };
    let scales: Vec<Scale> = (figure.panels.iter())
        .map(|panel| {
            let range = panel.y.fit(panel.marks.iter().flat_map(Mark::ys));
            panel.y.scale(range, (inner_height(panel) / 24.0).min(8.0))
        })
        .collect();
    // One margin for all, so that the panels line up.
    let labels = scales.iter().flat_map(|scale| &scale.ticks);
    let left_margin = labels.fold(LEFT_MARGIN, |margin, (_, label)| {
        margin.max(font::width(label, TICK_SIZE) + 30.0)
    });
    let mut shapes = Vec::new();
    let mut top = legend(figure, full_width, &mut shapes);
    for (row, scales) in figure
        .panels
        .chunks(figure.columns)
        .zip(scales.chunks(figure.columns))
    {
        for (column, (panel, y)) in row.iter().zip(scales).enumerate() {
            let mut frame = Rectangle {
                left: column as f64 * width + left_margin,
                top: top + TOP_MARGIN,
                width: width - left_margin - RIGHT_MARGIN,
                height: inner_height(panel),
            };
            let title = font::shorten(&panel.title, TITLE_SIZE, frame.width + RIGHT_MARGIN);
            shapes.push(text(
                &title,
                [frame.left, frame.top - 8.0],
                TITLE_SIZE,
                Anchor::Start,
            ));
            if let Some(heatmap) = &panel.heatmap {
                frame = image(heatmap, frame, &mut shapes);
            }
            plot(panel, y, frame, &mut shapes);
        }
        top += TOP_MARGIN + row.iter().map(inner_height).fold(0.0, f64::max) + BOTTOM_MARGIN;
    }
    let titles: Vec<&str> = figure
        .panels
        .iter()
        .map(|panel| panel.title.as_str())
        .collect();
    Scene {
        size: [full_width, top],
        description: titles.join("; "),
        shapes,
    }
}

pub(super) fn height_for_image(width: f64, aspect: f64) -> f64 {
    let image_width = width - LEFT_MARGIN - COLOUR_BAR_MARGIN;
    (image_width * aspect.clamp(FLATTEST_IMAGE, 1.5)).ceil() + TOP_MARGIN + BOTTOM_MARGIN
}

fn text(content: &str, position: Point, size: f64, anchor: Anchor) -> Shape {
    Shape::Text(Text {
        content: content.into(),
        position,
        size,
        anchor,
        upward: false,
    })
}

fn rules(lines: Vec<Vec<Point>>, colour: Colour) -> Shape {
    Shape::Stroke {
        lines,
        colour,
        width: 0.8,
        dashed: false,
    }
}

/// Draws the legend in centred rows, and returns its height.
fn legend(figure: &Figure, room: f64, out: &mut Vec<Shape>) -> f64 {
    const SWATCH: f64 = 22.0;
    const ROW_HEIGHT: f64 = 20.0;
    let entry_width = |label: &str| SWATCH + 24.0 + font::width(label, LABEL_SIZE);
    let row_width =
        |row: &[(&str, &Mark)]| row.iter().map(|entry| entry_width(entry.0)).sum::<f64>();
    let mut rows: Vec<Vec<(&str, &Mark)>> = Vec::new();
    let mut marks: Vec<&Mark> = figure
        .panels
        .iter()
        .flat_map(|panel| &panel.marks)
        .collect();
    // References, such as the truth, come after the results.
    marks.sort_by_key(|mark| [Colour::BLACK, Colour::GREY].contains(&mark.colour));
    for mark in marks {
        let Some(label) = mark.label.as_deref() else {
            continue;
        };
        if rows.iter().flatten().any(|entry| entry.0 == label) {
            continue;
        }
        match rows.last_mut() {
            Some(row) if row_width(row) + entry_width(label) <= room => row.push((label, mark)),
            _ => rows.push(vec![(label, mark)]),
        }
    }
    for (index, row) in rows.iter().enumerate() {
        let top = 8.0 + index as f64 * ROW_HEIGHT;
        let mut left = (room - row_width(row)) / 2.0 + 9.0;
        for &(label, mark) in row {
            let frame = Rectangle {
                left,
                top,
                width: SWATCH,
                height: 11.0,
            };
            let (x, y, upper) = match mark.kind {
                Kind::Line | Kind::Level => (vec![0.0, 1.0], vec![0.5; 2], vec![]),
                Kind::Band => (vec![0.0, 1.0], vec![0.0; 2], vec![1.0; 2]),
                Kind::ErrorBars | Kind::Stems => (vec![0.5], vec![0.0], vec![1.0]),
                Kind::Dots | Kind::Crosses | Kind::Rings => (vec![0.5], vec![0.5], vec![]),
            };
            let width = mark.width.max(1.5);
            let swatch = Mark {
                x,
                y,
                upper,
                width,
                label: None,
                ..*mark
            };
            out.push(shapes::of(&swatch, frame, |x, y| frame.at(x, y)));
            out.push(text(
                label,
                [frame.right() + 6.0, top + 10.0],
                LABEL_SIZE,
                Anchor::Start,
            ));
            left += entry_width(label);
        }
    }
    rows.len() as f64 * ROW_HEIGHT + 2.0
}

/// Draws an image and its colour bar inside `room`, and returns the image's frame.
fn image(heatmap: &Heatmap, room: Rectangle, out: &mut Vec<Shape>) -> Rectangle {
    let aspect = heatmap.aspect.clamp(FLATTEST_IMAGE, 1.0 / FLATTEST_IMAGE);
    let width = (room.width + RIGHT_MARGIN - COLOUR_BAR_MARGIN).min(room.height / aspect);
    let frame = Rectangle {
        width,
        height: width * aspect,
        ..room
    };
    out.push(Shape::Image(frame, heatmap.bitmap(LONGEST_IMAGE_SIDE)));
    let bar = Rectangle {
        left: frame.right() + 8.0,
        width: 10.0,
        ..frame
    };
    let levels = (0..=255).rev().collect();
    out.push(Shape::Image(
        bar,
        Bitmap {
            columns: 1,
            levels,
            palette: heatmap.palette,
        },
    ));
    let axis = Axis::new("");
    let scale = axis.scale(heatmap.range, (bar.height / 30.0).min(7.0));
    let mut lines = vec![outline(bar)];
    for (value, label) in &scale.ticks {
        let [x, y] = bar.at(1.0, scale.fraction(*value));
        lines.push(vec![[x, y], [x + 3.0, y]]);
        out.push(text(label, [x + 5.0, y + 4.0], TICK_SIZE, Anchor::Start));
    }
    out.push(rules(lines, Colour::BLACK));
    let factor = scale.label.trim_matches([' ', '(', ')']);
    out.push(text(
        factor,
        [bar.left + 4.0, bar.bottom() + 17.0],
        TICK_SIZE,
        Anchor::Start,
    ));
    frame
}

fn outline(frame: Rectangle) -> Vec<Point> {
    let corners = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [0.0, 0.0]];
    corners.map(|[across, up]| frame.at(across, up)).into()
}

/// Draws a panel's grid, marks and axes.
fn plot(panel: &Panel, y: &Scale, frame: Rectangle, out: &mut Vec<Shape>) {
    let xs = || panel.marks.iter().flat_map(|mark| &mark.x).copied();
    let continuous = |mark: &Mark| matches!(mark.kind, Kind::Line | Kind::Band | Kind::Level);
    let tight =
        extent(xs()).filter(|_| panel.x.range.is_none() && panel.marks.iter().all(continuous));
    let x = panel.x.scale(
        tight.unwrap_or_else(|| panel.x.fit(xs())),
        (frame.width / 50.0).min(11.0),
    );
    let (mut grid, mut axes) = (Vec::new(), vec![outline(frame)]);
    let mut widest_label = 0.0_f64;
    for (value, label) in &y.ticks {
        let [left, height] = frame.at(0.0, y.fraction(*value));
        grid.push(vec![[left, height], [frame.right(), height]]);
        axes.push(vec![[left, height], [left - TICK_LENGTH, height]]);
        out.push(text(
            label,
            [left - 7.0, height + 4.0],
            TICK_SIZE,
            Anchor::End,
        ));
        widest_label = widest_label.max(font::width(label, TICK_SIZE));
    }
    for (value, label) in &x.ticks {
        let [across, bottom] = frame.at(x.fraction(*value), 0.0);
        axes.push(vec![[across, bottom], [across, bottom + TICK_LENGTH]]);
        out.push(text(
            label,
            [across, bottom + 17.0],
            TICK_SIZE,
            Anchor::Middle,
        ));
    }
    if panel.heatmap.is_none() {
        out.push(rules(grid, Colour(0xe9e9e9)));
    }
    let place = |across, up| frame.at(x.fraction(across), y.fraction(up));
    let marks = panel
        .marks
        .iter()
        .map(|mark| shapes::of(mark, frame, place));
    out.push(Shape::Clipped(frame, marks.collect()));
    out.push(rules(axes, Colour::BLACK));
    let [centre, middle] = frame.at(0.5, 0.5);
    out.push(text(
        &x.label,
        [centre, frame.bottom() + 34.0],
        LABEL_SIZE,
        Anchor::Middle,
    ));
    out.push(Shape::Text(Text {
        content: y.label.clone(),
        position: [frame.left - widest_label.max(18.0) - 15.0, middle],
        size: LABEL_SIZE,
        anchor: Anchor::Middle,
        upward: true,
    }));
}
