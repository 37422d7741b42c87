//! Binary numbers of every width and byte order, widened to `f64`.

use ebi_pipeline::{Array, Complex64, Values};
use std::io::{self, Read, Write};

/// A way to store one real number.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Number {
    /// A signed integer of this many bytes, from 1 to 8.
    Signed(usize),
    /// An unsigned integer of this many bytes, from 1 to 8.
    Unsigned(usize),
    Half,
    Single,
    Double,
}

impl Number {
    pub fn size(self) -> usize {
        match self {
            Self::Signed(size) | Self::Unsigned(size) => size,
            Self::Half => 2,
            Self::Single => 4,
            Self::Double => 8,
        }
    }

    /// The value of `bytes`, which must be [`Number::size`] long.
    pub fn decode(self, bytes: &[u8], big_endian: bool) -> f64 {
        let bits = unsigned(bytes, big_endian);
        match self {
            Self::Unsigned(_) => bits as f64,
            Self::Signed(size) => ((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
            Self::Half => half(bits),
            Self::Single => f32::from_bits(bits as u32).into(),
            Self::Double => f64::from_bits(bits),
        }
    }

    /// Reads `count` numbers. Memory grows with what arrives, never with what a header claims.
    pub fn read(
        self,
        reader: &mut dyn Read,
        count: usize,
        big_endian: bool,
    ) -> io::Result<Vec<f64>> {
        const BLOCK: usize = 8192;
        let mut values = Vec::new();
        let mut buffer = vec![0; count.min(BLOCK) * self.size()];
        while values.len() < count {
            let block = &mut buffer[..(count - values.len()).min(BLOCK) * self.size()];
            reader.read_exact(block)?;
            let numbers = block.chunks_exact(self.size());
            values.extend(numbers.map(|bytes| self.decode(bytes, big_endian)));
        }
        Ok(values)
    }
}

/// One real number inside each entry of an array.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Part {
    pub number: Number,
    pub big_endian: bool,
    offset: usize,
}

impl Part {
    pub fn new(number: Number, big_endian: bool) -> Self {
        Self {
            number,
            big_endian,
            offset: 0,
        }
    }

    /// The same number, this many bytes into the entry.
    pub fn at(self, offset: usize) -> Self {
        Self { offset, ..self }
    }

    /// Its value in each entry of `raw`. It must lie inside the entries.
    pub fn decode(self, raw: &[u8], entry_size: usize) -> Vec<f64> {
        let entries = raw.chunks_exact(entry_size);
        let bytes = entries.map(|entry| &entry[self.offset..][..self.number.size()]);
        bytes
            .map(|bytes| self.number.decode(bytes, self.big_endian))
            .collect()
    }
}

/// Which of two fields is the real part and which the imaginary, if their names say so.
pub(crate) fn complex_fields(names: [&str; 2]) -> Option<[usize; 2]> {
    let names = names.map(|name| name.to_lowercase().replace(['_', '-', ' '], ""));
    let are_in_order = |real: &str, imaginary: &str| {
        matches!(
            (real, imaginary),
            ("r" | "re" | "real", "i" | "im" | "imag" | "imaginary")
                | ("i" | "inphase", "q" | "quadrature")
        )
    };
    [[0, 1], [1, 0]]
        .into_iter()
        .find(|&[real, imaginary]| are_in_order(&names[real], &names[imaginary]))
}

/// The unsigned integer in at most eight bytes.
pub(crate) fn unsigned(bytes: &[u8], big_endian: bool) -> u64 {
    let shift_in = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
    if big_endian {
        bytes.iter().fold(0, shift_in)
    } else {
        bytes.iter().rev().fold(0, shift_in)
    }
}

fn half(bits: u64) -> f64 {
    let fraction = (bits & 0x3ff) as f64 / 1024.0;
    let magnitude = match bits >> 10 & 0x1f {
        0 => fraction * 2_f64.powi(-14),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        exponent => (1.0 + fraction) * 2_f64.powi(exponent as i32 - 15),
    };
    if bits >> 15 == 1 {
        -magnitude
    } else {
        magnitude
    }
}

/// Complex entries from alternating real and imaginary parts.
pub(crate) fn from_interleaved(parts: &[f64]) -> Values {
    let pairs = parts.chunks_exact(2);
    Values::Complex(pairs.map(|pair| Complex64::new(pair[0], pair[1])).collect())
}

/// Entries from their real parts and any imaginary parts.
pub(crate) fn from_parts(real: Vec<f64>, imaginary: Option<Vec<f64>>) -> Values {
    let Some(imaginary) = imaginary else {
        return Values::Real(real);
    };
    let pairs = real.into_iter().zip(imaginary);
    Values::Complex(pairs.map(|(re, im)| Complex64::new(re, im)).collect())
}

/// Writes the entries in C order as little-endian doubles, each real part before its imaginary one.
pub(crate) fn write_interleaved(out: &mut dyn Write, array: &Array) -> io::Result<()> {
    for entry in array.iter() {
        out.write_all(&entry.re.to_le_bytes())?;
        if array.is_complex() {
            out.write_all(&entry.im.to_le_bytes())?;
        }
    }
    Ok(())
}
