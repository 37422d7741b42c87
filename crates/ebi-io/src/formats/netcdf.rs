//! A NetCDF-4 file with one large variable, whose values stream from elsewhere, and some small ones.
//!
//! The NetCDF crates hold a variable in memory, which draws may not fit. This writes the few HDF5
//! structures needed, in their oldest versions, which have no checksums: the superblock, then the
//! values, then everything that describes them.

use super::hdf5::MAGIC;
use std::io::{self, Write};

const SUPERBLOCK_LEN: u64 = 96;
const UNDEFINED: [u8; 8] = [0xff; 8];

// Object header message types.
const DATASPACE: u16 = 0x01;
const LINK_INFO: u16 = 0x02;
const DATATYPE: u16 = 0x03;
const FILL_VALUE: u16 = 0x05;
const LINK: u16 = 0x06;
const LAYOUT: u16 = 0x08;
const GROUP_INFO: u16 = 0x0a;
const ATTRIBUTE: u16 = 0x0c;

// Datatypes: class and version, three bytes of flags, the size, then the class's properties.
const FLOAT64: &[u8] = &[
    0x11, 0x20, 63, 0, 8, 0, 0, 0, 0, 0, 64, 0, 52, 11, 0, 52, 0xff, 3, 0, 0,
];
const INT64: &[u8] = &[0x10, 8, 0, 0, 8, 0, 0, 0, 0, 0, 64, 0];
const STRING: &[u8] = &[
    0x19, 1, 1, 0, 16, 0, 0, 0, 0x10, 0, 0, 0, 1, 0, 0, 0, 0, 0, 8, 0,
];
const REFERENCE_LIST: &[u8] = &[0x19, 0, 0, 0, 16, 0, 0, 0, 0x17, 0, 0, 0, 8, 0, 0, 0];

/// A message's type and body.
type Message = (u16, Vec<u8>);

/// A named axis. Its coordinates are its labels, or else count from 0 in equal steps.
pub(crate) struct Dimension {
    pub name: String,
    pub len: usize,
    step: usize,
    labels: &'static [&'static str],
}

impl Dimension {
    pub fn counted(name: &str, len: usize, step: usize) -> Self {
        Self {
            name: name.into(),
            len,
            step,
            labels: &[],
        }
    }

    pub fn labelled(name: &str, labels: &'static [&'static str]) -> Self {
        Self {
            labels,
            ..Self::counted(name, labels.len(), 1)
        }
    }
}

pub(crate) struct Group<'a> {
    pub name: &'a str,
    pub dimensions: Vec<Dimension>,
    pub variables: Vec<Variable<'a>>,
}

/// A variable on the first two dimensions of its group.
pub(crate) struct Variable<'a> {
    pub name: String,
    /// The name and the text of an attribute.
    pub attribute: (&'a str, &'a str),
    pub values: Vec<f64>,
}

/// Writes the groups, and `large` on all the dimensions of the first. `values` must write its
/// little-endian doubles in C order.
pub(crate) fn write(
    out: &mut dyn Write,
    groups: &[Group],
    large: &str,
    values: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let shape = |group: &Group| Vec::from_iter(group.dimensions.iter().map(|axis| axis.len as u64));
    let values_len = 8 * shape(&groups[0]).iter().product::<u64>();
    let mut tail = Tail {
        start: SUPERBLOCK_LEN + values_len,
        bytes: Vec::new(),
    };

    let mut in_root = Vec::new();
    for group in groups {
        let scales: Vec<_> = (group.dimensions.iter())
            .map(|axis| tail.scale(axis))
            .collect();
        let names = group.dimensions.iter().map(|axis| &*axis.name);
        let mut links: Vec<_> = names.zip(scales.iter().copied()).collect();
        if in_root.is_empty() {
            let mut messages = dataset(&shape(group), FLOAT64, SUPERBLOCK_LEN, values_len);
            messages.push(tail.dimension_list(&scales));
            links.push((large, tail.object(&messages)));
        }
        for variable in &group.variables {
            let bytes: Vec<_> = variable
                .values
                .iter()
                .flat_map(|x| x.to_le_bytes())
                .collect();
            let address = tail.append(&bytes);
            let mut messages = dataset(&shape(group)[..2], FLOAT64, address, bytes.len() as u64);
            messages.push(tail.dimension_list(&scales[..2]));
            messages.push(text_attribute(variable.attribute.0, variable.attribute.1));
            links.push((&variable.name, tail.object(&messages)));
        }
        in_root.push((group.name, tail.group(&links)));
    }
    let root = tail.group(&in_root);

    // Versions 0, eight-byte addresses and lengths, the default B-tree ranks and no flags.
    let sizes = [0, 0, 0, 0, 0, 8, 8, 0, 4, 0, 16, 0, 0, 0, 0, 0];
    let addresses = [[0; 8], UNDEFINED, tail.end().to_le_bytes(), UNDEFINED].concat();
    let root_entry = [0, root, 0, 0, 0].map(u64::to_le_bytes).concat();
    out.write_all(&[MAGIC, &sizes, &addresses, &root_entry].concat())?;
    values(out)?;
    out.write_all(&tail.bytes)
}

/// All that follows the values. Each method returns the address of what it adds.
struct Tail {
    start: u64,
    bytes: Vec<u8>,
}

impl Tail {
    fn end(&self) -> u64 {
        self.start + self.bytes.len() as u64
    }

    fn append(&mut self, bytes: &[u8]) -> u64 {
        let address = self.end();
        self.bytes.extend(padded(bytes));
        address
    }

