//! The prior on each row d of `Lx`: a density proportional to `(ε² + |d|²)^(-α/2)`.
//!
//! It is a mixture of Gaussians, whose precision is `χ²(α)/ε²`: near ε in smooth regions, and nearly
//! free across an edge.

use mcmc::vector_math::{ln, sum_pairs, vectorised};
use pa_transform::PaTransform;

#[derive(Clone)]
pub(super) struct Potential<'a> {
    pub transform: &'a PaTransform,
    /// α.
    pub exponent: usize,
    /// ε.
    pub scale: f64,
    differences: Vec<f64>,
    squares: Vec<f64>,
}

impl<'a> Potential<'a> {
    pub fn new(transform: &'a PaTransform, channels: usize, scale: f64) -> Self {
        // The prior is proper for α above channels / axes, which is unknowns per row. Twice that is
        // heavy enough in the tails to keep edges. A whole number keeps the χ² variates cheap.
        let axes = transform
            .shape()
            .iter()
            .filter(|&&len| len > transform.order())
            .count()
            .max(1);
        let rows = transform.rows();
        Self {
            transform,
            exponent: (2 * channels).div_ceil(axes),
            scale,
            differences: vec![0.0; channels * rows],
            squares: vec![0.0; rows],
        }
    }

    /// The precision of a difference well below ε, which is the prior's λ.
    pub fn strength(&self) -> f64 {
        self.exponent as f64 / self.scale.powi(2)
    }

    /// `|d|²` for each row.
    pub fn squares(&mut self, x: &[f64]) -> &[f64] {
        self.squares.fill(0.0);
        for (x, differences) in x
            .chunks(self.transform.points())
            .zip(self.differences.chunks_mut(self.transform.rows()))
        {
            self.transform.apply(x, differences);
            self.squares
                .iter_mut()
                .zip(differences)
                .for_each(|(square, difference)| *square += *difference * *difference);
        }
        &self.squares
    }

    /// The negative log density, up to a constant.
    pub fn energy(&mut self, x: &[f64]) -> f64 {
        let (half_exponent, inverse) = (self.exponent as f64 / 2.0, self.scale.powi(-2));
        let squares = self.squares(x);
        half_exponent
            * vectorised(
                #[inline(always)]
                || {
                    sum_pairs(
                        squares,
                        squares,
                        #[inline(always)]
                        |square, _| ln(1.0 + square * inverse),
                    )
                },
            )
    }

    pub fn gradient(&mut self, x: &[f64], out: &mut [f64]) {
        let (points, rows) = (self.transform.points(), self.transform.rows());
        let (exponent, floor) = (self.exponent as f64, self.scale.powi(2));
        for (x, differences) in x.chunks(points).zip(self.differences.chunks_mut(rows)) {
            self.transform.apply(x, differences);
        }
        let (real, imaginary) = self.differences.split_at_mut(rows);
        vectorised(
            #[inline(always)]
            || {
                if imaginary.is_empty() {
                    for real in real {
                        *real *= exponent / (floor + *real * *real);
                    }
                } else {
                    for (real, imaginary) in real.iter_mut().zip(imaginary) {
                        let precision =
                            exponent / (floor + *real * *real + *imaginary * *imaginary);
                        (*real, *imaginary) = (*real * precision, *imaginary * precision);
                    }
                }
            },
        );
        for (differences, out) in self.differences.chunks(rows).zip(out.chunks_mut(points)) {
            self.transform.adjoint(differences, out);
        }
    }

    /// `x·∇energy` for each unknown. ε only scales the prior, so this averages 1 under the prior, and
    /// under the posterior where ε maximises the evidence.
    pub fn virial(&mut self, x: &[f64]) -> f64 {
        let (exponent, floor) = (self.exponent as f64, self.scale.powi(2));
        let squares = self.squares(x);
        exponent * sum_pairs(squares, squares, |square, _| square / (floor + square))
            / x.len() as f64
    }
}
