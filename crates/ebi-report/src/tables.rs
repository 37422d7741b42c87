//! The report's numbers: key facts, quantities and their ratios, and scatterers.

use crate::{
    html,
    numbers::{self, percent, significant, with_interval},
    prior,
};
use ebi_pipeline::{Bounded, Inference, QuantitySummary, Scatterer, Summary};

const MISSING: &str = "not available";
/// The scatterers that are listed in view, and with those that are folded away.
const LISTED: [usize; 2] = [12, 300];

fn rhat(value: Option<f64>) -> String {
    value.map_or_else(|| MISSING.into(), numbers::rhat)
}

fn ess(value: Option<f64>) -> String {
    value.map_or_else(|| MISSING.into(), |value| format!("{value:.0}"))
}

/// What was inferred, from what, and how well.
pub(crate) fn key_facts(inference: &Inference) -> String {
    let summary = &inference.summary;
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
    if let Some(coils) = &summary.coils {
        facts.push(("Coils", coils.coils.to_string()));
        facts.push(("Acceleration", format!("{:.1}", coils.acceleration)));
    }
    facts.extend(summary.spectrometer.as_ref().map(|spectrometer| {
        let frequency = significant(spectrometer.frequency_mhz, 5);
        (
            "Nucleus",
            format!("{} at {frequency} MHz", spectrometer.nucleus),
        )
    }));
    if !inference.scatterers.is_empty() {
        facts.push(("Scatterers", inference.scatterers.len().to_string()));
    }
    facts.push(("Prior", prior::describe_prior(summary)));
    if prior::has_transform(summary) {
        facts.push(("Prior strength λ", significant(summary.lambda, 3)));
    }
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

/// Each linear quantity, and then each ratio.
pub(crate) fn quantities(summary: &Summary) -> String {
    if summary.quantities.is_empty() {
        return String::new();
    }
    let interval = format!("{} interval", percent(summary.settings.level));
    let has_shares = summary
        .quantities
        .iter()
        .any(|quantity| quantity.determined.is_some());
    let has_chains = !summary.independent_draws
        && summary
            .quantities
            .iter()
            .any(|quantity| quantity.rhat.is_some());
    let mut header = vec!["Quantity", "Estimate", &interval, "SD"];
    header.extend(has_shares.then_some("Determined by the data"));
    header.extend(["R-hat", "Bulk ESS"].into_iter().filter(|_| has_chains));
    let rows = summary.quantities.iter().map(|quantity| {
        let [mean, interval] = with_interval(quantity.mean, [quantity.lower, quantity.upper]);
        let mut row = vec![
            quantity.name.clone(),
            mean,
            interval,
            significant(quantity.sd, 2),
        ];
        let share = quantity
            .determined
            .map_or_else(|| MISSING.into(), |share| format!("{:.0}%", 100.0 * share));
        row.extend(has_shares.then_some(share));
        row.extend(
            [rhat(quantity.rhat), ess(quantity.ess_bulk)]
                .into_iter()
                .filter(|_| has_chains),
        );
        row
    });
    let mut markup = html::table(&header, &rows.collect::<Vec<_>>());
    let is_partial =
        |quantity: &QuantitySummary| quantity.determined.is_some_and(|share| share < 0.995);
    if summary.quantities.iter().any(is_partial) {
        markup +=
            &html::paragraph("What the data do not determine of a quantity rests on the prior.");
    }
    let ratios = summary.ratios.iter().map(|ratio| {
        let [estimate, interval] = match (ratio.estimate, ratio.lower, ratio.upper) {
            (Some(estimate), Some(lower), Some(upper)) => with_interval(estimate, [lower, upper]),
            (estimate, ..) => [
                estimate.map_or_else(|| MISSING.into(), |estimate| significant(estimate, 3)),
                "unbounded: the denominator may be zero".into(),
            ],
        };
        vec![ratio.name.clone(), estimate, interval]
    });
    if !summary.ratios.is_empty() {
        markup += &html::table(
            &["Ratio", "Estimate", &interval],
            &ratios.collect::<Vec<_>>(),
        );
    }
    markup
}

pub(crate) fn brightest_first(scatterers: &[Scatterer]) -> Vec<&Scatterer> {
    let mut sorted: Vec<_> = scatterers.iter().collect();
    sorted.sort_by(|a, b| b.amplitude.value.total_cmp(&a.amplitude.value));
    sorted
}

/// A radar scene's point scatterers.
pub(crate) fn scatterers(inference: &Inference) -> String {
    let count = inference.scatterers.len();
    if count == 0 {
        return String::new();
    }
    let metres = |Bounded {
                      value,
                      lower,
                      upper,
                  }| {
        let decimals = (1.0 - (upper - lower).log10().floor()).clamp(1.0, 6.0) as usize;
        format!("{value:.decimals$} ({lower:.decimals$} to {upper:.decimals$})").replace('-', "−")
    };
    let row = |found: &Scatterer| {
        let Bounded {
            value,
            lower,
            upper,
        } = found.amplitude;
        let [amplitude, interval] = with_interval(value, [lower, upper]);
        vec![
            metres(found.x),
            metres(found.y),
            format!("{amplitude} ({interval})"),
            format!("{:.3}", found.probability),
        ]
    };
    let rows: Vec<_> = brightest_first(&inference.scatterers)
        .into_iter()
        .take(LISTED[1])
        .map(row)
        .collect();
    let (brightest, fainter) = rows.split_at(count.min(LISTED[0]));
    let header = ["x (m)", "y (m)", "Amplitude", "Probability"];
    let mut markup = html::paragraph(&format!(
        "The brightest come first, with {} intervals in brackets. An amplitude of 1 adds an echo of \
         modulus 1 to each sample, in the aperture where it is largest. All are in scatterers.csv.",
        percent(inference.summary.settings.level)
    ));
    markup += &html::table(&header, brightest);
    if !fainter.is_empty() {
        markup += &html::folded(
            &format!("The next {}", fainter.len()),
            &html::table(&header, fainter),
        );
    }
    markup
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
