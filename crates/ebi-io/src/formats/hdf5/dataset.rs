//! The values of a dataset, gathered from whichever layout holds them.

use super::{
    File, Object,
    chunk_index::{Grid, Index},
    damaged,
    datatype::{Datatype, Element},
    filters,
    object::{EXTERNAL_FILES, FILL_VALUE, FILTERS, LAYOUT},
    storage::Cursor,
};
use crate::{
    element::{Part, from_parts},
    error::{Fault, Parsed, refuse},
    formats::packing::Packing,
    limits::Budget,
    shape::{coordinates, reshape},
};
use ebi_pipeline::Array;
use std::ops::Range;

/// No filter that we read shrinks data by this much, so a larger claim is damage.
const MAX_COMPRESSION: u64 = 2000;

/// The smallest of the customary marks for a gap, -99, -999 and so on.
const LEAST_MARKER: f64 = 99.0;

enum Layout<'a> {
    Compact(&'a [u8]),
    Contiguous(Option<u64>),
    Chunked(Chunked),
}

struct Chunked {
    /// The chunk's length along each axis, and then the size of an entry.
    lengths: Vec<usize>,
    index: Index,
    address: Option<u64>,
    /// Whether chunks that reach beyond the dataset skip the filters.
    has_plain_edges: bool,
}

impl Object {
    pub(super) fn entry_type(&self) -> Parsed<&Datatype> {
        let datatype = self.datatype.as_ref();
        datatype.ok_or_else(|| Fault("it is not a dataset of a type that ebi reads".into()))
    }
}

impl File {
    /// A numeric dataset, unpacked, with NaN for its fill values.
    pub fn array(&self, dataset: &Object, budget: Budget) -> Parsed<Array> {
        self.numbers(dataset, 0, &dataset.shape, budget)
    }

    /// One entry of a numeric dataset's first axis. The others are not read.
    pub fn slice(&self, dataset: &Object, index: usize, budget: Budget) -> Parsed<Array> {
        match &dataset.shape[..] {
            [len, rest @ ..] if index < *len => {
                let array = self.numbers(dataset, index, &[&[1], rest].concat(), budget)?;
                Ok(reshape(array, rest))
            }
            _ => refuse!("it has no entry {index} along its first axis"),
        }
    }

    /// The string in a dataset, or its first if it holds several.
    pub fn text(&self, dataset: &Object, budget: Budget) -> Parsed<String> {
        self.string(dataset.entry_type()?, &self.bytes(dataset, budget)?)
    }

    /// Every entry as it is stored.
    pub(super) fn bytes(&self, dataset: &Object, budget: Budget) -> Parsed<Vec<u8>> {
        self.rows(dataset, 0, &dataset.shape, budget, None)
    }

    pub(super) fn packing(&self, dataset: &Object) -> Packing {
        let is_netcdf = ["_Netcdf4Coordinates", "_Netcdf4Dimid"]
            .iter()
            .any(|name| dataset.attribute(name).is_some());
        let marker = |name: &str| {
            let (value, _) = self.marker(dataset).filter(|_| name == "_FillValue")?;
            Some(vec![value])
        };
        Packing::new(
            &|name| self.attribute_numbers(dataset, name).or(marker(name)),
            self.attribute_text(dataset, "_Unsigned"),
            is_netcdf,
        )
    }

