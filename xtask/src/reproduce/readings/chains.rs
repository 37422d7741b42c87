//! What each of the three readings of the sampler makes of one posterior.
//!
//! The whole-vector chain is run in full, since it is far from converged. The other two mix well at
//! the paper's length, so their summaries come from closed forms, quadrature or Gibbs sampling, and
//! a short run of the real chain gives the acceptance and the autocorrelation.

use super::choices::Chains;
use super::separate::Conditional;
use super::target::{Marginal, Target};
use crate::reproduce::{experiment::MARKED, plan::Plan, statistics::mean};
use anyhow::Result;
use mcmc::map_solvers::LinearSystem;
use mcmc::{CoordinateWalk, Draws, Gibbs, PosteriorWalk, Sampler, StreamingMoments, Variates};
use statrs::distribution::{ContinuousCDF, Normal};

/// The whole-vector chain keeps every such draw. It needs hundreds for one effective draw.
const THINNING: usize = 50;
/// The short runs' autocorrelation is averaged over this many lags, by which it has mostly decayed.
const SHORT_LAGS: usize = 20;
/// The steps of a short run: 25 times the lags.
const SHORT_STEPS: usize = 500;

/// One sampler's result.
#[derive(Clone)]
pub struct Sampled {
    pub marginals: Vec<Marginal>,
    pub acceptance: f64,
    /// The mean autocorrelation over the marked points and the lags.
    pub correlation: f64,
    /// At the marked points, the RMS distance of the chain's mean from its target's, in deviations.
    pub offset: f64,
}

/// The results in the order of [`Chains`].
pub fn sample(target: &Target, plan: &Plan, variates: &Variates) -> Result<[Sampled; 3]> {
    let posterior = target.posterior()?;
    let exact = if posterior.is_gaussian() {
        gaussian(target)?
    } else {
        // Most of these are effective draws, and the chain starts near the mean.
        let draws = 2 * plan.well_mixed_draws;
        let mut gibbs = Gibbs::new(&posterior, target.start, variates.clone())?;
        summarise(&run(&mut gibbs, draws / 20, draws, 1)?, target.start.len())?
    };
    let columns = |draws: &[f64]| {
        MARKED.map(|point| Vec::from_iter(draws[point..].iter().copied().step_by(exact.len())))
    };
    let short = SHORT_STEPS.min(plan.well_mixed_draws);
    let [whole, coordinate, separate] =
        [Chains::Whole, Chains::Coordinate, Chains::Separate].map(|chains| match chains {
            Chains::Whole => {
                let mut walk = PosteriorWalk::new(&posterior, target.start, variates.clone())?;
                let draws = run(&mut walk, plan.steps - plan.draws(), plan.draws(), THINNING)?;
                let lags = plan.max_lag() / THINNING;
                Ok(Sampled {
                    marginals: summarise(&draws, exact.len())?,
                    ..judge(&columns(&draws), &exact, lags, walk.acceptance().rate())?
                })
            }
            Chains::Coordinate => {
                let mut walk = CoordinateWalk::new(&posterior, target.start, variates.clone())?;
                let draws = run(&mut walk, short / 4, short, 1)?;
                judge(&columns(&draws), &exact, SHORT_LAGS, walk.acceptance_rate())
            }
            Chains::Separate => separately(target, short, variates.clone()),
        });
    Ok([whole?, coordinate?, separate?])
}

fn separately(target: &Target, steps: usize, mut variates: Variates) -> Result<Sampled> {
    let conditionals = Conditional::all(target);
    let (mut series, mut acceptance) = (Vec::new(), 0.0);
    for point in MARKED {
        let own = Variates::new(rand::Rng::next_u64(&mut variates), 0);
        let mut chain = conditionals[point].chain(own)?;
        series.push(run(&mut chain, steps / 4, steps, 1)?);
        acceptance += chain.acceptance().rate().unwrap_or(0.0) / MARKED.len() as f64;
    }
    let exact: Vec<Marginal> = conditionals.iter().map(Conditional::marginal).collect();
    judge(&series, &exact, SHORT_LAGS, Some(acceptance))
}

/// The `exact` marginals, with the mixing of a chain's `series` at the marked points.
fn judge(
    series: &[Vec<f64>],
    exact: &[Marginal],
    lags: usize,
    acceptance: Option<f64>,
) -> Result<Sampled> {
    let (mut correlation, mut square) = (0.0, 0.0);
    for (draws, point) in series.iter().zip(MARKED) {
        correlation += mean(mcmc::autocorrelation(draws, lags)?[1..].iter().copied());
        square += ((mean(draws.iter().copied()) - exact[point].mean) / exact[point].sd).powi(2);
    }
    Ok(Sampled {
        marginals: exact.to_vec(),
        acceptance: acceptance.unwrap_or(0.0),
        correlation: correlation / series.len() as f64,
        offset: (square / series.len() as f64).sqrt(),
    })
}

