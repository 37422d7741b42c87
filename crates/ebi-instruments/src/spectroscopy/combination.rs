//! The weights that combine receive coils with the best ratio of signal to noise.

use crate::alignment::Fourier;
use crate::nuisance::median;
use num_complex::Complex64;

/// One weight for each coil: `C⁻¹s / (sᴴC⁻¹s)`, for noise covariance C and sensitivities s of unit norm.
/// The combined signal is then the root sum of squares of the coils' signals.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Combination {
    /// A coil's decay is multiplied by the conjugate of its weight.
    pub weights: Vec<Complex64>,
}

impl Combination {
    /// Takes C from the last quarter of the decays in `data`, and s from the leading singular vector of the
    /// whitened decays in `reference`, which may be the same. Both are transients × coils × `samples`.
    ///
    /// Neither step averages the transients, so their phases and frequencies may differ. `None` if the
    /// data or the reference are all zero.
    ///
    /// # Panics
    /// If either array is empty or does not hold whole transients.
    pub fn new(
        data: &[Complex64],
        reference: &[Complex64],
        coils: usize,
        samples: usize,
    ) -> Option<Self> {
        for array in [data, reference] {
            assert!(!array.is_empty() && array.len() % (coils * samples) == 0);
        }
        if coils == 1 {
            let weights = vec![Complex64::ONE];
            return Some(Self { weights });
        }
        let noise = Cholesky::new(noise_covariance(data, coils, samples), coils)?;
        let signal = signal_covariance(reference, &noise, samples);
        let sensitivities = noise.colour(&leading_eigenvector(&signal, coils)?);
        let norm = sensitivities
            .iter()
            .map(Complex64::norm_sqr)
            .sum::<f64>()
            .sqrt();
        // The strongest coil sets the phase, which the eigenvector leaves open.
        let strongest = sensitivities
            .iter()
            .max_by(|a, b| a.norm().total_cmp(&b.norm()))?;
        let scale = Complex64::from_polar(1.0 / norm, -strongest.arg());
        let mut weights: Vec<Complex64> = sensitivities.iter().map(|value| value * scale).collect();
        noise.whiten(&mut weights);
        let energy: f64 = weights.iter().map(Complex64::norm_sqr).sum();
        noise.whiten_adjoint(&mut weights);
        weights.iter_mut().for_each(|weight| *weight /= energy);
        weights
            .iter()
            .all(|weight| weight.is_finite())
            .then_some(Self { weights })
    }

    /// One decay for each transient of `data`, which is transients × coils × `samples`.
    pub fn apply(&self, data: &[Complex64], samples: usize) -> Vec<Vec<Complex64>> {
        let combine = |transient: &[Complex64]| {
            let mut sum = vec![Complex64::ZERO; samples];
            for (decay, weight) in transient.chunks_exact(samples).zip(&self.weights) {
                sum.iter_mut()
                    .zip(decay)
                    .for_each(|(sum, value)| *sum += weight.conj() * value);
            }
            sum
        };
        data.chunks_exact(self.weights.len() * samples)
            .map(combine)
            .collect()
    }
}

/// The sum of `v vᴴ` over the columns of a matrix with one row for each coil, scaled to unit trace so that
/// no bad transient can dominate.
fn add_outer_products(sum: &mut [Complex64], rows: &[Vec<Complex64>]) {
    let trace: f64 = rows.iter().flatten().map(Complex64::norm_sqr).sum();
    if !trace.is_normal() {
        return;
    }
    for (row, first) in rows.iter().enumerate() {
        for (column, second) in rows[..=row].iter().enumerate() {
            let product = first
                .iter()
                .zip(second)
                .map(|(a, b)| a * b.conj())
                .sum::<Complex64>()
                / trace;
            sum[row * rows.len() + column] += product;
            if column < row {
                sum[column * rows.len() + row] += product.conj();
            }
        }
    }
}

/// Up to a factor. It rests on the frequencies of the last quarter that hold no lasting line.
fn noise_covariance(data: &[Complex64], coils: usize, samples: usize) -> Vec<Complex64> {
    let is_measured = |time: &usize| {
        data[*time..]
            .iter()
            .step_by(samples)
            .any(|v| *v != Complex64::ZERO)
    };
    let end = (0..samples)
        .rfind(is_measured)
        .map_or(samples, |last| last + 1);
    let late = 3 * end / 4..end;
    let fourier = Fourier::new(&[late.len()]);
    // Hann's window keeps a lasting line to a few bins.
    let taper = |at: usize| {
        (std::f64::consts::PI * (at as f64 + 0.5) / late.len() as f64)
            .sin()
            .powi(2)
    };
    let spectrum = |decay: &[Complex64]| {
        let tapered = decay[late.clone()]
            .iter()
            .enumerate()
            .map(|(at, value)| value * taper(at));
        fourier.forward(&tapered.collect::<Vec<_>>())
    };
    let spectra: Vec<Vec<Complex64>> = data.chunks_exact(samples).map(spectrum).collect();
    let power = bin_powers(&spectra);
    let limit = median(power.clone()) * (1.0 + 4.0 / ((spectra.len() / coils) as f64).sqrt());
    let mut sum = vec![Complex64::ZERO; coils * coils];
    for transient in spectra.chunks_exact(coils) {
        let quiet = |spectrum: &Vec<Complex64>| {
            let bins = spectrum
                .iter()
                .zip(&power)
                .filter(|(_, power)| **power <= limit);
            bins.map(|(value, _)| *value).collect()
        };
        add_outer_products(&mut sum, &transient.iter().map(quiet).collect::<Vec<_>>());
    }
    // Few values give a poor inverse, so the correlations shrink towards none as they run short.
    let values = (late.len() * spectra.len() / coils) as f64 / 2.0;
    let kept = values / (values + coils as f64);
    for (index, entry) in sum.iter_mut().enumerate() {
        *entry *= if index % (coils + 1) == 0 { 1.0 } else { kept };
    }
    sum
}

