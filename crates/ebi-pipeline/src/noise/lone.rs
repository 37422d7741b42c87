//! The noise level when no sample was measured twice.

use super::Samples;
use crate::prepare::{least_squares, sample_shares};
use crate::{Centered, Error, Model, Options, Problem};
use ebi_instruments::nuisance::{Floor, View, floor_of_outskirts, noise_floor};
use forward_models::{Centering, Dft, Field, ForwardModel, Norm, NormalOperator, NormalStructure};
use num_complex::Complex64;
use std::sync::Arc;

/// Whether the measurements overlap too little to show their noise.
pub(crate) fn is_lone(samples: &Samples) -> bool {
    // Fewer spare readings leave σ uncertain by a quarter.
    const MIN_SPARES: f64 = 8.0;
    let spares: f64 = samples.spares(&vec![1.0; samples.rows.len()]).iter().sum();
    samples.rows.len() == 1 || (samples.patterns.len() > 1 && spares < MIN_SPARES)
}

/// The level of white noise, in the data's units.
pub(crate) fn floor(
    samples: &Samples,
    model: &Arc<dyn ForwardModel>,
    problem: &Problem,
    options: &Options,
) -> Result<Floor, Error> {
    let peak = samples.peak();
    if peak == 0.0 {
        let reason = "the data are all zero";
        return Err(Error::UnknownNoise { reason });
    }
    let mean = samples.mean(&vec![1.0; samples.rows.len()]);
    let lone = Lone {
        values: mean.iter().map(|value| value / peak).collect(),
        measured: (0..samples.len())
            .map(|index| samples.is_sampled(index))
            .collect(),
        samples,
        model,
        options,
    };
    let everywhere = vec![true; model.shape().iter().product()];
    let in_data = View::new(&lone.values, &samples.grid, &lone.measured);
    let unknown = lone.unknown()?;
    let in_unknown = unknown
        .as_ref()
        .map(|values| View::new(values, model.shape(), &everywhere));
    let found = match problem.operator.is_none().then_some(options.model) {
        Some(Model::Identity) => {
            let spectrum = unknown.as_ref().map(|_| lone.spectrum()).transpose()?;
            let in_spectrum = spectrum
                .as_ref()
                .map(|values| View::new(values, &samples.grid, &everywhere));
            noise_floor(
                &[Some(in_data), in_spectrum]
                    .into_iter()
                    .flatten()
                    .collect::<Vec<_>>(),
            )
        }
        Some(Model::Idft) => noise_floor(
            &[Some(in_data), in_unknown]
                .into_iter()
                .flatten()
                .collect::<Vec<_>>(),
        ),
        // Fourier data are rough wherever they hold signal, so their own smoothness says nothing.
        _ => match in_unknown.and_then(|view| noise_floor(&[view])) {
            None => lone
                .left_by_least_squares()?
                .or_else(|| lone.outskirts(problem)),
            found => found,
        },
    };
    let reason = "there is only one measurement, in which signal and noise cannot be told apart";
    let mut floor = found.ok_or(Error::UnknownNoise { reason })?;
    floor.variance *= peak * peak;
    Ok(floor)
}

struct Lone<'a> {
    /// The data over their peak.
    values: Vec<Complex64>,
    measured: Vec<bool>,
    samples: &'a Samples,
    model: &'a Arc<dyn ForwardModel>,
    options: &'a Options,
}

