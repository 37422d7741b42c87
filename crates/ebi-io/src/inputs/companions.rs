//! The files that describe the measurements: their pattern, operator, support and coils.

use super::{
    Reader,
    layout::{BART_COILS, Layout},
};
use crate::{
    Error,
    formats::Convention,
    shape::{broadcast, conform, permute, pick, reshape, squeeze, squeezed, transpose},
};
use ebi_pipeline::{Array, Problem};
use std::path::PathBuf;

/// An array, and the habits of whoever wrote it.
type Stored = (Array, Convention);

pub(super) struct Companions {
    sampled: Option<Stored>,
    matrix: Option<Array>,
    frequencies: Option<Array>,
    support: Option<Array>,
    coil_maps: Option<Stored>,
    noise_scan: Option<Stored>,
}

impl Companions {
    pub fn read(reader: &mut Reader) -> Result<Self, Error> {
        let inputs = reader.inputs;
        let axes = reader.options.shape.as_ref().map(Vec::len);
        let mut read = |path: &Option<PathBuf>| {
            let stored = path
                .as_ref()
                .map(|path| reader.open(path, None)?.read_one());
            stored.transpose()
        };
        let matrix = |(matrix, convention)| match convention {
            Convention::Bart => squeeze(matrix),
            _ => matrix,
        };
        Ok(Self {
            sampled: read(&inputs.sampled)?,
            matrix: read(&inputs.matrix)?.map(matrix),
            frequencies: read(&inputs.frequencies)?.map(|points| samples_first(points, axes)),
            support: read(&inputs.support)?.map(|(support, _)| squeeze(support)),
            coil_maps: read(&inputs.coil_maps)?,
            noise_scan: read(&inputs.noise_scan)?,
        })
    }

    /// The size of one measurement, if these files suggest one.
    pub fn points(&self) -> Option<usize> {
        let rows = |array: &Option<Array>| array.as_ref()?.shape().first().copied();
        let pattern = self.sampled.as_ref().map(|(pattern, _)| pattern.len());
        rows(&self.matrix).or(rows(&self.frequencies)).or(pattern)
    }

    /// Adds the files to `problem`, in place of anything that its own file gave.
    pub fn attach(
        self,
        reader: &mut Reader,
        problem: &mut Problem,
        layout: Option<&Layout>,
    ) -> Result<(), Error> {
        if let Some(pattern) = self.sampled {
            problem.sampled = Some(fit_pattern(pattern, problem, layout));
        }
        problem.matrix = self.matrix.or(problem.matrix.take());
        problem.frequencies = self.frequencies.or(problem.frequencies.take());
        problem.support = self.support;
        let Some(coils) = &mut problem.coils else {
            let option = match (self.coil_maps, self.noise_scan) {
                (None, None) => return Ok(()),
                (Some(_), _) => "coil-maps",
                (None, Some(_)) => "noise-scan",
            };
            return Err(Error::InvalidOption(format!(
                "--{option}: the data have no coils; name their axis with --coil-axis"
            )));
        };
        let count = problem.data.shape()[1];
        if let Some((mut maps, convention)) = self.coil_maps {
            // ESPIRiT's second set of maps describes only what lies outside the field of view.
            let sets = maps.shape().get(BART_COILS + 1);
            if convention == Convention::Bart && sets.is_some_and(|&sets| sets > 1) {
                maps = pick(&maps, BART_COILS + 1, 0);
                reader.notes.push("took the first set of coil maps".into());
            }
            coils.maps = Some(coils_first((maps, convention), count));
        }
        if let Some(stored) = self.noise_scan {
            let scan = coils_first(stored, count);
            let shape = [scan.shape()[0], scan.shape()[1..].iter().product()];
            coils.noise_scan = Some(reshape(scan, &shape));
        }
        Ok(())
    }
}