fn bin_powers(spectra: &[Vec<Complex64>]) -> Vec<f64> {
    let power = |bin: usize| {
        spectra
            .iter()
            .map(|spectrum| spectrum[bin].norm_sqr())
            .sum()
    };
    (0..spectra[0].len()).map(power).collect()
}

/// Of the whitened decays, weighted towards the times and frequencies that hold signal.
fn signal_covariance(reference: &[Complex64], noise: &Cholesky, samples: usize) -> Vec<Complex64> {
    let coils = noise.len;
    let fourier = Fourier::new(&[samples]);
    let mut column = vec![Complex64::ZERO; coils];
    let mut spectra = Vec::new();
    for transient in reference.chunks_exact(coils * samples) {
        let mut white = vec![vec![Complex64::ZERO; samples]; coils];
        for time in 0..samples {
            (0..coils).for_each(|coil| column[coil] = transient[coil * samples + time]);
            noise.whiten(&mut column);
            // A record is usually several times as long as its decay.
            let taper = (-4.0 * time as f64 / samples as f64).exp();
            (0..coils).for_each(|coil| white[coil][time] = column[coil] * taper);
        }
        spectra.extend(white.iter().map(|decay| fourier.forward(decay)));
    }
    let power = bin_powers(&spectra);
    let floor = median(power.clone());
    let mut sum = vec![Complex64::ZERO; coils * coils];
    for transient in spectra.chunks_exact(coils) {
        let weighted = |spectrum: &Vec<Complex64>| {
            let bins = spectrum
                .iter()
                .zip(&power)
                .filter(|(_, power)| **power >= floor);
            bins.map(|(value, power)| value * (1.001 - floor / power).sqrt())
                .collect()
        };
        add_outer_products(
            &mut sum,
            &transient.iter().map(weighted).collect::<Vec<_>>(),
        );
    }
    sum
}

/// By power iteration, from the column of the strongest coil.
fn leading_eigenvector(matrix: &[Complex64], len: usize) -> Option<Vec<Complex64>> {
    // Enough for a signal that raises the first eigenvalue by 3% over the noise.
    const ITERATIONS: usize = 300;
    let diagonal = |coil: &usize| matrix[coil * (len + 1)].re;
    let strongest = (0..len).max_by(|a, b| diagonal(a).total_cmp(&diagonal(b)))?;
    let mut vector: Vec<Complex64> = (0..len)
        .map(|coil| f64::from(coil == strongest).into())
        .collect();
    for _ in 0..ITERATIONS {
        let product = |row: &[Complex64]| row.iter().zip(&vector).map(|(a, b)| a * b).sum();
        vector = matrix.chunks_exact(len).map(product).collect();
        let norm = vector.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
        vector.iter_mut().for_each(|value| *value /= norm);
    }
    vector
        .iter()
        .all(|value| value.is_finite())
        .then_some(vector)
}

/// The lower factor L of a covariance `L Lᴴ`, row by row.
struct Cholesky {
    factor: Vec<Complex64>,
    len: usize,
}

impl Cholesky {
    /// A dead coil, whose row is zero, gets the typical variance and so no weight.
    fn new(mut factor: Vec<Complex64>, len: usize) -> Option<Self> {
        let typical = (0..len)
            .map(|coil| factor[coil * (len + 1)].re)
            .sum::<f64>()
            / len as f64;
        for row in 0..len {
            for column in 0..=row {
                let terms =
                    (0..column).map(|k| factor[row * len + k] * factor[column * len + k].conj());
                let rest = factor[row * len + column] - terms.sum::<Complex64>();
                factor[row * len + column] = match column < row {
                    true => rest / factor[column * (len + 1)].re,
                    false if rest.re > 1e-12 * typical => rest.re.sqrt().into(),
                    false => typical.sqrt().into(),
                };
            }
        }
        typical.is_normal().then_some(Self { factor, len })
    }

    fn at(&self, row: usize, column: usize) -> Complex64 {
        self.factor[row * self.len + column]
    }

    /// `L v`.
    fn colour(&self, vector: &[Complex64]) -> Vec<Complex64> {
        let entry = |row: usize| (0..=row).map(|k| self.at(row, k) * vector[k]).sum();
        (0..self.len).map(entry).collect()
    }

    /// Overwrites v with `L⁻¹ v`.
    fn whiten(&self, vector: &mut [Complex64]) {
        for row in 0..self.len {
            let known: Complex64 = (0..row).map(|k| self.at(row, k) * vector[k]).sum();
            vector[row] = (vector[row] - known) / self.at(row, row).re;
        }
    }

    /// Overwrites v with `L⁻ᴴ v`.
    fn whiten_adjoint(&self, vector: &mut [Complex64]) {
        for row in (0..self.len).rev() {
            let known: Complex64 = (row + 1..self.len)
                .map(|k| self.at(k, row).conj() * vector[k])
                .sum();
            vector[row] = (vector[row] - known) / self.at(row, row).re;
        }
    }
}