impl Lone<'_> {
    /// The likelihood's weights for noise of unit variance, and the unknown's field if it is known.
    fn normal(&self) -> Result<NormalOperator, Error> {
        let shares = sample_shares(self.options, self.model.shape(), self.samples.len())?;
        let weights = shares
            .iter()
            .zip(&self.measured)
            .map(|(share, &flag)| share * f64::from(flag));
        let field = match self.options.model {
            Model::Rfft => Field::Real,
            _ => Field::Complex,
        };
        Ok(NormalOperator::new(
            self.model.clone(),
            &weights.collect::<Vec<_>>(),
            field,
        )?)
    }

    /// The unknown plus white noise of the data's own level, if the model gives that.
    fn unknown(&self) -> Result<Option<Vec<Complex64>>, Error> {
        let normal = self.normal()?;
        let &NormalStructure::ScaledIdentity(gain) = normal.structure() else {
            return Ok(None);
        };
        let mut planar = vec![0.0; normal.planar_len()];
        normal.back_project(&self.values, &mut planar, &mut normal.workspace());
        // A real unknown takes half of the noise.
        let scale = (2.0 / (gain * normal.field().channels() as f64)).sqrt();
        let unknown = crate::Array::from_planar(self.model.shape(), &planar);
        Ok(Some(unknown.iter().map(|value| value * scale).collect()))
    }

    fn spectrum(&self) -> Result<Vec<Complex64>, Error> {
        let dft = Dft::new(&self.samples.grid, Norm::Ortho, Centering::None)?;
        let (mut spectrum, mut scratch) = (
            self.values.clone(),
            vec![Complex64::ZERO; dft.scratch_len()],
        );
        dft.apply(&self.values, &mut spectrum, &mut scratch);
        Ok(spectrum)
    }

    /// With more samples than unknowns, what no unknown explains is noise.
    fn left_by_least_squares(&self) -> Result<Option<Floor>, Error> {
        // As in the other estimates, this many real values fix σ to 17%.
        const MIN_DOF: f64 = 18.0;
        // Small enough that the shrinkage of the fit stays under the noise up to a ratio of about a million.
        const RIDGE: f64 = 1e-9;
        let points: usize = self.model.shape().iter().product();
        let spare = self.samples.sampled_count().saturating_sub(points) as f64;
        let dof = self.samples.parts() * spare;
        if dof < MIN_DOF {
            return Ok(None);
        }
        let fit = least_squares(&self.normal()?, &self.values, RIDGE)?;
        // Samples that crowd together, as on spokes, leave some unknowns unseen and so more residual.
        let spare = self.samples.sampled_count() as f64 - self.rank()?;
        let variance = fit.misfit / spare;
        Ok((fit.is_finished && variance > 1e-20).then(|| Floor::new(variance, dof)))
    }

    /// How many of the samples' directions the least-squares fit uses up, from its fit to a chirp. Like white
    /// noise, that has unit power and no likeness to any usual model.
    fn rank(&self) -> Result<f64, Error> {
        const RIDGE: f64 = 1e-9;
        let points: usize = self.model.shape().iter().product();
        // Below this, one probe is too rough, and the model is most likely a matrix of full rank.
        if points < 256 {
            return Ok(points as f64);
        }
        let chirp =
            |index: usize| Complex64::cis((index as f64).powi(2) * std::f64::consts::SQRT_2);
        let probe: Vec<Complex64> = (0..self.values.len()).map(chirp).collect();
        let left = least_squares(&self.normal()?, &probe, RIDGE)?.misfit;
        Ok((self.samples.sampled_count() as f64 - left).min(points as f64))
    }

    /// From the highest frequencies of a Fourier model, unless they add up to a feature.
    fn outskirts(&self, problem: &Problem) -> Option<Floor> {
        let radii = self.radii(problem)?;
        let sampled = (0..radii.len()).filter(|&index| self.measured[index]);
        let pairs: Vec<_> = sampled
            .map(|index| (radii[index], self.values[index]))
            .collect();
        let floor = floor_of_outskirts(&pairs)?;

        // Spikes have a flat spectrum too, but stand out once it is transformed.
        let reach = pairs.iter().map(|pair| pair.0).fold(0.0, f64::max);
        let outer = |(value, &radius): (&Complex64, &f64)| value * f64::from(radius > reach / 2.0);
        let outer: Vec<Complex64> = self.values.iter().zip(&radii).map(outer).collect();
        let mut image = vec![Complex64::ZERO; self.model.shape().iter().product()];
        let mut scratch = vec![Complex64::ZERO; self.model.scratch_len()];
        self.model.adjoint(&outer, &mut image, &mut scratch);
        let (powers, count) = (|| image.iter().map(Complex64::norm_sqr), image.len() as f64);
        let tallest = powers().fold(0.0, f64::max) * count / powers().sum::<f64>();
        // The largest of n exponential variables exceeds ln n + 7 once in a thousand times.
        (tallest < count.ln() + 7.0).then_some(floor)
    }

    /// Each sample's distance from the origin, in cycles for each point.
    fn radii(&self, problem: &Problem) -> Option<Vec<f64>> {
        let (shape, grid) = (self.model.shape(), &self.samples.grid);
        let radius = |frequency: &dyn Fn(usize) -> f64| {
            let squares =
                (0..shape.len()).map(|axis| (frequency(axis) / shape[axis] as f64).powi(2));
            squares.sum::<f64>().sqrt()
        };
        if let Some(points) = &problem.frequencies {
            let points = points.as_real()?.chunks_exact(shape.len());
            return Some(points.map(|point| radius(&|axis| point[axis])).collect());
        }
        let is_half = self.options.model == Model::Rfft;
        let is_centred = matches!(self.options.centered, Some(Centered::Data | Centered::Both));
        let on_grid = |index: usize| {
            let position = crate::array::unravel(index, grid);
            radius(&|axis| match (position[axis], grid[axis]) {
                (at, _) if is_half && axis + 1 == grid.len() => at as f64,
                (at, len) if is_centred => at.abs_diff(len / 2) as f64,
                (at, len) => at.min(len - at) as f64,
            })
        };
        (problem.operator.is_none() && (is_half || self.options.model == Model::Dft))
            .then(|| (0..self.samples.len()).map(on_grid).collect())
    }
}
