//! ISMRMRD and fastMRI files, which `fixtures/mri/make.py` wrote. Each holds one point source.

use ebi_io::{Error, Inputs, Loaded};
use ebi_pipeline::{Array, Centered, Complex64, Model, Norm, Options};
use rand::{RngExt, SeedableRng};
use std::f64::consts::{SQRT_2, TAU};
use std::path::{Path, PathBuf};

const GAINS: [Complex64; 2] = [Complex64::new(1.0, 0.0), Complex64::new(0.0, 2.0)];

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/fixtures/mri")
        .join(name)
}

fn read(path: &Path, select: &[(&str, usize)]) -> Result<Loaded, Error> {
    let (mut inputs, mut options) = (Inputs::default(), Options::default());
    inputs.data = vec![path.into()];
    inputs.select = select
        .iter()
        .map(|(name, index)| (name.to_string(), index.to_string()))
        .collect();
    options.max_memory = 0.02;
    inputs.read(&options)
}

/// The source's echo in a coil, on a grid of 10 lines and 16 samples. It lies 2 pixels along the
/// readout and 1 back along the lines. Halving the samples gathers two samples' signal in each.
fn echo(coil: usize, line: usize, sample: usize) -> Complex64 {
    let turns = 2.0 * (sample as f64 - 8.0) / 16.0 - (line as f64 - 5.0) / 10.0;
    SQRT_2 * GAINS[coil] * Complex64::cis(-TAU * turns)
}

/// Compares anything × 2 coils × 10 lines × 16 samples with the echo times `gain(index, line)`.
#[track_caller]
fn assert_lines(array: &Array, gain: impl Fn(usize, usize) -> f64) {
    for (at, found) in array.iter().enumerate() {
        let (coil, line) = (at / 160 % 2, at / 16 % 10);
        let expected = gain(at / 320, line) * echo(coil, line, at % 16);
        assert!(
            (found - expected).norm() <= 1e-5 * expected.norm(),
            "{at}: {found}, not {expected}"
        );
    }
}

fn first_image(_: usize, line: usize) -> f64 {
    f64::from([3, 5, 6, 9].contains(&line))
}

#[test]
fn lines_are_placed_by_their_counters_and_flags() {
    let Loaded {
        problem, options, ..
    } = read(&fixture("lines.h5"), &[("slice", 0), ("contrast", 0)]).unwrap();
    assert_eq!(problem.data.shape(), [2, 2, 10, 16]);
    assert_lines(&problem.data, |average, line| match average {
        0 => first_image(0, line),
        _ => 2.0 * f64::from(line == 5),
    });
    assert_eq!(
        (options.model, options.norm, options.centered),
        (Model::Dft, Norm::Ortho, Some(Centered::Both))
    );
    assert_eq!(options.shape.unwrap(), [8, 16]);
    assert_eq!(problem.voxel_size.unwrap(), [3.0, 2.0]);

    let coils = problem.coils.unwrap();
    assert_eq!(
        coils.directions.unwrap(),
        [[0.0, 1.0, 0.0], [1.0, 0.0, 0.0]]
    );
    assert!(coils.reference_scan.is_none());
    // At four times the dwell time, the scan saw half of the image's noise.
    let noise = coils.noise_scan.unwrap();
    assert_eq!(noise.shape(), [2, 16]);
    assert!(
        noise
            .iter()
            .take(16)
            .all(|value| (value - 2.0 * SQRT_2).norm() < 1e-6)
    );
}

#[test]
fn slices_and_contrasts_must_be_chosen_and_averages_may_be() {
    let path = fixture("lines.h5");
    for (select, cause) in [
        (&[][..], "along slice"),
        (&[("slice", 0)], "along contrast"),
    ] {
        assert!(
            read(&path, select)
                .err()
                .unwrap()
                .to_string()
                .contains(cause)
        );
    }
    let one = read(&path, &[("slice", 0), ("contrast", 0), ("average", 0)]).unwrap();
    assert_eq!(one.problem.data.shape()[0], 1);
    assert_lines(&one.problem.data, first_image);
}

