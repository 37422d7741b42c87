//! Figure 8: trace plots at the marked points.

use super::{counts, full_width, marked_name, thinned};
use crate::reproduce::{
    experiment::{MARKED, SHOWN},
    output::Output,
    study::Study,
    table::Table,
};
use anyhow::Result;
use ebi_report::figure::{Colour, Mark, Panel};

const PLOTTED_DRAWS: usize = 500;

pub fn output(study: &Study) -> Result<Output> {
    let plan = &study.plan;
    let batch = &study.example()?[1];
    let stride = plan.draws() / PLOTTED_DRAWS;
    let iterations = counts(plan.steps - plan.draws()..plan.steps, stride);
    let mut table = Table::new("iteration", &iterations);
    let mut panels = Vec::new();
    for posterior in SHOWN {
        for (marked, point) in MARKED.into_iter().enumerate() {
            let title = format!("{}, {}", posterior.name, marked_name(marked));
            let draws = thinned(&batch.shown(posterior).draws[marked], stride);
            table.push(&title, &draws);
            panels.push(
                Panel::new(title, "iteration", "x").with([
                    Mark::line(&iterations, &draws, posterior.colour)
                        .width(0.9)
                        .label(posterior.name),
                    Mark::level(batch.scenario.truth[point], Colour::BLACK)
                        .dashed()
                        .label("truth"),
                ]),
            );
        }
    }
    let caption = format!(
        "One in {stride} of the kept draws at the four marked points, at {}.",
        batch.noise()
    );
    Ok(Output::figure(
        "Figure 8",
        caption,
        full_width(4, 190.0, panels),
        table,
    ))
}
