//! Offsets are found where they exist, and never in noise.

use ebi_instruments::alignment::{
    Aligned, Kind, Offsets, Series, align, looks_like_coils, phase_ramp, ramp_factors, two_groups,
};
use forward_models::{Centering, Dft, ForwardModel, Norm};
use num_complex::Complex64;
use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use rand_pcg::Pcg64;
use std::f64::consts::{PI, SQRT_2, TAU};

type Rows = Vec<Vec<Complex64>>;

const LEN: usize = 256;

fn normal(random: &mut Pcg64) -> f64 {
    StandardNormal.sample(random)
}

fn noise(random: &mut Pcg64, sigma: f64) -> Complex64 {
    Complex64::new(normal(random), normal(random)) * sigma / SQRT_2
}

fn line(frequency: f64) -> Vec<Complex64> {
    (0..LEN)
        .map(|time| (Complex64::new(-0.025, TAU * frequency) * time as f64).exp())
        .collect()
}

/// Two lines, with an energy of about 28.
fn decay() -> Vec<Complex64> {
    line(0.13)
        .iter()
        .zip(line(-0.21))
        .map(|(a, b)| a + 0.6 * b)
        .collect()
}

fn repeats(
    signal: &[Complex64],
    count: usize,
    sigma: f64,
    seed: u64,
    factor: impl Fn(usize, f64) -> Complex64,
) -> Rows {
    let mut random = Pcg64::seed_from_u64(seed);
    let mut row = |row: usize| {
        let samples = signal.iter().enumerate();
        samples
            .map(|(time, value)| value * factor(row, time as f64) + noise(&mut random, sigma))
            .collect()
    };
    (0..count).map(&mut row).collect()
}

fn aligned(rows: &Rows, kind: Kind) -> Option<Aligned> {
    let len = rows[0].len();
    align(
        &Series::new(rows, &[len], &[vec![true; len]], kind),
        0,
        &|| false,
    )
}

fn mean(rows: &Rows) -> Vec<Complex64> {
    let at = |at: usize| rows.iter().map(|row| row[at]).sum::<Complex64>() / rows.len() as f64;
    (0..rows[0].len()).map(at).collect()
}

fn energy(values: &[Complex64]) -> f64 {
    values.iter().map(Complex64::norm_sqr).sum()
}

fn transform(values: &[Complex64], shape: &[usize]) -> Vec<Complex64> {
    let dft = Dft::new(shape, Norm::Ortho, Centering::None).unwrap();
    let mut out = values.to_vec();
    dft.apply(
        values,
        &mut out,
        &mut vec![Complex64::ZERO; dft.scratch_len()],
    );
    out
}

/// The error of the mean along the signal, in standard deviations of the plain average of true repeats.
fn score(rows: &Rows, signal: &[Complex64], sigma: f64) -> Complex64 {
    let errors = mean(rows)
        .into_iter()
        .zip(signal)
        .map(|(mean, signal)| signal.conj() * (mean - signal));
    errors.sum::<Complex64>() / (energy(signal) / (2 * rows.len()) as f64).sqrt() / sigma
}

