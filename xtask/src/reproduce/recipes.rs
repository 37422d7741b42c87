//! The list of outputs.

use super::{claims, figures, output::Output, study::Study};
use anyhow::Result;

type Recipe = fn(&Study) -> Result<Output>;

/// Each output's name, which is the stem of its files, in the order of the page.
pub const RECIPES: &[(&str, Recipe)] = &[
    ("claims", claims::output),
    ("mask", figures::mask::output),
    ("sparse-intervals", figures::sparse_intervals::output),
    ("sparse-error", figures::sparse_error::output),
    ("reconstructions", figures::reconstructions::output),
    ("histograms", figures::histograms::output),
    ("distributions", figures::distributions::output),
    ("acceptance", figures::acceptance::output),
    ("autocorrelation", figures::autocorrelation::output),
    ("traces", figures::traces::output),
    ("relative-error", figures::relative_error::output),
    ("absolute-error", figures::absolute_error::output),
    ("pa-matrices", figures::pa_matrices::output),
    ("readings", figures::readings::output),
    ("calibrated", figures::calibrated::output),
    ("comparison", figures::comparison::output),
    ("code-map", figures::code_map::output),
];
