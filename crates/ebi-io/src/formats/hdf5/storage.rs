//! The bytes of an HDF5 file: reads that stay inside it, its integers and its checksums.

use super::damaged;
use crate::{
    element::unsigned,
    error::{Fault, Parsed},
};
use std::{
    fs::File,
    io::{Read, Seek, SeekFrom},
    path::Path,
};

pub(super) const CHECKSUM_LEN: usize = 4;
/// The signature, version and kind that open each node of the newer indexes.
pub(super) const PREFIX_LEN: usize = 6;

pub(super) struct Storage {
    file: File,
    /// Addresses count from the superblock.
    base: u64,
    /// The bytes from there on.
    pub len: u64,
    pub address_len: usize,
    pub length_len: usize,
}

impl Storage {
    pub fn open(path: &Path) -> Parsed<Self> {
        let mut file = File::open(path)?;
        let base = super::start(&mut file)?.ok_or_else(|| damaged("signature"))?;
        Ok(Self {
            len: file.metadata()?.len().saturating_sub(base),
            file,
            base,
            address_len: 8,
            length_len: 8,
        })
    }

    /// Exactly `len` bytes. No claim can make this allocate more than the file holds.
    pub fn read(&self, address: u64, len: usize) -> Parsed<Vec<u8>> {
        if address.saturating_add(len as u64) > self.len {
            return Err(Fault::damaged("it points beyond its end"));
        }
        let mut bytes = vec![0; len];
        let mut file = &self.file;
        file.seek(SeekFrom::Start(self.base + address))?;
        file.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    /// The start of a structure whose length is not yet known.
    pub fn at_most(&self, address: u64, len: usize) -> Parsed<Vec<u8>> {
        self.read(
            address,
            self.len.saturating_sub(address).min(len as u64) as usize,
        )
    }

    /// `len` bytes that start with `signature`.
    pub fn signed(&self, address: u64, len: usize, signature: &str) -> Parsed<Vec<u8>> {
        let bytes = self.read(address, len)?;
        match bytes.starts_with(signature.as_bytes()) {
            true => Ok(bytes),
            false => Err(damaged(&format!("{signature} block"))),
        }
    }

    /// `len` bytes that start with `signature` and agree with the checksum after them.
    pub fn checked(&self, address: u64, len: usize, signature: &str) -> Parsed<Vec<u8>> {
        let mut bytes = self.signed(address, len.saturating_add(CHECKSUM_LEN), signature)?;
        let stored = unsigned(&bytes[len..], false);
        bytes.truncate(len);
        match stored == u64::from(lookup3(&bytes)) {
            true => Ok(bytes),
            false => Err(damaged("checksum")),
        }
    }

    pub fn cursor<'a>(&self, bytes: &'a [u8]) -> Cursor<'a> {
        Cursor {
            rest: bytes,
            address_len: self.address_len,
            length_len: self.length_len,
        }
    }
}

/// Reads the little-endian fields of a structure in turn.
pub(super) struct Cursor<'a> {
    pub rest: &'a [u8],
    address_len: usize,
    length_len: usize,
}

impl<'a> Cursor<'a> {
    pub fn take(&mut self, len: usize) -> Parsed<&'a [u8]> {
        let taken = self.rest.split_off(..len);
        taken.ok_or_else(|| damaged("structure's length"))
    }

    pub fn skip(mut self, len: usize) -> Parsed<Self> {
        self.take(len)?;
        Ok(self)
    }

    pub fn byte(&mut self) -> Parsed<u8> {
        Ok(self.take(1)?[0])
    }

    pub fn integer(&mut self, len: usize) -> Parsed<u64> {
        Ok(unsigned(self.take(len)?, false))
    }

    pub fn count(&mut self, len: usize) -> Parsed<usize> {
        Ok(self.integer(len)?.try_into().unwrap_or(usize::MAX))
    }

    pub fn length(&mut self) -> Parsed<usize> {
        self.count(self.length_len)
    }

    /// An address, or `None` for what was never allocated.
    pub fn address(&mut self) -> Parsed<Option<u64>> {
        let bytes = self.take(self.address_len)?;
        let is_defined = bytes.iter().any(|&byte| byte != 0xff);
        Ok(is_defined.then(|| unsigned(bytes, false)))
    }

    /// An address that must be defined.
    pub fn pointer(&mut self) -> Parsed<u64> {
        self.address()?.ok_or_else(|| damaged("address"))
    }

    /// Text that ends with a zero byte, and is padded to a multiple of `alignment`.
    pub fn name(&mut self, alignment: usize) -> Parsed<String> {
        let len = self.rest.iter().position(|&byte| byte == 0);
        let len = len.ok_or_else(|| damaged("name"))?;
        Ok(text(self.take((len + 1).next_multiple_of(alignment))?))
    }
}

/// The text before any zero byte.
pub(super) fn text(bytes: &[u8]) -> String {
    let end = bytes.iter().position(|&byte| byte == 0);
    String::from_utf8_lossy(&bytes[..end.unwrap_or(bytes.len())]).into_owned()
}

/// The bytes that a field needs to hold values up to `most`.
pub(super) fn width_for(most: usize) -> usize {
    most.max(1).ilog2() as usize / 8 + 1
}

/// Bob Jenkins's lookup3 hash, with the initial value 0.
fn lookup3(bytes: &[u8]) -> u32 {
    let mut state = [0xdead_beef_u32.wrapping_add(bytes.len() as u32); 3];
    let mut blocks = bytes.chunks(12).peekable();
    while let Some(block) = blocks.next() {
        for (word, bytes) in state.iter_mut().zip(block.chunks(4)) {
            *word = word.wrapping_add(unsigned(bytes, false) as u32);
        }
        if blocks.peek().is_some() {
            for (round, turn) in [4, 6, 8, 16, 19, 4].into_iter().enumerate() {
                let [a, b, c] = [round % 3, (round + 1) % 3, (round + 2) % 3];
                state[a] = state[a].wrapping_sub(state[c]) ^ state[c].rotate_left(turn);
                state[c] = state[c].wrapping_add(state[b]);
            }
        } else {
            for (round, turn) in [14, 11, 25, 16, 4, 14, 24].into_iter().enumerate() {
                let [b, c] = [(round + 1) % 3, (round + 2) % 3];
                state[c] = (state[c] ^ state[b]).wrapping_sub(state[b].rotate_left(turn));
            }
        }
    }
    state[2]
}
