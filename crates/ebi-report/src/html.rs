//! The pieces of a self-contained page. Every `&str` is escaped unless it is named as markup.

pub use crate::numbers::significant;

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
    let (title, style) = (escape(title), include_str!("style.css"));
    format!(
        r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
<main>
<h1>{title}</h1>
{body_markup}</main>
</body>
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
    let entry = |name, value| {
        format!(
            "<div><dt>{}</dt><dd>{}</dd></div>\n",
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
