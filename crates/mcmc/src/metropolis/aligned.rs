//! Storage for the vector loops.

/// The values in a cache line. Vectors are padded to a multiple of this.
pub(super) const WIDTH: usize = 8;

/// Values that start on a cache line, since a vector that straddles two costs double.
#[derive(Debug)]
pub(super) struct Aligned {
    storage: Vec<f64>,
    start: usize,
}

impl Aligned {
    pub(super) fn zeros(len: usize) -> Self {
        let mut storage = vec![0.0; len + WIDTH];
        let start = storage.as_ptr().align_offset(WIDTH * size_of::<f64>()) % WIDTH;
        storage.truncate(start + len);
        Self { storage, start }
    }

    pub(super) fn from_slice(values: &[f64]) -> Self {
        let mut aligned = Self::zeros(values.len());
        aligned.as_mut().copy_from_slice(values);
        aligned
    }
}

impl Clone for Aligned {
    fn clone(&self) -> Self {
        Self::from_slice(self.as_ref())
    }
}

impl AsRef<[f64]> for Aligned {
    #[inline(always)]
    fn as_ref(&self) -> &[f64] {
        &self.storage[self.start..]
    }
}

impl AsMut<[f64]> for Aligned {
    #[inline(always)]
    fn as_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.start..]
    }
}
