//! Assembles the report.

use crate::{
    chains,
    estimate::Estimate,
    figure::{Figure, Panel, zoom},
    html::{self, escape, section},
    image, prior, settings, signal, tables, verdict,
};
use ebi_pipeline::{Inference, Summary};

/// Widths in CSS pixels: of the page on a desktop, of a phone or a panel in a grid, of a large map,
/// and of one of a pair.
const WIDE: f64 = 1080.0;
const NARROW: f64 = 360.0;
const LARGE_MAP: f64 = 860.0;
const HALF: f64 = 520.0;

pub(crate) fn render(inference: &Inference, title: &str) -> String {
    let summary = &inference.summary;
    let mut script = None;
    let estimate = match Estimate::new(inference) {
        Some(estimate) if estimate.is_signal() => {
            script = Some(zoom::SCRIPT);
            signal::views(&estimate).into_iter().map(view).collect()
        }
        Some(estimate) => images(&estimate),
        None => html::paragraph(
            "Nothing can be drawn: the mean and its bounds do not share a grid of one to three axes.",
        ),
    };
    let mut convergence = verdict::diagnostics(summary);
    let traces = chains::traces(inference);
    if !traces.is_empty() {
        let caption = "Each colour is a chain. Well-mixed chains overlap and look like noise, with no drift or long flat stretch.";
        convergence += &captioned(&grid(traces, [NARROW, 190.0]), caption);
    }
    let body = [
        verdict::banner(summary),
        html::heading(title),
        tables::key_facts(inference),
        section("Estimate", &estimate),
        section("Quantities", &tables::quantities(summary)),
        section("Scatterers", &tables::scatterers(inference)),
        section("Held-out pulses", &tables::held_out(summary)),
        section("Measurements", &measurements(summary)),
        section("Prior", &prior::explanation(summary)),
        section("Convergence", &convergence),
        section("Settings", &html::facts(&settings::applied(summary))),
        format!(
            "<p><small>Made by ebi {}.</small></p>\n",
            env!("CARGO_PKG_VERSION")
        ),
    ];
    html::document(title, &body.concat(), script)
}

fn view(view: signal::View) -> String {
    let mut markup = stacked(view.panels, 270.0);
    if let Some(panels) = view.zoomable {
        markup = format!(
            "<div class=\"zoomable\">\n<div class=\"still\">{markup}</div>\n\
             <script type=\"application/json\">{}</script>\n</div>\n",
            zoom::values(&panels)
        );
    }
    let figure = captioned(&markup, &view.caption);
    match view.folded {
        Some(label) => html::folded(label, &figure),
        None => figure,
    }
}

fn measurements(summary: &Summary) -> String {
    let weights = chains::measurement_weights(summary).map_or_else(String::new, |panel| {
        captioned(&stacked(vec![panel], 200.0), "Measurements count from 0. A typical one has weight 1, and one that was left out has 0.")
    });
    let offsets = chains::offsets(summary);
    if offsets.is_empty() {
        return weights;
    }
    let caption = "These offsets were estimated from the data and taken out before the inference.";
    captioned(&stacked(offsets, 180.0), caption) + &weights
}

fn images(estimate: &Estimate) -> String {
    let (profile, row_marker) = image::profile(estimate);
    let mut row_marker = Some(row_marker);
    let (mut markup, mut caption) = (String::new(), String::new());
    let at_width = |panels: &[Panel], width| {
        Figure::new(
            if width == HALF { 2 } else { 1 },
            image::panel_size(estimate, width),
            panels.to_vec(),
        )
    };
    for mut maps in image::maps(estimate) {
        let mean = maps
            .comparison
            .pop()
            .map(|mean| mean.with(row_marker.take()));
        maps.comparison.extend(mean);
        markup += &responsive(
            &at_width(&maps.comparison, HALF),
            &at_width(&maps.comparison, NARROW),
        );
        // Scatterers are single pixels, so radar needs the room.
        if let Some(scene) = maps.scene.map(|scene| [scene]) {
            markup += &responsive(&at_width(&scene, LARGE_MAP), &at_width(&scene, NARROW));
        }
        // Four panels look better as two pairs than as three and one.
        for row in maps
            .details
            .chunks(if maps.details.len() == 4 { 2 } else { 3 })
        {
            let width = if row.len() == 2 { 0.85 * HALF } else { NARROW };
            markup += &grid(row.to_vec(), image::panel_size(estimate, width));
        }
    }
    if estimate.size.data.is_some() {
        caption +=
            "The first map is what the data say without a prior, on the same scale as the result. ";
    }
    if estimate.residual.is_some() {
        caption += "The residual should look like noise: a shape in it is something that the mean missed. ";
    }
    if estimate.radar_pixel().is_some() {
        caption += "Levels are in decibels relative to the brightest pixel. ";
    }
    match estimate.inference.scatterers.len() {
        0 => {}
        1..=image::MAX_RINGS => caption += "Rings mark the scatterers. ",
        _ => caption += &format!("Rings mark the {} brightest scatterers. ", image::MAX_RINGS),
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
