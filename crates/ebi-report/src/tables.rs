//! The report's numbers: key facts, linear quantities, the choice of order and the settings.

use crate::{
    html,
    numbers::{percent, significant},
};
use ebi_pipeline::Summary;
use serde_json::Value;

const MISSING: &str = "not available";

fn rhat(value: Option<f64>) -> String {
    value.map_or_else(|| MISSING.into(), |value| format!("{value:.4}"))
}

fn ess(value: Option<f64>) -> String {
    value.map_or_else(|| MISSING.into(), |value| format!("{value:.0}"))
}

/// What was inferred, from what, and how well.
pub(crate) fn key_facts(summary: &Summary) -> String {
    let sides: Vec<String> = summary.shape.iter().map(usize::to_string).collect();
    let field = summary
        .signal
        .map_or_else(String::new, |signal| format!(", {signal}"));
    let mut facts = vec![
        ("Unknown", format!("{} points{field}", sides.join(" × "))),
        ("Measurements", summary.measurements.to_string()),
        ("Noise level σ", significant(summary.sigma, 3)),
    ];
    facts.extend(
        summary
            .sigma_on_grid
            .map(|sigma| ("σ that reaches the grid", significant(sigma, 3))),
    );
    facts.extend(
        summary
            .clutter
            .map(|clutter| ("Clutter in one pixel", significant(clutter, 3))),
    );
    facts.extend(
        summary
            .settings
            .prior
            .map(|prior| ("Prior", format!("{prior}, order {}", summary.order))),
    );
    facts.push(("Prior strength λ", significant(summary.lambda, 3)));
    if summary.independent_draws {
        // Over many points, even exact draws give a large R-hat somewhere by chance.
        facts.push((
            "Independent draws",
            summary.chains.saturating_mul(summary.draws).to_string(),
        ));
    } else {
        facts.push(("Largest R-hat", rhat(summary.max_rhat)));
        facts.push(("Smallest bulk ESS", ess(summary.min_ess_bulk)));
    }
    html::facts(&facts)
}

/// The posterior of each linear quantity.
pub(crate) fn quantities(summary: &Summary) -> String {
    if summary.quantities.is_empty() {
        return String::new();
    }
    let rows = summary.quantities.iter().map(|quantity| {
        // Enough digits to show the uncertainty.
        let digits = 3 + (quantity.mean.abs() / quantity.sd).log10().clamp(0.0, 12.0) as usize;
        let [mean, lower, upper] =
            [quantity.mean, quantity.lower, quantity.upper].map(|value| significant(value, digits));
        let interval = format!("{lower} to {upper}");
        vec![
            quantity.name.clone(),
            mean,
            interval,
            significant(quantity.sd, 2),
            rhat(quantity.rhat),
            ess(quantity.ess_bulk),
        ]
    });
    let interval = format!("{} interval", percent(summary.settings.level));
    html::table(
        &["Quantity", "Mean", &interval, "SD", "R-hat", "Bulk ESS"],
        &rows.collect::<Vec<_>>(),
    )
}

/// How well the left-out radar pulses were predicted.
pub(crate) fn held_out(summary: &Summary) -> String {
    summary.held_out.as_ref().map_or_else(String::new, |check| {
        html::paragraph(&format!(
            "{} pulses were left out of the fit. The image explains {:.1}% of their energy, and its {} \
             predictive intervals cover {:.1}% of their values.",
            check.pulses,
            100.0 * check.energy_explained,
            percent(summary.settings.level),
            100.0 * check.coverage,
        ))
    })
}

/// The order of the transform, and the share of each where they are averaged.
pub(crate) fn order(summary: &Summary) -> String {
    let between_edges = |order| match order {
        0 => "zero".into(),
        1 => "constant".into(),
        2 => "straight".into(),
        3 => "quadratic".into(),
        _ => format!("a polynomial of degree {}", order - 1),
    };
    let shares = summary.order_probabilities.iter().enumerate();
    let rows: Vec<_> = shares
        .map(|(order, share)| {
            vec![
                order.to_string(),
                between_edges(order),
                format!("{:.0}%", 100.0 * share),
            ]
        })
        .collect();
    if summary.settings.order.is_none() && !rows.is_empty() {
        let text = "The data chose among the orders, which say how the unknown behaves between its \
                    edges. The table gives the share of the unknown that each describes.";
        return html::paragraph(text) + &html::table(&["Order", "Nearly", "Share"], &rows);
    }
    html::paragraph(&format!(
        "Order {} was {}: away from its support, the unknown is expected to be nearly {}.",
        summary.order,
        if summary.settings.order.is_some() {
            "used"
        } else {
            "chosen"
        },
        between_edges(summary.order),
    ))
}

/// Every setting that has a value.
pub(crate) fn settings(summary: &Summary) -> String {
    let Ok(Value::Object(settings)) = serde_json::to_value(&summary.settings) else {
        return String::new();
    };
    let shown = settings.into_iter().filter_map(|(name, value)| {
        let value = match value {
            Value::Null => return None,
            Value::String(text) => text,
            other => other.to_string(),
        };
        Some((name.replace('_', "-"), value))
    });
    html::facts(&shown.collect::<Vec<_>>())
}
