//! The values behind stacked panels, as the JSON from which `zoom.js` redraws them.

use super::{Panel, mark::Kind, svg::hex};
use crate::numbers::extent;
use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::{Value, json};

pub(crate) const SCRIPT: &str = include_str!("zoom.js");

/// Describes panels of lines, bands and stems over the same points. The first view is the
/// range of the first panel's horizontal axis. The text is safe inside a `script` element.
pub(crate) fn values(panels: &[Panel]) -> String {
    let mut series: Vec<&[f64]> = Vec::new();
    let mut described = Vec::new();
    for panel in panels {
        let mut marks = Vec::new();
        for mark in &panel.marks {
            let kind = match mark.kind {
                Kind::Line => "line",
                Kind::Band => "band",
                Kind::Stems => "stems",
                _ => continue,
            };
            let [x, y, upper] = [&mark.x, &mark.y, &mark.upper].map(|values| {
                let known = series.iter().position(|known| known == values);
                known.unwrap_or_else(|| {
                    series.push(values);
                    series.len() - 1
                })
            });
            marks.push(json!({
                "kind": kind, "x": x, "y": y, "upper": upper,
                "colour": hex(mark.colour), "width": mark.width, "label": mark.label,
            }));
        }
        described.push(json!({
            "title": panel.title, "label": panel.y.label, "range": panel.y.range,
            "logarithmic": panel.y.logarithmic, "short": panel.short, "marks": marks,
        }));
    }
    let x = &panels[0].x;
    let chart = json!({
        "label": x.label, "view": x.range, "wholeNumbers": x.whole_numbers,
        "panels": described, "series": series.into_iter().map(encode).collect::<Value>(),
    });
    chart.to_string().replace('<', "\\u003c")
}

/// An even progression as its start and step, and anything else as `centre + scale × f32`.
fn encode(values: &[f64]) -> Value {
    let (len, start) = (values.len(), values.first().copied().unwrap_or(0.0));
    let step = values
        .last()
        .map_or(0.0, |last| (last - start) / (len - 1).max(1) as f64);
    let is_on_line = |(index, value): (usize, &f64)| {
        (start + index as f64 * step - value).abs() <= 1e-6 * step.abs()
    };
    if step.is_finite() && values.iter().enumerate().all(is_on_line) {
        return json!({"len": len, "start": start, "step": step});
    }
    // Single precision keeps small variations about a large offset only once that is taken out.
    let [low, high] = extent(values.iter().copied()).unwrap_or_default();
    let centre = 0.0_f64.clamp(low, high);
    let scale = (high - centre).max(centre - low).max(f64::MIN_POSITIVE);
    let bytes: Vec<u8> = (values.iter())
        .flat_map(|value| (((value - centre) / scale) as f32).to_le_bytes())
        .collect();
    json!({"centre": centre, "scale": scale, "base64": BASE64_STANDARD.encode(bytes)})
}
