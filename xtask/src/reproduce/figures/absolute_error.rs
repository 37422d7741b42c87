//! Figure 10: the example's absolute error at the marked points against SNR.

use super::{Sweep, full_width, marked_name};
use crate::reproduce::{
    experiment::{MARKED, SHOWN},
    output::Output,
    study::Study,
};
use anyhow::Result;

pub fn output(study: &Study) -> Result<Output> {
    let mut sweep = Sweep::new(&study.plan.snrs, study.example_sweep()?, &SHOWN);
    let panels = MARKED.into_iter().enumerate().map(|(marked, point)| {
        sweep.panel(&marked_name(marked), "absolute error", |run| {
            run.absolute_error(&[point])
        })
    });
    let figure = full_width(4, 280.0, panels.collect()).sharing_rows();
    let caption = format!(
        "The absolute error of the example's mean at the four marked points. {}",
        sweep.method()
    );
    Ok(Output::figure("Figure 10", caption, figure, sweep.table))
}
