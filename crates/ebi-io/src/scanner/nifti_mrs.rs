//! NIfTI-MRS: the decays of an MR spectrometer.
//!
//! Axes 1 to 3 are space and 4 is time. A JSON extension tags axes 5 to 7. Only a few numbers and the
//! nucleus are taken from it, so nothing about the subject or the site can reach a result.

use crate::{
    Error,
    error::{Fault, Parsed},
    formats::{
        Kind, Source,
        nifti::{self, MILLIMETRES, Nifti, Version},
    },
    inputs::Reader,
    results::write_file,
    shape::{permute, reshape, stack},
};
use ebi_pipeline::{Array, Complex64, Inference, Problem, Spectrometer};
use forward_models::{Centering, Dft, ForwardModel, Norm};
use serde_json::{Value, json};
use std::{
    io::{self, Write},
    path::Path,
};

/// The code that NIfTI gives the extension.
const EXTENSION: i32 = 44;
/// The unit of time in `xyzt_units`.
const TIME_BITS: u8 = 0x38;
const SECONDS: u8 = 8;
const MILLISECONDS: u8 = 16;
const MICROSECONDS: u8 = 24;

/// What an axis means to us.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Repeats,
    Coils,
    /// Its entries hold different signals, of which `--select` picks one by this name.
    Choice(&'static str),
}

const TAGS: [(&str, Role); 13] = [
    ("DIM_COIL", Role::Coils),
    ("DIM_DYN", Role::Repeats),
    ("DIM_MEAS", Role::Repeats),
    ("DIM_PHASE_CYCLE", Role::Repeats),
    ("DIM_EDIT", Role::Choice("edit")),
    ("DIM_ISIS", Role::Choice("isis")),
    ("DIM_METCYCLE", Role::Choice("metcycle")),
    ("DIM_INDIRECT_0", Role::Choice("indirect_0")),
    ("DIM_INDIRECT_1", Role::Choice("indirect_1")),
    ("DIM_INDIRECT_2", Role::Choice("indirect_2")),
    ("DIM_USER_0", Role::Choice("user_0")),
    ("DIM_USER_1", Role::Choice("user_1")),
    ("DIM_USER_2", Role::Choice("user_2")),
];
/// The standard's meanings for axes 5 to 7 where they have no tag.
const DEFAULT_TAGS: [&str; 3] = ["DIM_COIL", "DIM_DYN", "DIM_INDIRECT_0"];

pub(super) fn recognises(source: &Source) -> bool {
    source.kind == Kind::Nifti
        && nifti::intent_name(&source.path).is_ok_and(|name| name.starts_with("mrs_v"))
}

pub(super) fn read(sources: &mut [Source], reader: &mut Reader) -> Result<Problem, Error> {
    let (mut spectrometer, first) = decays(&sources[0].path, reader, false)?;
    let layout = first.shape()[1..].to_vec();
    let matching = |path: &Path, reader: &mut Reader, is_reference: bool| {
        let (other, array) = decays(path, reader, is_reference)?;
        // A spectrometer retunes by a few parts per million between scans.
        let is_near = |a: f64, b: f64| (a / b - 1.0).abs() < 1e-4;
        let is_alike = array.shape()[1..] == layout
            && other.nucleus == spectrometer.nucleus
            && is_near(other.dwell_time, spectrometer.dwell_time)
            && is_near(other.frequency_mhz, spectrometer.frequency_mhz);
        let reason = "its coils, samples, dwell time, nucleus or frequency differ from those of the first data file";
        is_alike
            .then_some(array)
            .ok_or_else(|| Error::input(path, reason))
    };
    let mut arrays = vec![first];
    for source in &sources[1..] {
        arrays.push(matching(&source.path, reader, false)?);
        let transients = arrays.iter().map(|array| array.shape()[0]).sum();
        let all = reader
            .budget
            .admit(&[transients, layout[0], layout[1]], true);
        all.map_err(|fault| fault.in_file(&source.path))?;
    }
    if let Some(path) = &reader.inputs.water_reference {
        let source = reader.open(path, None)?;
        if !recognises(&source) {
            return Err(Error::input(
                path,
                "a water reference must be NIfTI-MRS, as the data are",
            ));
        }
        spectrometer.water_reference = Some(matching(&source.path, reader, true)?);
    }
    let mut problem = Problem::new(stack(&arrays));
    let note = format!(
        "NIfTI-MRS: {} transient(s) of {} samples from {} coil(s), {} at {:.1} MHz",
        problem.data.shape()[0],
        layout[1],
        layout[0],
        spectrometer.nucleus,
        spectrometer.frequency_mhz
    );
    reader.notes.insert(0, note);
    Spectrometer::set_conventions(&mut reader.options);
    problem.axis = Some(spectrometer.axis(layout[1]));
    problem.spectrometer = Some(spectrometer);
    Ok(problem)
}

