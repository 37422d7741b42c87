//! The table of the paper's claims, each with our measurements and a verdict.

mod measure;

use super::{
    output::{Content, Output},
    readings::{Reading, Readings},
    statistics::Measured,
    study::Study,
    table::{Cell, Table, markdown},
    verdict::{Criterion, Verdict},
};
use anyhow::Result;
use ebi_report::html::{self, escape};
use measure::judge;

/// Something the paper says, and the comparisons that test it.
pub struct Claim {
    statement: &'static str,
    /// What the comparisons measure.
    statistic: String,
    comparisons: Vec<Comparison>,
}

struct Comparison {
    subject: String,
    measured: Measured,
    criterion: Criterion,
    /// The smallest bulk effective sample size of the chains behind it.
    ess: f64,
}

impl Comparison {
    fn verdict(&self) -> Verdict {
        self.criterion.judge(self.measured)
    }
}

impl Claim {
    fn new(
        statement: &'static str,
        statistic: &str,
        comparisons: impl IntoIterator<Item = Comparison>,
    ) -> Self {
        Self {
            statement,
            statistic: statistic.into(),
            comparisons: comparisons.into_iter().collect(),
        }
    }

    fn verdicts(&self) -> Vec<Verdict> {
        self.comparisons.iter().map(Comparison::verdict).collect()
    }

    fn verdict(&self) -> Verdict {
        Verdict::overall(&self.verdicts())
    }

    /// How many comparisons support it, such as `3 of 4`.
    fn tally(&self) -> String {
        let held = self
            .verdicts()
            .into_iter()
            .filter(|&verdict| verdict == Verdict::Holds);
        format!("{} of {}", held.count(), self.comparisons.len())
    }
}

/// How text is set in one of the two formats.
struct Format {
    text: fn(&str) -> String,
    verdict: fn(Verdict) -> String,
    table: fn(&[&str], &[Vec<String>]) -> String,
}

const HTML: Format = Format {
    text: |text| {
        escape(text)
            .replace(" ± ", "&nbsp;±&nbsp;")
            .replace(" = ", "&nbsp;=&nbsp;")
    },
    verdict: |verdict| {
        let class = match verdict {
            Verdict::Holds => "good",
            Verdict::Partly | Verdict::Inconclusive => "doubt",
            Verdict::Fails => "bad",
        };
        format!("<span class=\"tag {class}\">{}</span>", verdict.name())
    },
    table: |header, rows| html::table_of_markup(header, rows),
};

const MARKDOWN: Format = Format {
    text: str::to_owned,
    verdict: |verdict| verdict.name().into(),
    table: |header, rows| markdown(header, rows),
};

impl Format {
    /// One row for each claim.
    fn overview(&self, claims: &[Claim], readings: &Readings) -> String {
        let rows = claims.iter().map(|claim| {
            vec![
                (self.text)(claim.statement),
                (self.verdict)(claim.verdict()),
                (self.text)(&claim.tally()),
                (self.text)(&readings.tally(claim.statement)),
            ]
        });
        let header = [
            "Claim",
            "Under the paper preset",
            "Comparisons holding",
            "Over all readings, on the example",
        ];
        (self.table)(&header, &rows.collect::<Vec<_>>())
    }

    /// One row for each of a claim's comparisons.
    fn details(&self, claim: &Claim) -> String {
        let rows = claim.comparisons.iter().map(|comparison| {
            let Comparison {
                subject,
                measured,
                criterion,
                ess,
            } = comparison;
            let texts = [
                subject.clone(),
                measured.to_string(),
                criterion.describe(),
                format!("{ess:.0}"),
            ];
            texts
                .iter()
                .map(|text| (self.text)(text))
                .chain([(self.verdict)(comparison.verdict())])
                .collect()
        });
        (self.table)(
            &[&claim.statistic, "Ours", "Claimed", "ESS", "Verdict"],
            &rows.collect::<Vec<_>>(),
        )
    }
}

/// One line for each claim, for the terminal.
pub fn summary(study: &Study) -> Result<String> {
    let readings = study.readings()?;
    let line = |claim: &Claim| {
        format!(
            "{:45} {:24} readings: {}\n",
            claim.statement,
            format!("{} ({})", claim.verdict().name(), claim.tally()),
            readings.tally(claim.statement)
        )
    };
    let lines: String = judge(study)?.iter().map(line).collect();
    Ok(format!("{lines}{}\n", closest(readings)))
}

/// A sentence on the reading that comes closest to the paper's table.
fn closest(readings: &Readings) -> String {
    let (closest, preset) = (readings.by_distance()[0], &readings.0[0]);
    format!(
        "The reading closest to the printed table is “{}”, at a distance of {:.2} where the preset's is {:.2}.",
        Reading::common(&[closest.reading]),
        closest.distance(),
        preset.distance(),
    )
}

pub fn output(study: &Study) -> Result<Output> {
    let (claims, readings) = (judge(study)?, study.readings()?);
    let [mut html, mut markdown] =
        [HTML, MARKDOWN].map(|format| format.overview(&claims, readings));
    html += &html::paragraph(&closest(readings));
    html += "<details><summary>Every comparison under the paper preset</summary>\n";
    markdown += &format!("\n{}\n", closest(readings));
    let mut rows: Vec<Vec<Cell>> = Vec::new();
    for claim in &claims {
        html += &format!(
            "<h3>{}</h3>\n{}",
            escape(claim.statement),
            HTML.details(claim)
        );
        markdown += &format!("\n## {}\n\n{}", claim.statement, MARKDOWN.details(claim));
        rows.extend(claim.comparisons.iter().map(|comparison| {
            let Comparison {
                subject,
                measured,
                criterion,
                ess,
            } = comparison;
            let labels = [
                claim.statement,
                subject,
                &criterion.describe(),
                comparison.verdict().name(),
            ]
            .map(Cell::from);
            labels
                .into_iter()
                .chain([measured.value, measured.standard_error, *ess].map(Cell::from))
                .collect()
        }));
    }
    let method = "A comparison holds if its whole 95% confidence interval meets the claim, does not hold if none of it does, \
                  and is otherwise inconclusive. A printed parameter comes from one trial, so it holds if it lies in our 95% \
                  prediction interval. “Well mixed” is the same posterior under direct draws or Gibbs sampling. ESS is the \
                  smallest bulk effective sample size over the points, averaged over the trials; below 400 a chain has not \
                  converged by the usual standard.";
    html += &format!("{}</details>\n", html::paragraph(method));
    markdown += &format!("\n{method}\n");
    Ok(Output {
        section: Some("The paper's claims"),
        label: "Claims",
        caption: format!(
            "Each comparison is a mean, or a ratio of paired means, over {} independent trials, with its standard error. \
             Table 2 has the other readings.",
            study.plan.trials,
        ),
        content: Content::Table { html, markdown },
        numbers: Table::from_rows(
            &[
                "claim",
                "comparison",
                "claimed",
                "verdict",
                "ours",
                "standard error",
                "ESS",
            ],
            rows,
        ),
    })
}
