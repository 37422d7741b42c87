//! Object headers, whose messages describe a group or a dataset, and the attributes among them.

use super::{
    File, btree, damaged,
    datatype::{Class, Datatype, Element},
    heap::FractalHeap,
    storage::{CHECKSUM_LEN, text},
};
use crate::error::{Parsed, refuse};
use std::{collections::HashSet, ops::Range};

// The types of messages.
const DATASPACE: u16 = 0x01;
pub(super) const LINK_INFO: u16 = 0x02;
const DATATYPE: u16 = 0x03;
pub(super) const FILL_VALUE: u16 = 0x05;
pub(super) const LINK: u16 = 0x06;
pub(super) const EXTERNAL_FILES: u16 = 0x07;
pub(super) const LAYOUT: u16 = 0x08;
pub(super) const FILTERS: u16 = 0x0b;
const ATTRIBUTE: u16 = 0x0c;
const CONTINUATION: u16 = 0x10;
pub(super) const SYMBOL_TABLE: u16 = 0x11;
const ATTRIBUTE_INFO: u16 = 0x15;

struct Message {
    kind: u16,
    /// Whether the body only says where the message is kept.
    is_shared: bool,
    body: Vec<u8>,
}

/// A group or a dataset.
pub(crate) struct Object {
    pub address: u64,
    /// A dataset's shape. Empty for a scalar or a group.
    pub shape: Vec<usize>,
    /// What each axis may grow to, where there is a limit.
    pub(super) limits: Vec<Option<usize>>,
    /// `None` for a group, or a type that cannot be read.
    pub(super) datatype: Option<Datatype>,
    messages: Vec<Message>,
    attributes: Vec<Attribute>,
}

pub(super) struct Attribute {
    name: String,
    pub datatype: Datatype,
    pub bytes: Vec<u8>,
}

impl Object {
    pub(super) fn messages(&self, kind: u16) -> impl Iterator<Item = &[u8]> {
        let found = self.messages.iter().filter(move |found| found.kind == kind);
        found.map(|message| &message.body[..])
    }

    pub(super) fn message(&self, kind: u16) -> Option<&[u8]> {
        self.messages(kind).next()
    }

    pub(super) fn is_dataset(&self) -> bool {
        self.message(LAYOUT).is_some()
    }

    pub(super) fn attribute(&self, name: &str) -> Option<&Attribute> {
        self.attributes.iter().find(|found| found.name == name)
    }
}

impl File {
    pub(super) fn object(&self, address: u64) -> Parsed<Object> {
        let mut object = Object {
            address,
            shape: Vec::new(),
            limits: Vec::new(),
            datatype: None,
            messages: self.header(address)?,
            attributes: Vec::new(),
        };
        for message in &mut object.messages {
            if message.is_shared && message.kind != ATTRIBUTE {
                message.body = self.shared(message.kind, &message.body)?;
            }
        }
        if let Some(body) = object.message(DATASPACE) {
            (object.shape, object.limits) = self.dataspace(body)?;
        }
        // Metadata in a type that we cannot read must not hide the arrays beside it.
        let datatype = object.message(DATATYPE).filter(|_| object.is_dataset());
        object.datatype = datatype.and_then(|body| self.datatype(body).ok());
        let mut bodies: Vec<_> = object.messages(ATTRIBUTE).map(Vec::from).collect();
        if let Some(info) = object.message(ATTRIBUTE_INFO) {
            bodies.extend(self.crowded(info, 2, 0..8)?);
        }
        object.attributes = bodies
            .iter()
            .filter_map(|body| self.parse_attribute(body).ok())
            .collect();
        Ok(object)
    }

    /// The text of an attribute, or its first if it holds several.
    pub fn attribute_text(&self, object: &Object, name: &str) -> Option<String> {
        let attribute = object.attribute(name)?;
        self.string(&attribute.datatype, &attribute.bytes).ok()
    }

    /// The values of a real attribute.
    pub fn attribute_numbers(&self, object: &Object, name: &str) -> Option<Vec<f64>> {
        let Attribute {
            datatype, bytes, ..
        } = object.attribute(name)?;
        let element = Element::of(datatype)?;
        Some(element.real.decode(bytes, datatype.size))
    }

    /// The first string in `bytes`.
    pub(super) fn string(&self, datatype: &Datatype, bytes: &[u8]) -> Parsed<String> {
        match (&datatype.class, bytes.get(..datatype.size)) {
            (Class::Text, Some(first)) => Ok(text(first).trim_end().into()),
            (Class::Sequence(base), Some(handle)) if base.size == 1 => {
                Ok(text(&self.variable_length(handle, 1)?))
            }
            _ => refuse!("it does not hold text where text belongs; save it again"),
        }
    }

    /// The links or attributes that an object keeps in a heap, once it has many. `info` may
    /// start with a counter of `counter_len` bytes, and `id` is their place in the index's records.
    pub(super) fn crowded(
        &self,
        info: &[u8],
        counter_len: usize,
        id: Range<usize>,
    ) -> Parsed<Vec<Vec<u8>>> {
        let mut cursor = self.storage.cursor(info).skip(1)?;
        if cursor.byte()? & 1 != 0 {
            cursor.take(counter_len)?;
        }
        let mut bodies = Vec::new();
        if let (Some(heap), Some(index)) = (cursor.address()?, cursor.address()?) {
            let heap = FractalHeap::open(&self.storage, heap)?;
            let mut room = self.storage.len;
            btree::version_2(&self.storage, index, &mut |record| {
                let body = heap.get(record.get(id.clone()).unwrap_or_default())?;
                let left = room.checked_sub(body.len() as u64);
                room = left.ok_or_else(|| damaged("fractal heap"))?;
                bodies.push(body);
                Ok(())
            })?;
        }
        Ok(bodies)
    }

