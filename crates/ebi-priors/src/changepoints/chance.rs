//! The source of a step's choices: random for a draw, or always the likeliest for a mode.

use mcmc::Variates;

/// Options this far below the best, in log probability, are never chosen.
const NEGLIGIBLE: f64 = -36.0;

pub(super) enum Chance<'a> {
    Random(&'a mut Variates),
    Likeliest,
}

impl Chance<'_> {
    pub fn normal(&mut self) -> f64 {
        match self {
            Self::Random(variates) => variates.normal(),
            Self::Likeliest => 0.0,
        }
    }

    pub fn fill_normal(&mut self, out: &mut [f64]) {
        match self {
            Self::Random(variates) => variates.fill_normal(out),
            Self::Likeliest => out.fill(0.0),
        }
    }

    /// A uniform variate. The likeliest choice gets infinity, which no sum of probabilities reaches.
    pub fn uniform(&mut self) -> f64 {
        match self {
            Self::Random(variates) => variates.uniform(),
            Self::Likeliest => f64::INFINITY,
        }
    }

    pub fn happens(&mut self, probability: f64) -> bool {
        match self {
            Self::Random(variates) => variates.uniform() < probability,
            Self::Likeliest => probability > 0.5,
        }
    }

    /// A uniform choice from `0..len`.
    pub fn below(&mut self, len: usize) -> usize {
        match self {
            Self::Random(variates) => ((variates.uniform() * len as f64) as usize).min(len - 1),
            Self::Likeliest => 0,
        }
    }

    /// An index, with probability proportional to `exp(log_weights)`.
    pub fn pick(&mut self, log_weights: impl Iterator<Item = f64> + Clone) -> usize {
        let better =
            |best: (usize, f64), next: (usize, f64)| if next.1 > best.1 { next } else { best };
        let (best, peak) = log_weights
            .clone()
            .enumerate()
            .fold((0, f64::NEG_INFINITY), better);
        let Self::Random(variates) = self else {
            return best;
        };
        let mut weights = log_weights.map(|log| weight(log - peak));
        let mut remaining = variates.uniform() * weights.clone().sum::<f64>();
        let chosen = weights.position(|weight| {
            remaining -= weight;
            remaining < 0.0
        });
        chosen.unwrap_or(best)
    }
}

pub(super) fn weight(log_ratio: f64) -> f64 {
    if log_ratio > NEGLIGIBLE {
        log_ratio.exp()
    } else {
        0.0
    }
}

/// `ln Σ exp(logs)`.
pub(super) fn log_total(logs: impl Iterator<Item = f64> + Clone) -> f64 {
    let peak = logs.clone().fold(f64::NEG_INFINITY, f64::max);
    peak + logs.map(|log| weight(log - peak)).sum::<f64>().ln()
}
