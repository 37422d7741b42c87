//! `scatterers.csv`: a row for each point scatterer of a radar scene.

use crate::{Error, error::Fault};
use ebi_pipeline::{Bounded, Inference, Scatterer};
use std::{
    io::{self, Write},
    path::Path,
};

pub(super) const FILE: &str = "scatterers.csv";
pub(super) const FIELDS: [&str; 10] = [
    "x",
    "x_lower",
    "x_upper",
    "y",
    "y_lower",
    "y_upper",
    "amplitude",
    "amplitude_lower",
    "amplitude_upper",
    "probability",
];

/// A radar result has the file even if it found no scatterer.
pub(super) fn belongs_to(inference: &Inference) -> bool {
    inference.summary.radar.is_some() || !inference.scatterers.is_empty()
}

/// The values of [`FIELDS`].
pub(super) fn numbers(scatterer: &Scatterer) -> Vec<f64> {
    let bounded = [scatterer.x, scatterer.y, scatterer.amplitude].into_iter();
    let numbers = bounded.flat_map(|it| [it.value, it.lower, it.upper]);
    numbers.chain([scatterer.probability]).collect()
}

pub(super) fn write(out: &mut dyn Write, inference: &Inference) -> io::Result<()> {
    let place = |scatterer: &Scatterer| Some([scatterer.latitude?, scatterer.longitude?]);
    let places: Option<Vec<_>> = inference.scatterers.iter().map(place).collect();
    let places = places.unwrap_or_default();
    let more = if places.is_empty() {
        ""
    } else {
        ",latitude,longitude"
    };
    writeln!(out, "{}{more}", FIELDS.join(","))?;
    for (row, scatterer) in inference.scatterers.iter().enumerate() {
        let mut numbers = numbers(scatterer);
        numbers.extend(places.get(row).into_iter().flatten());
        let cells: Vec<_> = numbers.iter().map(|x| format!("{x:?}")).collect();
        writeln!(out, "{}", cells.join(","))?;
    }
    Ok(())
}

pub(super) fn read(folder: &Path) -> Result<Vec<Scatterer>, Error> {
    let path = folder.join(FILE);
    let text = std::fs::read_to_string(&path).map_err(|error| Fault::from(error).in_file(&path))?;
    let parse = |line: &str| {
        let cells = line.split(',').map(|cell| cell.parse().ok());
        let numbers: Vec<f64> = cells.collect::<Option<_>>()?;
        let mut scatterer = Scatterer::default();
        (scatterer.latitude, scatterer.longitude) = match *numbers.get(FIELDS.len()..)? {
            [] => (None, None),
            [latitude, longitude] => (Some(latitude), Some(longitude)),
            _ => return None,
        };
        [scatterer.x, scatterer.y, scatterer.amplitude] = [0, 3, 6].map(|at| Bounded {
            value: numbers[at],
            lower: numbers[at + 1],
            upper: numbers[at + 2],
        });
        scatterer.probability = numbers[9];
        Some(scatterer)
    };
    let rows = text.lines().skip(1).map(parse).collect::<Option<_>>();
    rows.ok_or_else(|| Fault::damaged("a row is not a scatterer").in_file(&path))
}
