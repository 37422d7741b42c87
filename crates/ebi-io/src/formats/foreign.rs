//! Formats that users may try but that ebi does not read, each with its usual converter.

use crate::error::{Parsed, refuse};
use std::path::Path;

const TWIX: &str = "is Siemens twix raw data; convert images with siemens_to_ismrmrd, and spectra with spec2nii twix";
const DICOM: &str = "is DICOM; convert spectra with spec2nii dicom, and images with dcm2niix";
const BRUKER: &str = "is Bruker data; convert ParaVision spectra with spec2nii bruker and images with bruker_to_ismrmrd, or load TopSpin data with nmrglue and use numpy.save";
const VARIAN: &str = "is Varian or Agilent data; convert it with spec2nii varian, or load it with nmrglue and use numpy.save";
const GE: &str = "is a GE P-file; convert images with ge_to_ismrmrd, and spectra with spec2nii ge";
const PHILIPS_SPECTRA: &str = "is Philips SDAT and SPAR; convert the pair with spec2nii philips";
const PHILIPS_RAW: &str = "is Philips raw data; convert images with philips_to_ismrmrd, and spectra with spec2nii philips_dl";
const SICD: &str = "is NITF, as a SICD radar image is; give the collection's CPHD phase history instead, or load the image with sarpy or sarkit and use numpy.save";
const PICKLE: &str = "is a Python pickle, which is never loaded; use numpy.save";
const PICTURE: &str = "is a picture; load it and save its values with numpy.save";
const FRAME: &str = "is a Parquet or Arrow table; load it with pandas and use to_csv";
const WAVEFORM: &str = "is an oscilloscope's binary waveform; export it as CSV";

/// A mark, how far into the file it stands, and what to say.
const MARKS: &[(&[u8], usize, &str)] = &[
    (
        b"# Created by Octave",
        0,
        "is in Octave's text format; save it with save -v7",
    ),
    (
        b"Octave-1-",
        0,
        "is in Octave's binary format; save it with save -v7",
    ),
    (b"\x1f\x8b", 0, "is compressed with gzip; unpack it first"),
    (b"\xfd7zXZ", 0, "is compressed with xz; unpack it first"),
    (
        b"\x28\xb5\x2f\xfd",
        0,
        "is compressed with Zstandard; unpack it first",
    ),
    (
        b"\xd0\xcf\x11\xe0",
        0,
        "is an Excel workbook; save the sheet as CSV",
    ),
    (b"\x80\x04\x95", 0, PICKLE),
    (b"\x80\x05\x95", 0, PICKLE),
    (b"\x89PNG", 0, PICTURE),
    (b"\xff\xd8\xff", 0, PICTURE),
    (b"II*\0", 0, PICTURE),
    (b"MM\0*", 0, PICTURE),
    (
        b"version https://git-lfs",
        0,
        "is a Git LFS pointer; fetch the data with git lfs pull",
    ),
    (b"DICM", 128, DICOM),
    (b"Config\0", 8, TWIX),
    (
        b">>> Begin of header <<<",
        0,
        "is a Siemens RDA spectrum; convert it with spec2nii rda",
    ),
    (b"##TITLE=Parameter", 0, BRUKER),
    (b"##TITLE= Parameter", 0, BRUKER),
    (
        b"##TITLE=",
        0,
        "is JCAMP-DX; load it with nmrglue or jcamp and use numpy.save",
    ),
    (b"NITF0", 0, SICD),
    (b"NSIF0", 0, SICD),
    (
        b"CRSD",
        0,
        "is CRSD, radar data before compensation; give the collection's CPHD file",
    ),
    (b"\x0e\x03\x13\x01", 0, "is HDF4; convert it with h4toh5"),
    (
        b"SIMPLE  =",
        0,
        "is FITS; load it with astropy and use numpy.save",
    ),
    (
        b"TDSm",
        0,
        "is LabVIEW TDMS; load it with npTDMS and use numpy.save",
    ),
    (
        b"WAVEfmt",
        8,
        "is WAV audio; load it with scipy.io.wavfile and use numpy.save",
    ),
    (b"PAR1\x15", 0, FRAME),
    (b"ARROW1", 0, FRAME),
    (b":WFM#", 2, WAVEFORM),
    (b"WAVEDESC", 11, WAVEFORM),
];

/// Refuses a file whose `start` bears the mark of such a format.
pub(super) fn refuse_marked(start: &[u8]) -> Parsed<()> {
    let bears = |mark, at| start.get(at..).is_some_and(|rest| rest.starts_with(mark));
    match MARKS.iter().find(|(mark, at, _)| bears(mark, *at)) {
        Some((.., remedy)) => refuse!("the file {remedy}"),
        None => Ok(()),
    }
}

/// Refuses a file that has no mark, by its name or its neighbours. Text may have any name.
pub(super) fn refuse_named(path: &Path, start: &[u8]) -> Parsed<()> {
    let name = path.file_name().unwrap_or_default();
    let name = name.to_string_lossy().to_lowercase();
    let (stem, extension) = name.rsplit_once('.').unwrap_or((&name, ""));
    let has_sibling = |extension| path.with_extension(extension).is_file();
    // Text in UTF-16 has zero bytes too, but not three in a row, and no other control codes.
    let is_binary = start.iter().any(|byte| (1..9).contains(byte))
        || start.windows(3).any(|bytes| bytes == [0; 3]);
    let remedy = match (stem, extension) {
        (_, "spar") => PHILIPS_SPECTRA,
        _ if !is_binary => return Ok(()),
        // From software version VD on: a zero, and then up to 64 scans.
        (_, "dat") if matches!(start, [0, 0, 0, 0, 1..=64, 0, 0, 0, ..]) => TWIX,
        (_, "dat") if stem.starts_with("meas") => TWIX,
        (_, "dcm" | "ima") => DICOM,
        (_, "sdat") => PHILIPS_SPECTRA,
        (_, "data" | "raw" | "lab") if has_sibling("list") || has_sibling("sin") => PHILIPS_RAW,
        (_, "rec") => "is Philips PAR and REC; convert the pair with dcm2niix",
        (_, "7") => GE,
        ("fid", "") if path.with_file_name("procpar").is_file() => VARIAN,
        ("fid" | "ser" | "2dseq", "") | ("rawdata", "job0") => BRUKER,
        _ => return Ok(()),
    };
    refuse!("the file {remedy}")
}

/// Refuses a folder that is one data set of such a format.
pub(super) fn refuse_folder(path: &Path) -> Parsed<()> {
    let zarr = "is a Zarr store; load the array and use numpy.save";
    let signs = [
        ("acqp", BRUKER),
        ("acqus", BRUKER),
        ("procpar", VARIAN),
        ("DICOMDIR", DICOM),
        ("zarr.json", zarr),
        (".zarray", zarr),
        (".zgroup", zarr),
    ];
    match signs.iter().find(|(name, _)| path.join(name).is_file()) {
        Some((_, remedy)) => refuse!("this folder {remedy}"),
        None => Ok(()),
    }
}