/// A pattern in the shape of the grid, of one measurement or of all the data. One that fits none
/// is left for the pipeline to refuse.
fn fit_pattern((pattern, convention): Stored, problem: &Problem, layout: Option<&Layout>) -> Array {
    let data = problem.data.shape();
    let leading = data.len().min(1 + usize::from(problem.coils.is_some()));
    let (own, grid) = (pattern.shape().to_vec(), &data[leading..]);
    if pattern.is_empty() || squeezed(&own) == squeezed(grid) {
        return conform(pattern, grid);
    }
    // NumPy lines the last axes up, and the others the first.
    let is_numpy = convention == Convention::NumPy;
    let padded = |shape: &[usize]| {
        let padding = vec![1; shape.len().checked_sub(own.len())?];
        let parts = if is_numpy {
            [padding, own.clone()]
        } else {
            [own.clone(), padding]
        };
        broadcast(&reshape(pattern.clone(), &parts.concat()), shape)
    };
    let as_in_file = layout
        .filter(|layout| !is_numpy || own.len() == layout.file_shape.len())
        .and_then(|layout| Some(layout.apply(padded(&layout.file_shape)?)));
    // A vector from a table or from MATLAB may be a row or a column, whichever it stands for.
    let turned = || match (&own[..], grid) {
        ([1, _] | [_, 1], [_, _]) if !is_numpy => broadcast(&transpose(pattern.clone()), grid),
        _ => None,
    };
    // On a square grid both fit, but only one leaves out just the zeros of zero-filled data.
    let explains = |pattern: &Array| {
        let is_used: Vec<_> = pattern.iter().map(|value| value.re != 0.0).collect();
        let mut entries = problem.data.iter().zip(is_used.iter().cycle());
        is_used.contains(&false) && entries.all(|(value, &is_used)| is_used == (value.norm() > 0.0))
    };
    if let Some(turned) = turned().filter(explains) {
        return turned;
    }
    let Some(mut full) = as_in_file else {
        return padded(grid).or_else(turned).unwrap_or(pattern);
    };
    for _ in 0..leading {
        let first = pick(&full, 0, 0);
        if broadcast(&first, full.shape()).as_ref() != Some(&full) {
            break;
        }
        full = reshape(first, &full.shape()[1..]);
    }
    full
}

/// Frequencies as samples × axes, for a grid of that many `axes`. There are at most three, so
/// their transpose is unmistakable.
fn samples_first((mut points, convention): Stored, axes: Option<usize>) -> Array {
    if convention == Convention::Bart {
        points = squeeze(points);
    }
    let len = points.len();
    let points = match *points.shape() {
        [samples] => reshape(points, &[samples, 1]),
        [first @ 1..=3, .., (4..)] => transpose(reshape(points, &[first, len / first])),
        [3, .., _] if convention == Convention::Bart => transpose(reshape(points, &[3, len / 3])),
        [_, _, .., last @ 1..=3] => reshape(points, &[len / last, last]),
        _ => points,
    };
    // BART stores real coordinates as complex numbers, and always three of them.
    let (Convention::Bart, &[samples, stored]) = (convention, points.shape()) else {
        return points;
    };
    let kept = axes.unwrap_or(stored).min(stored);
    let entries = || points.iter().enumerate();
    let is_lost = entries().any(|(at, z)| z.im != 0.0 || at % stored >= kept && z.re != 0.0);
    let values = entries()
        .filter(|(at, _)| at % stored < kept)
        .map(|(_, z)| z.re);
    match Array::real(&[samples, kept], values.collect()) {
        Ok(real) if !is_lost => real,
        _ => points,
    }
}

/// The array with its `count` coils along the first axis, and no other axes of length 1.
fn coils_first((array, convention): Stored, count: usize) -> Array {
    let shape = array.shape().to_vec();
    let (first, last) = (
        shape.iter().position(|&len| len > 1),
        shape.iter().rposition(|&len| len > 1),
    );
    let places = match convention {
        Convention::NumPy => [first, last, None],
        Convention::Bart => [Some(BART_COILS), last, first],
        _ => [last, first, None],
    };
    let mut places = places.into_iter().flatten();
    let mut order: Vec<_> = (0..shape.len()).collect();
    if let Some(coils) = places.find(|&axis| shape.get(axis) == Some(&count)) {
        order.sort_by_key(|&axis| axis != coils);
    }
    let array = squeeze(permute(array, &order));
    match count {
        1 => {
            let shape = [&[1], array.shape()].concat();
            reshape(array, &shape)
        }
        _ => array,
    }
}
