//! A Gaussian prior that is learned from the data it is then applied to.
//!
//! A pilot estimate says, place by place, which directions the prior leaves free. The posterior is
//! Gaussian, so its draws are independent under any operator. Its spread is calibrated on an estimate of
//! the error that allows for the prior having seen the data.

mod calibration;
mod chain;
mod dictionary;
mod frames;
mod gaps;
mod glimpse;
mod hold_out;
mod noise;
mod patches;
mod pilot;
mod posterior;
mod region;
mod risk;
mod spectrogram;
mod splits;
mod stein;
#[cfg(test)]
mod tests;

use crate::{Error, Fit, PiecewiseSmooth, check_identifiable};
use calibration::Discrepancy;
use chain::{Draws, EdgeFinder};
use dictionary::Dictionary;
use forward_models::Likelihood;
use glimpse::Glimpse;
use hold_out::Fold;
use mcmc::Variates;
use mcmc::driver::{Driver, Stage};
use noise::Noise;
use pa_transform::{Boundary, PaTransform};
use posterior::{BATCH, Posterior, Spread};
use rayon::prelude::*;
use risk::Risk;
use stein::Stein;

/// The random streams of validation and calibration lie beyond those of any chain or pilot.
const VALIDATION_STREAM: u64 = 1 << 33;
const CALIBRATION_STREAM: u64 = VALIDATION_STREAM + 1;
/// The draws of all chains together are this over the number of values, within the range below. The mean
/// is exact, and 128 draws fix a standard deviation to 6%.
const VALUE_DRAWS: usize = 4_000_000;
const DRAWS: (usize, usize) = (128, 1000);
/// A lead of this many standard errors, either way, needs no further folds.
const DECISIVE_LEAD: f64 = 3.0;

type Cancelled<'a> = &'a (dyn Fn() -> bool + Sync);

/// A prior learned from one likelihood, with an estimate of its error there.
///
/// An image or volume has a covariance for each class of patches. A signal has a variance for each
/// coefficient of a short-time Fourier transform, whose window is chosen by that estimate.
///
/// ```
/// use ebi_priors::forward_models::{Acquisition, Field, Likelihood};
/// use ebi_priors::learned::Learned;
/// use ebi_priors::mcmc::{Variates, driver::Driver};
///
/// let (tone, mut noise) = (|index: usize| 2.0 * (0.9 * index as f64).sin(), Variates::new(1, 0));
/// let data: Vec<f64> = (0..512).map(|index| tone(index) + noise.normal()).collect();
/// let likelihood = Likelihood::new(&[Acquisition::direct(&data, 1.0)?], Field::Real)?;
///
/// let driver = Driver::default();
/// let mean = Learned::new(&likelihood, &driver)?.sample(&driver)?.outcome.mean;
/// let squares = mean.iter().enumerate().map(|(index, mean)| (mean - tone(index)).powi(2));
/// assert!(squares.sum::<f64>() / 512.0 < 0.25);
/// # Ok::<(), ebi_priors::Error>(())
/// ```
pub struct Learned<'a> {
    likelihood: &'a Likelihood,
    noise: Noise,
    validation: Validation<'a>,
    best: Candidate,
}

/// How a learned prior fared against a rival.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Comparison<'a> {
    /// How far the learned prior's estimated error lies below the rival's, in standard errors of the
    /// difference.
    pub lead: f64,
    /// Whether the errors are those on samples left out. Otherwise they are Stein's unbiased estimates.
    pub held_out: bool,
    /// The rival, with whatever was tuned on all the data, so that a run under it need not tune again.
    pub rival: PiecewiseSmooth<'a>,
}

