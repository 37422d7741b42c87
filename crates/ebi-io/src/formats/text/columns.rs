//! Which rows and columns of a table are measurements, and which are an axis.

use super::{
    Column, ComplexColumns, Table,
    margins::Numbering,
    names::{AXIS_NAMES, IMAGINARY_NAMES, POSSIBLE_AXIS_NAMES, REAL_NAMES, is_statistic, words},
    number::parse_either,
    spacing::Spacing,
};
use crate::error::{Parsed, refuse};
use ebi_pipeline::{Array, Axis, Complex64, Values};

/// What the user said about a table of measurements.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Reading {
    pub index_columns: Option<usize>,
    pub complex_columns: Option<ComplexColumns>,
    /// Whether the model's data are complex as a rule.
    pub expects_complex: bool,
    /// Whether values may be missing.
    pub allows_gaps: bool,
    /// Whether a row of empty cells is a point that was not measured.
    pub keeps_empty_rows: bool,
    /// Whether the model takes an axis that is not evenly spaced.
    pub allows_uneven: bool,
}

/// The measurements in a table.
pub(crate) struct Measurements {
    /// Rows × columns, without any axis.
    pub array: Array,
    /// The coordinates of the rows, and those of the columns.
    pub axes: [Option<Axis>; 2],
    /// What was left out.
    pub notes: Vec<String>,
    /// What may have been misread.
    pub doubts: Vec<String>,
}

impl Table {
    /// A table that describes the measurements, such as a mask or a matrix. Its evenly spaced
    /// columns may be what is wanted, so only the row and column numbers of a data frame go.
    pub fn plain(mut self) -> Parsed<Array> {
        let first_row = self.row(0);
        let is_numbering =
            |row: &[Complex64]| row.len() >= 3 && Spacing::of(row) == Spacing::Counting;
        let has_corner = first_row[0].is_nan();
        if !self.has_header && self.lines.len() > 1 && (has_corner || is_numbering(&first_row)) {
            self.drop_first_row();
        }
        let first = &self.columns[0];
        let is_unnamed =
            self.has_header && (first.name.is_empty() || first.is_called(&["index", "unnamed"]));
        if self.columns.len() > 1 && is_unnamed && Spacing::of(&first.values) == Spacing::Counting {
            self.columns.remove(0);
        }
        self.check_complete()?;
        self.pair_by_name()?;
        self.to_array()
    }

    /// The measurements. `select` picks one of a network's parameters, given their names.
    pub fn measurements(
        mut self,
        reading: Reading,
        select: &mut dyn FnMut(&[&str]) -> Parsed<usize>,
    ) -> Parsed<Measurements> {
        if self.may_be_one_column
            && self.numbering != Numbering::Surely
            && reading.index_columns.is_none()
            && reading.complex_columns.is_none()
        {
            refuse!(
                "each line could be two whole numbers or one number with a decimal comma; use decimal points, or add a header that names both columns"
            );
        }
        self.drop_axis_row();
        if !reading.allows_gaps && reading.index_columns.is_none() {
            // A gap in an axis would otherwise be reported as uneven spacing.
            self.check_complete()?;
        }
        let left_out = match reading.index_columns {
            Some(count) if count >= self.columns.len() => {
                refuse!(
                    "--index-columns {count} leaves none of its {} numeric columns",
                    self.columns.len()
                )
            }
            Some(count) => self.columns.drain(..count).collect(),
            None => self.drop_axis_columns(reading.allows_uneven)?,
        };
        if left_out.is_empty() {
            self.restore_empty_rows(reading.keeps_empty_rows);
        }
        if !reading.allows_gaps {
            self.check_complete()?;
        }
        if let Some(column) = self
            .columns
            .iter()
            .find(|column| is_statistic(&column.name))
            && self.columns.len() > 1
        {
            refuse!(
                "{} is not a measurement, by its name; delete or rename it",
                column.label()
            );
        }
        match reading.complex_columns {
            Some(ComplexColumns::None) => {}
            Some(_) if self.columns.len() % 2 == 1 => refuse!(
                "--complex-columns needs an even number of columns, not {}; if the first is an axis, add --index-columns 1",
                self.columns.len()
            ),
            Some(layout) => self.pair_as(layout)?,
            None => {
                self.pair_by_name()?;
                self.check_unpaired(reading.expects_complex)?;
            }
        }
        self.keep_one_parameter(select)?;
        Ok(Measurements {
            array: self.to_array()?,
            axes: [
                left_out.iter().find_map(Column::to_axis),
                self.axis_in_header(),
            ],
            notes: self.notes,
            doubts: self.doubts,
        })
    }

