//! The list of outputs, and their files.

use super::{claims, figures, study::Study, table::Table};
use anyhow::{Context, Result};
use ebi_report::figure::Figure;
use rayon::prelude::*;
use std::{fs, path::Path};

/// Pixels of a PNG file to each CSS pixel.
const PNG_ZOOM: f32 = 2.0;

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
    ("calibrated", figures::calibrated::output),
    ("comparison", figures::comparison::output),
];

/// A figure or a table, with the numbers behind it.
pub struct Output {
    /// The heading of the section of the page that it opens, if it opens one.
    pub section: Option<&'static str>,
    /// Such as `Figure 4`.
    pub label: &'static str,
    pub caption: String,
    pub content: Content,
    pub numbers: Table,
}

pub enum Content {
    Figure(Figure),
    Table { html: String, markdown: String },
}

impl Output {
    pub fn figure(
        label: &'static str,
        caption: impl Into<String>,
        figure: Figure,
        numbers: Table,
    ) -> Self {
        Self {
            section: None,
            label,
            caption: caption.into(),
            content: Content::Figure(figure),
            numbers,
        }
    }

    /// A table that shows `rows` of text.
    pub fn table(
        label: &'static str,
        caption: impl Into<String>,
        header: &[String],
        rows: &[Vec<String>],
        numbers: Table,
    ) -> Self {
        let content = Content::Table {
            html: ebi_report::html::table(header, rows),
            markdown: super::table::markdown(header, rows),
        };
        Self {
            section: None,
            label,
            caption: caption.into(),
            content,
            numbers,
        }
    }

    pub fn opening(self, section: &'static str) -> Self {
        Self {
            section: Some(section),
            ..self
        }
    }

    /// The extensions of its files.
    pub fn extensions(&self) -> &'static [&'static str] {
        match self.content {
            Content::Figure(_) => &["svg", "png", "csv"],
            Content::Table { .. } => &["md", "csv"],
        }
    }
}

/// Writes every output's files.
pub fn write(outputs: &[(&str, Output)], folder: &Path) -> Result<()> {
    outputs.par_iter().try_for_each(|(name, output)| {
        let path = |extension| folder.join(name).with_extension(extension);
        write_file(&path("csv"), output.numbers.csv()?)?;
        match &output.content {
            Content::Figure(figure) => {
                write_file(&path("svg"), figure.svg())?;
                write_file(&path("png"), figure.png(PNG_ZOOM))
            }
            Content::Table { markdown, .. } => {
                write_file(&path("md"), format!("{markdown}\n{}\n", output.caption))
            }
        }
    })
}

pub fn write_file(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    fs::write(path, contents).with_context(|| format!("cannot write {}", path.display()))
}
