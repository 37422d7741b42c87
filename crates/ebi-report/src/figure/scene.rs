//! The plain shapes that a figure is made of, in pixels from the top left corner.

use super::{Colour, heatmap::Bitmap};

pub(super) type Point = [f64; 2];

#[derive(Debug, Clone, Copy)]
pub(super) struct Rectangle {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Rectangle {
    pub fn right(self) -> f64 {
        self.left + self.width
    }

    pub fn bottom(self) -> f64 {
        self.top + self.height
    }

    /// The point at the given fractions of the width and height from the bottom left corner.
    pub fn at(self, across: f64, up: f64) -> Point {
        [
            self.left + across * self.width,
            self.bottom() - up * self.height,
        ]
    }
}

/// Which part of a text lies at its position.
#[derive(Debug, Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
}

#[derive(Debug, Clone)]
pub(super) struct Text {
    pub content: String,
    /// On the baseline.
    pub position: Point,
    pub size: f64,
    pub anchor: Anchor,
    /// Whether it reads from bottom to top.
    pub upward: bool,
}

pub(super) const DASHES: [f32; 2] = [4.0, 4.0];

#[derive(Debug, Clone)]
pub(super) enum Shape {
    /// Polylines with round ends and joins.
    Stroke {
        lines: Vec<Vec<Point>>,
        colour: Colour,
        width: f64,
        dashed: bool,
    },
    Fill {
        outline: Vec<Point>,
        colour: Colour,
        opacity: f32,
    },
    Text(Text),
    Image(Rectangle, Bitmap),
    Clipped(Rectangle, Vec<Shape>),
}

/// Shapes on a white ground.
pub(super) struct Scene {
    pub size: [f64; 2],
    /// For those who cannot see it.
    pub description: String,
    pub shapes: Vec<Shape>,
}
