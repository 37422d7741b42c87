//! The segment sampler against dense algebra, exact enumeration and simulation-based calibration.

use super::chance::{Chance, log_total};
use super::cuts::CutSampler;
use super::evidence::log_length_weight;
use super::filters::Observation;
use super::kinds::Smooth;
use super::*;

use forward_models::{Centering, Dft, Field, ForwardModel, Identity, Matrix, Norm, NormalOperator};
use mcmc::driver::{Chain, Phase};
use num_complex::Complex64;
use rand_distr::{Distribution, Gamma};
use statrs::distribution::{ChiSquared, ContinuousCDF};
use std::sync::Arc;

fn kinds(points: usize) -> Kinds {
    Kinds::new(
        Scales {
            noise: 1.0,
            least_noise: 0.5,
            spread: 4.0,
            height: 5.0,
            points,
        },
        None,
        None,
    )
}

/// Each value of a smooth segment as a combination of independent standard normals.
fn loadings(kind: &Smooth<f64>, len: usize) -> Vec<Vec<f64>> {
    let mut state = [0, 1, 2].map(|part| {
        (0..2 * len + 3)
            .map(|source| f64::from(source == part) * kind.initial[part])
            .collect::<Vec<_>>()
    });
    let mut values: Vec<Vec<f64>> = Vec::new();
    for point in 0..len {
        values.push(state[0].clone());
        values[point][len + 3 + point] = kind.nugget.sqrt();
        for part in 0..3 {
            let next = state.get(part + 1).cloned().unwrap_or_default();
            state[part]
                .iter_mut()
                .zip(next)
                .for_each(|(own, next)| *own += next);
            state[part][point + 3] += kind.innovation[part];
        }
    }
    values
}

/// `ln N(residual; 0, I + B Bᵀ) + (len/2) ln 2π`, by Gaussian elimination.
fn dense_log_likelihood(rows: &[Vec<f64>], mut residual: Vec<f64>) -> f64 {
    let entry = |i: usize, j: usize| {
        f64::from(i == j)
            + rows[i]
                .iter()
                .zip(&rows[j])
                .map(|(a, b)| a * b)
                .sum::<f64>()
    };
    let mut covariance: Vec<Vec<f64>> = (0..rows.len())
        .map(|i| (0..rows.len()).map(|j| entry(i, j)).collect())
        .collect();
    let mut deviance = 0.0;
    for pivot in 0..rows.len() {
        let pivot_row = covariance[pivot].clone();
        deviance += pivot_row[pivot].ln() + residual[pivot].powi(2) / pivot_row[pivot];
        for row in pivot + 1..rows.len() {
            let factor = pivot_row[row] / pivot_row[pivot];
            residual[row] -= factor * residual[pivot];
            covariance[row]
                .iter_mut()
                .zip(&pivot_row)
                .for_each(|(value, above)| *value -= factor * above);
        }
    }
    -deviance / 2.0
}

fn dense_evidence<const C: usize>(
    kinds: &Kinds,
    centre: [f64; C],
    observations: &[Observation<C>],
) -> f64 {
    let terms = kinds.all.iter().enumerate().map(|(index, kind)| {
        let likelihood: f64 = if let Some(smooth) = &kind.smooth {
            let mut rows = loadings(smooth, observations.len());
            rows.iter_mut().zip(observations).for_each(|(row, seen)| {
                row.iter_mut()
                    .for_each(|value| *value *= seen.precision.sqrt())
            });
            let residual = |channel: usize| {
                observations
                    .iter()
                    .map(|seen| (seen.value[channel] - centre[channel]) * seen.precision.sqrt())
                    .collect()
            };
            (0..C)
                .map(|channel| dense_log_likelihood(&rows, residual(channel)))
                .sum()
        } else {
            let (density, slab) = (
                kinds.sparse.density.0[index],
                kinds.sparse.slab_variance.0[index],
            );
            let normal = |seen: &Observation<C>, variance: f64| {
                let part = |value: &f64| {
                    dense_log_likelihood(
                        &[vec![(variance * seen.precision).sqrt()]],
                        vec![value * seen.precision.sqrt()],
                    )
                };
                seen.value.iter().map(part).sum::<f64>().exp()
            };
            observations
                .iter()
                .map(|seen| {
                    ((1.0 - density) * normal(seen, kinds.sparse.near_zero_variance)
                        + density * normal(seen, slab))
                    .ln()
                })
                .sum()
        };
        kind.probability.ln() + likelihood
    });
    log_total(terms.collect::<Vec<_>>().into_iter()) + log_length_weight(observations.len())
}

