//! Dense blocks of the posterior precision over groups of neighbouring bright pixels.

use crate::{Complex64, Error};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::{factor::cholesky_in_place, inverse};
use faer::{Mat, Par};
use forward_models::{NormalOperator, NormalStructure};

/// The most pixels in one block. Applying a block costs the square of its size.
pub(super) const MAX_BLOCK: usize = 320;

/// Splits pixels into groups of neighbours, cutting where few of them lie.
pub(super) fn groups(mut pixels: Vec<usize>, cols: usize) -> Vec<Vec<usize>> {
    if pixels.len() <= MAX_BLOCK {
        return Vec::from_iter((!pixels.is_empty()).then_some(pixels));
    }
    let coordinate = |axis: usize, pixel: usize| [pixel / cols, pixel % cols][axis];
    // The best cut has the widest stretch that holds only a few pixels.
    let mut best_cut = |axis: usize| {
        pixels.sort_by_key(|&pixel| (coordinate(axis, pixel), pixel));
        let at = |rank: usize| coordinate(axis, pixels[rank]);
        let room = |rank: usize| {
            let reach =
                |from: usize| pixels.partition_point(|&pixel| coordinate(axis, pixel) < from);
            let crowd = reach(at(rank) + 3) - reach(at(rank).saturating_sub(3));
            (std::cmp::Reverse(crowd), at(rank) - at(rank - 1), rank)
        };
        (pixels.len() / 4..pixels.len() * 3 / 4)
            .map(room)
            .max()
            .map(|room| (room, axis))
    };
    let Some(((_, _, rank), axis)) = best_cut(0).max(best_cut(1)) else {
        return vec![pixels];
    };
    pixels.sort_by_key(|&pixel| (coordinate(axis, pixel), pixel));
    let rest = pixels.split_off(rank);
    [groups(pixels, cols), groups(rest, cols)].concat()
}

/// The entries of a shift-invariant `AᴴWA`.
pub(super) struct Lags {
    shape: [usize; 2],
    values: Vec<Complex64>,
}

impl Lags {
    pub fn new(normal: &NormalOperator) -> Self {
        let shape @ [rows, cols] = [normal.shape()[0], normal.shape()[1]];
        if let NormalStructure::Toeplitz(values) = normal.structure() {
            return Self {
                shape,
                values: values.clone(),
            };
        }
        // Samples that all fall on the grid's own frequencies give a circulant.
        let (mut unit, mut column) = (
            vec![0.0; normal.planar_len()],
            vec![0.0; normal.planar_len()],
        );
        unit[0] = 1.0;
        normal.apply(&unit, &mut column, &mut normal.workspace());
        let wrapped = (1..2 * rows)
            .flat_map(|row| (1..2 * cols).map(move |col| row % rows * cols + col % cols));
        let values = wrapped
            .map(|pixel| Complex64::new(column[pixel], column[rows * cols + pixel]))
            .collect();
        Self { shape, values }
    }

    fn between(&self, first: usize, second: usize) -> Complex64 {
        let [rows, cols] = self.shape;
        let (row, col) = (
            rows - 1 + first / cols - second / cols,
            cols - 1 + first % cols - second % cols,
        );
        self.values[row * (2 * cols - 1) + col]
    }

    /// The inverse of `gain · AᴴWA + diag(1 / variance)` restricted to `pixels`.
    pub fn covariance(
        &self,
        pixels: &[usize],
        gain: f64,
        variance: impl Fn(usize) -> f64,
    ) -> Result<Mat<Complex64>, Error> {
        let size = pixels.len();
        let mut factor = Mat::from_fn(size, size, |i, j| {
            let entry = gain * self.between(pixels[i], pixels[j]);
            // The ridge is above the NUFFT's error, which could make the block indefinite.
            if i == j {
                (entry.re * (1.0 + 1e-9) + variance(pixels[i]).recip()).into()
            } else {
                entry
            }
        });
        let mut buffer = MemBuffer::new(inverse::inverse_scratch::<Complex64>(size, Par::Seq));
        let stack = MemStack::new(&mut buffer);
        cholesky_in_place(
            factor.as_mut(),
            Default::default(),
            Par::Seq,
            stack,
            Default::default(),
        )
        .map_err(|_| lost_precision())?;
        let mut lower = Mat::zeros(size, size);
        inverse::inverse(lower.as_mut(), factor.as_ref(), Par::Seq, stack);
        Ok(Mat::from_fn(size, size, |i, j| {
            if i >= j {
                lower[(i, j)]
            } else {
                lower[(j, i)].conj()
            }
        }))
    }
}

pub(super) fn lost_precision() -> Error {
    Error::Numerical("the noise is too small beside the brightest scatterers for double precision; give a larger --sigma".into())
}
