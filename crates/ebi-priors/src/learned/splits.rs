//! Which samples to leave out, so that their absence resembles that of what was not measured.

use super::gaps::Gaps;
use crate::grid::median;
use forward_models::{Complex64, Likelihood, NormalOperator};
use mcmc::Variates;

/// A split leaves out one group of samples in this many: few enough to leave the problem much as it is.
const PARTS: usize = 6;
/// Each split costs a fit, also of a rival.
const MAX_SPLITS: usize = 3;
/// A group that has this many times the median power, where nearly every frequency is sampled, is no
/// example of what was not measured. It stays in.
const STRONG: f64 = 20.0;
const DENSE: f64 = 0.8;
/// So does a group with this share of what the data say about the mean level, which the prior leaves free.
const IRREPLACEABLE: f64 = 0.3;

/// `A x`, for a planar x.
pub(super) fn predict(normal: &NormalOperator, x: &[f64]) -> Vec<Complex64> {
    let model = normal.model();
    let (real, imaginary) = x.split_at(x.len() / normal.field().channels());
    let imaginary = imaginary.iter().chain(std::iter::repeat(&0.0));
    let unknown: Vec<_> = real
        .iter()
        .zip(imaginary)
        .map(|(&re, &im)| Complex64::new(re, im))
        .collect();
    let mut data = vec![Complex64::ZERO; model.data_len()];
    model.apply(
        &unknown,
        &mut data,
        &mut vec![Complex64::ZERO; model.scratch_len()],
    );
    data
}

/// Lists of samples to leave out, the most telling first.
///
/// Beside a large void, the one list is the samples nearest to it, which tests extrapolation. Otherwise the
/// lists are disjoint, and spread evenly along the data.
pub(super) fn propose(
    likelihood: &Likelihood,
    gaps: &Gaps,
    variates: &mut Variates,
) -> Vec<Vec<usize>> {
    let (normal, weights) = (&likelihood.normal, likelihood.normal.weights());
    let groups = normal.sample_groups();
    let measured = || (0..weights.len()).filter(|&sample| weights[sample] > 0.0);
    let by_group = |value: &dyn Fn(usize) -> f64| {
        let mut totals = vec![0.0; groups.iter().max().map_or(0, |last| last + 1)];
        measured().for_each(|sample| totals[groups[sample]] += value(sample));
        totals
    };
    // A filter's effect on a random vector's data tells which frequencies each group sees, in any model.
    let mut probe = vec![0.0; normal.planar_len()];
    variates.fill_normal(&mut probe);
    let plain = predict(normal, &probe);
    let norms = by_group(&|sample| plain[sample].norm_sqr());
    let seen_by_groups = |symbol: &[f64]| -> Vec<f64> {
        let filtered = predict(normal, &gaps.filtered(symbol, &probe));
        let products = by_group(&|sample| (filtered[sample] * plain[sample].conj()).re);
        products
            .iter()
            .zip(&norms)
            .map(|(product, norm)| product / norm.max(f64::MIN_POSITIVE))
            .collect()
    };

    let (counts, densities) = (by_group(&|_| 1.0), seen_by_groups(&gaps.near_density));
    let energies = by_group(&|sample| weights[sample] * likelihood.data[sample].norm_sqr());
    let mut eligible: Vec<usize> = (0..counts.len())
        .filter(|&group| counts[group] > 0.0)
        .collect();
    let power = |group: usize| energies[group] / counts[group];
    let strong = STRONG * median(eligible.iter().map(|&group| power(group)).collect());
    let points = probe.len() / normal.field().channels();
    let constant: Vec<f64> = (0..probe.len())
        .map(|index| f64::from(index < points))
        .collect();
    let of_constant = predict(normal, &constant);
    let levels = by_group(&|sample| weights[sample] * of_constant[sample].norm_sqr());
    let irreplaceable = IRREPLACEABLE * levels.iter().sum::<f64>();
    eligible.retain(|&group| {
        levels[group] < irreplaceable && (power(group) <= strong || densities[group] < DENSE)
    });

    let mut parts = vec![PARTS; counts.len()];
    let splits = if let Some(nearness) = &gaps.nearness_to_void {
        let nearness = seen_by_groups(nearness);
        eligible.sort_by(|&first, &second| nearness[second].total_cmp(&nearness[first]));
        eligible[..eligible.len() / PARTS]
            .iter()
            .for_each(|&group| parts[group] = 0);
        1
    } else {
        for neighbours in eligible.chunks_exact(PARTS) {
            let first = (variates.uniform() * PARTS as f64) as usize;
            for (place, &group) in neighbours.iter().enumerate() {
                parts[group] = (first + place) % PARTS;
            }
        }
        MAX_SPLITS
    };
    let split = |split: usize| {
        let part = split * PARTS / MAX_SPLITS;
        measured()
            .filter(|&sample| parts[groups[sample]] == part)
            .collect()
    };
    (0..splits).map(split).collect()
}
