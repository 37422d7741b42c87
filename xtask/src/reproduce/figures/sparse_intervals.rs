//! Figure 2: the sparse signal's means and intervals.

use super::{band_and_mean, full_width, position_axis, signal_table};
use crate::reproduce::{
    experiment::{LAPLACE, MASKED_L1, MASKED_L2, PLAIN_L2, grid},
    output::Output,
    study::Study,
};
use anyhow::Result;
use ebi_report::figure::{Colour, Mark, Panel};

pub fn output(study: &Study) -> Result<Output> {
    let batch = study.sparse()?;
    let mut table = signal_table(batch);
    let panels = [LAPLACE, PLAIN_L2, MASKED_L1, MASKED_L2].map(|posterior| {
        let name = posterior.name;
        let marks = band_and_mean(
            batch.shown(posterior),
            name,
            posterior.colour,
            name,
            &mut table,
        );
        let truth = Mark::dots(&grid(), &batch.scenario.truth, Colour::BLACK)
            .width(3.2)
            .label("truth");
        Panel::new(name, position_axis(), "x")
            .with(marks)
            .with([truth])
    });
    let caption = format!(
        "The sparse signal at 0 dB ({}): means and 95% intervals in one trial, under the ℓ1 priors (left) and the ℓ2 priors (right).",
        batch.noise()
    );
    let figure = full_width(2, 230.0, panels.into()).sharing_rows();
    Ok(Output::figure("Figure 2", caption, figure, table).opening("The sparse signal"))
}
