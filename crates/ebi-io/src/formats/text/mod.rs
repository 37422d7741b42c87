//! Tables of numbers in CSV, TSV or white-space text.

mod columns;
mod decode;
mod margins;
mod names;
mod number;
mod pairs;
mod polar;
mod preamble;
mod rows;
mod spacing;
mod touchstone;

pub(crate) use columns::Reading;
pub use pairs::ComplexColumns;
pub(crate) use spacing::Spacing;

use crate::{
    error::{Fault, Parsed, refuse},
    limits::Budget,
};
use ebi_pipeline::Complex64;
use margins::Numbering;
use number::{Decimal, is_missing, is_number};
use preamble::{first_data_row, header};
use rows::Row;
use std::{fs, path::Path};

/// The numbers of a text file, before any column is given a meaning.
pub(crate) struct Table {
    columns: Vec<Column>,
    /// The line of each row, counted from 1.
    lines: Vec<usize>,
    /// Whether a header row names the columns.
    has_header: bool,
    /// Whether every row is two integers around a comma, as a number with a decimal comma is.
    may_be_one_column: bool,
    /// Whether the first row is a data frame's column numbers.
    numbering: Numbering,
    /// The lines among the rows that would be a row if their values were not missing.
    empty_lines: Vec<usize>,
    /// What was skipped.
    notes: Vec<String>,
    /// What may have been misread.
    doubts: Vec<String>,
}

struct Column {
    /// Its place in the file, counted from 1.
    number: usize,
    name: String,
    /// From a row under the names.
    unit: String,
    /// NaN where a value is missing.
    values: Vec<Complex64>,
    is_complex: bool,
}

impl Column {
    fn label(&self) -> String {
        match &*self.name {
            "" => format!("column {}", self.number),
            name => format!("column {} ({})", self.number, quoted(name)),
        }
    }
}

impl Table {
    fn new(columns: Vec<Column>, lines: Vec<usize>) -> Self {
        Self {
            columns,
            lines,
            has_header: false,
            may_be_one_column: false,
            numbering: Numbering::No,
            empty_lines: Vec::new(),
            notes: Vec::new(),
            doubts: Vec::new(),
        }
    }

    pub fn read(path: &Path, budget: Budget) -> Parsed<Self> {
        // Text, cells and values together take several times the file's size.
        if path.metadata()?.len() > budget.bytes() / 8 {
            refuse!(
                "the file is too large to read as text; save it as .npy, or raise --max-memory"
            );
        }
        let text = decode::decode(fs::read(path)?)?;
        match touchstone::Options::find(&text, path) {
            Some(options) => options.table(&text, budget),
            None => Self::parse(&rows::unfold(&text), budget),
        }
    }

    fn parse(text: &str, budget: Budget) -> Parsed<Self> {
        let (delimiter, mut all) = rows::split(text);
        let mut notes = Vec::new();
        if margins::clear_settings(&mut all) {
            notes.push("skipped the settings beside its first rows".into());
            all.retain(|row| !row.cells.is_empty());
        }
        let rows: Vec<_> = all.iter().filter(|row| !row.is_comment).collect();
        let Some(last) = rows
            .iter()
            .rposition(|row| row.cells.iter().any(|cell| is_number(cell)))
        else {
            refuse!("it holds no numbers; give .npy, .npz, .mat, HDF5, BART .cfl or a text table");
        };
        let mut first = first_data_row(&rows[..=last]);
        // Between spaces, the empty corner above a data frame's index leaves no trace.
        if let [names, next, ..] = rows[first..=last]
            && delimiter == ' '
            && names.cells.len() + 1 == next.cells.len()
            && margins::counts_from_zero(&names.cells)
        {
            first += 1;
        }
        // Rows of nothing but NA are points too. Above the data, dashes only underline the names.
        let is_gap = |row: &&&Row| row.cells.iter().all(|cell| is_missing(cell));
        let is_spelt = |row: &&&Row| row.cells.iter().any(|cell| cell.len() > 1);
        let above = rows[..first]
            .iter()
            .rev()
            .take_while(|row| is_gap(row) && is_spelt(row));
        let first = first - above.count();
        let last = last + rows[last + 1..].iter().take_while(is_gap).count();
        let body = &rows[first..=last];
        let width = body.iter().map(|row| row.cells.len()).max().unwrap_or(0);
        budget.admit(&[body.len(), width], true)?;
        if let Some(row) = rows[last + 1..]
            .iter()
            .find(|row| row.cells.iter().all(|cell| is_missing(cell)))
        {
            refuse!("line {} has no values; fill it in or delete it", row.line);
        }
        check_widths(body, width, delimiter)?;
        let [header, units] = header(&all, body[0].line, width);

        if let Some(row) = rows[..first]
            .last()
            .filter(|row| header.is_empty() && names::names_parts(&row.cells))
        {
            refuse!(
                "line {} names {} columns, but the data fill {width}; mend the table, or start that line with # if it is not its header",
                row.line,
                row.cells.len()
            );
        }

        let skipped = first + rows.len() - 1 - last;
        if skipped > 0 {
            notes.push(format!("skipped {skipped} title, header or footer line(s)"));
        }
        let mut numeric = Vec::new();
        for column in 0..width {
            let cells = || body.iter().map(|row| row.cell(column));
            if cells().any(is_number) {
                numeric.push(column);
            } else if let Some(example) = cells().find(|cell| !cell.is_empty()) {
                check_labels(body, column, numeric.is_empty())?;
                notes.push(format!(
                    "skipped column {}, of text such as {}",
                    column + 1,
                    quoted(example)
                ));
            }
        }
        let mut columns = values(body, &numeric, delimiter)?;
        for column in &mut columns {
            column.name = header.get(column.number - 1).unwrap_or(&"").to_string();
            column.unit = units.get(column.number - 1).unwrap_or(&"").to_string();
        }
        let is_digits = |cell: &str| cell.bytes().all(|byte| byte.is_ascii_digit());
        let is_split_number = |row: &&Row| {
            is_digits(row.cell(0).trim_start_matches('-'))
                && is_digits(row.cell(1).split(['e', 'E']).next().unwrap_or_default())
        };
        let lines: Vec<_> = body.iter().map(|row| row.line).collect();
        Ok(Self {
            numbering: Numbering::of(if header.is_empty() { body } else { &[] }),
            empty_lines: rows::empty_lines(text, delimiter, &lines, width),
            has_header: !header.is_empty(),
            may_be_one_column: delimiter == ','
                && width == 2
                && header.is_empty()
                && body.iter().all(is_split_number),
            notes,
            ..Self::new(columns, lines)
        })
    }
}

