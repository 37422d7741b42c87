//! HDF5's heaps: the global one of variable-length values, and the fractal one of crowded objects.

use super::{
    File, btree, damaged,
    storage::{Storage, width_for},
};
use crate::{error::Parsed, limits::MAX_DEPTH};
use std::collections::{HashMap, hash_map::Entry};

/// The address and length of each item in one global heap, by its index.
pub(super) type Items = HashMap<usize, (u64, usize)>;

impl File {
    /// The bytes of a variable-length value, given its handle and the size of its elements.
    pub(super) fn variable_length(&self, handle: &[u8], element_len: usize) -> Parsed<Vec<u8>> {
        let mut cursor = self.storage.cursor(handle);
        let len = cursor.count(4)?.saturating_mul(element_len);
        if len == 0 {
            return Ok(Vec::new());
        }
        let (heap, index) = (cursor.pointer()?, cursor.count(4)?);
        let mut heaps = self.heaps.borrow_mut();
        let items = match heaps.entry(heap) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => place.insert(items(&self.storage, heap)?),
        };
        match items.get(&index) {
            Some(&(address, held)) if len <= held => self.storage.read(address, len),
            _ => Err(damaged("global heap")),
        }
    }
}

fn items(storage: &Storage, heap: u64) -> Parsed<Items> {
    // The heap and each of its items start with a header of this length.
    let head_len = (8 + storage.length_len).next_multiple_of(8);
    let head = storage.signed(heap, head_len, "GCOL")?;
    let end = heap.saturating_add(storage.cursor(&head).skip(8)?.length()? as u64);
    let (mut items, mut at) = (Items::new(), heap + head_len as u64);
    while at.saturating_add(head_len as u64) <= end {
        let head = storage.read(at, head_len)?;
        let mut cursor = storage.cursor(&head);
        let (index, len) = (cursor.count(2)?, cursor.skip(6)?.length()?);
        // Item 0 is the free space at the end.
        if index == 0 || len as u64 > storage.len {
            break;
        }
        at += head_len as u64;
        items.insert(index, (at, len));
        at += len.next_multiple_of(8) as u64;
    }
    Ok(items)
}

/// A table of blocks whose size doubles from row to row. Large blocks are tables themselves.
pub(super) struct FractalHeap<'a> {
    storage: &'a Storage,
    width: usize,
    first_block_len: usize,
    largest_direct_len: usize,
    offset_len: usize,
    length_len: usize,
    root: Option<u64>,
    root_is_direct: bool,
    /// The index of objects too large for any block.
    huge: Option<u64>,
}

impl<'a> FractalHeap<'a> {
    pub fn open(storage: &'a Storage, address: u64) -> Parsed<Self> {
        let len = 22 + 12 * storage.length_len + 3 * storage.address_len;
        let header = storage.checked(address, len, "FRHP")?;
        let mut cursor = storage.cursor(&header).skip(10)?;
        let largest_object = cursor.count(4)?;
        cursor.length()?;
        let huge = cursor.address()?;
        cursor.take(9 * storage.length_len + storage.address_len)?;
        let (width, first_block_len) = (cursor.count(2)?, cursor.length()?);
        let (largest_direct_len, offset_bits) = (cursor.length()?, cursor.count(2)?);
        cursor.take(2)?;
        if width == 0 || first_block_len == 0 {
            return Err(damaged("fractal heap"));
        }
        Ok(Self {
            storage,
            width,
            first_block_len,
            largest_direct_len,
            offset_len: offset_bits.div_ceil(8),
            length_len: width_for(largest_object.min(largest_direct_len.saturating_sub(1))),
            root: cursor.address()?,
            root_is_direct: cursor.count(2)? == 0,
            huge,
        })
    }

    /// The object with this identifier.
    pub fn get(&self, id: &[u8]) -> Parsed<Vec<u8>> {
        let mut cursor = self.storage.cursor(id);
        match (cursor.byte()? >> 4, self.root, self.huge) {
            (0, Some(root), _) => {
                let address = self.locate(root, cursor.count(self.offset_len)?)?;
                self.storage.read(address, cursor.count(self.length_len)?)
            }
            (1, _, Some(index)) => {
                let wanted = cursor.count(cursor.rest.len().min(8))?;
                let mut found = None;
                btree::version_2(self.storage, index, &mut |record| {
                    let mut record = self.storage.cursor(record);
                    let place = (record.pointer()?, record.length()?);
                    found = found.or((record.length()? == wanted).then_some(place));
                    Ok(())
                })?;
                let (address, len) = found.ok_or_else(|| damaged("fractal heap"))?;
                self.storage.read(address, len)
            }
            _ => Err(damaged("fractal heap")),
        }
    }

    fn locate(&self, mut block: u64, mut offset: usize) -> Parsed<u64> {
        let storage = self.storage;
        let mut is_direct = self.root_is_direct;
        for _ in 0..MAX_DEPTH {
            if is_direct {
                storage.signed(block, 4, "FHDB")?;
                return Ok(block.saturating_add(offset as u64));
            }
            storage.signed(block, 4, "FHIB")?;
            // The first two rows have blocks of one size.
            let (mut row, mut block_len) = (0, self.first_block_len);
            while offset / block_len >= self.width {
                offset -= block_len * self.width;
                block_len = block_len.saturating_mul(if row == 0 { 1 } else { 2 });
                row += 1;
            }
            let slot = row * self.width + offset / block_len;
            let at = 5 + self.offset_len + (1 + slot) * storage.address_len;
            let pointer = storage.read(block + at as u64, storage.address_len)?;
            block = storage.cursor(&pointer).pointer()?;
            offset %= block_len;
            is_direct = block_len <= self.largest_direct_len;
        }
        Err(damaged("fractal heap"))
    }
}
