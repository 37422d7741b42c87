//! Reading each input file in its role, and keeping account of what was read.

use super::{Inputs, Loaded, MeasurementAxis, Provenance, Weights, describe, layout, radar};
use crate::{
    Error, describe_shape,
    formats::{Convention, Source, text::Reading},
    limits::Budget,
    shape::{reshape, squeeze, squeezed, stack, transpose},
};
use ebi_pipeline::{Array, Model, Options, Problem, Warning, WarningKind};
use std::path::{Path, PathBuf};

pub(super) fn read(inputs: &Inputs, options: &Options) -> Result<Loaded, Error> {
    if inputs.data.is_empty() {
        return Err(Error::InvalidOption(
            "no data file was given; name one or more".into(),
        ));
    }
    let mut reader = Reader {
        inputs,
        options,
        budget: Budget::new(options.max_memory),
        files: Vec::new(),
        notes: Vec::new(),
        doubts: Vec::new(),
    };
    let problem = reader.problem()?;
    Ok(Loaded {
        problem,
        provenance: Provenance::new(inputs, &reader.files)?,
        notes: reader.notes,
        warnings: reader
            .doubts
            .into_iter()
            .map(|doubt| Warning::new(WarningKind::Input, doubt))
            .collect(),
    })
}

struct Reader<'a> {
    inputs: &'a Inputs,
    options: &'a Options,
    budget: Budget,
    files: Vec<PathBuf>,
    notes: Vec<String>,
    doubts: Vec<String>,
}

/// An array of data, and what to call it.
struct Piece {
    label: PathBuf,
    array: Array,
    convention: Convention,
}

