//! Tables of numbers in CSV, TSV or white-space text.

mod columns;
mod decode;
mod margins;
mod names;
mod number;
mod pairs;
mod polar;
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

/// Where the numbers start, after any titles, settings and header.
fn first_data_row(rows: &[&Row]) -> usize {
    let count = |row: &Row| row.cells.iter().filter(|cell| is_number(cell)).count();
    let mut counts: Vec<_> = rows
        .iter()
        .rev()
        .take(101)
        .map(|row| count(row))
        .filter(|&n| n > 0)
        .collect();
    counts.sort_unstable();
    let typical = counts[counts.len() / 2];
    let is_word = |cell: &&&str| {
        !is_number(cell) && !is_missing(cell) && cell.starts_with(|c: char| c.is_alphabetic())
    };
    let words = |row: &Row| row.cells.iter().filter(is_word).count();
    let labels = rows
        .iter()
        .rev()
        .take(3)
        .map(|row| words(row))
        .min()
        .unwrap_or(0);
    // A row with a mistyped or missing value is still data, so that it is refused and not skipped.
    let is_data = |row: &Row| {
        count(row) >= typical
            || count(row) > 0 && words(row) <= labels
            || count(row) + 1 == typical && typical > 2 && !is_ordered(row)
    };
    let first = rows
        .iter()
        .position(|row| is_data(row))
        .unwrap_or(rows.len() - 1);
    // Settings such as "gain,20" may come before a header that spans the table.
    let width = rows[rows.len() - 1].cells.len();
    let is_header = |row: &&Row| count(row) == 0 && words(row) > 0 && row.cells.len() == width;
    let is_setting = |row: &&Row| words(row) > labels || row.cells.len() < width;
    match rows[first..].iter().position(is_header) {
        Some(at) if rows[first..first + at].iter().all(is_setting) => {
            let rest = &rows[first + at..];
            first + at + rest.iter().position(|row| count(row) > 0).unwrap_or(0)
        }
        _ => first,
    }
}

/// Whether a row's numbers are orderly enough to be names, as in `time,1,2,3`.
fn is_ordered(row: &Row) -> bool {
    let numbers = row
        .cells
        .iter()
        .filter_map(|cell| number::parse_either(cell));
    let numbers: Vec<_> = numbers.collect();
    let enough = if numbers.len() < 10 {
        Spacing::Exact
    } else {
        Spacing::Monotone
    };
    Spacing::of(&numbers)
        <= if numbers.len() < 3 {
            Spacing::Counting
        } else {
            enough
        }
}

/// The names above the data and any units: the topmost and the lowest of the adjoining full rows.
fn header<'a>(rows: &[Row<'a>], first_line: usize, width: usize) -> [Vec<&'a str>; 2] {
    let above = rows.iter().rev().skip_while(|row| row.line >= first_line);
    // R leaves out the name of its column of row names.
    let fits = |row: &&Row| {
        row.cells.len() == width || row.cells.len() + 1 == width && width > 2 && !row.is_comment
    };
    let plain = above.clone().filter(|row| !row.is_comment).take_while(fits);
    let is_wordy = |row: &&Row| !row.cells.iter().all(|cell| is_number(cell));
    let units = plain.clone().next().filter(|_| plain.clone().count() == 2);
    let names = plain
        .last()
        .or_else(|| above.take(1).find(fits).filter(is_wordy));
    [names, units].map(|row| {
        row.map_or(Vec::new(), |row| {
            [&vec![""; width - row.cells.len()], &row.cells[..]].concat()
        })
    })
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
