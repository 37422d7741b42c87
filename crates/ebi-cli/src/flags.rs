//! Parsers for the values of flags that several commands share.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use std::{error::Error, str::FromStr};

/// Parses a choice, and lists its spellings in the help and the completions.
pub fn choice<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err: Error + Send + Sync + 'static> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| name.parse::<T>())
}

/// Parses `N`, `N,M` or `N,M,K`.
pub fn parse_shape(text: &str) -> Result<Shape, String> {
    let lengths = text
        .split([',', 'x'])
        .map(|length| length.trim().parse().ok());
    let shape = lengths
        .collect::<Option<Shape>>()
        .filter(|shape| !shape.contains(&0));
    shape.ok_or_else(|| "give positive whole numbers, such as 256 or 128,64".into())
}

/// An alias, since clap takes a plain `Vec` for a repeated flag.
pub type Shape = Vec<usize>;
