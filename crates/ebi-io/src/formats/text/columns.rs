//! What the columns of a table mean: an axis, a measurement, or one part of a complex one.

use super::{Column, Table, spacing::Spacing};
use crate::{
    Error,
    error::{Parsed, refuse},
    resemblance::looks_split,
};
use ebi_pipeline::{Array, Complex64, Values};
use serde::{Deserialize, Serialize};
use std::str::FromStr;

/// How the columns of a text table pair into complex numbers, where no header says so.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ComplexColumns {
    /// Real, imaginary, real, imaginary and so on.
    Pairs,
    /// Every real part, then every imaginary part.
    Halves,
    /// Each column stands alone.
    None,
}

impl ComplexColumns {
    /// The spelling of every choice.
    pub const NAMES: &'static [&'static str] = &["pairs", "halves", "none"];

    /// The columns of each real part and its imaginary part, among `count` columns.
    pub(crate) fn pairs(self, count: usize) -> Vec<(usize, usize)> {
        let half = 0..count / 2;
        match self {
            Self::Pairs => half.map(|pair| (2 * pair, 2 * pair + 1)).collect(),
            Self::Halves => half.map(|pair| (pair, pair + count / 2)).collect(),
            Self::None => Vec::new(),
        }
    }
}

impl FromStr for ComplexColumns {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Error::choice("complex-columns", text, Self::NAMES)
    }
}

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

const AXIS_NAMES: &[&str] = &[
    "time", "times", "timestamp", "freq", "freqs", "frequency", "index", "idx", "id", "ppm",
    "wavelength", "wavenumber", "position", "unnamed",
];
/// These name an axis only above ordered values.
const POSSIBLE_AXIS_NAMES: &[&str] = &["t", "f", "k", "n", "i", "x", "sample", "point", "row", "bin", "hz"];
const REAL_NAMES: &[&str] = &["re", "real", "realteil", "inphase"];
const IMAGINARY_NAMES: &[&str] = &["im", "imag", "imaginary", "imaginärteil", "quadrature"];
const STATISTICS: &[&str] = &["total", "sum", "mean", "average", "avg", "std", "stdev", "sd", "error"];

/// The words of a name, in lower case: `RealPart_1 (V)` has real, part and v.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for c in name.chars() {
        if c.is_uppercase() && spaced.ends_with(char::is_lowercase) {
            spaced.push(' ');
        }
        spaced.push(if c.is_alphabetic() { c } else { ' ' });
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

pub(super) fn is_statistic(name: &str) -> bool {
    matches!(&words(name)[..], [word] if STATISTICS.contains(&&**word))
}

impl Column {
    fn has_word(&self, list: &[&str]) -> bool {
        words(&self.name).iter().any(|word| list.contains(&&**word))
    }

    fn is_called(&self, list: &[&str]) -> bool {
        words(&self.name).first().is_some_and(|word| list.contains(&&**word))
    }
}

impl Table {
    /// A table that describes the measurements, such as a mask or a matrix. Its evenly spaced
    /// columns may be what is wanted, so only the row and column numbers of a data frame go.
    pub fn plain(mut self) -> Parsed<Array> {
        let first_row = self.row(0);
        let is_numbering = |row: &[Complex64]| row.len() >= 3 && Spacing::of(row) == Spacing::Counting;
        let has_corner = first_row[0].is_nan();
        if !self.has_header && self.lines.len() > 1 && (has_corner || is_numbering(&first_row)) {
            self.drop_first_row();
        }
        let first = &self.columns[0];
        let is_unnamed = self.has_header && (first.name.is_empty() || first.is_called(&["index", "unnamed"]));
        if self.columns.len() > 1 && is_unnamed && Spacing::of(&first.values) == Spacing::Counting {
            self.columns.remove(0);
        }
        self.check_complete()?;
        self.pair_by_name()?;
        self.into_array()
    }

