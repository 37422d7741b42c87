//! The numbers behind an output, as CSV and as a rounded snapshot.

use anyhow::Result;

/// Snapshots keep this many significant digits, and nothing finer than the floor. That is far
/// coarser than the rounding that differs between instruction sets.
const SNAPSHOT_DIGITS: usize = 3;
const SNAPSHOT_FLOOR: f64 = 1e-5;

#[derive(Debug, Clone)]
pub enum Cell {
    Number(f64),
    Text(String),
}

impl From<f64> for Cell {
    fn from(value: f64) -> Self {
        Self::Number(value)
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

/// Named columns of equal length.
#[derive(Debug, Clone, Default)]
pub struct Table {
    header: Vec<String>,
    rows: Vec<Vec<Cell>>,
}

impl Table {
    pub fn from_rows(header: &[&str], rows: Vec<Vec<Cell>>) -> Self {
        Self {
            header: header.iter().map(|&name| name.into()).collect(),
            rows,
        }
    }

    /// A table of one column.
    pub fn new(name: &str, values: &[f64]) -> Self {
        Self::from_rows(
            &[name],
            values.iter().map(|&value| vec![value.into()]).collect(),
        )
    }

    /// Adds a column.
    pub fn push(&mut self, name: impl Into<String>, values: &[f64]) {
        assert_eq!(
            values.len(),
            self.rows.len(),
            "a column must fill the table"
        );
        self.header.push(name.into());
        for (row, &value) in self.rows.iter_mut().zip(values) {
            row.push(value.into());
        }
    }

    pub fn csv(&self) -> Result<String> {
        self.write(|value| value.to_string())
    }

    pub fn snapshot(&self) -> Result<String> {
        self.write(|value| {
            let rounded =
                match value.abs() < SNAPSHOT_FLOOR * 10_f64.powi(SNAPSHOT_DIGITS as i32 - 1) {
                    true => (value / SNAPSHOT_FLOOR).round() * SNAPSHOT_FLOOR,
                    false => value,
                };
            let digits = format!("{rounded:.*e}", SNAPSHOT_DIGITS - 1)
                .parse()
                .unwrap_or(rounded);
            // Adding zero drops the sign of a negative zero.
            (digits + 0.0).to_string()
        })
    }

    fn write(&self, number: impl Fn(f64) -> String) -> Result<String> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(&self.header)?;
        for row in &self.rows {
            writer.write_record(row.iter().map(|cell| match cell {
                Cell::Number(value) => number(*value),
                Cell::Text(text) => text.clone(),
            }))?;
        }
        Ok(String::from_utf8(writer.into_inner()?)?)
    }
}

/// A Markdown table of text.
pub fn markdown<S: AsRef<str>>(header: &[S], rows: &[Vec<String>]) -> String {
    let header: Vec<&str> = header.iter().map(AsRef::as_ref).collect();
    let rows: String = rows
        .iter()
        .map(|row| format!("| {} |\n", row.join(" | ")))
        .collect();
    format!(
        "| {} |\n{}|\n{rows}",
        header.join(" | "),
        "|---".repeat(header.len())
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn snapshots_drop_rounding_noise_and_keep_three_digits() {
        let table = Table::new(
            "a, b",
            &[-1e-17, 0.000_123_4, 0.999_999_9, -12.345, 45_678.0],
        );
        assert_eq!(
            table.snapshot().unwrap(),
            "\"a, b\"\n0\n0.00012\n1\n-12.3\n45700\n"
        );
    }
}
