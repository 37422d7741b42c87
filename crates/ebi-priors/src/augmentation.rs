//! Data augmentation (Tanner and Wong, 1987), after which data that couple the points observe each on its own.
//!
//! Given the unknown, the data that would raise `G = AᴴWA` to `cI` are Gaussian. Drawing them lets a
//! sampler that needs independent observations work on any model, and leaves the posterior unchanged.

use forward_models::Likelihood;
use forward_models::{FilterWorkspace, FourierFilter, NormalStructure, Workspace};
use std::f64::consts::PI;

/// With a tenth of room above the spectrum, this many Chebyshev terms give `sqrt(cI - G)` to 1e-7.
const CHEBYSHEV_TERMS: usize = 20;
const CHEBYSHEV_ROOM: f64 = 1.1;

/// A way to apply `sqrt(cI - G)`.
#[derive(Clone)]
enum Root {
    Fourier(FourierFilter, FilterWorkspace, Vec<f64>),
    Chebyshev([f64; CHEBYSHEV_TERMS], Vec<f64>),
}

#[derive(Clone)]
pub(super) struct Augmentation<'a> {
    data: &'a Likelihood,
    /// c, which no eigenvalue of G exceeds.
    pub ceiling: f64,
    root: Root,
    workspace: Workspace,
    normals: Vec<f64>,
    product: Vec<f64>,
}

impl<'a> Augmentation<'a> {
    pub fn new(data: &'a Likelihood) -> Self {
        let normal = &data.normal;
        let (bound, zeros) = (normal.eigenvalue_bound(), vec![0.0; normal.planar_len()]);
        let (ceiling, root) = if let NormalStructure::Fourier(symbol) = normal.structure() {
            let filter = FourierFilter::new(normal.shape(), normal.field());
            let (workspace, roots) = (
                filter.workspace(),
                symbol.iter().map(|value| (bound - value).max(0.0).sqrt()),
            );
            (bound, Root::Fourier(filter, workspace, roots.collect()))
        } else {
            let ceiling = CHEBYSHEV_ROOM * bound;
            (
                ceiling,
                Root::Chebyshev(
                    chebyshev(|x| (ceiling - bound * (x + 1.0) / 2.0).sqrt()),
                    zeros.clone(),
                ),
            )
        };
        Self {
            data,
            ceiling,
            root,
            workspace: normal.workspace(),
            normals: zeros.clone(),
            product: zeros,
        }
    }

    /// Writes augmented data, which observe each point with precision `noise_scale · ceiling`.
    pub fn draw(
        &mut self,
        x: &[f64],
        noise_scale: f64,
        fill_normal: impl FnOnce(&mut [f64]),
        out: &mut [f64],
    ) {
        let (current, product) = (&mut self.normals, &mut self.product);
        fill_normal(current);
        match &mut self.root {
            Root::Fourier(filter, workspace, roots) => filter.apply(roots, current, out, workspace),
            Root::Chebyshev(coefficients, previous) => {
                let stretch = 2.0 * CHEBYSHEV_ROOM / self.ceiling;
                previous.fill(0.0);
                out.fill(0.0);
                for (degree, coefficient) in coefficients.iter().enumerate() {
                    self.data
                        .normal
                        .apply(current, product, &mut self.workspace);
                    let factor = if degree == 0 { 1.0 } else { 2.0 };
                    for index in 0..out.len() {
                        out[index] += coefficient * current[index];
                        previous[index] =
                            factor * (stretch * product[index] - current[index]) - previous[index];
                    }
                    std::mem::swap(current, previous);
                }
            }
        }
        self.combine(x, 1.0, 1.0 / (self.ceiling * noise_scale.sqrt()), out);
    }

    /// Reflects augmented data about their mean given `x`, which is cheaper and moves further than a draw.
    pub fn reflect(&mut self, x: &[f64], augmented: &mut [f64]) {
        self.combine(x, 2.0, -1.0, augmented);
    }

    fn combine(&mut self, x: &[f64], of_mean: f64, of_old: f64, out: &mut [f64]) {
        self.data
            .normal
            .apply(x, &mut self.product, &mut self.workspace);
        let step = self.ceiling.recip();
        for (((out, x), observed), fitted) in out
            .iter_mut()
            .zip(x)
            .zip(&self.data.back_projection)
            .zip(&self.product)
        {
            *out = of_mean * (x + step * (observed - fitted)) + of_old * *out;
        }
    }
}

/// The coefficients of the Chebyshev series that interpolates `function` on [-1, 1].
fn chebyshev(function: impl Fn(f64) -> f64) -> [f64; CHEBYSHEV_TERMS] {
    let count = CHEBYSHEV_TERMS as f64;
    std::array::from_fn(|degree| {
        let angles = (0..CHEBYSHEV_TERMS).map(|node| PI * (node as f64 + 0.5) / count);
        let sum: f64 = angles
            .map(|angle| function(angle.cos()) * (degree as f64 * angle).cos())
            .sum();
        if degree == 0 {
            sum / count
        } else {
            2.0 * sum / count
        }
    })
}
