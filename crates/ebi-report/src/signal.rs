//! The panels of a signal: its mean with the band, a close-up of a long one, and the support.

use crate::{
    estimate::{Estimate, Part},
    figure::{Axis, Colour, Figure, Mark, Panel},
    numbers::{extent, indices, peak_index, quantile},
};
use std::ops::Range;

/// The length of a close-up, which a signal gets if it is at least twice as long.
const CLOSE_UP: usize = 512;
/// A peak hides the rest when it takes up this many times the range of the bulk.
const DOMINANCE: f64 = 8.0;
/// A magnitude gets a logarithmic axis when its peak is this many times its median.
const LOGARITHMIC_RATIO: f64 = 30.0;

/// Panels that are stacked on one horizontal axis, and their caption.
pub(crate) struct View {
    pub panels: Vec<Panel>,
    pub caption: String,
}

/// The whole signal, then any close-up.
pub(crate) fn views(estimate: &Estimate) -> Vec<View> {
    let len = estimate.support.len();
    let mut caption = String::from(
        "The band holds each point's value with the stated probability, one point at a time. ",
    );
    if estimate.complex_parts.is_some() {
        caption += "The magnitude line is that of the mean, which can lie below the band where the signal is near zero. ";
    }
    caption += match estimate.summary.order {
        0 => "The support is where the signal stands out from zero.",
        _ => "An edge is a break in the signal's smoothness between two points.",
    };
    let mut views = vec![View {
        panels: panels(estimate, 0..len),
        caption,
    }];
    if len >= 2 * CLOSE_UP {
        let window = busiest_window(estimate);
        let caption = format!(
            "A close-up of points {} to {}, where the signal has most detail.",
            window.start,
            window.end - 1
        );
        views.push(View {
            panels: panels(estimate, window),
            caption,
        });
    }
    views
}

pub(crate) fn overview(estimate: &Estimate) -> Figure {
    Figure::new(
        1,
        [760.0, 260.0],
        panels(estimate, 0..estimate.support.len()),
    )
}

/// The stretch with most support, or else the one around the largest step.
fn busiest_window(estimate: &Estimate) -> Range<usize> {
    let support = &estimate.support;
    let mut total: f64 = support[..CLOSE_UP].iter().sum();
    let mut totals = vec![total];
    totals.extend(
        support
            .iter()
            .zip(&support[CLOSE_UP..])
            .map(|(leaving, entering)| {
                total += entering - leaving;
                total
            }),
    );
    let first = peak_index(&totals);
    let centre = if totals[first] >= 0.5 {
        let weighted = (first..first + CLOSE_UP).map(|index| index as f64 * support[index]);
        (weighted.sum::<f64>() / totals[first]) as usize
    } else {
        let steps = estimate
            .size
            .mean
            .windows(2)
            .map(|pair| (pair[1] - pair[0]).abs());
        peak_index(&steps.collect::<Vec<_>>())
    };
    let start = centre
        .saturating_sub(CLOSE_UP / 2)
        .min(support.len() - CLOSE_UP);
    start..start + CLOSE_UP
}

fn panels(estimate: &Estimate, window: Range<usize>) -> Vec<Panel> {
    let x = &indices(window.end)[window.start..];
    let index = Axis::new("index")
        .whole_numbers()
        .range(x[0] - 1.0, x[x.len() - 1] + 1.0);
    let panel = |title: String, part: &Part, y: Axis| {
        Panel::new(title, index.clone(), y).with(part.marks(x, estimate.level()))
    };
    let mut panels = Vec::new();
    for part in estimate
        .complex_parts
        .iter()
        .flatten()
        .chain([&estimate.size])
    {
        let part = part.map(|values| values[window.clone()].to_vec());
        let title = part.name[..1].to_uppercase() + &part.name[1..];
        let y = Axis::new(part.name);
        let is_complex = estimate.complex_parts.is_some();
        if is_complex && part.name == estimate.size.name {
            panels.push(match logarithmic_range(&part) {
                Some([low, high]) => panel(
                    title + ", logarithmic scale",
                    &part,
                    y.logarithmic().range(low, high),
                ),
                None => panel(title, &part, y),
            });
            continue;
        }
        let bulk = bulk(&part);
        // The magnitude shows a complex signal's peaks whole, so its parts need not.
        if bulk.is_none() || !is_complex {
            panels.push(panel(title.clone(), &part, y.clone()));
        }
        panels.extend(bulk.map(|[low, high]| {
            panel(title + ", tallest peaks cut off", &part, y.range(low, high))
        }));
    }
    // Above order 0 a row of the support is the cell after its point.
    let shift = if estimate.summary.order == 0 {
        0.0
    } else {
        0.5
    };
    let cells: Vec<f64> = x.iter().map(|x| x + shift).collect();
    let support = &estimate.support[window];

    let probability = Axis::new("probability").range(0.0, 1.05);
    let width = if x.len() < 200 { 2.5 } else { 1.0 };
    panels.push(
        Panel::new(estimate.support_title(), index, probability)
            .with([Mark::stems(&cells, support, Colour::RED).width(width)])
            .short(),
    );
    panels
}

/// The vertical range of most of a part, if a few peaks dwarf it.
fn bulk(part: &Part) -> Option<[f64; 2]> {
    let [bottom, top] = extent(part.lower.iter().chain(&part.upper).copied())?;
    // In a long signal, all the detail may lie in a few percent of the points.
    let peaks = if part.mean.len() > CLOSE_UP {
        0.01
    } else {
        0.05
    };
    let (low, high) = (
        quantile(&part.lower, peaks),
        quantile(&part.upper, 1.0 - peaks),
    );
    let margin = 0.5 * (high - low);
    (margin > 0.0 && top - bottom > DOMINANCE * (high - low))
        .then_some([low - margin, high + margin])
}

/// The range of a logarithmic axis for a magnitude, if its peak dwarfs its typical value.
fn logarithmic_range(magnitude: &Part) -> Option<[f64; 2]> {
    let [low, typical, peak] =
        [0.02, 0.5, 1.0].map(|fraction| quantile(&magnitude.upper, fraction));
    (peak > LOGARITHMIC_RATIO * typical).then_some([(low / 10.0).max(1e-8 * peak), 1.5 * peak])
}
