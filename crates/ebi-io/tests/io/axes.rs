//! Coils, padding, labelled dimensions, and the patterns and maps that must follow them.

use crate::{assert_refused, inputs, layout::repeats, measurements, read_with};
use ebi_io::{Inputs, MeasurementAxis, Quantity, Weights, write_npy};
use ebi_pipeline::{Array, Centered, Norm, Problem};
use std::{fs, path::PathBuf};
use tempfile::TempDir;

/// The position of each entry, in C order.
fn positions(shape: &[usize]) -> impl Iterator<Item = Vec<usize>> {
    let stride = |axis: usize| shape[axis + 1..].iter().product::<usize>();
    let position =
        move |index| Vec::from_iter((0..shape.len()).map(|a| index / stride(a) % shape[a]));
    (0..shape.iter().product::<usize>()).map(position)
}

fn array(shape: &[usize], value: impl Fn(&[usize]) -> usize) -> Array {
    Array::real(
        shape,
        positions(shape).map(|at| value(&at) as f64).collect(),
    )
    .unwrap()
}

/// A number that tells these indices apart.
fn code(indices: &[usize]) -> usize {
    indices.iter().fold(0, |code, index| 10 * code + index)
}

struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn npy(&self, name: &str, array: &Array) -> PathBuf {
        let path = self.0.path().join(name);
        write_npy(&path, array).unwrap();
        path
    }

    /// A BART pair with these dimensions of these lengths. `value` gets the indices along them.
    fn cfl(
        &self,
        name: &str,
        used: &[(usize, usize)],
        value: impl Fn(&[usize]) -> usize,
    ) -> PathBuf {
        let mut header = [1; 16];
        used.iter().for_each(|&(axis, len)| header[axis] = len);
        let reversed: Vec<_> = used.iter().rev().map(|&(_, len)| len).collect();
        let entry = |mut at: Vec<usize>| {
            at.reverse();
            [value(&at) as f32, 0.0].map(f32::to_le_bytes).concat()
        };
        let path = self.0.path().join(name);
        let header = format!(
            "# Dimensions\n{}\n",
            header.map(|len| len.to_string()).join(" ")
        );
        fs::write(path.with_extension("hdr"), header).unwrap();
        fs::write(&path, Vec::from_iter(positions(&reversed).flat_map(entry))).unwrap();
        path
    }
}

fn problem(inputs: &Inputs, options: &str) -> Problem {
    read_with(inputs, options)
        .unwrap_or_else(|error| panic!("{error}"))
        .problem
}

#[track_caller]
fn assert_same(found: &Array, expected: &Array) {
    assert_eq!(found.shape(), expected.shape());
    assert!(found.iter().eq(expected.iter()));
}

#[test]
fn axes_of_length_one_are_padding() {
    let folder = Folder::new();
    for (shape, axis) in [
        (&[8, 1, 64][..], 0),
        (&[8, 64, 1], 0),
        (&[1, 8, 64], 1),
        (&[8, 1, 1, 64, 1], 0),
    ] {
        let data = repeats(shape, axis, 5.0, 1);
        let loaded = read_with(&inputs(folder.npy("y.npy", &data)), "").unwrap();
        assert_eq!(loaded.problem.data.shape(), [8, 64], "{shape:?}");
        assert!(loaded.problem.data.iter().eq(data.iter()) && loaded.warnings.is_empty());
    }
    let image = inputs(folder.npy("y.npy", &repeats(&[1, 8, 64], 0, 5.0, 1)));
    assert_eq!(measurements(&image).unwrap().shape(), [1, 8, 64]);
}

#[test]
fn coils_come_second_and_the_unknown_has_none() {
    let folder = Folder::new();
    let data = array(&[5, 3, 6, 2], |at| code(&[at[3], at[1], at[0], at[2]]));
    let mut inputs = inputs(folder.npy("y.npy", &data));
    inputs.coil_maps = Some(folder.npy(
        "maps.npy",
        &array(&[5, 6, 3], |at| code(&[at[2], at[0], at[1]])),
    ));
    inputs.measurement_axis = Some(MeasurementAxis::Index(-1));
    assert_refused(measurements(&inputs), "name their axis with --coil-axis");
    inputs.coil_axis = Some(3);
    assert_refused(measurements(&inputs), "name one axis");
    inputs.coil_axis = Some(1);
    inputs.noise_scan = Some(folder.npy("noise.npy", &array(&[3, 9], code)));
    inputs.quantities = vec![Quantity::new("all", Weights::Sum(":,:".parse().unwrap()))];
    let found = problem(&inputs, "");
    assert_eq!(found.data, array(&[2, 3, 5, 6], code));
    assert_eq!(found.quantities[0].1.shape(), [5, 6]);
    let coils = found.coils.unwrap();
    assert_eq!(coils.maps, Some(array(&[3, 5, 6], code)));
    assert_eq!(coils.noise_scan, Some(array(&[3, 9], code)));
}

#[test]
fn beside_coils_only_what_resembles_repeats_is_taken_for_them() {
    let folder = Folder::new();
    let shape = |data: Array| {
        let mut inputs = inputs(folder.npy("y.npy", &data));
        inputs.coil_axis = Some(0);
        measurements(&inputs).unwrap().shape().to_vec()
    };
    assert_eq!(shape(repeats(&[4, 16, 20], 0, 5.0, 1)), [1, 4, 16, 20]);
    assert_eq!(shape(repeats(&[4, 16, 20, 3], 3, 5.0, 1)), [3, 4, 16, 20]);
}

