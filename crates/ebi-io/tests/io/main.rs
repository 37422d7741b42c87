//! Tests of reading and writing. `../fixtures/make.py` wrote the sample files.

mod damaged;
mod formats;
mod gotcha;
mod layout;
mod results;
mod text;

use ebi_io::{Error, Inputs};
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

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: Result<T, Error>, expected: &str) {
    let message = outcome.expect_err(expected).to_string();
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
