//! Which prior was used, in a few words and at length.

use crate::html;
use ebi_pipeline::{Model, Prior, Summary};

/// An order that describes less of the unknown is left out of the headline.
const LEAST_SHARE: f64 = 0.1;

/// The prior that was used, which under the default is the family that it chose.
pub(crate) fn family(summary: &Summary) -> Option<Prior> {
    let chosen = summary.prior_choice.as_ref().map(|choice| choice.family);
    chosen.or(summary.settings.prior)
}

/// Whether the prior acts on the polynomial annihilation transform, with a strength λ.
pub(crate) fn has_transform(summary: &Summary) -> bool {
    summary.settings.model != Model::Sar && family(summary) != Some(Prior::Learned)
}

/// The share of each order, where the data chose among them.
fn shares(summary: &Summary) -> &[f64] {
    match summary.settings.order {
        None => &summary.order_probabilities,
        Some(_) => &[],
    }
}

/// The prior's family and its orders, such as `edges, order 0 (54%) and 1 (41%)`.
pub fn describe_prior(summary: &Summary) -> String {
    if summary.settings.model == Model::Sar {
        return "scatterers over clutter".into();
    }
    let name = family(summary).unwrap_or(Prior::Adaptive);
    if !has_transform(summary) {
        return name.to_string();
    }
    let mut used: Vec<_> = shares(summary)
        .iter()
        .enumerate()
        .filter(|(_, share)| **share >= LEAST_SHARE)
        .collect();
    used.sort_by(|a, b| b.1.total_cmp(a.1));
    let used: Vec<_> = used
        .iter()
        .map(|(order, share)| format!("{order} ({:.0}%)", 100.0 * *share))
        .collect();
    match &used[..] {
        [] => format!("{name}, order {}", summary.order),
        [only] => format!("{name}, order {only}"),
        [others @ .., last] => format!("{name}, orders {} and {last}", others.join(", ")),
    }
}

/// Why this family was used, and what it expects of the unknown.
pub(crate) fn explanation(summary: &Summary) -> String {
    let choice = summary
        .prior_choice
        .as_ref()
        .map_or_else(String::new, |choice| {
            let reason = choice.reason.trim_end_matches('.');
            html::paragraph(&format!("The {} prior was used: {reason}.", choice.family))
        });
    let expectation = if summary.settings.model == Model::Sar {
        html::paragraph(
            "The scene is expected to be a few point scatterers over a field of clutter.",
        )
    } else if has_transform(summary) {
        orders(summary)
    } else {
        html::paragraph(
            "Small patches of the unknown are expected to resemble each other. What they look like \
             was learned from these data, and from no others.",
        )
    };
    choice + &expectation
}

/// The order of the transform, and the share of each where they are averaged.
fn orders(summary: &Summary) -> String {
    let between_edges = |order| match order {
        0 => "zero".into(),
        1 => "constant".into(),
        2 => "straight".into(),
        3 => "quadratic".into(),
        _ => format!("a polynomial of degree {}", order - 1),
    };
    let rows: Vec<_> = shares(summary)
        .iter()
        .enumerate()
        .map(|(order, share)| {
            vec![
                order.to_string(),
                between_edges(order),
                format!("{:.0}%", 100.0 * share),
            ]
        })
        .collect();
    if !rows.is_empty() {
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