    /// The measurements as rows × columns, without any axis. Says in `notes` what it left out.
    pub fn measurements(mut self, reading: Reading, notes: &mut Vec<String>) -> Parsed<Array> {
        if self.may_be_one_column && reading.index_columns.is_none() && reading.complex_columns.is_none() {
            refuse!(
                "each line could be two whole numbers or one number with a decimal comma; use decimal points, or add a header that names both columns"
            );
        }
        self.drop_axis_row();
        match reading.index_columns {
            Some(count) if count >= self.columns.len() => {
                refuse!("--index-columns {count} leaves none of its {} numeric columns", self.columns.len())
            }
            Some(count) => drop(self.columns.drain(..count)),
            None => self.drop_axis_columns()?,
        }
        if !reading.allows_gaps {
            self.check_complete()?;
        }
        if let Some(column) = self.columns.iter().find(|column| is_statistic(&column.name))
            && self.columns.len() > 1
        {
            refuse!("{} is not a measurement, by its name; delete or rename it", column.label());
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
        self.columns.iter().map(|column| column.values[index]).collect()
    }

    fn drop_first_row(&mut self) {
        self.notes.push(format!("took line {} as a header", self.lines.remove(0)));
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
        let is_axis = |from: usize| Spacing::beside(&first[from..], &last[from..]) <= Spacing::Monotone;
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
                let has_twin = |twin: &Column| twin.number != column.number && words(&twin.name) == words(&column.name);
                !self.columns.iter().any(has_twin)
            };
            let is_part = column.has_word(REAL_NAMES) || column.has_word(IMAGINARY_NAMES) || column.is_complex;
            let is_named = !is_part && column.is_called(AXIS_NAMES) && (own <= Spacing::Exact || is_alone(column));
            let may_be_named = index == 0 && own <= Spacing::Monotone && column.is_called(POSSIBLE_AXIS_NAMES) && is_alone(column);
            if !(is_named || may_be_named || !is_part && beside <= Spacing::Monotone) {
                index += 1;
            } else if own <= Spacing::Even || self.lines.len() == 1 {
                self.notes.push(format!("left out {} as an axis", column.label()));
                self.columns.remove(index);
            } else {
                refuse!(
                    "{} looks like an axis, but is not evenly spaced, and the rows are taken as an even grid in order. \
                     Sort the rows, give --index-columns {} to leave it out regardless, or --index-columns 0 if it is a measurement",
                    column.label(), column.number
                );
            }
        }
        Ok(())
    }

    fn check_complete(&self) -> Parsed<()> {
        let gap = |column: &Column| column.values.iter().position(|value| !value.is_finite());
        let gaps = self.columns.iter().filter_map(|column| Some((gap(column)?, column)));
        if let Some((row, column)) = gaps.min_by_key(|&(row, _)| row) {
            refuse!(
                "line {}, {}: the value is missing, NaN or infinite; fill it in, or mark the points that were measured with --sampled",
                self.lines[row], column.label()
            );
        }
        Ok(())
    }

    fn pair_by_name(&mut self) -> Parsed<()> {
        let find = |test: &dyn Fn(&Column) -> bool| -> Vec<usize> {
            (0..self.columns.len()).filter(|&index| test(&self.columns[index])).collect()
        };
        if let Some(&index) = find(&|column| column.has_word(&["phase", "angle"]) && !column.has_word(&["in"])).first()
            && self.columns.len() > 1
        {
            refuse!(
                "{} holds phases; save real and imaginary parts instead, or give --complex-columns none if it is a measurement",
                self.columns[index].label()
            );
        }
        let by_words = |real: &[&str], imaginary: &[&str]| {
            (find(&|column| column.has_word(real)), find(&|column| column.has_word(imaginary)))
        };
        let named = by_words(REAL_NAMES, IMAGINARY_NAMES);
        let lettered = [by_words(&["i"], &["q"]), by_words(&["r"], &["i"])];
        let has_both = |(real, imaginary): &(Vec<usize>, Vec<usize>)| !real.is_empty() && !imaginary.is_empty();
        let Some((real, imaginary)) = [named].into_iter().chain(lettered).find(has_both) else {
            return Ok(());
        };
        let mut used = [&real[..], &imaginary].concat();
        used.sort_unstable();
        if real.len() != imaginary.len() || !used.into_iter().eq(0..self.columns.len()) {
            refuse!(
                "the header names {} real and {} imaginary parts among {} columns; delete the others, or give --index-columns or --complex-columns",
                real.len(), imaginary.len(), self.columns.len()
            );
        }
        // The digits in the names tie the parts together where their order differs.
        let key = |index: &usize| self.columns[*index].name.matches(char::is_numeric).collect::<String>();
        let by_key = |columns: &[usize]| {
            let mut sorted = columns.to_vec();
            sorted.sort_by_cached_key(key);
            sorted
        };
        let mut pairs: Vec<_> = by_key(&real).into_iter().zip(by_key(&imaginary)).collect();
        if pairs.iter().any(|(real, imaginary)| key(real) != key(imaginary)) {
            pairs = real.into_iter().zip(imaginary).collect();
        }
        pairs.sort_unstable();
        self.pair(&pairs)
    }

    fn pair(&mut self, pairs: &[(usize, usize)]) -> Parsed<()> {
        if let Some(column) = self.columns.iter().find(|column| column.is_complex) {
            refuse!("{} is complex already; give --complex-columns none", column.label());
        }
        let join = |&(real, imaginary): &(usize, usize)| {
            let (real, imaginary) = (&self.columns[real], &self.columns[imaginary]);
            let parts = real.values.iter().zip(&imaginary.values);
            Column {
                number: real.number,
                name: real.name.clone(),
                values: parts.map(|(re, im)| Complex64::new(re.re, im.re)).collect(),
                is_complex: true,
            }
        };
        self.columns = pairs.iter().map(join).collect();
        self.notes.push("paired its columns as real and imaginary parts".into());
        Ok(())
    }

    /// Refuses real columns that look like the parts of complex ones.
    fn check_unpaired(&self, expects_complex: bool) -> Parsed<()> {
        if self.columns.iter().any(|column| column.is_complex) || self.columns.len() % 2 == 1 {
            return Ok(());
        }
        let columns: Vec<_> = self.columns.iter().map(|column| &column.values[..]).collect();
        let layouts = [(ComplexColumns::Pairs, "pairs"), (ComplexColumns::Halves, "halves")];
        let is_likely = |layout: ComplexColumns| match columns.len() {
            2 => expects_complex,
            count => looks_split(&columns, &layout.pairs(count)),
        };
        if let Some((_, name)) = layouts.into_iter().find(|&(layout, _)| is_likely(layout)) {
            refuse!(
                "its {} columns look like real and imaginary parts; if they are, give --complex-columns {name}, and if each is a measurement, --complex-columns none",
                columns.len()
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
