//! An inference as the fields of `ebi.Result`, which are plain Python values and so can be pickled.

use crate::arrays::{Numpy, to_numpy};
use crate::errors::Failure;
use ebi_io::{FORMAT_VERSION, Provenance};
use ebi_pipeline::{Array, Axis, Inference, JointSparsity, Trace};
use pyo3::{prelude::*, types::PyDict};

/// What only the report and `summary.json` need: traces, acceptance, the steps to a mask, and files.
type Details = (
    Vec<Trace>,
    Vec<Vec<f64>>,
    Option<(Vec<Vec<f64>>, Vec<f64>, Vec<f64>)>,
    Option<Provenance>,
);

pub fn to_python<'py>(
    py: Python<'py>,
    inference: Inference,
    draws: Option<Array>,
    provenance: Option<&Provenance>,
) -> Result<Bound<'py, PyDict>, Failure> {
    let fields = PyDict::new(py);
    let axis = inference
        .axis
        .map(|axis| Array::real(&[axis.values.len()], axis.values));
    let arrays = [
        ("mean", Some(inference.mean)),
        ("sd", Some(inference.sd)),
        ("lower", Some(inference.lower)),
        ("upper", Some(inference.upper)),
        ("magnitude_lower", inference.magnitude_lower),
        ("magnitude_upper", inference.magnitude_upper),
        ("map", Some(inference.map)),
        ("support", Some(inference.support)),
        ("axis", axis.transpose()?),
        ("data_estimate", inference.data_estimate),
        ("residual", inference.residual),
        ("coil_maps", inference.coil_maps),
        ("power", inference.power),
        ("scatterer_amplitudes", inference.scatterer_amplitudes),
        ("draws", draws),
    ];
    for (name, array) in arrays {
        fields.set_item(name, array.map(|array| to_numpy(py, array)).transpose()?)?;
    }
    let mut summary = serde_json::to_value(inference.summary)?;
    summary["format_version"] = FORMAT_VERSION.into();
    fields.set_item(
        "summary",
        py.import("json")?
            .call_method1("loads", (summary.to_string(),))?,
    )?;

    let steps = inference
        .joint_sparsity
        .map(|steps| (steps.vectors, steps.variance, steps.weights));
    let details: Details = (
        inference.traces,
        inference.acceptance,
        steps,
        provenance.cloned(),
    );
    fields.set_item("_details", serde_json::to_string(&details)?)?;
    fields.set_item("_histories", serde_json::to_string(&inference.histories)?)?;
    fields.set_item("_scatterers", serde_json::to_string(&inference.scatterers)?)?;
    Ok(fields)
}

pub fn from_python(result: &Bound<'_, PyAny>) -> Result<(Inference, Option<Provenance>), Failure> {
    let optional = |name: &str| -> Result<_, Failure> {
        let array: Option<Numpy<'_>> = result.getattr(name)?.extract()?;
        array.as_ref().map(Numpy::to_array).transpose()
    };
    let array =
        |name| optional(name)?.ok_or_else(|| Failure::value(format!("the result has no {name}")));
    let summary = result
        .py()
        .import("json")?
        .call_method1("dumps", (result.getattr("summary")?,))?;
    let mut inference = Inference::from_parts(
        array("mean")?,
        array("sd")?,
        [array("lower")?, array("upper")?],
        array("map")?,
        array("support")?,
        serde_json::from_str(&summary.to_string())?,
    );
    inference.magnitude_lower = optional("magnitude_lower")?;
    inference.magnitude_upper = optional("magnitude_upper")?;
    inference.data_estimate = optional("data_estimate")?;
    inference.residual = optional("residual")?;
    inference.coil_maps = optional("coil_maps")?;
    inference.power = optional("power")?;
    inference.scatterer_amplitudes = optional("scatterer_amplitudes")?;
    inference.axis = optional("axis")?.map(|values| {
        let [name, unit] = [&inference.summary.axis_name, &inference.summary.axis_unit]
            .map(|text| text.clone().unwrap_or_default());
        Axis::new(name, unit, values.iter().map(|value| value.re).collect())
    });
    inference.histories = serde_json::from_str(&result.getattr("_histories")?.to_string())?;
    inference.scatterers = serde_json::from_str(&result.getattr("_scatterers")?.to_string())?;

    let (traces, acceptance, steps, provenance): Details =
        serde_json::from_str(&result.getattr("_details")?.to_string())?;
    (inference.traces, inference.acceptance) = (traces, acceptance);
    inference.joint_sparsity = steps.map(|parts| {
        let mut steps = JointSparsity::default();
        (steps.vectors, steps.variance, steps.weights) = parts;
        steps
    });
    Ok((inference, provenance))
}
