//! What stands beside or above a table's numbers and can pass for them: an instrument's settings,
//! and the column numbers of a data frame.

use super::{
    number::{is_missing, is_number, parse_either},
    rows::Row,
    spacing::Spacing,
};
use ebi_pipeline::Complex64;

/// More lines than any oscilloscope's list of settings has.
const MAX_SETTINGS: usize = 64;
/// A setting's label, value and unit.
const SETTING_WIDTH: usize = 3;

fn is_word(cell: &str) -> bool {
    cell.starts_with(char::is_alphabetic) && !is_number(cell) && !is_missing(cell)
}

/// Empties the cells of settings that stand in columns beside the first samples, as Tektronix
/// writes them, or beside the names and units, as Rigol does. Returns whether there were any.
pub(super) fn clear_settings(rows: &mut [Row]) -> bool {
    let mut rows: Vec<_> = rows.iter_mut().filter(|row| !row.is_comment).collect();
    let Some(last) = rows
        .iter()
        .rposition(|row| row.cells.iter().any(|cell| is_number(cell)))
    else {
        return false;
    };
    let data = (0..rows[last].cells.len()).filter(|&column| is_number(rows[last].cell(column)));
    let data: Vec<_> = data.collect();
    let is_full = |row: &Row| data.iter().all(|&column| is_number(row.cell(column)));
    let first = rows.iter().position(|row| is_full(row)).unwrap_or(last);
    let end = last.min(first + MAX_SETTINGS);
    let is_margin = |column: usize| {
        rows[end..=last]
            .iter()
            .all(|row| row.cell(column).is_empty())
    };
    let width = rows[..end]
        .iter()
        .map(|row| row.cells.len())
        .max()
        .unwrap_or(0);

    let beside_data: Vec<_> = rows[first..end].iter().filter(|row| is_full(row)).collect();
    let has_labels = |&column: &usize| {
        let cells = || beside_data.iter().map(|row| row.cell(column));
        cells().any(is_word) && !cells().any(is_number) && is_margin(column)
    };
    let blocks = (0..width).filter(has_labels).flat_map(|column| {
        (column..width)
            .take(SETTING_WIDTH)
            .take_while(|&column| is_margin(column))
    });
    let mut cleared: Vec<_> = blocks.collect();
    if let [.., names, units] = &rows[..first]
        && names.cells.len() == units.cells.len()
        && names.cells.iter().all(|cell| !is_number(cell))
        && data.iter().all(|&column| is_word(units.cell(column)))
    {
        let is_unused = |column| {
            rows[first..=last]
                .iter()
                .all(|row| row.cell(column).is_empty())
        };
        let is_setting = |&column: &usize| is_number(units.cell(column)) && is_unused(column);
        cleared.extend((0..width).filter(is_setting));
    }
    for row in &mut rows[..end] {
        for &column in &cleared {
            row.clear(column);
        }
    }
    !cleared.is_empty()
}

/// Whether a table's first row is the `0,1,2` that pandas writes above unnamed columns.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Numbering {
    No,
    /// It reads so, but so does a lone count or the start of a normalised decay.
    Unlikely,
    /// It reads so, but would pass for data too.
    Likely,
    Surely,
}

pub(super) fn counts_from_zero(cells: &[&str]) -> bool {
    (cells.iter().zip(0_usize..)).all(|(cell, number)| *cell == number.to_string())
}

impl Numbering {
    pub fn of(body: &[&Row]) -> Self {
        let [first, rest @ ..] = body else {
            return Self::No;
        };
        let start = usize::from(first.cell(0).is_empty());
        if rest.len() < 2 || !counts_from_zero(&first.cells[start..]) {
            return Self::No;
        }
        let cells = |column| rest.iter().map(move |row| row.cell(column));
        let numbers =
            |column| -> Vec<Complex64> { cells(column).filter_map(parse_either).collect() };
        // The 0 may start an axis, unless the axis spells its whole numbers as 1.0.
        let starts_axis = Spacing::of(&[vec![0.0.into()], numbers(0)].concat()) <= Spacing::Even
            && !cells(0).any(|cell| cell.ends_with(".0"));
        let stands_out = |column: usize| {
            let values: Vec<_> = numbers(column).iter().map(|value| value.re).collect();
            let steps = values.windows(2).map(|pair| (pair[1] - pair[0]).abs());
            let leap = values.first().map(|value| (value - column as f64).abs());
            let is_whole = |cell: &str| cell.trim_start_matches('-').parse::<u64>().is_ok();
            !cells(column).any(is_whole) || leap > Some(2.0 * steps.fold(0.0, f64::max))
        };
        let width = first.cells.len();
        // How often a row of data would read so, were its columns independent.
        let chance = || -> f64 {
            let share = |column: usize| {
                let alike = cells(column).filter(|&cell| cell == first.cell(column));
                (alike.count() + 1) as f64 / body.len() as f64
            };
            (0..width).map(share).product()
        };
        match width {
            _ if start == 1 => Self::Surely,
            1 if starts_axis => Self::No,
            2 if starts_axis && stands_out(1) => Self::Unlikely,
            2 if starts_axis => Self::No,
            4.. => Self::Surely,
            _ if (0..width).all(stands_out) => Self::Surely,
            3 if chance() < 1e-3 => Self::Surely,
            1 | 2 if chance() > 0.1 => Self::No,
            1 => Self::Unlikely,
            _ => Self::Likely,
        }
    }
}
