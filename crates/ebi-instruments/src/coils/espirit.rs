//! Coil maps by ESPIRiT (Uecker et al., MRM 71, 2014), with its threshold set by the noise.
//!
//! Small windows of k-space, over all coils, lie in a subspace. The projection onto it is a matrix
//! at each pixel, of which the sensitivities are the eigenvector with eigenvalue 1.

use super::grid::{flat, positions, quantile, root_sum_of_squares};
use super::mixing::{Matrix, Spectrum, adjoint, covariance, mix, product};
use super::region::{Block, Region};
use super::{Error, Scan};
use num_complex::Complex64;
use rayon::prelude::*;
use std::f64::consts::TAU;

/// The smallest kernel has 3 taps, and needs as many windows along each axis.
pub(super) const MIN_REGION_LEN: usize = 5;
/// Bounds the one large eigenproblem to a few seconds.
const MAX_WINDOW_LEN: usize = 1024;
/// Room for the largest eigenvalue of pure noise to exceed its limit, and for a misjudged level.
const NOISE_MARGIN: f64 = 1.2;
/// Without noise every direction would count as signal. Those under this share of the largest
/// eigenvalue change the maps by about its square root, 0.1%.
const MIN_EIGENVALUE: f64 = 1e-6;
/// BART's threshold, for which a second eigenvalue near 1 is known to mean folding.
const FOLDING_EIGENVALUE: f64 = 1e-3;
/// Blurred coil images are a close start. Only pixels without signal need more steps than these.
const POWER_STEPS: usize = 12;

/// What ESPIRiT found, in the coils that it was given.
pub(super) struct Estimate {
    /// Coils × grid, of unit norm at each pixel, and in phase with the blurred image.
    pub maps: Vec<Complex64>,
    /// The share of the object's pixels at which two sets of sensitivities overlap.
    pub folded_share: f64,
}

/// `data` is the scan's with white noise of unit variance, and `blurred` its coil images.
pub(super) fn estimate(
    scan: &Scan,
    region: Region,
    data: &[Complex64],
    blurred: &[Complex64],
) -> Result<Estimate, Error> {
    let (axes, points) = (scan.encoding.axes(), scan.encoding.points());
    let kernel = kernel_for(region.lens, axes);
    let taps: usize = kernel.iter().product();
    let block = region.extract(scan, data)?;
    // The Marchenko-Pastur limit on the eigenvalues of the covariance of noise.
    let noise_limit = |rows: usize, count: usize| {
        NOISE_MARGIN * block.variance * (1.0 + (rows as f64 / count as f64).sqrt()).powi(2)
    };

    let (all_coils, samples) = (blurred.len() / points, region.lens.iter().product());
    let components = Spectrum::of(&covariance(&block.values, all_coils, samples as f64))?;
    let coils = components
        .count_above(noise_limit(all_coils, samples))
        .clamp(1, MAX_WINDOW_LEN / taps);
    let expansion = components.leading(coils, 0.0);
    let reduction = adjoint(&expansion);

    let windows = Block::windows(&mix(&reduction, &block.values), region.lens, kernel);
    let (rows, count) = (coils * taps, windows.len() / (coils * taps));
    let spectrum = Spectrum::of(&covariance(&windows, rows, count as f64))?;
    let projection = |share: f64| {
        let rank = spectrum.count_above(noise_limit(rows, count).max(share * spectrum.values[0]));
        // The signal's subspace must leave a null space, or every vector would be an eigenvector.
        let rank = rank.clamp(1, (rows + taps) / 2);
        Projection::new(
            &spectrum.leading(rank, 0.0),
            kernel,
            axes,
            scan.encoding.origin(),
        )
    };
    let maps = projection(MIN_EIGENVALUE).dominant_vectors(&mix(&reduction, blurred));
    let brightness = root_sum_of_squares(blurred, points);
    Ok(Estimate {
        maps: mix(&expansion, &maps),
        folded_share: projection(FOLDING_EIGENVALUE).folded_share(&brightness)?,
    })
}

/// Five taps resolve the maps of head and body arrays; a short region or a volume affords fewer.
fn kernel_for(lens: [usize; 3], axes: [usize; 3]) -> [usize; 3] {
    let most = if axes.iter().all(|&len| len > 1) {
        4
    } else {
        5
    };
    lens.map(|len| len.div_ceil(2).min(most))
}

/// The projection onto the windows' subspace, as a trigonometric polynomial over the image.
struct Projection {
    coils: usize,
    axes: [usize; 3],
    /// Lags × coils × coils.
    coefficients: Vec<Complex64>,
    /// For each axis, positions × lags.
    waves: [Vec<Vec<Complex64>>; 3],
}

