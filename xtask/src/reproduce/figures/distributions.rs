//! Table 1: the best-fitting distribution at each marked point.

use super::marked_name;
use crate::reproduce::{
    experiment::{MARKED, NOISE_LEVELS},
    fit::Distribution,
    output::Output,
    study::Study,
    table::{Cell, Table},
};
use anyhow::Result;
use ebi_report::html::significant;

pub fn output(study: &Study) -> Result<Output> {
    let fits = study.fits()?;
    let header: Vec<String> = ["Posterior".into(), "σ".into()]
        .into_iter()
        .chain((0..MARKED.len()).map(marked_name))
        .collect();
    let shown = fits.chunks(MARKED.len()).map(|row| {
        let key = [
            row[0].posterior.name.into(),
            NOISE_LEVELS[row[0].level].to_string(),
        ];
        key.into_iter()
            .chain(row.iter().map(|fitted| describe(fitted.ranking.best())))
            .collect()
    });
    let mut rows = Vec::new();
    for fitted in fits {
        for (rank, fit) in (1..).zip(&fitted.ranking.fits) {
            let Distribution {
                family,
                location,
                scale,
                ..
            } = fit.distribution;
            let shapes = [0, 1].map(|index| {
                family
                    .shapes()
                    .get(index)
                    .map_or("".into(), |&shape| shape.into())
            });
            let scores = [location, scale, fit.chi_square, fit.histogram_error].map(Cell::from);
            rows.push(
                [
                    fitted.key(),
                    vec![f64::from(rank).into(), family.name().into()],
                    shapes.into(),
                    scores.into(),
                ]
                .concat(),
            );
        }
    }
    let columns = [
        "sigma",
        "posterior",
        "s",
        "rank",
        "family",
        "shape 1",
        "shape 2",
        "location",
        "scale",
        "chi square",
        "histogram error",
    ];
    let caption = "The best of seven families fitted to the kept draws by maximum likelihood, as \
                   (shapes; location, scale) in the conventions of scipy.stats. Families are ranked by Pearson's χ² and by \
                   mean squared error against the histogram, and the two ranks are added. The CSV has every fit. \
                   The chains have so few effective draws that the winning family changes with the seed.";
    Ok(Output::table(
        "Table 1",
        caption,
        &header,
        &shown.collect::<Vec<_>>(),
        Table::from_rows(&columns, rows),
    ))
}

fn describe(distribution: &Distribution) -> String {
    let list = |values: &[f64]| {
        values
            .iter()
            .map(|&value| significant(value, 3))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let groups = [
        list(&distribution.family.shapes()),
        list(&[distribution.location, distribution.scale]),
    ];
    // Unbreakable spaces keep the parameters on one line.
    format!(
        "{} ({})",
        distribution.family.name(),
        groups
            .join("; ")
            .trim_start_matches("; ")
            .replace(' ', "\u{a0}")
    )
}
