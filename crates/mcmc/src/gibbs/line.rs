//! Direct draws on an open line with diagonal G, by a twisted banded factorisation.
//!
//! Each pivot of a banded Cholesky factorisation waits for the division before it. Eliminating from
//! both ends at once (van der Vorst, 1987) halves that chain, and the forward substitution and the
//! noise then fit into the time spent waiting.

use crate::vector_math::vectorised;
use crate::{Error, Posterior};
use forward_models::NormalStructure;
use pa_transform::Boundary;
use std::array::from_fn;

/// Orders 1 to 3 are compiled; higher ones are rare.
const MAX_WIDTH: usize = 4;
/// A pivot this far below its diagonal entry is rounding error.
const PIVOT_TOLERANCE: f64 = 16.0 * f64::EPSILON;

/// One value for the sweep from the start, and one for the sweep from the end.
type Pair = [f64; 2];

/// Draws from `N(Q⁻¹ rhs, Q⁻¹)` for `Q = τG + LᵀDL`.
#[derive(Clone)]
pub(super) struct Line {
    gains: Vec<f64>,
    /// The stencil that the inner rows share.
    taps: Vec<f64>,
    /// The rows near the ends that repeat a stencil: the row, the stencil's first point, and the
    /// square of the row's scale.
    repeats: Vec<(usize, usize, f64)>,
    /// The precision on the stencil that starts at each point, after a margin of zeros.
    weights: Vec<f64>,
    /// `Q[i, i + k]`, for each k in turn.
    bands: Vec<f64>,
    /// For each step, the solution before back substitution and then the multipliers.
    columns: Vec<Pair>,
}

impl Line {
    pub(super) fn new(posterior: &Posterior) -> Option<Self> {
        let transform = posterior.transform();
        let (len, order) = (transform.points(), transform.order());
        let suits = transform.shape().len() == 1
            && transform.boundary() == Boundary::Open
            && transform.is_uniform()
            && (1..MAX_WIDTH).contains(&order)
            && len >= 2 * MAX_WIDTH;
        let gains = match posterior.normal().structure() {
            _ if !suits => return None,
            NormalStructure::ScaledIdentity(gain) => vec![*gain; len],
            NormalStructure::Diagonal(gains) => gains.clone(),
            _ => return None,
        };
        let taps: Vec<f64> = transform.row(len / 2).map(|(_, tap)| tap).collect();
        let repeat = |row: usize| {
            let (first, tap) = transform.row(row).next()?;
            (first + order / 2 != row).then(|| (row, first, (tap / taps[0]).powi(2)))
        };
        Some(Self {
            gains,
            repeats: (0..len).filter_map(repeat).collect(),
            taps,
            weights: vec![0.0; len + order],
            bands: vec![0.0; len * (order + 1)],
            columns: vec![[0.0; 2]; (len - order) / 2 * (order + 1)],
        })
    }

    /// `x` comes in as standard normal variates, and leaves as the draw.
    pub(super) fn draw(
        &mut self,
        data_scale: f64,
        precisions: &[f64],
        rhs: &[f64],
        x: &mut [f64],
    ) -> Result<(), Error> {
        let is_definite = match self.taps.len() {
            2 => self.draw_at::<2>(data_scale, precisions, rhs, x),
            3 => self.draw_at::<3>(data_scale, precisions, rhs, x),
            _ => self.draw_at::<MAX_WIDTH>(data_scale, precisions, rhs, x),
        };
        // Back substitution carries a value that is not finite out to an end of its channel.
        let len = self.gains.len();
        if !is_definite {
            Err(Error::Improper)
        } else if x.chunks(len).all(|x| (x[0] + x[len - 1]).is_finite()) {
            Ok(())
        } else {
            Err(Error::Numerical("a draw overflowed".into()))
        }
    }

    fn draw_at<const WIDTH: usize>(
        &mut self,
        data_scale: f64,
        precisions: &[f64],
        rhs: &[f64],
        x: &mut [f64],
    ) -> bool {
        let len = self.gains.len();
        vectorised(
            #[inline(always)]
            || {
                self.assemble::<WIDTH>(data_scale, precisions);
                let mut is_definite = true;
                for (rhs, x) in rhs.chunks_exact(len).zip(x.chunks_exact_mut(len)) {
                    is_definite &= self.solve::<WIDTH>(rhs, x);
                }
                is_definite
            },
        )
    }

