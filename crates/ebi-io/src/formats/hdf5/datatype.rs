//! HDF5's datatypes, and which of them are real or complex numbers.

use super::{
    damaged,
    storage::{Cursor, width_for},
};
use crate::{
    element::{Number, Part, complex_fields},
    error::Parsed,
    limits::MAX_DEPTH,
};

#[derive(Clone)]
pub(super) struct Datatype {
    /// The bytes in one entry. Never zero.
    pub size: usize,
    pub class: Class,
}

#[derive(Clone)]
pub(super) enum Class {
    Number(Part),
    /// A string of fixed length.
    Text,
    Compound(Vec<Member>),
    /// The address of an object.
    Reference,
    /// A fixed number of elements.
    Array(Box<Datatype>),
    /// The handle of any number of elements, or of a string, in a global heap.
    Sequence(Box<Datatype>),
    Other,
}

#[derive(Clone)]
pub(super) struct Member {
    pub name: String,
    /// The member lies inside its compound.
    pub offset: usize,
    pub datatype: Datatype,
}

impl Datatype {
    pub fn parse(cursor: &mut Cursor, depth: usize) -> Parsed<Self> {
        let (first, flags, size) = (cursor.byte()?, cursor.count(3)?, cursor.count(4)?);
        let (version, count) = (first >> 4, flags & 0xffff);
        if depth > MAX_DEPTH || size == 0 {
            return Err(damaged("datatype"));
        }
        let inner = |cursor: &mut Cursor| Self::parse(cursor, depth + 1);
        let number = |number| Class::Number(Part::new(number, flags & 1 != 0));
        let class = match first & 0xf {
            // Integers, and the bit fields in which PyTables keeps booleans.
            0 | 4 => match (cursor.count(2)?, cursor.count(2)?) {
                (0, bits) if bits == 8 * size && size <= 8 => match flags & 8 {
                    0 => number(Number::Unsigned(size)),
                    _ => number(Number::Signed(size)),
                },
                _ => Class::Other,
            },
            // Floats, told apart by the bits of their mantissa. The flag marks VAX order.
            1 => match (size, cursor.take(12)?[7], flags & 0x40) {
                (2, 10, 0) => number(Number::Half),
                (4, 23, 0) => number(Number::Single),
                (8, 52, 0) => number(Number::Double),
                _ => Class::Other,
            },
            2 => cursor.take(2).map(|_| Class::Other)?,
            3 => Class::Text,
            5 => cursor.take(flags & 0xff).map(|_| Class::Other)?,
            6 => {
                let members = (0..count).map(|_| Member::parse(cursor, version, size, depth));
                Class::Compound(members.collect::<Parsed<_>>()?)
            }
            7 if flags & 0xf == 0 => Class::Reference,
            7 => Class::Other,
            // Enumerations, as which h5py stores booleans.
            8 => {
                let base = inner(cursor)?;
                (0..count).try_for_each(|_| cursor.name(alignment(version)).map(drop))?;
                cursor.take(count * base.size)?;
                return Ok(base);
            }
            9 => Class::Sequence(inner(cursor)?.into()),
            10 => {
                let axes = cursor.count(1)?;
                cursor.take(if version < 3 { 3 + 8 * axes } else { 4 * axes })?;
                Class::Array(inner(cursor)?.into())
            }
            // Complex numbers. The flags give the form, of which 0 is rectangular.
            11 => match inner(cursor)? {
                part if flags & 6 == 0 && 2 * part.size == size => {
                    let member = |(name, offset): (&str, usize)| Member {
                        name: name.into(),
                        offset,
                        datatype: part.clone(),
                    };
                    Class::Compound([("real", 0), ("imag", part.size)].map(member).into())
                }
                _ => Class::Other,
            },
            _ => return Err(damaged("datatype")),
        };
        Ok(Self { size, class })
    }
}

/// The older versions pad names.
fn alignment(version: u8) -> usize {
    if version < 3 { 8 } else { 1 }
}

impl Member {
    fn parse(cursor: &mut Cursor, version: u8, whole: usize, depth: usize) -> Parsed<Self> {
        let name = cursor.name(alignment(version))?;
        let offset = cursor.count(if version < 3 { 4 } else { width_for(whole) })?;
        // Version 1 had no array type, and gave each member up to four axes instead.
        let mut count = 1_usize;
        if version == 1 {
            let axes = cursor.take(12)?[0];
            for axis in 0..4 {
                let len = cursor.count(4)?;
                count = count.saturating_mul(if axis < axes { len } else { 1 });
            }
        }
        let mut datatype = Datatype::parse(cursor, depth + 1)?;
        if count > 1 {
            datatype = Datatype {
                size: datatype.size.saturating_mul(count),
                class: Class::Array(datatype.into()),
            };
        }
        if offset.saturating_add(datatype.size) > whole {
            return Err(damaged("datatype"));
        }
        Ok(Self {
            name,
            offset,
            datatype,
        })
    }

    fn part(&self) -> Option<Part> {
        match self.datatype.class {
            Class::Number(part) => Some(part.at(self.offset)),
            _ => None,
        }
    }
}

/// How one entry of a numeric dataset is stored.
pub(super) struct Element {
    pub real: Part,
    pub imaginary: Option<Part>,
}

impl Element {
    pub fn of(datatype: &Datatype) -> Option<Self> {
        let (real, imaginary) = match &datatype.class {
            Class::Number(part) => (*part, None),
            Class::Compound(members) if members.len() == 2 => {
                let [real, imaginary] = complex_fields([&members[0].name, &members[1].name])?;
                (members[real].part()?, Some(members[imaginary].part()?))
            }
            _ => return None,
        };
        Some(Self { real, imaginary })
    }
}