impl Projection {
    fn new(basis: &Matrix, kernel: [usize; 3], axes: [usize; 3], origin: [usize; 3]) -> Self {
        let (taps, lags) = (
            kernel.iter().product::<usize>(),
            kernel.map(|len| 2 * len - 1),
        );
        let (coils, matrix) = (basis.nrows() / taps, product(basis, &adjoint(basis)));
        let mut coefficients =
            vec![Complex64::ZERO; lags.iter().product::<usize>() * coils * coils];
        for (row_tap, to) in positions(kernel).enumerate() {
            for (col_tap, from) in positions(kernel).enumerate() {
                let lag = flat(
                    lags,
                    [0, 1, 2].map(|axis| to[axis] + kernel[axis] - 1 - from[axis]),
                );
                let entries = &mut coefficients[lag * coils * coils..][..coils * coils];
                for (at, entry) in entries.iter_mut().enumerate() {
                    *entry += matrix[(at / coils * taps + row_tap, at % coils * taps + col_tap)]
                        / taps as f64;
                }
            }
        }
        let waves = std::array::from_fn(|axis| {
            let wave = |index: usize| {
                let turns = (index as f64 - origin[axis] as f64) / axes[axis] as f64;
                let at = |lag: usize| {
                    Complex64::cis(TAU * turns * ((lag + 1) as f64 - kernel[axis] as f64))
                };
                (0..lags[axis]).map(at).collect()
            };
            (0..axes[axis]).map(wave).collect()
        });
        Self {
            coils,
            axes,
            coefficients,
            waves,
        }
    }

    /// Sums the leading axis of `terms`, which is the lags along `axis`, at one position.
    fn sum_along(&self, axis: usize, index: usize, terms: &[Complex64], sum: &mut Vec<Complex64>) {
        let wave = &self.waves[axis][index];
        sum.clear();
        sum.resize(terms.len() / wave.len(), Complex64::ZERO);
        for (factor, term) in wave.iter().zip(terms.chunks_exact(sum.len())) {
            sum.iter_mut()
                .zip(term)
                .for_each(|(sum, term)| *sum += factor * term);
        }
    }

    /// Power iteration at each pixel. The matrix is positive, so the result keeps the start's phase.
    fn dominant_vectors(&self, start: &[Complex64]) -> Vec<Complex64> {
        let ([planes, rows, cols], coils) = (self.axes, self.coils);
        let points = planes * rows * cols;
        let (mut vectors, mut plane_terms) = (vec![Complex64::ZERO; start.len()], Vec::new());
        for (plane, vectors) in vectors.chunks_exact_mut(rows * cols * coils).enumerate() {
            self.sum_along(0, plane, &self.coefficients, &mut plane_terms);
            vectors
                .par_chunks_exact_mut(cols * coils)
                .enumerate()
                .for_each(|(row, vectors)| {
                    let (mut row_terms, mut matrix, mut next) =
                        (vec![], vec![], vec![Complex64::ZERO; coils]);
                    self.sum_along(1, row, &plane_terms, &mut row_terms);
                    for (col, vector) in vectors.chunks_exact_mut(coils).enumerate() {
                        let point = flat(self.axes, [plane, row, col]);
                        for (coil, value) in vector.iter_mut().enumerate() {
                            *value = start[coil * points + point];
                        }
                        self.sum_along(2, col, &row_terms, &mut matrix);
                        iterate(&matrix, vector, &mut next);
                    }
                });
        }
        (0..start.len())
            .map(|at| vectors[at % points * coils + at / points])
            .collect()
    }

    /// The share of bright pixels with a second eigenvalue near 1, on a lattice of about a thousand.
    fn folded_share(&self, brightness: &[f64]) -> Result<f64, Error> {
        /// Folding makes it 1. Thin bright rims, as of the scalp, reach 0.95 without any.
        const NEAR_ONE: f64 = 0.97;
        if self.coils < 2 {
            return Ok(0.0);
        }
        let bright = 0.2 * quantile(brightness.to_vec(), 0.95);
        let per_axis = if self.axes[0] > 1 { 12 } else { 32 };
        let on_lattice = |at: &[usize; 3]| {
            (0..3).all(|axis| at[axis].is_multiple_of(self.axes[axis].div_ceil(per_axis)))
        };
        let (mut object, mut folded, mut sums) = (0, 0, [vec![], vec![], vec![]]);
        for at in positions(self.axes).filter(on_lattice) {
            if brightness[flat(self.axes, at)] > bright {
                let [plane, row, pixel] = &mut sums;
                self.sum_along(0, at[0], &self.coefficients, plane);
                self.sum_along(1, at[1], plane, row);
                self.sum_along(2, at[2], row, pixel);
                let matrix =
                    Matrix::from_fn(self.coils, self.coils, |i, j| pixel[i * self.coils + j]);
                object += 1;
                folded += usize::from(Spectrum::of(&matrix)?.values[1] > NEAR_ONE);
            }
        }
        Ok(folded as f64 / f64::from(object.max(1)))
    }
}

fn iterate(matrix: &[Complex64], vector: &mut [Complex64], next: &mut [Complex64]) {
    for _ in 0..POWER_STEPS {
        // The matrix is Hermitian, so its rows serve as columns, and the inner loop vectorises.
        next.fill(Complex64::ZERO);
        for (row, factor) in matrix.chunks_exact(vector.len()).zip(&*vector) {
            next.iter_mut()
                .zip(row)
                .for_each(|(next, entry)| *next += entry.conj() * factor);
        }
        let norm = next.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
        if norm > 0.0 {
            vector
                .iter_mut()
                .zip(&*next)
                .for_each(|(value, next)| *value = next / norm);
        } else {
            vector.fill(Complex64::from((vector.len() as f64).sqrt().recip()));
        }
    }
}
