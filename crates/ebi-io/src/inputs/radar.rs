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
    Ok(Aperture::new(
        returns,
        frequencies.to_vec(),
        positions.collect(),
    ))
}

/// Writes phase histories to a `.mat` file that `--model sar` reads, as the struct array `data`.
pub fn write_apertures(path: &Path, apertures: &[Aperture]) -> Result<(), Error> {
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
        ]
        .map(column)
    };
    let vectors: Vec<_> = apertures.iter().map(vectors).collect();
    let structs = apertures.iter().zip(&vectors).map(|(aperture, vectors)| {
        [&aperture.phase_history]
            .into_iter()
            .chain(vectors)
            .map(Value::Array)
            .collect()
    });
    let data = Value::Structs(&FIELDS, structs.collect());
    write_file(path, |out| mat_writer::write(out, &[("data", data)]))
}
