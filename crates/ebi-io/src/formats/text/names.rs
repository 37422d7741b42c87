//! What the words in a header say about a column.

use super::{
    Column,
    polar::{ANGLE_NAMES, DECIBEL_NAMES, DEGREE_NAMES, MAGNITUDE_NAMES},
    spacing::Spacing,
};
use ebi_pipeline::Axis;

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
    "seconds",
];
/// These name an axis only above ordered values.
pub(super) const POSSIBLE_AXIS_NAMES: &[&str] = &[
    "t", "f", "k", "n", "i", "x", "sample", "point", "row", "bin", "hz",
];
pub(super) const REAL_NAMES: &[&str] = &["re", "real", "realteil", "inphase"];
pub(super) const IMAGINARY_NAMES: &[&str] =
    &["im", "imag", "imaginary", "imaginärteil", "quadrature"];
/// Units that a header gives without brackets, as in `time_ms` or a bare `ppm`.
const BARE_UNITS: &[&str] = &[
    "s", "sec", "second", "seconds", "ms", "us", "µs", "ns", "ps", "hz", "khz", "mhz", "ghz",
    "thz", "ppm", "nm", "um", "mm", "cm", "ev", "kev", "deg",
];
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

/// Whether these names include both parts of a complex number, in different cells.
pub(super) fn names_parts(names: &[&str]) -> bool {
    let find = |list: &[&str]| {
        names
            .iter()
            .position(|name| words(name).iter().any(|word| list.contains(&&**word)))
    };
    let polar = (
        find(MAGNITUDE_NAMES).or(find(DECIBEL_NAMES)),
        find(ANGLE_NAMES).or(find(DEGREE_NAMES)),
    );
    [(find(REAL_NAMES), find(IMAGINARY_NAMES)), polar]
        .iter()
        .any(|parts| matches!(parts, (Some(first), Some(second)) if first != second))
}

impl Column {
    /// Its values as coordinates, with the name and unit of a header such as `time (s)`.
    /// `None` for row numbers, which say nothing.
    pub(super) fn to_axis(&self) -> Option<Axis> {
        let brackets: &[_] = &['(', ')', '[', ']', '（', '）', ' '];
        let is_bare = |unit: &str| BARE_UNITS.contains(&&*unit.to_lowercase());
        let (name, unit) = match (
            self.name.split_once(['(', '[', '（']),
            self.name.rsplit_once(['_', ' ', '/']),
        ) {
            (Some((name, unit)), _) => (name, unit),
            (_, Some((name, unit))) if is_bare(unit) => (name.trim_end_matches(" in"), unit),
            _ if is_bare(&self.name) => ("", &*self.name),
            _ => (&*self.name, &*self.unit),
        };
        let counts = [
            "index", "idx", "id", "unnamed", "sample", "point", "row", "n", "i", "k",
        ];
        let is_physical = !self.is_called(&counts)
            && (self.is_called(AXIS_NAMES) || is_bare(unit.trim_matches(brackets)));
        let is_known = match Spacing::of(&self.values) {
            Spacing::Counting => is_physical,
            Spacing::Irregular => false,
            _ => true,
        };
        let [name, unit]: [String; 2] = [
            name.trim_end_matches([' ', '/']),
            unit.trim_matches(brackets),
        ]
        .map(|text| text.chars().filter(|c| !c.is_control()).take(40).collect());
        is_known.then(|| Axis::new(name, unit, self.values.iter().map(|z| z.re).collect()))
    }

    /// The parameter of a network that its name gives, such as `S21`.
    pub(super) fn parameter(&self) -> Option<String> {
        // Above plain numbers, s11 and s12 may as well be two scans.
        if !self.is_complex && !self.is_magnitude() {
            return None;
        }
        let mut words = self.name.split(|c: char| !c.is_alphanumeric() && c != '_');
        words.find_map(|word| {
            let word = word.trim_start_matches(|c: char| !"SsYZHG".contains(c));
            let end = word.rfind(|c: char| c.is_ascii_digit())?;
            let is_port = |byte: &u8| matches!(byte, b'1'..=b'9');
            let is_parameter = match &word.as_bytes()[..=end] {
                [b'S' | b's', a, b] => is_port(a) && is_port(b),
                [_, ports @ ..] if self.name == word && self.is_complex => {
                    ports.len() > 1
                        && ports
                            .iter()
                            .all(|byte| byte.is_ascii_digit() || *byte == b'_')
                }
                _ => false,
            };
            is_parameter.then(|| word[..=end].to_uppercase())
        })
    }

    pub(super) fn has_word(&self, list: &[&str]) -> bool {
        words(&self.name).iter().any(|word| list.contains(&&**word))
    }

    pub(super) fn is_called(&self, list: &[&str]) -> bool {
        words(&self.name)
            .first()
            .is_some_and(|word| list.contains(&&**word))
    }
}
