//! Splitting text into rows of cells, with the delimiter found from the text itself.

use super::number::{is_missing, is_number};
use std::borrow::Cow;

/// Stands for any run of white space.
const SPACES: char = ' ';

pub(super) struct Row<'a> {
    /// Counted from 1.
    pub line: usize,
    /// Trimmed and unquoted, without empty cells at the end.
    pub cells: Vec<&'a str>,
    pub is_comment: bool,
}

impl<'a> Row<'a> {
    pub fn cell(&self, column: usize) -> &'a str {
        self.cells.get(column).unwrap_or(&"")
    }

    pub fn clear(&mut self, column: usize) {
        if let Some(cell) = self.cells.get_mut(column) {
            *cell = "";
        }
        while self.cells.pop_if(|cell| cell.is_empty()).is_some() {}
    }
}

/// Joins the two lines of a quoted cell with a line break in it, as spreadsheets write one. An
/// empty comment takes the place of the first, so that the lines keep their numbers.
pub(super) fn unfold(text: &str) -> Cow<'_, str> {
    if !text.contains('"') {
        return text.into();
    }
    let is_open = |line: &&str| line.matches('"').count() % 2 == 1;
    let starts_cell = |line: &str| {
        let before = line.rsplit_once('"').map_or("", |(before, _)| before);
        before.is_empty() || before.ends_with([',', ';', '\t'])
    };
    let (mut lines, mut joined) = (text.lines().peekable(), String::with_capacity(text.len()));
    while let Some(line) = lines.next() {
        match lines.next_if(|next| is_open(&line) && starts_cell(line) && is_open(next)) {
            Some(rest) => joined.extend(["#\n", line, " ", rest, "\n"]),
            None => joined.extend([line, "\n"]),
        }
    }
    joined.into()
}

/// The delimiter, and every row that is not empty.
pub(super) fn split(text: &str) -> (char, Vec<Row<'_>>) {
    let delimiter = delimiter(text);
    let rows = (1..).zip(text.lines()).map(|(line, text)| {
        let (text, is_comment) = strip_comment(text);
        Row {
            line,
            cells: cells(text, delimiter),
            is_comment,
        }
    });
    (
        delimiter,
        rows.filter(|row| !row.cells.is_empty()).collect(),
    )
}

/// The lines from the first of `lines` to the last that are a row of empty cells, such as `,,`.
/// In a table of one column that is a blank line, unless most of its rows are followed by one.
pub(super) fn empty_lines(
    text: &str,
    delimiter: char,
    lines: &[usize],
    width: usize,
) -> Vec<usize> {
    let among = (1..)
        .zip(text.lines())
        .take(lines[lines.len() - 1])
        .skip(lines[0]);
    let is_empty = |text: &str| {
        let has_marks = text.contains('"') || delimiter != SPACES && text.contains(delimiter);
        (has_marks || width == 1) && cells(text, delimiter).is_empty()
    };
    let empty: Vec<_> = among
        .filter(|(line, text)| lines.binary_search(line).is_err() && is_empty(text))
        .map(|(line, _)| line)
        .collect();
    let is_double_spaced = lines.windows(2).all(|pair| pair[1] > pair[0] + 1);
    if is_double_spaced { Vec::new() } else { empty }
}

/// The candidate that gives the most numbers and the fewest words. The earlier one wins a tie.
fn delimiter(text: &str) -> char {
    let lines = text.lines().rev().map(strip_comment);
    let has_data = |(line, is_comment): &(&str, bool)| {
        !is_comment && line.contains(|c: char| c.is_ascii_digit())
    };
    let sample: Vec<_> = lines.filter(has_data).take(50).collect();
    let score = |&delimiter: &char| -> isize {
        let cells = sample
            .iter()
            .flat_map(|(line, _)| cells(line, delimiter).into_iter().take(1000));
        let words = |cell: &str| cell.split([',', ';', '\t', '|']).count() as isize;
        cells
            .filter(|cell| !is_missing(cell))
            .map(|cell| if is_number(cell) { 2 } else { -words(cell) })
            .sum()
    };
    [SPACES, '|', ',', ';', '\t']
        .into_iter()
        .max_by_key(score)
        .unwrap_or(SPACES)
}

