//! Figures and the HTML report of an inference.

use ebi_pipeline::Inference;

/// One self-contained HTML page on `inference`.
pub fn render(_inference: &Inference, _title: &str) -> String {
    String::new()
}

/// The report's main figure, as an SVG document.
pub fn main_figure(_inference: &Inference) -> String {
    String::new()
}

/// The names and bytes of PNG files for an image, or for slices of a volume. Empty for a signal.
pub fn images(_inference: &Inference) -> Vec<(String, Vec<u8>)> {
    Vec::new()
}
