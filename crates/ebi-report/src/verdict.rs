//! Whether the result can be trusted, in plain words.

use crate::html::{self, escape};
use ebi_pipeline::{Likelihood, Summary, WarningKind};

/// The box that opens the report: one sentence, then every warning.
pub(crate) fn banner(summary: &Summary) -> String {
    let (class, headline) = match (summary.converged, summary.warnings.len()) {
        (false, _) => (
            "bad",
            "Do not rely on these intervals: the sampler has not converged.".into(),
        ),
        (true, 0) => (
            "good",
            "The sampler converged, and no check raised a warning.".into(),
        ),
        (true, 1) => (
            "doubt",
            "The sampler converged, but read this warning first.".into(),
        ),
        (true, count) => (
            "doubt",
            format!("The sampler converged, but read these {count} warnings first."),
        ),
    };
    let mut markup = format!("<p><strong>{headline}</strong></p>\n");
    if !summary.warnings.is_empty() {
        markup += "<ul>\n";
        for warning in &summary.warnings {
            markup += &format!(
                "<li><strong>{}:</strong> {}</li>\n",
                subject(warning.kind),
                escape(&warning.message)
            );
        }
        markup += "</ul>\n";
    }
    if summary.settings.likelihood == Some(Likelihood::Paper) {
        markup += &html::paragraph(
            "This run uses the likelihood printed in the paper, which treats the average as one \
             measurement. Its intervals are wider than the data require.",
        );
    }
    format!("<div class=\"verdict {class}\">\n{markup}</div>\n")
}

fn subject(kind: WarningKind) -> &'static str {
    match kind {
        WarningKind::NotConverged => "Convergence",
        WarningKind::Solver => "Solver",
        WarningKind::BadMeasurement => "Bad measurement",
        WarningKind::UnevenNoise => "Uneven noise",
        WarningKind::CorrelatedNoise => "Correlated noise",
        WarningKind::PhaseDrift => "Phase drift",
        WarningKind::ModelMismatch => "Model mismatch",
        WarningKind::Undetermined => "Undetermined",
        WarningKind::FarField => "Far field",
        WarningKind::Input => "Input",
        _ => "Warning",
    }
}

/// What the convergence diagnostics are and mean.
pub(crate) fn diagnostics(summary: &Summary) -> String {
    let Summary { chains, draws, .. } = summary;
    let mut text = match chains {
        1 => format!("One chain kept {draws} draws."),
        _ => format!("{chains} chains kept {draws} draws each."),
    };

    text += &match summary.max_rhat {
        _ if summary.independent_draws => {
            " The draws are independent, so only their number matters.".into()
        }
        Some(rhat) => format!(
            " R-hat compares the chains, and the halves of each, and should be under 1.01: the largest is {rhat:.4}."
        ),

        None => {
            " R-hat could not be computed: there are too few draws, or a chain never moved.".into()
        }
    };
    if let Some(bulk) = summary.min_ess_bulk.filter(|_| !summary.independent_draws) {
        text += &format!(
            " The effective sample size (ESS) is the number of independent draws that they are \
             worth, and should be at least 400: the smallest is {bulk:.0} for the centre of the posterior"
        );
        text += &summary.min_ess_tail.map_or_else(
            || ".".into(),
            |tail| format!(" and {tail:.0} for its tails."),
        );
    }
    if let Some(rate) = summary.acceptance_rate {
        text += &format!(
            " {:.0}% of the proposals after burn-in were accepted.",
            100.0 * rate
        );
    }
    html::paragraph(&text)
}
