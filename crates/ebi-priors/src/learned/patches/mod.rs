//! The learned prior of an image or volume: each patch is Gaussian, with the covariance of its class.
//!
//! The precision is the mean over the patches that hold a point, as in the expected patch log likelihood
//! (Zoran and Weiss, 2011). A complex image is two real ones, along and across its smooth phase.

mod classes;
mod cosines;
mod layout;
mod phase;
mod stencil;
#[cfg(test)]
mod tests;

use super::dictionary::{Dictionary, FLOOR, Prior, Scratch};
use super::noise::{Noise, is_diagonal};
use super::posterior::BATCH;
use crate::grid::median;
use classes::Classes;
use cosines::Cosines;
use forward_models::{FourierFilter, NormalOperator};
use layout::Layout;
use mcmc::Variates;
use mcmc::vector_math::sum;
use phase::{Phase, running_mean};
use std::sync::Arc;
use stencil::Stencil;

/// The least prior variance as a share of the image's. Finer detail is lost in single precision.
const RESOLUTION: f64 = 1e-6;
/// The preconditioner follows G's spectrum if that changes `G + P` by more than this factor. Below it
/// the iterations saved do not pay for the FFTs.
const SPECTRAL_RANGE: f64 = 4.0;

pub(super) struct Patches {
    layout: Arc<Layout>,
    cosines: Cosines,
}

impl Patches {
    pub fn new(shape: &[usize]) -> Self {
        let layout = Layout::new(shape);
        Self {
            cosines: Cosines::new(layout.sides),
            layout: Arc::new(layout),
        }
    }

    /// The mean variance of the patch at each corner, and 0 where there is none.
    fn by_corner(&self, variances: Vec<f64>) -> Vec<f32> {
        let means = running_mean(self.layout.shape, self.layout.sides[2] / 2, variances);
        let mut by_corner = self.layout.zeros();
        for (&corner, mean) in self.layout.corners.iter().zip(means) {
            by_corner[corner] = mean as f32;
        }
        by_corner
    }

    /// The phase whose removal leaves `x` sparsest, and what it leaves.
    fn demodulate(&self, x: &[f64], variances: &[f32]) -> (Phase, Vec<f64>) {
        let points = self.layout.points();
        let mut best = (f64::INFINITY, Phase::default(), x.to_vec());
        if x.len() > points {
            for phase in Phase::candidates(self.layout.shape, x) {
                let mut left = x.to_vec();
                phase.remove(&mut left);
                let cost = left
                    .chunks(points)
                    .map(|channel| self.cosines.cost(&self.layout, channel, variances))
                    .sum();
                if cost < best.0 {
                    best = (cost, phase, left);
                }
            }
        }
        (best.1, best.2)
    }
}

impl Dictionary for Patches {
    fn denoise(&self, noisy: &[f64], variances: &[f64], polish: bool) -> Vec<f64> {
        let variances = self.by_corner(variances.to_vec());
        let (phase, mut x) = self.demodulate(noisy, &variances);
        for channel in x.chunks_mut(self.layout.points()) {
            let mut shrunk = self.cosines.shrink(&self.layout, channel, None, &variances);
            if polish {
                shrunk = self
                    .cosines
                    .shrink(&self.layout, channel, Some(&shrunk), &variances);
            }
            channel.copy_from_slice(&shrunk);
        }
        phase.restore(&mut x);
        x
    }

    fn learn(&self, pilot: &[f64], normal: &NormalOperator, noise: &Noise) -> Box<dyn Prior> {
        let (layout, points) = (&self.layout, self.layout.points());
        let floor = FLOOR * median(noise.variances.clone());
        let (phase, pilot) = self.demodulate(pilot, &self.by_corner(vec![floor; points]));
        let stencil = |channel: &[f64]| {
            let level = sum(channel) / points as f64;
            let variance = channel
                .iter()
                .map(|value| (value - level).powi(2))
                .sum::<f64>()
                / points as f64;
            let classes = Classes::fit(
                layout,
                &layout.mirror(channel, level),
                floor.max(RESOLUTION * variance),
            );
            Stencil::new(layout, classes)
        };
        let stencils: Vec<Stencil> = pilot.chunks(points).map(stencil).collect();
        let diagonal = || stencils.iter().flat_map(|stencil| &stencil.diagonal);
        let strength = diagonal().sum::<f64>() / pilot.len() as f64;
        let spectrum = relative_gains(normal, strength);
        let power = if spectrum.is_some() { -0.5 } else { -1.0 };
        let gains = diagonal()
            .zip(noise.precisions.iter().cycle())
            .map(|(prior, data)| (prior + data).powf(power))
            .collect();
        Box::new(PatchPrior {
            layout: layout.clone(),
            phase,
            stencils,
            strength,
            gains,
            spectrum,
        })
    }
}

