//! The six indexes by which HDF5 finds the chunks of a dataset.

use super::{
    btree, damaged,
    storage::{CHECKSUM_LEN, Cursor, PREFIX_LEN, Storage},
};
use crate::error::Parsed;
use std::collections::HashMap;

/// One stored block of a dataset.
#[derive(Clone, Copy)]
pub(super) struct Chunk {
    pub address: u64,
    /// Its stored length, where filters make that vary.
    pub len: Option<usize>,
    /// A bit for each filter that it skipped.
    pub skipped: u64,
}

/// The kind of index, with what the layout message says of it.
pub(super) enum Index {
    BTree1,
    Single { len: Option<usize>, skipped: u64 },
    Implicit,
    FixedArray,
    ExtensibleArray,
    BTree2,
}

/// How a dataset is cut into chunks.
pub(super) struct Grid<'a> {
    pub chunk_shape: &'a [usize],
    pub chunk_len: usize,
    /// What each axis of the dataset may grow to.
    pub limits: &'a [Option<usize>],
}

/// Chunks by their place in the grid of chunks.
type Chunks = HashMap<Vec<usize>, Chunk>;

impl Index {
    pub fn chunks(&self, storage: &Storage, address: u64, grid: &Grid) -> Parsed<Chunks> {
        let axes = grid.chunk_shape.len();
        let mut chunks = Chunks::new();
        let mut numbered = |number, chunk| {
            chunks.insert(grid.place(number), chunk);
        };
        match *self {
            Self::Single { len, skipped } => numbered(
                0,
                Chunk {
                    address,
                    len,
                    skipped,
                },
            ),
            Self::Implicit => {
                let held = storage.len.saturating_sub(address) / grid.chunk_len as u64;
                let count =
                    (0..axes).fold(1, |count: usize, axis| count.saturating_mul(grid.len(axis)));
                for number in 0..held.min(count as u64) {
                    let chunk = Chunk {
                        address: address + number * grid.chunk_len as u64,
                        len: None,
                        skipped: 0,
                    };
                    numbered(number as usize, chunk);
                }
            }
            Self::FixedArray => fixed_array(storage, address, &mut numbered)?,
            Self::ExtensibleArray => extensible_array(storage, address, &mut numbered)?,
            Self::BTree1 => {
                btree::version_1(storage, address, 16 + 8 * axes, &mut |key, address| {
                    let mut key = storage.cursor(key);
                    let chunk = Chunk {
                        address,
                        len: Some(key.count(4)?),
                        skipped: key.integer(4)?,
                    };
                    let place = grid.chunk_shape.iter().map(|len| Ok(key.count(8)? / len));
                    chunks.insert(place.collect::<Parsed<_>>()?, chunk);
                    Ok(())
                })?;
            }
            Self::BTree2 => btree::version_2(storage, address, &mut |record| {
                let (entry, place) = record.split_at(record.len().saturating_sub(8 * axes));
                let mut place = storage.cursor(place);
                let place = (0..axes).map(|_| place.count(8)).collect::<Parsed<_>>()?;
                chunks.extend(parse(storage.cursor(entry))?.map(|chunk| (place, chunk)));
                Ok(())
            })?,
        }
        Ok(chunks)
    }
}

impl Grid<'_> {
    /// The most chunks along an axis.
    fn len(&self, axis: usize) -> usize {
        self.limits[axis].map_or(usize::MAX, |len| {
            len.div_ceil(self.chunk_shape[axis]).max(1)
        })
    }

    /// Chunks are numbered in C order over the largest grid, with an unlimited axis slowest.
    fn place(&self, mut number: usize) -> Vec<usize> {
        let mut place = vec![0; self.limits.len()];
        let slowest = self.limits.iter().position(Option::is_none).unwrap_or(0);
        for axis in (0..place.len()).rev().filter(|&axis| axis != slowest) {
            place[axis] = number % self.len(axis);
            number /= self.len(axis);
        }
        place[slowest] = number;
        place
    }
}

/// An address, and for filtered chunks a length of whatever width is left and a mask.
fn parse(mut entry: Cursor) -> Parsed<Option<Chunk>> {
    let Some(address) = entry.address()? else {
        return Ok(None);
    };
    let (len, skipped) = match entry.rest.len().checked_sub(4) {
        Some(width) => (Some(entry.count(width)?), entry.integer(4)?),
        None => (None, 0),
    };
    Ok(Some(Chunk {
        address,
        len,
        skipped,
    }))
}

/// Reads the blocks of entries that both kinds of array are made of.
struct Blocks<'a> {
    storage: &'a Storage,
    entry_len: usize,
    /// A block with more entries than this keeps them in pages after its header.
    page_entries: usize,
    found: &'a mut dyn FnMut(usize, Chunk),
    /// The bytes that the file could still hold, so that repeated pointers cannot multiply work.
    room: u64,
}

impl<'a> Blocks<'a> {
    fn new(
        storage: &'a Storage,
        [entry_len, page_bits]: [u8; 2],
        found: &'a mut dyn FnMut(usize, Chunk),
    ) -> Parsed<Self> {
        if entry_len == 0 || page_bits > 32 {
            return Err(damaged("chunk index"));
        }
        Ok(Self {
            storage,
            entry_len: entry_len.into(),
            page_entries: 1 << page_bits,
            found,
            room: storage.len,
        })
    }

