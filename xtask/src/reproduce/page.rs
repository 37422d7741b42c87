//! `index.html`: every output on one page.

use super::{
    experiment::{MEASUREMENTS, POINTS},
    output::{Content, Output},
    plan::Plan,
};
use ebi_report::html::{self, escape};

pub fn render(plan: &Plan, outputs: &[(&str, Output)]) -> String {
    let mut body = html::paragraph(&format!(
        "Every figure and table of Zhang, Gelb and Scarnati, “Empirical Bayesian Inference using \
         Joint Sparsity” (arXiv:2103.15618), recomputed by ebi's paper preset: n = {POINTS}, \
         J = {MEASUREMENTS}, K = {}, M = {}, {} Metropolis steps with {} burnt, and seed {}. \
         docs/departures.md lists where this departs from the printed text, and why.",
        plan.folds,
        MEASUREMENTS / 2,
        plan.steps,
        plan.steps - plan.draws(),
        plan.seed,
    ));
    if plan.steps < Plan::full(plan.seed).steps {
        body += "<div class=\"verdict doubt\"><p>This is the quick run. Its chains and trials are too few to judge the paper by.</p></div>\n";
    }
    for (name, output) in outputs {
        if let Some(section) = output.section {
            body += &format!("<h2>{}</h2>\n", escape(section));
        }
        let content = match &output.content {
            Content::Figure(figure) => format!("<div class=\"scroll\">{}</div>\n", figure.svg()),
            Content::Table { html, .. } => html.clone(),
        };
        let links = output.extensions().iter().map(|extension| {
            format!(
                "<a href=\"{name}.{extension}\">{}</a>",
                extension.to_uppercase()
            )
        });
        body += &format!(
            "<figure id=\"{name}\">\n{content}<figcaption><strong>{}.</strong> {} {}</figcaption>\n</figure>\n",
            output.label,
            escape(&output.caption),
            links.collect::<Vec<_>>().join("&nbsp;·&nbsp;"),
        );
    }
    html::page(
        "Empirical Bayesian inference using joint sparsity, reproduced",
        &body,
    )
}
