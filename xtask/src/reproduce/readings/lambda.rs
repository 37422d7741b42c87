//! Algorithm 1 with a posterior's own prior in its fits. The `paper` preset always fits plain ℓ1.

use super::target::{Copies, RowPriors, average};
use anyhow::Result;
use mcmc::{RowPrior, Variates};

/// The λ from U[0, 1] whose fit to one training measurement best predicts the testing ones.
pub fn cross_validate(
    copies: &Copies,
    rows: &[RowPrior],
    folds: usize,
    mut variates: Variates,
) -> Result<f64> {
    let (count, mut solver) = (copies.each.len(), copies.solver()?);
    let mut prior = RowPriors {
        rows: rows.to_vec(),
        lambda: 1.0,
    };
    let (mut least, mut best) = (f64::INFINITY, 1.0);
    for _ in 0..folds {
        let mut members: Vec<usize> = (0..count).collect();
        members.sort_by_cached_key(|_| variates.uniform().to_bits());
        let (training, testing) = members.split_at(count / 2);
        let testing = || testing.iter().map(|&index| &copies.each[index]);
        let centre = average(testing());
        let spread: f64 = testing().map(|copy| distance(copy, &centre)).sum();
        let mut candidates: Vec<f64> = training.iter().map(|_| variates.uniform()).collect();
        // Neighbouring λ warm-start each other.
        candidates.sort_by(f64::total_cmp);
        solver.reset();
        for (&index, lambda) in training.iter().zip(candidates) {
            prior.lambda = lambda;
            let fit = copies.fit(&mut solver, index, &prior)?;
            let error = distance(&fit, &centre) + spread / testing().len() as f64;
            if error < least {
                (least, best) = (error, lambda);
            }
        }
    }
    Ok(best)
}

/// The squared distance.
fn distance(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| (a - b).powi(2)).sum()
}
