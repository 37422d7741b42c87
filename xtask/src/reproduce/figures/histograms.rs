//! Figure 5: histograms and fitted densities at the marked points.

use super::{full_width, marked_name};
use crate::reproduce::{experiment::MARKED, output::Output, study::Study, table::Table};
use anyhow::Result;
use ebi_report::figure::{Axis, Colour, Mark, Panel};

/// Points of a fitted curve to each bin.
const CURVE_POINTS: usize = 4;

pub fn output(study: &Study) -> Result<Output> {
    let (mut panels, mut rows) = (Vec::new(), Vec::new());
    for (level, batch) in study.example()?.iter().enumerate() {
        for (marked, point) in MARKED.into_iter().enumerate() {
            let (mut bars, mut curves) = (Vec::new(), Vec::new());
            let mut tallest = 0.0_f64;
            for fitted in study
                .fits()?
                .iter()
                .filter(|fitted| (fitted.level, fitted.marked) == (level, marked))
            {
                let (histogram, best, posterior) = (
                    &fitted.ranking.histogram,
                    fitted.ranking.best(),
                    fitted.posterior,
                );
                let step = histogram.width / CURVE_POINTS as f64;
                let x: Vec<f64> = (0..=(histogram.centres.len() - 1) * CURVE_POINTS)
                    .map(|index| histogram.centres[0] + index as f64 * step)
                    .collect();
                let density: Vec<f64> = x.iter().map(|&x| best.density(x)).collect();
                bars.push(Mark::bars(
                    &histogram.centres,
                    histogram.width,
                    &histogram.density,
                    posterior.colour,
                ));
                curves.push(Mark::line(&x, &density, posterior.colour).label(posterior.name));
                for (&centre, &height) in histogram.centres.iter().zip(&histogram.density) {
                    tallest = tallest.max(height);
                    rows.push(
                        [
                            fitted.key(),
                            [centre, height, best.density(centre)]
                                .map(Into::into)
                                .into(),
                        ]
                        .concat(),
                    );
                }
            }
            let top = 1.08 * tallest;
            let truth = Mark::line(
                &[batch.scenario.truth[point]; 2],
                &[0.0, top],
                Colour::BLACK,
            )
            .width(1.0)
            .dashed();
            let title = format!("{}, {}", marked_name(marked), batch.noise());
            panels.push(
                Panel::new(title, "x", Axis::new("density").range(0.0, top))
                    .with(bars)
                    .with(curves)
                    .with([truth.label("truth")]),
            );
        }
    }
    let table = Table::from_rows(
        &[
            "sigma",
            "posterior",
            "s",
            "bin centre",
            "histogram",
            "fitted density",
        ],
        rows,
    );
    let caption = "Histograms of the kept draws at the four marked points, each with the density that Table 1 ranks first.";
    Ok(Output::figure(
        "Figure 5",
        caption,
        full_width(4, 230.0, panels),
        table,
    ))
}
