//! Reading HDF5, after the HDF Group's *File Format Specification*, version 4.0.
//!
//! [`File`] finds objects and reads their values. [`Hdf5`] lists the numeric arrays among them.

mod btree;
mod catalogue;
mod chunk_index;
mod dataset;
mod datatype;
mod filters;
mod group;
mod heap;
mod object;
mod records;
mod storage;

pub(super) use catalogue::Hdf5;
pub(crate) use object::Object;
pub(crate) use records::Records;

use crate::error::{Fault, Parsed, refuse};
use std::{cell::RefCell, collections::HashMap, path::Path, rc::Rc};
use storage::Storage;

pub(super) const MAGIC: &[u8] = b"\x89HDF\r\n\x1a\n";

/// An open HDF5 file.
pub(crate) struct File {
    storage: Storage,
    root: u64,
    /// The links of each group met so far, by its address.
    links: RefCell<HashMap<u64, Rc<group::Links>>>,
    /// Where the items lie in each global heap met so far, by its address.
    heaps: RefCell<HashMap<u64, heap::Items>>,
}

impl File {
    pub fn open(path: &Path) -> Parsed<Self> {
        let mut storage = Storage::open(path)?;
        // The longest superblock, with eight-byte addresses.
        let bytes = storage.at_most(0, 100)?;
        let (widths_at, addresses_at, root_index) = match bytes.get(MAGIC.len()) {
            Some(0) => (13, 24, 5),
            Some(1) => (13, 28, 5),
            Some(2 | 3) => (9, 12, 3),
            Some(version) => refuse!(
                "its HDF5 superblock has version {version}, which ebi does not know; \
                 save it again with libver='earliest'"
            ),
            None => return Err(damaged("superblock")),
        };
        match bytes.get(widths_at..widths_at + 2) {
            Some(&[address @ (2 | 4 | 8), length @ (2 | 4 | 8)]) => {
                (storage.address_len, storage.length_len) = (address.into(), length.into());
            }
            _ => return Err(damaged("superblock")),
        }
        let mut cursor = storage.cursor(&bytes);
        cursor.take(addresses_at + root_index * storage.address_len)?;
        let root = cursor.pointer()?;
        Ok(Self {
            storage,
            root,
            links: RefCell::default(),
            heaps: RefCell::default(),
        })
    }

    /// The group that holds everything else.
    pub fn root(&self) -> Parsed<Object> {
        self.object(self.root)
    }
}

/// Where the superblock starts: at 0, or after a user block of 512, 1024, ... bytes.
pub(super) fn start(file: &mut std::fs::File) -> std::io::Result<Option<u64>> {
    use std::io::{Read, Seek, SeekFrom};
    let len = file.metadata()?.len();
    let offsets = [0].into_iter().chain((9..63).map(|power| 1_u64 << power));
    for offset in offsets.take_while(|offset| offset + 8 <= len) {
        let mut mark = [0; 8];
        file.seek(SeekFrom::Start(offset))?;
        file.read_exact(&mut mark)?;
        if mark == MAGIC {
            return Ok(Some(offset));
        }
    }
    Ok(None)
}

fn damaged(structure: &str) -> Fault {
    Fault::damaged(format!("an HDF5 {structure} is inconsistent"))
}
