//! Figure 4: the example's means and intervals.

use super::{band_and_mean, full_width, position_axis, signal_table, truth_line};
use crate::reproduce::{experiment::SHOWN, output::Output, study::Study};
use anyhow::Result;
use ebi_report::figure::Panel;

pub fn output(study: &Study) -> Result<Output> {
    let batches = study.example()?;
    let mut table = signal_table(&batches[0]);
    let mut panels = Vec::new();
    for batch in batches {
        for posterior in SHOWN {
            let title = format!("{}, {}", posterior.name, batch.noise());
            let marks = band_and_mean(
                batch.shown(posterior),
                posterior.name,
                posterior.colour,
                &title,
                &mut table,
            );
            panels.push(
                Panel::new(title, position_axis(), "x")
                    .with([truth_line(batch)])
                    .with(marks),
            );
        }
    }
    let caption = "The example's means and 95% intervals at 5 dB (top) and −0.2 dB (bottom). \
                   Figures 4 to 8 show the first trial at each noise level.";
    let figure = full_width(3, 260.0, panels).sharing_rows();
    Ok(Output::figure("Figure 4", caption, figure, table).opening("The piecewise smooth example"))
}
