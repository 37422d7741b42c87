//! The tables of signals: the default in detail, and then beside its rivals.

use super::peers::Rivals;
use super::score::{Score, Trial, mean};
use super::{Args, print_header};
use anyhow::{Context, Result};
use ebi_pipeline::{Options, Preset, Prior, Summary, TestSignal};
use rayon::prelude::*;
use serde_json::json;

/// The noise level of the plain average: σ = 8 in 20 measurements of signals about 30 high.
const NOISE: f64 = 1.265;
/// The sparse signal is 1 high.
const SPARSE_NOISE: f64 = 0.198;

/// The rivals that ebi itself runs.
const OWN_RIVALS: [(&str, Preset, Option<Prior>); 4] = [
    ("Laplace", Preset::Calibrated, Some(Prior::Laplace)),
    ("`sbl`", Preset::Calibrated, Some(Prior::Sbl)),
    (
        "`hierarchical`",
        Preset::Calibrated,
        Some(Prior::Hierarchical),
    ),
    ("`paper`", Preset::Paper, None),
];

pub(super) fn print_default(args: &Args) -> Result<()> {
    print_header(&[
        "signal",
        "learned",
        "error",
        "coverage",
        "beside jumps",
        "width",
        "converged",
    ]);
    print_rows(args, |_, trials| {
        let (scores, summaries) = run(trials, &Options::default())?;
        let share = |holds: fn(&Summary) -> bool| {
            100.0 * mean(summaries.iter().map(|summary| holds(summary).into()))
        };
        let own = pooled(&scores);
        let scatter = mean(
            scores
                .iter()
                .map(|score| (score.coverage - own.coverage).powi(2)),
        );
        Ok(format!(
            "{:.0}% | {:.2} | {:.3} ± {:.3} | {} | {:.1} | {:.0}%",
            share(|summary| summary
                .prior_choice
                .as_ref()
                .is_some_and(|choice| choice.family == Prior::Learned)),
            own.squared_error.sqrt(),
            own.coverage,
            (scatter / (scores.len() - 1) as f64).sqrt(),
            own.at_jumps(),
            own.width,
            share(|summary| summary.converged),
        ))
    })
}

pub(super) fn print_rivals(args: &Args, rivals: &Rivals) -> Result<()> {
    print_header(
        &[
            &["signal", "horseshoe"],
            &OWN_RIVALS.map(|rival| rival.0)[..],
        ]
        .concat(),
    );
    print_rows(args, |signal, trials| {
        // The fixed priors are told the order that the paper uses. The default finds its own.
        let order = if signal == TestSignal::Sparse { 0 } else { 2 };
        let mut cells = vec![cell(best_horseshoe(trials, rivals, args.seed)?)];
        for (_, preset, prior) in OWN_RIVALS {
            let mut options = Options::default();
            (options.preset, options.prior, options.order) = (preset, prior, Some(order));
            cells.push(cell(pooled(&run(trials, &options)?.0)));
        }
        Ok(cells.join(" | "))
    })
}

fn print_rows(args: &Args, cells: impl Fn(TestSignal, &[Trial]) -> Result<String>) -> Result<()> {
    let shape = [args.points];
    for &signal in TestSignal::ALL.iter().filter(|signal| signal.axes() == 1) {
        let truth = signal.sample(&shape)?;
        let truth = truth.as_real().context("test signals are real")?;
        let noise = if signal == TestSignal::Sparse {
            SPARSE_NOISE
        } else {
            NOISE
        };
        let trials = (0..args.trials)
            .map(|trial| Trial::new(truth, &shape, noise, None, (args.seed << 32) + trial));
        println!(
            "| {} | {} |",
            signal.name(),
            cells(signal, &trials.collect::<Result<Vec<_>>>()?)?
        );
    }
    Ok(())
}

fn run(trials: &[Trial], options: &Options) -> Result<(Vec<Score>, Vec<Summary>)> {
    let infer = |trial: &Trial| {
        trial
            .infer(options.clone())
            .map(|(score, result)| (score, result.summary))
    };
    trials.par_iter().map(infer).collect()
}

/// At whichever order has the least error in hindsight.
fn best_horseshoe(trials: &[Trial], rivals: &Rivals, seed: u64) -> Result<Score> {
    let averages: Vec<_> = trials.iter().map(|trial| &trial.average).collect();
    let at_order = |order: usize| {
        let arguments =
            json!({"averages": averages, "noise": trials[0].noise, "order": order, "seed": seed});
        let arrays = rivals.call("horseshoe", &arguments)?;
        let score = |(index, trial): (usize, &Trial)| {
            let [mean, lower, upper] =
                [0, 1, 2].map(|array| &arrays[array][index * trial.truth.len()..]);
            trial.score(mean, lower, upper)
        };
        Ok(pooled(
            &trials.iter().enumerate().map(score).collect::<Vec<_>>(),
        ))
    };
    let scores = (0..4)
        .into_par_iter()
        .map(at_order)
        .collect::<Result<Vec<_>>>()?;
    let best = scores
        .into_iter()
        .min_by(|a, b| a.squared_error.total_cmp(&b.squared_error));
    best.context("no order was tried")
}

fn pooled(scores: &[Score]) -> Score {
    let mean_of = |pick: fn(&Score) -> f64| mean(scores.iter().map(pick));
    Score {
        squared_error: mean_of(|score| score.squared_error),
        coverage: mean_of(|score| score.coverage),
        coverage_at_jumps: mean_of(|score| score.coverage_at_jumps),
        width: mean_of(|score| score.width),
    }
}

fn cell(score: Score) -> String {
    format!(
        "{:.2}, {:.2}, {:.1}",
        score.squared_error.sqrt(),
        score.coverage,
        score.width
    )
}
