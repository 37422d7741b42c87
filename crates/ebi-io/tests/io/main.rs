//! Tests of reading and writing. The scripts in `../fixtures` wrote the sample files.

mod axes;
mod containers;
mod damaged;
mod formats;
mod gotcha;
mod layout;
mod results;
mod tables;
mod text;

use ebi_io::{Error, Inputs, Loaded};
use ebi_pipeline::{Array, Complex64, Options};
use proptest::test_runner::{Config, RngSeed};
use std::path::{Path, PathBuf};

/// Four measurements of 24 points, exact in every precision.
fn sample() -> Array {
    let value = |index: i32| {
        let (j, i) = (index / 24, index % 24);
        let re = f64::from(i * i * 7 % 23 - 11) + f64::from((5 * j + 3 * i + i * j) % 7 - 3) / 8.0;
        let im = f64::from(i * 11 % 17 - 8) + f64::from((3 * j + 5 * i + 2 * i * j) % 5 - 2) / 8.0;
        Complex64::new(re, im)
    };
    Array::complex(&[4, 24], (0..96).map(value).collect()).unwrap()
}

fn real_part(array: &Array) -> Array {
    Array::real(array.shape(), array.iter().map(|value| value.re).collect()).unwrap()
}

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/fixtures")
        .join(name)
}

fn inputs(path: impl Into<PathBuf>) -> Inputs {
    let mut inputs = Inputs::default();
    inputs.data = vec![path.into()];
    inputs
}

fn measurements(inputs: &Inputs) -> Result<Array, Error> {
    Ok(inputs.read(&Options::default())?.problem.data)
}

/// Reads under options such as `model=identity missing=skip`.
fn read_with(inputs: &Inputs, settings: &str) -> Result<Loaded, Error> {
    let mut options = Options::default();
    for (name, value) in settings.split(' ').filter_map(|it| it.split_once('=')) {
        options.set(name, value).unwrap();
    }
    inputs.read(&options)
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: Result<T, Error>, expected: &str) {
    let message = format!("{:#}", outcome.expect_err(expected));
    assert!(
        message.contains(expected),
        "{expected:?} is not in: {message}"
    );
}

fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}
