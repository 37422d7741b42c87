//! Every binary format gives the same measurements.

use crate::{assert_refused, fixture, inputs, measurements, real_part, sample, seeded};
use ebi_io::{read_array, write_apertures, write_npy};
use ebi_pipeline::{Aperture, Array, Complex64, Model, Options};
use proptest::prelude::*;
use std::{fs, path::PathBuf};

#[test]
fn every_format_gives_the_same_measurements() {
    let specs = "double.npy single-big-fortran.npy archive.npz:y scipy-v4.mat scipy-rows.mat big-endian.mat \
        plain.h5:scan/y plain.h5:/scan/y v73.mat:scan.y v73.mat:cells octave.h5:scan.y \
        octave-v6.mat:scan.y octave-v7.mat:scan/y octave-v7.mat:cells octave-v6.mat:runs(*).y \
        bart.cfl bart.hdr bart numpy.txt octave.csv";
    for spec in specs.split_whitespace() {
        let found = measurements(&inputs(fixture(spec))).unwrap_or_else(|error| panic!("{error}"));
        assert_eq!(found, sample(), "{spec}");
    }
}

#[test]
fn narrow_numbers_and_booleans_are_widened() {
    let read = |spec| read_array(&fixture(spec), None).unwrap();
    assert_eq!(read("half.npy"), real_part(&sample()));
    assert!(
        read("integer.npy")
            .iter()
            .eq(sample().iter().map(|value| (8.0 * value.re).into()))
    );
    for spec in [
        "archive.npz:mask",
        "plain.h5:scan/mask",
        "octave-v7.mat:scan.inner.mask",
    ] {
        let mut inputs = inputs(fixture("double.npy"));
        inputs.sampled = Some(fixture(spec));
        let expected = Array::real(&[24], (0..24).map(|i| f64::from(i % 3 != 1)).collect());
        assert_eq!(
            inputs.read(&Options::default()).unwrap().problem.sampled,
            expected.ok(),
            "{spec}"
        );
    }
}

#[test]
fn the_hdf5_layout_of_early_matlab_is_read() {
    let mut bytes = fs::read(fixture("plain.h5")).unwrap();
    // The mask's layout message: version 3, contiguous, an address and 24 bytes.
    let is_layout = |body: &[u8]| body[..2] == [3, 1] && body[10..] == 24_u64.to_le_bytes();
    let at = bytes.windows(18).position(is_layout).unwrap();
    let old = [
        &[2, 2, 1, 0, 0, 0, 0, 0],
        &bytes[at + 2..at + 10],
        &[24, 0, 0, 0, 1, 0, 0, 0],
    ]
    .concat();
    bytes[at..at + 24].copy_from_slice(&old);
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    let mask = |path: &std::path::Path| read_array(path, Some("scan/mask")).unwrap();
    assert_eq!(mask(file.path()), mask(&fixture("plain.h5")));
}

#[test]
fn content_decides_the_format_whatever_the_name() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["double.npy", "scipy-rows.mat", "scipy-v4.mat", "numpy.txt"] {
        for disguise in ["data", "data.csv", "data.mat"].map(|name| folder.path().join(name)) {
            fs::copy(fixture(name), &disguise).unwrap();
            assert_eq!(measurements(&inputs(disguise)).unwrap(), sample());
        }
    }
}

#[test]
fn an_unclear_choice_lists_the_arrays_with_their_shapes() {
    for (spec, expected) in [
        ("archive.npz", "y  (4 × 24)\n  mask  (24)"),
        ("octave-v7.mat", "runs(4).y  (24 × 1)"),
        ("octave-v7.mat:scan", "scan.inner.mask  (1 × 24)"),
        ("v73.mat:missing", "no numeric array is named missing"),
        ("octave-v6.mat:thin", "full(matrix)"),
        ("double.npy:y", "leave out --variable"),
        ("absent.npy", "no such file"),
        ("", "this is a folder"),
    ] {
        assert_refused(measurements(&inputs(fixture(spec))), expected);
    }
}

#[test]
fn apertures_survive_a_round_trip() {
    let aperture = |height: f64| {
        let positions = (0..24)
            .map(|pulse| [7000.0, f64::from(pulse), height])
            .collect();
        Aperture::new(sample(), vec![9.1e9, 9.2e9, 9.3e9, 9.4e9], positions)
    };
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("radar.mat");
    let mut options = Options::default();
    options.model = Model::Sar;
    for apertures in [vec![aperture(1.0)], vec![aperture(1.0), aperture(2.0)]] {
        write_apertures(&path, &apertures).unwrap();
        assert_eq!(
            inputs(&path).read(&options).unwrap().problem.apertures,
            apertures
        );
        assert_refused(measurements(&inputs(&path)), "--model sar");
    }
    assert_refused(
        inputs(fixture("scipy-v4.mat")).read(&options).map(|_| ()),
        "no phase history",
    );
}

#[test]
#[ignore = "needs the Gotcha data"]
fn gotcha_files_are_read_as_they_are() {
    let data =
        PathBuf::from(std::env::var_os("EBI_DATA").expect("EBI_DATA must name the measured data"));
    let mut options = Options::default();
    options.model = Model::Sar;
    let loaded = inputs(data.join("gotcha/data_3dsar_pass1_az001_HH.mat"))
        .read(&options)
        .unwrap();
    let aperture = &loaded.problem.apertures[0];
    assert_eq!(aperture.phase_history.shape(), [424, 117]);
    assert!((aperture.frequencies_hz[0] - 9.288e9).abs() < 1e6);
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn npy_round_trips(shape in prop::collection::vec(0..4_usize, 0..4), re: f64, im: Option<f64>) {
        let steps = (0..shape.iter().product()).map(|index: usize| 1.0 / (1 + index) as f64);
        let array = match im {
            Some(im) => Array::complex(&shape, steps.map(|step| Complex64::new(re, im) * step).collect()),
            None => Array::real(&shape, steps.map(|step| re * step).collect()),
        }.unwrap();
        let file = tempfile::NamedTempFile::new().unwrap();
        write_npy(file.path(), &array).unwrap();
        prop_assert_eq!(read_array(file.path(), None).unwrap(), array);
    }
}
