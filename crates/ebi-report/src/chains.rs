//! Panels on how the result was reached: traces, and the measurements' weights and offsets.

use crate::{
    figure::{Axis, Colour, Mark, Panel},
    numbers::indices,
};
use ebi_pipeline::{Inference, Model, Summary};

/// More would only hide each other.
const MAX_CHAINS: usize = 6;
const MAX_TRACES: usize = 12;
const MAX_DOTS: usize = 200;

fn lines(chains: &[Vec<f64>], stride: usize, width: f64) -> impl Iterator<Item = Mark> {
    chains
        .iter()
        .take(MAX_CHAINS)
        .enumerate()
        .map(move |(chain, values)| {
            let steps: Vec<f64> = indices(values.len())
                .iter()
                .map(|index| index * stride as f64)
                .collect();
            Mark::line(&steps, values, Colour::cycle(chain)).width(width)
        })
}

/// One panel for each trace, and one for the acceptance rate of Metropolis chains.
pub(crate) fn traces(inference: &Inference) -> Vec<Panel> {
    let traces = inference.traces.iter().take(MAX_TRACES);
    let mut panels: Vec<Panel> = traces
        .map(|trace| {
            // λ is a scale, whose rare large draws would flatten the rest.
            let y = match &*trace.name {
                "lambda" => Axis::new("value").logarithmic(),
                _ => Axis::new("value"),
            };
            Panel::new(&trace.name, Axis::new("draw").whole_numbers(), y).with(lines(
                &trace.chains,
                trace.stride.max(1),
                0.6,
            ))
        })
        .collect();
    if inference
        .acceptance
        .iter()
        .any(|history| !history.is_empty())
    {
        let (x, y) = (
            Axis::new("step, with burn-in").whole_numbers(),
            Axis::new("share so far").range(0.0, 1.0),
        );
        panels.push(Panel::new("Proposals accepted", x, y).with(lines(
            &inference.acceptance,
            1,
            1.5,
        )));
    }
    panels
}

/// One panel for each kind of offset that was taken out of the measurements.
pub(crate) fn offsets(summary: &Summary) -> Vec<Panel> {
    let Some(alignment) = &summary.alignment else {
        return Vec::new();
    };
    let (frequency_unit, per_cycle) = match &summary.spectrometer {
        Some(spectrometer) => ("Hz", spectrometer.dwell_time.recip()),
        None => ("cycles / sample", 1.0),
    };
    let kinds = [
        (
            "Frequency shift",
            frequency_unit,
            &alignment.frequencies,
            per_cycle,
            0.0,
        ),
        (
            "Phase offset",
            "degrees",
            &alignment.phases,
            1.0_f64.to_degrees(),
            0.0,
        ),
        ("Sign", "sign", &alignment.signs, 1.0, 1.0),
        ("Gain", "gain", &alignment.gains, 1.0, 1.0),
    ];
    let each = if summary.settings.model == Model::Sar {
        "pulse"
    } else {
        "measurement"
    };
    let panel = |(title, unit, offsets, factor, neutral): (&str, &str, &Vec<f64>, f64, f64)| {
        let values: Vec<f64> = offsets.iter().map(|offset| offset * factor).collect();
        let x = indices(values.len());
        let mark = match x.len() {
            ..=MAX_DOTS => Mark::dots(&x, &values, Colour::BLUE),
            _ => Mark::line(&x, &values, Colour::BLUE).width(0.9),
        };
        let marks = [Mark::level(neutral, Colour::GREY).dashed(), mark];
        (values.iter().any(|&value| value != neutral))
            .then(|| Panel::new(title, Axis::new(each).whole_numbers(), unit).with(marks))
    };
    kinds.into_iter().filter_map(panel).collect()
}

/// The weight of each measurement, unless they are all the same.
pub(crate) fn measurement_weights(summary: &Summary) -> Option<Panel> {
    let weights = &summary.measurement_weights;
    if weights.windows(2).all(|pair| pair[0] == pair[1]) {
        return None;
    }
    let x = indices(weights.len());
    let marks = [
        Mark::level(1.0, Colour::GREY).dashed(),
        Mark::stems(&x, weights, Colour::BLUE),
        Mark::dots(&x, weights, Colour::BLUE),
    ];
    Some(
        Panel::new(
            "Weight in the average",
            Axis::new("measurement").whole_numbers(),
            "weight",
        )
        .with(marks),
    )
}
