//! The pieces of a self-contained page. Every `&str` is escaped unless it is named as markup.

pub use crate::numbers::significant;
use base64::{Engine, prelude::BASE64_STANDARD};
use sha2::{Digest, Sha256};

/// `text` made safe inside HTML and SVG, in an element or a quoted attribute.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            '\n' | '\t' => escaped.push(character),
            // XML cannot hold these at all.
            '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(character),
        }
    }
    escaped
}

/// A whole page. Its policy forbids scripts and every request.
pub fn page(title: &str, body_markup: &str) -> String {
    document(title, &(heading(title) + body_markup), None)
}

pub(crate) fn heading(title: &str) -> String {
    format!("<h1>{}</h1>\n", escape(title))
}

/// A whole page, whose policy forbids every request and every script but the one given.
pub(crate) fn document(title: &str, body_markup: &str, script: Option<&str>) -> String {
    let (title, style) = (escape(title), include_str!("style.css"));
    let (permission, script) = script.map_or_else(Default::default, |script| {
        // A browser drops the carriage returns of a Windows checkout before it takes the hash.
        let script = script.replace('\r', "");
        let hash = BASE64_STANDARD.encode(Sha256::digest(&script));
        (
            format!("; script-src 'sha256-{hash}'"),
            format!("<script>{script}</script>\n"),
        )
    });
    format!(
        r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'{permission}">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
<main>
{body_markup}</main>
{script}</body>
</html>
"#
    )
}

/// A section under a heading, or nothing if it has no content.
pub fn section(heading: &str, markup: &str) -> String {
    if markup.is_empty() {
        return String::new();
    }
    format!(
        "<section>\n<h2>{}</h2>\n{markup}</section>\n",
        escape(heading)
    )
}

/// Content that is folded away until its label is clicked, or nothing if there is none.
pub(crate) fn folded(label: &str, markup: &str) -> String {
    if markup.is_empty() {
        return String::new();
    }
    format!(
        "<details class=\"folded\">\n<summary>{}</summary>\n{markup}</details>\n",
        escape(label)
    )
}

/// A paragraph.
pub fn paragraph(text: &str) -> String {
    format!("<p>{}</p>\n", escape(text))
}

/// A table of text, which scrolls sideways on a narrow screen.
pub fn table<S: AsRef<str>>(header: &[S], rows: &[Vec<String>]) -> String {
    let escaped = rows
        .iter()
        .map(|row| row.iter().map(|cell| escape(cell)).collect());
    table_of_markup(header, &escaped.collect::<Vec<_>>())
}

/// A table whose cells are markup.
pub fn table_of_markup<S: AsRef<str>>(header: &[S], rows: &[Vec<String>]) -> String {
    let header: String = header
        .iter()
        .map(|cell| format!("<th>{}</th>", escape(cell.as_ref())))
        .collect();
    let rows: String = rows
        .iter()
        .map(|row| format!("<tr><td>{}</td></tr>\n", row.join("</td><td>")))
        .collect();
    format!("<div class=\"scroll\"><table>\n<tr>{header}</tr>\n{rows}</table></div>\n")
}

/// Names with their values, in as many columns as fit.
pub(crate) fn facts(facts: &[(impl AsRef<str>, String)]) -> String {
    let entry = |name, value: &str| {
        let class = if value.chars().count() > 24 {
            " class=\"long\""
        } else {
            ""
        };
        format!(
            "<div{class}><dt>{}</dt><dd>{}</dd></div>\n",
            escape(name),
            escape(value)
        )
    };
    let entries: String = facts
        .iter()
        .map(|(name, value)| entry(name.as_ref(), value))
        .collect();
    format!("<dl>\n{entries}</dl>\n")
}
