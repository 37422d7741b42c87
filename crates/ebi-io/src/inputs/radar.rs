//! Radar phase histories, in the structs of the Gotcha data set.

use crate::{
    Error, describe_shape,
    formats::{
        Source,
        mat_writer::{self, Value},
        matches,
    },
    results::write_file,
    shape::transpose,
};
use ebi_pipeline::{Aperture, Array};
use std::{collections::HashMap, path::Path};

const FIELDS: [&str; 5] = ["fp", "freq", "x", "y", "z"];
/// The optional field with the range to which each pulse's phases are referred.
const REFERENCE: &str = "r0";

/// For each struct or group with all of [`FIELDS`], the indices of those entries.
pub(super) fn find(source: &Source) -> Vec<[usize; 5]> {
    let entries = source.entries();
    let index: HashMap<_, _> = entries.iter().map(|entry| &*entry.name).zip(0..).collect();
    let fields = |prefix: &str| {
        let found = FIELDS
            .iter()
            .map(|field| index.get(&*format!("{prefix}{field}")).copied());
        found.collect::<Option<Vec<_>>>()?.try_into().ok()
    };
    let is_wanted = |prefix: &&str| {
        let parent = prefix.trim_end_matches(['.', '/']);
        let elements = |variable: &str| {
            [
                variable.into(),
                format!("{variable}(*)"),
                format!("{variable}{{*}}"),
            ]
        };
        source.variable.as_deref().is_none_or(|variable| {
            elements(variable)
                .iter()
                .any(|pattern| matches(pattern, parent))
        })
    };
    let prefixes = entries
        .iter()
        .filter_map(|entry| entry.name.strip_suffix(FIELDS[0]));
    prefixes.filter(is_wanted).filter_map(fields).collect()
}

/// Every aperture in the file.
pub(super) fn read(source: &mut Source) -> Result<Vec<Aperture>, Error> {
    let found = find(source);
    if found.is_empty() {
        let place = source
            .variable
            .as_ref()
            .map_or(String::new(), |variable| format!(" at {variable}"));
        let reason = format!(
            "no phase history was found{place}; --model sar needs a struct or group with fp (frequencies × pulses), freq (Hz) and the antenna's x, y and z (metres)"
        );
        return Err(Error::input(&source.path, reason));
    }
    found
        .into_iter()
        .map(|fields| aperture(source, fields))
        .collect()
}

fn aperture(source: &mut Source, [history, vectors @ ..]: [usize; 5]) -> Result<Aperture, Error> {
    let mut returns = source.read_entry(history)?;
    let vectors: Result<Vec<Array>, _> = vectors
        .iter()
        .map(|&index| source.read_entry(index))
        .collect();
    let vectors = vectors?;
    let [Some(frequencies), Some(x), Some(y), Some(z)] =
        [0, 1, 2, 3].map(|index| vectors[index].as_real())
    else {
        return Err(Error::input(
            &source.path,
            "freq, x, y and z must be real; save them without imaginary parts",
        ));
    };
    let expected = [frequencies.len(), x.len()];
    if returns.shape() != expected && returns.shape() == [x.len(), frequencies.len()] {
        returns = transpose(returns);
    }
    if returns.shape() != expected || y.len() != x.len() || z.len() != x.len() {
        let reason = format!(
            "{} is {}, but freq, x, y and z have {}, {}, {} and {} entries; save one frequency for each row and one position for each column",
            source.entries()[history].name,
            describe_shape(returns.shape()),
            frequencies.len(),
            x.len(),
            y.len(),
            z.len()
        );
        return Err(Error::input(&source.path, reason));
    }
    let positions = (0..x.len()).map(|pulse| [x[pulse], y[pulse], z[pulse]]);
    let mut aperture = Aperture::new(returns, frequencies.to_vec(), positions.collect());
    aperture.reference_ranges = reference_ranges(source, history)?;
    Ok(aperture)
}

/// The field `r0` beside a phase history, if there is one.
fn reference_ranges(source: &mut Source, history: usize) -> Result<Option<Vec<f64>>, Error> {
    let own = &source.entries()[history].name;
    let name = format!("{}{REFERENCE}", &own[..own.len() - FIELDS[0].len()]);
    let Some(index) = source.entries().iter().position(|entry| entry.name == name) else {
        return Ok(None);
    };
    match source.read_entry(index)?.as_real() {
        Some(ranges) => Ok((!ranges.is_empty()).then(|| ranges.to_vec())),
        None => Err(Error::input(
            &source.path,
            "r0 must be real; save it without imaginary parts",
        )),
    }
}

/// Writes phase histories to a `.mat` file that `--model sar` reads, as the struct array `data`.
///
/// Such a file cannot hold [`Aperture::pulse_bands`], so apertures with them are refused.
pub fn write_apertures(path: &Path, apertures: &[Aperture]) -> Result<(), Error> {
    if apertures
        .iter()
        .any(|aperture| aperture.pulse_bands.is_some())
    {
        return Err(Error::input(
            path,
            "this format has one list of frequencies for all of an aperture's pulses",
        ));
    }
    let has_ranges = apertures
        .iter()
        .any(|aperture| aperture.reference_ranges.is_some());
    let fields: Vec<_> = FIELDS
        .into_iter()
        .chain(has_ranges.then_some(REFERENCE))
        .collect();
    let column =
        |values: Vec<f64>| Array::real(&[values.len()], values).expect("the shape is its length");
    let vectors = |aperture: &Aperture| {
        let along = |axis: usize| {
            aperture
                .antenna_positions
                .iter()
                .map(|position| position[axis])
                .collect()
        };
        [
            aperture.frequencies_hz.clone(),
            along(0),
            along(1),
            along(2),
            aperture.reference_ranges.clone().unwrap_or_default(),
        ]
        .map(column)
    };
    let vectors: Vec<_> = apertures.iter().map(vectors).collect();
    let structs = apertures.iter().zip(&vectors).map(|(aperture, vectors)| {
        [&aperture.phase_history]
            .into_iter()
            .chain(vectors)
            .take(fields.len())
            .map(Value::Array)
            .collect()
    });
    let data = Value::Structs(&fields, structs.collect());
    write_file(path, |out| mat_writer::write(out, &[("data", data)]))
}
