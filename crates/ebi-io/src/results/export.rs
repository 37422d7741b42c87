//! A result in the formats of other tools: MATLAB, spreadsheets and image viewers.

use super::{axis_array, named_arrays, scatterers};
use crate::{
    formats::{
        mat_writer::{self, Value},
        nifti::{MILLIMETRES, Nifti},
    },
    shape::coordinates,
};
use ebi_pipeline::{Array, Inference, QuantitySummary, RatioSummary, Values, Warning};
use std::io::{self, Write};

const QUANTITY_FIELDS: [&str; 8] = [
    "name",
    "mean",
    "sd",
    "lower",
    "upper",
    "rhat",
    "ess_bulk",
    "determined",
];
const RATIO_FIELDS: [&str; 4] = ["name", "estimate", "lower", "upper"];
/// The arrays that `--format nifti` writes.
pub(super) const IMAGE_NAMES: [&str; 7] = [
    "mean",
    "sd",
    "lower",
    "upper",
    "magnitude",
    "magnitude_lower",
    "magnitude_upper",
];
/// The arrays that have no column in `results.csv`: those off the grid, and the aids to checking.
const NOT_COLUMNS: [&str; 4] = [
    "coil_maps",
    "scatterer_amplitudes",
    "data_estimate",
    "residual",
];

fn quantity_numbers(quantity: &QuantitySummary) -> Vec<f64> {
    let optional = [quantity.rhat, quantity.ess_bulk, quantity.determined];
    let certain = [quantity.mean, quantity.sd, quantity.lower, quantity.upper];
    certain
        .into_iter()
        .chain(optional.map(|value| value.unwrap_or(f64::NAN)))
        .collect()
}

/// A ratio without bounds may be anything.
fn ratio_numbers(ratio: &RatioSummary) -> Vec<f64> {
    vec![
        ratio.estimate.unwrap_or(f64::NAN),
        ratio.lower.unwrap_or(f64::NEG_INFINITY),
        ratio.upper.unwrap_or(f64::INFINITY),
    ]
}

pub(super) fn mat(out: &mut dyn Write, inference: &Inference) -> io::Result<()> {
    fn fields(name: Option<&str>, numbers: Vec<f64>) -> Vec<Value<'_>> {
        let numbers = numbers.into_iter().map(Value::Scalar);
        name.map(Value::Text).into_iter().chain(numbers).collect()
    }
    fn warning(warning: &Warning) -> Vec<Value<'_>> {
        vec![Value::Text(&warning.message)]
    }
    let summary = &inference.summary;
    let (axis, verdict) = (axis_array(inference), summary.verdict.to_string());
    let arrays = named_arrays(inference).chain(axis.as_ref().map(|axis| ("axis", axis)));
    let arrays = arrays.map(|(name, array)| (name, Value::Array(array)));
    let scalars = [
        ("sigma", summary.sigma),
        ("lambda", summary.lambda),
        ("level", summary.settings.level),
        ("max_rhat", summary.max_rhat.unwrap_or(f64::NAN)),
        ("min_ess_bulk", summary.min_ess_bulk.unwrap_or(f64::NAN)),
        ("converged", summary.converged.into()),
    ];
    let quantities =
        (summary.quantities.iter()).map(|it| fields(Some(&it.name), quantity_numbers(it)));
    let ratios = (summary.ratios.iter()).map(|it| fields(Some(&it.name), ratio_numbers(it)));
    let points = (inference.scatterers.iter()).map(|it| fields(None, scatterers::numbers(it)));
    let warnings = summary.warnings.iter().map(warning);
    let mut variables: Vec<_> = arrays.collect();
    variables.extend(scalars.map(|(name, value)| (name, Value::Scalar(value))));
    variables.extend([
        (
            "quantities",
            Value::Structs(&QUANTITY_FIELDS, quantities.collect()),
        ),
        ("ratios", Value::Structs(&RATIO_FIELDS, ratios.collect())),
        ("warnings", Value::Structs(&["message"], warnings.collect())),
        ("verdict", Value::Text(&verdict)),
    ]);
    variables.extend(
        summary
            .axis_unit
            .as_deref()
            .map(|unit| ("axis_unit", Value::Text(unit))),
    );
    if scatterers::belongs_to(inference) {
        variables.push((
            "scatterers",
            Value::Structs(&scatterers::FIELDS, points.collect()),
        ));
    }
    mat_writer::write(out, &variables)
}