impl Reader<'_> {
    fn problem(&mut self) -> Result<Problem, Error> {
        let inputs = self.inputs;
        let mut optional =
            |path: &Option<PathBuf>| path.as_deref().map(|path| self.auxiliary(path)).transpose();
        let sampled = optional(&inputs.sampled)?;
        let matrix = optional(&inputs.matrix)?.map(|(matrix, _)| matrix);
        let frequencies = optional(&inputs.frequencies)?.map(|(points, _)| samples_first(points));
        let support = optional(&inputs.support)?.map(without_padding);

        let rows = |array: &Option<Array>| array.as_ref()?.shape().first().copied();
        let pattern_len = sampled.as_ref().map(|(pattern, _)| pattern.len());
        let mut problem = match self.options.model {
            Model::Sar => self.radar()?,
            _ => Problem::new(
                self.measurements(pattern_len.or(rows(&matrix)).or(rows(&frequencies)))?,
            ),
        };
        let data_grid = problem.data.shape()[1..].to_vec();
        let columns = matrix
            .as_ref()
            .and_then(|matrix| matrix.shape().get(1..2))
            .map(Vec::from);
        let grid = self
            .options
            .shape
            .clone()
            .or(columns)
            .unwrap_or(data_grid.clone());
        problem.sampled = sampled.map(|(pattern, _)| conform(pattern, &data_grid));
        (problem.matrix, problem.frequencies, problem.support) = (matrix, frequencies, support);

        if !inputs.quantities.is_empty() {
            if self.options.shape.is_none()
                && matches!(self.options.model, Model::Nufft | Model::Sar)
            {
                return Err(Error::InvalidOption(
                    "--shape: this model needs the unknown's grid".into(),
                ));
            }
            let all = [&[inputs.quantities.len()], &grid[..]].concat();
            self.budget.admit(&all, false).map_err(|_| {
                Error::InvalidOption(format!(
                    "the quantities' weights on {} points need too much memory; use a smaller --shape, or raise --max-memory",
                    describe_shape(&grid)
                ))
            })?;
        }
        for quantity in &inputs.quantities {
            let weights = match &quantity.weights {
                Weights::File(path) => conform(self.auxiliary(path)?.0, &grid),
                Weights::Sum(region) => region.weights(&grid, false)?,
                Weights::Mean(region) => region.weights(&grid, true)?,
            };
            problem.quantities.push((quantity.name.clone(), weights));
        }
        Ok(problem)
    }

    fn open(&mut self, spec: &Path, variable: Option<&str>) -> Result<Source, Error> {
        let source = Source::open(spec, variable, self.budget)?;
        self.files.extend(source.files());
        Ok(source)
    }

    fn auxiliary(&mut self, spec: &Path) -> Result<(Array, Convention), Error> {
        self.open(spec, None)?.read_one()
    }

    fn radar(&mut self) -> Result<Problem, Error> {
        let mut apertures = Vec::new();
        for spec in &self.inputs.data {
            for aperture in radar::read(&mut self.open(spec, self.inputs.variable.as_deref())?)? {
                if apertures.contains(&aperture) {
                    return Err(Error::input(
                        spec,
                        "it repeats an earlier aperture; give each once",
                    ));
                }
                apertures.push(aperture);
            }
        }
        let pulses: usize = apertures
            .iter()
            .map(|aperture| aperture.antenna_positions.len())
            .sum();
        self.notes.push(format!(
            "{} aperture(s) with {pulses} pulses in all, at {} frequencies",
            apertures.len(),
            apertures[0].frequencies_hz.len()
        ));
        Ok(Problem::from_apertures(apertures))
    }

    /// The data, with the measurements along the first axis.
    fn measurements(&mut self, points: Option<usize>) -> Result<Array, Error> {
        let mut pieces = Vec::new();
        for spec in &self.inputs.data {
            self.read_pieces(spec, &mut pieces)?;
        }
        let (data, origin) = match <[Piece; 1]>::try_from(pieces) {
            Ok([piece]) => {
                let arranged = layout::arrange(
                    piece.array,
                    piece.convention,
                    self.inputs.measurement_axis,
                    points,
                );
                let arranged = arranged.map_err(|fault| fault.in_file(&piece.label))?;
                self.doubts.extend(arranged.doubt);
                (
                    arranged.array,
                    format!("{}, from {}", arranged.origin, piece.label.display()),
                )
            }
            Err(pieces) => {
                let origin = format!(
                    ", from {} to {}",
                    pieces[0].label.display(),
                    pieces[pieces.len() - 1].label.display()
                );
                (self.join(pieces)?, origin)
            }
        };
        let kind = if data.is_complex() { "complex" } else { "real" };
        let description = describe(data.shape()[0], &data.shape()[1..]);
        self.notes
            .insert(0, format!("{description} ({kind}){origin}"));
        Ok(data)
    }

    /// Adds the arrays of one data file.
    fn read_pieces(&mut self, spec: &Path, pieces: &mut Vec<Piece>) -> Result<(), Error> {
        let mut source = self.open(spec, self.inputs.variable.as_deref())?;
        if source.variable.is_none() && !radar::find(&source).is_empty() {
            let reason = "it holds a radar phase history; give --model sar with --shape and --pixel, or pick an array with --variable";
            return Err(Error::input(spec, reason));
        }
        let chosen = source.choose()?;
        for &index in &chosen {
            let entry = source.entries()[index].clone();
            let label = format!("{}:{}", source.path.display(), entry.name).into();
            self.admit(
                pieces,
                Piece {
                    label,
                    array: source.read_entry(index)?,
                    convention: entry.convention,
                },
            )?;
        }
        if chosen.is_empty() {
            let (array, convention) = match self.table(&source)? {
                Some(array) => (array, Convention::Matlab),
                None => source.read_one()?,
            };
            self.admit(
                pieces,
                Piece {
                    label: source.path,
                    array,
                    convention,
                },
            )?;
        }
        Ok(())
    }

    /// Keeps a piece, if all of them together fit in memory.
    fn admit(&self, pieces: &mut Vec<Piece>, piece: Piece) -> Result<(), Error> {
        let len = pieces
            .first()
            .map_or(0, |first| first.array.len())
            .max(piece.array.len());
        let admitted = self
            .budget
            .admit(&[pieces.len() + 1, len], piece.array.is_complex());
        admitted.map_err(|fault| fault.in_file(&piece.label))?;
        pieces.push(piece);
        Ok(())
    }

    fn table(&mut self, source: &Source) -> Result<Option<Array>, Error> {
        let Some(table) = source.table()? else {
            if self.inputs.index_columns.is_some() || self.inputs.complex_columns.is_some() {
                let reason = "--index-columns and --complex-columns apply only to text tables; leave them out";
                return Err(Error::input(&source.path, reason));
            }
            return Ok(None);
        };
        let reading = Reading {
            index_columns: self.inputs.index_columns,
            complex_columns: self.inputs.complex_columns,
            expects_complex: matches!(self.options.model, Model::Dft | Model::Idft | Model::Nufft),
            allows_gaps: self.inputs.sampled.is_some(),
        };
        let mut notes = Vec::new();
        let array = table
            .measurements(reading, &mut notes)
            .map_err(|fault| fault.in_file(&source.path))?;
        let doubt = "the table holds only real numbers, which Fourier data seldom are; if its columns are real and \
                     imaginary parts, give --complex-columns, and if it holds the signal itself, --model identity";
        if reading.expects_complex
            && reading.complex_columns.is_none()
            && !array.is_complex()
            && self.doubts.is_empty()
        {
            self.doubts.push(doubt.into());
        }
        notes.retain(|note| !self.notes.contains(note));
        self.notes.extend(notes);
        Ok(Some(array))
    }

    /// Stacks pieces of one measurement each, or of several along `--measurement-axis`.
    fn join(&mut self, pieces: Vec<Piece>) -> Result<Array, Error> {
        let axis = self
            .inputs
            .measurement_axis
            .unwrap_or(MeasurementAxis::None);
        let mut arrays: Vec<Array> = Vec::new();
        let mut labels: Vec<PathBuf> = Vec::new();
        for Piece {
            label,
            array,
            convention,
        } in pieces
        {
            let arranged = layout::arrange(array, convention, Some(axis), None);
            let array = arranged.map_err(|fault| fault.in_file(&label))?.array;
            if let Some(first) = arrays
                .first()
                .filter(|first| first.shape()[1..] != array.shape()[1..])
            {
                let reason = format!(
                    "its measurement has {} points, but that of {} has {}; give measurements of one shape",
                    describe_shape(&array.shape()[1..]),
                    labels[0].display(),
                    describe_shape(&first.shape()[1..])
                );
                return Err(Error::input(&label, reason));
            }
            if let Some(twin) = arrays.iter().position(|earlier| *earlier == array)
                && self.options.sigma.is_none()
            {
                let reason = format!(
                    "it repeats {} exactly, which would understate the noise; give each measurement once",
                    labels[twin].display()
                );
                return Err(Error::input(&label, reason));
            }
            arrays.push(array);
            labels.push(label);
        }
        if self.inputs.measurement_axis.is_none() && layout::holds_repeats(&arrays[0]) {
            let doubt = "each file was taken as one measurement, but the first looks like several; if so, \
                         give --measurement-axis first or last, and if not, --measurement-axis none";
            self.doubts.push(doubt.into());
        }
        Ok(stack(&arrays))
    }
}

/// Gives `array` the shape `grid`, if only axes of length 1 set them apart.
fn conform(array: Array, grid: &[usize]) -> Array {
    if squeezed(array.shape()) == squeezed(grid) {
        reshape(array, grid)
    } else {
        array
    }
}

fn without_padding((array, convention): (Array, Convention)) -> Array {
    match convention {
        Convention::NumPy => array,
        Convention::Matlab => squeeze(array),
    }
}

/// Frequencies as samples × axes. There are at most three axes, so their transpose is unmistakable.
fn samples_first(points: Array) -> Array {
    match *points.shape() {
        [samples] => reshape(points, &[samples, 1]),
        [1..=3, samples] if samples > 3 => transpose(points),
        _ => points,
    }
}
