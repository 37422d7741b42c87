//! The paper's two test problems, and the methods that are compared on them.

use super::plan::Plan;
use anyhow::Result;
use ebi_pipeline::{Array, Complex64, Norm, Options, Preset, Prior, Problem, Signal, TestSignal};
use ebi_report::figure::Colour;
use forward_models::{Centering, Dft, Field};

/// The number of grid points, n.
pub const POINTS: usize = 80;
/// The number of measurements, J.
pub const MEASUREMENTS: usize = 20;
/// The indices of the four marked points: s = 0.1, 0.3375, 0.5 and 0.75.
pub const MARKED: [usize; 4] = [7, 26, 39, 59];
/// The example's two values of σ, at 5 dB and -0.2 dB.
pub const NOISE_LEVELS: [f64; 2] = [5.5, 10.0];

/// The position s of every grid point.
pub fn grid() -> Vec<f64> {
    (1..=POINTS)
        .map(|index| index as f64 / POINTS as f64)
        .collect()
}

/// One of the paper's four posteriors.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Posterior {
    pub prior: Prior,
    pub name: &'static str,
    pub colour: Colour,
}

pub const LAPLACE: Posterior = Posterior {
    prior: Prior::Laplace,
    name: "Laplace",
    colour: Colour::ORANGE,
};
pub const MASKED_L1: Posterior = Posterior {
    prior: Prior::MaskedL1,
    name: "masked ℓ1",
    colour: Colour::BLUE,
};
pub const PLAIN_L2: Posterior = Posterior {
    prior: Prior::Gaussian,
    name: "plain ℓ2",
    colour: Colour::PURPLE,
};
pub const MASKED_L2: Posterior = Posterior {
    prior: Prior::MaskedL2,
    name: "masked ℓ2",
    colour: Colour::GREEN,
};
pub const ALL_FOUR: [Posterior; 4] = [LAPLACE, MASKED_L1, PLAIN_L2, MASKED_L2];
/// Those that the paper shows for its example.
pub const SHOWN: [Posterior; 3] = [LAPLACE, MASKED_L1, MASKED_L2];

/// The methods that the paper's introduction compares itself with.
pub const COMPARATORS: [(&str, Method); 2] = [
    ("sparse Bayesian learning", Method::Comparator(Prior::Sbl)),
    (
        "hierarchical Gaussian",
        Method::Comparator(Prior::Hierarchical),
    ),
];

/// A way to get from the measurements to intervals.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Method {
    /// The paper's posterior with the paper's sampler.
    Metropolis(Posterior),
    /// The same posterior with direct draws or Gibbs sampling.
    WellMixed(Posterior),
    Calibrated,
    /// A method of the paper's introduction, with the likelihood and boundary of `calibrated`.
    Comparator(Prior),
}

/// A signal, and how it is measured.
#[derive(Debug, Clone)]
pub struct Scenario {
    pub truth: Vec<f64>,
    pub sigma: f64,
    pub measurements: usize,
    norm: Norm,
    order: usize,
}

impl Scenario {
    /// The piecewise smooth example, under the unitary DFT.
    pub fn example(sigma: f64) -> Result<Self> {
        Self::example_as(sigma, Norm::Ortho, 2)
    }

    /// The example under any scaling and PA order.
    pub fn example_as(sigma: f64, norm: Norm, order: usize) -> Result<Self> {
        Self::new(TestSignal::Example, sigma, norm, order)
    }

    /// The example at an SNR in decibels, by the rule that fits the paper's printed pairs.
    pub fn example_at(snr: f64) -> Result<Self> {
        Self::example(sigma_at(snr, 95.6))
    }

    /// The sparse signal at an SNR in decibels, under the unnormalised DFT.
    pub fn sparse_at(snr: f64) -> Result<Self> {
        Self::new(TestSignal::Sparse, sigma_at(snr, 20.0), Norm::Backward, 0)
    }

    fn new(signal: TestSignal, sigma: f64, norm: Norm, order: usize) -> Result<Self> {
        let truth = real_parts(&signal.sample(&[POINTS])?);
        Ok(Self {
            truth,
            sigma,
            measurements: MEASUREMENTS,
            norm,
            order,
        })
    }

    pub fn model(&self) -> Result<Dft> {
        let norm = if self.norm == Norm::Ortho {
            forward_models::Norm::Ortho
        } else {
            forward_models::Norm::Backward
        };
        Ok(Dft::new(&[POINTS], norm, Centering::None)?)
    }

    /// The multiple of I that `AᴴA` is.
    pub fn gain(&self) -> f64 {
        if self.norm == Norm::Ortho {
            1.0
        } else {
            POINTS as f64
        }
    }

    /// Noisy Fourier measurements, the paper's (2.1) and (2.2).
    pub fn simulate(&self, plan: &Plan, seed: u64) -> Result<Problem> {
        let model = self.model()?;
        let truth: Vec<Complex64> = self.truth.iter().map(Complex64::from).collect();
        let exact = forward_models::simulate(
            &model,
            &truth,
            self.measurements,
            self.sigma,
            Field::Complex,
            seed,
        )?;
        let data = exact.iter().flatten().zip([1.0, -1.0, 0.0].iter().cycle());
        let data = data.map(|(sample, sign)| sample * (1.0 + sign * plan.perturbation));
        Ok(Problem::new(Array::complex(
            &[self.measurements, POINTS],
            data.collect(),
        )?))
    }

    /// The options of `method`. Under `calibrated` even the order is left to the data.
    pub fn options(&self, plan: &Plan, method: Method) -> Options {
        let mut options = Options::default();
        options.norm = self.norm;
        options.signal = Signal::Real;
        options.centered = Some(ebi_pipeline::Centered::None);
        let (Method::Metropolis(posterior) | Method::WellMixed(posterior)) = method else {
            options.draws = plan.calibrated_draws;
            if let Method::Comparator(prior) = method {
                (options.prior, options.order) = (Some(prior), Some(self.order));
                options.draws = Some(plan.well_mixed_draws);
            }
            return options;
        };
        options.preset = Preset::Paper;
        options.prior = Some(posterior.prior);
        options.order = Some(self.order);
        options.folds = Some(plan.folds);
        options.training = Some(self.measurements / 2);
        if let Method::Metropolis(_) = method {
            options.draws = Some(plan.draws());
            options.burn_in = Some(plan.steps - plan.draws());
        } else {
            options.sampler = Some(ebi_pipeline::Sampler::Auto);
            options.draws = Some(plan.well_mixed_draws);
        }
        options
    }

    /// The points on either side of a jump of the example.
    pub fn beside_jumps(&self) -> Vec<usize> {
        // The left half holds only plateaus, and the right half is smooth.
        let jumps = (1..POINTS / 2).filter(|&index| self.truth[index] != self.truth[index - 1]);
        jumps.flat_map(|index| [index - 1, index]).collect()
    }

    /// The points where the truth is `value`.
    pub fn points_at(&self, value: f64) -> Vec<usize> {
        (0..POINTS)
            .filter(|&index| self.truth[index] == value)
            .collect()
    }
}

/// The paper's (4.2), solved for σ.
fn sigma_at(snr: f64, signal_level: f64) -> f64 {
    (signal_level / 10_f64.powf(snr / 10.0)).sqrt()
}

pub fn real_parts(array: &Array) -> Vec<f64> {
    array.iter().map(|value| value.re).collect()
}
