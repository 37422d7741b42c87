//! Averages over independent trials, with their standard errors.

use ebi_report::html::significant;
use statrs::distribution::{ContinuousCDF, StudentsT};
use std::fmt;

pub fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

/// The paper's (4.1), from the differences between an estimate and the truth.
pub fn relative_error(errors: &[f64], truth: &[f64]) -> f64 {
    let power = |values: &[f64]| mean(values.iter().map(|value| value * value));
    (power(errors) / power(truth)).sqrt()
}

/// An estimate from two or more independent trials.
#[derive(Debug, Clone, Copy)]
pub struct Measured {
    pub value: f64,
    pub standard_error: f64,
    trials: usize,
}

impl Measured {
    pub fn mean(values: &[f64]) -> Self {
        let value = mean(values.iter().copied());
        let scatter = mean(values.iter().map(|each| (each - value).powi(2)));
        Self {
            value,
            standard_error: (scatter / (values.len() - 1) as f64).sqrt(),
            trials: values.len(),
        }
    }

    /// The ratio of the means of paired values, with its error by the delta method.
    pub fn ratio(numerators: &[f64], denominators: &[f64]) -> Self {
        let denominator = mean(denominators.iter().copied());
        let value = mean(numerators.iter().copied()) / denominator;
        let residuals = numerators
            .iter()
            .zip(denominators)
            .map(|(above, below)| (above - value * below) / denominator);
        Self {
            value,
            ..Self::mean(&residuals.collect::<Vec<_>>())
        }
    }

    /// Student's 95% interval for the value.
    pub fn confidence_interval(self) -> [f64; 2] {
        self.within(self.standard_error)
    }

    /// Student's 95% interval for one more trial.
    pub fn prediction_interval(self) -> [f64; 2] {
        self.within(self.standard_error * (self.trials as f64 + 1.0).sqrt())
    }

    fn within(self, spread: f64) -> [f64; 2] {
        let law = StudentsT::new(0.0, 1.0, (self.trials - 1) as f64)
            .expect("every plan has two trials or more");
        [-spread, spread].map(|spread| self.value + law.inverse_cdf(0.975) * spread)
    }
}

impl fmt::Display for Measured {
    /// The error to two digits, and the value to the same place.
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.standard_error == 0.0 {
            return write!(formatter, "{} ± 0", significant(self.value, 3));
        }
        let decimals = (1.0 - self.standard_error.log10().floor()).clamp(0.0, 4.0) as usize;
        let text = format!(
            "{:.decimals$} ± {:.decimals$}",
            self.value, self.standard_error
        );
        formatter.write_str(&text.replace('-', "−"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_match_the_closed_forms() {
        // The sample variance is 2.5, and Student's 97.5% point at 4 degrees of freedom is 2.7764.
        let measured = Measured::mean(&[1.0, 2.0, 3.0, 4.0, 5.0]);
        assert_eq!(measured.to_string(), "3.00 ± 0.71");
        assert!((measured.confidence_interval()[1] - 3.0 - 2.7764 * 0.5_f64.sqrt()).abs() < 1e-3);
        assert!((measured.prediction_interval()[0] - 3.0 + 2.7764 * 3_f64.sqrt()).abs() < 1e-3);
    }

    #[test]
    fn a_ratio_uses_the_pairing() {
        assert_eq!(
            Measured::ratio(&[1.0, 5.0, 9.0], &[2.0, 10.0, 18.0]).to_string(),
            "0.500 ± 0"
        );
        assert_eq!(
            Measured::ratio(&[1.0, 3.0], &[4.0, 4.0]).to_string(),
            "0.50 ± 0.25"
        );
    }
}
