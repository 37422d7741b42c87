//! The real or complex array that crosses the pipeline's boundary.

use crate::Error;
use num_complex::Complex64;

/// The entries of an [`Array`], in C order (the last axis varies fastest).
#[derive(Debug, Clone, PartialEq)]
pub enum Values {
    /// Real entries.
    Real(Vec<f64>),
    /// Complex entries.
    Complex(Vec<Complex64>),
}

/// A real or complex array with any number of axes.
#[derive(Debug, Clone, PartialEq)]
pub struct Array {
    shape: Vec<usize>,
    values: Values,
}

impl Array {
    /// An array of the given shape. Fails if the shape does not hold exactly these values.
    pub fn new(shape: &[usize], values: Values) -> Result<Self, Error> {
        let array = Self {
            shape: shape.to_vec(),
            values,
        };
        let expected = shape.iter().try_fold(1_usize, |len, &n| len.checked_mul(n));
        if expected != Some(array.len()) {
            return Err(Error::Shape {
                input: "array",
                reason: format!("{} values do not fill the shape {shape:?}", array.len()),
            });
        }
        Ok(array)
    }

    /// A real array. See [`Array::new`].
    pub fn real(shape: &[usize], values: Vec<f64>) -> Result<Self, Error> {
        Self::new(shape, Values::Real(values))
    }

    /// A complex array. See [`Array::new`].
    pub fn complex(shape: &[usize], values: Vec<Complex64>) -> Result<Self, Error> {
        Self::new(shape, Values::Complex(values))
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The entries.
    pub fn values(&self) -> &Values {
        &self.values
    }

    /// The entries, without a copy.
    pub fn into_values(self) -> Values {
        self.values
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        match &self.values {
            Values::Real(values) => values.len(),
            Values::Complex(values) => values.len(),
        }
    }

    /// Whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether the entries are stored as complex numbers.
    pub fn is_complex(&self) -> bool {
        matches!(self.values, Values::Complex(_))
    }

    /// The entries of a real array, or `None` for a complex one.
    pub fn as_real(&self) -> Option<&[f64]> {
        match &self.values {
            Values::Real(values) => Some(values),
            Values::Complex(_) => None,
        }
    }

    /// Every entry as a complex number, in C order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Complex64> + '_ {
        (0..self.len()).map(|index| match &self.values {
            Values::Real(values) => values[index].into(),
            Values::Complex(values) => values[index],
        })
    }

    /// Builds an array from the solvers' layout: all real parts, then any imaginary parts.
    pub(crate) fn from_planar(shape: &[usize], planar: &[f64]) -> Self {
        let (real, imaginary) = planar.split_at(shape.iter().product());
        let values = if imaginary.is_empty() {
            Values::Real(real.to_vec())
        } else {
            let pairs = real.iter().zip(imaginary);
            Values::Complex(pairs.map(|(&re, &im)| Complex64::new(re, im)).collect())
        };
        Self {
            shape: shape.to_vec(),
            values,
        }
    }
}

/// The position along each axis of the entry at `flat_index`.
pub(crate) fn unravel(mut flat_index: usize, shape: &[usize]) -> Vec<usize> {
    let mut position = vec![0; shape.len()];
    for (coordinate, &len) in position.iter_mut().zip(shape).rev() {
        *coordinate = flat_index % len;
        flat_index /= len;
    }
    position
}
