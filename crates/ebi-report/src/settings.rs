//! The settings that had a say in a result.

use crate::prior;
use ebi_pipeline::{LambdaRule, Missing, Model, Options, Prior, Summary};
use serde_json::Value;

/// The name and value of each setting that applied, in the order of the command's help.
pub(crate) fn applied(summary: &Summary) -> Vec<(&'static str, String)> {
    let values = serde_json::to_value(&summary.settings).unwrap_or_default();
    let names = Options::ALL.iter().map(|option| option.name);
    names
        .filter(|name| applies(name, summary))
        .filter_map(|name| Some((name, text(&values[name.replace('-', "_")])?)))
        .collect()
}

/// A value as it is written after its flag.
fn text(value: &Value) -> Option<String> {
    match value {
        Value::Null => None,
        Value::String(text) => Some(text.clone()),
        Value::Array(parts) => Some(parts.iter().filter_map(text).collect::<Vec<_>>().join(",")),
        other => Some(other.to_string()),
    }
}

/// A preset fills in every setting, whether or not the model and the prior read it.
fn applies(name: &str, summary: &Summary) -> bool {
    let settings = &summary.settings;
    let is_radar = settings.model == Model::Sar;
    let is_fourier = !is_radar && !matches!(settings.model, Model::Identity | Model::Matrix);
    let is_masked = matches!(
        settings.prior,
        Some(Prior::MaskedL1 | Prior::MaskedL2 | Prior::Mixed)
    );
    let has_rule = is_masked || matches!(settings.prior, Some(Prior::Laplace | Prior::Gaussian));
    let chooses_lambda = has_rule && settings.lambda.is_none();
    match name {
        "norm" | "centered" => is_fourier,
        "signal" | "preset" | "prior" | "likelihood" | "sampler" => !is_radar,
        "pixel" | "center" | "sign" | "false-alarm" | "hold-out" => is_radar,
        "missing" => settings.missing != Missing::Refuse,
        "align" => is_radar || summary.measurements > 1,
        "boundary" => prior::has_transform(summary),
        "lambda-rule" => chooses_lambda,
        "folds" | "training" => chooses_lambda && settings.lambda_rule != Some(LambdaRule::Sampled),
        "mask-rule" | "mask-threshold" => is_masked,
        "burn-in" => !summary.independent_draws,
        "max-draws" => settings.draws.is_none(),
        "threads" | "max-memory" => false,
        _ => true,
    }
}
