//! Classic NetCDF: CDF-1, CDF-2 with 64-bit offsets, and CDF-5 with 64-bit counts.

use super::{Container, Convention, Entry, packing::Packing};
use crate::{
    element::{Number, Part, unsigned},
    error::{Fault, Parsed},
    limits::{Budget, Census, MAX_AXES},
};
use ebi_pipeline::{Array, Axis};
use std::{
    collections::HashSet,
    fs::File,
    io::{BufReader, Read, Seek, SeekFrom},
    path::Path,
};

// The tags of the header's three kinds of list.
const DIMENSIONS: u64 = 10;
const VARIABLES: u64 = 11;
const ATTRIBUTES: u64 = 12;

pub(super) struct Classic {
    file: File,
    entries: Vec<Entry>,
    variables: Vec<Variable>,
    /// The bytes from one record to the next.
    record_len: u64,
}

struct Variable {
    name: String,
    /// Each axis's name and length. Length 0 marks the axis of the records.
    dimensions: Vec<(String, usize)>,
    attributes: Vec<Attribute>,
    /// `None` for text.
    number: Option<Number>,
    start: u64,
}

struct Attribute {
    name: String,
    number: Option<Number>,
    bytes: Vec<u8>,
}

impl Variable {
    fn has_records(&self) -> bool {
        matches!(self.dimensions.first(), Some((_, 0)))
    }

    /// The bytes in one record, or in the whole of a variable without records.
    fn slab_len(&self) -> u64 {
        let lengths = self.dimensions.iter().map(|&(_, len)| len.max(1) as u64);
        lengths.fold(size(self.number) as u64, u64::saturating_mul)
    }

    fn attribute(&self, name: &str) -> Option<&Attribute> {
        self.attributes.iter().find(|found| found.name == name)
    }

    fn text(&self, name: &str) -> Option<String> {
        let text = String::from_utf8_lossy(&self.attribute(name)?.bytes);
        Some(text.trim_end_matches('\0').into())
    }

    fn packing(&self) -> Packing {
        let numbers = |name: &str| {
            let Attribute { number, bytes, .. } = self.attribute(name)?;
            Some(Part::new((*number)?, true).decode(bytes, size(*number)))
        };
        Packing::new(&numbers, self.text("_Unsigned"), true)
    }
}

fn size(number: Option<Number>) -> usize {
    number.map_or(1, Number::size)
}

/// Reads the header's fields in turn. All are big-endian and padded to four bytes.
struct Header<'a> {
    reader: BufReader<&'a File>,
    version: u8,
    census: Census,
}

impl Header<'_> {
    /// Memory grows with what arrives, never with what the header claims.
    fn bytes(&mut self, len: usize) -> Parsed<Vec<u8>> {
        let mut bytes = Vec::new();
        let padded = (len as u64).saturating_add(3) & !3;
        if (&mut self.reader).take(padded).read_to_end(&mut bytes)? < len {
            return Err(Fault::damaged("its NetCDF header ends early"));
        }
        bytes.truncate(len);
        Ok(bytes)
    }

    fn integer(&mut self, is_wide: bool) -> Parsed<u64> {
        Ok(unsigned(&self.bytes(if is_wide { 8 } else { 4 })?, true))
    }

    fn count(&mut self) -> Parsed<usize> {
        let count = self.integer(self.version == 5)?;
        Ok(count.try_into().unwrap_or(usize::MAX))
    }

    fn list<T>(
        &mut self,
        tag: u64,
        mut item: impl FnMut(&mut Self, String) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let (found, count) = (self.integer(false)?, self.count()?);
        if found != tag && (found, count) != (0, 0) {
            return Err(inconsistent());
        }
        let named = |_| {
            self.census.admit(0)?;
            let len = self.count()?;
            let name = String::from_utf8_lossy(&self.bytes(len)?).into_owned();
            item(self, name)
        };
        (0..count).map(named).collect()
    }

    fn number(&mut self) -> Parsed<Option<Number>> {
        Ok(Some(match self.integer(false)? {
            1 => Number::Signed(1),
            2 => return Ok(None),
            3 => Number::Signed(2),
            4 => Number::Signed(4),
            5 => Number::Single,
            6 => Number::Double,
            7 => Number::Unsigned(1),
            8 => Number::Unsigned(2),
            9 => Number::Unsigned(4),
            10 => Number::Signed(8),
            11 => Number::Unsigned(8),
            _ => return Err(inconsistent()),
        }))
    }

    fn attributes(&mut self) -> Parsed<Vec<Attribute>> {
        self.list(ATTRIBUTES, |header, name| {
            let (number, count) = (header.number()?, header.count()?);
            Ok(Attribute {
                name,
                number,
                bytes: header.bytes(count.saturating_mul(size(number)))?,
            })
        })
    }

    fn variables(&mut self) -> Parsed<Vec<Variable>> {
        let all = self.list(DIMENSIONS, |header, name| Ok((name, header.count()?)))?;
        self.attributes()?;
        self.list(VARIABLES, |header, name| {
            let axes = header.count()?;
            let dimension = |axis| match all.get(header.count()?) {
                // The library's own limit on a name is 256 bytes.
                Some((name, len)) if axis < MAX_AXES && name.len() <= 256 => match len {
                    0 if axis > 0 => Err(inconsistent()),
                    _ => Ok((name.clone(), *len)),
                },
                _ => Err(inconsistent()),
            };
            let dimensions = (0..axes).map(dimension).collect::<Parsed<_>>()?;
            let (attributes, number) = (header.attributes()?, header.number()?);
            // The stored size overflows for large variables, so it is computed instead.
            header.count()?;
            Ok(Variable {
                name,
                dimensions,
                attributes,
                number,
                start: header.integer(header.version > 1)?,
            })
        })
    }
}

