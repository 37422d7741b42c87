//! Single-file NIfTI-1 and NIfTI-2, gzipped or not, with their extensions.
//!
//! The fields and their places are those of the standard's `nifti1.h` and `nifti2.h`.

use crate::{
    element::{self, Number, from_interleaved},
    error::{Fault, Parsed, refuse},
    limits::{Budget, Census},
    shape::{from_fortran, transpose},
};
use ebi_pipeline::{Array, Values};
use flate2::{Compression, read::MultiGzDecoder, write::GzEncoder};
use std::{
    fs::File,
    io::{self, BufRead, BufReader, BufWriter, Read, Write},
    path::Path,
};

const MAX_AXES: usize = 7;
/// The code of millimetres in [`Nifti::units`].
pub(crate) const MILLIMETRES: u8 = 2;

/// An image and the part of its header that describes it. Free text is never read.
pub(crate) struct Nifti {
    /// With every axis of the file, indexed as `[x, y, z, t, ...]`, and scaled as the header says.
    pub array: Array,
    /// `pixdim`: the step along each axis, from x on. Missing ones are written as 1.
    pub steps: Vec<f64>,
    /// `xyzt_units`: the unit of space in bits 0 to 2, and that of time in bits 3 to 5.
    pub units: u8,
    pub intent_name: String,
    /// The first three rows of the map from indices to space, where the header gives one.
    pub affine: Option<[[f64; 4]; 3]>,
    /// Each extension's code and contents, with any padding.
    pub extensions: Vec<(i32, Vec<u8>)>,
}

impl Nifti {
    pub fn new(array: Array) -> Self {
        Self {
            array,
            steps: Vec::new(),
            units: 0,
            intent_name: String::new(),
            affine: None,
            extensions: Vec::new(),
        }
    }

