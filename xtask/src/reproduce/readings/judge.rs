//! The numbers behind the claims under each reading, and the verdicts on them.

use super::choices::Reading;
use super::trial::{Outcome, ReadingTrial};
use crate::reproduce::{
    experiment::{LAPLACE, MARKED, MASKED_L1, MASKED_L2, PLAIN_L2, Posterior, SHOWN, Scenario},
    printed,
    statistics::{Measured, mean, relative_error},
    verdict::{Criterion, Verdict},
};

/// The measurements under one reading at one noise level. Pairs are masked ℓ1 and then masked ℓ2,
/// each divided by Laplace.
pub struct Level {
    pub masked_rows: f64,
    pub error: [Measured; 2],
    pub width: [Measured; 2],
    pub edge_error: [Measured; 2],
    pub correlation: [Measured; 2],
    /// The share of points whose interval holds the truth, in the order of [`SHOWN`].
    pub coverage: [Measured; 3],
    acceptance: [Measured; 3],
    plain_l2_offset: Measured,
}

/// One reading's results.
pub struct Judged {
    pub reading: Reading,
    /// At each noise level.
    pub levels: Vec<Level>,
    /// Our means and deviations in the cells of [`printed::NORMALS`].
    pub means: [Measured; 4],
    pub deviations: [Measured; 4],
}

impl Judged {
    /// The RMS over the table's normal cells of `√(Δmean² + Δsd²)`, the Wasserstein distance
    /// between our normal and the printed one.
    pub fn distance(&self) -> f64 {
        let square = |(cell, (_, _, mean, sd)): (usize, (_, _, f64, f64))| {
            (self.means[cell].value - mean).powi(2) + (self.deviations[cell].value - sd).powi(2)
        };
        mean(printed::NORMALS.into_iter().enumerate().map(square)).sqrt()
    }

    /// Each claim, with the verdict on it at both noise levels together.
    pub fn verdicts(&self) -> [(&'static str, Verdict); 9] {
        let at_each_level = |criterion: Criterion, of: fn(&Level) -> &[Measured]| {
            let all = self.levels.iter().flat_map(of);
            Verdict::overall(&Vec::from_iter(all.map(|&each| criterion.judge(each))))
        };
        let smaller = |of| at_each_level(Criterion::Below(1.0), of);
        let recur = |ours: &[Measured; 4], printed: [f64; 4]| {
            let judge = |cell: usize| Criterion::Matches(printed[cell]).judge(ours[cell]);
            Verdict::overall(&[0, 1, 2, 3].map(judge))
        };
        [
            (printed::LOWER_ERROR, smaller(|level| &level.error)),
            (printed::NARROWER_L1, smaller(|level| &level.width[..1])),
            (printed::NARROWER_L2, smaller(|level| &level.width[1..])),
            (printed::BETTER_EDGES, smaller(|level| &level.edge_error)),
            (
                printed::ACCEPTANCE,
                at_each_level(Criterion::Between(0.2, 0.8), |level| &level.acceptance),
            ),
            (printed::FASTER_DECAY, smaller(|level| &level.correlation)),
            (
                printed::PLAIN_L2_FAILS,
                at_each_level(Criterion::Above(1.0), |level| {
                    std::slice::from_ref(&level.plain_l2_offset)
                }),
            ),
            (
                printed::MEANS,
                recur(&self.means, printed::NORMALS.map(|normal| normal.2)),
            ),
            (
                printed::DEVIATIONS,
                recur(&self.deviations, printed::NORMALS.map(|normal| normal.3)),
            ),
        ]
    }

    pub fn verdict(&self, claim: &str) -> Option<Verdict> {
        let found = self.verdicts().into_iter().find(|each| each.0 == claim);
        found.map(|(_, verdict)| verdict)
    }
}

/// Every reading, judged, in the order of [`Reading::all`].
pub struct Readings(pub Vec<Judged>);

impl Readings {
    /// `levels` has the trials at each noise level, those at the table's 5 dB first.
    pub fn new(example: &Scenario, levels: &[&[ReadingTrial]]) -> Self {
        let judge = |(index, reading)| {
            let at_level = |level: usize| Trials {
                trials: levels[level],
                reading: index,
            };
            let cells = |of: fn(&super::target::Marginal) -> f64| {
                printed::NORMALS.map(|(posterior, marked, ..)| {
                    at_level(0).mean(posterior, |run| of(&run.sampled.marginals[MARKED[marked]]))
                })
            };
            Judged {
                reading,
                levels: Vec::from_iter((0..levels.len()).map(|at| at_level(at).measure(example))),
                means: cells(|marginal| marginal.mean),
                deviations: cells(|marginal| marginal.sd),
            }
        };
        Self(Reading::all().into_iter().enumerate().map(judge).collect())
    }