/// One file's transients × coils × time. A reference need not have the axes that are selected in the data.
fn decays(
    path: &Path,
    reader: &mut Reader,
    is_reference: bool,
) -> Result<(Spectrometer, Array), Error> {
    let in_file = |fault: Fault| fault.in_file(path);
    let image = nifti::read(path, reader.budget).map_err(in_file)?;
    let (mut spectrometer, roles) = header(&image).map_err(in_file)?;
    let mut array = image.array;
    let space = ["x", "y", "z"].map(Role::Choice).into_iter().enumerate();
    let mut voxel = [0.0; 3];
    for (axis, role) in space.chain(
        roles
            .iter()
            .copied()
            .zip(4..)
            .map(|(role, axis)| (axis, role)),
    ) {
        let len = array.shape()[axis];
        match role {
            Role::Choice(name) if len > 1 || (axis > 3 && !is_reference) => {
                let index = reader.select(name, len)?;
                array = crate::shape::pick(&array, axis, index);
                voxel
                    .get_mut(axis)
                    .into_iter()
                    .for_each(|at| *at = index as f64);
            }
            _ => {}
        }
    }
    for row in spectrometer.affine.iter_mut().flatten() {
        row[3] += (0..3).map(|axis| row[axis] * voxel[axis]).sum::<f64>();
    }
    let shape = array.shape().to_vec();
    let is_coils = |axis: &usize| *axis > 3 && roles[axis - 4] == Role::Coils;
    let (coil_axes, others): (Vec<usize>, Vec<usize>) = (0..shape.len())
        .rev()
        .filter(|&axis| axis != 3)
        .partition(is_coils);
    let count = |axes: &[usize]| axes.iter().map(|&axis| shape[axis]).product();
    let layout = [count(&others), count(&coil_axes), shape[3]];
    // A later axis varies more slowly in time, as it does in the file.
    let array = permute(array, &[&others[..], &coil_axes, &[3]].concat());
    Ok((spectrometer, reshape(array, &layout)))
}

/// What the header says, and the role of each axis after time.
fn header(image: &Nifti) -> Parsed<(Spectrometer, Vec<Role>)> {
    let lacks = |what: &str| {
        Fault(format!(
            "NIfTI-MRS needs {what}; convert the scan again with spec2nii"
        ))
    };
    let shape = image.array.shape();
    if shape.len() < 4 || image.array.is_empty() || !image.array.is_complex() {
        return Err(lacks("complex samples along its fourth axis"));
    }
    let extension = image.extensions.iter().find(|(code, _)| *code == EXTENSION);
    let text = &extension.ok_or_else(|| lacks("its header extension"))?.1;
    let end = text
        .iter()
        .position(|&byte| byte == 0)
        .unwrap_or(text.len());
    // The parser's message could quote the header, so it is not passed on.
    let json: Value = serde_json::from_slice(&text[..end])
        .map_err(|_| lacks("valid JSON in its header extension"))?;
    // Of several spectral axes, the first is the one that was sampled directly.
    let first = |key: &str| json[key].get(0).unwrap_or(&json[key]);
    let number = |key: &str| first(key).as_f64().filter(|value| value.abs() < 1e9);

    let frequency = number("SpectrometerFrequency").filter(|&megahertz| megahertz > 0.0);
    let frequency = frequency.ok_or_else(|| lacks("a positive SpectrometerFrequency"))?;
    let nucleus = first("ResonantNucleus")
        .as_str()
        .filter(|name| is_nucleus(name));
    let nucleus = nucleus.ok_or_else(|| lacks("a ResonantNucleus such as 1H"))?;
    let seconds = match image.units & TIME_BITS {
        MILLISECONDS => 1e-3,
        MICROSECONDS => 1e-6,
        _ => 1.0,
    };
    let dwell_time = image.steps.get(3).map(|step| step * seconds);
    let dwell_time = dwell_time.filter(|dwell| (1e-12..=1.0).contains(dwell));
    let dwell_time =
        dwell_time.ok_or_else(|| lacks("a dwell time of at most a second in pixdim[4]"))?;

    let mut spectrometer = Spectrometer::new(&nucleus.to_ascii_uppercase(), frequency, dwell_time);
    spectrometer.centre_ppm = number("SpecFreqChemShift").unwrap_or(spectrometer.centre_ppm)
        + number("RxOffset").unwrap_or(0.0);
    spectrometer.echo_time = number("EchoTime");
    spectrometer.repetition_time = number("RepetitionTime");
    spectrometer.affine = image
        .affine
        .filter(|rows| rows.as_flattened().iter().all(|entry| entry.abs() < 1e12));

    let role = |(default, dim): (&&str, usize)| {
        let tag = json[format!("dim_{dim}")].as_str().unwrap_or(default);
        let known = TAGS.iter().find(|(name, _)| *name == tag);
        known
            .map(|&(_, role)| role)
            .ok_or_else(|| lacks(&format!("one of the standard's tags in dim_{dim}")))
    };
    let roles: Vec<Role> = DEFAULT_TAGS
        .iter()
        .zip(5..=shape.len())
        .map(role)
        .collect::<Parsed<_>>()?;
    Ok((spectrometer, roles))
}