    /// The value and the bytes of what HDF5 puts where nothing was written, if that marks a gap.
    /// A small number, such as the default of 0, may just as well be data.
    fn marker<'a>(&self, dataset: &'a Object) -> Option<(f64, &'a [u8])> {
        let datatype = dataset.datatype.as_ref()?;
        let skipped = match *dataset.message(FILL_VALUE)? {
            [1 | 2, _, _, 1, ..] => 4,
            [3, flags, ..] if flags & 0x20 != 0 => 2,
            _ => return None,
        };
        let mut cursor = self
            .storage
            .cursor(&dataset.message(FILL_VALUE)?[skipped..]);
        let len = cursor.count(4).ok().filter(|&len| len == datatype.size)?;
        let bytes = cursor.take(len).ok()?;
        let value = Element::of(datatype)?.real.decode(bytes, len)[0];
        // Bytes have no value to spare, and NetCDF's default lies amid the unsigned ones.
        let is_spare = len > 1 && dataset.attribute("_Unsigned").is_none();
        (is_spare && (value.is_nan() || value.abs() >= LEAST_MARKER)).then_some((value, bytes))
    }

    fn numbers(
        &self,
        dataset: &Object,
        first: usize,
        shape: &[usize],
        budget: Budget,
    ) -> Parsed<Array> {
        let datatype = dataset.entry_type()?;
        let Some(element) = Element::of(datatype) else {
            refuse!("it does not hold real or complex numbers; save it as a numeric array");
        };
        budget.admit(shape, element.imaginary.is_some())?;
        // The chunks that hold nothing but the fill value are left out.
        let fill = dataset.attribute("_FillValue").filter(|fill| {
            let stored = Element::of(&fill.datatype);
            fill.bytes.len() == datatype.size && stored.is_some_and(|it| it.real == element.real)
        });
        let marker = self
            .marker(dataset)
            .filter(|_| dataset.attribute("_FillValue").is_none());
        let fill = (fill.map(|fill| &fill.bytes[..])).or(marker.map(|(_, bytes)| bytes));
        let raw = self.rows(dataset, first, shape, budget, fill)?;
        let packing = self.packing(dataset);
        let decode = |part: Part| packing.unpack(part.decode(&raw, datatype.size), part.number);
        let values = from_parts(decode(element.real), element.imaginary.map(decode));
        Ok(Array::new(shape, values)?)
    }

    /// The bytes of a block of `shape` that starts at `first` along the first axis.
    fn rows(
        &self,
        dataset: &Object,
        first: usize,
        shape: &[usize],
        budget: Budget,
        fill: Option<&[u8]>,
    ) -> Parsed<Vec<u8>> {
        let size = dataset.entry_type()?.size;
        let len = budget.admit(shape, false)?.saturating_mul(size);
        if len == 0 {
            return Ok(Vec::new());
        } else if dataset.message(EXTERNAL_FILES).is_some() {
            refuse!("its values are kept in other files; save it as an ordinary dataset");
        }
        self.admit_bytes(len, budget)?;
        let start = (len / shape.first().unwrap_or(&1)).saturating_mul(first);
        let message = dataset.message(LAYOUT).unwrap_or_default();
        match layout(self.storage.cursor(message))? {
            Layout::Compact(bytes) => Ok(self.storage.cursor(bytes).skip(start)?.take(len)?.into()),
            Layout::Contiguous(address) => {
                let address = address.ok_or_else(unwritten)?;
                self.storage.read(address.saturating_add(start as u64), len)
            }
            Layout::Chunked(chunked) => {
                let chunk_len = chunked
                    .lengths
                    .iter()
                    .copied()
                    .fold(1, usize::saturating_mul);
                let fits = chunked.lengths.len() == shape.len() + 1 && !shape.is_empty();
                if !fits || chunked.lengths.last() != Some(&size) || chunk_len == 0 {
                    return Err(damaged("layout"));
                }
                self.admit_bytes(chunk_len, budget)?;
                self.gather(dataset, &chunked, first..first + shape[0], fill)
            }
        }
    }

    fn admit_bytes(&self, len: usize, budget: Budget) -> Parsed<()> {
        budget.admit(&[len / 8], false)?;
        match len as u64 / MAX_COMPRESSION <= self.storage.len {
            true => Ok(()),
            false => Err(unwritten()),
        }
    }

    fn gather(
        &self,
        dataset: &Object,
        chunked: &Chunked,
        rows: Range<usize>,
        fill: Option<&[u8]>,
    ) -> Parsed<Vec<u8>> {
        let (storage, axes) = (&self.storage, dataset.shape.len());
        let (chunk_shape, size) = (&chunked.lengths[..axes], chunked.lengths[axes]);
        let grid = Grid {
            chunk_shape,
            chunk_len: chunked.lengths.iter().product(),
            limits: &dataset.limits,
        };
        let filters = match dataset.message(FILTERS) {
            Some(message) => filters::parse(storage.cursor(message))?,
            None => Vec::new(),
        };
        let address = chunked.address.ok_or_else(unwritten)?;
        let mut chunks = chunked.index.chunks(storage, address, &grid)?;
        let others = dataset.shape[1..].iter().map(|&len| 0..len);
        let wanted: Vec<_> = [rows].into_iter().chain(others).collect();
        let places: Vec<_> = (wanted.iter().zip(chunk_shape))
            .map(|(range, &len)| range.start / len..range.end.div_ceil(len))
            .collect();
        chunks.retain(|place, _| place.iter().zip(&places).all(|(at, all)| all.contains(at)));
        if fill.is_none() && chunks.len() < places.iter().map(Range::len).product() {
            return Err(unwritten());
        }

        // Chunks do not overlap, which bounds the work of unpacking them.
        let stored = chunks
            .values()
            .map(|chunk| chunk.len.unwrap_or(grid.chunk_len) as u64);
        if stored.fold(0, u64::saturating_add) > storage.len {
            return Err(damaged("chunk index"));
        }

        let count = wanted.iter().map(Range::len).product();
        let mut out = fill.map_or_else(|| vec![0; count * size], |fill| fill.repeat(count));
        for (place, chunk) in chunks {
            let held: Vec<_> = (place.iter().zip(chunk_shape))
                .map(|(at, &len)| at * len..(at * len).saturating_add(len))
                .collect();
            let mut ends = held.iter().zip(&dataset.shape);
            let is_plain = chunked.has_plain_edges && ends.any(|(held, &len)| held.end > len);
            let mut bytes = storage.read(chunk.address, chunk.len.unwrap_or(grid.chunk_len))?;
            for (index, filter) in filters.iter().enumerate().rev() {
                if !is_plain && chunk.skipped >> index.min(63) & 1 == 0 {
                    bytes = filter.undo(bytes, grid.chunk_len)?;
                }
            }
            if bytes.len() != grid.chunk_len {
                return Err(damaged("chunk"));
            }
            copy_overlap((&bytes, &held), (&mut out, &wanted), size);
        }
        Ok(out)
    }
}

