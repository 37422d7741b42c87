//! A figure or table of the reproduction, and its files.

use super::table::{Table, markdown};
use anyhow::{Context, Result};
use ebi_report::{figure::Figure, html};
use rayon::prelude::*;
use std::{fs, path::Path};

/// Pixels of a PNG file to each CSS pixel.
const PNG_ZOOM: f32 = 2.0;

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

/// One of an output's tables of text.
pub struct Part {
    /// A table that is not folded may go without.
    pub title: String,
    /// Whether the page shows only the title until it is clicked.
    pub folded: bool,
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl Part {
    pub fn open(header: &[impl AsRef<str>], rows: Vec<Vec<String>>) -> Self {
        Self {
            title: String::new(),
            folded: false,
            header: header.iter().map(|name| name.as_ref().into()).collect(),
            rows,
        }
    }

    pub fn folded(title: &str, header: &[&str], rows: Vec<Vec<String>>) -> Self {
        Self {
            title: title.into(),
            folded: true,
            ..Self::open(header, rows)
        }
    }

    fn html(&self) -> String {
        let table = html::table(&self.header, &self.rows);
        if self.title.is_empty() {
            return table;
        }
        let (state, title) = (
            if self.folded { "" } else { " open" },
            html::escape(&self.title),
        );
        format!("<details{state}><summary>{title}</summary>\n{table}</details>\n")
    }

    fn markdown(&self) -> String {
        let table = markdown(&self.header, &self.rows);
        if self.title.is_empty() {
            return table;
        }
        format!("## {}\n\n{table}", self.title)
    }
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
        Self::tables(
            label,
            caption,
            &[Part::open(header, rows.to_vec())],
            numbers,
        )
    }

    /// Several tables under one caption.
    pub fn tables(
        label: &'static str,
        caption: impl Into<String>,
        parts: &[Part],
        numbers: Table,
    ) -> Self {
        let content = Content::Table {
            html: parts.iter().map(Part::html).collect(),
            markdown: Vec::from_iter(parts.iter().map(Part::markdown)).join("\n"),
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