    fn pages(&self, count: usize) -> usize {
        match count > self.page_entries {
            true => count.div_ceil(self.page_entries),
            false => 0,
        }
    }

    fn entries(&mut self, bytes: &[u8], first: usize) -> Parsed<()> {
        let left = self.room.checked_sub(bytes.len() as u64);
        self.room = left.ok_or_else(|| damaged("chunk index"))?;
        for (index, entry) in bytes.chunks(self.entry_len).enumerate() {
            if let Some(chunk) = parse(self.storage.cursor(entry))? {
                (self.found)(first + index, chunk);
            }
        }
        Ok(())
    }

    /// A block of the entries numbered from `first`, after a header of `head_len` bytes.
    fn block(
        &mut self,
        (address, signature, head_len): (u64, &str, usize),
        [first, count]: [usize; 2],
        is_written: &dyn Fn(usize) -> bool,
    ) -> Parsed<()> {
        if count as u64 > self.storage.len {
            return Err(damaged("chunk index"));
        }
        let inside = if self.pages(count) == 0 { count } else { 0 };
        let len = head_len + inside * self.entry_len;
        let bytes = self.storage.checked(address, len, signature)?;
        self.entries(&bytes[head_len..], first)?;
        let page_len = self.page_entries * self.entry_len + CHECKSUM_LEN;
        for page in (0..self.pages(count)).filter(|&page| is_written(page)) {
            let before = page * self.page_entries;
            let start = address + (len + CHECKSUM_LEN + page * page_len) as u64;
            let len = (count - before).min(self.page_entries) * self.entry_len;
            self.entries(&self.storage.checked(start, len, "")?, first + before)?;
        }
        Ok(())
    }
}

fn bit(bitmap: &[u8], index: usize) -> bool {
    let byte = bitmap.get(index / 8);
    byte.is_some_and(|byte| byte & 0x80 >> (index % 8) != 0)
}

fn fixed_array(storage: &Storage, address: u64, found: &mut dyn FnMut(usize, Chunk)) -> Parsed<()> {
    let len = 8 + storage.length_len + storage.address_len;
    let header = storage.checked(address, len, "FAHD")?;
    let mut blocks = Blocks::new(storage, [header[6], header[7]], found)?;
    let mut cursor = storage.cursor(&header).skip(8)?;
    let (count, Some(block)) = (cursor.length()?, cursor.address()?) else {
        return Ok(());
    };
    let prefix_len = PREFIX_LEN + storage.address_len;
    let head = storage.read(block, prefix_len + blocks.pages(count).div_ceil(8))?;
    let is_written = |page| bit(&head[prefix_len..], page);
    blocks.block((block, "FADB", head.len()), [0, count], &is_written)
}

/// The first entries are in the index block. Each later level doubles, in turn, the size of its
/// blocks and their number. The index block points to the blocks of the first levels itself.
fn extensible_array(
    storage: &Storage,
    address: u64,
    found: &mut dyn FnMut(usize, Chunk),
) -> Parsed<()> {
    let pointer_len = storage.address_len;
    let header = storage.checked(address, 12 + 6 * storage.length_len + pointer_len, "EAHD")?;
    let mut blocks = Blocks::new(storage, [header[6], header[11]], found)?;
    let [bits, own, least_entries, least_pointers] = [7, 8, 9, 10].map(|at| header[at] as usize);
    if bits > 48 || !least_entries.is_power_of_two() || !least_pointers.is_power_of_two() {
        return Err(damaged("chunk index"));
    }
    let mut cursor = storage.cursor(&header[header.len() - pointer_len..]);
    let Some(index) = cursor.address()? else {
        return Ok(());
    };
    let levels = (1 + bits).saturating_sub(least_entries.ilog2() as usize);
    let direct_levels = 2 * least_pointers.ilog2() as usize;
    let pointers = 2 * (least_pointers - 1) + levels.saturating_sub(direct_levels);
    let prefix_len = PREFIX_LEN + pointer_len;
    let len = prefix_len + own * blocks.entry_len + pointers * pointer_len;
    let index = storage.checked(index, len, "EAIB")?;
    let mut index = storage.cursor(&index).skip(prefix_len)?;
    blocks.entries(index.take(own * blocks.entry_len)?, 0)?;

    let head_len = prefix_len + bits.div_ceil(8);
    for level in 0..levels {
        let (count, entries) = (1 << (level / 2), least_entries << level.div_ceil(2));
        let first = own + ((1 << level) - 1) * least_entries;
        let pages = blocks.pages(entries);
        let (bitmap, pointers) = if level < direct_levels {
            (None, index.take(count * pointer_len)?.to_vec())
        } else if let Some(address) = index.address()? {
            let bitmap_len = count * pages.div_ceil(8);
            let len = head_len + bitmap_len + count * pointer_len;
            let mut bitmap = storage.checked(address, len, "EASB")?.split_off(head_len);
            let pointers = bitmap.split_off(bitmap_len);
            (Some(bitmap), pointers)
        } else {
            continue;
        };
        for (number, pointer) in pointers.chunks(pointer_len).enumerate() {
            if let Some(block) = storage.cursor(pointer).address()? {
                let is_written = |page| {
                    let bitmap = bitmap.as_ref();
                    bitmap.is_none_or(|bitmap| bit(bitmap, number * pages + page))
                };
                let span = [first + number * entries, entries];
                blocks.block((block, "EADB", head_len), span, &is_written)?;
            }
        }
    }
    Ok(())
}
