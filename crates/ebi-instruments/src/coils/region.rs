//! The calibration region: a box about the centre of k-space in which every frequency is known.

use super::grid::{flat, flat_wrapped, positions};
use super::residual::{solve, white_noise};
use super::{Encoding, Error, Scan};
use forward_models::{Centering, Dft, Field, ForwardModel, Norm, NormalOperator};
use num_complex::Complex64;

/// Beyond about this many samples, for up to two axes and for three, a region gains more noise than
/// signal. BART's default is 24 along each axis.
const MAX_SAMPLES: [usize; 2] = [1024, 8000];
/// A region of few lines may make up for them along the readout, up to this length.
const MAX_LEN: usize = 48;
/// A frequency counts as known within this distance of a sample. Spokes are then hardly more than a
/// cell apart, so that interpolation between them does not amplify the noise.
const MAX_GAP: f64 = 0.6;
/// Cells around a gridded region that take up the error of cutting k-space off.
const MARGIN: usize = 4;
/// Keeps gridding from amplifying noise in the margin's gaps, and biases the region by under 0.1%.
const RIDGE: f64 = 1e-3;

#[derive(Clone, Copy)]
pub(super) struct Region {
    /// The lowest frequency, counted from the scan's centre.
    first: [isize; 3],
    pub lens: [usize; 3],
}

/// The coils' values in a region.
pub(super) struct Block {
    /// Coils × region.
    pub values: Vec<Complex64>,
    /// The variance of their noise, where one measurement's is 1.
    pub variance: f64,
}

impl Region {
    /// Grows a box from the centre, a face at a time.
    pub fn of(scan: &Scan) -> Self {
        let (axes, is_known) = (scan.encoding.axes(), known_frequencies(scan));
        let is_volume = axes.iter().all(|&len| len > 1);
        let is_full = |region: Self| {
            (0..3).all(|axis| region.lens[axis] <= axes[axis].min(MAX_LEN))
                && region.lens.iter().product::<usize>() <= MAX_SAMPLES[usize::from(is_volume)]
                && region.offsets().all(|at| is_known[flat_wrapped(axes, at)])
        };
        let mut region = Self {
            first: [0; 3],
            lens: [1; 3],
        };
        loop {
            let before = region.lens;
            for (step, axis) in [-1, 0]
                .into_iter()
                .flat_map(|step| [0, 1, 2].map(|axis| (step, axis)))
            {
                let mut larger = region;
                larger.first[axis] += step;
                larger.lens[axis] += 1;
                if is_full(larger) {
                    region = larger;
                }
            }
            if region.lens == before {
                return region;
            }
        }
    }

    fn offsets(self) -> impl Iterator<Item = [isize; 3]> {
        positions(self.lens)
            .map(move |at| [0, 1, 2].map(|axis| self.first[axis] + at[axis] as isize))
    }

    /// Half of the region's length along each axis.
    pub fn reach(self) -> [f64; 3] {
        self.lens.map(|len| len as f64 / 2.0)
    }

    /// The region's part of `data`, which has the scan's samples and any number of coils.
    pub fn extract(self, scan: &Scan, data: &[Complex64]) -> Result<Block, Error> {
        if !scan.encoding.is_cartesian {
            return self.grid(scan, data);
        }
        let axes = scan.encoding.axes();
        let first = scan.offset(0);
        let sample = |at: [isize; 3]| {
            flat_wrapped(axes, [0, 1, 2].map(|axis| at[axis] - first[axis] as isize))
        };
        let samples: Vec<usize> = self.offsets().map(sample).collect();
        let coils = data.chunks_exact(scan.counts.len());
        let variances = samples.iter().map(|&sample| scan.counts[sample].recip());
        Ok(Block {
            values: coils
                .flat_map(|coil| samples.iter().map(|&sample| coil[sample]))
                .collect(),
            variance: variances.sum::<f64>() / samples.len() as f64,
        })
    }

    /// Fits a coarse image to each coil's samples near the centre, and transforms it.
    fn grid(self, scan: &Scan, data: &[Complex64]) -> Result<Block, Error> {
        let (axes, skipped) = (
            scan.encoding.axes(),
            3 - scan.encoding.model().shape().len(),
        );
        let coarse = [0, 1, 2].map(|axis| (self.lens[axis] + 2 * MARGIN).min(axes[axis]));
        let is_near = |&sample: &usize| {
            let offset = scan.offset(sample);
            (0..3).all(|axis| offset[axis].abs() <= coarse[axis] as f64 / 2.0)
        };
        let near: Vec<usize> = scan.sampled().filter(is_near).collect();
        let places: Vec<f64> = near
            .iter()
            .flat_map(|&sample| scan.offset(sample).into_iter().skip(skipped))
            .collect();
        let centering = match scan.encoding.origin() {
            [0, 0, 0] => Centering::None,
            _ => Centering::Signal,
        };
        let encoding = Encoding::trajectory(&coarse[skipped..], &places, centering)?;
        let counts: Vec<f64> = near.iter().map(|&sample| scan.counts[sample]).collect();
        let normal = NormalOperator::new(encoding.model().clone(), &counts, Field::Complex)?;
        let dft = Dft::new(&coarse[skipped..], Norm::Ortho, centering)?;
        let ridge = vec![RIDGE; dft.data_len()];
        let fit = |samples: &[Complex64]| -> Result<Vec<Complex64>, Error> {
            let image = solve(&normal, &ridge, samples, 1e-6)?;
            let mut spectrum = image.clone();
            dft.apply(
                &image,
                &mut spectrum,
                &mut vec![Complex64::ZERO; dft.scratch_len()],
            );
            Ok(self
                .offsets()
                .map(|at| spectrum[flat_wrapped(coarse, at)])
                .collect())
        };
        let mut values = Vec::new();
        for coil in data.chunks_exact(scan.counts.len()) {
            values.extend(fit(&near
                .iter()
                .map(|&sample| coil[sample])
                .collect::<Vec<_>>())?);
        }
        let noise = fit(&white_noise(1, &counts, 0))?;
        let variance = noise.iter().map(Complex64::norm_sqr).sum::<f64>() / noise.len() as f64;
        Ok(Block { values, variance })
    }
}

/// For each whole frequency, in FFT order from the scan's centre, whether a sample is near it.
fn known_frequencies(scan: &Scan) -> Vec<bool> {
    let axes = scan.encoding.axes();
    let mut is_known = vec![false; scan.encoding.points()];
    for offset in scan.sampled().map(|sample| scan.offset(sample)) {
        for corner in positions([2; 3]) {
            let at = [0, 1, 2].map(|axis| offset[axis].floor() + corner[axis] as f64);
            if (0..3)
                .map(|axis| (at[axis] - offset[axis]).powi(2))
                .sum::<f64>()
                <= MAX_GAP.powi(2)
            {
                is_known[flat_wrapped(axes, at.map(|at| at as isize))] = true;
            }
        }
    }
    is_known
}

impl Block {
    /// Every window of shape `kernel` in a region of shape `lens`, as (coils × kernel) × windows.
    pub fn windows(values: &[Complex64], lens: [usize; 3], kernel: [usize; 3]) -> Vec<Complex64> {
        let corners = [0, 1, 2].map(|axis| lens[axis] + 1 - kernel[axis]);
        let mut windows = Vec::new();
        for coil in values.chunks_exact(lens.iter().product()) {
            for tap in positions(kernel) {
                let value = |corner| coil[flat(lens, tap) + flat(lens, corner)];
                windows.extend(positions(corners).map(value));
            }
        }
        windows
    }
}
