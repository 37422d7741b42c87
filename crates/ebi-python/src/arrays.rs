//! NumPy arrays to and from the pipeline's.

use crate::errors::Failure;
use ebi_pipeline::{Array, Complex64, Values};
use numpy::{PyArray1, PyArrayMethods, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;

/// A NumPy array of doubles, real or complex.
#[derive(FromPyObject)]
pub enum Numpy<'py> {
    Real(PyReadonlyArrayDyn<'py, f64>),
    Complex(PyReadonlyArrayDyn<'py, Complex64>),
}

impl Numpy<'_> {
    /// A copy in C order, whatever the strides.
    pub fn to_array(&self) -> Result<Array, Failure> {
        Ok(match self {
            Self::Real(array) => {
                Array::real(array.shape(), array.as_array().iter().copied().collect())
            }
            Self::Complex(array) => {
                Array::complex(array.shape(), array.as_array().iter().copied().collect())
            }
        }?)
    }
}

pub fn to_numpy(py: Python<'_>, array: Array) -> PyResult<Bound<'_, PyAny>> {
    let shape = array.shape().to_vec();
    Ok(match array.into_values() {
        Values::Real(values) => PyArray1::from_vec(py, values).reshape(shape)?.into_any(),
        Values::Complex(values) => PyArray1::from_vec(py, values).reshape(shape)?.into_any(),
    })
}
