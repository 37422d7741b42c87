//! Datasets of compound records, whose fields may be arrays of fixed or variable length.

use super::{
    File, Object,
    datatype::{Class, Datatype},
};
use crate::{
    element::{Number, Part, unsigned},
    error::{Parsed, refuse},
    limits::Budget,
};

/// The records of a dataset. Variable-length fields are read only when they are asked for.
pub(crate) struct Records<'a> {
    file: &'a File,
    datatype: Datatype,
    bytes: Vec<u8>,
    budget: Budget,
}

/// Where each record keeps one of its numeric fields.
pub(crate) struct Field {
    offset: usize,
    size: usize,
    element: Part,
    is_variable: bool,
}

impl File {
    pub fn records(&self, dataset: &Object, budget: Budget) -> Parsed<Records<'_>> {
        Ok(Records {
            file: self,
            datatype: dataset.entry_type()?.clone(),
            bytes: self.bytes(dataset, budget)?,
            budget,
        })
    }
}

impl Records<'_> {
    pub fn len(&self) -> usize {
        self.bytes.len() / self.datatype.size
    }

    /// The field at a path such as `head.idx.slice`.
    pub fn field(&self, path: &str) -> Parsed<Field> {
        let (mut datatype, mut offset) = (&self.datatype, 0);
        for name in path.split('.') {
            let member = match &datatype.class {
                Class::Compound(members) => members.iter().find(|member| member.name == name),
                _ => None,
            };
            let Some(member) = member else {
                refuse!("its records have no field {path}; convert the scan again");
            };
            (datatype, offset) = (&member.datatype, offset + member.offset);
        }
        let element = match &datatype.class {
            Class::Array(element) | Class::Sequence(element) => element,
            _ => datatype,
        };
        match element.class {
            Class::Number(element) => Ok(Field {
                offset,
                size: datatype.size,
                element,
                is_variable: matches!(datatype.class, Class::Sequence(_)),
            }),
            _ => refuse!("the field {path} of its records is not numeric; convert the scan again"),
        }
    }

    /// The exact value of an integer field that is not negative, such as a set of flags.
    pub fn integer(&self, index: usize, field: &Field) -> Parsed<u64> {
        let Part {
            number, big_endian, ..
        } = field.element;
        let bytes = self.stored(index, field);
        match number {
            Number::Signed(size) | Number::Unsigned(size)
                if size == bytes.len() && number.decode(bytes, big_endian) >= 0.0 =>
            {
                Ok(unsigned(bytes, big_endian))
            }
            _ => refuse!("record {index} lacks a count where one belongs; convert the scan again"),
        }
    }

    /// Every number in a field.
    pub fn numbers(&self, index: usize, field: &Field) -> Parsed<Vec<f64>> {
        let (stored, size) = (self.stored(index, field), field.element.number.size());
        if !field.is_variable {
            return Ok(field.element.decode(stored, size));
        }
        let bytes = self.file.variable_length(stored, size)?;
        self.budget.admit(&[bytes.len() / size], false)?;
        Ok(field.element.decode(&bytes, size))
    }

    fn stored(&self, index: usize, field: &Field) -> &[u8] {
        &self.bytes[index * self.datatype.size + field.offset..][..field.size]
    }
}
