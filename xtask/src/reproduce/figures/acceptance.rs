//! Figure 6: the acceptance ratio against iteration.

use super::{counts, full_width, thinned};
use crate::reproduce::{experiment::SHOWN, output::Output, study::Study, table::Table};
use anyhow::Result;
use ebi_report::figure::{Axis, Colour, Mark, Panel};

const PLOTTED_POINTS: usize = 250;

pub fn output(study: &Study) -> Result<Output> {
    let steps = study.plan.steps;
    let stride = steps / PLOTTED_POINTS;
    let iterations = counts(stride..steps + 1, stride);
    let mut table = Table::new("iteration", &iterations);
    let panels = study.example()?.iter().map(|batch| {
        let lines = SHOWN.map(|posterior| {
            let ratio = thinned(&batch.shown(posterior).acceptance[stride - 1..], stride);
            table.push(format!("{}, {}", posterior.name, batch.noise()), &ratio);
            Mark::line(&iterations, &ratio, posterior.colour).label(posterior.name)
        });
        let limits = [0.2, 0.8].map(|limit| {
            Mark::level(limit, Colour::GREY)
                .dashed()
                .label("the paper's limits")
        });
        let x = Axis::new("iteration").range(0.0, steps as f64);
        Panel::new(
            batch.noise(),
            x,
            Axis::new("acceptance ratio").range(0.0, 1.0),
        )
        .with(lines)
        .with(limits)
    });
    let figure = full_width(2, 270.0, panels.collect());
    let caption = "The share of proposals accepted so far. The step size is tuned during burn-in, the first half, and then fixed. Every chain is tuned to the same rate, so the lines overlap.";
    Ok(Output::figure("Figure 6", caption, figure, table).opening("Mixing"))
}
