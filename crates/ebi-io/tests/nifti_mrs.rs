//! NIfTI-MRS, on files that `fixtures/nifti_mrs/make.py` wrote with the standard's own package.

use ebi_io::{Error, Inputs, Loaded, write_nifti_mrs};
use ebi_pipeline::{Array, Complex64, Model, Options, Silent, infer};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use std::{
    fs,
    path::{Path, PathBuf},
};

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/fixtures/nifti_mrs")
        .join(name)
}

fn read(path: &Path, change: impl FnOnce(&mut Inputs)) -> Result<Loaded, Error> {
    let mut inputs = Inputs::default();
    inputs.data = vec![path.into()];
    change(&mut inputs);
    inputs.read(&Options::default())
}

fn second_condition(inputs: &mut Inputs) {
    inputs.select.insert("edit".into(), "1".into());
}

fn stored(condition: f64) -> Array {
    let value = |index: i32| {
        let (transient, coil, time) = (index / 32, index / 16 % 2, index % 16);
        Complex64::new(
            f64::from(time + 100 * coil),
            f64::from(transient) + 10.0 * condition,
        )
    };
    Array::complex(&[3, 2, 16], (0..96).map(value).collect()).unwrap()
}

#[test]
fn axes_follow_their_tags_and_shifts_agree_with_the_package() {
    let ends: serde_json::Value =
        serde_json::from_slice(&fs::read(fixture("ppm.json")).unwrap()).unwrap();
    let press = read(&fixture("press.nii.gz"), |_| ()).unwrap();
    let edited = read(&fixture("edited.nii"), second_condition).unwrap();
    for (name, loaded, condition) in [("press", press, 0.0), ("edited", edited, 1.0)] {
        assert_eq!(
            (loaded.problem.data, loaded.options.model),
            (stored(condition), Model::Idft)
        );
        // The package transforms the conjugate, which mirrors the spectrum about its centre.
        let axis = loaded.problem.axis.unwrap().values;
        for (ours, theirs) in [(15, 0), (1, 1)] {
            assert!(
                (axis[ours] - ends[name][theirs].as_f64().unwrap()).abs() < 1e-5,
                "{name}"
            );
        }
    }
}

#[test]
fn conditions_must_be_chosen_and_companions_must_match() {
    let refusal = |result: Result<Loaded, Error>| result.err().unwrap().to_string();
    assert!(refusal(read(&fixture("edited.nii"), |_| ())).contains("edit"));
    let with_water = |name: &str| {
        read(&fixture("press.nii.gz"), |inputs| {
            inputs.water_reference = Some(fixture(name))
        })
    };
    let spectrometer = with_water("press.nii.gz")
        .unwrap()
        .problem
        .spectrometer
        .unwrap();
    assert_eq!(spectrometer.water_reference, Some(stored(0.0)));
    let mixed = read(&fixture("press.nii.gz"), |inputs| {
        inputs.data.push(fixture("edited.nii"));
        second_condition(inputs);
    });
    assert!(refusal(mixed).contains("nucleus"));
}

#[test]
fn a_written_file_reads_back_without_personal_fields() {
    let loaded = read(&fixture("press.nii.gz"), |_| ()).unwrap();
    let spectrometer = loaded.problem.spectrometer.unwrap();
    assert_eq!(spectrometer.echo_time, Some(0.03));
    assert!(
        !format!("{spectrometer:?} {:?} {:?}", loaded.notes, loaded.warnings).contains("Private")
    );
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("copy.nii.gz");
    write_nifti_mrs(&path, &loaded.problem.data, &spectrometer).unwrap();
    let copy = read(&path, |_| ()).unwrap().problem;
    assert_eq!(
        (copy.data, copy.spectrometer),
        (stored(0.0), Some(spectrometer))
    );
}

#[test]
fn damage_gives_an_error_or_a_usable_axis() {
    let (bytes, folder) = (
        fs::read(fixture("edited.nii")).unwrap(),
        tempfile::tempdir().unwrap(),
    );
    let path = folder.path().join("damaged.nii");
    let mut random = Pcg64::seed_from_u64(0);
    let mut refused = 0;
    for _ in 0..600 {
        let mut damaged = bytes.clone();
        for _ in 0..3 {
            // The header and its extension, which come before the 192 values.
            damaged[random.random_range(0..bytes.len() - 192 * 8)] = random.random();
        }
        fs::write(&path, damaged).unwrap();
        match read(&path, second_condition) {
            Ok(loaded) => assert!(
                loaded
                    .problem
                    .axis
                    .iter()
                    .flat_map(|axis| &axis.values)
                    .all(|ppm| ppm.is_finite())
            ),
            Err(_) => refused += 1,
        }
    }
    assert!((100..590).contains(&refused), "{refused}");
}

#[test]
#[ignore = "needs measured data, in the folder that EBI_DATA names"]
fn a_measured_scan_has_naa_upright_at_two_ppm() {
    let folder =
        PathBuf::from(std::env::var_os("EBI_DATA").expect("EBI_DATA is not set")).join("mrs");
    for water in [None, Some(folder.join("steam_7t_water.nii.gz"))] {
        let mut loaded = read(&folder.join("steam_7t.nii.gz"), |inputs| {
            inputs.water_reference = water
        })
        .unwrap();
        (loaded.options.chains, loaded.options.draws) = (Some(1), Some(100));
        let result = infer(&loaded.problem, &loaded.options, &Silent).unwrap();
        let points = result
            .axis
            .unwrap()
            .values
            .into_iter()
            .zip(result.mean.iter());
        let metabolites = points.filter(|(ppm, _)| (1.7..3.5).contains(ppm));
        let (ppm, peak) = metabolites
            .max_by(|a, b| a.1.re.total_cmp(&b.1.re))
            .unwrap();
        assert!(
            (ppm - 2.0).abs() < 0.05 && peak.arg().abs() < 0.6,
            "{ppm} {peak}"
        );
    }
}
