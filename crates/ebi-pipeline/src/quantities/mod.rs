//! Intervals for the user's linear quantities, and for their ratios.
//!
//! A user asks about a region because something faint may be there, which a prior smooths away. So
//! a quantity `wᵀx` is split as `uᵀGx + rᵀx`, with `G = AᴴWA`. The data estimate the first term
//! without bias, and only the remainder comes from the posterior.

mod ratio;
mod split;

use crate::settings::{Settings, invalid};
use crate::{Complex64, Error, Problem, QuantitySummary, Ratio, Summary, Warning, WarningKind};
use forward_models::{Field, Likelihood};
use mcmc::driver::{Outcome, Trace};
use mcmc::vector_math::dot;
use split::Split;
use statrs::distribution::{ContinuousCDF, StudentsT};

/// Below this share, the prior's part can hide a feature as large as the interval is wide.
const WELL_DETERMINED: f64 = 0.8;

/// Student's t is normal to four digits here, and its quantiles are unreliable far beyond.
const MAX_DOF: f64 = 1e4;

/// The real linear quantities of a problem.
pub(crate) struct Quantities {
    names: Vec<String>,
    /// Each quantity's planar weights, and then each one's remainder if they are split.
    functionals: Vec<Vec<f64>>,
    splits: Vec<Split>,
    /// The covariance of the data's estimates, row by row.
    data_covariance: Vec<f64>,
    noise_dof: Option<f64>,
    /// Each ratio's name, numerator and denominator.
    ratios: Vec<(String, [usize; 2])>,
}

impl Quantities {
    /// Quantities that the posterior alone answers, for results over `field`. Their shapes are checked.
    pub fn new(problem: &Problem, field: Field) -> Result<Self, Error> {
        let (mut names, mut functionals) = (Vec::new(), Vec::new());
        for (name, weights) in &problem.quantities {
            let planar = |factor: Complex64| -> Vec<f64> {
                let rotated = || weights.iter().map(|weight| weight * factor);
                let parts = rotated().map(|w| w.re).chain(rotated().map(|w| -w.im));
                parts.take(field.channels() * weights.len()).collect()
            };
            if field == Field::Complex || weights.is_complex() {
                names.extend([format!("{name}.real"), format!("{name}.imag")]);
                functionals.extend([planar(Complex64::ONE), planar(-Complex64::I)]);
            } else {
                names.push(name.clone());
                functionals.push(planar(Complex64::ONE));
            }
        }
        let find = |name: &str| {
            let named = |own: &String| own == name || own.strip_suffix(".real") == Some(name);
            match names.iter().position(named) {
                Some(index) => Ok(index),
                None => invalid(
                    "ratio",
                    format!("{name:?} is not among the quantities, which are {names:?}"),
                ),
            }
        };
        let resolve = |ratio: &Ratio| {
            Ok((
                ratio.name.clone(),
                [find(&ratio.numerator)?, find(&ratio.denominator)?],
            ))
        };
        Ok(Self {
            ratios: problem
                .ratios
                .iter()
                .map(resolve)
                .collect::<Result<_, Error>>()?,
            names,
            functionals,
            splits: Vec::new(),
            data_covariance: Vec::new(),
            noise_dof: None,
        })
    }

    /// Takes from the data all that they determine of each quantity.
    pub fn debias(
        &mut self,
        likelihood: &Likelihood,
        frame: Option<&[Complex64]>,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<(), Error> {
        let split = |weights: &Vec<f64>| Split::new(weights, likelihood, frame, cancelled);
        self.splits = self
            .functionals
            .iter()
            .map(split)
            .collect::<Result<_, _>>()?;
        for row in &self.splits {
            let covariances = self
                .splits
                .iter()
                .map(|column| dot(&row.dual, &column.seen));
            self.data_covariance.extend(covariances);
        }
        let remainders = self
            .splits
            .iter_mut()
            .map(|split| std::mem::take(&mut split.remainder));
        self.functionals.extend(remainders);
        self.noise_dof = likelihood.noise_dof;
        Ok(())
    }

    /// What the driver has to record.
    pub fn functionals(&self) -> &[Vec<f64>] {
        &self.functionals
    }

    /// Each quantity's name and posterior draws.
    pub fn histories(&self, outcome: &Outcome) -> impl Iterator<Item = (String, Trace)> {
        let histories = outcome
            .functionals
            .iter()
            .map(|found| found.history.clone());
        self.names.iter().cloned().zip(histories)
    }

    /// Fills in the quantities and the ratios, in the data's units.
    pub fn summarise(&self, outcome: &Outcome, settings: &Settings, summary: &mut Summary) {
        let (count, unit) = (self.names.len(), settings.unit);
        // The posterior's share of each quantity: the remainders, or else the whole.
        let sampled = &outcome.functionals[outcome.functionals.len() - count..];
        let estimate = |index: usize| {
            sampled[index].mean + self.splits.get(index).map_or(0.0, |split| split.estimate)
        };
        let covariance = |row: usize, column: usize| {
            let own = self
                .data_covariance
                .get(row * count + column)
                .unwrap_or(&0.0);
            own + covariance(&sampled[row].history, &sampled[column].history)
        };
        let reach = StudentsT::new(
            0.0,
            1.0,
            self.noise_dof.map_or(MAX_DOF, |dof| dof.min(MAX_DOF)),
        )
        .map_or(f64::NAN, |t| t.inverse_cdf(0.5 + settings.level / 2.0));
        for (index, (name, posterior)) in self.names.iter().zip(&outcome.functionals).enumerate() {
            let determined = self.splits.get(index).map(|split| split.determined);
            let (mean, (sd, bounds)) = (
                estimate(index),
                match determined {
                    Some(_) => {
                        let sd = covariance(index, index).max(0.0).sqrt();
                        (sd, [-reach, reach].map(|side| estimate(index) + side * sd))
                    }
                    None => (posterior.sd, posterior.bounds),
                },
            );
            summary.quantities.push(QuantitySummary {
                name: name.clone(),
                mean: mean * unit,
                sd: sd * unit,
                lower: bounds[0] * unit,
                upper: bounds[1] * unit,
                rhat: posterior.diagnostics.rhat,
                ess_bulk: posterior.diagnostics.ess_bulk,
                determined,
            });
        }
        summary
            .warnings
            .extend(leaning_on_the_prior(&summary.quantities));
        for (name, pair) in &self.ratios {
            let covariances = pair.map(|row| pair.map(|column| covariance(row, column)));
            summary
                .ratios
                .push(ratio::fieller(name, pair.map(estimate), covariances, reach));
        }
    }
}

fn covariance(left: &Trace, right: &Trace) -> f64 {
    let (left, right) = (left.chains.concat(), right.chains.concat());
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    let (left_mean, right_mean) = (mean(&left), mean(&right));
    let products = left
        .iter()
        .zip(&right)
        .map(|(a, b)| (a - left_mean) * (b - right_mean));
    products.sum::<f64>() / (left.len() - 1).max(1) as f64
}

fn leaning_on_the_prior(quantities: &[QuantitySummary]) -> Option<Warning> {
    let shares = quantities
        .iter()
        .filter_map(|found| Some((found.determined?, &found.name)));
    let (share, name) = shares.min_by(|a, b| a.0.total_cmp(&b.0))?;
    let message = format!(
        "The data determine only {:.0}% of the quantity {name}. The rest comes from the prior, which may \
         hide a faint feature; ask about a larger region, or measure more.",
        100.0 * share
    );
    (share < WELL_DETERMINED).then(|| Warning::new(WarningKind::Undetermined, message))
}
