//! How an option's value is read from text, and the ranges that it must lie in.

use std::{fmt::Display, ops::RangeInclusive};

/// The type of an option.
pub(super) trait Value: Sized {
    /// Every spelling, if the value is one of a few words.
    const CHOICES: &'static [&'static str] = &[];

    /// The value, or how to write one.
    fn parse(text: &str) -> Result<Self, String>;
}

impl<T: Value> Value for Option<T> {
    const CHOICES: &'static [&'static str] = T::CHOICES;

    fn parse(text: &str) -> Result<Self, String> {
        T::parse(text).map(Some)
    }
}

macro_rules! numbers {
    ($($number:ty)*) => {$(
        impl Value for $number {
            fn parse(text: &str) -> Result<Self, String> {
                text.trim().parse::<Self>().map_err(|error| error.to_string())
            }
        }
    )*};
}
numbers!(f64 usize u64 i8);

impl Value for Vec<usize> {
    fn parse(text: &str) -> Result<Self, String> {
        let lengths: Result<Self, _> = text.split([',', 'x']).map(usize::parse).collect();
        let shape = lengths.ok().filter(|shape| !shape.contains(&0));
        shape.ok_or_else(|| "give positive whole numbers, such as 256 or 128,64".into())
    }
}

impl Value for [f64; 2] {
    fn parse(text: &str) -> Result<Self, String> {
        let pair = |(x, y)| Some([f64::parse(x).ok()?, f64::parse(y).ok()?]);
        let pair = text.split_once(',').and_then(pair);
        pair.ok_or_else(|| "give two numbers, such as -15,21".into())
    }
}

fn require(holds: bool, what: impl Display, value: impl Display) -> Result<(), String> {
    match holds {
        true => Ok(()),
        false => Err(format!("must be {what}, but is {value}")),
    }
}

/// The square of such a value stays finite.
pub(super) fn scale(value: f64) -> Result<(), String> {
    let holds = (1e-150..=1e150).contains(&value);
    require(holds, "positive, between 1e-150 and 1e150", value)
}

pub(super) fn fraction(value: f64) -> Result<(), String> {
    let holds = value > 0.0 && value < 1.0;
    require(holds, "a fraction strictly between 0 and 1", value)
}

pub(super) fn count(range: RangeInclusive<usize>) -> impl Fn(usize) -> Result<(), String> {
    move |value| {
        let what = format_args!("from {} to {}", range.start(), range.end());
        require(range.contains(&value), what, value)
    }
}

pub(super) fn unit_sign(value: i8) -> Result<(), String> {
    require(matches!(value, -1 | 1), "-1 or +1", value)
}

pub(super) fn finite_pair([x, y]: [f64; 2]) -> Result<(), String> {
    let holds = x.is_finite() && y.is_finite();
    require(holds, "finite", format_args!("{x},{y}"))
}
