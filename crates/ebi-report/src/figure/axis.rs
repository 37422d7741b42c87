//! Axis ranges, ticks and their labels.

use crate::numbers::{extent, power_of_ten};

/// Beyond these, differences and powers of ten could overflow or vanish.
const LARGEST: f64 = 1e300;
const SMALLEST: f64 = 1e-300;

/// An axis. Unless given a range, it spans what is drawn.
#[derive(Debug, Clone)]
pub struct Axis {
    pub(super) label: String,
    pub(super) range: Option<[f64; 2]>,
    pub(super) logarithmic: bool,
    pub(super) whole_numbers: bool,
}

impl From<&str> for Axis {
    fn from(label: &str) -> Self {
        Self::new(label)
    }
}

impl Axis {
    /// A linear axis.
    pub fn new(label: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            range: None,
            logarithmic: false,
            whole_numbers: false,
        }
    }

    /// Fixes the values at the left and right, or at the bottom and top. They may decrease.
    pub fn range(mut self, start: f64, end: f64) -> Self {
        self.range = Some([start, end]);
        self
    }

    /// Makes the scale logarithmic.
    pub fn logarithmic(mut self) -> Self {
        self.logarithmic = true;
        self
    }

    /// Puts ticks at whole numbers only.
    pub fn whole_numbers(mut self) -> Self {
        self.whole_numbers = true;
        self
    }

    /// The fixed range, or else that of the values with a small margin.
    pub(super) fn fit(&self, values: impl Iterator<Item = f64>) -> [f64; 2] {
        self.range.unwrap_or_else(|| {
            let shown = values.filter(|&value| !self.logarithmic || value > 0.0);
            let [low, high] = extent(shown)
                .unwrap_or([1.0; 2])
                .map(|value| self.warp(value));
            let margin = 0.04 * (high - low);
            [low - margin, high + margin].map(|value| match self.logarithmic {
                true => 10_f64.powf(value),
                false => value,
            })
        })
    }

    fn warp(&self, value: f64) -> f64 {
        match self.logarithmic {
            true => value.clamp(SMALLEST, LARGEST).log10(),
            false => value.clamp(-LARGEST, LARGEST),
        }
    }

    /// Settles the range, with at most about `ticks` ticks.
    pub(super) fn scale(&self, range: [f64; 2], ticks: f64) -> Scale<'_> {
        let [mut start, mut end] = range.map(|value| self.warp(value));
        if (end - start).is_nan() {
            [start, end] = [0.0, 1.0];
        } else if (end - start).abs() <= 1e-12 * start.abs() + SMALLEST {
            let margin = if start.abs() < 1e12 * SMALLEST {
                1.0
            } else {
                0.1 * start.abs()
            };
            [start, end] = [start - margin, start + margin];
        }
        let (low, high) = (start.min(end), start.max(end));
        let (ticks, exponent) = match self.logarithmic {
            true => (logarithmic_ticks(low, high, ticks), 0),
            false => linear_ticks(low, high, ticks, self.whole_numbers),
        };
        let label = match exponent {
            0 => self.label.clone(),
            _ => format!("{} (×{})", self.label, power_of_ten(exponent)),
        };
        Scale {
            axis: self,
            start,
            end,
            ticks,
            label,
        }
    }
}

/// An axis with its range settled.
pub(super) struct Scale<'a> {
    axis: &'a Axis,
    start: f64,
    end: f64,
    pub ticks: Vec<(f64, String)>,
    /// The axis label, with any factor common to the ticks.
    pub label: String,
}

impl Scale<'_> {
    /// Where `value` lies, from 0 at the start to 1 at the end. Far values are brought nearer.
    pub fn fraction(&self, value: f64) -> f64 {
        ((self.axis.warp(value) - self.start) / (self.end - self.start)).clamp(-20.0, 20.0)
    }
}

/// Ticks at multiples of 1, 2 or 5 times a power of ten, and the exponent taken out of their labels.
fn linear_ticks(low: f64, high: f64, count: f64, whole: bool) -> (Vec<(f64, String)>, i32) {
    let rough = ((high - low) / count.max(2.5)).max(if whole { 1.0 } else { 0.0 });
    let decade = 10_f64.powf(rough.log10().floor());
    let multiple = [1.0, 2.0, 5.0]
        .into_iter()
        .find(|multiple| multiple * decade >= rough);
    let step = multiple.unwrap_or(10.0) * decade;
    let magnitude = low.abs().max(high.abs()).log10().floor() as i32;
    let exponent = if whole || (-2..5).contains(&magnitude) {
        0
    } else {
        magnitude
    };
    let unit = 10_f64.powi(exponent);
    let decimals = (-(step / unit).log10() - 1e-9).ceil().max(0.0) as usize;
    let multiples = (low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64;
    let ticks = multiples.map(|multiple| {
        let value = multiple as f64 * step;
        (
            value,
            format!("{:.decimals$}", value / unit).replace('-', "−"),
        )
    });
    (ticks.collect(), exponent)
}

/// Ticks between the base-ten logarithms `low` and `high`.
fn logarithmic_ticks(low: f64, high: f64, count: f64) -> Vec<(f64, String)> {
    let multiples: &[i32] = match high - low {
        ..0.6 => &[1, 2, 3, 4, 5, 6, 7, 8, 9],
        ..2.2 => &[1, 2, 5],
        _ => &[1],
    };
    let stride = ((high - low) / count.max(2.0)).ceil() as usize;
    let plain = low > -3.5 && high < 4.5;
    let mut ticks = Vec::new();
    for exponent in (low.floor() as i32..=high as i32).step_by(stride.max(1)) {
        for &multiple in multiples {
            let value = f64::from(multiple) * 10_f64.powi(exponent);
            let label = match multiple {
                _ if plain => format!("{value:.*}", (-exponent).max(0) as usize),
                1 => power_of_ten(exponent),
                _ => format!("{multiple}×{}", power_of_ten(exponent)),
            };
            if (low..=high).contains(&value.log10()) {
                ticks.push((value, label));
            }
        }
    }
    ticks
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis, range: [f64; 2]) -> (String, String) {
        let scale = axis.scale(range, 5.0);
        let ticks: Vec<_> = scale.ticks.into_iter().map(|tick| tick.1).collect();
        (ticks.join(" "), scale.label)
    }

    #[test]
    fn ticks_are_round_and_share_a_factor() {
        let axis = Axis::new("v");
        assert_eq!(labels(&axis, [-0.25, 0.65]).0, "−0.2 0.0 0.2 0.4 0.6");
        assert_eq!(
            labels(&axis, [0.0, 4.2e-6]),
            ("0 1 2 3 4".into(), "v (×10⁻⁶)".into())
        );
        assert_eq!(labels(&axis.clone().whole_numbers(), [1.5, -0.5]).0, "0 1");
        assert_eq!(
            labels(&axis.logarithmic(), [0.015, 0.3]).0,
            "0.02 0.05 0.1 0.2"
        );
    }
}
