//! The example under the `calibrated` preset.

use super::{band_and_mean, full_width, position_axis, signal_table, truth_line};
use crate::reproduce::{
    experiment::{MASKED_L1, Method, POINTS, grid},
    output::Output,
    study::Study,
};
use anyhow::Result;
use ebi_report::figure::{Axis, Colour, Mark, Panel};

pub fn output(study: &Study) -> Result<Output> {
    let batches = study.example()?;
    let mut table = signal_table(&batches[0]);

    let (mut signals, mut supports) = (Vec::new(), Vec::new());
    for batch in batches {
        let noise = batch.noise();
        let run = batch.trials[0].run(Method::Calibrated);
        let [paper, _] = band_and_mean(
            batch.shown(MASKED_L1),
            MASKED_L1.name,
            MASKED_L1.colour,
            &format!("masked ℓ1, {noise}"),
            &mut table,
        );
        let [band, mean] = band_and_mean(
            run,
            "calibrated: mean",
            Colour::RED,
            &format!("calibrated, {noise}"),
            &mut table,
        );
        let marks = [
            paper.label("the paper's masked ℓ1: 95% interval"),
            band.label("calibrated: 95% interval"),
            mean.width(1.0),
            truth_line(batch),
        ];
        signals.push(Panel::new(format!("Signal, {noise}"), position_axis(), "x").with(marks));
        table.push(format!("calibrated, {noise}: support"), &run.support);
        // Above order 0 a row of the support is the cell after its point.
        let (support, shift) = if run.summary.order == 0 {
            ("Nonzero points", 0.0)
        } else {
            ("Edges", 0.5)
        };
        let cells: Vec<f64> = grid().iter().map(|s| s + shift / POINTS as f64).collect();
        let stems = Mark::stems(&cells, &run.support, Colour::RED).width(2.5);
        supports.push(
            Panel::new(
                format!("{support}, {noise}"),
                position_axis(),
                Axis::new("probability").range(0.0, 1.05),
            )
            .with([stems])
            .short(),
        );
    }
    let caption = "The measurements of Figure 4 under the default preset, which uses the correct likelihood and samples the \
                   support and λ along with the signal.";
    let figure = full_width(2, 320.0, [signals, supports].concat()).sharing_rows();
    Ok(Output::figure("Figure 11", caption, figure, table)
        .opening("The same example under calibrated"))
}
