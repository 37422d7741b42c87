//! What no image explains: the part of the data that shows the noise and the errors of the maps.
//!
//! An image is fitted under a weak Gaussian prior, and simulated white noise goes through the same
//! fit. The ratio of the two residuals' powers is the data's noise level, free of the fit's optimism,
//! as the error on held-out samples is. Signal that the fit misses can only raise it.

use super::grid::{nearest_alias, normalise, positions, scale_points};
use super::mixing::{Matrix, Spectrum, covariance, mean_diagonal, mix, product};
use super::{Error, Scan};
use forward_models::{
    Field, FilterWorkspace, ForwardModel, FourierFilter, Modulated, NormalOperator, Workspace,
};
use map_solvers::{ConjugateGradients, Preconditioned, Reference, Stop};
use mcmc::Variates;
use num_complex::Complex64;
use std::sync::Arc;

/// The prior's variance over the data's power. The larger it is, the less signal stays in the
/// residual, and the slower the solve.
const PRIOR_SLACK: f64 = 4.0;
/// A residual settles long before the image does.
const MAX_ITERATIONS: usize = 80;
/// Where the fit leaves less than this share of the noise, the residual says little, and the present
/// estimate of the noise is kept.
const MIN_FREEDOM: f64 = 0.01;

/// Both residuals are coils × samples, scaled to one measurement's noise, and zero where unsampled.
pub(super) struct Residuals {
    pub data: Vec<Complex64>,
    /// What is left of white noise of unit variance.
    pub probe: Vec<Complex64>,
}

impl Residuals {
    /// `data` and `maps` are in whitened coils. `envelope` is the rough size of the image.
    pub fn of(
        scan: &Scan,
        data: &[Complex64],
        mut maps: Vec<Complex64>,
        envelope: &[f64],
    ) -> Result<Self, Error> {
        let coils = data.len() / scan.counts.len();
        normalise(&mut maps, envelope.len());
        scale_points(&mut maps, envelope);
        let model = Arc::new(Modulated::new(scan.encoding.model().clone(), maps)?);
        let normal =
            NormalOperator::new(model.clone(), &scan.counts.repeat(coils), Field::Complex)?;
        let precisions = prior_precisions(scan, data);
        let roots: Vec<f64> = scan.counts.iter().map(|count| count.sqrt()).collect();
        let residual = |data: &[Complex64]| -> Result<Vec<Complex64>, Error> {
            // The solve's error must be small beside the noise, however strong the signal is.
            let energy: f64 = data.iter().map(Complex64::norm_sqr).sum();
            let tolerance = 0.01
                * ((coils * scan.sampled().count()) as f64 / energy)
                    .sqrt()
                    .min(1.0);
            let image = solve(&normal, &precisions, data, tolerance)?;
            let mut left = data.to_vec();
            model.apply(
                &image,
                &mut left,
                &mut vec![Complex64::ZERO; model.scratch_len()],
            );
            left.iter_mut()
                .zip(data)
                .for_each(|(left, data)| *left = data - *left);
            scale_points(&mut left, &roots);
            Ok(left)
        };
        Ok(Self {
            data: residual(data)?,
            probe: residual(&white_noise(coils, &scan.counts, 1))?,
        })
    }

    /// The share of the noise that the fit leaves in the residual.
    pub fn freedom(&self, scan: &Scan) -> f64 {
        let coils = self.probe.len() / scan.counts.len();
        self.probe.iter().map(Complex64::norm_sqr).sum::<f64>()
            / (coils * scan.sampled().count()) as f64
    }

    /// The noise's covariance, `D^-½ R D^-½`, where R is the residual's and D the probe's.
    pub fn covariance(&self, scan: &Scan) -> Result<Matrix, Error> {
        let (coils, count) = (
            self.data.len() / scan.counts.len(),
            scan.sampled().count() as f64,
        );
        let steadied = |values: &[Complex64]| {
            let mut matrix = covariance(values, coils, count);
            (0..coils).for_each(|coil| matrix[(coil, coil)] += MIN_FREEDOM);
            matrix
        };
        let (found, probe) = (steadied(&self.data), Spectrum::of(&steadied(&self.probe))?);
        let root = probe.power(-0.5);
        let covariance = product(&product(&root, &found), &root);
        mean_diagonal(&covariance)
            .is_finite()
            .then_some(covariance)
            .ok_or(Error::NotFinite)
    }

    /// The same residuals after a further whitening of the data.
    pub fn whiten(&mut self, forward: &Matrix) {
        self.data = mix(forward, &self.data);
    }
}