    /// The steps along the three axes of space in millimetres, if the header gives their unit.
    pub fn voxel_size(&self) -> Option<Vec<f64>> {
        let millimetres = match self.units & 7 {
            1 => 1e3,
            MILLIMETRES => 1.0,
            3 => 1e-3,
            _ => return None,
        };
        let sides = self.steps.iter().take(3).map(|step| step * millimetres);
        sides
            .map(|side| (side.is_finite() && side > 0.0).then_some(side))
            .collect()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Version {
    One,
    Two,
}

/// Where a field starts, and how its numbers are stored.
type Field = (usize, Number);

/// The header of one version.
struct Fields {
    len: usize,
    magic: (usize, &'static [u8]),
    /// Followed by the bits in an entry.
    datatype: Field,
    dim: Field,
    pixdim: Field,
    data_offset: Field,
    /// The slope and the intercept.
    scaling: Field,
    units: Field,
    /// The codes of the quaternion and of the matrix.
    forms: Field,
    /// Three numbers of the quaternion, three of its offset, and twelve of the matrix.
    geometry: Field,
    intent_name: usize,
}

impl Version {
    fn fields(self) -> Fields {
        use Number::{Double, Signed, Single, Unsigned};
        match self {
            Self::One => Fields {
                len: 348,
                magic: (344, b"n+1\0"),
                datatype: (70, Signed(2)),
                dim: (40, Signed(2)),
                pixdim: (76, Single),
                data_offset: (108, Single),
                scaling: (112, Single),
                units: (123, Unsigned(1)),
                forms: (252, Signed(2)),
                geometry: (256, Single),
                intent_name: 328,
            },
            Self::Two => Fields {
                len: 540,
                magic: (4, b"n+2\0\r\n\x1a\n"),
                datatype: (12, Signed(2)),
                dim: (16, Signed(8)),
                pixdim: (104, Double),
                data_offset: (168, Signed(8)),
                scaling: (176, Double),
                units: (500, Signed(4)),
                forms: (344, Signed(4)),
                geometry: (352, Double),
                intent_name: 508,
            },
        }
    }
}

struct Header {
    bytes: Vec<u8>,
    fields: Fields,
    big_endian: bool,
}

impl Header {
    /// The header, and the stream just after it.
    fn open(path: &Path) -> Parsed<(Self, Box<dyn Read>)> {
        let mut file = BufReader::new(File::open(path)?);
        let mut stream: Box<dyn Read> = match file.fill_buf()?.starts_with(b"\x1f\x8b") {
            true => Box::new(MultiGzDecoder::new(file)),
            false => Box::new(file),
        };
        let mut bytes = vec![0; 4];
        stream.read_exact(&mut bytes)?;
        // The header's own length tells the version and the byte order.
        let big_endian = bytes[0] == 0;
        let fields = match element::unsigned(&bytes, big_endian) {
            348 => Version::One.fields(),
            540 => Version::Two.fields(),
            _ => return Err(Fault::damaged("it lacks a NIfTI header")),
        };
        bytes.resize(fields.len, 0);
        stream.read_exact(&mut bytes[4..])?;
        let header = Self {
            bytes,
            fields,
            big_endian,
        };
        Ok((header, stream))
    }

    fn numbers<const N: usize>(&self, (start, number): Field) -> [f64; N] {
        let bytes = |index: usize| &self.bytes[start + index * number.size()..][..number.size()];
        std::array::from_fn(|index| number.decode(bytes(index), self.big_endian))
    }

    fn intent_name(&self) -> String {
        let name = self.bytes[self.fields.intent_name..][..16].iter();
        let name = name.take_while(|&&byte| byte != 0);
        name.map(|&byte| char::from(byte)).collect()
    }

    fn shape(&self) -> Parsed<Vec<usize>> {
        let [axes, lengths @ ..] = self.numbers::<8>(self.fields.dim);
        match lengths.get(..axes as usize) {
            Some(used @ [_, ..]) if used.iter().all(|&len| len >= 1.0) => {
                Ok(used.iter().map(|&len| len as usize).collect())
            }
            _ => Err(Fault::damaged("its NIfTI header gives no dimensions")),
        }
    }

    /// How each number is stored, and whether two make an entry.
    fn number(&self) -> Parsed<(Number, bool)> {
        let [code] = self.numbers(self.fields.datatype);
        Ok(match code as u16 {
            2 => (Number::Unsigned(1), false),
            4 => (Number::Signed(2), false),
            8 => (Number::Signed(4), false),
            16 => (Number::Single, false),
            32 => (Number::Single, true),
            64 => (Number::Double, false),
            256 => (Number::Signed(1), false),
            512 => (Number::Unsigned(2), false),
            768 => (Number::Unsigned(4), false),
            1024 => (Number::Signed(8), false),
            1280 => (Number::Unsigned(8), false),
            1792 => (Number::Double, true),
            _ => refuse!("its NIfTI datatype {code} is not a plain number; save it as float32"),
        })
    }

    fn affine(&self) -> Option<[[f64; 4]; 3]> {
        let [b, c, d, x, y, z, matrix @ ..] = self.numbers::<18>(self.fields.geometry);
        let [handedness, dx, dy, dz] = self.numbers(self.fields.pixdim);
        let a = (1.0 - b * b - c * c - d * d).max(0.0).sqrt();
        let dz = if handedness < 0.0 { -dz } else { dz };
        let row = |[u, v, w]: [f64; 3], offset| [2.0 * u * dx, 2.0 * v * dy, 2.0 * w * dz, offset];
        match self.numbers(self.fields.forms) {
            [_, (1.0..)] => {
                Some([0, 4, 8].map(|at| std::array::from_fn(|index| matrix[at + index])))
            }
            [(1.0..), _] => Some([
                row([0.5 - c * c - d * d, b * c - a * d, b * d + a * c], x),
                row([b * c + a * d, 0.5 - b * b - d * d, c * d - a * b], y),
                row([b * d - a * c, c * d + a * b, 0.5 - b * b - c * c], z),
            ]),
            _ => None,
        }
    }

    /// Reads all that lies between the header and the values.
    fn extensions(&self, stream: &mut dyn Read, budget: Budget) -> Parsed<Vec<(i32, Vec<u8>)>> {
        let [offset] = self.numbers(self.fields.data_offset);
        // Four bytes after the header say whether extensions follow.
        let len = (offset as usize).saturating_sub(self.fields.len).max(4);
        budget.admit(&[len / 8], false)?;
        let mut bytes = Vec::new();
        if stream.take(len as u64).read_to_end(&mut bytes)? < len {
            return Err(Fault::damaged("it ends before its values"));
        }
        let (mut extensions, mut census) = (Vec::new(), Census::default());
        let mut rest = if bytes[0] == 0 { &[] } else { &bytes[4..] };
        while let Some(head) = rest.split_off(..8) {
            census.admit(0)?;
            let [len, code] = [0, 4].map(|at| element::unsigned(&head[at..][..4], self.big_endian));
            // What is left is padding.
            let Some(len) = (len as usize).checked_sub(8) else {
                break;
            };
            let contents = rest.split_off(..len);
            let contents = contents.ok_or_else(|| Fault::damaged("an extension overruns"))?;
            extensions.push((code as i32, contents.into()));
        }
        Ok(extensions)
    }
}

/// Whether the file has a NIfTI header, even one whose values are in another file.
pub(super) fn is_nifti(path: &Path) -> bool {
    Header::open(path).is_ok_and(|(header, _)| {
        let magic = &header.bytes[header.fields.magic.0..];
        matches!(magic, [b'n', b'+' | b'i', b'1' | b'2', 0, ..])
    })
}

/// The header's `intent_name`, without reading the values.
pub(crate) fn intent_name(path: &Path) -> Parsed<String> {
    Ok(Header::open(path)?.0.intent_name())
}

pub(crate) fn read(path: &Path, budget: Budget) -> Parsed<Nifti> {
    let (header, mut stream) = Header::open(path)?;
    let fields = &header.fields;
    if header.bytes[fields.magic.0 + 1] != b'+' {
        refuse!("its values are in a separate .img file; save both as one .nii file");
    }
    let (shape, (number, is_complex)) = (header.shape()?, header.number()?);
    let count = budget.admit(&shape, is_complex)? * (1 + usize::from(is_complex));
    let extensions = header.extensions(&mut stream, budget)?;
    let mut numbers = number.read(&mut stream, count, header.big_endian)?;
    // Reading past the values makes gzip verify its checksum.
    stream.take(1).read_to_end(&mut Vec::new())?;
    let [slope, intercept] = header.numbers(fields.scaling);
    if slope.is_finite() && slope != 0.0 {
        let intercept = if intercept.is_finite() {
            intercept
        } else {
            0.0
        };
        (numbers.iter_mut()).for_each(|value| *value = slope * *value + intercept);
    }
    let values = match is_complex {
        true => from_interleaved(&numbers),
        false => Values::Real(numbers),
    };
    Ok(Nifti {
        array: from_fortran(&shape, values)?,
        steps: header.numbers::<8>(fields.pixdim)[1..=shape.len()].into(),
        units: header.numbers::<1>(fields.units)[0] as u8,
        intent_name: header.intent_name(),
        affine: header.affine(),
        extensions,
    })
}

/// Writes a `.nii.gz` file of float64 or complex128. An axis too long for NIfTI-1 makes it NIfTI-2.
pub(crate) fn write(out: &mut dyn Write, image: &Nifti, version: Version) -> io::Result<()> {
    let shape = image.array.shape();
    if shape.len() > MAX_AXES {
        return Err(io::Error::other("NIfTI holds at most seven axes"));
    }
    let is_long = shape.iter().any(|&len| len > i16::MAX as usize);
    let fields = if is_long { Version::Two } else { version }.fields();
    let mut bytes = vec![0; fields.len];
    bytes.extend([u8::from(!image.extensions.is_empty()), 0, 0, 0]);
    for (code, contents) in &image.extensions {
        let len = (8 + contents.len()).next_multiple_of(16);
        let end = bytes.len() + len;
        bytes.extend([len as i32, *code].map(i32::to_le_bytes).concat());
        bytes.extend(contents);
        bytes.resize(end, 0);
    }
    let name = image.intent_name.as_bytes();
    for (at, text) in [
        fields.magic,
        (fields.intent_name, &name[..name.len().min(15)]),
    ] {
        bytes[at..][..text.len()].copy_from_slice(text);
    }

    let data_offset = bytes.len() as f64;
    let mut put = |(start, number): Field, values: &[f64]| {
        for (place, &value) in bytes[start..].chunks_mut(number.size()).zip(values) {
            let bits = match number {
                Number::Single => (value as f32).to_bits().into(),
                Number::Double => value.to_bits(),
                _ => value as u64,
            };
            place.copy_from_slice(&bits.to_le_bytes()[..number.size()]);
        }
    };
    let per_axis = |first: f64, values: &[f64]| [&[first], values, &[1.0; MAX_AXES]].concat();
    let lengths: Vec<_> = shape.iter().map(|&len| len as f64).collect();
    put((0, Number::Signed(4)), &[fields.len as f64]);
    match image.array.is_complex() {
        true => put(fields.datatype, &[1792.0, 128.0]),
        false => put(fields.datatype, &[64.0, 64.0]),
    }
    put(
        fields.dim,
        &per_axis(shape.len() as f64, &lengths)[..=MAX_AXES],
    );
    put(fields.pixdim, &per_axis(1.0, &image.steps)[..=MAX_AXES]);
    put(fields.data_offset, &[data_offset]);
    put(fields.scaling, &[1.0, 0.0]);
    put(fields.units, &[image.units.into()]);
    if let Some(rows) = image.affine {
        // Code 2: aligned to another file, the one that the geometry came from.
        put(fields.forms, &[0.0, 2.0]);
        put(fields.geometry, &[&[0.0; 6], rows.as_flattened()].concat());
    }

    // Noisy doubles hardly compress, so more effort would be wasted.
    let mut out = BufWriter::new(GzEncoder::new(out, Compression::fast()));
    out.write_all(&bytes)?;
    element::write_interleaved(&mut out, &transpose(image.array.clone()))?;
    let encoder = out.into_inner().map_err(io::IntoInnerError::into_error)?;
    encoder.finish().map(drop)
}
