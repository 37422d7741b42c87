//! One module for each figure and table, and the marks that they share.

pub mod absolute_error;
pub mod acceptance;
pub mod autocorrelation;
pub mod calibrated;
pub mod code_map;
pub mod comparison;
pub mod distributions;
pub mod histograms;
pub mod mask;
pub mod pa_matrices;
pub mod readings;
pub mod reconstructions;
pub mod relative_error;
pub mod sparse_error;
pub mod sparse_intervals;
pub mod traces;

use super::{
    experiment::{MARKED, Method, Posterior, grid},
    run::Run,
    study::Batch,
    table::Table,
};
use ebi_report::figure::{Axis, Colour, Figure, Mark, Panel};

/// The width of a figure in CSS pixels.
const WIDTH: f64 = 1080.0;

/// Lettered panels that fill the page's width.
fn full_width(columns: usize, panel_height: f64, panels: Vec<Panel>) -> Figure {
    Figure::new(columns, [WIDTH / columns as f64, panel_height], panels).lettered()
}

fn position_axis() -> Axis {
    Axis::new("s").range(0.0, 1.0)
}

/// Such as `s = 0.5`, for one of the four marked points.
fn marked_name(marked: usize) -> String {
    format!("s = {}", grid()[MARKED[marked]])
}

/// Every `stride`th value.
fn thinned(values: &[f64], stride: usize) -> Vec<f64> {
    values.iter().copied().step_by(stride).collect()
}

/// Every `stride`th whole number of a range.
fn counts(range: std::ops::Range<usize>, stride: usize) -> Vec<f64> {
    range.step_by(stride).map(|count| count as f64).collect()
}

/// A table of the grid and the true signal.
fn signal_table(batch: &Batch) -> Table {
    let mut table = Table::new("s", &grid());
    table.push("truth", &batch.scenario.truth);
    table
}

fn truth_line(batch: &Batch) -> Mark {
    Mark::line(&grid(), &batch.scenario.truth, Colour::BLACK)
        .width(1.0)
        .dashed()
        .label("truth")
}

/// A run's band and mean, which are also added to `table` under `column`.
fn band_and_mean(
    run: &Run,
    name: &str,
    colour: Colour,
    column: &str,
    table: &mut Table,
) -> [Mark; 2] {
    for (part, values) in [
        ("mean", &run.mean),
        ("lower", &run.lower),
        ("upper", &run.upper),
    ] {
        table.push(format!("{column}: {part}"), values);
    }
    [
        Mark::band(&grid(), &run.lower, &run.upper, colour),
        Mark::line(&grid(), &run.mean, colour).label(name),
    ]
}

/// Mean errors against SNR, drawn and tabulated.
struct Sweep<'a> {
    snrs: &'a [f64],
    batches: &'a [Batch],
    posteriors: &'a [Posterior],
    table: Table,
}

impl<'a> Sweep<'a> {
    fn new(snrs: &'a [f64], batches: &'a [Batch], posteriors: &'a [Posterior]) -> Self {
        let mut table = Table::new("SNR (dB)", snrs);
        table.push(
            "sigma",
            &batches
                .iter()
                .map(|batch| batch.scenario.sigma)
                .collect::<Vec<_>>(),
        );
        Self {
            snrs,
            batches,
            posteriors,
            table,
        }
    }

    /// Each posterior's mean `error`, with bars of one standard error.
    fn panel(&mut self, title: &str, y_label: &str, error: impl Fn(&Run) -> f64) -> Panel {
        let mut panel = Panel::new(title, "SNR (dB)", Axis::new(y_label).logarithmic());
        for &posterior @ Posterior { name, colour, .. } in self.posteriors {
            let means = self
                .batches
                .iter()
                .map(|batch| batch.mean(Method::Metropolis(posterior), &error));
            let (values, errors): (Vec<f64>, Vec<f64>) =
                means.map(|mean| (mean.value, mean.standard_error)).unzip();
            let [lower, upper] = [-1.0, 1.0].map(|sign| {
                values
                    .iter()
                    .zip(&errors)
                    .map(|(value, error)| value + sign * error)
                    .collect::<Vec<_>>()
            });
            panel = panel.with([
                Mark::error_bars(self.snrs, &lower, &upper, colour),
                Mark::line(self.snrs, &values, colour).label(name),
                Mark::dots(self.snrs, &values, colour),
            ]);
            self.table.push(format!("{title}: {name}"), &values);
            self.table
                .push(format!("{title}: {name}: standard error"), &errors);
        }
        panel
    }

    /// How the points and bars were made, for a caption.
    fn method(&self) -> String {
        format!(
            "Points are means over {} trials, with bars of one standard error.",
            self.batches[0].trials.len()
        )
    }
}
