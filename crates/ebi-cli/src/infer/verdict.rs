//! The few lines that end a run: what was chosen, what was found and whether to trust it.

use crate::terminal::{number, with_digits};
use ebi_io::describe_shape;
use ebi_pipeline::{Model, Prior, Signal, Summary};

/// The verdict, a line at a time. Warnings are printed apart, since `--quiet` keeps them.
pub fn lines(summary: &Summary) -> Vec<String> {
    let mut rows = vec![
        ("unknown", unknown(summary)),
        ("prior", prior(summary)),
        ("noise", noise(summary)),
        ("chains", chains(summary)),
    ];
    let level = (summary.settings.level * 1e6).round() / 1e4;
    if let Some(held_out) = &summary.held_out {
        let text = format!(
            "{} pulses: {:.1}% of their energy explained, {:.1}% inside the {level}% intervals",
            held_out.pulses,
            100.0 * held_out.energy_explained,
            100.0 * held_out.coverage
        );
        rows.push(("held out", text));
    }
    for quantity in &summary.quantities {
        // As many digits as it takes to tell the bounds apart.
        let digits = (quantity.mean / quantity.sd).abs().log10().clamp(1.0, 13.0) as usize + 3;
        let [mean, lower, upper] = [quantity.mean, quantity.lower, quantity.upper]
            .map(|value| with_digits(value, digits.max(4)));
        let mut text = format!(
            "{} = {mean}, {level}% interval {lower} to {upper}",
            quantity.name
        );
        if let Some(share) = quantity.determined.filter(|&share| share < 0.995) {
            text += &format!(" (the data determine {:.0}% of it)", 100.0 * share);
        }
        rows.push(("quantity", text));
    }
    for ratio in &summary.ratios {
        let estimate = ratio.estimate.map_or("undefined".into(), number);
        let bounds = match ratio.lower.zip(ratio.upper) {
            Some((lower, upper)) => format!("{} to {}", number(lower), number(upper)),
            None => "unbounded, since the denominator may be zero".into(),
        };
        rows.push((
            "ratio",
            format!("{} = {estimate}, {level}% interval {bounds}", ratio.name),
        ));
    }
    rows.iter().map(|(label, text)| row(label, text)).collect()
}

/// One aligned line.
pub fn row(label: &str, text: &str) -> String {
    format!("{label:<9} {text}")
}

fn unknown(summary: &Summary) -> String {
    let signal = summary.signal.unwrap_or(summary.settings.signal);
    let how = match summary.settings.signal {
        Signal::Auto if summary.settings.model != Model::Sar => {
            " (chosen from the data; see --signal)"
        }
        _ => "",
    };
    format!("{} points, {signal}{how}", describe_shape(&summary.shape))
}

fn prior(summary: &Summary) -> String {
    let description = ebi_report::describe_prior(summary);
    let choice = summary.prior_choice.as_ref();
    let family = choice
        .map(|choice| choice.family)
        .or(summary.settings.prior);
    if summary.settings.model == Model::Sar || matches!(family, Some(Prior::Learned | Prior::Sbl)) {
        return description;
    }
    format!("{description}, lambda {}", number(summary.lambda))
}

fn noise(summary: &Summary) -> String {
    let how = if summary.settings.sigma.is_some() {
        "given"
    } else {
        "estimated"
    };
    let clutter = summary
        .clutter
        .map(|level| format!(", clutter {}", number(level)));
    format!(
        "sigma {} ({how}){}",
        number(summary.sigma),
        clutter.unwrap_or_default()
    )
}

fn chains(summary: &Summary) -> String {
    let verdict = if summary.converged {
        "converged"
    } else {
        "NOT CONVERGED"
    };
    let kind = if summary.independent_draws {
        "independent draws"
    } else {
        "draws"
    };
    let mut text = format!("{verdict}: {} × {} {kind}", summary.chains, summary.draws);
    if summary.independent_draws {
        // Their R-hat and ESS differ from the ideal by chance alone.
        return text;
    }
    if let Some(rhat) = summary.max_rhat {
        // Rounded down, so that a value under a limit never prints as that limit.
        text += &format!(", largest R-hat {:.3}", (rhat * 1e3).floor() / 1e3);
    }
    if let Some(ess) = summary.min_ess_bulk {
        text += &format!(", smallest bulk ESS {ess:.0}");
    }
    if let Some(rate) = summary.acceptance_rate {
        text += &format!(", {:.0}% accepted", 100.0 * rate);
    }
    text
}