fn inconsistent() -> Fault {
    Fault::damaged("its NetCDF header is inconsistent")
}

impl Classic {
    pub fn open(path: &Path) -> Parsed<Self> {
        let file = File::open(path)?;
        let mut header = Header {
            reader: BufReader::new(&file),
            version: 0,
            census: Census::default(),
        };
        header.version = header.bytes(4)?[3];
        let (mut records, mut variables) = (header.count()?, header.variables()?);
        let recorded: Vec<_> = variables.iter().filter(|it| it.has_records()).collect();
        // Slabs are padded only where several variables share a record.
        let record_len = match recorded[..] {
            [only] => only.slab_len(),
            _ => (recorded.iter())
                .map(|variable| variable.slab_len().saturating_add(3) & !3)
                .fold(0, u64::saturating_add),
        };
        // A streaming writer leaves the count of records all ones.
        if let Some(first) = recorded.first()
            && (records == u32::MAX as usize || records == usize::MAX)
        {
            records = (file.metadata()?.len().saturating_sub(first.start) / record_len) as usize;
        }
        variables.retain(|variable| variable.number.is_some());
        let lists = variables.iter().filter_map(|it| it.text("coordinates"));
        let coordinates: HashSet<_> = lists
            .flat_map(|list| Vec::from_iter(list.split_whitespace().map(String::from)))
            .collect();
        let entry = |variable: &Variable| {
            let lengths = variable.dimensions.iter();
            let shape = lengths.map(|&(_, len)| if len == 0 { records } else { len });
            let mut entry = Entry::new(variable.name.clone(), shape.collect(), Convention::NumPy);
            entry.needs_name =
                matches!(&variable.dimensions[..], [(name, _)] if *name == entry.name);
            entry.needs_name |= coordinates.contains(&entry.name);
            entry.has_fill = true;
            entry
        };
        Ok(Self {
            entries: variables.iter().map(entry).collect(),
            file,
            variables,
            record_len,
        })
    }
}

impl Container for Classic {
    fn entries(&self) -> &[Entry] {
        &self.entries
    }

    fn read(&mut self, index: usize, budget: Budget) -> Parsed<Array> {
        let (variable, shape) = (&self.variables[index], &self.entries[index].shape);
        let number = variable.number.expect("only numbers are listed");
        let count = budget.admit(shape, false)?;
        let slabs = if variable.has_records() { shape[0] } else { 1 };
        let mut values = Vec::new();
        for slab in 0..slabs as u64 {
            let start = slab.saturating_mul(self.record_len);
            (self.file).seek(SeekFrom::Start(start.saturating_add(variable.start)))?;
            values.extend(number.read(&mut self.file, count / slabs, true)?);
        }
        Ok(Array::real(
            shape,
            variable.packing().unpack(values, number),
        )?)
    }

    /// A dimension's coordinates are the variable of the same name.
    fn coordinates(&mut self, index: usize, axis: usize, budget: Budget) -> Option<Axis> {
        let name = self.variables[index].dimensions[axis].0.clone();
        let is_scale = |entry: &Entry| entry.shape.len() == 1 && entry.name == name;
        let scale = self.entries.iter().position(is_scale)?;
        let unit = self.variables[scale].text("units").unwrap_or_default();
        let values = self.read(scale, budget).ok()?;
        Some(Axis::new(name, unit, values.as_real()?.into()))
    }
}