/// How errors are estimated.
enum Validation<'a> {
    Stein(Stein<'a>),
    HoldOut(Vec<Fold<'a>>),
}

/// A dictionary, and how it fared.
struct Candidate {
    dictionary: Box<dyn Dictionary>,
    /// One for each fold, or one given all the data.
    posteriors: Vec<Posterior>,
    risk: Risk,
}

impl Validation<'_> {
    fn assess(
        &self,
        dictionary: Box<dyn Dictionary>,
        noise: &Noise,
        cancelled: Cancelled,
    ) -> Result<Candidate, Error> {
        let (mut posteriors, mut risk) = (Vec::new(), Risk::default());
        match self {
            Self::Stein(stein) => {
                let posterior;
                (posterior, risk) = stein.assess(&*dictionary, noise, cancelled)?;
                posteriors.push(posterior);
            }
            Self::HoldOut(folds) => {
                for fold in folds {
                    let Likelihood {
                        normal,
                        back_projection,
                        ..
                    } = &fold.training;
                    let posterior = Posterior::fit(
                        &*dictionary,
                        normal,
                        &fold.noise,
                        back_projection,
                        cancelled,
                    )?;
                    risk.losses.extend(fold.losses(&posterior.mean));
                    posteriors.push(posterior);
                }
            }
        }
        Ok(Candidate {
            dictionary,
            posteriors,
            risk,
        })
    }
}

impl<'a> Learned<'a> {
    /// Learns the prior and estimates its error. Of `driver`, only the seed and the monitor are used.
    pub fn new(likelihood: &'a Likelihood, driver: &Driver) -> Result<Self, Error> {
        let (normal, monitor) = (&likelihood.normal, driver.monitor);
        check_identifiable(normal, None)?;
        monitor.proceed(Stage::Tuning, 0, 2)?;
        let (noise, mut variates) = (
            Noise::new(normal),
            Variates::new(driver.seed, VALIDATION_STREAM),
        );
        let validation = if noise.is_pointwise {
            Validation::Stein(Stein::new(likelihood, &noise, &mut variates))
        } else {
            Validation::HoldOut(hold_out::folds(likelihood, &noise, &mut variates)?)
        };
        let assess = |dictionary| validation.assess(dictionary, &noise, &|| monitor.cancelled());
        let better = |first: Candidate, second: Candidate| {
            Ok(if second.risk.total() < first.risk.total() {
                second
            } else {
                first
            })
        };
        let candidates = dictionary::candidates(normal.shape());
        // The best of several estimates flatters its winner (the risk inflation of Foster and George, 1994).
        let optimism = 2.0 * (candidates.len() as f64).ln();
        let mut best = candidates
            .into_par_iter()
            .map(assess)
            .try_reduce_with(better)
            .ok_or(Error::NothingSeen)??;
        best.risk.penalty += optimism;
        Ok(Self {
            likelihood,
            noise,
            validation,
            best,
        })
    }

