//! Writing MATLAB's level 5 format, uncompressed, as `save -v6` does.

use super::mat5::{COMPLEX_FLAG, HEADER_LEN, MATRIX, STRUCT_CLASS};
use crate::shape::transpose;
use ebi_pipeline::Array;
use std::io::{self, Write};

const INT8: u32 = 1;
const INT32: u32 = 5;
const UINT32: u32 = 6;
const DOUBLE: u32 = 9;
const UTF16: u32 = 17;
const CHAR_CLASS: u32 = 4;
const DOUBLE_CLASS: u32 = 6;

/// The value of a variable or field.
pub(crate) enum Value<'a> {
    Array(&'a Array),
    Scalar(f64),
    Text(&'a str),
    /// A column of structs: the field names, then each struct's values in that order.
    Structs(&'a [&'a str], Vec<Vec<Value<'a>>>),
}

pub(crate) fn write(out: &mut dyn Write, variables: &[(&str, Value)]) -> io::Result<()> {
    let text_len = HEADER_LEN as usize - 12;
    write!(out, "{:text_len$}", "MATLAB 5.0 MAT-file, written by ebi")?;
    out.write_all(b"\0\0\0\0\0\0\0\0\x00\x01IM")?;
    variables
        .iter()
        .try_for_each(|(name, value)| out.write_all(&matrix(name, value)?))
}

fn matrix(name: &str, value: &Value) -> io::Result<Vec<u8>> {
    let mut body = Vec::new();
    let (flags, mut shape) = match value {
        Value::Array(array) => {
            let columns = transpose((*array).clone());
            body.extend(element(
                DOUBLE,
                columns.iter().flat_map(|z| z.re.to_le_bytes()),
            )?);
            if array.is_complex() {
                body.extend(element(
                    DOUBLE,
                    columns.iter().flat_map(|z| z.im.to_le_bytes()),
                )?);
            }
            let complex = if array.is_complex() { COMPLEX_FLAG } else { 0 };
            (DOUBLE_CLASS | complex, array.shape().to_vec())
        }
        Value::Scalar(number) => {
            body = element(DOUBLE, number.to_le_bytes())?;
            (DOUBLE_CLASS, vec![1])
        }
        Value::Text(text) => {
            // Readers disagree on how to count a character that takes two code units.
            let units = text.chars().map(|c| u16::try_from(c).unwrap_or(0xfffd));
            body = element(UTF16, units.flat_map(u16::to_le_bytes))?;
            (CHAR_CLASS, vec![1, text.chars().count()])
        }
        Value::Structs(fields, rows) => {
            const WIDTH: usize = 32;
            // MATLAB wants the names' width as a small element.
            body.extend(
                [INT32 | 4 << 16, WIDTH as u32]
                    .map(u32::to_le_bytes)
                    .concat(),
            );
            let names = fields
                .iter()
                .flat_map(|field| format!("{field:\0<WIDTH$}").into_bytes());
            body.extend(element(INT8, names)?);
            for value in rows.iter().flatten() {
                body.extend(matrix("", value)?);
            }
            (STRUCT_CLASS, vec![rows.len()])
        }
    };
    shape.resize(shape.len().max(2), 1);
    let parts = [
        element(UINT32, [flags, 0].map(u32::to_le_bytes).concat())?,
        element(
            INT32,
            shape.iter().flat_map(|&len| (len as u32).to_le_bytes()),
        )?,
        element(INT8, name.bytes())?,
        body,
    ];
    element(MATRIX, parts.into_iter().flatten())
}

fn element(kind: u32, contents: impl IntoIterator<Item = u8>) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; 8];
    bytes.extend(contents);
    let len = i32::try_from(bytes.len() - 8)
        .map_err(|_| io::Error::other("an array exceeds the 2 GB that this format allows"))?;
    bytes[..4].copy_from_slice(&kind.to_le_bytes());
    bytes[4..8].copy_from_slice(&len.to_le_bytes());
    bytes.resize(bytes.len().next_multiple_of(8), 0);
    Ok(bytes)
}
