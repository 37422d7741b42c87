//! What comes before a table's numbers: titles, settings, names and units.

use super::{
    number::{self, is_missing, is_number},
    rows::Row,
    spacing::Spacing,
};

/// Where the numbers start, after any titles, settings and header.
pub(super) fn first_data_row(rows: &[&Row]) -> usize {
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
pub(super) fn header<'a>(rows: &[Row<'a>], first_line: usize, width: usize) -> [Vec<&'a str>; 2] {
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
