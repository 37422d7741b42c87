//! NetCDF's conventions for values that are missing, unsigned or packed into integers.
//!
//! They follow the *NetCDF User's Guide*, appendix A, and apply to any HDF5 dataset that has the
//! attributes.

use crate::element::Number;

/// What NetCDF writes where a float was never set: 15 × 2¹¹⁹, exact in both precisions.
const UNSET_FLOAT: f64 = 9.969_209_968_386_869e36;

/// What a variable's attributes say about its stored values.
pub(super) struct Packing {
    fills: Vec<f64>,
    /// Whether the library's own fill value marks the integers that were never set.
    has_default_fill: bool,
    valid: [Option<f64>; 2],
    is_unsigned: bool,
    scale: Option<f64>,
    offset: Option<f64>,
}

impl Packing {
    /// `attribute` gives a numeric attribute by name, and `unsigned` is the text of `_Unsigned`.
    pub fn new(
        attribute: &dyn Fn(&str) -> Option<Vec<f64>>,
        unsigned: Option<String>,
        is_netcdf: bool,
    ) -> Self {
        let nth = |name, index: usize| attribute(name)?.get(index).copied();
        let fills = ["_FillValue", "missing_value"].map(attribute);
        Self {
            has_default_fill: is_netcdf && fills[0].is_none(),
            fills: fills.into_iter().flatten().flatten().collect(),
            valid: [
                nth("valid_range", 0).or(nth("valid_min", 0)),
                nth("valid_range", 1).or(nth("valid_max", 0)),
            ],
            is_unsigned: unsigned.is_some_and(|text| text.eq_ignore_ascii_case("true")),
            scale: nth("scale_factor", 0),
            offset: nth("add_offset", 0),
        }
    }

    /// Whether some stored value stands for a missing one.
    pub fn has_fill(&self) -> bool {
        self.has_default_fill || !self.fills.is_empty() || self.valid != [None; 2]
    }

    /// The values that were meant, with NaN for the missing ones.
    pub fn unpack(&self, mut values: Vec<f64>, number: Number) -> Vec<f64> {
        let span = 2_f64.powi(8 * number.size() as i32);
        // An attribute may have a wider type than its variable.
        let as_meant = |value: f64| match number {
            Number::Signed(_) if self.is_unsigned && value < 0.0 => value + span,
            Number::Single => (value as f32).into(),
            _ => value,
        };
        let unset = match number {
            Number::Single | Number::Double => Some(UNSET_FLOAT),
            // Bytes have too few values to spare one.
            Number::Signed(2..) if self.has_default_fill && !self.is_unsigned => {
                Some(1.0 - span / 2.0)
            }
            Number::Unsigned(2..) if self.has_default_fill => Some(span - 1.0),
            _ => None,
        };
        let fills = self.fills.iter().copied().chain(unset);
        let fills: Vec<_> = fills.map(as_meant).collect();
        let [least, most] = self.valid.map(|bound| bound.map(as_meant));
        for value in &mut values {
            let stored = as_meant(*value);
            let is_missing = fills.contains(&stored)
                || least.is_some_and(|least| stored < least)
                || most.is_some_and(|most| stored > most);
            let scaled = self.scale.map_or(stored, |scale| stored * scale);
            *value = match is_missing {
                true => f64::NAN,
                false => self.offset.map_or(scaled, |offset| scaled + offset),
            };
        }
        values
    }
}