#[test]
fn true_repeats_are_left_alone_whatever_their_noise() {
    let steps: Vec<Complex64> = (0..LEN)
        .map(|at| f64::from([3, 8, 5, 2][at / 64]).into())
        .collect();
    let echo: Vec<Complex64> = (0..LEN)
        .map(|at| (-(at as f64 - 170.0).powi(2) / 20.0).exp().into())
        .collect();
    let mut alarms = Vec::new();
    for seed in 0..360_u64 {
        let (count, sigma) = (
            [2, 3, 6, 16][seed as usize % 4],
            [0.02, 0.3, 0.9, 2.0, 1e3][seed as usize % 5],
        );
        let case = seed / 20 % 6;
        let signal = [&decay(), &decay(), &echo, &steps, &steps, &decay()][case as usize].clone();
        let mut rows = repeats(&vec![Complex64::ZERO; LEN], count, sigma, seed, |_, _| {
            Complex64::ONE
        });
        for row in &mut rows {
            match case {
                // Noise that is loud at the frequency of the first line, or at the start.
                1 => (1..LEN).for_each(|at| {
                    row[at] = row[at] * 0.6 + row[at - 1] * Complex64::from_polar(0.8, TAU * 0.13)
                }),
                5 => row[..40].iter_mut().for_each(|value| *value *= 5.0),
                3 | 4 => row.iter_mut().for_each(|value| value.im = 0.0),
                _ => {}
            }
            row.iter_mut()
                .zip(&signal)
                .for_each(|(value, signal)| *value += signal);
            if case == 4 {
                *row = transform(row, &[LEN]);
            }
        }
        let kind = [
            Kind::Decay,
            Kind::Decay,
            Kind::Decay,
            Kind::Real,
            Kind::Complex,
            Kind::Decay,
        ][case as usize];
        let patterns = [vec![true; LEN]];
        let groups = two_groups(
            &Series::new(&rows, &[LEN], &patterns, kind),
            &Offsets::default(),
        );
        if let Some(found) = aligned(&rows, kind) {
            alarms.push(format!("{seed} {case} {count} {sigma} {:?}", found.offsets));
        }
        alarms.extend(groups.map(|groups| format!("{seed} {case} {groups:?}")));
    }
    // Each run makes up to five tests of size 1e-4.
    assert!(alarms.len() <= 1, "{alarms:#?}");
}

#[test]
fn signs_phases_gains_and_frequencies_are_recovered_together() {
    let centred = |row: usize| row as f64 - 5.5;
    let wobble = |row: usize| [0.3, -0.1, -0.2][row % 3];
    let sign = |row: usize| if row % 4 < 2 { 1.0 } else { -1.0 };
    let factor = |row: usize, time: f64| {
        Complex64::from_polar(
            sign(row) * (1.0 + 0.03 * centred(row)),
            wobble(row) + TAU * 0.004 * centred(row) * time,
        )
    };
    let offsets = aligned(&repeats(&decay(), 12, 0.05, 1, factor), Kind::Decay)
        .unwrap()
        .offsets;
    for row in 0..12 {
        assert_eq!(offsets.signs[row], sign(row));
        // Four standard deviations each.
        assert!((offsets.phases[row] - wobble(row)).abs() < 0.04);
        assert!((offsets.gains[row] - 1.0 - 0.03 * centred(row)).abs() < 0.03);
        assert!((offsets.frequencies[row] - 0.004 * centred(row)).abs() < 2.5e-4);
    }
}

#[test]
fn the_aligned_mean_is_unbiased_and_as_certain_as_it_claims() {
    const RUNS: u64 = 60;
    const COUNT: usize = 48;
    let signal = decay();
    // One measurement's ratio of signal to noise is 300, 28, 12 and 5.
    for (sigma, jitter, drift) in [
        (0.3, 1.0, 0.02),
        (1.0, 0.5, 0.01),
        (1.5, 0.6, 0.0),
        (2.4, 0.7, 0.0),
    ] {
        let scores = (0..RUNS).map(|seed| {
            let mut random = Pcg64::seed_from_u64(1000 + seed);
            let phases: Vec<f64> = (0..COUNT)
                .map(|_| jitter * normal(&mut random).clamp(-2.5, 2.5))
                .collect();
            let average = phases.iter().sum::<f64>() / COUNT as f64;
            let shift = |row: usize| drift * (row as f64 / (COUNT - 1) as f64 - 0.5);
            let factor = |row: usize, time: f64| {
                Complex64::cis(phases[row] - average + TAU * shift(row) * time)
            };
            let rows = repeats(&signal, COUNT, sigma, seed, factor);
            // The faintest offsets are missed now and then, and that counts against the result.
            match aligned(&rows, Kind::Decay) {
                Some(found) => score(&found.rows, &signal, sigma * found.variance_factor().sqrt()),
                None => score(&rows, &signal, sigma),
            }
        });
        let scores: Vec<Complex64> = scores.collect();
        let bias = scores.iter().sum::<Complex64>() / RUNS as f64;
        let spread = (energy(&scores) / (2 * RUNS) as f64).sqrt();
        // The errors of these two figures are 0.13 and 0.065.
        assert!(
            bias.norm() < 0.55 && (0.78..1.25).contains(&spread),
            "{sigma}: {bias}, {spread}"
        );
    }
}

