//! The appendix's periodic matrices L¹ and L³, its (A.6).

use crate::reproduce::{
    output::{Content, Output},
    study::Study,
    table::{Cell, Table, markdown},
};
use anyhow::Result;
use ebi_report::html;
use pa_transform::{Boundary, PaTransform};

const POINTS: usize = 6;

pub fn output(_: &Study) -> Result<Output> {
    let (mut page, mut text, mut numbers) = (String::new(), Vec::new(), Vec::new());
    let columns: Vec<String> = (1..=POINTS).map(|column| format!("x{column}")).collect();
    for (order, name) in [(1, "L¹"), (3, "L³")] {
        let transform = PaTransform::new(&[POINTS], order, Boundary::Periodic)?;
        let mut rows = Vec::new();
        for row in 0..POINTS {
            let mut entries = [0.0; POINTS];
            for (column, coefficient) in transform.row(row) {
                entries[column] += coefficient;
            }
            let label = format!("row {}", row + 1);
            let shown =
                entries.map(|entry| ((1e9 * entry).round() / 1e9).to_string().replace('-', "−"));
            numbers.push(
                [name.into(), label.as_str().into()]
                    .into_iter()
                    .chain(entries.map(Cell::from))
                    .collect(),
            );
            rows.push([label].into_iter().chain(shown).collect());
        }
        let header = [vec![name.to_owned()], columns.clone()].concat();
        page += &html::table(&header, &rows);
        text.push(markdown(&header, &rows));
    }
    let header: Vec<&str> = ["matrix", "row"]
        .into_iter()
        .chain(columns.iter().map(String::as_str))
        .collect();
    Ok(Output {
        section: Some("The appendix"),
        label: "Matrices",
        caption: format!(
            "The periodic PA transforms of orders 1 and 3 on {POINTS} points. A unit step up gives +1 in its own cell, so \
             the sign is opposite to the printed one, which no prior notices. Two printed rows of L³ also have one wrong sign."
        ),
        content: Content::Table {
            html: format!("<div class=\"grid\">{page}</div>\n"),
            markdown: text.join("\n"),
        },
        numbers: Table::from_rows(&header, numbers),
    })
}
