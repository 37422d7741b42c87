//! A rectangle of pixels on the ground.

use std::ops::Range;

/// A rectangle of pixels on the ground, in metres.
///
/// With N rows and M columns, pixel (row, col) lies `(col - M/2, row - N/2)` pixels from the
/// centre along (x, y). The halves are not rounded.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Grid {
    pub(super) shape: [usize; 2],
    /// Along x and y.
    pub(super) spacing: [f64; 2],
    pub(super) center: [f64; 2],
}

impl Grid {
    /// Rows and columns of square pixels around the point (x, y).
    ///
    /// # Panics
    /// If the grid is empty, or `pixel` is not positive.
    pub fn new(shape: [usize; 2], pixel: f64, center: [f64; 2]) -> Self {
        assert!(!shape.contains(&0) && pixel > 0.0, "an empty grid");
        Self {
            shape,
            spacing: [pixel; 2],
            center,
        }
    }

    /// Rows and columns.
    pub fn shape(&self) -> [usize; 2] {
        self.shape
    }

    /// The width along x and along y.
    pub fn extent(&self) -> [f64; 2] {
        [0, 1].map(|axis| self.side(axis) * self.spacing[axis])
    }

    /// The (x, y) of a pixel, counted in C order.
    pub fn point(&self, pixel: usize) -> [f64; 2] {
        let place = [pixel % self.shape[1], pixel / self.shape[1]];
        self.point_at(place.map(|index| index as f64))
    }

    pub(super) fn len(&self) -> usize {
        self.shape[0] * self.shape[1]
    }

    pub(super) fn pixel_area(&self) -> f64 {
        self.spacing[0] * self.spacing[1]
    }

    /// Half of the diagonal.
    pub(super) fn radius(&self) -> f64 {
        let [width, height] = self.extent();
        width.hypot(height) / 2.0
    }

    /// The number of pixels along x (axis 0) or y (axis 1).
    fn side(&self, axis: usize) -> f64 {
        self.shape[1 - axis] as f64
    }

    /// The point at a fractional (col, row).
    pub(super) fn point_at(&self, place: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| {
            self.center[axis] + (place[axis] - self.side(axis) / 2.0) * self.spacing[axis]
        })
    }

    /// The fractional (col, row) of a point.
    pub(super) fn place(&self, point: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| {
            (point[axis] - self.center[axis]) / self.spacing[axis] + self.side(axis) / 2.0
        })
    }

    /// The nearest pixel, even to a point outside.
    pub(super) fn nearest(&self, point: [f64; 2]) -> usize {
        let place = self.place(point);
        let [col, row] = [0, 1].map(|axis| place[axis].round().clamp(0.0, self.side(axis) - 1.0));
        row as usize * self.shape[1] + col as usize
    }

    /// The way from the grid to a point, which is zero within half a pixel of the outermost ones.
    pub(super) fn offset_to(&self, point: [f64; 2]) -> [f64; 2] {
        let place = self.place(point);
        [0, 1].map(|axis| {
            (place[axis] - place[axis].clamp(-0.5, self.side(axis) - 0.5)) * self.spacing[axis]
        })
    }

    pub(super) fn contains(&self, point: [f64; 2]) -> bool {
        self.offset_to(point) == [0.0; 2]
    }

    /// `count` × `count` points that span the grid.
    pub(super) fn probes(&self, count: usize) -> Vec<[f64; 2]> {
        let share = |index: usize| index as f64 / (count - 1) as f64;
        let place = |index: usize| {
            [
                share(index % count) * self.side(0),
                share(index / count) * self.side(1),
            ]
        };
        (0..count * count)
            .map(|index| self.point_at(place(index)))
            .collect()
    }

    /// The pixels within `reach` of a point along x and y.
    pub(super) fn around(
        &self,
        point: [f64; 2],
        reach: [f64; 2],
    ) -> impl Iterator<Item = usize> + use<> {
        let (place, width) = (self.place(point), self.shape[1]);
        let [cols, rows] = [0, 1].map(|axis| {
            let reach = reach[axis] / self.spacing[axis];
            let end = (place[axis] + reach + 1.0).min(self.side(axis));
            (place[axis] - reach).ceil() as usize..end as usize
        });
        rows.flat_map(move |row| cols.clone().map(move |col| row * width + col))
    }

    /// This grid with more pixels, so that it reaches the corners `low` and `high`.
    pub(super) fn grown_to(&self, low: [f64; 2], high: [f64; 2]) -> Self {
        let (low, high, mut grown) = (self.place(low), self.place(high), *self);
        for axis in 0..2 {
            let before = (-low[axis]).round().max(0.0);
            let after = (high[axis] - self.side(axis)).round().max(0.0);
            grown.shape[1 - axis] += (before + after) as usize;
            grown.center[axis] += (after - before) / 2.0 * self.spacing[axis];
        }
        grown
    }

    /// Where each row of this grid lies in one that was grown from it.
    pub(super) fn rows_within(&self, wide: &Self) -> impl Iterator<Item = Range<usize>> + use<> {
        let (first, pitch, [rows, cols]) = (wide.nearest(self.point(0)), wide.shape[1], self.shape);
        (0..rows).map(move |row| first + row * pitch..first + row * pitch + cols)
    }

    /// This grid's part of values on a grid that was grown from it.
    pub(super) fn crop<T: Copy>(&self, wide: &Self, values: &[T]) -> Vec<T> {
        let rows = self.rows_within(wide);
        rows.flat_map(|row| &values[row]).copied().collect()
    }
}

pub(super) fn difference(to: [f64; 2], from: [f64; 2]) -> [f64; 2] {
    [to[0] - from[0], to[1] - from[1]]
}

pub(super) fn dot(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}