/// The line without its comment marks, and whether all of it is a comment.
fn strip_comment(line: &str) -> (&str, bool) {
    // Spreadsheets write errors as #N/A, #DIV/0! and the like, and those rows must not vanish.
    let errors = [
        "#N/A", "#NV", "#DIV/0", "#VALUE", "#REF!", "#NUM!", "#NAME?", "#NULL!",
    ];
    let starts_comment = |text: &str| !errors.iter().any(|error| text.starts_with(error));
    let trimmed = line.trim_start().trim_start_matches('"');
    if (trimmed.starts_with(['#', '%', '!']) || trimmed.starts_with("//"))
        && starts_comment(trimmed)
    {
        return (trimmed.trim_start_matches(['#', '%', '!', '/']), true);
    }
    let trailing = line
        .rmatch_indices(" #")
        .chain(line.rmatch_indices("\t#"))
        .map(|(at, _)| at)
        .min();
    // In a header, "scan #1" is a name.
    let follows_number = |&at: &usize| {
        line[..at]
            .trim_end()
            .ends_with(|c: char| c.is_ascii_digit() || "ij)".contains(c))
    };
    let end = trailing
        .filter(follows_number)
        .filter(|&at| starts_comment(&line[at + 1..]));
    (&line[..end.unwrap_or(line.len())], false)
}

fn cells(line: &str, delimiter: char) -> Vec<&str> {
    let mut spans: Vec<(usize, usize)> = Vec::new();
    let (mut start, mut quoted, mut bracketed) = (0, false, false);
    let is_delimiter = |c: char| c == delimiter || delimiter == SPACES && c == '\t';
    for (at, c) in line.char_indices() {
        match c {
            '"' => quoted = !quoted,
            '(' | ')' if !quoted => bracketed = c == '(',
            _ if is_delimiter(c) && !quoted && !bracketed => {
                spans.push((start, at));
                start = at + 1;
            }
            _ => {}
        }
    }
    spans.push((start, line.len()));
    if delimiter == SPACES {
        spans.retain(|(start, end)| start < end);
        spans.dedup_by(|next, last| {
            let joins = continues(&line[last.0..last.1], &line[next.0..next.1]);
            if joins {
                last.1 = next.1;
            }
            joins
        });
    }
    let mut cells: Vec<_> = spans
        .iter()
        .map(|&(start, end)| unquote(&line[start..end]))
        .collect();
    cells.truncate(
        cells
            .iter()
            .rposition(|cell| !cell.is_empty())
            .map_or(0, |last| last + 1),
    );
    cells
}

/// Whether `next` belongs to the cell before it, as in `1 + 2i`, `1 -2i` or `time (s)`.
fn continues(last: &str, next: &str) -> bool {
    let is_imaginary = |text: &str| text.ends_with(['i', 'j']) || text.ends_with("im");
    let is_unit =
        next.starts_with(['(', '[']) && last.ends_with(char::is_alphabetic) && !is_number(last);
    let is_short = last.len() < 100;
    let signed = next.strip_prefix(['+', '-']);
    let has_one_part = |rest: &str| {
        !rest
            .to_lowercase()
            .replace("e-", "")
            .replace("e+", "")
            .contains(['+', '-'])
    };
    is_short
        && (is_unit
            || last.ends_with(['+', '-']) && is_imaginary(next)
            || !is_imaginary(last)
                && signed.is_some_and(|rest| {
                    rest.is_empty() || is_imaginary(rest) && has_one_part(rest)
                }))
}

fn unquote(cell: &str) -> &str {
    let cell = cell.trim();
    let inside = |quote| cell.strip_prefix(quote)?.strip_suffix(quote);
    inside('"').or_else(|| inside('\'')).unwrap_or(cell).trim()
}