    #[inline(always)]
    fn assemble<const WIDTH: usize>(&mut self, data_scale: f64, precisions: &[f64]) {
        let (len, order) = (self.gains.len(), WIDTH - 1);
        self.weights[order..len].copy_from_slice(&precisions[order / 2..][..len - order]);
        for &(row, first, scale) in &self.repeats {
            self.weights[order + first] += scale * precisions[row];
        }
        let (taps, gains): ([f64; WIDTH], _) = (from_fn(|tap| self.taps[tap]), &self.gains[..len]);
        let weights: [&[f64]; WIDTH] = from_fn(|tap| &self.weights[order - tap..][..len]);
        for offset in 0..WIDTH {
            let band = &mut self.bands[offset * len..][..len];
            for point in 0..len {
                let mut entry = if offset == 0 {
                    data_scale * gains[point]
                } else {
                    0.0
                };
                for tap in 0..WIDTH - offset {
                    entry += taps[tap] * taps[tap + offset] * weights[tap][point];
                }
                band[point] = entry;
            }
        }
    }

    #[inline(always)]
    fn solve<const WIDTH: usize>(&mut self, rhs: &[f64], x: &mut [f64]) -> bool {
        let len = x.len();
        let bands: [&[f64]; WIDTH] = from_fn(|offset| &self.bands[offset * len..][..len]);
        let columns = self.columns.as_chunks_mut::<WIDTH>().0;
        let mut front = Front::<WIDTH>::new();
        for (step, column) in columns.iter_mut().enumerate() {
            let last = len - 1 - step;
            *column = front.eliminate(
                from_fn(|offset| [bands[offset][step], bands[offset][last - offset]]),
                [rhs[step], rhs[last]],
                [x[step], x[last]],
            );
        }

        // The sweeps stop with WIDTH or WIDTH - 1 points between them. The first takes over what
        // the second owes those points, and carries on through them in both lanes.
        let (start, size) = (columns.len(), len - 2 * columns.len());
        front.join(size);
        let mut middle = [[[0.0; 2]; WIDTH]; WIDTH];
        for (column, point) in middle.iter_mut().zip(start..start + size) {
            let inside = |offset: usize| f64::from(point + offset < start + size);
            *column = front.eliminate(
                from_fn(|offset| [inside(offset) * bands[offset][point]; 2]),
                [rhs[point]; 2],
                [x[point]; 2],
            );
        }

        let mut later = [[0.0; 2]; WIDTH];
        for (column, x) in middle.iter().zip(&mut x[start..start + size]).rev() {
            *x = substitute(column, &mut later)[0];
        }
        later = from_fn(|offset| [x[start + offset], x[len - 1 - start - offset]]);
        for (step, column) in columns.iter().enumerate().rev() {
            [x[step], x[len - 1 - step]] = substitute(column, &mut later);
        }
        front.least_margin.iter().all(|&margin| margin > 0.0)
    }
}

/// What elimination has taken so far from the next `WIDTH` points of each sweep.
struct Front<const WIDTH: usize> {
    /// Entry `[a][b]`, for b ≥ a, couples the points a and b steps ahead.
    matrix: [[Pair; WIDTH]; WIDTH],
    rhs: [Pair; WIDTH],
    /// The least excess of a pivot over its rounding error.
    least_margin: Pair,
}

impl<const WIDTH: usize> Front<WIDTH> {
    #[inline(always)]
    fn new() -> Self {
        Self {
            matrix: [[[0.0; 2]; WIDTH]; WIDTH],
            rhs: [[0.0; 2]; WIDTH],
            least_margin: [f64::INFINITY; 2],
        }
    }