/// Copies what two boxes of entries, each in C order, have in common.
fn copy_overlap(
    (source, held): (&[u8], &[Range<usize>]),
    (target, wanted): (&mut [u8], &[Range<usize>]),
    size: usize,
) {
    let common: Vec<_> = (held.iter().zip(wanted))
        .map(|(a, b)| a.start.max(b.start)..a.end.min(b.end))
        .collect();
    // One copy for each line along the last axis.
    let mut lines: Vec<_> = common.iter().map(Range::len).collect();
    let run = size * std::mem::replace(&mut lines[common.len() - 1], 1);
    for line in 0..lines.iter().product() {
        let offset = |frame: &[Range<usize>]| {
            let axes = coordinates(line, &lines).zip(&common).zip(frame);
            size * axes.fold(0, |offset, ((at, common), frame)| {
                offset * frame.len() + (common.start - frame.start) + at
            })
        };
        target[offset(wanted)..][..run].copy_from_slice(&source[offset(held)..][..run]);
    }
}

fn unwritten() -> Fault {
    Fault("part of it was never written, or the file is damaged; save it again".into())
}

fn layout(mut cursor: Cursor) -> Parsed<Layout> {
    let lengths = |cursor: &mut Cursor, count: usize, width: usize| -> Parsed<Vec<usize>> {
        (0..count).map(|_| cursor.count(width)).collect()
    };
    let in_btree = |lengths, address| {
        Layout::Chunked(Chunked {
            lengths,
            index: Index::BTree1,
            address,
            has_plain_edges: false,
        })
    };
    Ok(match (cursor.byte()?, cursor.count(1)?) {
        // Early MATLAB releases wrote these versions.
        (1 | 2, axes) => match cursor.take(6)?[0] {
            0 => Layout::Compact(cursor.skip(4 * axes + 4)?.rest),
            1 => Layout::Contiguous(cursor.address()?),
            _ => {
                let address = cursor.address()?;
                in_btree(lengths(&mut cursor, axes, 4)?, address)
            }
        },
        (3..=5, 0) => {
            let len = cursor.count(2)?;
            Layout::Compact(cursor.take(len)?)
        }
        (3..=5, 1) => Layout::Contiguous(cursor.address()?),
        (3, 2) => {
            let (axes, address) = (cursor.count(1)?, cursor.address()?);
            in_btree(lengths(&mut cursor, axes, 4)?, address)
        }
        (4 | 5, 2) => {
            let (flags, axes, width) = (cursor.byte()?, cursor.count(1)?, cursor.count(1)?);
            let lengths = lengths(&mut cursor, axes, width)?;
            // The parameters that are skipped here stand in the index's own header too.
            let (index, repeated) = match cursor.byte()? {
                1 => {
                    let len = (flags & 2 != 0).then(|| cursor.length()).transpose()?;
                    let skipped = cursor.integer(len.map_or(0, |_| 4))?;
                    (Index::Single { len, skipped }, 0)
                }
                2 => (Index::Implicit, 0),
                3 => (Index::FixedArray, 1),
                4 => (Index::ExtensibleArray, 5),
                5 => (Index::BTree2, 6),
                _ => return Err(damaged("layout")),
            };
            Layout::Chunked(Chunked {
                lengths,
                index,
                address: cursor.skip(repeated)?.address()?,
                has_plain_edges: flags & 1 != 0,
            })
        }
        (4 | 5, 3) => refuse!("it is a virtual dataset; save it as an ordinary one"),
        _ => return Err(damaged("layout")),
    })
}