/// Without delimiters between them, there is no telling which of a short row's values is missing.
fn check_widths(body: &[&Row], width: usize, delimiter: char) -> Parsed<()> {
    let is_short = |row: &&&Row| row.cells.len() < width;
    let short = body.iter().filter(is_short).count();
    let has_numeric_end = |row: &&&Row| row.cells.len() == width && is_number(row.cell(width - 1));
    if let (Some(narrow), Some(wide)) = (
        body.iter().find(is_short),
        body.iter().find(has_numeric_end),
    ) && (delimiter == ' ' || 2 * short > body.len())
    {
        refuse!(
            "line {} has {} cell(s) but line {} has {width}; make the rows equal, and start lines that are not data with #",
            narrow.line,
            narrow.cells.len(),
            wide.line
        );
    }
    Ok(())
}

/// A column of text is skipped only if it cannot be numbers that we failed to read.
fn check_labels(body: &[&Row], column: usize, is_leading: bool) -> Parsed<()> {
    for row in body {
        let cell = row.cell(column);
        if names::is_statistic(cell) {
            refuse!(
                "line {} is labelled {}, so it is not a measurement; delete it or start it with #",
                row.line,
                quoted(cell)
            );
        }
        let is_date_or_time = cell.contains([':', '/'])
            || cell.matches(['-', '.']).count() >= 2 && !cell.starts_with('-');
        let is_numeric = cell
            .trim_start_matches(['+', '-', '.', '(', '[', '$'])
            .starts_with(|c: char| c.is_ascii_digit());
        if is_numeric && !(is_leading && is_date_or_time) || is_missing(cell) && !cell.is_empty() {
            return Err(not_a_number(row, column));
        }
    }
    Ok(())
}

/// Parses the numeric columns under the one decimal mark that fits them all.
fn values(body: &[&Row], numeric: &[usize], delimiter: char) -> Parsed<Vec<Column>> {
    let parse = |decimal| -> Result<Vec<Column>, (usize, usize)> {
        let mut columns: Vec<_> = numeric
            .iter()
            .map(|column| Column {
                number: column + 1,
                name: String::new(),
                unit: String::new(),
                values: Vec::with_capacity(body.len()),
                is_complex: false,
            })
            .collect();
        for (index, row) in body.iter().enumerate() {
            for column in &mut columns {
                let cell = row.cell(column.number - 1);
                let missing = || is_missing(cell).then_some((f64::NAN.into(), false));
                let parsed = number::parse(cell, decimal).or_else(missing);
                let (value, is_complex) = parsed.ok_or((index, column.number - 1))?;
                column.values.push(value);
                column.is_complex |= is_complex;
            }
        }
        Ok(columns)
    };
    let has_comma = |row: &&&Row| numeric.iter().any(|&column| row.cell(column).contains(','));
    let with_comma = body.iter().find(has_comma);
    let by_comma = with_comma.map_or(Err((0, 0)), |_| parse(Decimal::Comma));
    match (parse(Decimal::Point), by_comma) {
        (Ok(_), Ok(_)) if delimiter != ';' => refuse!(
            "on line {}, a comma could mark decimals or thousands; save the numbers with decimal points and no grouping",
            with_comma.map_or(0, |row| row.line)
        ),
        (_, Ok(columns)) | (Ok(columns), _) => Ok(columns),
        (Err(by_point), Err(by_comma)) => {
            // The mark that got further is the file's.
            let (index, column) = by_point.max(by_comma);
            Err(not_a_number(body[index], column))
        }
    }
}

fn not_a_number(row: &Row, column: usize) -> Fault {
    Fault(format!(
        "line {}, column {}: {} is not a number like the others; correct it, or start the line with # if it is not data",
        row.line,
        column + 1,
        quoted(row.cell(column))
    ))
}

fn quoted(text: &str) -> String {
    format!("{:?}", text.chars().take(40).collect::<String>())
}
