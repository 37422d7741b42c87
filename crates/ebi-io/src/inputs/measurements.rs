//! The measurements in plain arrays and tables, from one file or several.

use super::{MeasurementAxis, Reader, axis, describe, layout::Layout, radar, repeats};
use crate::{
    Error, describe_shape,
    formats::{Convention, Kind, Source, nifti, text::Reading},
    scanner,
    shape::{squeezed, stack},
};
use ebi_pipeline::{Array, Axis, Centered, Coils, Missing, Model, Norm, Problem};
use std::path::PathBuf;

/// An array of data, and what its file says about it.
struct Piece {
    label: PathBuf,
    array: Array,
    convention: Convention,
    /// The coordinates along its axes, as far as they are known.
    axes: Vec<Option<Axis>>,
    /// A voxel's side along its first axes, in millimetres.
    voxel_size: Option<Vec<f64>>,
}

impl Piece {
    fn new(label: PathBuf, array: Array, convention: Convention) -> Self {
        Self {
            label,
            array,
            convention,
            axes: Vec::new(),
            voxel_size: None,
        }
    }
}

/// The problem that one piece would be on its own, with the data's coordinates as its axis.
struct Part {
    label: PathBuf,
    problem: Problem,
    layout: Layout,
}

impl Reader<'_> {
    /// The data, and their layout if they were one array. `first` is the first data file, and
    /// `points` the size of one measurement, if another input fixes it.
    pub(super) fn measurements(
        &mut self,
        first: Source,
        points: Option<usize>,
    ) -> Result<(Problem, Option<Layout>), Error> {
        let (inputs, mut pieces) = (self.inputs, Vec::new());
        self.read_pieces(first, &mut pieces)?;
        for spec in &inputs.data[1..] {
            let source = self.open(spec, inputs.variable.as_deref())?;
            self.read_pieces(source, &mut pieces)?;
        }
        let is_labelled = matches!(pieces[0].convention, Convention::Bart | Convention::Nifti);
        if pieces[0].convention == Convention::Bart {
            self.follow_bart();
        }
        // Each of several files is one measurement, unless it says otherwise.
        let is_single = pieces.len() > 1 && !is_labelled;
        let given = (inputs.measurement_axis).or(is_single.then_some(MeasurementAxis::None));
        let parts = pieces
            .into_iter()
            .map(|piece| self.part(piece, given, points));
        let mut parts = parts.collect::<Result<Vec<_>, _>>()?;
        if (is_single || is_labelled)
            && inputs.measurement_axis.is_none()
            && parts[0].problem.coils.is_none()
            && repeats::holds_repeats(&parts[0].problem.data)
        {
            let doubt = "each file was taken as one measurement, but the first looks like several; if so, \
                         give --measurement-axis first or last, and if not, --measurement-axis none";
            self.doubts.push(doubt.into());
        }

        let from = format!("from {}", parts[0].label.display());
        let (mut problem, layout, origin) = if let [_, .., last] = &parts[..] {
            let origin = format!(", {from} to {}", last.label.display());
            (self.join(parts)?, None, origin)
        } else {
            let part = parts.remove(0);
            let origin = format!("{}, {from}", part.layout.origin());
            (part.problem, Some(part.layout), origin)
        };
        self.notes.insert(0, summary(&problem) + &origin);
        problem.axis = (problem.axis.take()).and_then(|data| axis::of_unknown(data, &self.options));
        Ok((problem, layout))
    }

    /// BART's transforms are centred and unitary. A caller who names a centring keeps the scaling too.
    fn follow_bart(&mut self) {
        let options = &mut self.options;
        let centered = match (options.centered, options.model) {
            (None, Model::Dft | Model::Idft) => Centered::Both,
            (None, Model::Nufft) => Centered::Signal,
            _ => return,
        };
        options.centered = Some(centered);
        if options.norm == Norm::Backward {
            options.norm = Norm::Ortho;
        }
        self.notes.push(format!(
            "took BART's conventions: --centered {centered} --norm {}",
            options.norm
        ));
    }

    /// Adds the arrays of one data file.
    fn read_pieces(&mut self, mut source: Source, pieces: &mut Vec<Piece>) -> Result<(), Error> {
        if let Some(scanner) = scanner::recognise(&source) {
            let name = scanner.name;
            let reason = format!("it is {name}, but the first file is not; give files of one kind");
            return Err(Error::input(&source.path, reason));
        } else if source.variable.is_none() && !radar::find(&source).is_empty() {
            let reason = "it holds a radar phase history; give --model sar with --shape and --pixel, or pick an array with --variable";
            return Err(Error::input(&source.path, reason));
        }
        let chosen = source.choose()?;
        for &index in &chosen {
            let piece = self.entry(&mut source, index)?;
            self.admit(pieces, piece)?;
        }
        if chosen.is_empty() {
            let piece = self.unnamed(source)?;
            self.admit(pieces, piece)?;
        }
        Ok(())
    }

    fn entry(&mut self, source: &mut Source, index: usize) -> Result<Piece, Error> {
        let entry = source.entries()[index].clone();
        let label = format!("{}:{}", source.path.display(), entry.name).into();
        let mut piece = Piece::new(label, source.read_entry(index)?, entry.convention);
        let gaps = piece.array.iter().filter(|value| value.is_nan()).count();
        if entry.has_fill && gaps > 0 && !self.allows_gaps() {
            let reason = format!(
                "{gaps} of its values are missing: they are NaN, its fill value, or outside its valid range; give --missing skip to go on without them"
            );
            return Err(Error::input(&piece.label, reason));
        }
        // Only a signal has an axis: measurements, coils and points at most.
        if squeezed(&entry.shape).len() <= 3 {
            let axes = 0..entry.shape.len();
            piece.axes = axes.map(|axis| source.coordinates(index, axis)).collect();
        }
        Ok(piece)
    }

    fn allows_gaps(&self) -> bool {
        self.inputs.sampled.is_some() || self.options.missing == Missing::Skip
    }

    fn unnamed(&mut self, mut source: Source) -> Result<Piece, Error> {
        let path = source.path.clone();
        let Some(table) = source.table()? else {
            if self.inputs.index_columns.is_some() || self.inputs.complex_columns.is_some() {
                let reason = "--index-columns and --complex-columns apply only to text tables; leave them out";
                return Err(Error::input(&path, reason));
            } else if source.kind != Kind::Nifti {
                let (array, convention) = source.read_one()?;
                return Ok(Piece::new(path, array, convention));
            }
            let image = nifti::read(&path, self.budget).map_err(|fault| fault.in_file(&path))?;
            return Ok(Piece {
                voxel_size: image.voxel_size(),
                ..Piece::new(path, image.array, Convention::Nifti)
            });
        };
        let model = self.options.model;
        let reading = Reading {
            index_columns: self.inputs.index_columns,
            complex_columns: self.inputs.complex_columns,
            expects_complex: matches!(model, Model::Dft | Model::Idft | Model::Nufft | Model::Rfft),
            allows_gaps: self.allows_gaps(),
            keeps_empty_rows: self.options.missing == Missing::Skip,
            allows_uneven: model == Model::Identity,
        };
        let found = table.measurements(reading, &mut |names| {
            Ok(self.select_named("parameter", names)?)
        });
        let found = found.map_err(|fault| fault.in_file(&path))?;
        self.notes.extend(found.notes);
        self.doubts.extend(found.doubts);
        Ok(Piece {
            axes: found.axes.into(),
            ..Piece::new(path, found.array, Convention::Matlab)
        })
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

    fn part(
        &mut self,
        mut piece: Piece,
        given: Option<MeasurementAxis>,
        points: Option<usize>,
    ) -> Result<Part, Error> {
        let arranged = self.arrange(piece.array, piece.convention, given, points);
        let (data, layout) = arranged.map_err(|fault| fault.in_file(&piece.label))?;
        let mut problem = Problem::new(data);
        problem.coils = layout.coils.map(|_| Coils::default());
        let space = layout.space();
        if let [only] = space[..] {
            problem.axis = piece.axes.get_mut(only).and_then(Option::take);
        }
        if self.options.model == Model::Identity {
            let side = |&axis: &usize| piece.voxel_size.as_ref()?.get(axis).copied();
            problem.voxel_size = space.iter().map(side).collect();
        }
        Ok(Part {
            label: piece.label,
            problem,
            layout,
        })
    }

    fn join(&mut self, parts: Vec<Part>) -> Result<Problem, Error> {
        let first = &parts[0];
        let shape = &first.problem.data.shape()[1..];
        for (index, Part { label, problem, .. }) in parts.iter().enumerate() {
            if problem.data.shape()[1..] != *shape || problem.coils != first.problem.coils {
                let reason = format!(
                    "its measurement has {} points, but that of {} has {}; give measurements of one shape",
                    describe_shape(&problem.data.shape()[1..]),
                    first.label.display(),
                    describe_shape(shape)
                );
                return Err(Error::input(label, reason));
            }
            let is_twin = |earlier: &&Part| earlier.problem.data == problem.data;
            if let Some(twin) = parts[..index].iter().find(is_twin)
                && self.options.sigma.is_none()
            {
                let reason = format!(
                    "it repeats {} exactly, which would understate the noise; give each measurement once",
                    twin.label.display()
                );
                return Err(Error::input(label, reason));
            }
        }
        if let Some(other) = parts.iter().find(|part| !share_a_grid(first, part)) {
            self.doubts.push(format!(
                "the axis of {} is spaced differently from that of {}, yet their rows were taken as the same points; resample them to one grid",
                other.label.display(),
                first.label.display()
            ));
        }
        let mut problems = parts.into_iter().map(|part| part.problem);
        let mut problem = problems.next().expect("there are several parts");
        let others = problems.map(|other| other.data);
        problem.data = stack(&Vec::from_iter([problem.data].into_iter().chain(others)));
        Ok(problem)
    }
}

/// Whether two axes agree to half a step. Their origins may differ, as times of day do.
fn share_a_grid(a: &Part, b: &Part) -> bool {
    let (Some(a), Some(b)) = (&a.problem.axis, &b.problem.axis) else {
        return true;
    };
    let factor = axis::conversion(&b.unit, &a.unit).unwrap_or(f64::NAN);
    let (a, b) = (&a.values, &b.values);
    (1..a.len()).all(|at| {
        let gap = (a[at] - a[0]) - factor * (b[at] - b[0]);
        gap.abs() <= 0.5 * (a[at] - a[at - 1]).abs()
    })
}

/// Such as "20 measurements of 80 points (complex)".
fn summary(problem: &Problem) -> String {
    let shape = problem.data.shape();
    let kind = if problem.data.is_complex() {
        "complex"
    } else {
        "real"
    };
    match problem.coils {
        Some(_) => format!(
            "{} in {} coils ({kind})",
            describe(shape[0], &shape[2..]),
            shape[1]
        ),
        None => format!("{} ({kind})", describe(shape[0], &shape[1..])),
    }
}
