//! Sampling patterns that no prior on differences can make up for.

use crate::Error;
use crate::grid::unravel;
use forward_models::{Field, FourierFilter, NormalOperator, NormalStructure};

/// Refuses data that leave part of the unknown to a prior that says nothing about it. `order` is that
/// of the prior's differences; only at order 0 does it hold the mean level.
pub fn check_identifiable(normal: &NormalOperator, order: Option<usize>) -> Result<(), Error> {
    let points: usize = normal.shape().iter().product();
    if !normal.mean_diagonal().is_normal() {
        return Err(Error::NothingSeen);
    }
    let mut constant = vec![0.0; normal.planar_len()];
    constant[..points].fill(1.0);
    let mut response = constant.clone();
    normal.apply(&constant, &mut response, &mut normal.workspace());
    let level_precision = response[..points].iter().sum::<f64>() / points as f64;
    if order != Some(0) && level_precision <= 1e-9 * normal.mean_diagonal() {
        return Err(Error::LevelUnseen);
    }
    match normal.structure() {
        NormalStructure::Fourier(symbol) => check_aliasing(normal.shape(), symbol),
        _ => Ok(()),
    }
}

/// A point-spread function with a second peak as high as the first cannot tell two places apart.
fn check_aliasing(shape: &[usize], symbol: &[f64]) -> Result<(), Error> {
    let pattern: Vec<f64> = symbol
        .iter()
        .map(|&precision| f64::from(precision > 0.0))
        .collect();
    let mut impulse = vec![0.0; 2 * symbol.len()];
    impulse[0] = 1.0;
    let mut spread = impulse.clone();
    let filter = FourierFilter::new(shape, Field::Complex);
    filter.apply(&pattern, &impulse, &mut spread, &mut filter.workspace());
    let height = |lag: usize| spread[lag].hypot(spread[symbol.len() + lag]);
    match (1..symbol.len()).find(|&lag| height(lag) >= (1.0 - 1e-12) * height(0)) {
        Some(lag) => Err(Error::Aliased {
            lag: unravel(lag, shape),
        }),
        None => Ok(()),
    }
}