#[test]
fn a_pattern_broadcasts_or_follows_the_layout_of_the_data() {
    let folder = Folder::new();
    let mut inputs = inputs(folder.npy("y.npy", &array(&[4, 6, 3], code)));
    inputs.measurement_axis = Some(MeasurementAxis::Index(-1));
    let mut read = |pattern: Array| {
        inputs.sampled = Some(folder.npy("mask.npy", &pattern));
        problem(&inputs, "").sampled.unwrap()
    };
    assert_eq!(read(array(&[6], code)), array(&[4, 6], |at| at[1]));
    assert_eq!(read(array(&[4, 1], |at| at[0])), array(&[4, 6], |at| at[0]));
    assert_eq!(
        read(array(&[4, 1, 1], |at| at[0])),
        array(&[4, 6], |at| at[0])
    );
    let own = array(&[4, 6, 3], |at| code(&[at[2], at[0], at[1]]));
    assert_eq!(read(own), array(&[3, 4, 6], code));
    assert_eq!(read(array(&[5], code)).shape(), [5]);
}

#[test]
fn a_list_of_lines_in_text_lies_along_the_axis_that_has_the_zeros() {
    let folder = Folder::new();
    let list = folder.0.path().join("lines.txt");
    fs::write(&list, "1\n0\n1\n1\n").unwrap();
    for axis in [0, 1] {
        let data = array(&[2, 4, 4], |at| {
            usize::from(at[1 + axis] != 1) * (1 + code(at))
        });
        let mut inputs = inputs(folder.npy("y.npy", &data));
        (inputs.sampled, inputs.measurement_axis) =
            (Some(list.clone()), Some(MeasurementAxis::Index(0)));
        let expected = array(&[4, 4], |at| usize::from(at[axis] != 1));
        assert_eq!(problem(&inputs, "").sampled, Some(expected));
    }
}

#[test]
fn barts_dimensions_have_their_meanings() {
    let folder = Folder::new();
    let image = inputs(folder.cfl("k.cfl", &[(0, 5), (2, 6)], code));
    let loaded = read_with(&image, "").unwrap();
    assert_same(&loaded.problem.data, &array(&[1, 5, 6], code));
    assert_eq!(
        (loaded.options.centered, loaded.options.norm),
        (Some(Centered::Both), Norm::Ortho)
    );
    // A repeated run starts from the options of the first.
    assert_eq!(image.read(&loaded.options).unwrap().options, loaded.options);
    assert_eq!(
        read_with(&image, "centered=both").unwrap().options.norm,
        Norm::Backward
    );

    let used = [(0, 5), (1, 6), (3, 3), (13, 4), (14, 2)];
    let mut scan = inputs(folder.cfl("k.cfl", &used, |at| {
        code(&[at[3], at[4], at[2], at[0], at[1]])
    }));
    assert_refused(measurements(&scan), "--select slice=");
    scan.select.insert("slice".into(), "4".into());
    assert_refused(measurements(&scan), "from 0 to 3");
    scan.select.insert("slice".into(), "2".into());
    scan.sampled = Some(folder.cfl("mask.cfl", &[(1, 6)], code));
    let maps = |at: &[usize]| code(&[at[3], at[2], at[0], at[1]]);
    scan.coil_maps = Some(folder.cfl("maps.cfl", &[(0, 5), (1, 6), (3, 3), (4, 2)], maps));
    let found = problem(&scan, "");
    assert_same(&found.data, &array(&[2, 3, 5, 6], |at| 20_000 + code(at)));
    assert_same(&found.sampled.unwrap(), &array(&[5, 6], |at| at[1]));
    assert_same(
        &found.coils.unwrap().maps.unwrap(),
        &array(&[3, 5, 6], code),
    );
    scan.select.insert("echo".into(), "0".into());
    assert_refused(measurements(&scan), "no axis named \"echo\"");
}

#[test]
fn barts_trajectory_lists_the_samples_in_the_order_of_the_data() {
    let folder = Folder::new();
    let mut scan = inputs(folder.cfl("k.cfl", &[(1, 5), (2, 4), (3, 2)], code));
    let point = |at: &[usize]| {
        if at[0] < 2 {
            code(&[at[1], at[2], at[0]])
        } else {
            0
        }
    };
    scan.frequencies = Some(folder.cfl("traj.cfl", &[(0, 3), (1, 5), (2, 4)], point));
    let found = problem(&scan, "model=nufft shape=8,8");
    assert_eq!(found.data.shape(), [1, 2, 5, 4]);
    assert_eq!(
        found.frequencies,
        Some(array(&[20, 2], |at| code(&[at[0] / 4, at[0] % 4, at[1]])))
    );
}

#[test]
fn a_half_spectrums_regions_are_on_the_whole_grid() {
    let folder = Folder::new();
    let mut inputs = inputs(folder.npy("y.npy", &repeats(&[4, 33], 0, 5.0, 1)));
    inputs.quantities = vec![Quantity::new(
        "end",
        Weights::Mean("60:64".parse().unwrap()),
    )];
    assert_eq!(
        problem(&inputs, "model=rfft shape=64").quantities[0]
            .1
            .shape(),
        [64]
    );
    assert_refused(read_with(&inputs, "model=rfft").map(drop), "--shape");
}
