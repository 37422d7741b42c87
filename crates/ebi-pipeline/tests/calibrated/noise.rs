//! Noise that breaks the model is weighted or named.

use super::*;
use ebi_pipeline::{Align, Signal};

const POINTS: usize = 128;
const SIGMA: f64 = 5.0;

/// Runs on the blocks signal plus noise that `distort` has changed.
fn distorted(distort: impl Fn(&mut Rows)) -> (Inference, Array) {
    let truth = signal(TestSignal::Blocks, &[POINTS]);
    let mut rows = measure(
        &Array::real(&[POINTS], vec![0.0; POINTS]).unwrap(),
        20,
        SIGMA,
        7,
    );
    distort(&mut rows);
    let clean = measure(&truth, 1, 0.0, 0).remove(0);
    rows.iter_mut().for_each(|row| {
        row.iter_mut()
            .zip(&clean)
            .for_each(|(value, clean)| *value += clean)
    });
    (run(&problem(&rows, &[POINTS]), &quick()), truth)
}

fn scale(rows: &mut Rows, factor: impl Fn(usize, usize) -> f64) {
    for (measurement, row) in rows.iter_mut().enumerate() {
        row.iter_mut()
            .enumerate()
            .for_each(|(sample, value)| *value *= factor(measurement, sample));
    }
}

#[test]
fn a_bad_measurement_is_named_and_left_out() {
    let other = measure(&signal(TestSignal::Smooth, &[POINTS]), 1, 0.0, 0).remove(0);
    let cases = [
        distorted(|rows| {
            scale(
                rows,
                |measurement, _| if measurement == 13 { 10.0 } else { 1.0 },
            )
        }),
        distorted(|rows| {
            scale(
                rows,
                |measurement, _| if measurement == 13 { 1e9 } else { 1.0 },
            )
        }),
        distorted(|rows| {
            rows[13]
                .iter_mut()
                .zip(&other)
                .for_each(|(value, other)| *value += other)
        }),
        distorted(|rows| rows[13] = rows[2].clone()),
    ];
    let (clean, truth) = distorted(|_| ());
    for (inference, _) in cases {
        assert_eq!(doubts(&inference), [WarningKind::BadMeasurement]);
        assert!(
            inference
                .summary
                .warnings
                .iter()
                .any(|warning| warning.message.contains("measurement 13 "))
        );
        assert_eq!(
            inference.summary.measurement_weights,
            (0..20)
                .map(|index| f64::from(index != 13))
                .collect::<Vec<_>>()
        );
        assert!(rms_error(&inference, &truth) < 1.5 * rms_error(&clean, &truth));
    }
}

#[test]
fn measurements_are_weighted_by_their_own_noise() {
    let level = |measurement: usize| 1.12_f64.powi(measurement as i32);
    let (inference, _) = distorted(|rows| scale(rows, |measurement, _| level(measurement)));
    assert_eq!(doubts(&inference), [WarningKind::UnevenNoise]);
    for (measurement, weight) in inference.summary.measurement_weights.iter().enumerate() {
        let found = inference.summary.sigma / weight.sqrt();
        // Each level rests on 256 real values, so its relative error is 0.044.
        assert!(
            (found / (SIGMA * level(measurement)) - 1.0).abs() < 0.18,
            "{measurement}: {found}"
        );
    }
}

#[test]
fn noisy_samples_count_for_less() {
    let (inference, truth) = distorted(|rows| {
        scale(rows, |_, sample| {
            if (40..90).contains(&sample) {
                30.0
            } else {
                1.0
            }
        })
    });
    assert_eq!(doubts(&inference), [WarningKind::UnevenNoise]);
    assert!(rms_error(&inference, &truth) < SIGMA / 40_f64.sqrt());
}

#[test]
fn correlated_noise_is_named_and_widens_the_right_intervals() {
    // Adding each sample to the next puts the noise at the signal's ends, and none in its middle.
    let (inference, _) = distorted(|rows| {
        for row in rows {
            *row = (0..POINTS)
                .map(|sample| row[sample] + 0.8 * row[(sample + 1) % POINTS])
                .collect();
        }
    });
    assert_eq!(doubts(&inference), [WarningKind::UnevenNoise]);
    let sd = inference.sd.as_real().unwrap();
    assert!(sd[122] > 3.0 * sd[64]);
}

#[test]
fn noise_that_persists_between_measurements_is_named() {
    let (inference, _) = distorted(|rows| {
        (1..20).for_each(|row| {
            (0..POINTS).for_each(|sample| {
                rows[row][sample] = rows[row][sample] * 0.8 + rows[row - 1][sample] * 0.6
            })
        })
    });
    assert!(
        inference
            .summary
            .warnings
            .iter()
            .any(|warning| warning.message.contains("successive measurements"))
    );
}

#[test]
fn the_transform_of_real_noise_is_not_counted_twice() {
    let (hermitian, _) = distorted(|rows| {
        for row in rows {
            *row = (0..POINTS)
                .map(|sample| (row[sample] + row[(POINTS - sample) % POINTS].conj()) / 2_f64.sqrt())
                .collect();
        }
    });
    assert!(
        hermitian
            .summary
            .warnings
            .iter()
            .any(|warning| warning.message.contains("not circular"))
    );
    // In the middle of a plateau of 34 points, whose level is one mean.
    let expected = SIGMA / (20.0 * 34.0_f64).sqrt();
    assert!(hermitian.sd.as_real().unwrap()[60] > 0.85 * expected);
}

#[test]
fn phase_and_gain_drift_are_corrected_or_named() {
    for (change, kind) in [
        (Complex64::cis(0.01), WarningKind::PhaseDrift),
        (Complex64::from(1.01), WarningKind::ModelMismatch),
    ] {
        let mut rows = measure(&signal(TestSignal::Blocks, &[POINTS]), 20, SIGMA, 3);
        rows.iter_mut()
            .zip(-10..)
            .for_each(|(row, step)| row.iter_mut().for_each(|value| *value *= change.powi(step)));
        let (problem, mut options) = (problem(&rows, &[POINTS]), quick());
        assert_eq!(doubts(&run(&problem, &options)), [WarningKind::Corrected]);
        options.align = Some(Align::None);
        assert!(doubts(&run(&problem, &options)).contains(&kind));
    }
}

#[test]
fn a_faint_imaginary_part_is_noticed() {
    let truth = signal(TestSignal::Blocks, &[POINTS]);
    let truth = Array::complex(
        &[POINTS],
        truth
            .iter()
            .map(|value| value + Complex64::new(0.0, 0.8))
            .collect(),
    )
    .unwrap();
    for undersampled in [false, true] {
        let mut problem = problem(&measure(&truth, 20, SIGMA, 0), &[POINTS]);
        problem.sampled = pattern(&[POINTS], |index| {
            !undersampled || !(40..70).contains(&index)
        });
        let mut options = quick();
        assert_eq!(
            run(&problem, &options).summary.signal,
            Some(Signal::Complex)
        );
        options.signal = Signal::Real;
        assert!(doubts(&run(&problem, &options)).contains(&WarningKind::ModelMismatch));
    }
}

#[test]
fn a_wrong_sigma_is_used_but_questioned() {
    let mut options = quick();
    options.sigma = Some(2.0 * SIGMA);
    let inference = run(
        &problem(
            &measure(&signal(TestSignal::Blocks, &[POINTS]), 20, SIGMA, 0),
            &[POINTS],
        ),
        &options,
    );
    assert_eq!(
        (inference.summary.sigma, doubts(&inference)),
        (2.0 * SIGMA, vec![WarningKind::ModelMismatch])
    );
}