#[test]
fn the_scatter_along_the_signal_survives_the_fit() {
    let tone: Vec<Complex64> = (0..LEN)
        .map(|time| Complex64::cis(0.8 * time as f64))
        .collect();
    let factor = |row: usize, _| {
        Complex64::from_polar(
            1.0 + 0.2 * (row as f64).cos(),
            0.5 * (2.0 * row as f64).sin(),
        )
    };
    let rows = aligned(&repeats(&tone, 200, 0.5, 2, factor), Kind::Complex)
        .unwrap()
        .rows;
    let centre = mean(&rows);
    let scores: Vec<Complex64> = rows
        .into_iter()
        .map(|row| score(&vec![row], &centre, 0.5))
        .collect();
    // 400 values give the variance to 7%.
    assert!((energy(&scores) / 400.0 - 1.0).abs() < 0.25);
}

#[test]
fn phase_cycles_follow_the_first_measurement_however_faint() {
    let signal = decay();
    for (sigma, count, step) in [(0.2, 16, PI / 2.0), (0.2, 2, PI), (6.0, 200, PI)] {
        let rows = repeats(&signal, count, sigma, 3, |row, _| {
            Complex64::cis(step * row as f64)
        });
        let found = aligned(&rows, Kind::Decay).unwrap();
        assert!(
            score(&found.rows, &signal, sigma).norm() < 4.0,
            "{sigma} {step} {:?}",
            found.offsets
        );
    }
}

#[test]
fn gaps_and_a_lost_measurement_do_not_disturb_the_others() {
    let phase = |row: usize| 0.2 * (row as f64 - 4.5);
    let mut rows = repeats(&decay(), 10, 0.05, 4, |row, _| {
        Complex64::from_polar(f64::from(row != 3), phase(row))
    });
    let patterns: Vec<Vec<bool>> = (0..10)
        .map(|row| {
            (0..LEN)
                .map(|at| (at * at + row * at + row) % 5 != 0)
                .collect()
        })
        .collect();
    for (row, pattern) in rows.iter_mut().zip(&patterns) {
        row.iter_mut()
            .zip(pattern)
            .for_each(|(value, &flag)| *value *= f64::from(flag));
    }
    let offsets = align(
        &Series::new(&rows, &[LEN], &patterns, Kind::Decay),
        0,
        &|| false,
    )
    .unwrap()
    .offsets;
    assert!(
        offsets.gains.iter().all(|gain| (gain - 1.0).abs() < 0.05),
        "{offsets:?}"
    );
    assert!(
        (0..10).all(|row| row == 3 || (offsets.phases[row] - phase(row)).abs() < 0.06),
        "{offsets:?}"
    );
}

#[test]
fn two_conditions_are_told_from_a_drift() {
    let groups = |count: usize, sigma: f64, other: &[Complex64], share: &dyn Fn(usize) -> f64| {
        let mut rows = repeats(&decay(), count, sigma, 5, |_, _| Complex64::ONE);
        for (index, row) in rows.iter_mut().enumerate() {
            row.iter_mut()
                .zip(other)
                .for_each(|(value, other)| *value += other * share(index));
        }
        let (rows, offsets) = aligned(&rows, Kind::Decay)
            .map_or((rows, Offsets::default()), |found| {
                (found.rows, found.offsets)
            });
        two_groups(
            &Series::new(&rows, &[LEN], &[vec![true; LEN]], Kind::Decay),
            &offsets,
        )
    };
    let odd = |row: usize| (row % 2) as f64;
    let expect = |found: Option<ebi_instruments::alignment::Groups>,
                  share: &dyn Fn(usize) -> f64| {
        assert!(
            found
                .unwrap()
                .is_second
                .iter()
                .enumerate()
                .all(|(row, &second)| second == (share(row) > 0.0))
        );
    };
    expect(groups(8, 0.1, &line(0.3), &odd), &odd);
    expect(groups(64, 2.0, &line(0.3), &odd), &odd);
    expect(groups(16, 0.1, &decay(), &odd), &odd);
    let later = |row: usize| f64::from(row >= 10);
    expect(groups(16, 0.2, &line(0.3), &later), &later);
    assert_eq!(groups(32, 0.02, &line(0.3), &|row| row as f64 / 32.0), None);
    assert_eq!(groups(16, 0.02, &decay(), &|row| 0.2 * later(row)), None);
    assert_eq!(
        groups(16, 0.1, &line(0.3), &|row| f64::from(row == 7)),
        None
    );
}

