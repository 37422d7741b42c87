//! MATLAB's level 5 format, which `save -v6` and `-v7` write, in either byte order.
//!
//! A file is a tree of tagged elements, and each top-level one may be compressed. One streaming
//! walk lists the numeric arrays and where they start; values are read only for those asked for.

use super::{Container, Convention, Entry};
use crate::{
    element::{Number, from_parts, unsigned},
    error::{Fault, Parsed, refuse},
    limits::{Budget, Census, MAX_HEADER},
    shape::from_fortran,
};
use ebi_pipeline::Array;
use flate2::read::ZlibDecoder;
use std::{
    fs::File,
    io::{self, BufReader, Read, Seek, SeekFrom},
    path::Path,
};

pub(super) const HEADER_LEN: u64 = 128;
pub(super) const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
pub(super) const COMPLEX_FLAG: u32 = 0x800;

const CELL_CLASS: u32 = 1;
pub(super) const STRUCT_CLASS: u32 = 2;
const OBJECT_CLASS: u32 = 3;
const SPARSE_CLASS: u32 = 5;
const LAST_NUMERIC_CLASS: u32 = 15;

/// A top-level element, positioned in the file.
#[derive(Clone, Copy)]
struct Variable {
    start: u64,
    len: u64,
    compressed: bool,
}

/// Where a numeric array's values are.
struct Place {
    variable: Variable,
    /// Counted in the variable's uncompressed bytes.
    offset: u64,
    complex: bool,
    sparse: bool,
}

pub(super) struct Mat5 {
    file: File,
    big_endian: bool,
    entries: Vec<Entry>,
    places: Vec<Place>,
}

impl Mat5 {
    pub fn open(path: &Path, budget: Budget) -> Parsed<Self> {
        let mut file = File::open(path)?;
        let file_len = file.metadata()?.len();
        let mut header = [0; HEADER_LEN as usize];
        file.read_exact(&mut header)?;
        let big_endian = header.ends_with(b"MI");
        let mut walk = Walk::default();
        let mut start = HEADER_LEN;
        // Fewer bytes than a tag can only be padding.
        while start + 8 <= file_len {
            let mut tag = [0; 8];
            file.seek(SeekFrom::Start(start))?;
            file.read_exact(&mut tag)?;
            let [kind, len] = [&tag[..4], &tag[4..]].map(|word| unsigned(word, big_endian));
            if start + 8 + len > file_len {
                return Err(Fault::damaged(
                    "a variable claims more bytes than the file has",
                ));
            }
            let compressed = kind == u64::from(COMPRESSED);
            let variable = Variable {
                start,
                len,
                compressed,
            };
            let mut stream = Stream::new(&file, variable, big_endian, budget)?;
            walk.matrix(&mut stream, None, 0)?;
            start += 8 + len;
        }
        Ok(Self {
            file,
            big_endian,
            entries: walk.entries,
            places: walk.places,
        })
    }
}

impl Container for Mat5 {
    fn entries(&self) -> &[Entry] {
        &self.entries
    }

    fn read(&mut self, index: usize, budget: Budget) -> Parsed<Array> {
        let (shape, place) = (&self.entries[index].shape, &self.places[index]);
        if place.sparse {
            refuse!("it is a sparse matrix; save full(matrix) instead");
        }
        let count = budget.admit(shape, place.complex)?;
        let mut stream = Stream::new(&self.file, place.variable, self.big_endian, budget)?;
        stream.skip_to(place.offset)?;
        let mut part = || stream.numbers(|found| found == count);
        let values = from_parts(part()?, place.complex.then(part).transpose()?);
        stream.finish()?;
        Ok(from_fortran(shape, values)?)
    }
}

#[derive(Default)]
struct Walk {
    entries: Vec<Entry>,
    places: Vec<Place>,
    census: Census,
}

impl Walk {
    /// Lists the arrays in the matrix element that comes next, and returns where it ends.
    fn matrix(&mut self, stream: &mut Stream, path: Option<String>, depth: usize) -> Parsed<u64> {
        self.census.admit(depth)?;
        let (kind, len, end) = stream.tag()?;
        if kind != MATRIX {
            return Err(Fault::damaged("an element is not a matrix"));
        } else if len == 0 {
            return Ok(end);
        }
        let flags = stream.numbers(|count| count == 2)?[0] as u32;
        let class = flags & 0xff;
        // Function handles and class instances have another layout, and no plain arrays.
        if class > LAST_NUMERIC_CLASS {
            return Ok(end);
        }
        let lengths = stream.numbers(|count| count <= 1024)?;
        if lengths.iter().any(|&len| len < 0.0) {
            return Err(Fault::damaged("an array has a negative size"));
        }
        let shape: Vec<_> = lengths.iter().map(|&len| len as usize).collect();
        let count = shape
            .iter()
            .fold(1, |count: usize, &len| count.saturating_mul(len));
        let own_name = name(&stream.bytes(MAX_HEADER)?);
        let path = path.unwrap_or(own_name);
        if path.len() > 4096 {
            return Err(Fault::damaged("a name is thousands of characters long"));
        }
        match class {
            CELL_CLASS => {
                for cell in 1..=count {
                    self.child(stream, format!("{path}{{{cell}}}"), depth)?;
                }
            }
            STRUCT_CLASS | OBJECT_CLASS => {
                if class == OBJECT_CLASS {
                    stream.bytes(MAX_HEADER)?;
                }
                self.fields(stream, &path, count, depth)?;
            }
            // MATLAB keeps its own workspace in a last variable without a name.
            SPARSE_CLASS.. if !path.is_empty() => {
                self.entries
                    .push(Entry::new(path, shape, Convention::Matlab));
                self.places.push(Place {
                    variable: stream.variable,
                    offset: stream.position,
                    complex: flags & COMPLEX_FLAG != 0,
                    sparse: class == SPARSE_CLASS,
                });
            }
            _ => {}
        }
        Ok(end)
    }

