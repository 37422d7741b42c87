//! Measurements are found along the right axis, or the file is refused.

use crate::{assert_refused, fixture, inputs, measurements, sample, seeded};
use ebi_io::{Inputs, MeasurementAxis, Quantity, Weights, write_npy};
use ebi_pipeline::{Array, Complex64, Options};
use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use tempfile::NamedTempFile;

/// A random signal of this amplitude, repeated along `axis` with noise of amplitude one.
pub fn repeats(shape: &[usize], axis: usize, amplitude: f64, seed: u64) -> Array {
    let mut rng = Pcg64::seed_from_u64(seed);
    let mut noise = || Complex64::new(rng.random_range(-1.0..1.0), rng.random_range(-1.0..1.0));
    let (len, inner): (usize, usize) = (shape.iter().product(), shape[axis + 1..].iter().product());
    let signal: Vec<_> = (0..len / shape[axis])
        .map(|_| amplitude * noise())
        .collect();
    let point = |index: usize| index / (inner * shape[axis]) * inner + index % inner;
    Array::complex(
        shape,
        (0..len)
            .map(|index| signal[point(index)] + noise())
            .collect(),
    )
    .unwrap()
}

fn saved(array: &Array) -> (NamedTempFile, Inputs) {
    let file = NamedTempFile::new().unwrap();
    write_npy(file.path(), array).unwrap();
    let inputs = inputs(file.path());
    (file, inputs)
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn numpy_layouts_are_accepted_at_any_noise(seed: u64, amplitude in prop_oneof![Just(0.0), 0.0..10.0]) {
        for shape in [&[20, 80][..], &[2, 64], &[200, 16], &[20, 20], &[20, 16, 16], &[3, 8, 8, 8]] {
            let array = repeats(shape, 0, amplitude, seed);
            prop_assert_eq!(measurements(&saved(&array).1).unwrap(), array);
        }
    }

    #[test]
    fn other_layouts_need_the_flag(seed: u64, amplitude in 1.0..10.0) {
        for (shape, axis) in [(&[80, 20][..], 1), (&[16, 200], 1), (&[16, 16, 20], 2), (&[16, 5, 16], 1)] {
            let (_file, mut inputs) = saved(&repeats(shape, axis, amplitude, seed));
            let flag = if axis + 1 == shape.len() { "last" } else { "1" };
            assert_refused(measurements(&inputs), &format!("--measurement-axis {flag} for {} measurements", shape[axis]));
            inputs.measurement_axis = flag.parse().ok();
            let data = measurements(&inputs).unwrap();
            prop_assert_eq!(data.shape()[0], shape[axis]);
            prop_assert!(measurements(&saved(&data).1).is_ok());
        }
    }
}

#[test]
fn many_short_rows_of_noise_get_a_warning() {
    let warnings = |amplitude| {
        let (_file, inputs) = saved(&repeats(&[200, 16], 0, amplitude, 1));
        inputs.read(&Options::default()).unwrap().warnings.len()
    };
    assert_eq!((warnings(0.0), warnings(1.0)), (1, 0));
}

#[test]
fn several_files_hold_one_measurement_each() {
    let values: Vec<_> = sample().iter().collect();
    let files: Vec<_> = values
        .chunks(24)
        .map(|row| saved(&Array::complex(&[24], row.into()).unwrap()).0)
        .collect();
    let mut inputs = Inputs::default();
    inputs.data = files.iter().map(|file| file.path().into()).collect();
    assert_eq!(measurements(&inputs).unwrap(), sample());
    inputs.data.push(files[0].path().into());
    assert_refused(measurements(&inputs), "give each measurement once");
    inputs.data[4] = fixture("double.npy");
    assert_refused(measurements(&inputs), "give measurements of one shape");
}

#[test]
fn one_image_and_a_missing_axis() {
    let mut inputs = inputs(fixture("double.npy"));
    inputs.measurement_axis = Some(MeasurementAxis::None);
    assert_eq!(measurements(&inputs).unwrap().shape(), [1, 4, 24]);
    inputs.measurement_axis = Some(MeasurementAxis::Index(-3));
    assert_refused(measurements(&inputs), "is not an axis");
}

#[test]
fn regions_become_weights() {
    let (_file, mut inputs) = saved(&repeats(&[5, 2, 3], 0, 9.0, 1));
    inputs.quantities = vec![
        Quantity::new("sum", Weights::Sum("1,:2".parse().unwrap())),
        Quantity::new("mean", Weights::Mean(":,1:".parse().unwrap())),
    ];
    let found = inputs.read(&Options::default()).unwrap().problem.quantities;
    assert_eq!(
        found[0].1.as_real().unwrap(),
        [0.0, 0.0, 0.0, 1.0, 1.0, 0.0]
    );
    assert_eq!(
        found[1].1.as_real().unwrap(),
        [0.0, 0.25, 0.25, 0.0, 0.25, 0.25]
    );
    for region in ["0:2", "0:3,0:3", "1:1,:"] {
        inputs.quantities[0].weights = Weights::Sum(region.parse().unwrap());
        assert_refused(measurements(&inputs), "does not fit");
    }
}
