//! The pixels of the image.

use super::history::History;
use crate::Error;
use crate::settings::{Settings, invalid};
use forward_models::{Nufft, SarGeometry};
use std::ops::Range;

#[derive(Debug, Clone, Copy)]
pub(super) struct Grid {
    pub shape: [usize; 2],
    pub pixel: f64,
}

impl Grid {
    pub fn new(settings: &Settings) -> Result<Self, Error> {
        let shape = match settings.options.shape.as_deref() {
            Some(&[rows, cols]) if rows > 0 && cols > 0 => [rows, cols],
            _ => {
                return invalid(
                    "shape",
                    "radar needs the image's rows and columns, such as --shape 512,512".into(),
                );
            }
        };
        match settings.options.pixel {
            Some(pixel) if pixel <= 1e6 => Ok(Self { shape, pixel }),
            _ => invalid(
                "pixel",
                "radar needs the side of a pixel in metres, at most 1e6, such as --pixel 0.2"
                    .into(),
            ),
        }
    }

    pub fn len(&self) -> usize {
        self.shape[0] * self.shape[1]
    }

    /// The width along x and along y, in metres.
    pub fn extent(&self) -> [f64; 2] {
        [self.shape[1], self.shape[0]].map(|side| side as f64 * self.pixel)
    }

    /// Where each row of this grid lies in `len` values, which are blocks on a wider grid with the
    /// same centre.
    pub fn rows_within(
        &self,
        wide: Self,
        len: usize,
    ) -> impl Iterator<Item = Range<usize>> + use<> {
        let [rows, cols] = self.shape;
        let [top, left] = [0, 1].map(|axis| (wide.shape[axis] - self.shape[axis]) / 2);
        let starts = move |block: usize| {
            (top..top + rows).map(move |row| block + row * wide.shape[1] + left)
        };
        (0..len)
            .step_by(wide.len())
            .flat_map(starts)
            .map(move |start| start..start + cols)
    }

    /// This grid's part of `values`. See [`Self::rows_within`].
    pub fn crop<'a>(&self, wide: Self, values: &'a [f64]) -> impl Iterator<Item = f64> + use<'a> {
        self.rows_within(wide, values.len())
            .flat_map(|row| &values[row])
            .copied()
    }

    /// The far-field model of these apertures on this grid.
    pub fn model(&self, histories: &[History], tolerance: f64) -> Result<Nufft, Error> {
        let geometries: Vec<SarGeometry> = histories
            .iter()
            .map(|history| history.geometry.clone())
            .collect();
        Ok(Nufft::sar(&geometries, self.shape, self.pixel, tolerance)?)
    }
}
