//! NumPy's `.npy` format, versions 1 to 3.

use crate::{
    describe_shape,
    element::{self, Number},
    error::{Fault, Parsed, refuse},
    limits::{Budget, MAX_HEADER},
    shape::from_fortran,
};
use ebi_pipeline::{Array, Values};
use std::io::{self, Read, Write};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

pub(super) struct Header {
    pub shape: Vec<usize>,
    descr: String,
    /// For a record of a real and an imaginary part, the place of each.
    fields: Option<[usize; 2]>,
    fortran_order: bool,
    len: u64,
}

impl Header {
    pub fn read(reader: &mut dyn Read) -> Parsed<Self> {
        let mut start = [0; 8];
        reader.read_exact(&mut start)?;
        let width = match (start.starts_with(MAGIC), start[6]) {
            (true, 1) => 2,
            (true, 2 | 3) => 4,
            _ => return Err(Fault::damaged("it does not start as a .npy file does")),
        };
        let len = Number::Unsigned(width).read(reader, 1, false)?[0] as usize;
        if len > MAX_HEADER {
            return Err(Fault::damaged(format!("its header claims {len} bytes")));
        }
        let mut text = vec![0; len];
        reader.read_exact(&mut text)?;
        Self::parse(&String::from_utf8_lossy(&text), (8 + width + len) as u64)
            .ok_or_else(|| Fault::damaged("its header is not NumPy's"))
    }

    fn parse(text: &str, len: u64) -> Option<Self> {
        let text = text.replace('"', "'");
        let value = |key: &str| {
            let (_, rest) = text.rsplit_once(&format!("'{key}'"))?;
            Some(rest.trim_start().strip_prefix(':')?.trim_start())
        };
        let (descr, fields) = match value("descr")?.strip_prefix('\'') {
            Some(rest) => (rest.split_once('\'')?.0, None),
            None => complex_record(value("descr")?).unwrap_or(("structured", None)),
        };
        let order = value("fortran_order")?;
        let (lengths, _) = value("shape")?.strip_prefix('(')?.split_once(')')?;
        let lengths = lengths.split(',').map(str::trim).filter(|n| !n.is_empty());
        // Python 2 wrote long integers with an L.
        let lengths = lengths.map(|length| length.trim_end_matches('L').parse().ok());
        (order.starts_with("True") || order.starts_with("False")).then_some(Self {
            shape: lengths.collect::<Option<_>>()?,
            descr: descr.into(),
            fields,
            fortran_order: order.starts_with("True"),
            len,
        })
    }

    /// How each number is stored, and whether two make an entry.
    pub fn number(&self) -> Parsed<(Number, bool)> {
        let code = self.descr.trim_start_matches(['<', '>', '|', '=']);
        let size = code.get(1..).and_then(|size| size.parse().ok());
        let (number, is_complex) = match (code.chars().next(), size) {
            (Some('b'), Some(1)) => (Number::Unsigned(1), false),
            (Some('i'), Some(size @ (1 | 2 | 4 | 8))) => (Number::Signed(size), false),
            (Some('u'), Some(size @ (1 | 2 | 4 | 8))) => (Number::Unsigned(size), false),
            (Some('f'), Some(2)) => (Number::Half, false),
            (Some('f'), Some(4)) => (Number::Single, false),
            (Some('f'), Some(8)) => (Number::Double, false),
            (Some('c'), Some(8)) => (Number::Single, true),
            (Some('c'), Some(16)) => (Number::Double, true),
            (Some('O'), _) => refuse!(
                "it holds pickled Python objects, which are never loaded; save a numeric array, \
                 such as numpy.stack(measurements)"
            ),
            _ => refuse!(
                "its dtype ({}) is not a plain number; save it as float64 or complex128",
                self.descr
            ),
        };
        Ok((number, is_complex || self.fields.is_some()))
    }
}

/// The type and the places of the two parts in a dtype such as `[('I', '<i2'), ('Q', '<i2')]`.
fn complex_record(descr: &str) -> Option<(&str, Option<[usize; 2]>)> {
    let pieces: Vec<_> = descr
        .split_once(']')?
        .0
        .split('\'')
        .map(str::trim)
        .collect();
    match pieces[..] {
        ["[(", first, ",", code, "), (", second, ",", same, ")"]
            if code == same && !code.contains('c') =>
        {
            Some((code, Some(element::complex_fields([first, second])?)))
        }
        _ => None,
    }
}

/// Reads the array that fills the `len` bytes of `reader`.
pub(super) fn read(reader: &mut dyn Read, len: u64, budget: Budget) -> Parsed<Array> {
    let header = Header::read(reader)?;
    let (number, complex) = header.number()?;
    let parts = 1 + usize::from(complex);
    let entries: f64 = header.shape.iter().map(|&len| len as f64).product();
    let claimed = entries * (parts * number.size()) as f64;
    let held = len.saturating_sub(header.len) as f64;
    if claimed > held {
        return Err(Fault::damaged(format!(
            "its header claims an array of {}, or {claimed} bytes, but {held} follow",
            describe_shape(&header.shape)
        )));
    }
    let count = budget.admit(&header.shape, complex)? * parts;
    let mut numbers = number.read(reader, count, header.descr.starts_with('>'))?;
    if header.fields == Some([1, 0]) {
        numbers.chunks_exact_mut(2).for_each(<[f64]>::reverse);
    }
    // Reading past the array also makes an archive verify its checksum.
    if reader.read(&mut [0])? > 0 {
        refuse!(
            "more data follow its array of {}, as after several calls of numpy.save on one file; \
             save one stacked array",
            describe_shape(&header.shape)
        );
    }
    let values = match complex {
        true => element::from_interleaved(&numbers),
        false => Values::Real(numbers),
    };
    Ok(match header.fortran_order {
        true => from_fortran(&header.shape, values)?,
        false => Array::new(&header.shape, values)?,
    })
}

/// Writes `array` as float64 or complex128.
pub(crate) fn write(out: &mut dyn Write, array: &Array) -> io::Result<()> {
    let descr = if array.is_complex() { "<c16" } else { "<f8" };
    let shape: String = array.shape().iter().map(|n| format!("{n}, ")).collect();
    let header = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({shape}), }}");
    let width = (header.len() + 11).next_multiple_of(64) - 11;
    let len = u16::try_from(width + 1).map_err(io::Error::other)?;
    out.write_all(&[MAGIC, &[1, 0], &len.to_le_bytes()].concat())?;
    writeln!(out, "{header:width$}")?;
    element::write_interleaved(out, array)
}
