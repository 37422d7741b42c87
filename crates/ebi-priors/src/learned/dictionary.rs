//! What the two kinds of learned prior have in common.

use super::noise::Noise;
use super::patches::Patches;
use super::spectrogram::Spectrogram;
use forward_models::{Complex64, FilterWorkspace, NormalOperator};
use mcmc::Variates;

/// A pilot is shrunk, so its variances understate the unknown's. The error of the result varies by
/// under 1% for factors from 1.5 to 2.2. The intervals are calibrated afterwards.
pub(super) const INFLATION: f64 = 1.7;
/// The least prior variance, in noise variances. It bounds the condition number near 25 on full data,
/// and the error hardly depends on it.
pub(super) const FLOOR: f64 = 0.04;

/// A local representation in which the unknown may need few coefficients.
pub(super) trait Dictionary: Send + Sync {
    /// Shrinks the coefficients of a planar vector, whose noise has the given variance at each point.
    /// `polish` asks for the best result at about twice the cost.
    fn denoise(&self, noisy: &[f64], variances: &[f64], polish: bool) -> Vec<f64>;

    /// The Gaussian prior that leaves free, place by place, the directions that `pilot` uses.
    fn learn(&self, pilot: &[f64], normal: &NormalOperator, noise: &Noise) -> Box<dyn Prior>;
}

/// A Gaussian prior with precision P. Where it says so, a slice holds several planar vectors.
pub(super) trait Prior: Send + Sync {
    /// The constant value of each channel about which the prior is centred.
    fn centre(&self) -> [f64; 2];

    /// The mean of P's diagonal.
    fn strength(&self) -> f64;

    /// Adds `P x` to `out`, for several vectors.
    fn add_product(&self, x: &[f64], out: &mut [f64], scratch: &mut Scratch);

    /// Adds `scale` times a draw with mean zero and covariance P to one vector.
    fn add_noise(
        &self,
        scale: f64,
        variates: &mut Variates,
        out: &mut [f64],
        scratch: &mut Scratch,
    );

    /// Overwrites `out` with roughly `(AᴴWA + P)⁻¹ residual`, for several vectors.
    fn precondition(&self, residual: &[f64], out: &mut [f64], scratch: &mut Scratch);
}

/// Buffers for one thread's use of one prior, which grow on first use.
#[derive(Default)]
pub(super) struct Scratch {
    pub padded: Vec<f32>,
    pub product: Vec<f32>,
    pub planar: Vec<f64>,
    pub complex: Vec<Complex64>,
    pub filter: Option<FilterWorkspace>,
}

/// The dictionaries worth trying on a grid.
pub(super) fn candidates(shape: &[usize]) -> Vec<Box<dyn Dictionary>> {
    if !super::is_signal(shape) {
        return vec![Box::new(Patches::new(shape))];
    }
    Spectrogram::candidates(shape.iter().product())
        .map(|spectrogram| Box::new(spectrogram) as _)
        .collect()
}
