//! The paper's claims, and the comparisons that test each.

use super::{Claim, Comparison};
use crate::reproduce::{
    experiment::{LAPLACE, MARKED, MASKED_L1, MASKED_L2, Method, PLAIN_L2, Posterior, SHOWN, grid},
    printed,
    run::Run,
    statistics::{Measured, mean},
    study::{Batch, Study},
    verdict::Criterion,
};
use anyhow::Result;

type Sampler = (&'static str, fn(Posterior) -> Method);

const METROPOLIS: Sampler = ("Metropolis", Method::Metropolis);
const WELL_MIXED: Sampler = ("well mixed", Method::WellMixed);

/// A masked posterior and the unmasked one that the paper sets against it, on one problem.
struct Contest<'a> {
    batch: &'a Batch,
    setting: String,
    masked: Posterior,
    rival: Posterior,
    /// The points where the signal jumps.
    edges: Vec<usize>,
}

impl Contest<'_> {
    /// The claim that `statistic` is smaller with the mask.
    fn smaller(&self, (sampler, method): Sampler, statistic: impl Fn(&Run) -> f64) -> Comparison {
        let methods = [self.masked, self.rival].map(method);
        let [masked, rival] = methods.map(|method| self.batch.each(method, &statistic));
        Comparison {
            subject: format!(
                "{} ÷ {}, {}, {sampler}",
                self.masked.name, self.rival.name, self.setting
            ),
            measured: Measured::ratio(&masked, &rival),
            criterion: Criterion::Below(1.0),
            ess: smallest_ess(self.batch, &methods),
        }
    }
}

/// The mean over trials of the smallest bulk ESS, for the worst of `methods`.
fn smallest_ess(batch: &Batch, methods: &[Method]) -> f64 {
    methods
        .iter()
        .map(|&method| batch.mean(method, Run::ess).value)
        .fold(f64::INFINITY, f64::min)
}

/// Measures every claim.
pub fn judge(study: &Study) -> Result<Vec<Claim>> {
    let (example, sparse) = (study.example()?, study.sparse()?);
    let on_example = example.iter().flat_map(|batch| {
        [MASKED_L1, MASKED_L2].map(|masked| Contest {
            batch,
            setting: batch.noise(),
            masked,
            rival: LAPLACE,
            edges: batch.scenario.beside_jumps(),
        })
    });
    let on_example: Vec<Contest> = on_example.collect();
    let on_sparse = [(MASKED_L1, LAPLACE), (MASKED_L2, PLAIN_L2)].map(|(masked, rival)| Contest {
        batch: sparse,
        setting: "sparse signal".into(),
        masked,
        rival,
        edges: sparse.scenario.points_at(1.0),
    });
    let on_both = || on_example.iter().chain(&on_sparse);
    let mean_correlation = |run: &Run| {
        mean(
            run.autocorrelation
                .iter()
                .map(|by_lag| mean(by_lag[1..].iter().copied())),
        )
    };
    let both_samplers = |contest: &Contest, statistic: fn(&Run) -> f64| {
        [METROPOLIS, WELL_MIXED].map(|sampler| contest.smaller(sampler, statistic))
    };
    let widths = |masked| {
        on_both()
            .filter(move |contest| contest.masked == masked)
            .flat_map(|contest| both_samplers(contest, Run::width))
    };
    let normals = printed::NORMALS.map(|normal| normal_parameters(&example[0], normal));
    let (means, deviations): (Vec<_>, Vec<_>) = normals.into_iter().unzip();
    let correlation = format!("Mean autocorrelation at lags 1 to {}", study.plan.max_lag());
    Ok(vec![
        Claim::new(
            printed::LOWER_ERROR,
            "Relative error",
            on_example
                .iter()
                .flat_map(|contest| both_samplers(contest, |run| run.relative_error)),
        ),
        Claim::new(printed::NARROWER_L1, "Mean width", widths(MASKED_L1)),
        Claim::new(printed::NARROWER_L2, "Mean width", widths(MASKED_L2)),
        Claim::new(
            printed::BETTER_EDGES,
            "Absolute error at the jumps",
            on_both().map(|contest| {
                contest.smaller(METROPOLIS, |run| run.absolute_error(&contest.edges))
            }),
        ),
        Claim::new(
            printed::ACCEPTANCE,
            "Acceptance with the tuned step",
            example
                .iter()
                .flat_map(|batch| SHOWN.map(|posterior| acceptance(batch, posterior))),
        ),
        Claim::new(
            printed::FASTER_DECAY,
            &correlation,
            on_example
                .iter()
                .map(|contest| contest.smaller(METROPOLIS, mean_correlation)),
        ),
        Claim::new(
            printed::PLAIN_L2_FAILS,
            "Plain ℓ2 chain",
            example.iter().flat_map(plain_l2_failure),
        ),
        Claim::new(printed::MEANS, "Mean at 5 dB", means),
        Claim::new(
            printed::DEVIATIONS,
            "Standard deviation at 5 dB",
            deviations,
        ),
    ])
}

