//! The HDF5 datatypes that are real or complex numbers.

use crate::element::Number;
use hdf5_pure::{Datatype, DatatypeByteOrder};

/// How one entry of a numeric dataset is stored.
pub(super) struct Element {
    pub size: usize,
    pub real: Part,
    pub imaginary: Option<Part>,
}

impl Element {
    pub fn of(datatype: &Datatype) -> Option<Self> {
        let Datatype::Compound { size, members, .. } = datatype else {
            let real = Part::of(datatype, 0)?;
            return Some(Self {
                size: real.number.size(),
                real,
                imaginary: None,
            });
        };
        let size = *size as usize;
        let part = |names: &[&str]| {
            let member = members
                .iter()
                .find(|member| names.contains(&&*member.name.to_lowercase()))?;
            let part = Part::of(&member.datatype, member.byte_offset.try_into().ok()?)?;
            (part.offset.checked_add(part.number.size())? <= size).then_some(part)
        };
        let real = part(&["r", "re", "real"])?;
        let imaginary = Some(part(&["i", "im", "imag", "imaginary"])?);
        (members.len() == 2).then_some(Self {
            size,
            real,
            imaginary,
        })
    }
}

/// One real number inside an entry.
#[derive(Clone, Copy)]
pub(super) struct Part {
    number: Number,
    big_endian: bool,
    offset: usize,
}

impl Part {
    fn of(datatype: &Datatype, offset: usize) -> Option<Self> {
        let (number, order) = match datatype {
            // h5py stores booleans as an enumeration.
            Datatype::Enumeration { base_type, .. } => return Self::of(base_type, offset),
            Datatype::FixedPoint {
                size: size @ 1..=8,
                byte_order,
                layout,
                ..
            } if u32::from(layout.bit_precision) == 8 * size => {
                let integer = if layout.signed {
                    Number::Signed
                } else {
                    Number::Unsigned
                };
                (integer(*size as usize), byte_order)
            }
            Datatype::FloatingPoint {
                size,
                byte_order,
                layout,
                ..
            } => match (size, layout.mantissa_size) {
                (2, 10) => (Number::Half, byte_order),
                (4, 23) => (Number::Single, byte_order),
                (8, 52) => (Number::Double, byte_order),
                _ => return None,
            },
            _ => return None,
        };
        let big_endian = match order {
            DatatypeByteOrder::LittleEndian => false,
            DatatypeByteOrder::BigEndian => true,
            _ => return None,
        };
        Some(Self {
            number,
            big_endian,
            offset,
        })
    }

    pub fn decode(self, raw: &[u8], entry_size: usize) -> Vec<f64> {
        let bytes = raw
            .chunks_exact(entry_size)
            .map(|entry| &entry[self.offset..][..self.number.size()]);
        bytes
            .map(|bytes| self.number.decode(bytes, self.big_endian))
            .collect()
    }
}
