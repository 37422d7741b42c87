//! Error, coverage and width of every method on the example.

use crate::reproduce::{
    experiment::{ALL_FOUR, COMPARATORS, Method},
    output::Output,
    run::Run,
    study::Study,
    table::{Cell, Table},
};
use anyhow::Result;

type Statistic = fn(&Run) -> f64;

const STATISTICS: [(&str, Statistic); 4] = [
    ("Relative error", |run| run.relative_error),
    ("Coverage", |run| run.coverage),
    ("Width", Run::width),
    ("Smallest bulk ESS", Run::ess),
];

pub fn output(study: &Study) -> Result<Output> {
    let paper = ALL_FOUR.into_iter().flat_map(|posterior| {
        [
            (posterior.name, "Metropolis", Method::Metropolis(posterior)),
            (posterior.name, "well mixed", Method::WellMixed(posterior)),
        ]
    });
    let methods: Vec<_> = paper
        .chain([("calibrated", "well mixed", Method::Calibrated)])
        .chain(COMPARATORS.map(|(name, method)| (name, "well mixed", method)))
        .collect();
    let (mut shown, mut numbers) = (Vec::new(), Vec::new());
    for batch in study.example()? {
        for &(name, sampler, method) in &methods {
            let key = [
                batch.scenario.sigma.to_string(),
                name.into(),
                sampler.into(),
            ];
            let means = STATISTICS.map(|(_, statistic)| batch.mean(method, statistic));
            for ((statistic, _), mean) in STATISTICS.into_iter().zip(means) {
                let labels = key
                    .iter()
                    .map(String::as_str)
                    .chain([statistic])
                    .map(Cell::from);
                numbers.push(
                    labels
                        .chain([mean.value.into(), mean.standard_error.into()])
                        .collect(),
                );
            }
            shown.push(
                key.into_iter()
                    .chain(means.map(|mean| mean.to_string()))
                    .collect(),
            );
        }
    }
    let header: Vec<String> = ["σ", "Posterior", "Sampler"]
        .into_iter()
        .chain(STATISTICS.map(|(name, _)| name))
        .map(String::from)
        .collect();
    let caption = format!(
        "Means and standard errors over {} trials of the example. Coverage is the share of points whose 95% interval \
         holds the truth, and width is the mean over the points. The last three rows at each σ use the correct \
         likelihood, and the two comparators among them order 2.",
        study.plan.trials,
    );
    let numbers = Table::from_rows(
        &[
            "sigma",
            "posterior",
            "sampler",
            "statistic",
            "mean",
            "standard error",
        ],
        numbers,
    );
    Ok(Output::table("Table 3", caption, &header, &shown, numbers))
}
