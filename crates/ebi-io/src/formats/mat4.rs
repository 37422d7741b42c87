//! MATLAB's version 4 format: a sequence of matrices, each after five integers and a name.

use super::{Container, Convention, Entry};
use crate::{
    element::{Number, from_parts, unsigned},
    error::{Fault, Parsed},
    limits::{Budget, Census, MAX_HEADER},
    shape::from_fortran,
};
use ebi_pipeline::Array;
use std::{
    fs::File,
    io::{BufReader, Read, Seek, SeekFrom},
    path::Path,
};

const HEADER_LEN: usize = 20;

struct Header {
    number: Number,
    big_endian: bool,
    /// Neither text nor sparse.
    numeric: bool,
    shape: [usize; 2],
    complex: bool,
    name_len: usize,
}

impl Header {
    fn parse(bytes: &[u8]) -> Option<Self> {
        let bytes = bytes.get(..HEADER_LEN)?;
        let big_endian = unsigned(&bytes[..4], false) > 9999;
        let word = |index: usize| unsigned(&bytes[4 * index..][..4], big_endian) as usize;
        // The type's decimal digits are the byte order, a zero, the precision and the class.
        let (order, precision, class) = (word(0) / 100, word(0) / 10 % 10, word(0) % 10);
        let number = match precision {
            0 => Number::Double,
            1 => Number::Single,
            2 => Number::Signed(4),
            3 => Number::Signed(2),
            4 => Number::Unsigned(2),
            5 => Number::Unsigned(1),
            _ => return None,
        };
        let is_valid = order == 10 * usize::from(big_endian) && class <= 2 && word(3) <= 1;
        (is_valid && (1..MAX_HEADER).contains(&word(4))).then_some(Self {
            number,
            big_endian,
            numeric: class == 0,
            shape: [word(1), word(2)],
            complex: word(3) == 1,
            name_len: word(4),
        })
    }

    fn data_len(&self) -> u128 {
        let entry = self.number.size() * (1 + usize::from(self.complex));
        self.shape[0] as u128 * self.shape[1] as u128 * entry as u128
    }
}

/// Whether a file that starts with these bytes is in this format, which has no other mark.
pub(super) fn is_header(bytes: &[u8]) -> bool {
    Header::parse(bytes).is_some()
}

pub(super) struct Mat4 {
    file: BufReader<File>,
    entries: Vec<Entry>,
    /// Each entry's header, and where its values start.
    places: Vec<(Header, u64)>,
}

impl Mat4 {
    pub fn open(path: &Path) -> Parsed<Self> {
        let mut file = BufReader::new(File::open(path)?);
        let len = file.get_ref().metadata()?.len();
        let (mut entries, mut places, mut census) = (Vec::new(), Vec::new(), Census::default());
        while file.stream_position()? < len {
            census.admit(0)?;
            let mut bytes = [0; HEADER_LEN];
            file.read_exact(&mut bytes)?;
            let header =
                Header::parse(&bytes).ok_or_else(|| Fault::damaged("a bad matrix header"))?;
            let mut name = vec![0; header.name_len];
            file.read_exact(&mut name)?;
            let start = file.stream_position()?;
            if u128::from(start) + header.data_len() > len.into() {
                return Err(Fault::damaged(
                    "a matrix claims more bytes than the file has",
                ));
            }
            file.seek_relative(header.data_len() as i64)?;
            if header.numeric {
                let name = String::from_utf8_lossy(&name).trim_end_matches('\0').into();
                entries.push(Entry::new(name, header.shape.into(), Convention::Matlab));
                places.push((header, start));
            }
        }
        Ok(Self {
            file,
            entries,
            places,
        })
    }
}

impl Container for Mat4 {
    fn entries(&self) -> &[Entry] {
        &self.entries
    }

    fn read(&mut self, index: usize, budget: Budget) -> Parsed<Array> {
        let (header, start) = &self.places[index];
        let count = budget.admit(&header.shape, header.complex)?;
        self.file.seek(SeekFrom::Start(*start))?;
        let mut part = || header.number.read(&mut self.file, count, header.big_endian);
        let values = from_parts(part()?, header.complex.then(part).transpose()?);
        Ok(from_fortran(&header.shape, values)?)
    }
}
