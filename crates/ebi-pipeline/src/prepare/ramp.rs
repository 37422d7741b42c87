//! Takes a linear phase out of a complex unknown, so that the prior need not pay for it.

use crate::array::unravel;
use crate::noise::Noise;
use crate::settings::Settings;
use crate::{Align, Array, Error, Problem};
use ebi_instruments::alignment::{phase_ramp, ramp_factors};
use forward_models::{Field, ForwardModel, Modulated, NormalOperator, NormalStructure};
use num_complex::Complex64;
use std::f64::consts::TAU;
use std::sync::Arc;

/// Makes `noise` describe the unknown without its ramp, and returns the ramp, if there is one.
pub(super) fn remove(
    noise: &mut Noise,
    field: Field,
    problem: &Problem,
    settings: &Settings,
) -> Result<Option<Vec<Complex64>>, Error> {
    // Enough to even out the density of a radial scan, and too few to blow up the noise.
    const RIDGE: f64 = 0.02;
    const ITERATIONS: usize = 10;
    // A prior on the points themselves is blind to their phases, and a matrix's columns may have no order.
    let is_moot =
        settings.order == Some(0) || problem.matrix.is_some() || problem.support.is_some();
    if field == Field::Real || settings.align == Align::None || !noise.samples.is_complex || is_moot
    {
        return Ok(None);
    }
    let shape = noise.model.shape().to_vec();
    let normal = NormalOperator::new(noise.model.clone(), &noise.weights_of_mean(), field)?;
    let mut projection = vec![0.0; normal.planar_len()];
    normal.back_project(&noise.mean(), &mut projection, &mut normal.workspace());
    let planar = map_solvers::ridge_solve(&normal, &projection, RIDGE, ITERATIONS, &|| false)?;
    let estimate: Vec<Complex64> = Array::from_planar(&shape, &planar).iter().collect();
    let mut turns = phase_ramp(&estimate, &shape, 2.0 / normal.mean_diagonal());
    if matches!(normal.structure(), NormalStructure::Fourier(_)) {
        // Only whole turns keep `AᴴWA` circulant, and with it the samplers' fast paths.
        turns.iter_mut().for_each(|turns| *turns = turns.round());
    }
    if turns.iter().all(|&turns| turns == 0.0) {
        return Ok(None);
    }
    let frame = ramp_factors(&turns, &shape);
    if noise.is_direct {
        for row in &mut noise.samples.rows {
            row.iter_mut()
                .zip(&frame)
                .for_each(|(value, factor)| *value *= factor.conj());
        }
    } else {
        noise.model = Arc::new(Ramped {
            modulated: Modulated::new(noise.model.clone(), frame.clone())?,
            model: noise.model.clone(),
            turns,
        });
    }
    Ok(Some(frame))
}

/// A model of the unknown times a ramp, which only shifts the frequencies that the model sees.
struct Ramped {
    modulated: Modulated,
    model: Arc<dyn ForwardModel>,
    turns: Vec<f64>,
}

impl ForwardModel for Ramped {
    fn shape(&self) -> &[usize] {
        self.model.shape()
    }

    fn data_len(&self) -> usize {
        self.model.data_len()
    }

    fn scratch_len(&self) -> usize {
        self.modulated.scratch_len()
    }

    fn apply(&self, unknown: &[Complex64], data: &mut [Complex64], scratch: &mut [Complex64]) {
        self.modulated.apply(unknown, data, scratch);
    }

    fn adjoint(&self, data: &[Complex64], unknown: &mut [Complex64], scratch: &mut [Complex64]) {
        self.modulated.adjoint(data, unknown, scratch);
    }

    fn normal_structure(&self, weights: &[f64]) -> NormalStructure {
        let shape = self.shape();
        let axes = |index: usize, grid: &[usize]| {
            unravel(index, grid).into_iter().zip(shape).zip(&self.turns)
        };
        match self.model.normal_structure(weights) {
            same @ (NormalStructure::ScaledIdentity(_) | NormalStructure::Diagonal(_)) => same,
            NormalStructure::Fourier(symbol)
                if self.turns.iter().all(|turns| turns.fract() == 0.0) =>
            {
                let shifted = |index: usize| {
                    symbol[axes(index, shape).fold(0, |flat, ((at, &len), turns)| {
                        flat * len + (at as f64 + turns).rem_euclid(len as f64) as usize
                    })]
                };
                NormalStructure::Fourier((0..symbol.len()).map(shifted).collect())
            }
            NormalStructure::Toeplitz(entries) => {
                let lags: Vec<usize> = shape.iter().map(|len| 2 * len - 1).collect();
                let turned = |(index, entry): (usize, &Complex64)| {
                    let turns = axes(index, &lags).map(|((at, &len), turns)| {
                        turns * (at as f64 + 1.0 - len as f64) / len as f64
                    });
                    entry * Complex64::cis(-TAU * turns.sum::<f64>())
                };
                NormalStructure::Toeplitz(entries.iter().enumerate().map(turned).collect())
            }
            _ => self.modulated.normal_structure(weights),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use forward_models::{Centering, Dft, Norm, Nufft};

    #[test]
    fn the_stated_structure_equals_the_model_and_its_adjoint() {
        let shape = [4, 6];
        let points: Vec<f64> = (0..48).map(|index| 2.0 * f64::from(index).sin()).collect();
        let models: [(Arc<dyn ForwardModel>, _); 2] = [
            (
                Arc::new(Dft::new(&shape, Norm::Ortho, Centering::Both).unwrap()),
                vec![-1.0, 2.0],
            ),
            (
                Arc::new(Nufft::new(&shape, &points, Norm::Ortho, Centering::None, 1e-10).unwrap()),
                vec![0.7, -1.4],
            ),
        ];
        let weights: Vec<f64> = (0..24).map(|index| f64::from(index % 5)).collect();
        let x: Vec<f64> = (0..48)
            .map(|index| f64::from(index * index).cos())
            .collect();
        for (model, turns) in models {
            let modulated = Modulated::new(model.clone(), ramp_factors(&turns, &shape)).unwrap();
            let ramped = Arc::new(Ramped {
                modulated,
                model,
                turns,
            });
            let unknown: Vec<Complex64> = Array::from_planar(&shape, &x).iter().collect();
            let (mut data, mut scratch) =
                (unknown.clone(), vec![Complex64::ZERO; ramped.scratch_len()]);
            ramped.apply(&unknown, &mut data, &mut scratch);
            let normal = NormalOperator::new(ramped, &weights, Field::Complex).unwrap();
            let (mut stated, mut direct) = (x.clone(), x.clone());
            normal.apply(&x, &mut stated, &mut normal.workspace());
            normal.back_project(&data, &mut direct, &mut normal.workspace());
            assert!(
                stated
                    .iter()
                    .zip(&direct)
                    .all(|(a, b)| (a - b).abs() < 1e-7)
            );
        }
    }
}
