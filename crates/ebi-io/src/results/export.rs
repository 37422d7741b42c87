//! A result in the formats of other tools: MATLAB, spreadsheets and ArviZ.

use super::{DrawStore, named_arrays};
use crate::{
    formats::{
        mat_writer::{self, Value},
        netcdf::{self, Dimension},
    },
    shape::coordinates,
};
use ebi_pipeline::{Inference, QuantitySummary, Values, Warning};
use std::io::{self, Write};

const QUANTITY_FIELDS: [&str; 7] = ["name", "mean", "sd", "lower", "upper", "rhat", "ess_bulk"];

fn quantity_numbers(quantity: &QuantitySummary) -> [f64; 6] {
    let [rhat, ess] = [quantity.rhat, quantity.ess_bulk].map(|value| value.unwrap_or(f64::NAN));
    [
        quantity.mean,
        quantity.sd,
        quantity.lower,
        quantity.upper,
        rhat,
        ess,
    ]
}

pub(super) fn mat(out: &mut dyn Write, inference: &Inference) -> io::Result<()> {
    fn quantity(quantity: &QuantitySummary) -> Vec<Value<'_>> {
        let numbers = quantity_numbers(quantity).map(Value::Scalar);
        [Value::Text(&quantity.name)]
            .into_iter()
            .chain(numbers)
            .collect()
    }
    fn warning(warning: &Warning) -> Vec<Value<'_>> {
        vec![Value::Text(&warning.message)]
    }
    let summary = &inference.summary;
    let arrays = named_arrays(inference).map(|(name, array)| (name, Value::Array(array)));
    let scalars = [
        ("sigma", summary.sigma),
        ("lambda", summary.lambda),
        ("level", summary.settings.level),
        ("max_rhat", summary.max_rhat.unwrap_or(f64::NAN)),
        ("min_ess_bulk", summary.min_ess_bulk.unwrap_or(f64::NAN)),
        ("converged", summary.converged.into()),
    ];
    let structs = [
        (
            "quantities",
            Value::Structs(
                &QUANTITY_FIELDS,
                summary.quantities.iter().map(quantity).collect(),
            ),
        ),
        (
            "warnings",
            Value::Structs(&["message"], summary.warnings.iter().map(warning).collect()),
        ),
    ];
    let scalars = scalars.map(|(name, value)| (name, Value::Scalar(value)));
    mat_writer::write(
        out,
        &arrays.chain(scalars).chain(structs).collect::<Vec<_>>(),
    )
}

/// One row for each point, in C order.
pub(super) fn points_csv(out: &mut dyn Write, inference: &Inference) -> io::Result<()> {
    let (shape, points) = (inference.mean.shape(), inference.mean.len());
    let mut names: Vec<String> = match shape.len() {
        1 => vec!["index".into()],
        2 => vec!["row".into(), "col".into()],
        axes => (0..axes).map(|axis| format!("index_{axis}")).collect(),
    };
    let mut columns: Vec<Box<dyn Fn(usize) -> f64>> = Vec::new();
    for (name, array) in named_arrays(inference) {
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
    for quantity in &inference.summary.quantities {
        // A spreadsheet would run a name that starts like a formula.
        let is_formula = quantity.name.trim_start().starts_with(['=', '+', '-', '@']);
        let guard = if is_formula { "'" } else { "" };
        write!(out, "\"{guard}{}\"", quantity.name.replace('"', "\"\""))?;
        end_row(out, quantity_numbers(quantity))?;
    }
    Ok(())
}

/// Writes each value with the fewest digits that read back exactly.
fn end_row(out: &mut dyn Write, values: impl IntoIterator<Item = f64>) -> io::Result<()> {
    values
        .into_iter()
        .try_for_each(|value| write!(out, ",{value:?}"))?;
    writeln!(out)
}

/// The draws as ArviZ's `posterior` group. NetCDF has no complex type, so the parts get an axis.
pub(super) fn posterior(
    out: &mut dyn Write,
    inference: &Inference,
    draws: &DrawStore,
) -> io::Result<()> {
    let summary = &inference.summary;
    let counted = |name: String, len| Dimension {
        name,
        len,
        labels: &[],
    };
    let mut dimensions = vec![
        counted("chain".into(), summary.chains),
        counted("draw".into(), summary.draws),
    ];
    let axes = inference.mean.shape().iter().enumerate();
    dimensions.extend(axes.map(|(axis, &len)| counted(format!("x_dim_{axis}"), len)));
    if inference.mean.is_complex() {
        dimensions.push(Dimension {
            name: "part".into(),
            len: 2,
            labels: &["real", "imag"],
        });
    }
    let chain_len = 8 * dimensions[1..]
        .iter()
        .map(|axis| axis.len as u64)
        .product::<u64>();
    netcdf::write(out, ["posterior", "x"], &dimensions, |out| {
        (0..summary.chains).try_for_each(|chain| draws.copy(chain, chain_len, out))
    })
}
