//! Undoing the filters that a chunk went through: compression, shuffling and checksums.

use super::{damaged, storage::Cursor};
use crate::{
    element::unsigned,
    error::{Parsed, refuse},
};
use flate2::read::ZlibDecoder;
use std::io::Read;

pub(super) enum Filter {
    Deflate,
    /// Of entries with this many bytes.
    Shuffle(usize),
    Fletcher32,
    /// With its parameters.
    ScaleOffset(Vec<usize>),
    Lzf,
}

/// The filters of a pipeline message, in the order in which they were applied.
pub(super) fn parse(mut cursor: Cursor) -> Parsed<Vec<Filter>> {
    let (is_old, count) = (cursor.byte()? == 1, cursor.byte()?);
    cursor.take(if is_old { 6 } else { 0 })?;
    let filter = |_| {
        let id = cursor.count(2)?;
        let name_len = cursor.count(if is_old || id >= 256 { 2 } else { 0 })?;
        let (_, count) = (cursor.take(2)?, cursor.count(2)?);
        cursor.take(name_len)?;
        let values: Vec<_> = (0..count).map(|_| cursor.count(4)).collect::<Parsed<_>>()?;
        cursor.take(if is_old { count % 2 * 4 } else { 0 })?;
        let name = match (id, values.first()) {
            (1, _) => return Ok(Filter::Deflate),
            (2, Some(&size @ 1..)) => return Ok(Filter::Shuffle(size)),
            (3, _) => return Ok(Filter::Fletcher32),
            (6, _) => return Ok(Filter::ScaleOffset(values)),
            (32000, _) => return Ok(Filter::Lzf),
            (4, _) => "SZIP",
            (5, _) => "N-bit",
            (307, _) => "bzip2",
            (32001 | 32026, _) => "Blosc",
            (32004, _) => "LZ4",
            (32008, _) => "Bitshuffle",
            (32013, _) => "ZFP",
            (32015, _) => "Zstandard",
            _ => "unknown",
        };
        refuse!(
            "it is compressed with filter {id} ({name}), which ebi does not read; \
             save it with gzip, or convert it with h5repack -f GZIP=1"
        )
    };
    (0..count).map(filter).collect()
}

impl Filter {
    /// `chunk_len` is the length that undoing every filter must give.
    pub fn undo(&self, mut bytes: Vec<u8>, chunk_len: usize) -> Parsed<Vec<u8>> {
        // An earlier filter may have added a checksum or a short header.
        let limit = chunk_len + 64;
        let undone = match self {
            Self::Deflate => {
                let mut plain = Vec::new();
                let mut decoder = ZlibDecoder::new(&bytes[..]).take(limit as u64);
                decoder.read_to_end(&mut plain).ok().map(|_| plain)
            }
            Self::Shuffle(size) => Some(unshuffle(bytes, *size)),
            Self::Fletcher32 => {
                let stored = bytes.split_off(bytes.len().saturating_sub(4));
                let halves = stored.chunks(2).map(|half| unsigned(half, false) % 0xffff);
                halves.eq(fletcher32(&bytes)).then_some(bytes)
            }
            Self::ScaleOffset(parameters) => scale_offset(&bytes, parameters, limit),
            Self::Lzf => lzf(&bytes, limit),
        };
        undone.ok_or_else(|| damaged("chunk"))
    }
}

fn unshuffle(bytes: Vec<u8>, size: usize) -> Vec<u8> {
    let count = bytes.len() / size;
    let mut plain = bytes.clone();
    for (byte, plane) in bytes[..count * size].chunks(count.max(1)).enumerate() {
        for (entry, &value) in plain.chunks_exact_mut(size).zip(plane) {
            entry[byte] = value;
        }
    }
    plain
}

fn fletcher32(bytes: &[u8]) -> [u64; 2] {
    bytes.chunks(2).fold([0, 0], |[first, second], word| {
        let word = unsigned(word, true) << (8 * (2 - word.len()));
        [(first + word) % 0xffff, (second + first + word) % 0xffff]
    })
}

/// Marc Lehmann's LZF: runs of literals, and copies of earlier output.
fn lzf(mut bytes: &[u8], limit: usize) -> Option<Vec<u8>> {
    let mut plain = Vec::new();
    while let Some(&control) = bytes.split_off_first() {
        let (mut len, low) = (usize::from(control >> 5), usize::from(control & 31));
        if len == 0 {
            plain.extend(bytes.split_off(..=low)?);
        } else {
            if len == 7 {
                len += usize::from(*bytes.split_off_first()?);
            }
            let distance = (low << 8) + usize::from(*bytes.split_off_first()?) + 1;
            let start = plain.len().checked_sub(distance)?;
            (start..start + len + 2).for_each(|at| plain.push(plain[at]));
        }
        if plain.len() > limit {
            return None;
        }
    }
    Some(plain)
}

/// Each value is stored as its distance from the least, in as few bits as the largest needs.
/// Floats are first rounded to some decimals. A code of all ones is the fill value.
fn scale_offset(bytes: &[u8], parameters: &[usize], limit: usize) -> Option<Vec<u8>> {
    let (&[_, decimals, count, class, size @ 1..=8, _, order, has_fill], fill) =
        parameters.split_first_chunk()?
    else {
        return None;
    };
    let (head, packed) = bytes.split_at_checked(21)?;
    let bits = unsigned(&head[..4], false) as usize;
    let least = unsigned(&head[5..13], false);
    if bits > 8 * size || count * size > limit || packed.len() < (count * bits).div_ceil(8) {
        return None;
    }
    let fill = (fill.iter().take(2).rev()).fold(0, |fill, &word| fill << 32 | word as u64);
    let scale = 10_f64.powi(decimals as i32);
    let value = |index: usize| {
        if bits == 8 * size {
            return unsigned(&packed[index * size..][..size], false);
        }
        let bit = |at: usize| u64::from(packed[at / 8] >> (7 - at % 8) & 1);
        let code = (index * bits..(index + 1) * bits).fold(0, |code, at| code << 1 | bit(at));
        match (class, size) {
            _ if has_fill == 1 && code == (1 << bits) - 1 => fill,
            (1, 4) => {
                let value = code as f32 / scale as f32 + f32::from_bits(least as u32);
                value.to_bits().into()
            }
            (1, _) => (code as f64 / scale + f64::from_bits(least)).to_bits(),
            _ => code.wrapping_add(least),
        }
    };
    let mut plain = Vec::with_capacity(count * size);
    for value in (0..count).map(value) {
        match order {
            0 => plain.extend(&value.to_le_bytes()[..size]),
            _ => plain.extend(&value.to_be_bytes()[8 - size..]),
        }
    }
    Some(plain)
}