    /// The coordinates of a table that has a column for each point.
    fn axis_in_header(&self) -> Option<Axis> {
        let names = self.columns.iter().map(|column| parse_either(&column.name));
        let values = names.collect::<Option<Vec<_>>>()?;
        let is_axis = (Spacing::Exact..=Spacing::Monotone).contains(&Spacing::of(&values));
        is_axis.then(|| Axis::new("", "", values.iter().map(|value| value.re).collect()))
    }

    /// Without an axis, only their place says which point each row is, so an empty row may be one.
    fn restore_empty_rows(&mut self, are_points: bool) {
        let empty = std::mem::take(&mut self.empty_lines);
        let Some(&first) = empty.first() else {
            return;
        };
        if !are_points {
            return self.doubts.push(format!(
                "line {first} is empty and was skipped, which moves the later rows up; delete it, or give --missing skip if it is a point that was not measured"
            ));
        }
        let rows = self.lines.iter().copied().zip((0..).map(Some));
        let mut rows: Vec<_> = rows.chain(empty.iter().map(|&line| (line, None))).collect();
        rows.sort_unstable();
        for column in &mut self.columns {
            let value = |row: Option<usize>| row.map_or(f64::NAN.into(), |row| column.values[row]);
            column.values = rows.iter().map(|&(_, row)| value(row)).collect();
        }
        self.lines = rows.iter().map(|&(line, _)| line).collect();
        self.notes.push(format!(
            "took {} empty line(s) as points that were not measured",
            empty.len()
        ));
    }

    /// A network's S11 and S21 are different signals, not repeats of one.
    fn keep_one_parameter(
        &mut self,
        select: &mut dyn FnMut(&[&str]) -> Parsed<usize>,
    ) -> Parsed<()> {
        let names = self.columns.iter().map(Column::parameter);
        let Some(names) = names.collect::<Option<Vec<_>>>() else {
            return Ok(());
        };
        let mut distinct: Vec<_> = names.iter().map(String::as_str).collect();
        distinct.sort_unstable();
        distinct.dedup();
        let chosen = distinct[select(&distinct)?];
        (self.columns).retain(|column| column.parameter().as_deref() == Some(chosen));
        Ok(())
    }

    fn row(&self, index: usize) -> Vec<Complex64> {
        self.columns
            .iter()
            .map(|column| column.values[index])
            .collect()
    }

    fn drop_first_row(&mut self) {
        self.notes
            .push(format!("took line {} as a header", self.lines.remove(0)));
        self.has_header = true;
        for column in &mut self.columns {
            let name = column.values.remove(0).re;
            if name.is_finite() {
                column.name = name.to_string();
            }
        }
    }

    /// Drops a first row of times or column numbers. Its first cell may belong to an index column.
    fn drop_axis_row(&mut self) {
        if self.lines.len() < 2 {
            return;
        }
        let (first, last) = (self.row(0), self.row(self.lines.len() - 1));
        let is_axis =
            |from: usize| Spacing::beside(&first[from..], &last[from..]) <= Spacing::Monotone;
        let has_corner = first[0].is_nan() || first.len() > 10;
        let is_header = match self.numbering {
            Numbering::Surely | Numbering::Likely => true,
            Numbering::Unlikely => false,
            // An axis that starts at 0, and a value that happens to be 1.
            Numbering::No if first == [0.0.into(), 1.0.into()] => false,
            Numbering::No => !self.has_header && (is_axis(0) || has_corner && is_axis(1)),
        };
        if matches!(self.numbering, Numbering::Likely | Numbering::Unlikely) {
            self.doubts.push(format!(
                "line {} could be data or the header that pandas writes, and was taken as {}; to be sure, start the table with a header of words",
                self.lines[0],
                if is_header { "a header" } else { "data" }
            ));
        }
        if is_header {
            self.drop_first_row();
        }
    }