/// The inverse spectrum of `G + strength · I` relative to its diagonal, if it is far from flat.
fn relative_gains(normal: &NormalOperator, strength: f64) -> Option<(FourierFilter, Vec<f64>)> {
    if is_diagonal(normal) {
        return None;
    }
    let mut gains = normal.circulant_approximation();
    let mean = sum(&gains) / gains.len() as f64;
    gains
        .iter_mut()
        .for_each(|gain| *gain = (mean + strength) / (gain.max(0.0) + strength));
    let largest = gains.iter().copied().fold(0.0, f64::max);
    let is_uneven = gains.iter().any(|gain| SPECTRAL_RANGE * gain < largest);
    is_uneven.then(|| (FourierFilter::new(normal.shape(), normal.field()), gains))
}

struct PatchPrior {
    layout: Arc<Layout>,
    phase: Phase,
    /// One for each channel, once the phase is taken out.
    stencils: Vec<Stencil>,
    strength: f64,
    /// The inverse of the diagonal of `G + P`, or its root if it is applied on both sides of `spectrum`.
    gains: Vec<f64>,
    spectrum: Option<(FourierFilter, Vec<f64>)>,
}

impl PatchPrior {
    fn add_products<const N: usize>(&self, x: &[f64], out: &mut [f64], scratch: &mut Scratch) {
        let Scratch {
            padded,
            product,
            planar,
            ..
        } = scratch;
        let (layout, planar_len) = (&self.layout, self.gains.len());
        let (points, stride) = (layout.points(), layout.len() + 2 * layout.reach());
        padded.resize(N * stride, 0.0);
        product.resize(N * layout.len(), 0.0);
        planar.clear();
        planar.extend_from_slice(x);
        planar
            .chunks_mut(planar_len)
            .for_each(|x| self.phase.remove(x));
        out.chunks_mut(planar_len)
            .for_each(|out| self.phase.remove(out));
        for (channel, stencil) in self.stencils.iter().enumerate() {
            for (x, padded) in planar.chunks(planar_len).zip(padded.chunks_mut(stride)) {
                let x = &x[channel * points..][..points];
                layout.mirror_into(x, sum(x) / points as f64, &mut padded[layout.reach()..]);
            }
            stencil.apply::<N>(padded, product);
            for (out, product) in out.chunks_mut(planar_len).zip(product.chunks(layout.len())) {
                layout.add_folded(product, &mut out[channel * points..]);
            }
        }
        out.chunks_mut(planar_len)
            .for_each(|out| self.phase.restore(out));
    }

    fn scale(&self, x: &mut [f64]) {
        self.phase.remove(x);
        x.iter_mut()
            .zip(&self.gains)
            .for_each(|(x, gain)| *x *= gain);
        self.phase.restore(x);
    }
}

impl Prior for PatchPrior {
    fn centre(&self) -> [f64; 2] {
        [0.0; 2]
    }

    fn strength(&self) -> f64 {
        self.strength
    }

    fn add_product(&self, x: &[f64], out: &mut [f64], scratch: &mut Scratch) {
        let planar_len = self.gains.len();
        if x.len() == BATCH * planar_len {
            return self.add_products::<BATCH>(x, out, scratch);
        }
        for (x, out) in x.chunks(planar_len).zip(out.chunks_mut(planar_len)) {
            self.add_products::<1>(x, out, scratch);
        }
    }

    fn add_noise(
        &self,
        scale: f64,
        variates: &mut Variates,
        out: &mut [f64],
        scratch: &mut Scratch,
    ) {
        let layout = &self.layout;
        self.phase.remove(out);
        for (stencil, out) in self.stencils.iter().zip(out.chunks_mut(layout.points())) {
            scratch.product.clear();
            scratch.product.resize(layout.len(), 0.0);
            stencil.add_noise(layout, variates, &mut scratch.product);
            scratch
                .product
                .iter_mut()
                .for_each(|value| *value *= scale as f32);
            layout.add_folded(&scratch.product, out);
        }
        self.phase.restore(out);
    }

    fn precondition(&self, residual: &[f64], out: &mut [f64], scratch: &mut Scratch) {
        out.copy_from_slice(residual);
        for out in out.chunks_mut(self.gains.len()) {
            self.scale(out);
            if let Some((filter, gains)) = &self.spectrum {
                scratch.planar.clear();
                scratch.planar.extend_from_slice(out);
                let workspace = scratch.filter.get_or_insert_with(|| filter.workspace());
                filter.apply(gains, &scratch.planar, out, workspace);
                self.scale(out);
            }
        }
    }
}