/// A mass number and a chemical symbol, which leaves no room for free text.
fn is_nucleus(name: &str) -> bool {
    let symbol = name.trim_start_matches(|digit: char| digit.is_ascii_digit());
    (1..=3).contains(&(name.len() - symbol.len()))
        && (1..=2).contains(&symbol.len())
        && symbol.bytes().all(|letter| letter.is_ascii_alphabetic())
}

/// Writes decays, as transients × coils × time, to a gzipped NIfTI-MRS file.
pub fn write_nifti_mrs(
    path: &Path,
    decays: &Array,
    spectrometer: &Spectrometer,
) -> Result<(), Error> {
    write_file(path, |out| write(out, decays, spectrometer))
}

/// Writes the mean of a spectrum as a `.nii.gz` file of one decay.
pub(crate) fn write_mean(out: &mut dyn Write, inference: &Inference) -> io::Result<()> {
    let spectrometer = inference.summary.spectrometer.as_ref();
    let spectrometer =
        spectrometer.ok_or_else(|| io::Error::other("the result is not a spectrum"))?;
    let spectrum: Vec<Complex64> = inference.mean.iter().collect();
    let model = Dft::inverse(&[spectrum.len()], Norm::Backward, Centering::Signal)
        .map_err(io::Error::other)?;
    let mut decay = spectrum.clone();
    model.apply(
        &spectrum,
        &mut decay,
        &mut vec![Complex64::ZERO; model.scratch_len()],
    );
    let decay = Array::complex(&[1, 1, spectrum.len()], decay).map_err(io::Error::other)?;
    write(out, &decay, spectrometer)
}

fn write(out: &mut dyn Write, decays: &Array, spectrometer: &Spectrometer) -> io::Result<()> {
    let (&[transients, coils, samples], true) = (decays.shape(), decays.is_complex()) else {
        return Err(io::Error::other(
            "decays must be complex, as transients × coils × time",
        ));
    };
    let mut json = json!({
        "SpectrometerFrequency": [spectrometer.frequency_mhz],
        "ResonantNucleus": [spectrometer.nucleus],
    });
    let usual_centre = Spectrometer::new(&spectrometer.nucleus, 1.0, 1.0).centre_ppm;
    let optional = [
        ("EchoTime", spectrometer.echo_time),
        ("RepetitionTime", spectrometer.repetition_time),
        // Older readers reject this key, so it is written only where it says something.
        (
            "SpecFreqChemShift",
            Some(spectrometer.centre_ppm).filter(|&centre| centre != usual_centre),
        ),
    ];
    for (key, value) in optional {
        if let Some(value) = value {
            json[key] = value.into();
        }
    }
    let mut shape = vec![1, 1, 1, samples];
    for (len, tag) in [(coils, "DIM_COIL"), (transients, "DIM_DYN")] {
        if len > 1 {
            shape.push(len);
            json[format!("dim_{}", shape.len())] = tag.into();
        }
    }
    // The standard's size for a voxel that is not localised.
    const UNLOCALISED: f64 = 10_000.0;
    let diagonal =
        |row: usize| std::array::from_fn(|column| f64::from(column == row) * UNLOCALISED);
    let affine = spectrometer.affine.unwrap_or(std::array::from_fn(diagonal));
    let side = |axis: usize| {
        affine
            .iter()
            .map(|row| row[axis].powi(2))
            .sum::<f64>()
            .sqrt()
    };

    let mut image = Nifti::new(reshape(permute(decays.clone(), &[2, 1, 0]), &shape));
    image.steps = vec![side(0), side(1), side(2), spectrometer.dwell_time];
    (image.units, image.affine) = (MILLIMETRES | SECONDS, Some(affine));
    image.intent_name = "mrs_v0_11".into();
    image.extensions = vec![(EXTENSION, json.to_string().into_bytes())];
    nifti::write(out, &image, Version::Two)
}