/// A faint step, with uneven precisions and one gap.
fn evidence_for<const C: usize>(kinds: &Kinds, points: usize) -> Evidence<'_, C> {
    let mut variates = Variates::new(3, 0);
    let mut evidence = Evidence::new(kinds, [0.7; C], points);
    for (point, observation) in evidence.observations.iter_mut().enumerate() {
        let precision = if point == 4 {
            0.0
        } else {
            0.5 + 2.0 * variates.uniform()
        };
        *observation = Observation {
            value: [0; C].map(|_| 2.5 * f64::from(point > 7) + variates.normal()),
            precision,
        };
    }
    evidence.refresh();

    evidence
}

#[test]
fn both_filters_match_dense_algebra() {
    fn check<const C: usize>() {
        let (points, kinds) = (11, kinds(11));
        let evidence = evidence_for::<C>(&kinds, points);
        let (mut forward, mut backward, mut by_start) = (
            evidence.forward_scan(),
            evidence.backward_scan(),
            vec![0.0; points],
        );
        for end in 1..=points {
            evidence.end_at(&mut backward, end);
            evidence.extend_backward(&mut backward, 0, &mut by_start[..end]);
            for (start, from_end) in by_start[..end].iter().enumerate() {
                let expected =
                    dense_evidence(&kinds, evidence.centre, &evidence.observations[start..end]);
                assert!(
                    (evidence.of_segment(&mut forward, start..end) - expected).abs() < 1e-9,
                    "forward {start}..{end}"
                );
                assert!(
                    (from_end - expected).abs() < 1e-9,
                    "backward {start}..{end}"
                );
            }
        }
    }
    check::<1>();
    check::<2>();
}

#[test]
fn cuts_match_exact_enumeration() {
    const POINTS: usize = 15;
    const DRAWS: usize = 20_000;
    let kinds = kinds(POINTS);
    let evidence = evidence_for::<1>(&kinds, POINTS);
    let from = |start: usize| {
        (start + 1..=POINTS)
            .map(|end| dense_evidence(&kinds, evidence.centre, &evidence.observations[start..end]))
            .collect()
    };
    let table: Vec<Vec<f64>> = (0..POINTS).map(from).collect();
    let (mut exact, mut total) = ([0.0; POINTS], 0.0);
    for mask in 0..1_usize << (POINTS - 1) {
        let cuts: Vec<usize> = (0..=POINTS)
            .filter(|&point| point % POINTS == 0 || mask >> (point - 1) & 1 == 1)
            .collect();
        let weight = cuts
            .windows(2)
            .map(|pair| table[pair[0]][pair[1] - pair[0] - 1])
            .sum::<f64>()
            .exp();
        total += weight;
        cuts[..cuts.len() - 1]
            .iter()
            .for_each(|&cut| exact[cut] += weight);
    }

    let assert_matches = |draw: &mut dyn FnMut(&mut [bool], &mut Chance),
                          autocorrelation_time: f64| {
        let (mut cuts, mut counts, mut variates) =
            ([true; POINTS + 1], [0.0; POINTS], Variates::new(4, 0));
        for _ in 0..DRAWS {
            draw(&mut cuts, &mut Chance::Random(&mut variates));
            counts
                .iter_mut()
                .zip(cuts)
                .for_each(|(count, cut)| *count += f64::from(cut));
        }
        for point in 1..POINTS {
            let probability = exact[point] / total;
            let error =
                (autocorrelation_time * probability * (1.0 - probability) / DRAWS as f64).sqrt();
            assert!(
                (counts[point] / DRAWS as f64 - probability).abs() < 4.0 * error,
                "cut {point}: {probability}"
            );
        }
    };
    let (mut sampler, mut scan) = (CutSampler::new(&evidence), evidence.forward_scan());
    let mut local_moves = |cuts: &mut [bool], chance: &mut Chance| {
        sampler.redraw_windows(&evidence, cuts, chance);
        sampler.relocate(&evidence, cuts, chance);
    };
    assert_matches(&mut local_moves, 1.5);
    let partitions = Partitions::new(evidence, POINTS, &()).unwrap();
    assert_matches(
        &mut |cuts, chance| _ = partitions.draw(&mut scan, cuts, chance),
        1.0,
    );
}

