//! Figure 9: the example's relative error against SNR.

use super::Sweep;
use crate::reproduce::{experiment::SHOWN, output::Output, study::Study};
use anyhow::Result;
use ebi_report::figure::Figure;

pub fn output(study: &Study) -> Result<Output> {
    let mut sweep = Sweep::new(&study.plan.snrs, study.example_sweep()?, &SHOWN);
    let panel = sweep.panel("Whole signal", "relative error", |run| run.relative_error);
    let caption = format!(
        "The relative error of the example's mean, ‖mean − truth‖/‖truth‖. {}",
        sweep.method()
    );
    let figure = Figure::new(1, [640.0, 340.0], vec![panel]);
    Ok(Output::figure("Figure 9", caption, figure, sweep.table).opening("Error against noise"))
}
