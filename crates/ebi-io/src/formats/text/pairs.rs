//! Joining the columns of a table that are the two parts of complex numbers.

use super::{
    Column, Table,
    names::{IMAGINARY_NAMES, REAL_NAMES},
    polar::Polar,
};
use crate::{
    Error,
    error::{Parsed, refuse},
    resemblance::looks_split,
};
use ebi_pipeline::Complex64;
use serde::{Deserialize, Serialize};
use std::str::FromStr;

/// How the columns of a text table pair into complex numbers, where no header says so.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ComplexColumns {
    /// Real, imaginary, real, imaginary and so on.
    Pairs,
    /// Every real part, then every imaginary part.
    Halves,
    /// Each column stands alone.
    None,
    /// Pairs of a modulus and an angle in degrees.
    MagnitudeDegrees,
    /// Pairs of a modulus and an angle in radians.
    MagnitudeRadians,
    /// Pairs of 20 log₁₀ of the modulus and an angle in degrees.
    DbDegrees,
    /// Pairs of 20 log₁₀ of the modulus and an angle in radians.
    DbRadians,
}

/// The columns of a complex number's two parts, and their form unless it is Cartesian.
type Pair = (usize, usize, Option<Polar>);

impl ComplexColumns {
    /// The spelling of every choice.
    pub const NAMES: &'static [&'static str] = &[
        "pairs",
        "halves",
        "none",
        "magnitude-degrees",
        "magnitude-radians",
        "db-degrees",
        "db-radians",
    ];

    /// The columns of each real part and its imaginary part, among `count` columns.
    fn pairs(self, count: usize) -> Vec<(usize, usize)> {
        let half = 0..count / 2;
        match self {
            Self::Halves => half.map(|pair| (pair, pair + count / 2)).collect(),
            Self::None => Vec::new(),
            _ => half.map(|pair| (2 * pair, 2 * pair + 1)).collect(),
        }
    }

    fn polar(self) -> Option<Polar> {
        let is_cartesian = matches!(self, Self::Pairs | Self::Halves | Self::None);
        (!is_cartesian).then_some(Polar {
            in_decibels: matches!(self, Self::DbDegrees | Self::DbRadians),
            in_degrees: matches!(self, Self::MagnitudeDegrees | Self::DbDegrees),
        })
    }
}

impl FromStr for ComplexColumns {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Error::choice("complex-columns", text, Self::NAMES)
    }
}

impl Table {
    pub(super) fn pair_as(&mut self, layout: ComplexColumns) -> Parsed<()> {
        let pairs = layout.pairs(self.columns.len()).into_iter();
        self.pair(&Vec::from_iter(pairs.map(|(a, b)| (a, b, layout.polar()))))
    }

    pub(super) fn pair_by_name(&mut self) -> Parsed<()> {
        if self.pair_polar()? {
            return Ok(());
        }
        let find = |test: &dyn Fn(&Column) -> bool| -> Vec<usize> {
            (0..self.columns.len())
                .filter(|&index| test(&self.columns[index]))
                .collect()
        };
        let by_words = |real: &[&str], imaginary: &[&str]| {
            (
                find(&|column| column.has_word(real)),
                find(&|column| column.has_word(imaginary)),
            )
        };
        let named = by_words(REAL_NAMES, IMAGINARY_NAMES);
        let lettered = [by_words(&["i"], &["q"]), by_words(&["r"], &["i"])];
        let has_both = |(real, imaginary): &(Vec<usize>, Vec<usize>)| {
            !real.is_empty() && !imaginary.is_empty()
        };
        let Some((real, imaginary)) = [named].into_iter().chain(lettered).find(has_both) else {
            return Ok(());
        };
        let mut used = [&real[..], &imaginary].concat();
        used.sort_unstable();
        if real.len() != imaginary.len() || !used.into_iter().eq(0..self.columns.len()) {
            refuse!(
                "the header names {} real and {} imaginary parts among {} columns; delete the others, or give --index-columns or --complex-columns",
                real.len(),
                imaginary.len(),
                self.columns.len()
            );
        }
        let pairs = self.matched(real, imaginary).into_iter();
        self.pair(&Vec::from_iter(pairs.map(|(a, b)| (a, b, None))))
    }

    /// Each first part with its second. The digits in their names decide where their order differs.
    pub(super) fn matched(&self, real: Vec<usize>, imaginary: Vec<usize>) -> Vec<(usize, usize)> {
        let key = |index: &usize| {
            self.columns[*index]
                .name
                .matches(char::is_numeric)
                .collect::<String>()
        };
        let by_key = |columns: &[usize]| {
            let mut sorted = columns.to_vec();
            sorted.sort_by_cached_key(key);
            sorted
        };
        let mut pairs: Vec<_> = by_key(&real).into_iter().zip(by_key(&imaginary)).collect();
        if pairs
            .iter()
            .any(|(real, imaginary)| key(real) != key(imaginary))
        {
            pairs = real.into_iter().zip(imaginary).collect();
        }
        pairs.sort_unstable();
        pairs
    }

    pub(super) fn pair(&mut self, pairs: &[Pair]) -> Parsed<()> {
        if let Some(column) = self.columns.iter().find(|column| column.is_complex) {
            refuse!(
                "{} is complex already; give --complex-columns none",
                column.label()
            );
        }
        let join = |&(real, imaginary, form): &Pair| {
            let (real, imaginary) = (&self.columns[real], &self.columns[imaginary]);
            let parts = real.values.iter().zip(&imaginary.values);
            Column {
                number: real.number,
                name: real.name.clone(),
                unit: String::new(),
                values: parts
                    .map(|(a, b)| {
                        form.map_or(Complex64::new(a.re, b.re), |it| it.value(a.re, b.re))
                    })
                    .collect(),
                is_complex: true,
            }
        };
        self.columns = pairs.iter().map(join).collect();
        let parts = match pairs.first().and_then(|pair| pair.2) {
            None => "real and imaginary parts".into(),
            Some(form) => format!(
                "{} and angles in {}",
                if form.in_decibels {
                    "decibels"
                } else {
                    "magnitudes"
                },
                if form.in_degrees {
                    "degrees"
                } else {
                    "radians"
                }
            ),
        };
        self.notes.push(format!("paired its columns as {parts}"));
        Ok(())
    }

    /// Refuses real columns that look like the parts of complex ones.
    pub(super) fn check_unpaired(&self, expects_complex: bool) -> Parsed<()> {
        if self.columns.iter().any(|column| column.is_complex) || self.columns.len() % 2 == 1 {
            return Ok(());
        }
        let is_angle = |column: &Column| column.wraps(360.0) && column.values.len() >= 10;
        let is_polar = |pair: &[Column]| {
            let span = |column: &Column| {
                let values = || column.values.iter().map(|value| value.re);
                values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)
            };
            // Repeats of one signal would span about as much.
            is_angle(&pair[1]) && 2.0 * span(&pair[0]) < span(&pair[1])
        };
        if self.columns.chunks(2).all(is_polar) {
            refuse!(
                "its columns look like magnitudes and angles; if they are, give --complex-columns magnitude-degrees or db-degrees, and if each is a measurement, --complex-columns none"
            );
        }
        let columns: Vec<_> = self
            .columns
            .iter()
            .map(|column| &column.values[..])
            .collect();
        let layouts = [
            (ComplexColumns::Pairs, "pairs"),
            (ComplexColumns::Halves, "halves"),
        ];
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
}