    fn fields(
        &mut self,
        stream: &mut Stream,
        path: &str,
        count: usize,
        depth: usize,
    ) -> Parsed<()> {
        let width = stream.numbers(|count| count == 1)?[0] as usize;
        let names = stream.bytes(64 * MAX_HEADER)?;
        if names.is_empty() {
            return Ok(());
        }
        for element in 1..=count {
            for field in names.chunks(width.max(1)).map(name) {
                let path = match count {
                    1 => format!("{path}.{field}"),
                    _ => format!("{path}({element}).{field}"),
                };
                self.child(stream, path, depth)?;
            }
        }
        Ok(())
    }

    fn child(&mut self, stream: &mut Stream, path: String, depth: usize) -> Parsed<()> {
        let end = self.matrix(stream, Some(path), depth + 1)?;
        stream.skip_to(end)
    }
}

fn name(bytes: &[u8]) -> String {
    let text = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    String::from_utf8_lossy(text).into()
}

/// The uncompressed bytes of one variable.
struct Stream<'a> {
    reader: Box<dyn Read + 'a>,
    variable: Variable,
    position: u64,
    big_endian: bool,
    budget: Budget,
}

impl<'a> Stream<'a> {
    fn new(
        mut file: &'a File,
        variable: Variable,
        big_endian: bool,
        budget: Budget,
    ) -> Parsed<Self> {
        let skipped = if variable.compressed { 8 } else { 0 };
        file.seek(SeekFrom::Start(variable.start + skipped))?;
        let stored = file.take(8 + variable.len - skipped);
        let reader: Box<dyn Read> = match variable.compressed {
            true => Box::new(BufReader::new(ZlibDecoder::new(stored))),
            false => Box::new(BufReader::new(stored)),
        };
        Ok(Self {
            reader,
            variable,
            position: 0,
            big_endian,
            budget,
        })
    }

    fn word(&mut self) -> Parsed<u32> {
        let mut bytes = [0; 4];
        self.read_exact(&mut bytes)?;
        Ok(unsigned(&bytes, self.big_endian) as u32)
    }

    /// The next element's type, length and padded end.
    fn tag(&mut self) -> Parsed<(u32, usize, u64)> {
        let first = self.word()?;
        // A small element packs its length beside its type.
        let (kind, len) = match first >> 16 {
            0 => (first, self.word()?),
            len => (first & 0xffff, len),
        };
        let end = (self.position + u64::from(len)).next_multiple_of(8);
        Ok((kind, len as usize, end))
    }

    fn bytes(&mut self, max_len: usize) -> Parsed<Vec<u8>> {
        let (_, len, end) = self.tag()?;
        if len > max_len {
            return Err(Fault::damaged(format!("a name claims {len} bytes")));
        }
        let mut bytes = vec![0; len];
        self.read_exact(&mut bytes)?;
        self.skip_to(end)?;
        Ok(bytes)
    }

    /// The next element's numbers. MATLAB may store them in a narrower type than their class.
    fn numbers(&mut self, is_expected: impl Fn(usize) -> bool) -> Parsed<Vec<f64>> {
        let (kind, len, end) = self.tag()?;
        let number = match kind {
            1 | 3 | 5 => Number::Signed(1 << (kind / 2)),
            2 | 4 | 6 => Number::Unsigned(1 << (kind / 2 - 1)),
            7 => Number::Single,
            9 => Number::Double,
            12 => Number::Signed(8),
            13 => Number::Unsigned(8),
            _ => {
                return Err(Fault::damaged(format!(
                    "an element has the unknown type {kind}"
                )));
            }
        };
        if !len.is_multiple_of(number.size()) || !is_expected(len / number.size()) {
            return Err(Fault::damaged(
                "an array's size disagrees with its contents",
            ));
        }
        let big_endian = self.big_endian;
        let values = number.read(self, len / number.size(), big_endian)?;
        self.skip_to(end)?;
        Ok(values)
    }

    /// Skips forwards. A missing end is left for the next read to find, as writers omit padding.
    fn skip_to(&mut self, position: u64) -> Parsed<()> {
        let Some(gap) = position.checked_sub(self.position) else {
            return Err(Fault::damaged("an element overruns its own length"));
        };
        if position > self.budget.bytes().max(1 << 30) {
            refuse!(
                "a variable is too large to search; save the array on its own, or raise --max-memory"
            );
        }
        io::copy(&mut self.take(gap), &mut io::sink())?;
        Ok(())
    }

    /// Reads a compressed variable to its end, where its checksum is verified.
    fn finish(mut self) -> Parsed<()> {
        if self.variable.compressed {
            io::copy(&mut (&mut self).take(u32::MAX.into()), &mut io::sink())?;
        }
        Ok(())
    }
}

impl Read for Stream<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.reader.read(buffer)?;
        self.position += len as u64;
        Ok(len)
    }
}