/// A comparison on the paper's chain for one posterior.
fn of_chain(
    batch: &Batch,
    posterior: Posterior,
    detail: &str,
    measured: Measured,
    criterion: Criterion,
) -> Comparison {
    Comparison {
        subject: format!("{}, {detail}", posterior.name),
        measured,
        criterion,
        ess: smallest_ess(batch, &[Method::Metropolis(posterior)]),
    }
}

fn acceptance(batch: &Batch, posterior: Posterior) -> Comparison {
    let rate = batch.mean(Method::Metropolis(posterior), |run| {
        run.summary.acceptance_rate.unwrap_or(0.0)
    });
    of_chain(
        batch,
        posterior,
        &batch.noise(),
        rate,
        Criterion::Between(0.2, 0.8),
    )
}

/// Three readings of the claim: the chain is further from the mean than a single draw would be, it
/// fails the usual test, or it mixes worse than the masked ℓ2 chain, which the paper accepts.
fn plain_l2_failure(batch: &Batch) -> [Comparison; 3] {
    let plain = Method::Metropolis(PLAIN_L2);
    let distances = batch.trials.iter().map(|trial| {
        let (chain, exact) = (trial.run(plain), trial.run(Method::WellMixed(PLAIN_L2)));
        mean(
            (0..exact.mean.len())
                .map(|point| ((chain.mean[point] - exact.mean[point]) / exact.sd[point]).powi(2)),
        )
        .sqrt()
    });
    let [ess, masked_ess] =
        [plain, Method::Metropolis(MASKED_L2)].map(|method| batch.each(method, Run::ess));
    [
        (
            "RMS distance from the exact mean in standard deviations",
            Measured::mean(&distances.collect::<Vec<_>>()),
            Criterion::Above(1.0),
        ),
        (
            "ESS",
            Measured::mean(&ess),
            Criterion::Below(mcmc::Diagnostics::MIN_ESS),
        ),
        (
            "ESS ÷ that of masked ℓ2",
            Measured::ratio(&ess, &masked_ess),
            Criterion::Below(1.0),
        ),
    ]
    .map(|(reading, measured, criterion)| Comparison {
        subject: format!("{reading}, {}", batch.noise()),
        measured,
        criterion,
        ess: smallest_ess(batch, &[plain]),
    })
}

fn normal_parameters(
    batch: &Batch,
    (posterior, marked, mean, sd): (Posterior, usize, f64, f64),
) -> (Comparison, Comparison) {
    let (point, method) = (MARKED[marked], Method::Metropolis(posterior));
    let place = format!("s = {}", grid()[point]);
    let compare = |measured, printed| {
        of_chain(
            batch,
            posterior,
            &place,
            measured,
            Criterion::Matches(printed),
        )
    };
    (
        compare(batch.mean(method, |run| run.mean[point]), mean),
        compare(batch.mean(method, |run| run.sd[point]), sd),
    )
}
