//! Results folders and the notebook's figure.

use crate::{arrays::Numpy, errors::Failure, outcome};
use ebi_io::{DrawStore, Format, Outputs, Record, ResultsFolder};
use ebi_pipeline::{Array, Complex64, Values};
use pyo3::{prelude::*, types::PyDict};
use std::path::PathBuf;

const DRAWS_FILE: &str = "posterior.nc";

fn parse_formats(names: &[String]) -> Result<Vec<Format>, ebi_io::Error> {
    names.iter().map(|name| name.parse()).collect()
}

/// Fails now if [`save`] would refuse these arguments after a long run.
#[pyfunction]
pub fn check_output(folder: PathBuf, formats: Vec<String>) -> Result<(), Failure> {
    parse_formats(&formats)?;
    Ok(ResultsFolder::open(&folder).map(drop)?)
}

/// Publishes a result, and returns the new names of any foreign files that were in the way.
#[pyfunction]
pub fn save(
    result: &Bound<'_, PyAny>,
    folder: PathBuf,
    formats: Vec<String>,
    report: bool,
    draws: Option<&Bound<'_, PyAny>>,
) -> Result<Vec<PathBuf>, Failure> {
    let (inference, provenance) = outcome::from_python(result)?;
    let formats = parse_formats(&formats)?;
    let title = folder.file_name().unwrap_or_default().to_string_lossy();
    let folder = ResultsFolder::open(&folder)?;
    if let Some(provenance) = &provenance {
        folder.protect(provenance)?;
    }
    let store = draws
        .map(|draws| spool(draws, folder.draw_store()))
        .transpose()?;
    Ok(result.py().detach(|| {
        let mut outputs = Outputs::default();
        outputs.formats = formats;
        outputs.provenance = provenance.as_ref();
        outputs.draws = store.as_ref();
        if report {
            let page = ebi_report::render(&inference, &title);
            outputs.attachments = ebi_report::images(&inference);
            outputs
                .attachments
                .push(("report.html".into(), page.into_bytes()));
        }
        folder.publish(&inference, &outputs)
    })?)
}

fn spool(draws: &Bound<'_, PyAny>, store: DrawStore) -> Result<DrawStore, Failure> {
    for (chain, draws) in draws.try_iter()?.enumerate() {
        for (index, draw) in draws?.try_iter()?.enumerate() {
            store.store(chain, index, &draw?.extract::<Numpy<'_>>()?.to_array()?)?;
        }
    }
    Ok(store)
}

/// The fields of the result in a folder.
#[pyfunction]
pub fn load(
    py: Python<'_>,
    folder: PathBuf,
    with_draws: bool,
) -> Result<Bound<'_, PyDict>, Failure> {
    let (inference, draws, record) = py.detach(|| -> Result<_, Failure> {
        let (inference, record) = (ebi_io::load(&folder)?, Record::read(&folder)?);
        let mut draws = None;
        if with_draws && record.files.iter().any(|name| name == DRAWS_FILE) {
            let stored = ebi_io::read_array(&folder.join(DRAWS_FILE), Some("posterior/x"))?;
            let shape = [
                &[record.summary.chains, record.summary.draws],
                inference.mean.shape(),
            ]
            .concat();
            let values = match stored.into_values() {
                Values::Real(parts) if inference.mean.is_complex() => {
                    let pairs = parts.as_chunks().0.iter();
                    Values::Complex(pairs.map(|&[re, im]| Complex64::new(re, im)).collect())
                }
                values => values,
            };
            draws = Some(Array::new(&shape, values)?);
        }
        Ok((inference, draws, record))
    })?;
    outcome::to_python(py, inference, draws, record.inputs.as_ref())
}

/// The prior's family and orders, from a summary as JSON.
#[pyfunction]
pub fn describe_prior(summary: &str) -> Result<String, Failure> {
    Ok(ebi_report::describe_prior(&serde_json::from_str(summary)?))
}

/// The report's main figure, as an SVG document.
#[pyfunction]
pub fn figure(result: &Bound<'_, PyAny>) -> Result<String, Failure> {
    let (inference, _) = outcome::from_python(result)?;
    Ok(result.py().detach(|| ebi_report::main_figure(&inference)))
}
