//! Writing to the terminal. Names from files stay text, and a closed pipe is no error.

use crate::failure::Failure;
use std::{
    io::{self, Write},
    path::Path,
};

/// Writes a result to standard output.
pub fn print(text: &str) -> Result<(), Failure> {
    match writeln!(io::stdout(), "{}", printable(text.trim_end())) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Failure::Failed(format!(
            "cannot write to standard output: {error}"
        ))),
        _ => Ok(()),
    }
}

/// Writes progress, a warning or an error to standard error.
pub fn notify(text: &str) {
    let _ = writeln!(io::stderr(), "{}", printable(text));
}

/// Keeps escape sequences in a file or variable name from reaching the terminal.
fn printable(text: &str) -> String {
    let is_unsafe = |c: char| c.is_control() && !matches!(c, '\n' | '\t');
    text.replace(is_unsafe, "\u{fffd}")
}

/// A number with four significant digits.
pub fn number(value: f64) -> String {
    with_digits(value, 4)
}

/// A number with this many significant digits.
pub fn with_digits(value: f64, digits: usize) -> String {
    let after_first = digits - 1;
    if value == 0.0 {
        "0".into()
    } else if (1e-3..1e5).contains(&value.abs()) {
        let decimals = (after_first as f64 - value.abs().log10().floor()).max(0.0) as usize;
        format!("{value:.decimals$}")
    } else {
        format!("{value:.after_first$e}")
    }
}

/// A path as one word of a command that the user can paste.
pub fn shell_word(path: &Path) -> String {
    let text = path.to_string_lossy();
    let text = if text.starts_with('-') {
        format!("./{text}")
    } else {
        text.into()
    };
    if text
        .chars()
        .all(|c| c.is_alphanumeric() || "/._-+:".contains(c))
    {
        text
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}
