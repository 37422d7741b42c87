//! Touchstone files, versions 1 and 2: a network's parameters at each frequency.

use super::{Column, Table, number::parse_either, polar::Polar, quoted};
use crate::{
    error::{Parsed, refuse},
    limits::Budget,
};
use ebi_pipeline::Complex64;
use std::path::Path;

const UNITS: [&str; 4] = ["Hz", "kHz", "MHz", "GHz"];
/// The values on a line of a two-port's noise parameters, which may follow its network data.
const NOISE_LEN: usize = 5;

/// What the option line says, such as `# GHz S MA R 50`.
pub(super) struct Options {
    unit: &'static str,
    parameter: String,
    /// `None` for real and imaginary parts.
    form: Option<Polar>,
}

fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let bare = text
        .lines()
        .map(|line| line.split('!').next().unwrap_or_default().trim());
    (1..).zip(bare).filter(|(_, line)| !line.is_empty())
}

impl Options {
    /// `None` for other text. Any field may be left out, so the name `.s2p` counts as evidence too.
    pub fn find(text: &str, path: &Path) -> Option<Self> {
        let extension = path.extension().unwrap_or_default().to_string_lossy();
        let ports = extension
            .trim_start_matches(['s', 'S'])
            .strip_suffix(['p', 'P']);
        let is_named = ports.is_some_and(|ports| ports.parse::<u8>().is_ok());
        let head = lines(text).take_while(|(_, line)| line.starts_with(['#', '[']));
        let options = head.filter_map(|(_, line)| line.strip_prefix('#'));
        let absent = (!text.contains(['#', ','])).then_some("");
        (options.chain(absent).filter_map(Self::parse))
            .find(|&(_, fields)| is_named || fields >= 3)
            .map(|(options, _)| options)
    }

    /// The options, and how many of them the line gives.
    fn parse(line: &str) -> Option<(Self, usize)> {
        let polar = |in_decibels| {
            Some(Polar {
                in_decibels,
                in_degrees: true,
            })
        };
        let mut options = Self {
            unit: "GHz",
            parameter: "S".into(),
            form: polar(false),
        };
        let mut fields = 0;
        for word in line
            .split_whitespace()
            .filter(|word| parse_either(word).is_none())
        {
            match &*word.to_uppercase() {
                letter @ ("S" | "Y" | "Z" | "H" | "G") => options.parameter = letter.into(),
                "MA" => options.form = polar(false),
                "DB" => options.form = polar(true),
                "RI" => options.form = None,
                "R" => {}
                _ => options.unit = UNITS.iter().find(|unit| unit.eq_ignore_ascii_case(word))?,
            }
            fields += 1;
        }
        Some((options, fields))
    }

    /// The frequencies, and a complex column for each parameter.
    pub fn table(&self, text: &str, budget: Budget) -> Parsed<Table> {
        let Network {
            records,
            is_by_rows,
        } = network(text)?;
        let Some((first_line, first)) = records.first() else {
            refuse!("this Touchstone file holds no data; save it again");
        };
        let ports = (first.len() / 2).isqrt();
        if ports == 0 || first.len() != 1 + 2 * ports * ports {
            refuse!(
                "line {first_line} starts {} values, which are not a frequency and a full matrix of pairs; save the file with the full matrix",
                first.len()
            );
        }
        let is_noise = |values: &[f64]| ports == 2 && values.len() == NOISE_LEN;
        let noise = records.iter().position(|(_, values)| is_noise(values));
        // The noise parameters start again at a frequency no higher than the last.
        let noise = noise.filter(|&at| records[at].1[0] <= records[at - 1].1[0]);
        let records = &records[..noise.unwrap_or(records.len())];
        if let Some((line, values)) = records.iter().find(|(_, it)| it.len() != first.len()) {
            refuse!(
                "line {line} starts {} values, but line {first_line} starts {}; save the file again",
                values.len(),
                first.len()
            );
        }
        budget.admit(&[records.len(), first.len()], true)?;

        let column = |number, name, value: &dyn Fn(&[f64]) -> Complex64| Column {
            number,
            name,
            unit: String::new(),
            values: records.iter().map(|(_, values)| value(values)).collect(),
            is_complex: number > 1,
        };
        let frequency = format!("frequency ({})", self.unit);
        let mut columns = vec![column(1, frequency, &|values| values[0].into())];
        for entry in 0..ports * ports {
            let mut place = [entry / ports + 1, entry % ports + 1];
            if ports == 2 && !is_by_rows {
                place.reverse();
            }
            let separator = if ports > 9 { "_" } else { "" };
            let name = format!("{}{}{separator}{}", self.parameter, place[0], place[1]);
            columns.push(column(2 * entry + 2, name, &|values| {
                let (a, b) = (values[2 * entry + 1], values[2 * entry + 2]);
                self.form
                    .map_or(Complex64::new(a, b), |form| form.value(a, b))
            }));
        }
        let mut table = Table::new(columns, records.iter().map(|(line, _)| *line).collect());
        table.has_header = true;
        table.notes.push("read it as Touchstone".into());
        Ok(table)
    }
}

struct Network {
    /// For each frequency, its first line and all its values.
    records: Vec<(usize, Vec<f64>)>,
    /// Whether a two-port's parameters are in the order of every other network's.
    is_by_rows: bool,
}

fn network(text: &str) -> Parsed<Network> {
    let mut records: Vec<(usize, Vec<f64>)> = Vec::new();
    let (mut is_by_rows, mut is_data) = (false, true);
    for (line, text) in lines(text).filter(|(_, line)| !line.starts_with('#')) {
        // Version 2 has keywords, and keeps the data under one of them.
        if text.starts_with('[') {
            let keyword = text.to_lowercase();
            is_by_rows |= keyword.starts_with("[two-port") && keyword.contains("12_21");
            is_data = keyword.starts_with("[network data");
            continue;
        } else if !is_data {
            continue;
        }
        let number = |word: &str| match parse_either(word) {
            Some(value) => Ok(value.re),
            None => refuse!("line {line}: {} is not a number; correct it", quoted(word)),
        };
        let values: Vec<_> = text.split_whitespace().map(number).collect::<Parsed<_>>()?;
        // Parameters come in pairs, so only a line with a frequency has an odd length.
        match records.last_mut() {
            Some((_, record)) if values.len() % 2 == 0 => record.extend(values),
            _ => records.push((line, values)),
        }
    }
    Ok(Network {
        records,
        is_by_rows,
    })
}
