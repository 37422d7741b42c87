//! A problem and its options, gathered piece by piece and then run.

use crate::{
    arrays::{Numpy, to_numpy},
    errors::Failure,
    operator::PythonOperator,
    outcome,
    watcher::Watcher,
};
use ebi_io::{Inputs, Provenance, Region};
use ebi_pipeline::{Axis, Options, Problem, Ratio, Warning};
use pyo3::{prelude::*, types::PyDict};
use serde_json::{Map, Value, json};
use std::{path::PathBuf, sync::Arc};

#[pyclass]
pub struct Request {
    problem: Problem,
    options: Options,
    operator: Option<Arc<PythonOperator>>,
    /// The files read, for as long as they are the whole input.
    provenance: Option<Provenance>,
    reading_warnings: Vec<Warning>,
    /// How the files were read.
    #[pyo3(get)]
    notes: Vec<String>,
}

/// The name of each of the pipeline's options, with the words that it may be.
#[pyfunction]
pub fn settings() -> Vec<(&'static str, &'static [&'static str])> {
    Options::ALL
        .iter()
        .map(|option| (option.name, option.choices))
        .collect()
}

/// The array in a file, which may be named as `FILE:VARIABLE`.
#[pyfunction]
pub fn read_array(py: Python<'_>, path: PathBuf) -> Result<Bound<'_, PyAny>, Failure> {
    Ok(to_numpy(
        py,
        py.detach(|| ebi_io::read_array(&path, None))?,
    )?)
}

fn parse_options(text: &str) -> Result<Options, Failure> {
    let given: Map<String, Value> = serde_json::from_str(text)?;
    // One at a time, because serde's message does not name the field.
    for (name, value) in &given {
        let flag = name.replace('_', "-");
        serde_json::from_value::<Options>(json!({ name: value }))
            .map_err(|error| Failure::value(format!("--{flag}: {error}")))?;
    }
    Ok(serde_json::from_value(given.into())?)
}

impl Request {
    fn new(problem: Problem, options: Options) -> Self {
        Self {
            problem,
            options,
            operator: None,
            provenance: None,
            reading_warnings: Vec::new(),
            notes: Vec::new(),
        }
    }

    /// The problem, for a change that no file records.
    fn amend(&mut self) -> &mut Problem {
        self.provenance = None;
        &mut self.problem
    }
}

#[pymethods]
impl Request {
    #[staticmethod]
    fn from_array(data: Numpy<'_>, has_coils: bool, options: &str) -> Result<Self, Failure> {
        let mut problem = Problem::new(data.to_array()?);
        problem.coils = has_coils.then(Default::default);
        Ok(Self::new(problem, parse_options(options)?))
    }

    #[staticmethod]
    fn from_files(
        py: Python<'_>,
        inputs: &str,
        measurement_axis: Option<&str>,
        options: &str,
    ) -> Result<Self, Failure> {
        let options = parse_options(options)?;
        let mut inputs: Inputs = serde_json::from_str(inputs)?;
        inputs.measurement_axis = measurement_axis.map(str::parse).transpose()?;
        let loaded = py.detach(|| inputs.read(&options))?;
        Ok(Self {
            provenance: Some(loaded.provenance),
            reading_warnings: loaded.warnings,
            notes: loaded.notes,
            ..Self::new(loaded.problem, loaded.options)
        })
    }

    /// The grid that regions refer to.
    #[getter]
    fn unknown_shape(&self) -> Result<Vec<usize>, Failure> {
        Ok(ebi_io::unknown_shape(&self.problem, &self.options)?)
    }

    /// The weights of a region that is written as on the command line.
    fn region_weights<'py>(
        &self,
        py: Python<'py>,
        region: &str,
        shape: Vec<usize>,
        average: bool,
    ) -> Result<Bound<'py, PyAny>, Failure> {
        let region: Region = region.parse()?;
        let weights = region.weights(&shape, self.problem.axis.as_ref(), average)?;
        Ok(to_numpy(py, weights)?)
    }

    fn set_array(&mut self, name: &str, array: Numpy<'_>) -> Result<(), Failure> {
        let no_coils =
            || Failure::value(format!("{name}: the data have no coils; give --coil-axis"));
        let problem = self.amend();
        let field = match name {
            "sampled" => &mut problem.sampled,
            "matrix" => &mut problem.matrix,
            "frequencies" => &mut problem.frequencies,
            "support" => &mut problem.support,
            "coil_maps" => &mut problem.coils.as_mut().ok_or_else(no_coils)?.maps,
            "noise_scan" => &mut problem.coils.as_mut().ok_or_else(no_coils)?.noise_scan,
            _ => {
                return Err(Failure::value(format!(
                    "{name} is not an array of the problem"
                )));
            }
        };
        *field = Some(array.to_array()?);
        Ok(())
    }

    fn set_axis(&mut self, name: &str, unit: &str, values: Vec<f64>) {
        self.amend().axis = Some(Axis::new(name, unit, values));
    }

    fn add_ratio(&mut self, name: &str, numerator: &str, denominator: &str) {
        self.amend()
            .ratios
            .push(Ratio::new(name, numerator, denominator));
    }

    fn add_quantity(&mut self, name: String, weights: Numpy<'_>) -> Result<(), Failure> {
        self.amend().quantities.push((name, weights.to_array()?));
        Ok(())
    }

    fn set_operator(
        &mut self,
        samples: usize,
        apply: Py<PyAny>,
        adjoint: Py<PyAny>,
    ) -> Result<(), Failure> {
        let operator = Arc::new(PythonOperator::new(
            self.unknown_shape()?,
            samples,
            [apply, adjoint],
        ));
        self.amend().operator = Some(operator.clone());
        self.operator = Some(operator);
        Ok(())
    }

    fn run<'py>(
        &self,
        save_draws: Option<bool>,
        on_progress: &Bound<'py, PyAny>,
    ) -> Result<Bound<'py, PyDict>, Failure> {
        let watcher = Watcher::new(self.operator.as_deref(), save_draws, &self.options);
        let mut inference = watcher.infer(&self.problem, &self.options, on_progress)?;
        (inference.summary).add_reading_warnings(self.reading_warnings.clone());
        let draws = watcher.into_draws(&inference)?;
        outcome::to_python(on_progress.py(), inference, draws, self.provenance.as_ref())
    }
}
