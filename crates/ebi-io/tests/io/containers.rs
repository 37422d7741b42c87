//! HDF5, NetCDF and NIfTI as their own libraries write them, and the formats that are only named.

use crate::{assert_refused, fixture, inputs, measurements, read_with, real_part, sample};
use ebi_io::read_array;
use ebi_pipeline::{Array, Axis};
use std::fs;

fn read(spec: &str) -> Array {
    read_array(&fixture(spec), None).unwrap_or_else(|error| panic!("{error}"))
}

#[test]
fn every_chunk_index_filter_and_complex_type_is_read() {
    for name in "single fixed extensible tree checked native named".split(' ') {
        assert_eq!(read(&format!("latest.h5:{name}")), sample(), "{name}");
    }
    assert_eq!(read("iq.npy"), sample());
    let gap = |spec, scale: f64| {
        let (found, expected) = (read(spec), sample());
        let pairs = found.iter().zip(expected.iter());
        pairs.fold(0.0, |gap, (a, b)| (a.re - scale * b.re).abs().max(gap))
    };
    assert_eq!(gap("latest.h5:offset", 8.0), 0.0);
    assert!(gap("latest.h5:decimals", 1.0) < 1e-12);
    let ramp: Vec<_> = (0..300).map(f64::from).collect();
    assert_eq!(read("latest.h5:ramp").as_real().unwrap(), ramp);
}

#[test]
fn a_changed_byte_fails_the_checksum_of_its_chunk() {
    let mut bytes = fs::read(fixture("latest.h5")).unwrap();
    let parts = sample()
        .iter()
        .flat_map(|z| [z.re, z.im])
        .collect::<Vec<_>>();
    let stored: Vec<_> = parts
        .iter()
        .flat_map(|&x| (x as f32).to_le_bytes())
        .collect();
    for at in 0..bytes.len() {
        if bytes[at..].starts_with(&stored[..stored.len() / 2]) {
            bytes[at + 1] ^= 1;
        }
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    assert_refused(read_array(file.path(), Some("checked")), "damaged");
}

#[test]
fn links_are_followed_and_do_not_make_the_choice_unclear() {
    for spec in ["links.h5", "links.h5:newest", "links.h5:scan/relative"] {
        assert_eq!(read(spec), sample(), "{spec}");
    }
    for (name, expected) in [
        ("dangling", "no numeric array is named"),
        ("loop", "no numeric array is named"),
        ("scan/outside", "plain.h5:/scan/y"),
    ] {
        assert_refused(read_array(&fixture("links.h5"), Some(name)), expected);
    }
}

#[test]
fn netcdf_values_are_unpacked_and_fill_values_are_never_data() {
    let expected = real_part(&sample());
    assert_eq!(measurements(&inputs(fixture("cdf2.nc"))).unwrap(), expected);
    for file in ["cdf1.nc", "cdf5.nc", "netcdf4.nc"] {
        let unsigned = read(&format!("{file}:unsigned"));
        assert!(unsigned.iter().eq(expected.iter().map(|x| 8.0 * x + 128.0)));
        for name in ["packed", "marked", "unset"] {
            let inputs = inputs(fixture(&format!("{file}:{name}")));
            assert_refused(measurements(&inputs), "--missing skip");
            let loaded = read_with(&inputs, "model=identity missing=skip").unwrap();
            let pairs = loaded.problem.data.iter().zip(expected.iter()).enumerate();
            for (index, (found, expected)) in pairs {
                let is_right = if index == 29 {
                    found.is_nan()
                } else {
                    found == expected
                };
                assert!(is_right, "{file}:{name} has {found} at {index}");
            }
            let times = (0..24).map(|index| f64::from(index) / 4.0).collect();
            assert_eq!(loaded.problem.axis, Some(Axis::new("time", "ms", times)));
        }
    }
}

#[test]
fn what_was_never_written_over_a_fill_value_is_missing() {
    for spec in ["gaps.h5:contiguous", "gaps.h5:chunked"] {
        assert_refused(
            measurements(&inputs(fixture(spec))),
            "24 of its values are missing",
        );
        let found = read(spec);
        assert!(
            found
                .iter()
                .take(72)
                .eq(real_part(&sample()).iter().take(72))
        );
        assert!(found.iter().skip(72).all(|value| value.is_nan()));
    }
}

#[test]
fn nifti_keeps_space_first_and_repeats_fourth() {
    let read = |name| {
        read_with(&inputs(fixture(name)), "model=identity")
            .unwrap()
            .problem
    };
    let (scaled, complex) = (read("scaled.nii"), read("big-endian.nii.gz"));
    assert_eq!(complex.data.shape(), [4, 6, 4]);
    assert!(complex.data.iter().eq(sample().iter()));
    assert_eq!(scaled.data, real_part(&complex.data));
    assert_eq!(
        (scaled.voxel_size, complex.voxel_size),
        (Some(vec![2.0, 3.0]), None)
    );
}

#[test]
fn errors_name_options_unless_flags_are_asked_for() {
    let error = measurements(&inputs(fixture("cdf1.nc:packed"))).unwrap_err();
    assert!(error.to_string().contains("give `missing` skip"), "{error}");
    assert!(format!("{error:#}").contains("give --missing skip"));
}

#[test]
fn a_known_format_is_named_with_its_converter() {
    let folder = tempfile::tempdir().unwrap();
    let after = |zeros: usize, mark: &[u8]| [&vec![0; zeros], mark, &[1; 300]].concat();
    for (name, bytes, expected) in [
        (
            "scan.dat",
            after(4, b"\x02\0\0\0\x57\0\0\0"),
            "siemens_to_ismrmrd",
        ),
        ("old", after(0, b"\x20\x4e\0\0\x06\0\0\0Config\0"), "twix"),
        ("IM0001", after(128, b"DICM"), "dcm2niix"),
        ("image.ntf", after(0, b"NITF02.10"), "SICD"),
        ("ser", after(16, b""), "Bruker"),
        (
            "acqp",
            b"##TITLE=Parameter List, ParaVision 6.0.1\n".into(),
            "Bruker",
        ),
        ("P12345.7", after(16, b""), "P-file"),
        ("scan.SDAT", after(16, b""), "spec2nii philips"),
    ] {
        fs::write(folder.path().join(name), bytes).unwrap();
        assert_refused(read_array(&folder.path().join(name), None), expected);
    }
    assert_refused(read_array(folder.path(), None), "Bruker");
    // A name alone condemns no text.
    fs::copy(fixture("numpy.txt"), folder.path().join("fid")).unwrap();
    assert_eq!(
        measurements(&inputs(folder.path().join("fid"))).unwrap(),
        sample()
    );
}
