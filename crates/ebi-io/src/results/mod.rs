//! The results folder: what it holds, how it is published and how it is read back.

mod checkpoint;
mod draws;
mod export;
mod folder;
mod record;
mod swap;

pub use checkpoint::{Checkpoints, Run};
pub use draws::DrawStore;
pub use folder::{Format, Outputs, ResultsFolder};
pub use record::{FORMAT_VERSION, Record};

use crate::{Error, read_array};
use ebi_pipeline::{Array, Inference};
use std::{
    fs::File,
    io::{self, BufWriter, Write},
    path::Path,
};

/// The names that every format gives to the arrays of a result.
const ARRAY_NAMES: [&str; 8] = [
    "mean",
    "sd",
    "lower",
    "upper",
    "magnitude_lower",
    "magnitude_upper",
    "map",
    "support",
];

fn named_arrays(inference: &Inference) -> impl Iterator<Item = (&'static str, &Array)> {
    let arrays = [
        Some(&inference.mean),
        Some(&inference.sd),
        Some(&inference.lower),
        Some(&inference.upper),
        inference.magnitude_lower.as_ref(),
        inference.magnitude_upper.as_ref(),
        Some(&inference.map),
        Some(&inference.support),
    ];
    ARRAY_NAMES
        .into_iter()
        .zip(arrays)
        .filter_map(|(name, array)| Some((name, array?)))
}

/// Reads a results folder. The traces and the steps to a mask are not stored, and come back empty.
pub fn load(folder: &Path) -> Result<Inference, Error> {
    let record = Record::read(folder)?;
    let read = |name: &str| read_array(&folder.join(format!("{name}.npy")), None);
    let on_grid = |name: &str| match read(name)? {
        array if array.shape() == record.summary.shape => Ok(array),
        _ => Err(Error::input(
            folder,
            format!("{name}.npy does not have the shape in summary.json; run the inference again"),
        )),
    };
    let mut inference = Inference::from_parts(
        on_grid("mean")?,
        on_grid("sd")?,
        [on_grid("lower")?, on_grid("upper")?],
        on_grid("map")?,
        read("support")?,
        record.summary.clone(),
    );
    if record
        .files
        .iter()
        .any(|name| name == "magnitude_lower.npy")
    {
        inference.magnitude_lower = Some(on_grid("magnitude_lower")?);
        inference.magnitude_upper = Some(on_grid("magnitude_upper")?);
    }
    Ok(inference)
}

/// Creates a file and waits until its contents are on disk, so that a full disk is noticed here.
pub(crate) fn write_file(
    path: &Path,
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    let write = || {
        let mut out = BufWriter::with_capacity(1 << 16, File::create(path)?);
        contents(&mut out)?;
        out.into_inner()?.sync_all()
    };
    write().map_err(Error::writing(path))
}
