//! The results folder: what it holds, how it is published and how it is read back.

mod checkpoint;
mod draws;
mod export;
mod folder;
mod posterior;
mod record;
mod scatterers;
mod swap;

pub use checkpoint::{Checkpoints, Run};
pub use draws::DrawStore;
pub use folder::{Format, Outputs, ResultsFolder};
pub use record::{FORMAT_VERSION, Record};

use crate::{Error, read_array};
use ebi_pipeline::{Array, Axis, Inference};
use std::{
    fs::File,
    io::{self, BufWriter, Write},
    path::Path,
};

/// The names that every format gives to the arrays of a result.
const ARRAY_NAMES: [&str; 13] = [
    "mean",
    "sd",
    "lower",
    "upper",
    "magnitude_lower",
    "magnitude_upper",
    "map",
    "support",
    "data_estimate",
    "residual",
    "coil_maps",
    "power",
    "scatterer_amplitudes",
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
        inference.data_estimate.as_ref(),
        inference.residual.as_ref(),
        inference.coil_maps.as_ref(),
        inference.power.as_ref(),
        inference.scatterer_amplitudes.as_ref(),
    ];
    ARRAY_NAMES
        .into_iter()
        .zip(arrays)
        .filter_map(|(name, array)| Some((name, array?)))
}

fn axis_array(inference: &Inference) -> Option<Array> {
    let values = &inference.axis.as_ref()?.values;
    Array::real(&[values.len()], values.clone()).ok()
}

/// Reads a results folder.
///
/// The traces and the steps to a mask are not stored, and come back empty. So do the histories,
/// unless the run saved its draws.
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
    let has = |file: &str| record.files.iter().any(|listed| listed == file);
    let optional = |name, read: &dyn Fn(&str) -> Result<Array, Error>| {
        has(&format!("{name}.npy")).then(|| read(name)).transpose()
    };
    inference.magnitude_lower = optional("magnitude_lower", &on_grid)?;
    inference.magnitude_upper = optional("magnitude_upper", &on_grid)?;
    inference.data_estimate = optional("data_estimate", &on_grid)?;
    inference.residual = optional("residual", &on_grid)?;
    inference.power = optional("power", &on_grid)?;
    inference.coil_maps = optional("coil_maps", &read)?;
    inference.scatterer_amplitudes = optional("scatterer_amplitudes", &read)?;
    inference.axis = optional("axis", &on_grid)?.map(|values| {
        let [name, unit] = [&record.summary.axis_name, &record.summary.axis_unit]
            .map(|text| text.clone().unwrap_or_default());
        Axis::new(name, unit, values.iter().map(|value| value.re).collect())
    });
    if has(scatterers::FILE) {
        inference.scatterers = scatterers::read(folder)?;
    }
    // The draws are by far the largest file, so people delete them.
    if has(posterior::FILE) && folder.join(posterior::FILE).exists() {
        inference.histories = posterior::histories(folder)?;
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
