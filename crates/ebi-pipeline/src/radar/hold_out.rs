//! Leaves pulses out of the fit and predicts them.

use super::gaussian::Solver;
use super::{evidence::Fit, history::History, likelihood::NUFFT_TOLERANCE};
use crate::settings::{Settings, invalid};
use crate::{Array, Complex64, Error, HeldOut, Observer};
use forward_models::ForwardModel;
use mcmc::Variates;
use rayon::prelude::*;
use statrs::function::erf::erf_inv;

/// Draws behind each prediction's variance, which then has a relative error of at most 18%.
const DRAWS: u64 = 32;
/// The first random stream after those of the chains.
const STREAM: u64 = 1 << 32;

/// Removes a random `share` of each aperture's pulses, and returns them.
pub(super) fn split(
    histories: &mut [History],
    share: f64,
    seed: u64,
) -> Result<Vec<History>, Error> {
    let mut variates = Variates::new(seed, STREAM);
    let split_one = |history: &mut History| {
        let pulses = history.positions.len();
        let count = (share * pulses as f64).round() as usize;
        if count == 0 || count == pulses {
            return invalid(
                "hold-out",
                format!(
                    "{share} of an aperture's {pulses} pulses leaves none to fit or none to predict"
                ),
            );
        }
        let keys: Vec<f64> = (0..pulses).map(|_| variates.uniform()).collect();
        let mut order: Vec<usize> = (0..pulses).collect();
        order.sort_by(|&a, &b| keys[a].total_cmp(&keys[b]));
        let mut is_held = vec![false; pulses];
        order[..count]
            .iter()
            .for_each(|&pulse| is_held[pulse] = true);
        let held = history.select(|pulse| is_held[pulse])?;
        *history = history.select(|pulse| !is_held[pulse])?;
        Ok(held)
    };
    histories.iter_mut().map(split_one).collect()
}

/// A prediction's variance is the posterior's, plus the noise floor and the echoes from outside.
pub(super) fn score(
    held: &[History],
    floors: &[f64],
    fit: &Fit,
    settings: &Settings,
    observer: &dyn Observer,
) -> Result<HeldOut, Error> {
    let grid = fit.gaussian.likelihood.grid;
    let model = grid.model(held, NUFFT_TOLERANCE)?;
    let predict = |planar: &[f64]| {
        let image: Vec<Complex64> = Array::from_planar(&grid.shape, planar).iter().collect();
        let mut data = vec![Complex64::ZERO; model.data_len()];
        model.apply(
            &image,
            &mut data,
            &mut vec![Complex64::ZERO; model.scratch_len()],
        );
        data
    };
    let squared_deviations = |draw: u64| {
        let (mut deviation, mut solver) = (
            vec![0.0; fit.mean.len()],
            Solver::new(fit.gaussian.likelihood),
        );
        fit.gaussian.perturb(
            &mut deviation,
            &mut Variates::new(settings.seed, STREAM + 1 + draw),
            &mut solver,
            observer,
        )?;
        Ok(predict(&deviation)
            .iter()
            .map(Complex64::norm_sqr)
            .collect())
    };
    let draws: Vec<Vec<f64>> = (0..DRAWS)
        .into_par_iter()
        .map(squared_deviations)
        .collect::<Result<_, Error>>()?;

    let samples = held
        .iter()
        .zip(floors)
        .flat_map(|(history, floor)| history.returns.iter().map(move |value| (value, floor)));
    let (reach, mut inside, mut error_energy, mut energy) = (erf_inv(settings.level), 0, 0.0, 0.0);
    for (index, ((value, floor), predicted)) in samples.zip(predict(&fit.mean)).enumerate() {
        let variance = floor * fit.noise.floor_share
            + fit.noise.outside
            + draws.iter().map(|draw| draw[index]).sum::<f64>() / DRAWS as f64;
        let error = value - predicted;
        inside += [error.re, error.im]
            .iter()
            .filter(|part| part.abs() <= reach * variance.sqrt())
            .count();
        error_energy += error.norm_sqr();
        energy += value.norm_sqr();
    }
    Ok(HeldOut {
        pulses: held.iter().map(|history| history.positions.len()).sum(),
        energy_explained: 1.0 - error_energy / energy,
        coverage: inside as f64 / (2 * model.data_len()) as f64,
    })
}
