//! Assembles the report.

use crate::{
    chains,
    estimate::Estimate,
    figure::{Figure, Panel},
    html::{self, escape, section},
    image, signal, tables, verdict,
};
use ebi_pipeline::Inference;

/// Widths in CSS pixels: of the page on a desktop, of a phone or a panel in a grid, and of a large map.
const WIDE: f64 = 1080.0;
const NARROW: f64 = 360.0;
const LARGE_MAP: f64 = 860.0;

pub(crate) fn render(inference: &Inference, title: &str) -> String {
    let summary = &inference.summary;
    let estimate = match Estimate::new(inference) {
        Some(estimate) if estimate.is_signal() => {
            let views = signal::views(&estimate).into_iter();
            views
                .map(|view| captioned(&stacked(view.panels, 270.0), &view.caption))
                .collect()
        }
        Some(estimate) => images(&estimate),
        None => html::paragraph(
            "Nothing can be drawn: the mean and its bounds do not share a grid of one to three axes.",
        ),
    };
    let weights = chains::measurement_weights(summary).map_or_else(String::new, |panel| {
        captioned(&stacked(vec![panel], 200.0), "Measurements count from 0. A typical one has weight 1, and one that was left out has 0.")
    });
    let mut convergence = verdict::diagnostics(summary);
    let traces = chains::traces(inference);
    if !traces.is_empty() {
        let caption = "Each colour is a chain. Well-mixed chains overlap and look like noise, with no drift or long flat stretch.";
        convergence += &captioned(&grid(traces, [NARROW, 190.0]), caption);
    }
    let body = [
        verdict::banner(summary),
        tables::key_facts(summary),
        section("Estimate", &estimate),
        section("Quantities", &tables::quantities(summary)),
        section("Held-out pulses", &tables::held_out(summary)),
        section("Measurements", &weights),
        section("Order", &tables::order(summary)),
        section("Convergence", &convergence),
        section("Settings", &tables::settings(summary)),
        format!(
            "<p><small>Made by ebi {}.</small></p>\n",
            env!("CARGO_PKG_VERSION")
        ),
    ];
    html::page(title, &body.concat())
}

fn images(estimate: &Estimate) -> String {
    let mut maps = image::maps(estimate);
    let (profile, row_marker) = image::profile(estimate);
    let mean = maps[0].remove(0).with([row_marker]);
    let mut markup = String::new();
    let mut caption = String::new();
    if estimate.radar_pixel().is_some() {
        // Scatterers are single pixels, so radar needs the room.
        let [wide, narrow] = [LARGE_MAP, NARROW]
            .map(|width| Figure::new(1, image::panel_size(estimate, width), vec![mean.clone()]));
        markup += &responsive(&wide, &narrow);
        caption += "Levels are in decibels relative to the brightest pixel. ";
    } else {
        maps[0].insert(0, mean);
    }
    for panels in maps {
        // Four panels look better as two pairs than as three and one.
        for row in panels.chunks(if panels.len() == 4 { 2 } else { 3 }) {
            markup += &grid(row.to_vec(), image::panel_size(estimate, NARROW));
        }
    }
    if estimate.complex_parts.is_some() {
        caption += "The magnitude is that of the posterior mean, and the intervals are for the magnitude. ";
    }
    if estimate.summary.order > 0 {
        caption += "The edge probability is the largest along any axis. ";
    }
    caption += "Orange dots mark the row of the profile below.";
    captioned(&markup, &caption)
        + &captioned(
            &stacked(vec![profile], 280.0),
            "The band holds each pixel's value with the stated probability, one pixel at a time.",
        )
}

fn captioned(markup: &str, caption: &str) -> String {
    format!(
        "<figure>\n{markup}<figcaption>{}</figcaption>\n</figure>\n",
        escape(caption)
    )
}

/// Shows one layout or the other, so that labels stay legible on a phone.
fn responsive(wide: &Figure, narrow: &Figure) -> String {
    format!(
        "<div class=\"wide\">{}</div>\n<div class=\"narrow\">{}</div>\n",
        wide.svg(),
        narrow.svg()
    )
}

/// Panels of the page's full width.
fn stacked(panels: Vec<Panel>, height: f64) -> String {
    responsive(
        &Figure::new(1, [WIDE, height], panels.clone()),
        &Figure::new(1, [NARROW, height.min(210.0)], panels),
    )
}

/// Small panels that flow into as many columns as fit.
fn grid(panels: Vec<Panel>, size: [f64; 2]) -> String {
    let figures: String = panels
        .into_iter()
        .map(|panel| Figure::new(1, size, vec![panel]).svg())
        .collect();
    format!("<div class=\"grid\">\n{figures}</div>\n")
}
