//! What the words in a header say about a column.

use super::Column;

pub(super) const AXIS_NAMES: &[&str] = &[
    "time",
    "times",
    "timestamp",
    "freq",
    "freqs",
    "frequency",
    "index",
    "idx",
    "id",
    "ppm",
    "wavelength",
    "wavenumber",
    "position",
    "unnamed",
];
/// These name an axis only above ordered values.
pub(super) const POSSIBLE_AXIS_NAMES: &[&str] = &[
    "t", "f", "k", "n", "i", "x", "sample", "point", "row", "bin", "hz",
];
pub(super) const REAL_NAMES: &[&str] = &["re", "real", "realteil", "inphase"];
pub(super) const IMAGINARY_NAMES: &[&str] =
    &["im", "imag", "imaginary", "imaginärteil", "quadrature"];
const STATISTICS: &[&str] = &[
    "total", "sum", "mean", "average", "avg", "std", "stdev", "sd", "error",
];

/// The words of a name, in lower case: `RealPart_1 (V)` has real, part and v.
pub(super) fn words(name: &str) -> Vec<String> {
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

/// Whether these names include a real part and, in another cell, an imaginary one.
pub(super) fn names_parts(names: &[&str]) -> bool {
    let find = |list: &[&str]| {
        names
            .iter()
            .position(|name| words(name).iter().any(|word| list.contains(&&**word)))
    };
    matches!((find(REAL_NAMES), find(IMAGINARY_NAMES)), (Some(real), Some(imaginary)) if real != imaginary)
}

impl Column {
    pub(super) fn has_word(&self, list: &[&str]) -> bool {
        words(&self.name).iter().any(|word| list.contains(&&**word))
    }

    pub(super) fn is_called(&self, list: &[&str]) -> bool {
        words(&self.name)
            .first()
            .is_some_and(|word| list.contains(&&**word))
    }
}
