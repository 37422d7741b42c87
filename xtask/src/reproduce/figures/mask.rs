//! Figure 1: from the measurements to the mask.

use super::{full_width, position_axis, signal_table};
use crate::reproduce::{
    experiment::{MARKED, MASKED_L1, grid},
    output::Output,
    study::Study,
};
use anyhow::{Context, Result};
use ebi_report::figure::{Axis, Colour, Mark, Panel};

pub fn output(study: &Study) -> Result<Output> {
    let batch = study.mask()?;
    let run = batch.shown(MASKED_L1);
    let steps = run
        .joint_sparsity
        .as_ref()
        .context("the run did not record its joint sparsity")?;
    let mask: Vec<f64> = run
        .support
        .iter()
        .map(|in_support| 1.0 - in_support)
        .collect();
    let s = grid();
    let mut table = signal_table(batch);
    let mut vectors = Panel::new("Joint-sparsity vectors", position_axis(), "L xⱼ");
    for (index, vector) in steps.vectors.iter().enumerate() {
        table.push(format!("vector {}", index + 1), vector);
        vectors = vectors.with([Mark::line(&s, vector, Colour::GREY).width(0.6)]);
    }
    for (name, values) in [
        ("variance", &steps.variance),
        ("weight", &steps.weights),
        ("mask", &mask),
    ] {
        table.push(name, values);
    }
    let panel = |title: &str, y: Axis, values: &[f64]| {
        let crosses = Mark::crosses(
            &MARKED.map(|point| s[point]),
            &MARKED.map(|point| values[point]),
            Colour::RED,
        );
        Panel::new(title, position_axis(), y).with([
            Mark::line(&s, values, Colour::BLACK).width(1.2),
            crosses.label("the four marked points"),
        ])
    };
    let panels = vec![
        panel("True signal", "x".into(), &batch.scenario.truth),
        vectors,
        panel("Variance", "v".into(), &steps.variance),
        panel("Weights", "w".into(), &steps.weights),
        panel("Mask", Axis::new("m").whole_numbers(), &mask),
    ];
    let caption = format!(
        "The mask's construction from {} measurements at {}. Each vector is the second-order PA transform \
         of one measurement's ℓ1 MAP estimate. The prior is switched off where the mask is 0.",
        batch.scenario.measurements,
        batch.noise(),
    );
    Ok(
        Output::figure("Figure 1", caption, full_width(3, 240.0, panels), table)
            .opening("The mask"),
    )
}
