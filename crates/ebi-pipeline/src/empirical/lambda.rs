//! The choice of λ by cross-validation over the measurements: the paper's Algorithm 1.

use super::estimates::{FAR_BELOW_NOISE, Fitter, Tally, average};
use crate::data_term::Repeats;
use crate::settings::{Settings, invalid};
use crate::{Complex64, Error, LambdaRule, Observer, Prior, Stage, Warning};
use forward_models::{NormalOperator, Workspace};
use map_solvers::Penalty;
use mcmc::Variates;
use pa_transform::PaTransform;
use rayon::prelude::*;

/// The folds' random streams start here, clear of the chains'.
const FIRST_STREAM: u64 = 0x6376 << 32;

/// The noise-scaled search tries strengths `GRID_RATIO^k`, in units of the training data's noise.
const GRID_RATIO: f64 = std::f64::consts::SQRT_2;
const FIRST_STEP: i32 = -2;
const STEP_RANGE: std::ops::RangeInclusive<i32> = -28..=20;
/// It turns back, or stops, after this many steps without a better prediction.
const PATIENCE: i32 = 2;
const TYPICAL_STEPS: usize = 8;
/// Folds stop being added once they hold this many unknowns in all, as the score is then precise.
const ENOUGH_UNKNOWNS: usize = 1 << 16;

/// The prior's λ, in working units. The paper's hyperprior (2.9) and (2.10) becomes the point mass
/// (2.12) at this estimate of its mode (2.11).
pub(crate) fn choose_lambda(
    repeats: &Repeats,
    transform: &PaTransform,
    settings: &Settings,
    observer: &dyn Observer,
    warnings: &mut Vec<Warning>,
) -> Result<f64, Error> {
    let count = repeats.measurements.len();
    if count == 1 && settings.lambda_rule == LambdaRule::Paper {
        // Nothing is left to test on, so a row's ℓ1 scale is the noise in one point.
        let lambda = repeats.normal.mean_diagonal().sqrt() / settings.unit;
        return Ok(lambda * settings.lambda_unit());
    }
    if count < 2 {
        let reason = "cross-validation needs at least two measurements; give a value, or use --lambda-rule sampled";
        return invalid("lambda", reason.into());
    }
    let training = settings.training.unwrap_or(count / 2);
    if training >= count {
        let reason = format!(
            "must leave some of the {count} usable measurements for testing, but is {training}"
        );
        return invalid("training", reason);
    }
    let validation = Validation {
        repeats,
        settings,
        rows: transform.rows(),
        training,
        fitter: Fitter::new(repeats, transform, FAR_BELOW_NOISE, observer)?,
    };
    let (lambda, tally) = if settings.lambda_rule == LambdaRule::Paper {
        let tally = Tally::new(observer, Stage::Lambda, settings.folds * training);
        (validation.best_uniform_candidate(&tally)?, tally)
    } else {
        let folds = settings
            .folds
            .min((ENOUGH_UNKNOWNS / repeats.normal.planar_len()).max(2));
        let tally = Tally::new(observer, Stage::Lambda, folds * TYPICAL_STEPS);
        (validation.best_on_noise_scaled_grid(folds, &tally)?, tally)
    };
    tally.finish("the choice of lambda", "--lambda fixes it", warnings);
    Ok(lambda)
}

struct Validation<'a> {
    repeats: &'a Repeats,
    settings: &'a Settings,
    rows: usize,
    /// The number of training measurements, M.
    training: usize,
    fitter: Fitter<'a>,
}

/// One random partition of the measurements.
struct Fold<'a> {
    variates: Variates,
    training: Vec<usize>,
    fitter: Fitter<'a>,
    test: TestSet<'a>,
}

/// The testing measurements, reduced to what their mean squared error needs.
struct TestSet<'a> {
    normal: &'a NormalOperator,
    mean: Vec<Complex64>,
    /// Their mean weighted squared distance from `mean`.
    spread: f64,
    workspace: Workspace,
}

impl<'a> TestSet<'a> {
    fn new(repeats: &'a Repeats, members: &[usize]) -> Self {
        let (normal, mean) = (&repeats.normal, average(repeats, members));
        let distance = |&member: &usize| -> f64 {
            let samples = normal
                .weights()
                .iter()
                .zip(&mean)
                .zip(&repeats.measurements[member]);
            let sampled = samples.filter(|((weight, _), _)| **weight > 0.0);
            sampled
                .map(|((weight, mean), sample)| weight * (sample - mean).norm_sqr())
                .sum()
        };
        let spread = members.iter().map(distance).sum::<f64>() / members.len() as f64;
        Self {
            normal,
            mean,
            spread,
            workspace: normal.workspace(),
        }
    }