    /// Compares this prior's estimated error with `rival`'s, from a short run under that.
    pub fn compare<'r>(
        &self,
        rival: &PiecewiseSmooth<'r>,
        driver: &Driver,
    ) -> Result<Comparison<'r>, Error> {
        let Candidate {
            posteriors, risk, ..
        } = &self.best;
        let tuned = |glimpse: &Glimpse| PiecewiseSmooth {
            lambda: rival.lambda.or(glimpse.lambda),
            ..*rival
        };
        match &self.validation {
            Validation::Stein(stein) => {
                let glimpse = Glimpse::new(rival, self.likelihood, &self.noise, driver)?;
                Ok(Comparison {
                    lead: stein.lead(&posteriors[0], risk, &glimpse, &self.noise),
                    held_out: false,
                    rival: tuned(&glimpse),
                })
            }
            Validation::HoldOut(folds) => {
                // A λ tuned on fewer samples serves the other folds, but is too weak for all the data.
                let (mut on_folds, mut theirs) = (*rival, Risk::default());
                for fold in folds {
                    let glimpse = Glimpse::new(&on_folds, &fold.training, &fold.noise, driver)?;
                    theirs.losses.extend(fold.losses(&glimpse.mean()));
                    on_folds = tuned(&glimpse);
                    if risk.lead_over(&theirs).abs() > DECISIVE_LEAD {
                        break;
                    }
                }
                Ok(Comparison {
                    lead: risk.lead_over(&theirs),
                    held_out: true,
                    rival: *rival,
                })
            }
        }
    }

    /// Calibrates the posterior, and draws from it as `driver` asks.
    ///
    /// The fit's support is the probability that a first difference stands out from both the noise and the
    /// texture. Its λ is the prior's mean precision at a point.
    pub fn sample(self, driver: &Driver) -> Result<Fit, Error> {
        let (likelihood, monitor) = (self.likelihood, driver.monitor);
        monitor.proceed(Stage::Tuning, 1, 2)?;
        let (posterior, factor) = self.calibrate(driver.seed, &|| monitor.cancelled())?;
        let (shape, values) = (likelihood.normal.shape(), posterior.mean.len());
        let line = [shape.iter().product()];
        let transform = PaTransform::new(
            if is_signal(shape) { &line } else { shape },
            usize::from(line[0] > 1),
            Boundary::Open,
        )?;
        let edges = EdgeFinder::new(transform, &posterior);
        let spread = Spread {
            noise: 1.0,
            prior: factor.sqrt(),
        };
        let new_chain = |number| {
            Draws::new(
                &posterior,
                spread,
                &edges,
                Variates::new(driver.seed, number as u64),
            )
        };
        let mut chains: Vec<Draws> = (0..driver.chains).map(new_chain).collect();

        let mut plan = crate::likelihood::plan(likelihood);
        let draws = (VALUE_DRAWS / values).clamp(DRAWS.0, DRAWS.1);
        plan.first_batch = draws.div_ceil(driver.chains.max(1)).next_multiple_of(BATCH);
        (plan.burn_in, plan.max_draws, plan.independent) = (0, plan.first_batch, true);
        (plan.support_len, plan.gaussian_mean) =
            (edges.transform.rows(), Some(&posterior.mean[..]));
        plan.scalars.clear();
        let outcome = driver.run(&mut chains, &plan)?;
        Ok(Fit {
            support: outcome.support.clone(),
            outcome,
            mode: posterior.mean.clone(),
            order: 1,
            order_shares: Vec::new(),
            lambda: posterior.prior.strength(),
        })
    }

    /// The posterior given all the data, and the factor on the variance of its prior's part.
    fn calibrate(self, seed: u64, cancelled: Cancelled) -> Result<(Posterior, f64), Error> {
        let Candidate {
            dictionary,
            mut posteriors,
            risk,
        } = self.best;
        let mut variates = Variates::new(seed, CALIBRATION_STREAM);
        let (posterior, discrepancy) = match self.validation {
            Validation::Stein(stein) => {
                let posterior = posteriors.swap_remove(0);
                let discrepancy =
                    stein.discrepancy(&posterior, &risk, &self.noise, &mut variates, cancelled)?;
                (posterior, discrepancy)
            }
            Validation::HoldOut(folds) => {
                let Likelihood {
                    normal,
                    back_projection,
                    ..
                } = self.likelihood;
                let (posterior, discrepancy) = rayon::join(
                    || {
                        Posterior::fit(
                            &*dictionary,
                            normal,
                            &self.noise,
                            back_projection,
                            cancelled,
                        )
                    },
                    || {
                        let mut totals = [Discrepancy::default(); 2];
                        for (fold, posterior) in folds.iter().zip(posteriors) {
                            let found = fold.discrepancy(&posterior, &mut variates, cancelled)?;
                            totals = [0, 1].map(|region| totals[region].plus(found[region]));
                        }
                        Ok::<_, Error>(totals)
                    },
                );
                (posterior?, discrepancy?)
            }
        };
        let [whole, object] = discrepancy.map(|discrepancy| discrepancy.factor());
        Ok((posterior, whole.max(object)))
    }
}

fn is_signal(shape: &[usize]) -> bool {
    shape.iter().filter(|&&len| len > 1).count() <= 1
}

/// The planar estimate that the prior is learned from: nearly as accurate as the posterior mean, and
/// much cheaper.
///
/// It takes 50 to 250 products with `AᴴWA`, or about 40 from a good `start`. A signal gets a window of
/// middling length, since choosing one takes a [`Learned`].
///
/// # Panics
///
/// If `start` is not a planar unknown of the likelihood.
pub fn pilot(
    likelihood: &Likelihood,
    start: Option<&[f64]>,
    cancelled: &(dyn Fn() -> bool + Sync),
) -> Result<Vec<f64>, Error> {
    let Likelihood {
        normal,
        back_projection,
        ..
    } = likelihood;
    if !normal.mean_diagonal().is_normal() {
        return Err(Error::NothingSeen);
    }
    let candidates = dictionary::candidates(normal.shape());
    let dictionary = &*candidates[candidates.len() / 2];
    Ok(pilot::estimate(
        dictionary,
        normal,
        &Noise::new(normal),
        back_projection,
        start,
        cancelled,
    )?)
}
