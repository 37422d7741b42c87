//! The paper's claims, and the comparisons that test each.

use super::{Claim, Comparison, verdict::Criterion};
use crate::reproduce::{
    experiment::{LAPLACE, MARKED, MASKED_L1, MASKED_L2, Method, PLAIN_L2, Posterior, SHOWN, grid},
    run::Run,
    statistics::{Measured, mean},
    study::{Batch, Study},
};
use anyhow::Result;

type Sampler = (&'static str, fn(Posterior) -> Method);

const METROPOLIS: Sampler = ("Metropolis", Method::Metropolis);
const WELL_MIXED: Sampler = ("well mixed", Method::WellMixed);

/// The normal fits in the paper's table, all at 5 dB: posterior, marked point, mean and deviation.
const PRINTED_NORMALS: [(Posterior, usize, f64, f64); 4] = [
    (LAPLACE, 2, 0.46, 1.50),
    (MASKED_L1, 2, -1.0, 1.29),
    (MASKED_L2, 2, 0.15, 1.61),
    (MASKED_L2, 3, 48.48, 1.53),
];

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
    Ok(vec![
        Claim {
            statement: "The mask lowers the error",
            statistic: "relative error".into(),
            comparisons: on_example.iter().map(|contest| contest.smaller(METROPOLIS, |run| run.relative_error)).collect(),
        },
        Claim {
            statement: "The mask narrows the intervals",
            statistic: "mean width of the 95% intervals".into(),
            comparisons: on_both().flat_map(|contest| [METROPOLIS, WELL_MIXED].map(|sampler| contest.smaller(sampler, Run::width))).collect(),
        },
        Claim {
            statement: "The mask improves accuracy at edges",
            statistic: "absolute error beside the jumps, or at the ones".into(),
            comparisons: on_both().map(|contest| contest.smaller(METROPOLIS, |run| run.absolute_error(&contest.edges))).collect(),
        },
        Claim {
            statement: "Acceptance lies between 0.2 and 0.8",
            statistic: "acceptance after burn-in, for which the step is tuned".into(),
            comparisons: example.iter().flat_map(|batch| SHOWN.map(|posterior| acceptance(batch, posterior))).collect(),
        },
        Claim {
            statement: "The mask makes autocorrelation decay faster",
            statistic: format!("mean autocorrelation over lags 1 to {} at the marked points", study.plan.max_lag()),
            comparisons: on_example.iter().map(|contest| contest.smaller(METROPOLIS, mean_correlation)).collect(),
        },
        Claim {
            statement: "The plain ℓ2 chain does not converge",
            statistic: "root-mean-square distance of its mean from that of exact draws, in posterior standard deviations".into(),
            comparisons: example.iter().map(distance_from_exact).collect(),
        },
        Claim {
            statement: "The table's normal parameters recur",
            statistic: "moments of the kept draws at 5 dB".into(),
            comparisons: PRINTED_NORMALS.into_iter().flat_map(|printed| normal_parameters(&example[0], printed)).collect(),
        },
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

/// A chain that has not found its posterior is further from the mean than a single draw would be.
fn distance_from_exact(batch: &Batch) -> Comparison {
    let distances = batch.trials.iter().map(|trial| {
        let (chain, exact) = (
            trial.run(Method::Metropolis(PLAIN_L2)),
            trial.run(Method::WellMixed(PLAIN_L2)),
        );
        mean(
            (0..exact.mean.len())
                .map(|point| ((chain.mean[point] - exact.mean[point]) / exact.sd[point]).powi(2)),
        )
        .sqrt()
    });
    of_chain(
        batch,
        PLAIN_L2,
        &batch.noise(),
        Measured::mean(&distances.collect::<Vec<_>>()),
        Criterion::Above(1.0),
    )
}

fn normal_parameters(
    batch: &Batch,
    (posterior, marked, mean, sd): (Posterior, usize, f64, f64),
) -> [Comparison; 2] {
    let (point, method) = (MARKED[marked], Method::Metropolis(posterior));
    [
        (
            "standard deviation",
            batch.mean(method, |run| run.sd[point]),
            sd,
        ),
        ("mean", batch.mean(method, |run| run.mean[point]), mean),
    ]
    .map(|(name, measured, printed)| {
        of_chain(
            batch,
            posterior,
            &format!("{name} at s = {}", grid()[point]),
            measured,
            Criterion::Matches(printed),
        )
    })
}
