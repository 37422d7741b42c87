//! The rectangles of an image or a volume that are shown, and which way up.

use crate::{estimate::Estimate, figure::Axis, numbers::peak_index};

/// A rectangle of grid points, as it is shown.
pub(crate) struct Plane {
    /// For a volume, the axis that is held fixed and the index along it.
    pub slice: Option<(usize, usize)>,
    /// Flat indices, with the top row first.
    pub points: Vec<usize>,
    pub x: Side,
    pub y: Side,
}

/// A plane's columns from the left, or its rows from the top.
#[derive(Clone)]
pub(crate) struct Side {
    pub name: String,
    pub len: usize,
    /// The grid's axis that it runs along, and the distance between its entries in a flat array.
    along: usize,
    stride: usize,
    is_reversed: bool,
    /// In metres, the coordinate of the grid's first point and the step. `None` shows indices.
    metres: Option<[f64; 2]>,
    /// The size of a pixel along it, in any unit.
    spacing: f64,
}

impl Side {
    fn new(estimate: &Estimate, along: usize) -> Self {
        let (shape, summary) = (estimate.shape, estimate.summary);
        let voxel = summary.voxel_size.as_ref().filter(|sides| {
            sides.len() == shape.len() && sides.iter().all(|side| side.is_normal() && *side > 0.0)
        });
        let mut side = Self {
            name: format!("axis {along}"),
            len: shape[along],
            along,
            stride: shape[along + 1..].iter().product(),
            is_reversed: false,
            metres: None,
            spacing: voxel.map_or(1.0, |sides| sides[along]),
        };
        match (shape.len(), estimate.radar_pixel()) {
            // Radar is drawn as a map, with y rising up the page.
            (2, Some(pixel)) => {
                let centre = summary.settings.center.unwrap_or_default()[1 - along];
                side.name = ["y (m)", "x (m)"][along].into();
                side.metres = Some([centre - side.len as f64 / 2.0 * pixel, pixel]);
                side.is_reversed = along == 0;
            }
            (2, None) => side.name = ["row", "column"][along].into(),
            _ => {}
        }
        side
    }

    /// The coordinate at a position, counted in pixels from the left or the top.
    pub fn at(&self, position: f64) -> f64 {
        let [first, step] = self.metres.unwrap_or([0.0, 1.0]);
        match self.is_reversed {
            true => first + (self.len as f64 - 1.0 - position) * step,
            false => first + position * step,
        }
    }

    /// The coordinates of its two outer edges.
    pub fn ends(&self) -> [f64; 2] {
        [-0.5, self.len as f64 - 0.5].map(|position| self.at(position))
    }

    fn axis(&self, [start, end]: [f64; 2]) -> Axis {
        let axis = Axis::new(&self.name).range(start, end);
        match self.metres {
            Some(_) => axis,
            None => axis.whole_numbers(),
        }
    }

    fn offsets(&self) -> impl Iterator<Item = usize> {
        let index = |position| {
            if self.is_reversed {
                self.len - 1 - position
            } else {
                position
            }
        };
        (0..self.len).map(move |position| index(position) * self.stride)
    }
}

/// The vertical and the horizontal side of a slice as radiologists view it: the head up, or else
/// the face, and the patient's left on the right, or else the back of the head.
///
/// A side's direction has components towards the patient's left, back and head.
fn upright(mut sides: [Side; 2], mut directions: [[f64; 3]; 2]) -> [Side; 2] {
    let within = [0, 1, 2].map(|axis| directions[0][axis].hypot(directions[1][axis]));
    let normal = peak_index(&within.map(|length| -length));
    let ((down, sign), right) = match normal {
        0 => ((2, -1.0), 1),
        1 => ((2, -1.0), 0),
        _ => ((1, 1.0), 0),
    };
    if directions[0][down].abs() < directions[1][down].abs() {
        sides.reverse();
        directions.reverse();
    }
    sides[0].is_reversed = sign * directions[0][down] < 0.0;
    sides[1].is_reversed = directions[1][right] < 0.0;
    sides
}

impl Plane {
    fn new(estimate: &Estimate, axes: [usize; 2], fixed: Option<usize>) -> Self {
        let sides = axes.map(|along| Side::new(estimate, along));
        let coils = estimate.summary.coils.as_ref();
        let directions = coils.and_then(|coils| coils.directions.as_ref());
        let [y, x] = match directions.filter(|known| known.len() == estimate.shape.len()) {
            Some(directions) => upright(sides, axes.map(|along| directions[along])),
            None => sides,
        };
        let fixed = fixed.map(|along| Side::new(estimate, along));
        let corner = fixed.as_ref().map_or(0, |side| side.len / 2 * side.stride);
        let points = (y.offsets())
            .flat_map(|row| x.offsets().map(move |column| corner + row + column))
            .collect();
        let slice = fixed.map(|side| (side.along, side.len / 2));
        Self {
            slice,
            points,
            x,
            y,
        }
    }

    /// An image, or the middle slice of a volume across each axis.
    pub fn all(estimate: &Estimate) -> Vec<Self> {
        match estimate.shape.len() {
            2 => vec![Self::new(estimate, [0, 1], None)],
            _ => [([1, 2], 0), ([0, 2], 1), ([0, 1], 2)]
                .map(|(axes, fixed)| Self::new(estimate, axes, Some(fixed)))
                .into(),
        }
    }

    pub fn x_axis(&self) -> Axis {
        self.x.axis(self.x.ends())
    }

    pub fn y_axis(&self) -> Axis {
        let [top, bottom] = self.y.ends();
        self.y.axis([bottom, top])
    }

    /// The height over the width.
    pub fn aspect(&self) -> f64 {
        (self.y.len as f64 / self.x.len as f64) * (self.y.spacing / self.x.spacing)
    }
}
