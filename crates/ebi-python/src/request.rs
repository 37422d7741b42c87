//! A problem and its options, gathered piece by piece and then run.

use crate::{arrays::Numpy, errors::Failure, operator::PythonOperator, outcome, watcher::Watcher};
use ebi_io::{Inputs, Provenance};
use ebi_pipeline::{Options, Problem, Warning};
use pyo3::{prelude::*, types::PyDict};
use serde_json::{Map, Value, json};
use std::sync::Arc;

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
    fn from_array(data: Numpy<'_>, options: &str) -> Result<Self, Failure> {
        Ok(Self::new(
            Problem::new(data.to_array()?),
            parse_options(options)?,
        ))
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
            ..Self::new(loaded.problem, options)
        })
    }

    /// The grid that regions refer to.
    #[getter]
    fn unknown_shape(&self) -> Vec<usize> {
        // Both have one axis before the unknown's.
        let array = self.problem.matrix.as_ref().unwrap_or(&self.problem.data);
        let rest = array.shape().iter().skip(1);
        self.options
            .shape
            .clone()
            .unwrap_or_else(|| rest.copied().collect())
    }

    fn set_array(&mut self, name: &str, array: Numpy<'_>) -> Result<(), Failure> {
        let problem = self.amend();
        let field = match name {
            "sampled" => &mut problem.sampled,
            "matrix" => &mut problem.matrix,
            "frequencies" => &mut problem.frequencies,
            "support" => &mut problem.support,
            _ => {
                return Err(Failure::value(format!(
                    "{name} is not an array of the problem"
                )));
            }
        };
        *field = Some(array.to_array()?);
        Ok(())
    }

    fn add_quantity(&mut self, name: String, weights: Numpy<'_>) -> Result<(), Failure> {
        self.amend().quantities.push((name, weights.to_array()?));
        Ok(())
    }

    fn set_operator(&mut self, samples: usize, apply: Py<PyAny>, adjoint: Py<PyAny>) {
        let operator = Arc::new(PythonOperator::new(
            self.unknown_shape(),
            samples,
            [apply, adjoint],
        ));
        self.amend().operator = Some(operator.clone());
        self.operator = Some(operator);
    }

    fn run<'py>(
        &self,
        save_draws: Option<bool>,
        on_progress: &Bound<'py, PyAny>,
    ) -> Result<Bound<'py, PyDict>, Failure> {
        let watcher = Watcher::new(self.operator.as_deref(), save_draws, &self.options);
        let mut inference = watcher.infer(&self.problem, &self.options, on_progress)?;
        inference
            .summary
            .warnings
            .splice(..0, self.reading_warnings.iter().cloned());
        let draws = watcher.into_draws(&inference)?;
        outcome::to_python(on_progress.py(), inference, draws, self.provenance.as_ref())
    }
}
