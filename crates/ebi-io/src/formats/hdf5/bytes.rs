//! The bytes of an HDF5 file, as the library is given them.

use hdf5_pure::{FormatError, ReadSeekSource, Source};
use std::{
    fs::File,
    sync::atomic::{AtomicU64, Ordering},
};

/// Bounds the library's reading, and translates the one old structure that it lacks.
pub(super) struct Bytes {
    file: ReadSeekSource<File>,
    /// A damaged index can lead in circles. A sound file needs far fewer reads than it has bytes.
    reads: AtomicU64,
}

impl Bytes {
    pub fn new(file: File) -> Result<Self, hdf5_pure::Error> {
        Ok(Self {
            file: ReadSeekSource::new(file)?,
            reads: AtomicU64::new(0),
        })
    }
}

impl Source for Bytes {
    fn len(&self) -> u64 {
        self.file.len()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), FormatError> {
        if self.reads.fetch_add(1, Ordering::Relaxed) > self.len() {
            return Err(FormatError::Source("its structure leads in circles".into()));
        }
        self.file.read_at(offset, buffer)
    }

    fn read_metadata_at(&self, offset: u64, len: usize) -> Result<Vec<u8>, FormatError> {
        let mut bytes = self.read_exact_at(offset, len)?;
        upgrade_layout(&mut bytes);
        Ok(bytes)
    }
}

/// If `messages` are those of a version 1 object header, rewrites a data layout of version 1 or 2,
/// which early MATLAB releases wrote, as version 3. Such headers have no checksum.
fn upgrade_layout(mut messages: &mut [u8]) -> Option<()> {
    const LAYOUT: u8 = 8;
    loop {
        let (prefix, rest) = messages.split_first_chunk_mut::<8>()?;
        let [kind, 0, low, high, _, 0, 0, 0] = *prefix else {
            return None;
        };
        let (body, rest) = rest.split_at_mut_checked(u16::from_le_bytes([low, high]).into())?;
        if kind == LAYOUT {
            let new = version_3(body)?;
            body.get_mut(..new.len())?.copy_from_slice(&new);
            return Some(());
        }
        messages = rest;
    }
}

fn version_3(old: &[u8]) -> Option<Vec<u8>> {
    const COMPACT: u8 = 0;
    const CONTIGUOUS: u8 = 1;
    let (&[1 | 2, axes, class @ 0..=2, 0, 0, 0, 0, 0], rest) = old.split_first_chunk::<8>()? else {
        return None;
    };
    let (address, rest) = rest.split_at_checked(if class == COMPACT { 0 } else { 8 })?;
    // The last of the lengths is the size of an entry.
    let (lengths, rest) = rest.split_at_checked(4 * usize::from(axes))?;
    let word = |bytes: &[u8]| crate::element::unsigned(bytes, false);
    Some(match class {
        COMPACT => {
            let (size, values) = rest.split_first_chunk::<4>()?;
            [&[3, class], &size[..2], values].concat()
        }
        CONTIGUOUS => {
            let size = lengths.chunks(4).map(word).try_fold(1, u64::checked_mul)?;
            [&[3, class], address, &size.to_le_bytes()].concat()
        }
        _ => [&[3, class, axes], address, lengths].concat(),
    })
}
