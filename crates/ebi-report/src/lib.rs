//! Figures and the HTML report of an inference.
//!
//! Nothing here reads or writes a file, and the font is embedded, so equal results give equal bytes.

#[doc(hidden)]
pub mod figure;
#[doc(hidden)]
pub mod html;

mod chains;
mod estimate;
mod image;
mod numbers;
mod page;
mod plane;
mod prior;
mod settings;
mod signal;
mod tables;
mod verdict;

use ebi_pipeline::Inference;
use estimate::Estimate;

#[doc(hidden)]
pub use prior::describe_prior;

/// One self-contained HTML page: the verdict and warnings, the data beside the result, the
/// diagnostics and the settings that applied. `title` is shown as text.
///
/// The page loads nothing. A signal's has one script, for zooming and reading values off, and shows
/// still figures where scripts do not run.
pub fn render(inference: &Inference, title: &str) -> String {
    page::render(inference, title)
}

/// The report's main figure as an SVG document: the data, the mean, its intervals, the residual
/// and the support.
pub fn main_figure(inference: &Inference) -> String {
    match Estimate::new(inference) {
        Some(estimate) if estimate.is_signal() => signal::overview(&estimate).svg(),
        Some(estimate) => image::overview(&estimate).svg(),
        None => figure::Figure::new(1, [300.0, 0.0], Vec::new()).svg(),
    }
}

/// The data, the result and its uncertainty in one row, for the manual.
#[doc(hidden)]
pub fn picture(inference: &Inference) -> Option<figure::Figure> {
    Estimate::new(inference).map(|estimate| match estimate.is_signal() {
        true => signal::picture(&estimate),
        false => image::picture(&estimate),
    })
}

/// The names and bytes of PNG files for an image or a volume. Empty for a signal.
///
/// `overview.png` has axes and colour bars. `mean.png`, `width.png`, `support.png` and, where
/// there is one, `data.png`, `residual.png`, `phase.png` and `power.png` have one pixel for each point;
/// the ends of the colour scale are in each file's comment. A volume gives these for the middle slice across each axis, as
/// `mean_axis0.png` and so on.
pub fn images(inference: &Inference) -> Vec<(String, Vec<u8>)> {
    let estimate = Estimate::new(inference).filter(|estimate| !estimate.is_signal());
    estimate.map_or_else(Vec::new, |estimate| image::files(&estimate))
}
