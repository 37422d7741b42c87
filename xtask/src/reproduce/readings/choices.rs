//! The choices that the text leaves open, and their combinations.

use ebi_pipeline::{MaskRule, Norm};

/// The name of each choice, in the order of [`Reading::labels`].
pub const CHOICES: [&str; 6] = ["DFT", "Variance", "Order", "Mask rule", "λ", "Chains"];

/// The variance in the likelihood of the mean measurement.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Variance {
    /// σ², as printed.
    OfOne,
    /// σ²/J. Fits to a single measurement keep σ².
    OfMean,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Lambda {
    /// One cross-validation of unmasked ℓ1 fits, as §3.1 says.
    Shared,
    /// Each posterior cross-validates its own fits, as step 7 of Algorithm 1 says.
    ForEach,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Chains {
    /// Algorithm 3 on the whole vector.
    Whole,
    /// Algorithm 3 on one coordinate at a time.
    Coordinate,
    /// An independent chain for each point, with its neighbours held at the start.
    Separate,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Reading {
    pub norm: Norm,
    pub variance: Variance,
    pub order: usize,
    pub mask_rule: MaskRule,
    pub lambda: Lambda,
    pub chains: Chains,
}

impl Reading {
    /// Every combination. The first is the `paper` preset's.
    pub fn all() -> Vec<Self> {
        let reading = |index: usize| {
            let bit = |place: usize| (index / 3) >> place & 1;
            Self {
                norm: [Norm::Ortho, Norm::Backward][bit(4)],
                variance: [Variance::OfOne, Variance::OfMean][bit(3)],
                order: [2, 3][bit(2)],
                mask_rule: [MaskRule::Scaled, MaskRule::Printed][bit(1)],
                lambda: [Lambda::Shared, Lambda::ForEach][bit(0)],
                chains: [Chains::Whole, Chains::Coordinate, Chains::Separate][index % 3],
            }
        };
        (0..3 << 5).map(reading).collect()
    }

    pub fn labels(&self) -> [&'static str; 6] {
        let either = |is_first: bool, first, second| if is_first { first } else { second };
        [
            either(self.norm == Norm::Ortho, "unitary", "unnormalised"),
            either(self.variance == Variance::OfOne, "σ²", "σ²/J"),
            either(self.order == 2, "2", "3"),
            either(self.mask_rule == MaskRule::Scaled, "scaled", "printed"),
            either(self.lambda == Lambda::Shared, "shared", "for each"),
            match self.chains {
                Chains::Whole => "whole",
                Chains::Coordinate => "coordinate",
                Chains::Separate => "separate",
            },
        ]
    }

    /// The choices that all of `readings` share, such as `DFT: unitary; Order: 2`.
    pub fn common(readings: &[Self]) -> String {
        let shared = CHOICES.iter().enumerate().filter_map(|(choice, name)| {
            let label = readings.first()?.labels()[choice];
            let agrees = |reading: &Self| reading.labels()[choice] == label;
            readings
                .iter()
                .all(agrees)
                .then(|| format!("{name}: {label}"))
        });
        shared.collect::<Vec<_>>().join("; ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_combination_comes_once_and_the_preset_first() {
        let all = Reading::all();
        let labels: std::collections::HashSet<_> = all.iter().map(Reading::labels).collect();
        assert_eq!((all.len(), labels.len()), (96, 96));
        assert_eq!(
            Reading::common(&all[..3]),
            "DFT: unitary; Variance: σ²; Order: 2; Mask rule: scaled; λ: shared"
        );
        assert_eq!(Reading::common(&all), "");
    }
}
