//! Grids of labelled panels, written as SVG or PNG.
//!
//! A [`Figure`] is laid out once into a scene of plain shapes, which both formats then draw.

mod axis;
mod font;
mod heatmap;
mod layout;
mod mark;
mod raster;
mod scene;
mod shapes;
mod svg;
pub(crate) mod zoom;

pub use axis::Axis;
pub(crate) use heatmap::{Heatmap, Palette};
pub use mark::{Colour, Mark};

/// One pair of axes and what is drawn on them.
#[derive(Debug, Clone)]
pub struct Panel {
    title: String,
    x: Axis,
    y: Axis,
    marks: Vec<Mark>,
    heatmap: Option<Heatmap>,
    short: bool,
}

impl Panel {
    /// An empty panel.
    pub fn new(title: impl Into<String>, x: impl Into<Axis>, y: impl Into<Axis>) -> Self {
        Self {
            title: title.into(),
            x: x.into(),
            y: y.into(),
            marks: Vec::new(),
            heatmap: None,
            short: false,
        }
    }

    /// Adds marks, each drawn over the earlier ones.
    pub fn with(mut self, marks: impl IntoIterator<Item = Mark>) -> Self {
        self.marks.extend(marks);
        self
    }

    /// Gives its row little height, for a strip under a main panel.
    pub fn short(mut self) -> Self {
        self.short = true;
        self
    }

    /// Fills the axes with an image, and adds its colour bar.
    pub(crate) fn over(mut self, heatmap: Heatmap) -> Self {
        self.heatmap = Some(heatmap);
        self
    }
}

/// Panels in a grid, under a legend of every labelled mark.
#[derive(Debug, Clone)]
pub struct Figure {
    panels: Vec<Panel>,
    columns: usize,
    panel_size: [f64; 2],
}

impl Figure {
    /// Panels in reading order. `panel_size` is a panel's width and height in CSS pixels.
    pub fn new(columns: usize, panel_size: [f64; 2], panels: Vec<Panel>) -> Self {
        Self {
            columns: columns.clamp(1, panels.len().max(1)),
            panels,
            panel_size,
        }
    }

    /// The size of a panel that an image `aspect` times as tall as it is wide fills.
    pub(crate) fn size_for_image(width: f64, aspect: f64) -> [f64; 2] {
        [width, layout::height_for_image(width, aspect)]
    }

    /// Puts (a), (b) and so on before the titles.
    pub fn lettered(mut self) -> Self {
        for (panel, letter) in self.panels.iter_mut().zip('a'..='z') {
            panel.title = format!("({letter}) {}", panel.title);
        }
        self
    }

    /// Gives the panels of each row the same vertical range.
    pub fn sharing_rows(mut self) -> Self {
        for row in self.panels.chunks_mut(self.columns) {
            let values = row.iter().flat_map(|panel| &panel.marks).flat_map(Mark::ys);
            let range = row[0].y.fit(values);
            for panel in row {
                panel.y.range = Some(range);
            }
        }
        self
    }

    /// An SVG document, which is also valid inside HTML.
    pub fn svg(&self) -> String {
        svg::write(&layout::arrange(self))
    }

    /// A PNG file with `zoom` pixels to each CSS pixel.
    pub fn png(&self, zoom: f32) -> Vec<u8> {
        raster::write(&layout::arrange(self), zoom)
    }
}