    /// The readings, nearest to the printed table first.
    pub fn by_distance(&self) -> Vec<&Judged> {
        let mut sorted: Vec<&Judged> = self.0.iter().collect();
        sorted.sort_by(|a, b| a.distance().total_cmp(&b.distance()));
        sorted
    }

    /// The readings under which `claim` gets `verdict`.
    pub fn with_verdict(&self, claim: &str, verdict: Verdict) -> Vec<Reading> {
        let found = self.0.iter();
        found
            .filter(|judged| judged.verdict(claim) == Some(verdict))
            .map(|judged| judged.reading)
            .collect()
    }

    /// Such as `holds under 12 of 96`.
    pub fn tally(&self, claim: &str) -> String {
        let [whole, part] =
            [Verdict::Holds, Verdict::Partly].map(|each| self.with_verdict(claim, each).len());
        match (whole, part) {
            (0, 0) => "holds under none".into(),
            (0, _) => format!("holds under none, in part under {part}"),
            _ => format!("holds under {whole} of {}", self.0.len()),
        }
    }
}

/// The trials at one noise level, seen under one reading.
struct Trials<'a> {
    trials: &'a [ReadingTrial],
    reading: usize,
}

impl Trials<'_> {
    fn each(&self, posterior: Posterior, statistic: impl Fn(&Outcome) -> f64) -> Vec<f64> {
        let of_trial = |trial: &ReadingTrial| statistic(trial.outcome(self.reading, posterior));
        self.trials.iter().map(of_trial).collect()
    }

    fn mean(&self, posterior: Posterior, statistic: impl Fn(&Outcome) -> f64) -> Measured {
        Measured::mean(&self.each(posterior, statistic))
    }

    fn ratios(&self, statistic: impl Fn(&Outcome) -> f64) -> [Measured; 2] {
        let laplace = self.each(LAPLACE, &statistic);
        [MASKED_L1, MASKED_L2]
            .map(|masked| Measured::ratio(&self.each(masked, &statistic), &laplace))
    }

    fn measure(&self, example: &Scenario) -> Level {
        let (truth, jumps) = (&example.truth, example.beside_jumps());
        let errors = |run: &Outcome| -> Vec<f64> {
            let pairs = run.sampled.marginals.iter().zip(truth);
            pairs.map(|(found, truth)| found.mean - truth).collect()
        };
        let over_intervals = |run: &Outcome, of: fn([f64; 2], f64) -> f64| {
            let pairs = run.sampled.marginals.iter().zip(truth);
            mean(pairs.map(|(found, &truth)| of(found.interval, truth)))
        };
        let covers = |[lower, upper]: [f64; 2], truth| f64::from((lower..=upper).contains(&truth));
        Level {
            masked_rows: self.mean(MASKED_L1, |run| run.masked_rows as f64).value,
            error: self.ratios(|run| relative_error(&errors(run), truth)),
            width: self.ratios(|run| over_intervals(run, |[lower, upper], _| upper - lower)),
            edge_error: self.ratios(|run| {
                let errors = errors(run);
                mean(jumps.iter().map(|&point| errors[point].abs()))
            }),
            correlation: self.ratios(|run| run.sampled.correlation),
            coverage: SHOWN.map(|each| self.mean(each, |run| over_intervals(run, covers))),
            acceptance: SHOWN.map(|each| self.mean(each, |run| run.sampled.acceptance)),
            plain_l2_offset: self.mean(PLAIN_L2, |run| run.sampled.offset),
        }
    }
}