#[test]
fn calibration_lines_of_another_contrast_stay_out_of_the_image() {
    let problem = read(&fixture("lines.h5"), &[("slice", 0), ("contrast", 1)])
        .unwrap()
        .problem;
    assert_lines(&problem.data, |_, line| 3.0 * f64::from(line == 5));
    assert_lines(
        &problem.coils.unwrap().reference_scan.unwrap(),
        |_, line| f64::from(line == 6),
    );
}

#[test]
fn an_early_echo_leaves_the_start_of_its_line_unsampled() {
    let data = read(&fixture("lines.h5"), &[("slice", 1)])
        .unwrap()
        .problem
        .data;
    for (sample, found) in data.iter().skip(5 * 16).take(16).enumerate() {
        // A point's echo is as strong at the cut as anywhere, which is the worst case for ringing.
        let expected = 4.0 * f64::from(sample >= 5) * echo(0, 5, sample);
        assert!(
            (found - expected).norm() <= 0.1 * expected.norm(),
            "{sample}: {found}"
        );
    }
}

#[test]
fn a_stack_of_stars_gets_frequencies_in_cycles_per_field_of_view() {
    let Loaded {
        problem,
        options,
        warnings,
        ..
    } = read(&fixture("stars.h5"), &[]).unwrap();
    assert!(warnings.is_empty() && options.model == Model::Nufft);
    assert_eq!(options.shape.unwrap(), [4, 8, 8]);
    assert_eq!(problem.data.shape(), [1, 2, 128]);
    let frequencies = problem.frequencies.unwrap();
    for (found, at) in problem
        .data
        .iter()
        .zip(frequencies.as_real().unwrap().chunks(3))
    {
        let turns = at[0] / 4.0 - at[1] / 8.0 + 2.0 * at[2] / 8.0;
        assert!((found - Complex64::cis(-TAU * turns)).norm() < 1e-5);
    }
}

#[test]
fn fastmri_keeps_its_order_of_axes_and_applies_its_mask() {
    let Loaded {
        problem, options, ..
    } = read(&fixture("fastmri.h5"), &[("slice", 1)]).unwrap();
    assert_eq!(problem.data.shape(), [1, 2, 16, 10]);
    assert_eq!(options.shape.unwrap(), [16, 8]);
    assert_eq!(problem.voxel_size.unwrap(), [2.0, 3.0]);
    for (at, found) in problem.data.iter().enumerate() {
        let expected = 2.0 * (at % 2) as f64 * echo(at / 160, at % 10, at / 10 % 16);
        assert!((found - expected).norm() <= 1e-5 * expected.norm());
    }
}

#[test]
fn damaged_files_are_read_or_refused_without_a_panic() {
    let (folder, mut rng) = (
        tempfile::tempdir().unwrap(),
        rand_pcg::Pcg64::seed_from_u64(1),
    );
    let rounds = std::env::var("EBI_FUZZ_ROUNDS").map_or(300, |rounds| rounds.parse().unwrap());
    let (path, first) = (
        folder.path().join("scan.h5"),
        [("slice", 0), ("contrast", 0)],
    );
    for (name, select) in [
        ("lines.h5", &first[..]),
        ("stars.h5", &[]),
        ("fastmri.h5", &first[..1]),
    ] {
        let original = std::fs::read(fixture(name)).unwrap();
        let mut refused = 0;
        for _ in 0..rounds {
            let mut bytes = original.clone();
            for _ in 0..12 {
                let byte = &mut bytes[rng.random_range(0..original.len())];
                // A digit stays one, so that the header still parses and tells its lie.
                *byte = if byte.is_ascii_digit() {
                    rng.random_range(b'0'..=b'9')
                } else {
                    rng.random()
                };
            }
            std::fs::write(&path, bytes).unwrap();
            refused += usize::from(read(&path, select).is_err());
        }
        assert!((1..rounds).contains(&refused), "{name}: {refused}");
    }
}