fn draw_from_prior<const C: usize>(
    prior: &SegmentPrior<C>,
    points: usize,
    variates: &mut Variates,
) -> Vec<f64> {
    let log_probabilities: Vec<f64> = prior
        .kinds
        .all
        .iter()
        .map(|kind| kind.probability.ln())
        .collect();
    // The total weight of the ways to cut each length.
    let mut totals = vec![0.0];
    let first_lengths = |totals: &[f64], left: usize| {
        (1..=left)
            .map(|len| log_length_weight(len) + totals[left - len])
            .collect::<Vec<_>>()
            .into_iter()
    };
    for left in 1..=points {
        totals.push(log_total(first_lengths(&totals, left)));
    }
    let mut chance = Chance::Random(variates);
    let mut channels = [0; C].map(|_| Vec::new());
    while channels[0].len() < points {
        let len = 1 + chance.pick(first_lengths(&totals, points - channels[0].len()));
        let kind = chance.pick(log_probabilities.iter().copied());
        if let Some(smooth) = &prior.kinds.all[kind].smooth {
            for (values, centre) in channels.iter_mut().zip(prior.centre) {
                let sources: Vec<f64> = (0..2 * len + 3).map(|_| chance.normal()).collect();
                values.extend(
                    loadings(smooth, len).iter().map(|row| {
                        centre + row.iter().zip(&sources).map(|(a, b)| a * b).sum::<f64>()
                    }),
                );
            }
            continue;
        }
        let (sparse, density) = (&prior.kinds.sparse, prior.kinds.sparse.density.0[kind]);
        for _ in 0..len {
            let variance = [sparse.near_zero_variance, sparse.slab_variance.0[kind]]
                [chance.pick([(1.0 - density).ln(), density.ln()].into_iter())];
            channels
                .iter_mut()
                .for_each(|values| values.push(variance.sqrt() * chance.normal()));
        }
    }
    let origin = if prior.periodic {
        chance.below(points)
    } else {
        0
    };
    channels
        .iter_mut()
        .for_each(|values| values.rotate_right(origin));
    channels.concat()
}

