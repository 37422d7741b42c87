//! The ways in which people and programs spell a number.

use super::polar::Polar;
use ebi_pipeline::Complex64;
use std::borrow::Cow;

/// The mark before the fraction. The other mark may group thousands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Decimal {
    Point,
    Comma,
}

/// A cell's value, and whether it was written as a complex number.
pub(super) fn parse(cell: &str, decimal: Decimal) -> Option<(Complex64, bool)> {
    let cell = match cell.contains(['\u{2212}', '\u{2013}']) {
        true => Cow::Owned(cell.replace(['\u{2212}', '\u{2013}'], "-")),
        false => Cow::Borrowed(cell),
    };
    if let Some(value) = real(&cell, decimal).or_else(|| truth(&cell)) {
        return Some((value.into(), false));
    }
    let bracketed = cell
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'));
    let text: String = bracketed.unwrap_or(&cell).split_whitespace().collect();
    // A lone i is a column's name. A real number in brackets might be an accountant's negative.
    let value = match ["im", "*I", "*i", "i", "j", "I", "J"]
        .iter()
        .find_map(|unit| text.strip_suffix(unit))
    {
        Some(sum) => sum_of_parts(sum, decimal)?,
        None => {
            let (re, im) = bracketed?
                .split_once(',')
                .filter(|_| decimal == Decimal::Point)?;
            match (re.strip_suffix("dB"), im.strip_suffix('°')) {
                // As SPICE programs write a frequency response.
                (Some(gain), Some(angle)) => {
                    Polar::DB_DEGREES.value(gain.parse().ok()?, angle.parse().ok()?)
                }
                _ => Complex64::new(re.trim().parse().ok()?, im.trim().parse().ok()?),
            }
        }
    };
    Some((value, true))
}

/// The cell's value under whichever decimal mark gives one.
pub(super) fn parse_either(cell: &str) -> Option<Complex64> {
    let parsed = parse(cell, Decimal::Point).or_else(|| parse(cell, Decimal::Comma));
    parsed.map(|(value, _)| value)
}

pub(super) fn is_number(cell: &str) -> bool {
    parse_either(cell).is_some()
}

/// Whether the cell says that there is no value.
pub(super) fn is_missing(cell: &str) -> bool {
    let marks = ["", "na", "n/a", "null", "none", "-", "?", "#n/a"];
    marks.iter().any(|mark| cell.eq_ignore_ascii_case(mark))
}

fn truth(cell: &str) -> Option<f64> {
    let value = ["false", "true"]
        .iter()
        .position(|word| cell.eq_ignore_ascii_case(word))?;
    Some(value as f64)
}

/// `a+b`, `a-b`, `a+-b` or `b`, where b is the imaginary part.
fn sum_of_parts(text: &str, decimal: Decimal) -> Option<Complex64> {
    let is_operator =
        |&(at, _): &(usize, &str)| at > 0 && !text[..at].ends_with(['e', 'E', 'd', 'D']);
    let Some((at, _)) = text.match_indices(['+', '-']).find(is_operator) else {
        return Some(Complex64::new(0.0, real(text, decimal)?));
    };
    let imaginary = match &text[at..] {
        // Excel leaves out a factor of one.
        "+" => 1.0,
        "-" => -1.0,
        signed => real(signed.strip_prefix('+').unwrap_or(signed), decimal)?,
    };
    Some(Complex64::new(real(&text[..at], decimal)?, imaginary))
}

fn real(text: &str, decimal: Decimal) -> Option<f64> {
    let (mark, other) = match decimal {
        Decimal::Point => ('.', ','),
        Decimal::Comma => (',', '.'),
    };
    if !text.contains(other)
        && let Ok(value) = text.parse()
    {
        return Some(value);
    }
    // Fortran marks the exponent with a D.
    let (mantissa, exponent) = text.split_once(['e', 'E', 'd', 'D']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, "0"));
    let (sign, whole) = whole.split_at(usize::from(whole.starts_with(['+', '-'])));
    let groups: Vec<_> = whole
        .split([other, ' ', '\u{a0}', '\u{202f}', '\'', '\u{2019}'])
        .collect();
    let is_grouped = (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    let has_digits = !fraction.is_empty() && mantissa.contains(|c: char| c.is_ascii_digit());
    if !has_digits || groups.len() > 1 && !is_grouped {
        return None;
    }
    format!("{sign}{}.{fraction}e{exponent}", groups.concat())
        .parse()
        .ok()
}