/// Coils × samples of noise whose variance is one over the count. The stream is fixed, because it
/// stands for an expectation and not for a draw from the posterior.
pub(super) fn white_noise(coils: usize, counts: &[f64], stream: u64) -> Vec<Complex64> {
    let mut variates = Variates::new(0, stream);
    let mut draw = |&count: &f64| match count > 0.0 {
        true => Complex64::new(variates.normal(), variates.normal()) / (2.0 * count).sqrt(),
        false => Complex64::ZERO,
    };
    counts
        .iter()
        .cycle()
        .take(coils * counts.len())
        .map(&mut draw)
        .collect()
}

/// A stationary prior, in FFT order, from the data's power in rings whose radii grow by 28%.
fn prior_precisions(scan: &Scan, data: &[Complex64]) -> Vec<f64> {
    let (axes, len) = (scan.encoding.axes(), scan.counts.len());
    let longest = axes.into_iter().max().unwrap_or(1) as f64;
    let ring = |radius: f64| (4.0 * (radius * longest).ln_1p()) as usize;
    let mut rings = vec![(0.0, 0.0); ring(1.0) + 1];
    for sample in scan.sampled() {
        let (energy, count) = &mut rings[ring(scan.radius(sample, [true; 3]))];
        *energy += data[sample..]
            .iter()
            .step_by(len)
            .map(Complex64::norm_sqr)
            .sum::<f64>();
        *count += 1.0;
    }
    let mut power = rings.iter().map(|(energy, _)| energy).sum::<f64>();
    let filled = |&(energy, count): &(f64, f64)| {
        if count > 0.0 {
            power = energy / count;
        }
        (PRIOR_SLACK * power.max(1.0)).recip()
    };
    let precisions: Vec<f64> = rings.iter().map(filled).collect();
    let at = |index: [usize; 3]| {
        let turns = |axis: usize| nearest_alias(index[axis] as f64, axes[axis]) / axes[axis] as f64;
        precisions[ring((0..3).map(|axis| turns(axis).powi(2)).sum::<f64>().sqrt())]
    };
    positions(axes).map(at).collect()
}

/// The posterior mean under a stationary prior with these precisions, in FFT order.
pub(super) fn solve(
    normal: &NormalOperator,
    precisions: &[f64],
    data: &[Complex64],
    tolerance: f64,
) -> Result<Vec<Complex64>, Error> {
    let (filter, inverses) = (
        FourierFilter::new(normal.shape(), Field::Complex),
        normal.circulant_approximation(),
    );
    let prior = precisions.iter().sum::<f64>() / precisions.len() as f64;
    let typical = normal.mean_diagonal() + prior;
    let scale = |entry: f64| (typical / (entry + prior)).sqrt();
    let mut system = Regularised {
        scales: normal.diagonal().into_iter().map(scale).collect(),
        normal,
        precisions,
        inverses: inverses
            .iter()
            .zip(precisions)
            .map(|(a, b)| (a + b).recip())
            .collect(),
        spaces: (normal.workspace(), filter.workspace()),
        filter,
        term: vec![0.0; normal.planar_len()],
    };
    let (mut rhs, mut image) = (system.term.clone(), system.term.clone());
    normal.back_project(data, &mut rhs, &mut system.spaces.0);
    let stop = Stop::new(tolerance, Reference::RightHandSide, MAX_ITERATIONS);
    // An unfinished solve leaves signal in the residual, which errs towards more noise.
    let _ = ConjugateGradients::default()
        .solve(&mut system, &rhs, &mut image, stop)
        .map_err(|_| Error::NotFinite)?;
    let (real, imaginary) = image.split_at(precisions.len());
    Ok(real
        .iter()
        .zip(imaginary)
        .map(|(&re, &im)| Complex64::new(re, im))
        .collect())
}

/// `AᴴWA` plus a circulant, preconditioned by the nearest circulant to the sum, scaled on both sides to
/// its diagonal.
struct Regularised<'a> {
    normal: &'a NormalOperator,
    precisions: &'a [f64],
    inverses: Vec<f64>,
    scales: Vec<f64>,
    filter: FourierFilter,
    spaces: (Workspace, FilterWorkspace),
    term: Vec<f64>,
}

impl Preconditioned for Regularised<'_> {
    fn apply(&mut self, x: &[f64], out: &mut [f64]) {
        self.normal.apply(x, out, &mut self.spaces.0);
        self.filter
            .apply(self.precisions, x, &mut self.term, &mut self.spaces.1);
        out.iter_mut()
            .zip(&self.term)
            .for_each(|(out, term)| *out += term);
    }

    fn precondition(&mut self, residual: &[f64], out: &mut [f64]) {
        let scale = |values: &mut [f64]| {
            let scales = self.scales.iter().cycle();
            values
                .iter_mut()
                .zip(scales)
                .for_each(|(value, scale)| *value *= scale);
        };
        self.term.copy_from_slice(residual);
        scale(&mut self.term);
        self.filter
            .apply(&self.inverses, &self.term, out, &mut self.spaces.1);
        scale(out);
    }
}
