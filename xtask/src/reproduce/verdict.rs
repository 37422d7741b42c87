//! Verdicts, computed from a measurement and its standard error.

use super::statistics::Measured;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Holds,
    /// Of a claim with several comparisons: some hold and some do not.
    Partly,
    Inconclusive,
    Fails,
}

impl Verdict {
    pub fn name(self) -> &'static str {
        match self {
            Self::Holds => "holds",
            Self::Partly => "holds in part",
            Self::Inconclusive => "inconclusive",
            Self::Fails => "does not hold",
        }
    }

    /// The verdict on a claim, from those on its comparisons.
    pub fn overall(parts: &[Self]) -> Self {
        match parts.iter().filter(|&&part| part == Self::Holds).count() {
            0 if parts.contains(&Self::Fails) => Self::Fails,
            0 => Self::Inconclusive,
            held if held == parts.len() => Self::Holds,
            _ => Self::Partly,
        }
    }
}

/// What a measurement must be for the paper's claim to hold.
#[derive(Debug, Clone, Copy)]
pub enum Criterion {
    Below(f64),
    Above(f64),
    Between(f64, f64),
    /// The paper's value, from its one trial, could be one more of ours.
    Matches(f64),
}

impl Criterion {
    pub fn judge(self, measured: Measured) -> Verdict {
        let (from, to) = match self {
            Self::Below(limit) => (f64::NEG_INFINITY, limit),
            Self::Above(limit) => (limit, f64::INFINITY),
            Self::Between(from, to) => (from, to),
            Self::Matches(printed) => {
                let [low, high] = measured.prediction_interval();
                return if (low..=high).contains(&printed) {
                    Verdict::Holds
                } else {
                    Verdict::Fails
                };
            }
        };
        match measured.confidence_interval() {
            [low, high] if from < low && high < to => Verdict::Holds,
            [low, high] if high <= from || to <= low => Verdict::Fails,
            _ => Verdict::Inconclusive,
        }
    }

    pub fn describe(self) -> String {
        match self {
            Self::Below(limit) => format!("below {limit}"),
            Self::Above(limit) => format!("above {limit}"),
            Self::Between(from, to) => format!("{from} to {to}"),
            Self::Matches(printed) => printed.to_string().replace('-', "−"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Criterion::*, Verdict::*, *};

    #[test]
    fn every_verdict_can_be_reached() {
        // The confidence interval is 1.04 to 4.96, and the prediction interval -1.81 to 7.81.
        let measured = Measured::mean(&[1.0, 2.0, 3.0, 4.0, 5.0]);
        let criteria = [
            Below(5.0),
            Below(4.0),
            Below(1.0),
            Above(1.0),
            Between(5.0, 6.0),
            Matches(7.0),
            Matches(8.0),
        ];
        assert_eq!(
            criteria.map(|criterion| criterion.judge(measured)),
            [Holds, Inconclusive, Fails, Holds, Fails, Holds, Fails]
        );
        let claims = [
            [Holds, Holds],
            [Holds, Inconclusive],
            [Fails, Inconclusive],
            [Inconclusive; 2],
        ];
        assert_eq!(
            claims.map(|parts| Verdict::overall(&parts)),
            [Holds, Partly, Fails, Inconclusive]
        );
    }
}
