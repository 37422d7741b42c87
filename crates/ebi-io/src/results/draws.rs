//! Kept draws, spooled to disk as they arrive so that memory does not grow with their number.

use crate::element::write_interleaved;
use ebi_pipeline::Array;
use std::{
    fs::{self, File},
    io::{self, Read, Seek, SeekFrom, Write},
    path::PathBuf,
};

/// The draws of one run, with a file for each chain.
#[derive(Debug)]
pub struct DrawStore {
    folder: PathBuf,
}

impl DrawStore {
    pub(super) fn new(folder: PathBuf) -> Self {
        Self { folder }
    }

    /// Stores a draw. Different chains may call this at the same time.
    pub fn store(&self, chain: usize, index: usize, draw: &Array) -> io::Result<()> {
        let mut bytes = Vec::with_capacity(16 * draw.len());
        write_interleaved(&mut bytes, draw)?;
        if index == 0 {
            fs::create_dir_all(&self.folder)?;
        }
        // A resumed run writes over whatever came after its checkpoint.
        let mut options = File::options();
        let mut file = options
            .write(true)
            .create(index == 0)
            .open(self.path(chain))?;
        let offset = index as u64 * bytes.len() as u64;
        if file.metadata()?.len() < offset {
            return Err(missing());
        }
        file.seek(SeekFrom::Start(offset))?;
        file.write_all(&bytes)
    }

    /// Waits until every stored draw is on disk.
    pub(super) fn sync(&self) -> io::Result<()> {
        let paths = (0..).map(|chain| self.path(chain));
        let mut stored = paths.take_while(|path| path.exists());
        stored.try_for_each(|path| File::options().write(true).open(path)?.sync_all())
    }

    /// Copies the first `len` bytes of a chain: little-endian doubles, as in a `.npy` file.
    pub(super) fn copy(&self, chain: usize, len: u64, out: &mut dyn Write) -> io::Result<()> {
        let copied = io::copy(&mut File::open(self.path(chain))?.take(len), out)?;
        if copied == len {
            Ok(())
        } else {
            Err(missing())
        }
    }

    fn path(&self, chain: usize) -> PathBuf {
        self.folder.join(format!("chain-{chain}"))
    }
}

fn missing() -> io::Error {
    io::Error::other("some earlier draws are missing from the disk; run again without --resume")
}