    fn object(&mut self, messages: &[Message]) -> u64 {
        let mut body = Vec::new();
        for (kind, message) in messages {
            let message = padded(message);
            body.extend(
                [*kind, message.len() as u16, 0, 0]
                    .map(u16::to_le_bytes)
                    .concat(),
            );
            body.extend(message);
        }
        // Version 1 and the message count, then one reference, the size and padding.
        let prefix = [1 | (messages.len() as u32) << 16, 1, body.len() as u32, 0];
        self.append(&[prefix.map(u32::to_le_bytes).concat(), body].concat())
    }

    fn group(&mut self, links: &[(&str, u64)]) -> u64 {
        let no_index = [&[0, 0], &UNDEFINED[..], &UNDEFINED].concat();
        let mut messages = vec![(LINK_INFO, no_index), (GROUP_INFO, vec![0, 0])];
        for (name, address) in links {
            let link = [
                &[1, 0, name.len() as u8],
                name.as_bytes(),
                &address.to_le_bytes(),
            ];
            messages.push((LINK, link.concat()));
        }
        self.object(&messages)
    }

    /// The coordinates of an axis, marked as a dimension scale.
    fn scale(&mut self, axis: &Dimension) -> u64 {
        let (datatype, values) = match axis.labels {
            [] => (
                INT64,
                (0..axis.len)
                    .flat_map(|index| ((index * axis.step) as u64).to_le_bytes())
                    .collect(),
            ),
            labels => (
                STRING,
                self.heap_items(labels, |text| (text.len(), text.as_bytes().into())),
            ),
        };
        let address = self.append(&values);
        let mut messages = dataset(&[axis.len as u64], datatype, address, values.len() as u64);
        messages.push(text_attribute("CLASS", "DIMENSION_SCALE"));
        messages.push(text_attribute("NAME", &axis.name));
        self.object(&messages)
    }

    /// The attribute that ties each axis of the variable to its scale.
    fn dimension_list(&mut self, scales: &[u64]) -> Message {
        let items = self.heap_items(scales, |scale| (1, scale.to_le_bytes().into()));
        attribute(
            "DIMENSION_LIST",
            REFERENCE_LIST,
            &[scales.len() as u64],
            &items,
        )
    }

    /// Stores variable-length items in a global heap, and returns the handles that stand for them.
    /// `encode` gives an item's number of elements and its bytes.
    fn heap_items<T>(&mut self, items: &[T], encode: impl Fn(&T) -> (usize, Vec<u8>)) -> Vec<u8> {
        const HEAP_LEN: usize = 4096;
        let mut heap = [&b"GCOL\x01\0\0\0"[..], &(HEAP_LEN as u64).to_le_bytes()].concat();
        let mut handles = Vec::new();
        for (index, (count, bytes)) in (1_u32..).zip(items.iter().map(encode)) {
            heap.extend(
                [index.into(), bytes.len() as u64]
                    .map(u64::to_le_bytes)
                    .concat(),
            );
            heap.extend(padded(&bytes));
            let count = (count as u32).to_le_bytes();
            handles.extend([&count[..], &self.end().to_le_bytes(), &index.to_le_bytes()].concat());
        }
        // Object 0 is the free space.
        heap.extend(
            [0, (HEAP_LEN - heap.len()) as u64]
                .map(u64::to_le_bytes)
                .concat(),
        );
        heap.resize(HEAP_LEN, 0);
        self.append(&heap);
        handles
    }
}

fn dataset(shape: &[u64], datatype: &[u8], address: u64, len: u64) -> Vec<Message> {
    let contiguous = [&[3, 1], &address.to_le_bytes()[..], &len.to_le_bytes()].concat();
    vec![
        (DATASPACE, dataspace(shape)),
        (DATATYPE, datatype.into()),
        (FILL_VALUE, vec![2, 2, 2, 1, 0, 0, 0, 0]),
        (LAYOUT, contiguous),
    ]
}

fn dataspace(shape: &[u64]) -> Vec<u8> {
    let prefix = [1, shape.len() as u8, 0, 0, 0, 0, 0, 0];
    prefix
        .into_iter()
        .chain(shape.iter().flat_map(|len| len.to_le_bytes()))
        .collect()
}

fn attribute(name: &str, datatype: &[u8], shape: &[u64], value: &[u8]) -> Message {
    let parts = [
        format!("{name}\0").into_bytes(),
        datatype.into(),
        dataspace(shape),
    ];
    let mut body = vec![1, 0];
    body.extend(
        parts
            .iter()
            .flat_map(|part| (part.len() as u16).to_le_bytes()),
    );
    body.extend(parts.iter().flat_map(|part| padded(part)));
    body.extend(value);
    (ATTRIBUTE, body)
}

fn text_attribute(name: &str, text: &str) -> Message {
    // A message has at most 64 kB.
    let text = &text[..text.floor_char_boundary(1 << 15)];
    // A string that ends with a zero byte, in UTF-8 where it needs that.
    let class = if text.is_ascii() { 0x13 } else { 0x1013 };
    let datatype = [class, text.len() as u32 + 1]
        .map(u32::to_le_bytes)
        .concat();
    attribute(name, &datatype, &[], format!("{text}\0").as_bytes())
}

fn padded(bytes: &[u8]) -> Vec<u8> {
    let mut padded = bytes.to_vec();
    padded.resize(bytes.len().next_multiple_of(8), 0);
    padded
}