    fn error(&mut self, x: &[f64]) -> f64 {
        self.spread + self.normal.misfit(x, &self.mean, &mut self.workspace)
    }
}

impl<'a> Validation<'a> {
    fn fold(&self, number: usize) -> Fold<'a> {
        let mut variates = Variates::new(self.settings.seed, FIRST_STREAM + number as u64);
        let members = 0..self.repeats.measurements.len();
        let mut keyed: Vec<_> = members.map(|member| (variates.uniform(), member)).collect();
        keyed.sort_by(|left, right| left.0.total_cmp(&right.0));
        let mut training: Vec<usize> = keyed.into_iter().map(|(_, member)| member).collect();
        let test = TestSet::new(self.repeats, &training.split_off(self.training));
        Fold {
            variates,
            training,
            fitter: self.fitter.clone(),
            test,
        }
    }

    /// Algorithm 1 as printed: each training measurement gets its own λ from U[0, 1] in the data's units,
    /// and the single ℓ1 fit that predicts best wins, whichever the prior.
    fn best_uniform_candidate(&self, tally: &Tally<'_>) -> Result<f64, Error> {
        let score_fold = |number| -> Result<Vec<(f64, f64)>, Error> {
            let Fold {
                mut variates,
                training,
                mut fitter,
                mut test,
            } = self.fold(number);
            let mut candidates: Vec<f64> = training.iter().map(|_| variates.uniform()).collect();
            // The measurements are already in random order, and neighbouring λ warm-start each other.
            candidates.sort_by(f64::total_cmp);
            let score = |(member, lambda): (usize, f64)| {
                let penalty = Penalty::l1(vec![lambda * self.settings.unit; self.rows]);
                let x = tally.count(fitter.load(&[member]).fit(&penalty)?);
                Ok((test.error(&x), lambda))
            };
            training.into_iter().zip(candidates).map(score).collect()
        };
        let folds = (0..self.settings.folds).into_par_iter().map(score_fold);
        let scores = folds.collect::<Result<Vec<_>, _>>()?.into_iter().flatten();
        let lower = |best: (f64, f64), next: (f64, f64)| if next.0 < best.0 { next } else { best };
        let (_, lambda) = scores.fold((f64::INFINITY, 1.0), lower);
        Ok(lambda * self.settings.lambda_unit())
    }

    /// Every fold fits the average of its training measurements under the same λ, and their errors
    /// add up, so that λ wins on its merit and not through a lucky measurement.
    fn best_on_noise_scaled_grid(&self, folds: usize, tally: &Tally<'_>) -> Result<f64, Error> {
        let quadratic = matches!(self.settings.prior, Prior::Gaussian | Prior::MaskedL2);
        let noise_sd = (self.training as f64 * self.repeats.normal.mean_diagonal())
            .sqrt()
            .recip();
        let lambda_at =
            |step: i32| (GRID_RATIO.powi(step) / noise_sd).powi(if quadratic { 2 } else { 1 });

        let mut folds: Vec<Fold<'_>> = (0..folds)
            .into_par_iter()
            .map(|number| self.fold(number))
            .collect();
        folds.par_iter_mut().for_each(|fold| {
            fold.fitter.load(&fold.training);
        });
        let mut error_at = |step: i32| -> Result<f64, Error> {
            // The fitter weighs the average as one measurement, so the penalty shrinks to match.
            let weights = vec![lambda_at(step) / self.training as f64; self.rows];
            let penalty = if quadratic {
                Penalty::l2(weights)
            } else {
                Penalty::l1(weights)
            };
            let error =
                |fold: &mut Fold<'_>| Ok(fold.test.error(&tally.count(fold.fitter.fit(&penalty)?)));
            let errors: Result<Vec<f64>, Error> = folds.par_iter_mut().map(error).collect();
            Ok(errors?.iter().sum())
        };

        let (mut best, mut least) = (FIRST_STEP, error_at(FIRST_STEP)?);
        for direction in [1, -1] {
            let mut step = FIRST_STEP + direction;
            while (step - best).abs() <= PATIENCE && STEP_RANGE.contains(&step) {
                let error = error_at(step)?;
                // On a plateau, rounding must not decide.
                if error < least * (1.0 - 1e-7) {
                    (best, least) = (step, error);
                }
                step += direction;
            }
        }
        Ok(lambda_at(best))
    }
}
