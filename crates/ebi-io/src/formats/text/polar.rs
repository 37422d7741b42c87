//! Columns of magnitudes, linear or in decibels, with columns of angles.

use super::{Column, Table};
use crate::error::{Parsed, refuse};
use ebi_pipeline::Complex64;
use std::f64::consts::TAU;

pub(super) const MAGNITUDE_NAMES: &[&str] = &[
    "mag",
    "magnitude",
    "abs",
    "amp",
    "ampl",
    "amplitude",
    "modulus",
    "gain",
    "lin",
    "linmag",
    "betrag",
];
pub(super) const DECIBEL_NAMES: &[&str] = &[
    "db", "dbm", "dbv", "dbfs", "dbi", "dbuv", "logmag", "decibel", "decibels",
];
pub(super) const ANGLE_NAMES: &[&str] = &["phase", "angle", "ang", "arg", "pha"];
/// These name an angle only beside a magnitude.
const POSSIBLE_ANGLE_NAMES: &[&str] = &["phi", "theta"];
pub(super) const DEGREE_NAMES: &[&str] = &["deg", "degree", "degrees", "grad"];
/// These turn degrees into a temperature.
const TEMPERATURE_NAMES: &[&str] = &["celsius", "temp", "temperature"];
const RADIAN_NAMES: &[&str] = &["rad", "radian", "radians"];

/// The units of a magnitude and its angle.
#[derive(Debug, Clone, Copy)]
pub(super) struct Polar {
    pub in_decibels: bool,
    pub in_degrees: bool,
}

impl Polar {
    pub const DB_DEGREES: Self = Self {
        in_decibels: true,
        in_degrees: true,
    };

    /// Decibels are 20 log₁₀ of the modulus.
    pub fn value(self, magnitude: f64, angle: f64) -> Complex64 {
        let modulus = match self.in_decibels {
            true => 10_f64.powf(magnitude / 20.0),
            false => magnitude,
        };
        Complex64::from_polar(
            modulus,
            if self.in_degrees {
                angle.to_radians()
            } else {
                angle
            },
        )
    }
}

impl Column {
    /// As [`Column::has_word`], but in its unit too, and with `dB` as one word.
    fn mentions(&self, list: &[&str]) -> bool {
        let text = format!("{} {}", self.name, self.unit).to_lowercase();
        let mut words = text.split(|c: char| !c.is_alphabetic());
        self.has_word(list) || words.any(|word| list.contains(&word))
    }

    pub(super) fn is_magnitude(&self) -> bool {
        self.mentions(MAGNITUDE_NAMES) || self.mentions(DECIBEL_NAMES)
    }

    /// "In phase" is a real part, unless it is "phase in degrees".
    fn is_phase(&self) -> bool {
        self.has_word(ANGLE_NAMES) && (!self.has_word(&["in"]) || self.in_degrees().is_some())
    }

    pub(super) fn is_angle(&self) -> bool {
        self.is_phase() || self.has_word(POSSIBLE_ANGLE_NAMES) || self.in_degrees().is_some()
    }

    /// Whether its name gives degrees or radians, if it gives either.
    fn in_degrees(&self) -> Option<bool> {
        if self.has_word(TEMPERATURE_NAMES) || self.name.contains("°C") {
            return None;
        }
        let has_sign = self.name.contains('°') || self.unit.contains('°');
        match (
            has_sign || self.mentions(DEGREE_NAMES),
            self.mentions(RADIAN_NAMES),
        ) {
            (false, false) => None,
            (in_degrees, _) => Some(in_degrees),
        }
    }

    /// Whether the values lie within one `turn` and somewhere jump by most of it.
    pub(super) fn wraps(&self, turn: f64) -> bool {
        let values = || self.values.iter().map(|value| value.re);
        let span = values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min);
        let mut steps = self.values.windows(2).map(|pair| pair[1].re - pair[0].re);
        // Printing rounds π up.
        self.largest().max(span) <= 1.01 * turn && steps.any(|step| step.abs() > 0.75 * turn)
    }

    fn largest(&self) -> f64 {
        (self.values.iter()).fold(0.0, |largest, value| value.re.abs().max(largest))
    }
}

impl Table {
    /// Joins the columns if the header names magnitudes and angles, and says whether it did.
    pub(super) fn pair_polar(&mut self) -> Parsed<bool> {
        let (angles, others): (Vec<_>, Vec<_>) =
            (0..self.columns.len()).partition(|&index| self.columns[index].is_angle());
        let is_magnitude = |&index: &usize| {
            let column = &self.columns[index];
            let is_positive = !column.values.iter().any(|value| value.re < 0.0);
            // Beside a phase, the magnitude often has the name of the quantity alone.
            let is_implied = angles
                .iter()
                .all(|&angle| self.columns[angle].has_word(&["phase"]));
            column.mentions(DECIBEL_NAMES) || is_positive && (column.is_magnitude() || is_implied)
        };
        if angles.len() != others.len() || !others.iter().all(is_magnitude) {
            return match self.columns.iter().find(|column| column.is_phase()) {
                Some(column) if self.columns.len() > 1 => refuse!(
                    "{} holds phases, but the other columns are not one magnitude for each; say what they are with --complex-columns, such as db-degrees, or none if each is a measurement",
                    column.label()
                ),
                _ => Ok(false),
            };
        }
        let mut pairs = Vec::new();
        for (magnitude, angle) in self.matched(others, angles) {
            let form = Polar {
                in_decibels: self.columns[magnitude].mentions(DECIBEL_NAMES),
                in_degrees: self.in_degrees(angle)?,
            };
            pairs.push((magnitude, angle, Some(form)));
        }
        self.pair(&pairs).map(|()| true)
    }

    /// The unit of a column of angles: by its name, by where it wraps, or doubtfully by its range.
    fn in_degrees(&mut self, index: usize) -> Parsed<bool> {
        let column = &self.columns[index];
        let remedy = "put (deg) or (rad) in its name, or give --complex-columns";
        let (in_degrees, unit) = match (column.in_degrees(), column.largest()) {
            (Some(in_degrees), _) => return Ok(in_degrees),
            _ if column.wraps(360.0) => return Ok(true),
            _ if column.wraps(TAU) => return Ok(false),
            (_, ..=TAU) => (false, "radians"),
            (_, ..=360.0) => (true, "degrees"),
            _ => refuse!(
                "{} could be in degrees or radians; {remedy}",
                column.label()
            ),
        };
        self.doubts.push(format!(
            "the angles have no unit, and were taken as {unit} by their range; to be sure, {remedy}"
        ));
        Ok(in_degrees)
    }
}