/// Draws × points: the matrix (3.5) after burn-in.
fn run(chain: &mut impl Sampler, burn_in: usize, steps: usize, every: usize) -> Result<Vec<f64>> {
    let mut kept = Vec::with_capacity(steps.div_ceil(every) * chain.position().len());
    (0..burn_in).try_for_each(|_| chain.step(true))?;
    for _ in 0..steps / every {
        (0..every).try_for_each(|_| chain.step(false))?;
        kept.extend_from_slice(chain.position());
    }
    Ok(kept)
}

fn summarise(draws: &[f64], points: usize) -> Result<Vec<Marginal>> {
    let mut moments = StreamingMoments::new(points);
    draws
        .chunks(points)
        .try_for_each(|draw| moments.push(draw))?;
    let intervals = Draws::new([draws], points)?.equal_tailed_intervals(0.95)?;
    let variances = moments.variance();
    let marginal = |point: usize| Marginal {
        mean: moments.mean()[point],
        sd: variances[point].sqrt(),
        interval: intervals[point],
    };
    Ok((0..points).map(marginal).collect())
}

/// The closed form under an ℓ2 prior.
fn gaussian(target: &Target) -> Result<Vec<Marginal>> {
    let mut system = LinearSystem::new(&target.normal()?, target.transform)?;
    system.set(1.0, &target.prior.penalty().l2)?;
    let (points, quantile) = (target.centre.len(), Normal::standard().inverse_cdf(0.975));
    let (mut unit, mut column) = (vec![0.0; points], vec![0.0; points]);
    let marginal = |point: usize| {
        unit[point] = 1.0;
        let _ = system.solve(&unit, &mut column)?;
        unit[point] = 0.0;
        let mean = target.precision * mcmc::vector_math::dot(&column, target.centre);
        let sd = column[point].sqrt();
        Ok(Marginal {
            mean,
            sd,
            interval: [mean - quantile * sd, mean + quantile * sd],
        })
    };
    (0..points).map(marginal).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reproduce::experiment::{POINTS, Scenario};
    use crate::reproduce::readings::target::RowPriors;
    use mcmc::RowPrior;
    use pa_transform::{Boundary, PaTransform};

    /// The real chains, at the paper's length, against what stands in for them.
    #[test]
    fn the_shortcuts_give_what_the_real_chains_do() {
        let (plan, truth) = (Plan::full(0), Scenario::example(5.5).unwrap().truth);
        let start: Vec<f64> = truth.iter().map(|value| 0.9 * value).collect();
        let transform = PaTransform::new(&[POINTS], 2, Boundary::Periodic).unwrap();
        for kind in [RowPrior::L1, RowPrior::L2] {
            let mut rows = vec![kind; POINTS];
            rows[6..8].fill(RowPrior::Free);
            let target = Target {
                centre: &truth,
                precision: 5.5_f64.powi(-2),
                transform: &transform,
                prior: &RowPriors { rows, lambda: 0.15 },
                start: &start,
            };
            let variates = Variates::new(1, 0);
            let [_, joint, separate] = sample(&target, &plan, &variates).unwrap();
            // Either side has 500 effective draws or more: errors of 0.06 deviations in a mean,
            // 0.05 in a deviation and 0.17 in a bound. These limits are four times that.
            let assert_close = |real: Marginal, shortcut: Marginal| {
                let off =
                    |real: f64, shortcut_value: f64| (real - shortcut_value).abs() / shortcut.sd;
                assert!(
                    off(real.mean, shortcut.mean) < 0.24
                        && off(real.sd, shortcut.sd) < 0.2
                        && (0..2).all(|end| off(real.interval[end], shortcut.interval[end]) < 0.68),
                    "{kind:?}: {real:?} and {shortcut:?}"
                );
            };
            let (burn_in, steps) = (plan.steps - plan.draws(), plan.draws());
            let posterior = target.posterior().unwrap();
            let mut walk = CoordinateWalk::new(&posterior, &start, Variates::new(2, 0)).unwrap();
            let real = summarise(&run(&mut walk, burn_in, steps, 5).unwrap(), POINTS).unwrap();
            let conditionals = Conditional::all(&target);
            for point in MARKED {
                assert_close(real[point], joint.marginals[point]);
                let mut chain = conditionals[point].chain(variates.clone()).unwrap();
                let real = summarise(&run(&mut chain, burn_in, steps, 1).unwrap(), 1).unwrap();
                assert_close(real[0], separate.marginals[point]);
            }
            assert!(separate.marginals[39].sd < 0.6 * joint.marginals[39].sd);
        }
    }
}
