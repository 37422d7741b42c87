//! The paper's claims under every reading of its text.

use crate::reproduce::{
    experiment::{NOISE_LEVELS, SHOWN},
    output::{Output, Part},
    printed,
    readings::{CHOICES, Judged, Reading, Readings},
    statistics::Measured,
    study::Study,
    table::{Cell, Table},
    verdict::Verdict,
};
use anyhow::Result;

/// The rows of the table of closest readings.
const CLOSEST: usize = 5;

pub fn output(study: &Study) -> Result<Output> {
    let readings = study.readings()?;
    let nearest = readings.by_distance();
    let mut parts = vec![
        claims(readings, nearest[0]),
        Part {
            title: "The closest readings, and the paper preset's".into(),
            folded: false,
            ..against_table(nearest[..CLOSEST].iter().copied().chain(&readings.0[..1]))
        },
        against_table(&readings.0),
    ];
    parts.extend((0..NOISE_LEVELS.len()).map(|level| ratios(readings, level)));
    let caption = format!(
        "The example under all {} combinations of the choices that the text leaves open, over {} trials at each noise level. \
         The closest is {}. Distance is the RMS of √(Δmean² + Δsd²) over the table's four normal fits, whose printed standard \
         deviations are {}. Ratios are to the Laplace posterior. Coverage is the share of points whose 95% interval holds \
         the truth. “Whole” is one chain on the whole vector, “coordinate” moves one point at a time, and “separate” gives \
         each point its own chain with its neighbours held at the start, which samples no joint posterior. The CSV has the \
         standard errors and every verdict.",
        readings.0.len(),
        study.plan.reading_trials,
        format_args!("“{}”", Reading::common(&[nearest[0].reading])),
        list(printed::NORMALS.map(|normal| normal.3)),
    );
    Ok(
        Output::tables("Table 2", caption, &parts, numbers(readings))
            .opening("Other readings of the text"),
    )
}

fn claims(readings: &Readings, closest: &Judged) -> Part {
    let row = |(claim, verdict): (&str, Verdict)| {
        let [whole, part] =
            [Verdict::Holds, Verdict::Partly].map(|each| readings.with_verdict(claim, each));
        vec![
            claim.into(),
            whole.len().to_string(),
            part.len().to_string(),
            Reading::common(&whole),
            verdict.name().into(),
        ]
    };
    let header = [
        "Claim",
        "Readings where it holds",
        "Where it holds in part",
        "Choices that it needs",
        "Under the closest reading",
    ];
    Part::open(&header, closest.verdicts().map(row).into())
}

fn against_table<'a>(readings: impl IntoIterator<Item = &'a Judged>) -> Part {
    let row = |judged: &Judged| {
        let lists = [
            &judged.means[..],
            &judged.deviations,
            &judged.levels[0].coverage,
        ]
        .map(values);
        labelled(
            judged,
            [format!("{:.2}", judged.distance())]
                .into_iter()
                .chain(lists),
        )
    };
    Part::folded(
        "Every reading against the printed table",
        &header(&[
            "Distance",
            "Means",
            "Standard deviations",
            &coverage_heading(),
        ]),
        readings.into_iter().map(row).collect(),
    )
}

fn ratios(readings: &Readings, level: usize) -> Part {
    let row = |judged: &Judged| {
        let at = &judged.levels[level];
        let lists = [
            &at.error[..],
            &at.edge_error,
            &at.width,
            &at.correlation,
            &at.coverage,
        ];
        let masked = format!("{:.1}", at.masked_rows);
        labelled(judged, [masked].into_iter().chain(lists.map(values)))
    };
    Part::folded(
        &format!(
            "Every reading's ratios for masked ℓ1 and masked ℓ2 at σ = {}",
            NOISE_LEVELS[level]
        ),
        &header(&[
            "Masked rows",
            "Error",
            "Error at jumps",
            "Width",
            "Autocorrelation",
            &coverage_heading(),
        ]),
        readings.0.iter().map(row).collect(),
    )
}

fn coverage_heading() -> String {
    format!("Coverage: {}", SHOWN.map(|each| each.name).join(", "))
}

fn header<'a>(columns: &[&'a str]) -> Vec<&'a str> {
    [&CHOICES[..], columns].concat()
}

fn labelled(judged: &Judged, cells: impl Iterator<Item = String>) -> Vec<String> {
    let labels = judged.reading.labels().map(String::from);
    labels.into_iter().chain(cells).collect()
}

fn values(measured: &[Measured]) -> String {
    list(measured.iter().map(|each| each.value))
}

fn list(values: impl IntoIterator<Item = f64>) -> String {
    let texts = values.into_iter().map(|value| format!("{value:.2}"));
    texts.collect::<Vec<_>>().join(", ").replace('-', "−")
}

/// One row for each reading.
fn numbers(readings: &Readings) -> Table {
    let rows: Vec<_> = readings.0.iter().map(named_cells).collect();
    let header: Vec<&str> = rows[0].iter().map(|(name, _)| name.as_str()).collect();
    let cells = |row: &Vec<(String, Cell)>| row.iter().map(|(_, cell)| cell.clone()).collect();
    Table::from_rows(&header, rows.iter().map(cells).collect())
}

fn named_cells(judged: &Judged) -> Vec<(String, Cell)> {
    let labels = CHOICES.into_iter().zip(judged.reading.labels());
    let verdicts = judged
        .verdicts()
        .map(|(claim, verdict)| (claim, verdict.name()));
    let text = |(name, text): (&str, &str)| (name.to_owned(), Cell::from(text));
    let mut cells: Vec<(String, Cell)> = labels.map(text).collect();
    cells.push(("distance".into(), judged.distance().into()));
    let mut push = |name: String, measured: Measured| {
        let error = format!("{name}: standard error");
        cells.extend([
            (name, measured.value.into()),
            (error, measured.standard_error.into()),
        ]);
    };
    for (cell, (posterior, marked, ..)) in printed::NORMALS.into_iter().enumerate() {
        let place = format!("{}, {}", posterior.name, super::marked_name(marked));
        push(format!("mean, {place}"), judged.means[cell]);
        push(format!("sd, {place}"), judged.deviations[cell]);
    }
    for (at, sigma) in judged.levels.iter().zip(NOISE_LEVELS) {
        for (statistic, posteriors, values) in [
            ("error ratio", &SHOWN[1..], &at.error[..]),
            ("edge error ratio", &SHOWN[1..], &at.edge_error),
            ("width ratio", &SHOWN[1..], &at.width),
            ("autocorrelation ratio", &SHOWN[1..], &at.correlation),
            ("coverage", &SHOWN, &at.coverage),
        ] {
            for (posterior, &value) in posteriors.iter().zip(values) {
                push(
                    format!("{statistic}, {}, σ = {sigma}", posterior.name),
                    value,
                );
            }
        }
    }
    cells.extend(verdicts.map(text));
    cells
}
