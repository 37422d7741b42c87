//! BART's pairs: a text `.hdr` with the shape, and a `.cfl` of complex singles in Fortran order.

use crate::{
    describe_shape,
    element::{Number, from_interleaved},
    error::{Fault, Parsed, refuse},
    limits::{Budget, MAX_HEADER},
    shape::from_fortran,
};
use ebi_pipeline::Array;
use std::{
    fs::File,
    io::{BufReader, Read},
    path::{Path, PathBuf},
};

/// The header and the data, given either.
pub(super) fn pair(path: &Path) -> [PathBuf; 2] {
    ["hdr", "cfl"].map(|extension| path.with_extension(extension))
}

pub(super) fn read(path: &Path, budget: Budget) -> Parsed<Array> {
    let [header, data] = pair(path);
    if let Some(missing) = [&header, &data].into_iter().find(|file| !file.is_file()) {
        refuse!(
            "its companion {} is missing; keep the pair together",
            missing.display()
        );
    }
    let mut text = Vec::new();
    File::open(header)?
        .take(MAX_HEADER as u64)
        .read_to_end(&mut text)?;
    let shape = dimensions(&String::from_utf8_lossy(&text))
        .ok_or_else(|| Fault::damaged("the .hdr file gives no dimensions"))?;
    let file = File::open(data)?;
    let claimed = 8.0 * shape.iter().map(|&len| len as f64).product::<f64>();
    let held = file.metadata()?.len();
    if claimed != held as f64 {
        return Err(Fault::damaged(format!(
            "the .hdr file claims an array of {}, or {claimed} bytes, but the .cfl file has {held}",
            describe_shape(&shape)
        )));
    }
    let count = budget.admit(&shape, true)?;
    let parts = Number::Single.read(&mut BufReader::new(file), 2 * count, false)?;
    Ok(from_fortran(&shape, from_interleaved(&parts))?)
}

fn dimensions(header: &str) -> Option<Vec<usize>> {
    let mut lines = header.lines().map(str::trim);
    lines.find(|line| line.ends_with("Dimensions"))?;
    let lengths = lines.next()?.split_whitespace().map(|len| len.parse().ok());
    let mut shape: Vec<usize> = lengths.collect::<Option<_>>()?;
    // Every header is padded with ones, some to more axes than an array may have.
    let used = shape.iter().rposition(|&len| len != 1);
    shape.resize(used.unwrap_or(0) + 1, 1);
    Some(shape)
}
