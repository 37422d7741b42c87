//! Bounds on what a file may ask of us. Each is far above what real data need.

use crate::{
    describe_shape,
    error::{Parsed, refuse},
};
use ebi_pipeline::Options;

/// Axes of one array.
pub(crate) const MAX_AXES: usize = 32;
/// Bytes in a header or a name.
pub(crate) const MAX_HEADER: usize = 1 << 16;
/// Structs, cells or groups inside one another.
pub(crate) const MAX_DEPTH: usize = 32;
/// Variables, fields, cells and groups in one file.
pub(crate) const MAX_OBJECTS: usize = 100_000;

/// Counts the objects met while walking a file, so that no walk is endless.
#[derive(Default)]
pub(crate) struct Census(usize);

impl Census {
    /// Admits one more object, at the given depth.
    pub fn admit(&mut self, depth: usize) -> Parsed<()> {
        self.0 += 1;
        if depth > MAX_DEPTH {
            refuse!(
                "its contents are nested more than {MAX_DEPTH} deep; save the array on its own"
            );
        }
        if self.0 > MAX_OBJECTS {
            refuse!("it holds more than {MAX_OBJECTS} objects; save the array on its own");
        }
        Ok(())
    }
}

/// The memory that one array may take once read.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Budget {
    bytes: f64,
}

impl Budget {
    /// A quarter of the run's memory, since reordering and inference both copy the data.
    pub fn new(max_memory_gb: f64) -> Self {
        // The pipeline refuses a limit that is not positive, with a better message than ours.
        if max_memory_gb > 0.0 {
            Self {
                bytes: (max_memory_gb * 1e9 / 4.0).min(isize::MAX as f64 / 4.0),
            }
        } else {
            Self::default()
        }
    }

    /// The most bytes allowed.
    pub fn bytes(self) -> u64 {
        self.bytes as u64
    }

    /// The number of entries in `shape`, if such an array fits.
    pub fn admit(self, shape: &[usize], complex: bool) -> Parsed<usize> {
        if shape.len() > MAX_AXES {
            refuse!(
                "the array claims {} axes, above the limit of {MAX_AXES}; check that the file is intact",
                shape.len()
            );
        }
        // An empty axis must not excuse huge ones, whose product could overflow later.
        let entries: f64 = shape.iter().map(|&len| len.max(1) as f64).product();
        let needed = entries * if complex { 16.0 } else { 8.0 };
        if needed > self.bytes {
            refuse!(
                "an array of {} needs {:.3} GB of memory, above the limit of {:.3} GB for one \
                 input; check that the file is intact, or raise --max-memory",
                describe_shape(shape),
                needed / 1e9,
                self.bytes / 1e9
            );
        }
        Ok(shape.iter().product())
    }
}

impl Default for Budget {
    fn default() -> Self {
        Self::new(Options::default().max_memory)
    }
}