fn disc(side: usize, shift: f64) -> Vec<Complex64> {
    let at = |index: usize| {
        let (x, y) = (
            (index % side) as f64 / side as f64 - 0.5 - shift,
            (index / side) as f64 / side as f64 - 0.5,
        );
        Complex64::from(f64::from(x.hypot(y) < 0.38) + f64::from(x.abs() < 0.1 && y.abs() < 0.2))
    };
    (0..side * side).map(at).collect()
}

#[test]
fn coils_are_told_from_repeats_that_drift_or_move() {
    let sensitivity = |coil: usize, index: f64| {
        let place =
            Complex64::new(index % 32.0, (index / 32.0).floor()) / 32.0 - Complex64::new(0.5, 0.5);
        1.0 / (place - Complex64::from_polar(0.8, TAU * coil as f64 / 8.0))
    };
    for sigma in [0.02, 0.2] {
        assert!(looks_like_coils(
            &repeats(&disc(32, 0.0), 8, sigma, 6, sensitivity),
            &[32, 32]
        ));
    }
    for sigma in [0.02, 0.5, 5.0] {
        let drifting = repeats(&disc(32, 0.0), 4, sigma, 6, |row, _| {
            Complex64::from_polar(1.0 + row as f64, row as f64)
        });
        assert!(!looks_like_coils(&drifting, &[32, 32]));
    }
    let moved = |row: u64| {
        repeats(&disc(32, 0.04 * row as f64), 1, 0.02, row, |_, _| {
            Complex64::ONE
        })
        .remove(0)
    };
    assert!(!looks_like_coils(
        &(0..3).map(moved).collect::<Rows>(),
        &[32, 32]
    ));
}

#[test]
fn a_ramp_is_found_only_where_there_is_one() {
    let found = |signal: &[Complex64], shape: &[usize], turns: &[f64], sigma: f64| {
        let ramp = ramp_factors(turns, shape);
        let noisy = repeats(signal, 1, sigma, 7, |_, index| {
            ramp[index as usize] * Complex64::cis(0.4)
        });
        phase_ramp(&noisy[0], shape, sigma * sigma)
    };
    let spectrum = transform(&decay(), &[LEN]);
    for sigma in [0.003, 0.03, 0.3] {
        for turns in [[4.0, 0.0], [-2.3, 11.6], [0.0, 0.0]] {
            let estimate = found(&disc(48, 0.0), &[48, 48], &turns, sigma);
            assert!(
                estimate
                    .iter()
                    .zip(turns)
                    .all(|(a, b)| (a - b).abs() < 0.05 && (*a == 0.0) == (b == 0.0))
            );
        }
        // A delay of 40 samples, which hardly shows in a spectrum that barely clears its noise.
        let [delayed, prompt] =
            [-40.0, 0.0].map(|turns| found(&spectrum, &[LEN], &[turns], sigma)[0]);
        assert!(((-60.0..-39.0).contains(&delayed) || sigma > 0.1) && prompt == 0.0);
    }
    assert_eq!(
        found(&[Complex64::ZERO; 1024], &[32, 32], &[0.0; 2], 1.0),
        [0.0; 2]
    );
}