    fn header(&self, address: u64) -> Parsed<Vec<Message>> {
        let storage = &self.storage;
        // The longest prefix of either version.
        let start = storage.at_most(address, 34)?;
        let (first, flags) = match start[..] {
            [b'O', b'H', b'D', b'R', 2, flags, ..] => {
                let optional = 16 * usize::from(flags >> 5 & 1) + 4 * usize::from(flags >> 4 & 1);
                let mut cursor = storage.cursor(&start).skip(6 + optional)?;
                let len = cursor.count(1 << (flags & 3))?;
                let prefix_len = start.len() - cursor.rest.len();
                let mut block = storage.checked(address, len.saturating_add(prefix_len), "OHDR")?;
                (block.split_off(prefix_len), Some(flags))
            }
            [1, ..] => {
                let len = storage.cursor(&start).skip(8)?.count(4)?;
                (storage.read(address + 16, len)?, None)
            }
            _ => return Err(damaged("object header")),
        };
        let (kind_len, padding) = flags.map_or((2, 3), |flags| (1, usize::from(flags >> 1 & 2)));
        let (mut blocks, mut messages) = (vec![first], Vec::new());
        let (mut seen, mut total) = (HashSet::new(), 0_u64);
        while let Some(block) = blocks.pop() {
            let mut cursor = storage.cursor(&block);
            while cursor.rest.len() >= kind_len + 3 + padding {
                let (kind, len) = (cursor.integer(kind_len)? as u16, cursor.count(2)?);
                let is_shared = cursor.take(1 + padding)?[0] & 2 != 0;
                let body = cursor.take(len)?;
                if kind == CONTINUATION {
                    let mut body = storage.cursor(body);
                    let (next, len) = (body.pointer()?, body.length()?);
                    total = total.saturating_add(len as u64);
                    if !seen.insert(next) || total > storage.len || len < 8 {
                        return Err(damaged("object header"));
                    }
                    blocks.push(match flags {
                        Some(_) => storage.checked(next, len - CHECKSUM_LEN, "OCHK")?[4..].into(),
                        None => storage.read(next, len)?,
                    });
                } else if kind != 0 {
                    messages.push(Message {
                        kind,
                        is_shared,
                        body: body.into(),
                    });
                }
            }
        }
        Ok(messages)
    }

    /// A message that another object keeps, as a named datatype does.
    fn shared(&self, kind: u16, pointer: &[u8]) -> Parsed<Vec<u8>> {
        let skipped = match pointer {
            [1, ..] => 8 + self.storage.length_len,
            [2, ..] | [3, 2, ..] => 2,
            _ => refuse!(
                "it keeps its descriptions in a shared table, which ebi does not read; \
                 copy the array to a new file"
            ),
        };
        let owner = self.storage.cursor(pointer).skip(skipped)?.pointer()?;
        let mut messages = self.header(owner)?.into_iter();
        let found = messages.find(|message| message.kind == kind && !message.is_shared);
        Ok(found.ok_or_else(|| damaged("shared message"))?.body)
    }

    fn datatype(&self, body: &[u8]) -> Parsed<Datatype> {
        Datatype::parse(&mut self.storage.cursor(body), 0)
    }

    fn dataspace(&self, body: &[u8]) -> Parsed<(Vec<usize>, Vec<Option<usize>>)> {
        let (axes, flags, skipped) = match *body {
            [1, axes, flags, ..] => (axes, flags, 8),
            // The null dataspace.
            [2, _, _, 2, ..] => return Ok((vec![0], vec![Some(0)])),
            [2, axes, flags, ..] => (axes, flags, 4),
            _ => return Err(damaged("dataspace")),
        };
        let mut cursor = self.storage.cursor(body).skip(skipped)?;
        let mut lengths = || -> Parsed<Vec<_>> { (0..axes).map(|_| cursor.length()).collect() };
        let shape = lengths()?;
        let limits = if flags & 1 == 0 {
            shape.clone()
        } else {
            lengths()?
        };
        let unlimited = u64::MAX >> (64 - 8 * self.storage.length_len);
        let limit = |len: usize| (len as u64 != unlimited).then_some(len);
        Ok((shape, limits.into_iter().map(limit).collect()))
    }

    fn parse_attribute(&self, body: &[u8]) -> Parsed<Attribute> {
        let mut cursor = self.storage.cursor(body);
        let (version, flags) = (cursor.byte()?, cursor.byte()?);
        let lens = [cursor.count(2)?, cursor.count(2)?, cursor.count(2)?];
        cursor.take(usize::from(version >= 3))?;
        let alignment = if version == 1 { 8 } else { 1 };
        let [name, datatype, dataspace] =
            lens.map(|len| cursor.take(len.next_multiple_of(alignment)));
        let datatype = match version > 1 && flags & 1 != 0 {
            true => self.datatype(&self.shared(DATATYPE, datatype?)?)?,
            false => self.datatype(datatype?)?,
        };
        let (shape, _) = self.dataspace(dataspace?)?;
        let len = shape.into_iter().fold(datatype.size, usize::saturating_mul);
        Ok(Attribute {
            name: text(name?),
            bytes: cursor.take(len)?.into(),
            datatype,
        })
    }
}
