//! The "exponential of semicircle" kernel of Barnett, Magland and af Klinteberg (2019).

use std::f64::consts::{PI, TAU};

/// `exp(β(√(1 - z²) - 1))` on `|z| ≤ 1`, stretched over `width` cells of a twice finer grid.
#[derive(Debug, Clone, Copy)]
pub(super) struct Kernel {
    pub(super) width: usize,
}

impl Kernel {
    /// Each cell of width gains a digit. Two spare cells keep the error below the tolerance.
    pub(super) fn new(tolerance: f64) -> Self {
        let digits = (-tolerance.log10() - 1e-9).ceil();
        Self {
            width: digits as usize + 2,
        }
    }

    /// The cells that one point's row covers, including those with weight zero.
    pub(super) fn lanes(self) -> usize {
        self.width.next_multiple_of(8)
    }

    fn value(self, z: f64) -> f64 {
        let beta = 2.3 * self.width as f64;
        (beta * ((1.0 - z * z).max(0.0).sqrt() - 1.0)).exp()
    }

    /// The first cell that a point at `position` touches, and its offset in [-1, 1] for
    /// [`Self::polynomials`].
    pub(super) fn locate(self, position: f64) -> (isize, f64) {
        let start = position - self.width as f64 / 2.0;
        (start.ceil() as isize, 2.0 * (start.ceil() - start) - 1.0)
    }

    /// The kernel's value in each cell as a polynomial in the offset: one row for each power from
    /// [`Self::lanes`] down to 0, and one lane for each cell. Spare powers and lanes are zero.
    pub(super) fn polynomials(self) -> Vec<f64> {
        let (terms, lanes) = (self.width + 1, self.lanes());
        let nodes: Vec<f64> = (0..terms)
            .map(|i| (PI * (i as f64 + 0.5) / terms as f64).cos())
            .collect();
        let mut table = vec![0.0; (lanes + 1) * lanes];
        for cell in 0..self.width {
            let at = |offset: &f64| {
                self.value((2.0 * cell as f64 + offset + 1.0) / self.width as f64 - 1.0)
            };
            let coefficients = interpolate(&nodes, nodes.iter().map(at).collect());
            for (row, coefficient) in table.chunks_exact_mut(lanes).rev().zip(coefficients) {
                row[cell] = coefficient;
            }
        }
        table
    }

    /// The reciprocal of the kernel's Fourier transform at each of `len` centred modes.
    pub(super) fn corrections(self, len: usize, fine_len: usize) -> Vec<f64> {
        // With z = sin θ the integrand is smooth, so the midpoint rule converges quickly.
        let count = 2 * self.width + 8;
        let (step, half_width) = (PI / 2.0 / count as f64, self.width as f64 / 2.0);
        let nodes: Vec<(f64, f64)> = (0..count)
            .map(|i| ((i as f64 + 0.5) * step).sin_cos())
            .map(|(z, slope)| {
                (
                    z * half_width,
                    2.0 * half_width * step * slope * self.value(z),
                )
            })
            .collect();
        let correction = |mode: usize| {
            let frequency = TAU * mode as f64 / fine_len as f64;
            let terms = nodes
                .iter()
                .map(|(cells, weight)| weight * (frequency * cells).cos());
            terms.sum::<f64>().recip()
        };
        let half: Vec<f64> = (0..=len / 2).map(correction).collect();
        (0..len)
            .map(|index| half[index.abs_diff(len / 2)])
            .collect()
    }
}

/// The coefficients, lowest power first, of the polynomial through the points (Björck-Pereyra).
fn interpolate(nodes: &[f64], mut values: Vec<f64>) -> Vec<f64> {
    let count = nodes.len();
    for order in 1..count {
        for i in (order..count).rev() {
            values[i] = (values[i] - values[i - 1]) / (nodes[i] - nodes[i - order]);
        }
    }
    for order in (0..count - 1).rev() {
        for i in order..count - 1 {
            values[i] -= nodes[order] * values[i + 1];
        }
    }
    values
}
