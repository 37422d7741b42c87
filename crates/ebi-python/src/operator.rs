//! A forward model that calls two Python functions.

use ebi_pipeline::{Complex64, ForwardModel};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::{exceptions::PyValueError, prelude::*};
use std::sync::{Mutex, OnceLock, PoisonError};

pub struct PythonOperator {
    shape: Vec<usize>,
    samples: usize,
    /// A and Aᴴ. Operators often keep buffers and release the GIL, so one call runs at a time.
    functions: Mutex<[Py<PyAny>; 2]>,
    /// The first exception. It cancels the run, and later products are zero.
    pub exception: OnceLock<PyErr>,
}

impl PythonOperator {
    pub fn new(shape: Vec<usize>, samples: usize, functions: [Py<PyAny>; 2]) -> Self {
        Self {
            shape,
            samples,
            functions: Mutex::new(functions),
            exception: OnceLock::new(),
        }
    }

    fn call(&self, function: usize, input: &[Complex64], output: &mut [Complex64]) {
        output.fill(Complex64::ZERO);
        let functions = self
            .functions
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if self.exception.get().is_some() {
            return;
        }
        let outcome = Python::attach(|py| {
            let product = functions[function]
                .bind(py)
                .call1((PyArray1::from_slice(py, input),))?;
            let product: PyReadonlyArray1<'_, Complex64> = product.extract()?;
            let (product, needed) = (product.as_array(), output.len());
            if product.len() != needed {
                let reason = format!(
                    "model: the operator gave {} values, but its shape says {needed}",
                    product.len()
                );
                return Err(PyValueError::new_err(reason));
            }
            output
                .iter_mut()
                .zip(product)
                .for_each(|(output, value)| *output = *value);
            Ok(())
        });
        if let Err(exception) = outcome {
            self.exception.get_or_init(|| exception);
        }
    }
}

impl ForwardModel for PythonOperator {
    fn shape(&self) -> &[usize] {
        &self.shape
    }

    fn data_len(&self) -> usize {
        self.samples
    }

    fn apply(&self, unknown: &[Complex64], data: &mut [Complex64], _: &mut [Complex64]) {
        self.call(0, unknown, data);
    }

    fn adjoint(&self, data: &[Complex64], unknown: &mut [Complex64], _: &mut [Complex64]) {
        self.call(1, data, unknown);
    }
}
