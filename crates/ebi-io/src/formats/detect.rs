//! Recognising a format by the file's content, and by its name where the format has no mark.

use super::{mat4, npy};
use crate::error::{Fault, Parsed, refuse};
use std::{
    fs::File,
    io::{Read, Seek, SeekFrom},
    path::Path,
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Npy,
    Npz,
    Mat4,
    Mat5,
    Hdf5,
    Cfl,
    Text,
}

pub(super) const HDF5_MAGIC: &[u8] = b"\x89HDF\r\n\x1a\n";

/// Formats that users may try, and what to do instead.
const UNSUPPORTED: [(&[u8], &str); 9] = [
    (
        b"# Created by Octave",
        "is in Octave's text format; save it with save -v7",
    ),
    (
        b"Octave-1-",
        "is in Octave's binary format; save it with save -v7",
    ),
    (b"\x1f\x8b", "is compressed with gzip; unpack it first"),
    (
        b"\xd0\xcf\x11\xe0",
        "is an Excel workbook; save the sheet as CSV",
    ),
    (
        b"\x80\x04\x95",
        "is a Python pickle, which is never loaded; use numpy.save",
    ),
    (
        b"\x80\x05\x95",
        "is a Python pickle, which is never loaded; use numpy.save",
    ),
    (
        b"\x89PNG",
        "is a picture; load it and save its values with numpy.save",
    ),
    (b"CDF\x01", "is classic NetCDF; save it as NetCDF-4"),
    (
        b"version https://git-lfs",
        "is a Git LFS pointer; fetch the data with git lfs pull",
    ),
];

pub(super) fn detect(path: &Path) -> Parsed<Kind> {
    let metadata = path.metadata()?;
    if metadata.is_dir() {
        refuse!("this is a folder; name the files in it");
    } else if !metadata.is_file() {
        refuse!("this is a pipe or a device; save the data to a file first");
    } else if metadata.len() == 0 {
        refuse!("the file is empty; copy or save it again");
    }
    let mut file = File::open(path)?;
    let mut start = Vec::new();
    (&mut file).take(128).read_to_end(&mut start)?;
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    if start.starts_with(npy::MAGIC) {
        return Ok(Kind::Npy);
    } else if extension == "cfl" || start.starts_with(b"# Dimensions") && extension == "hdr" {
        return Ok(Kind::Cfl);
    } else if start.starts_with(b"PK\x03\x04") || start.starts_with(b"PK\x05\x06") {
        return Ok(Kind::Npz);
    } else if matches!(start.get(124..), Some(b"\x00\x01IM" | b"\x01\x00MI")) {
        return Ok(Kind::Mat5);
    } else if is_hdf5(&mut file, metadata.len())? {
        return Ok(Kind::Hdf5);
    } else if mat4::is_header(&start) {
        return Ok(Kind::Mat4);
    }
    if let Some((_, remedy)) = UNSUPPORTED.iter().find(|(mark, _)| start.starts_with(mark)) {
        refuse!("the file {remedy}");
    }
    // MATLAB's `save -ascii` writes text under any name, so `.mat` is not in this list.
    let is_binary_name = ["npy", "npz", "h5", "hdf5"]
        .iter()
        .any(|name| extension == *name);
    let looks_binary = start.starts_with(b"MATLAB") || !start.iter().any(u8::is_ascii_digit);
    if start.starts_with(b"MATLAB ") && extension == "mat" || is_binary_name && looks_binary {
        let detail = format!("it lacks the header of a .{} file", extension.display());
        return Err(Fault::damaged(detail));
    }
    Ok(Kind::Text)
}

/// HDF5 starts at 0, or after a user block of 512, 1024, ... bytes, as in MATLAB 7.3.
fn is_hdf5(file: &mut File, len: u64) -> Parsed<bool> {
    let offsets = [0].into_iter().chain((9..63).map(|power| 1_u64 << power));
    for offset in offsets.take_while(|offset| offset + 8 <= len) {
        let mut mark = [0; 8];
        file.seek(SeekFrom::Start(offset))?;
        file.read_exact(&mut mark)?;
        if mark == HDF5_MAGIC {
            return Ok(true);
        }
    }
    Ok(false)
}
