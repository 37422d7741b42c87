//! What can be drawn on a panel, in the data's coordinates.

/// A colour, as `0xRRGGBB`. The named ones are Okabe and Ito's colour-blind-safe set.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Colour(pub u32);

#[expect(missing_docs, reason = "the names say it all")]
impl Colour {
    pub const BLACK: Self = Self(0x1a1a1a);
    pub const GREY: Self = Self(0x777777);
    pub const BLUE: Self = Self(0x0072b2);
    pub const ORANGE: Self = Self(0xe69f00);
    pub const GREEN: Self = Self(0x009e73);
    pub const PURPLE: Self = Self(0xcc79a7);
    pub const SKY: Self = Self(0x56b4e9);
    pub const RED: Self = Self(0xd55e00);

    /// A colour for each of any number of like things; the colours repeat.
    pub fn cycle(index: usize) -> Self {
        [
            Self::BLUE,
            Self::ORANGE,
            Self::GREEN,
            Self::PURPLE,
            Self::SKY,
            Self::RED,
        ][index % 6]
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Line,
    Band,
    Level,
    ErrorBars,
    Stems,
    Dots,
    Crosses,
    Rings,
}

/// A line, a band or a set of points.
#[derive(Debug, Clone)]
pub struct Mark {
    pub(super) kind: Kind,
    pub(super) x: Vec<f64>,
    /// The values, or the lower ends of bands, error bars and stems.
    pub(super) y: Vec<f64>,
    pub(super) upper: Vec<f64>,
    pub(super) colour: Colour,
    pub(super) width: f64,
    pub(super) dashed: bool,
    pub(super) label: Option<String>,
}

impl Mark {
    fn new(kind: Kind, x: &[f64], y: &[f64], upper: &[f64], colour: Colour) -> Self {
        Self {
            kind,
            x: x.to_vec(),
            y: y.to_vec(),
            upper: upper.to_vec(),
            colour,
            width: 1.5,
            dashed: false,
            label: None,
        }
    }

    /// A line through points in order of x.
    pub fn line(x: &[f64], y: &[f64], colour: Colour) -> Self {
        Self::new(Kind::Line, x, y, &[], colour)
    }

    /// A translucent band between two lines.
    pub fn band(x: &[f64], lower: &[f64], upper: &[f64], colour: Colour) -> Self {
        Self::new(Kind::Band, x, lower, upper, colour)
    }

    /// Translucent bars of the given width that rise from zero.
    pub fn bars(centres: &[f64], width: f64, heights: &[f64], colour: Colour) -> Self {
        let sides = centres
            .iter()
            .flat_map(|x| [x - width / 2.0, x + width / 2.0]);
        let x: Vec<f64> = sides.collect();
        let tops: Vec<f64> = heights.iter().flat_map(|&height| [height; 2]).collect();
        Self::band(&x, &vec![0.0; x.len()], &tops, colour)
    }

    /// A horizontal line across the panel.
    pub fn level(y: f64, colour: Colour) -> Self {
        Self::new(Kind::Level, &[], &[y], &[], colour).width(1.0)
    }

    /// A vertical line between each pair of bounds.
    pub fn error_bars(x: &[f64], lower: &[f64], upper: &[f64], colour: Colour) -> Self {
        Self::new(Kind::ErrorBars, x, lower, upper, colour).width(1.0)
    }

    /// A vertical line from zero to each height, which must not be negative.
    pub fn stems(x: &[f64], heights: &[f64], colour: Colour) -> Self {
        Self::new(Kind::Stems, x, &vec![0.0; x.len()], heights, colour)
    }

    /// A dot at each point.
    pub fn dots(x: &[f64], y: &[f64], colour: Colour) -> Self {
        Self::new(Kind::Dots, x, y, &[], colour).width(5.0)
    }

    /// A cross at each point.
    pub fn crosses(x: &[f64], y: &[f64], colour: Colour) -> Self {
        Self::new(Kind::Crosses, x, y, &[], colour).width(2.0)
    }

    /// A ring around each point, which leaves the point in view.
    pub fn rings(x: &[f64], y: &[f64], colour: Colour) -> Self {
        Self::new(Kind::Rings, x, y, &[], colour).width(1.0)
    }

    /// Sets the width of lines, or the diameter of dots.
    pub fn width(mut self, width: f64) -> Self {
        self.width = width;
        self
    }

    /// Dashes the line.
    pub fn dashed(mut self) -> Self {
        self.dashed = true;
        self
    }

    /// Names the mark in the figure's legend.
    pub fn label(mut self, label: impl Into<String>) -> Self {
        self.label = Some(label.into());
        self
    }

    /// Every vertical coordinate.
    pub(super) fn ys(&self) -> impl Iterator<Item = f64> + '_ {
        self.y.iter().chain(&self.upper).copied()
    }
}
