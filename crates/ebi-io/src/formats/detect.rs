//! Recognising a format by the file's content, and by its name where the format has no mark.

use super::{foreign, hdf5, mat4, nifti, npy};
use crate::error::{Fault, Parsed, refuse};
use std::{fs::File, io::Read, path::Path};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Npy,
    Npz,
    Mat4,
    Mat5,
    Hdf5,
    /// Classic NetCDF. NetCDF-4 is HDF5.
    NetCdf,
    Cfl,
    Nifti,
    Cphd,
    Text,
}

/// Enough for every mark, of which NIfTI-1's is the furthest in.
const START_LEN: u64 = 512;

pub(super) fn detect(path: &Path) -> Parsed<Kind> {
    let metadata = path.metadata()?;
    if metadata.is_dir() {
        foreign::refuse_folder(path)?;
        refuse!("this is a folder; name the files in it");
    } else if !metadata.is_file() {
        refuse!("this is a pipe or a device; save the data to a file first");
    } else if metadata.len() == 0 {
        refuse!("the file is empty; copy or save it again");
    }
    let mut file = File::open(path)?;
    let mut start = Vec::new();
    (&mut file).take(START_LEN).read_to_end(&mut start)?;
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    if start.starts_with(npy::MAGIC) {
        return Ok(Kind::Npy);
    } else if extension == "cfl" || start.starts_with(b"# Dimensions") && extension == "hdr" {
        return Ok(Kind::Cfl);
    } else if start.starts_with(b"PK\x03\x04") || start.starts_with(b"PK\x05\x06") {
        return Ok(Kind::Npz);
    } else if matches!(start.get(124..128), Some(b"\x00\x01IM" | b"\x01\x00MI")) {
        return Ok(Kind::Mat5);
    } else if matches!(start[..], [b'C', b'D', b'F', 1 | 2 | 5, ..]) {
        return Ok(Kind::NetCdf);
    } else if start.starts_with(b"CPHD/") {
        return Ok(Kind::Cphd);
    } else if hdf5::start(&mut file)?.is_some() {
        return Ok(Kind::Hdf5);
    } else if nifti::is_nifti(path) {
        return Ok(Kind::Nifti);
    }
    foreign::refuse_marked(&start)?;
    if mat4::is_header(&start) {
        return Ok(Kind::Mat4);
    }
    foreign::refuse_named(path, &start)?;
    // MATLAB's `save -ascii` writes text under any name, so `.mat` is not in this list.
    let is_binary_name = ["npy", "npz", "h5", "hdf5", "nc", "nii"]
        .iter()
        .any(|name| extension == *name);
    let looks_binary = start.starts_with(b"MATLAB") || !start.iter().any(u8::is_ascii_digit);
    if start.starts_with(b"MATLAB ") && extension == "mat" || is_binary_name && looks_binary {
        let detail = format!("it lacks the header of a .{} file", extension.display());
        return Err(Fault::damaged(detail));
    }
    Ok(Kind::Text)
}
