//! Figure 7: autocorrelation at the marked points.

use super::{counts, full_width, marked_name, thinned};
use crate::reproduce::{
    experiment::{MARKED, SHOWN},
    output::Output,
    study::Study,
    table::Table,
};
use anyhow::Result;
use ebi_report::figure::{Colour, Mark, Panel};

const PLOTTED_LAGS: usize = 100;

pub fn output(study: &Study) -> Result<Output> {
    let stride = study.plan.max_lag() / PLOTTED_LAGS;
    let lags = counts(0..study.plan.max_lag() + 1, stride);
    let mut table = Table::new("lag", &lags);
    let mut panels = Vec::new();
    for batch in study.example()? {
        for marked in 0..MARKED.len() {
            let title = format!("{}, {}", marked_name(marked), batch.noise());
            let lines = SHOWN.map(|posterior| {
                let correlation = thinned(&batch.shown(posterior).autocorrelation[marked], stride);
                table.push(format!("{title}: {}", posterior.name), &correlation);
                Mark::line(&lags, &correlation, posterior.colour).label(posterior.name)
            });
            panels.push(
                Panel::new(title, "lag", "autocorrelation")
                    .with([Mark::level(0.0, Colour::GREY)])
                    .with(lines),
            );
        }
    }
    let caption = "The autocorrelation of the kept draws at the four marked points.";
    Ok(Output::figure(
        "Figure 7",
        caption,
        full_width(4, 230.0, panels).sharing_rows(),
        table,
    ))
}