/// One row for each point, in C order.
pub(super) fn points_csv(out: &mut dyn Write, inference: &Inference) -> io::Result<()> {
    let (shape, points) = (inference.mean.shape(), inference.mean.len());
    let mut names: Vec<String> = match shape.len() {
        1 => vec!["index".into()],
        2 => vec!["row".into(), "col".into()],
        axes => (0..axes).map(|axis| format!("index_{axis}")).collect(),
    };
    let axis = axis_array(inference);
    let arrays = named_arrays(inference).filter(|(name, _)| !NOT_COLUMNS.contains(name));
    let mut columns: Vec<Box<dyn Fn(usize) -> f64>> = Vec::new();
    for (name, array) in arrays.chain(axis.as_ref().map(|axis| ("axis", axis))) {
        // The support has a block of values for each axis.
        let blocks = array.len() / points.max(1);
        for (block, start) in (0..blocks).map(|block| (block, block * points)) {
            let name = if blocks == 1 {
                name.into()
            } else {
                format!("{name}_{block}")
            };
            match array.values() {
                Values::Real(values) => {
                    names.push(name);
                    columns.push(Box::new(move |point| values[start + point]));
                }
                Values::Complex(values) => {
                    names.extend([format!("{name}_real"), format!("{name}_imag")]);
                    columns.push(Box::new(move |point| values[start + point].re));
                    columns.push(Box::new(move |point| values[start + point].im));
                }
            }
        }
    }
    writeln!(out, "{}", names.join(","))?;
    for point in 0..points {
        let position: Vec<_> = coordinates(point, shape).map(|at| at.to_string()).collect();
        write!(out, "{}", position.join(","))?;
        end_row(out, columns.iter().map(|column| column(point)))?;
    }
    Ok(())
}

pub(super) fn quantities_csv(out: &mut dyn Write, inference: &Inference) -> io::Result<()> {
    writeln!(out, "{}", QUANTITY_FIELDS.join(","))?;
    let mut quantities = inference.summary.quantities.iter();
    quantities.try_for_each(|quantity| named_row(out, &quantity.name, &quantity_numbers(quantity)))
}

/// Writes each value with the fewest digits that read back exactly.
fn end_row(out: &mut dyn Write, values: impl IntoIterator<Item = f64>) -> io::Result<()> {
    values
        .into_iter()
        .try_for_each(|value| write!(out, ",{value:?}"))?;
    writeln!(out)
}

pub(super) fn ratios_csv(out: &mut dyn Write, inference: &Inference) -> io::Result<()> {
    writeln!(out, "{}", RATIO_FIELDS.join(","))?;
    let mut ratios = inference.summary.ratios.iter();
    ratios.try_for_each(|ratio| named_row(out, &ratio.name, &ratio_numbers(ratio)))
}

fn named_row(out: &mut dyn Write, name: &str, values: &[f64]) -> io::Result<()> {
    // A spreadsheet would run a name that starts like a formula.
    let is_formula = name.trim_start().starts_with(['=', '+', '-', '@']);
    let guard = if is_formula { "'" } else { "" };
    write!(out, "\"{guard}{}\"", name.replace('"', "\"\""))?;
    end_row(out, values.iter().copied())
}

/// The arrays that go into NIfTI files. Viewers cannot show a complex mean, so its modulus is added.
pub(super) fn images(inference: &Inference) -> impl Iterator<Item = (&'static str, Nifti)> {
    let mean = &inference.mean;
    let modulus = || Array::real(mean.shape(), mean.iter().map(|z| z.norm()).collect()).ok();
    let magnitude = mean.is_complex().then(modulus).flatten();
    let arrays = named_arrays(inference).filter(|(name, _)| IMAGE_NAMES.contains(name));
    let arrays = arrays.map(|(name, array)| (name, array.clone()));
    let arrays = arrays.chain(magnitude.map(|array| ("magnitude", array)));
    arrays.map(|(name, array)| {
        let mut image = Nifti::new(array);
        if let Some(sides) = &inference.summary.voxel_size {
            (image.steps, image.units) = (sides.clone(), MILLIMETRES);
        }
        (name, image)
    })
}
