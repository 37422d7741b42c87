//! Which rows and columns of a table are measurements, and which are an axis.

use super::{
    Column, ComplexColumns, Table,
    names::{AXIS_NAMES, IMAGINARY_NAMES, POSSIBLE_AXIS_NAMES, REAL_NAMES, is_statistic, words},
    spacing::Spacing,
};
use crate::error::{Parsed, refuse};
use ebi_pipeline::{Array, Complex64, Values};

/// What the user said about a table of measurements.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Reading {
    pub index_columns: Option<usize>,
    pub complex_columns: Option<ComplexColumns>,
    /// Whether the model's data are complex as a rule.
    pub expects_complex: bool,
    /// Whether a sampling pattern may excuse missing values.
    pub allows_gaps: bool,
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
        self.into_array()
    }

    /// The measurements as rows × columns, without any axis. Says in `notes` what it left out.
    pub fn measurements(mut self, reading: Reading, notes: &mut Vec<String>) -> Parsed<Array> {
        if self.may_be_one_column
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
        match reading.index_columns {
            Some(count) if count >= self.columns.len() => {
                refuse!(
                    "--index-columns {count} leaves none of its {} numeric columns",
                    self.columns.len()
                )
            }
            Some(count) => drop(self.columns.drain(..count)),
            None => self.drop_axis_columns()?,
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
            Some(layout) => self.pair(&layout.pairs(self.columns.len()))?,
            None => {
                self.pair_by_name()?;
                self.check_unpaired(reading.expects_complex)?;
            }
        }
        notes.append(&mut self.notes);
        self.into_array()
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
            column.values.remove(0);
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
        if !self.has_header && (is_axis(0) || has_corner && is_axis(1)) {
            self.drop_first_row();
        }
    }

    fn drop_axis_columns(&mut self) -> Parsed<()> {
        let mut index = 0;
        while index < self.columns.len() && self.columns.len() > 1 {
            let column = &self.columns[index];
            let last = self.columns.len() - 1;
            let other = &self.columns[if index == last { 0 } else { last }];
            let own = Spacing::of(&column.values);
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
            let is_part = column.has_word(REAL_NAMES)
                || column.has_word(IMAGINARY_NAMES)
                || column.is_complex;
            let is_named = !is_part
                && column.is_called(AXIS_NAMES)
                && (own <= Spacing::Exact || is_alone(column));
            let may_be_named = index == 0
                && own <= Spacing::Monotone
                && column.is_called(POSSIBLE_AXIS_NAMES)
                && is_alone(column);
            if !(is_named || may_be_named || !is_part && beside <= Spacing::Monotone) {
                index += 1;
            } else if own <= Spacing::Even || self.lines.len() == 1 {
                self.notes
                    .push(format!("left out {} as an axis", column.label()));
                self.columns.remove(index);
            } else {
                refuse!(
                    "{} looks like an axis, but is not evenly spaced, and the rows are taken as an even grid in order. \
                     Sort the rows, give --index-columns {} to leave it out regardless, or --index-columns 0 if it is a measurement",
                    column.label(),
                    column.number
                );
            }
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
                "line {}, {}: the value is missing, NaN or infinite; fill it in, or mark the points that were measured with --sampled",
                self.lines[row],
                column.label()
            );
        }
        Ok(())
    }

    fn into_array(self) -> Parsed<Array> {
        let entries = (0..self.lines.len()).flat_map(|index| self.row(index));
        let values = match self.columns.iter().any(|column| column.is_complex) {
            true => Values::Complex(entries.collect()),
            false => Values::Real(entries.map(|entry| entry.re).collect()),
        };
        Ok(Array::new(&[self.lines.len(), self.columns.len()], values)?)
    }
}