    /// Eliminates the next point, given its row of Q from the diagonal on. Returns its column.
    #[inline(always)]
    fn eliminate(&mut self, row: [Pair; WIDTH], rhs: Pair, normal: Pair) -> [Pair; WIDTH] {
        let top: [Pair; WIDTH] = from_fn(|b| pair(|side| row[b][side] - self.matrix[0][b][side]));
        let inverse = pair(|side| top[0][side].recip());
        let value = pair(|side| rhs[side] - self.rhs[0][side]);
        self.least_margin = pair(|side| {
            let margin = top[0][side] - PIVOT_TOLERANCE * row[0][side];
            let least = self.least_margin[side];
            if margin < least { margin } else { least }
        });
        // The reciprocal comes last in each product, so that nothing else waits for it.
        for a in 1..WIDTH {
            for b in a..WIDTH {
                self.matrix[a - 1][b - 1] = pair(|side| {
                    self.matrix[a][b][side] + top[a][side] * top[b][side] * inverse[side]
                });
            }
            self.rhs[a - 1] =
                pair(|side| self.rhs[a][side] + top[a][side] * value[side] * inverse[side]);
        }
        let mut column = top.map(|entry| pair(|side| entry[side] * inverse[side]));
        column[0] = pair(|side| (value[side] + top[0][side].sqrt() * normal[side]) * inverse[side]);
        column
    }

    /// Adds the second sweep's front, reversed, to the first's, where they share `size` points.
    #[inline(always)]
    fn join(&mut self, size: usize) {
        let (matrix, rhs) = (self.matrix, self.rhs);
        for a in 0..size {
            for b in a..size {
                self.matrix[a][b] = [matrix[a][b][0] + matrix[size - 1 - b][size - 1 - a][1]; 2];
            }
            self.rhs[a] = [rhs[a][0] + rhs[size - 1 - a][1]; 2];
        }
    }
}

/// One step of back substitution. `later` holds the values already found, nearest first.
#[inline(always)]
fn substitute<const WIDTH: usize>(column: &[Pair; WIDTH], later: &mut [Pair; WIDTH]) -> Pair {
    let mut value = column[0];
    // The newest value comes last, so that the other terms need not wait for it.
    for offset in (1..WIDTH).rev() {
        later[offset] = later[offset - 1];
        value = pair(|side| value[side] - column[offset][side] * later[offset][side]);
    }
    later[0] = value;
    value
}

#[inline(always)]
fn pair(value: impl Fn(usize) -> f64) -> Pair {
    [value(0), value(1)]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{RowPrior, Variates};
    use forward_models::{Complex64, Field, Identity, NormalOperator};
    use map_solvers::LinearSystem;
    use pa_transform::PaTransform;

    /// A draw is linear in its variates, so unit vectors give its mean and covariance exactly.
    #[test]
    fn the_mean_and_covariance_are_those_of_the_one_ended_factorisation() {
        let mut variates = Variates::new(1, 0);
        let mut random = |len| {
            (0..len)
                .map(|_| variates.normal().exp())
                .collect::<Vec<_>>()
        };
        for (order, len) in (1..=3).flat_map(|order| [8, 9, 14, 15].map(|len| (order, len))) {
            let (weights, precisions, rhs) = (random(len), random(len), random(2 * len));
            let model = std::sync::Arc::new(Identity::new(&[len]).unwrap());
            let normal = NormalOperator::new(model, &weights, Field::Complex).unwrap();
            let transform = PaTransform::new(&[len], order, Boundary::Open).unwrap();
            let (data, rows) = (vec![Complex64::ZERO; len], vec![RowPrior::L1; len]);
            let posterior = Posterior::new(&normal, &data, &transform, &rows, 1.0).unwrap();
            let mut line = Line::new(&posterior).unwrap();
            let mut system = LinearSystem::new(&normal, &transform).unwrap();
            system.set(0.7, &precisions).unwrap();

            let unit = |at| Vec::from_iter((0..2 * len).map(|index| f64::from(index == at)));
            let mut draw = |rhs: &[f64], mut x: Vec<f64>| {
                line.draw(0.7, &precisions, rhs, &mut x).unwrap();
                x
            };
            let mut assert_solves = |found: &[f64], rhs: &[f64]| {
                let mut expected = vec![0.0; 2 * len];
                assert!(system.solve(rhs, &mut expected).unwrap().converged);
                let close = |(a, b): (&f64, &f64)| (a - b).abs() < 1e-11;
                assert!(found.iter().zip(&expected).all(close), "{order}, {len}");
            };
            let zeros = vec![0.0; 2 * len];
            assert_solves(&draw(&rhs, zeros.clone()), &rhs);
            let roots: Vec<_> = (0..2 * len).map(|at| draw(&zeros, unit(at))).collect();
            for at in 0..2 * len {
                let covariance = |index| roots.iter().map(move |root| root[at] * root[index]).sum();
                assert_solves(&Vec::from_iter((0..2 * len).map(covariance)), &unit(at));
            }
        }
    }
}