    /// Removes and returns the columns that are an axis.
    fn drop_axis_columns(&mut self, allows_uneven: bool) -> Parsed<Vec<Column>> {
        let has = |test| self.columns.iter().any(test);
        let has_polar = [Column::is_magnitude, Column::is_angle]
            .into_iter()
            .all(has);
        let (mut index, mut axes) = (0, Vec::<Column>::new());
        while index < self.columns.len() && self.columns.len() > 1 {
            let column = &self.columns[index];
            let last = self.columns.len() - 1;
            let other = &self.columns[if index == last { 0 } else { last }];
            let own = Spacing::of(&column.values);
            if index == 0 {
                self.check_axis_gaps(column, other)?;
            }
            // Some oscilloscopes repeat the times for each channel.
            let is_repeat = axes.iter().any(|axis| axis.values == column.values);
            // Among thousands of short columns, some in the middle are orderly by chance.
            let beside = match index == 0 || index == last && column.values.len() >= 10 {
                true => Spacing::beside(&column.values, &other.values),
                false => Spacing::Irregular,
            };
            // "time_1" and "time_2" are measurements in the time domain.
            let is_alone = |column: &Column| {
                let has_twin = |twin: &Column| {
                    twin.number != column.number && words(&twin.name) == words(&column.name)
                };
                !self.columns.iter().any(has_twin)
            };
            // A magnitude or an angle may rise steadily, but noise keeps its steps from being equal.
            let is_polar = has_polar
                && (column.is_magnitude() || column.is_angle())
                && (own > Spacing::Exact || column.has_word(&["phase"]));
            let is_part = column.has_word(REAL_NAMES)
                || column.has_word(IMAGINARY_NAMES)
                || column.is_complex
                || is_polar;
            let is_named = !is_part
                && column.is_called(AXIS_NAMES)
                && (own <= Spacing::Exact || is_alone(column));
            let may_be_named = index == 0
                && own <= Spacing::Monotone
                && column.is_called(POSSIBLE_AXIS_NAMES)
                && is_alone(column);
            if !(is_repeat || is_named || may_be_named || !is_part && beside <= Spacing::Monotone) {
                index += 1;
            } else if own <= Spacing::Even
                || self.lines.len() == 1
                || allows_uneven
                    && own == Spacing::Monotone
                    && (index == 0 || is_named || is_repeat)
            {
                self.notes
                    .push(format!("left out {} as an axis", column.label()));
                axes.push(self.columns.remove(index));
            } else {
                refuse!(
                    "{} looks like an axis, but is not evenly spaced, and the rows are taken as an even grid in order. \
                     Sort the rows, give --index-columns {} to leave it out regardless, or --index-columns 0 if it is a measurement",
                    column.label(),
                    column.number
                );
            }
        }
        Ok(axes)
    }

    /// An axis with a gap would otherwise pass for a measurement.
    fn check_axis_gaps(&self, column: &Column, other: &Column) -> Parsed<()> {
        let Some(gap) = column.values.iter().position(|value| value.is_nan()) else {
            return Ok(());
        };
        let pairs = column.values.iter().zip(&other.values);
        let (own, other): (Vec<Complex64>, Vec<Complex64>) = pairs
            .filter(|(a, b)| a.is_finite() && b.is_finite())
            .unzip();
        let is_named = column.is_called(AXIS_NAMES) && Spacing::of(&own) <= Spacing::Monotone;
        if is_named || Spacing::beside(&own, &other) <= Spacing::Monotone {
            refuse!(
                "line {}, {}: the axis has no value here; fill it in, or give --index-columns 1 to go without it",
                self.lines[gap],
                column.label()
            );
        }
        Ok(())
    }

    fn check_complete(&self) -> Parsed<()> {
        let gap = |column: &Column| column.values.iter().position(|value| !value.is_finite());
        let gaps = self
            .columns
            .iter()
            .filter_map(|column| Some((gap(column)?, column)));
        if let Some((row, column)) = gaps.min_by_key(|&(row, _)| row) {
            refuse!(
                "line {}, {}: the value is missing, NaN or infinite; fill it in, give --missing skip, or mark the points that were measured with --sampled",
                self.lines[row],
                column.label()
            );
        }
        Ok(())
    }

    fn to_array(&self) -> Parsed<Array> {
        let entries = (0..self.lines.len()).flat_map(|index| self.row(index));
        let values = match self.columns.iter().any(|column| column.is_complex) {
            true => Values::Complex(entries.collect()),
            false => Values::Real(entries.map(|entry| entry.re).collect()),
        };
        Ok(Array::new(&[self.lines.len(), self.columns.len()], values)?)
    }
}
