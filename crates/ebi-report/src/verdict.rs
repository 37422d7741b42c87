//! Whether the result can be trusted, in plain words.

use crate::{
    html::{self, escape},
    numbers::rhat,
};
use ebi_pipeline::{Likelihood, Summary, Trust, Verdict, WarningKind};

/// The box that opens the report: the verdict with its likeliest cause, then the other warnings.
pub(crate) fn banner(summary: &Summary) -> String {
    // The summaries of the first release have warnings, but no verdict.
    let mut verdict = match summary.verdict.trust {
        Trust::Trusted => Verdict::of(&summary.warnings),
        _ => summary.verdict.clone(),
    };
    let mut cause = verdict.cause.take();
    let (class, headline) = match verdict.trust {
        Trust::DoNotTrust => ("bad", verdict.to_string()),
        _ if !summary.converged => {
            cause = None;
            (
                "bad",
                "Do not rely on these intervals: the sampler has not converged".into(),
            )
        }
        Trust::Trusted if summary.warnings.is_empty() => (
            "good",
            "The sampler converged, and no check raised a warning".into(),
        ),
        Trust::Trusted => (
            "good",
            "The sampler converged, and these faults in the data were allowed for".into(),
        ),
        _ => ("doubt", verdict.to_string()),
    };
    let mut markup = match &cause {
        Some(cause) => format!("<p><strong>{headline}:</strong> {}</p>\n", escape(cause)),
        None => format!("<p><strong>{headline}.</strong></p>\n"),
    };
    let others: String = (summary.warnings.iter())
        .filter(|warning| Some(&warning.message) != cause.as_ref())
        .map(|warning| {
            let (subject, message) = (subject(warning.kind), escape(&warning.message));
            format!("<li><strong>{subject}:</strong> {message}</li>\n")
        })
        .collect();
    if !others.is_empty() {
        markup += &format!("<ul>\n{others}</ul>\n");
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
        WarningKind::Corrected => "Corrected",
        WarningKind::Unexplained => "Unexplained data",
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
        Some(largest) => format!(
            " R-hat compares the chains, and the halves of each, and should be under 1.01: the largest is {}.",
            rhat(largest)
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
    if summary.failed_solves > 0 {
        text += &format!(
            " {} of the linear solves stopped short of their tolerance.",
            summary.failed_solves
        );
    }
    html::paragraph(&text)
}