/// The truth's rank among the draws is uniform exactly when the chain samples the posterior.
fn assert_calibrated<const C: usize>(
    model: Arc<dyn ForwardModel>,
    weights: &[f64],
    periodic: bool,
) {
    const TRIALS: usize = 300;
    const RANKS: usize = 6;
    const THINNING: usize = 8;
    const BURN_IN: usize = 40;
    const NOISE_DOF: f64 = 12.0;
    let points = model.shape()[0];
    let prior = SegmentPrior {
        kinds: kinds(points),
        centre: [0.7; C],
        noise: 1.0,
        periodic,
        hottest: 0.5,
    };
    let normal =
        NormalOperator::new(model.clone(), weights, [Field::Real, Field::Complex][C - 1]).unwrap();
    let mut workspace = normal.workspace();
    let mut histograms = [[0.0; RANKS]; 4];
    for trial in 0..TRIALS as u64 {
        let mut variates = Variates::new(11, trial);
        let truth = draw_from_prior(&prior, points, &mut variates);
        let noise_scale = Gamma::new(NOISE_DOF / 2.0, 2.0 / NOISE_DOF)
            .unwrap()
            .sample(&mut variates);
        let value =
            |point| Complex64::new(truth[point], *truth.get(points + point).unwrap_or(&0.0));
        let unknown: Vec<Complex64> = (0..points).map(value).collect();
        let mut values = vec![Complex64::ZERO; weights.len()];
        model.apply(
            &unknown,
            &mut values,
            &mut vec![Complex64::ZERO; model.scratch_len()],
        );
        for (value, weight) in values
            .iter_mut()
            .zip(weights)
            .filter(|(_, weight)| **weight > 0.0)
        {
            *value += Complex64::new(variates.normal(), variates.normal())
                / (weight * noise_scale).sqrt();
        }
        let observations = 2 * weights.iter().filter(|&&weight| weight > 0.0).count();
        let data =
            Likelihood::from_normal(normal.clone(), values, observations as f64, Some(NOISE_DOF));
        let rough = start::rough_estimate(&data).unwrap();
        let partitions = partitions(&data, &prior, &rough, &()).unwrap();
        let start = partitions
            .as_ref()
            .map_or(Start::Mask(vec![trial % 2 == 0; points]), Start::Exact);
        let mut chain = SegmentChain::new(&data, &prior, &rough, start, variates);
        let mut jitter = Variates::new(12, trial);
        let mut statistics = |x: &[f64]| {
            let roughness: f64 = x
                .windows(2)
                .map(|pair| (pair[1] - pair[0]).abs().sqrt())
                .sum();
            [
                x[0],
                x[x.len() - points / 2],
                // Constant signals would tie at zero.
                roughness + 1e-4 * jitter.uniform(),
                normal.misfit(x, &data.data, &mut workspace),
            ]
        };
        (0..BURN_IN).for_each(|step| {
            chain
                .step(Phase::BurnIn {
                    step,
                    total: BURN_IN,
                })
                .unwrap()
        });
        let (of_truth, mut ranks) = (statistics(&truth), [0; 4]);
        for _ in 1..RANKS {
            (0..THINNING).for_each(|_| chain.step(Phase::Sampling).unwrap());
            let of_draw = statistics(chain.position());
            (0..4).for_each(|statistic| {
                ranks[statistic] += usize::from(of_draw[statistic] < of_truth[statistic])
            });
        }
        histograms
            .iter_mut()
            .zip(ranks)
            .for_each(|(histogram, rank)| histogram[rank] += 1.0);
    }
    let expected = (TRIALS / RANKS) as f64;
    for histogram in histograms {
        let statistic: f64 = histogram
            .iter()
            .map(|count| (count - expected).powi(2) / expected)
            .sum();
        assert!(
            statistic
                < ChiSquared::new((RANKS - 1) as f64)
                    .unwrap()
                    .inverse_cdf(1.0 - 2e-4),
            "{histograms:?}"
        );
    }
}

#[test]
fn direct_data_are_calibrated() {
    let weights: Vec<f64> = (0..14).map(|point| f64::from(point % 5) / 2.0).collect();
    assert_calibrated::<1>(Arc::new(Identity::new(&[14]).unwrap()), &weights, false);
    assert_calibrated::<2>(Arc::new(Identity::new(&[14]).unwrap()), &weights, true);
}

#[test]
fn undersampled_data_are_calibrated() {
    let weights = [1, 1, 1, 0, 2, 0, 0, 1, 0, 0, 0, 1, 0, 1].map(f64::from);
    let model = Arc::new(Dft::new(&[14], Norm::Ortho, Centering::None).unwrap());
    assert_calibrated::<1>(model.clone(), &weights, true);
    assert_calibrated::<2>(model, &weights, false);
}

#[test]
fn a_dense_model_is_calibrated() {
    let mut entries = vec![0.0; 9 * 12];
    Variates::new(2, 0).fill_normal(&mut entries);
    assert_calibrated::<1>(
        Arc::new(Matrix::real(&[12], &entries).unwrap()),
        &[0.05; 9],
        false,
    );
}
