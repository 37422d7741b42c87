//! Figure 3: the sparse signal's error against SNR.

use super::{Sweep, full_width};
use crate::reproduce::{experiment::ALL_FOUR, output::Output, study::Study};
use anyhow::Result;

pub fn output(study: &Study) -> Result<Output> {
    let batches = study.sparse_sweep()?;
    let mut sweep = Sweep::new(&study.plan.snrs, batches, &ALL_FOUR);
    let panels = [("At a zero", 0.0), ("At a one", 1.0)].map(|(title, value)| {
        let points = batches[0].scenario.points_at(value);
        sweep.panel(title, "absolute error", |run| run.absolute_error(&points))
    });
    let caption = format!(
        "The error of the sparse signal's mean. Relative error is undefined at a zero, so this is absolute \
         error, which at a one is the same thing. All the zeros are statistically alike, as are all the ones, \
         so each panel averages over them. {}",
        sweep.method(),
    );
    Ok(Output::figure(
        "Figure 3",
        caption,
        full_width(2, 300.0, panels.into()).sharing_rows(),
        sweep.table,
    ))
}
