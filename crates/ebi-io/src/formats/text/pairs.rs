//! Joining the columns of a table that are real and imaginary parts.

use super::{
    Column, Table,
    names::{IMAGINARY_NAMES, REAL_NAMES},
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
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ComplexColumns {
    /// Real, imaginary, real, imaginary and so on.
    Pairs,
    /// Every real part, then every imaginary part.
    Halves,
    /// Each column stands alone.
    None,
}

impl ComplexColumns {
    /// The spelling of every choice.
    pub const NAMES: &'static [&'static str] = &["pairs", "halves", "none"];

    /// The columns of each real part and its imaginary part, among `count` columns.
    pub(crate) fn pairs(self, count: usize) -> Vec<(usize, usize)> {
        let half = 0..count / 2;
        match self {
            Self::Pairs => half.map(|pair| (2 * pair, 2 * pair + 1)).collect(),
            Self::Halves => half.map(|pair| (pair, pair + count / 2)).collect(),
            Self::None => Vec::new(),
        }
    }
}

impl FromStr for ComplexColumns {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Error::choice("complex-columns", text, Self::NAMES)
    }
}

impl Table {
    pub(super) fn pair_by_name(&mut self) -> Parsed<()> {
        let find = |test: &dyn Fn(&Column) -> bool| -> Vec<usize> {
            (0..self.columns.len())
                .filter(|&index| test(&self.columns[index]))
                .collect()
        };
        if let Some(&index) =
            find(&|column| column.has_word(&["phase", "angle"]) && !column.has_word(&["in"]))
                .first()
            && self.columns.len() > 1
        {
            refuse!(
                "{} holds phases; save real and imaginary parts instead, or give --complex-columns none if it is a measurement",
                self.columns[index].label()
            );
        }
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
        // The digits in the names tie the parts together where their order differs.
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
        self.pair(&pairs)
    }

    pub(super) fn pair(&mut self, pairs: &[(usize, usize)]) -> Parsed<()> {
        if let Some(column) = self.columns.iter().find(|column| column.is_complex) {
            refuse!(
                "{} is complex already; give --complex-columns none",
                column.label()
            );
        }
        let join = |&(real, imaginary): &(usize, usize)| {
            let (real, imaginary) = (&self.columns[real], &self.columns[imaginary]);
            let parts = real.values.iter().zip(&imaginary.values);
            Column {
                number: real.number,
                name: real.name.clone(),
                values: parts.map(|(re, im)| Complex64::new(re.re, im.re)).collect(),
                is_complex: true,
            }
        };
        self.columns = pairs.iter().map(join).collect();
        self.notes
            .push("paired its columns as real and imaginary parts".into());
        Ok(())
    }

    /// Refuses real columns that look like the parts of complex ones.
    pub(super) fn check_unpaired(&self, expects_complex: bool) -> Parsed<()> {
        if self.columns.iter().any(|column| column.is_complex) || self.columns.len() % 2 == 1 {
            return Ok(());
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
