//! Naming the file behind an error of the pipeline, which knows only arrays.

use crate::failure::Failure;
use ebi_io::{Inputs, Weights};
use ebi_pipeline::Error;
use std::path::{Path, PathBuf};

pub fn failure(error: Error, inputs: &Inputs) -> Failure {
    let files = match &error {
        Error::NotFinite {
            input: "data",
            position,
            ..
        } if inputs.data.len() > 1 && inputs.measurement_axis.is_none() => position
            .first()
            .and_then(|&index| inputs.data.get(index))
            .into_iter()
            .collect(),
        Error::NotFinite { input, .. } | Error::Shape { input, .. } => files_of(input, inputs),
        Error::InvalidOption {
            option:
                input @ ("centered" | "signal" | "model" | "sampled" | "matrix" | "frequencies"
                | "support" | "coil-maps" | "noise-scan" | "water-reference"),
            ..
        } => files_of(input, inputs),
        Error::UnknownNoise { .. } | Error::Undetermined(_) | Error::TooLarge { .. } => {
            files_of("data", inputs)
        }
        _ => return error.into(),
    };
    let order = match error {
        Error::NotFinite { input: "data", .. } => " (indices count from 0, the measurement first)",
        _ => "",
    };
    Failure::BadInput(format!(
        "{}: {error:#}{order}",
        list(files.into_iter().map(PathBuf::as_path))
    ))
}

/// The files of a field of the problem, or else those of the data.
fn files_of<'a>(input: &str, inputs: &'a Inputs) -> Vec<&'a PathBuf> {
    let weights = inputs
        .quantities
        .iter()
        .filter_map(|quantity| match &quantity.weights {
            Weights::File(path) => Some(path),
            _ => None,
        });
    let files: Vec<_> = match &*input.replace(['-', ' '], "_") {
        "sampled" => inputs.sampled.iter().collect(),
        "matrix" => inputs.matrix.iter().collect(),
        "frequencies" => inputs.frequencies.iter().collect(),
        "support" => inputs.support.iter().collect(),
        "coil_maps" | "maps" => inputs.coil_maps.iter().collect(),
        "noise_scan" => inputs.noise_scan.iter().collect(),
        "water_reference" => inputs.water_reference.iter().collect(),
        "quantity" | "quantities" => weights.collect(),
        _ => Vec::new(),
    };
    if files.is_empty() {
        inputs.data.iter().collect()
    } else {
        files
    }
}

/// The first path, and how many follow it.
pub fn list<'a>(mut paths: impl Iterator<Item = &'a Path>) -> String {
    let first = paths.next().unwrap_or(Path::new("")).display();
    match paths.count() {
        0 => first.to_string(),
        more => format!("{first} and {more} more"),
    }
}
