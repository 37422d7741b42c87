//! The removal of readout oversampling.

use crate::error::{Fault, Parsed};
use forward_models::{Centering, Complex64, Dft, ForwardModel, Norm};

/// Crops the field of view of centred lines of k-space. White noise keeps its level.
pub(in crate::scanner) struct Narrowing {
    wide: Dft,
    narrow: Dft,
    image: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl Narrowing {
    /// From lines of `wide` samples to lines of `narrow`, which is no more.
    pub fn new(wide: usize, narrow: usize) -> Parsed<Self> {
        let plan = |len| Dft::new(&[len], Norm::Ortho, Centering::Both).map_err(Fault::damaged);
        let (image, wide, narrow) = (vec![Complex64::ZERO; wide], plan(wide)?, plan(narrow)?);
        Ok(Self {
            scratch: vec![Complex64::ZERO; wide.scratch_len().max(narrow.scratch_len())],
            wide,
            narrow,
            image,
        })
    }

    pub fn apply(&mut self, line: &[Complex64], out: &mut [Complex64]) {
        if line.len() == out.len() {
            return out.copy_from_slice(line);
        }
        self.wide.adjoint(line, &mut self.image, &mut self.scratch);
        let middle = &self.image[line.len() / 2 - out.len() / 2..][..out.len()];
        self.narrow.apply(middle, out, &mut self.scratch);
    }

    /// The same for a line of which only the samples `taken` were acquired. The rest of `out` is zero.
    pub fn apply_to_part(
        &mut self,
        line: &[Complex64],
        taken: std::ops::Range<usize>,
        out: &mut [Complex64],
    ) {
        /// Next to a cut, interpolation rings; by this many samples on, at under a tenth of the cut's height.
        const GUARD: f64 = 3.0;
        self.apply(line, out);
        let (wide, narrow) = (line.len(), out.len());
        let guard = if wide == narrow { 0.0 } else { GUARD };
        let first = if taken.start > 0 {
            taken.start as f64 + guard
        } else {
            f64::MIN
        };
        let last = if taken.end < wide {
            taken.end as f64 - 1.0 - guard
        } else {
            f64::MAX
        };
        for (index, value) in out.iter_mut().enumerate() {
            let offset = (index as f64 - (narrow / 2) as f64) * wide as f64 / narrow as f64;
            if !(first..=last).contains(&((wide / 2) as f64 + offset)) {
                *value = Complex64::ZERO;
            }
        }
    }
}
