//! The flags that name input files and say how to read them.

use crate::flags::choice;
use clap::Args;
use ebi_io::{ComplexColumns, Inputs, MeasurementAxis, Quantity, Region, Weights};
use ebi_pipeline::Ratio;
use std::path::{Path, PathBuf};

const INPUT: &str = "Input (write FILE:VARIABLE to pick an array in any of these files)";
const QUANTITIES: &str = "Intervals for your own quantities (each may be repeated)";

#[derive(Args)]
pub struct Files {
    /// One file of J measurements, or several files of one each: .npy, .npz, .mat, HDF5, NetCDF, text,
    /// Touchstone, .cfl, NIfTI, NIfTI-MRS, ISMRMRD, CPHD
    #[arg(value_name = "DATA")]
    pub data: Vec<PathBuf>,
    /// The array to read in a .mat, .npz or HDF5 file, such as scan.kspace; * matches several
    #[arg(long, help_heading = INPUT, value_name = "NAME")]
    variable: Option<String>,
    /// Where one file keeps its measurements: first, last, an axis from 0, or none if it holds one
    #[arg(long, help_heading = INPUT, value_name = "AXIS", allow_negative_numbers = true)]
    measurement_axis: Option<MeasurementAxis>,
    /// Where a file keeps its receive coils: first, last, or an axis from 0
    #[arg(long, help_heading = INPUT, value_name = "AXIS", allow_negative_numbers = true)]
    #[arg(value_parser = coil_axis)]
    coil_axis: Option<isize>,
    /// One entry of a labelled axis, such as slice=3, echo=0 or parameter=S21; may be repeated
    #[arg(long, help_heading = INPUT, value_name = "NAME=INDEX", value_parser = selection)]
    select: Vec<(String, String)>,
    /// How many leading columns of a table are an index or axis [default: detected]
    #[arg(long, help_heading = INPUT, value_name = "N")]
    index_columns: Option<usize>,
    /// How a table's columns pair into complex numbers [default: by its header]
    #[arg(long, help_heading = INPUT, value_name = "LAYOUT")]
    #[arg(value_parser = choice::<ComplexColumns>(ComplexColumns::NAMES))]
    complex_columns: Option<ComplexColumns>,
    /// True where the data were sampled; it broadcasts as in NumPy, or has the data's full shape
    #[arg(long, help_heading = INPUT, value_name = "FILE")]
    sampled: Option<PathBuf>,
    /// The operator of --model matrix: samples × unknowns
    #[arg(long, help_heading = INPUT, value_name = "FILE")]
    matrix: Option<PathBuf>,
    /// The points of --model nufft: samples × axes, in cycles per field of view
    #[arg(long, help_heading = INPUT, value_name = "FILE")]
    frequencies: Option<PathBuf>,
    /// Fix the support, in the shape of support.npy
    #[arg(long, help_heading = INPUT, value_name = "FILE")]
    support: Option<PathBuf>,
    /// The coils' sensitivities: coils × grid [default: estimated]
    #[arg(long, help_heading = INPUT, value_name = "FILE")]
    coil_maps: Option<PathBuf>,
    /// Noise alone: coils × samples [default: estimated]
    #[arg(long, help_heading = INPUT, value_name = "FILE")]
    noise_scan: Option<PathBuf>,
    /// A NIfTI-MRS file of unsuppressed water, taken with the same coils
    #[arg(long, help_heading = INPUT, value_name = "FILE")]
    water_reference: Option<PathBuf>,

    /// The weighted sum of the unknown, with weights in its shape
    #[arg(long, help_heading = QUANTITIES, value_name = "[NAME=]FILE", value_parser = weighted)]
    quantity: Vec<Quantity>,
    /// The sum over a region, such as peak=10:20 or 10:20,5:9 (from 0, stop excluded), or
    /// NAA=1.9:2.1ppm in the units of a signal's axis
    #[arg(long, help_heading = QUANTITIES, value_name = "[NAME=]REGION")]
    #[arg(value_parser = |text: &str| regional(text, "sum", Weights::Sum))]
    sum: Vec<Quantity>,
    /// The mean over a region
    #[arg(long, help_heading = QUANTITIES, value_name = "[NAME=]REGION")]
    #[arg(value_parser = |text: &str| regional(text, "mean", Weights::Mean))]
    mean: Vec<Quantity>,
    /// The ratio of two of those quantities, by their names, such as NAA/Cr
    #[arg(long, help_heading = QUANTITIES, value_name = "[NAME=]A/B", value_parser = ratio)]
    ratio: Vec<Ratio>,
}

/// Copies each named field that was given on the command line.
macro_rules! overlay {
    ($from:ident => $to:ident: $($field:ident)*) => {
        $(if let Some(value) = $from.$field.clone() {
            $to.$field = value.into();
        })*
    };
}

impl Files {
    /// Overrides `inputs` with the flags that were given.
    pub fn apply(&self, inputs: &mut Inputs) {
        if !self.data.is_empty() {
            inputs.data.clone_from(&self.data);
        }
        overlay!(self => inputs: variable measurement_axis index_columns complex_columns sampled matrix frequencies support);
        overlay!(self => inputs: coil_axis coil_maps noise_scan water_reference);
        inputs.select.extend(self.select.iter().cloned());
        let quantities = [&self.quantity[..], &self.sum, &self.mean].concat();
        let replaces_ratios = !quantities.is_empty() || !self.ratio.is_empty();
        if !quantities.is_empty() {
            inputs.quantities = quantities;
        }
        // Recorded ratios refer to the recorded quantities, and go with them.
        if replaces_ratios {
            inputs.ratios.clone_from(&self.ratio);
        }
    }
}

fn coil_axis(text: &str) -> Result<isize, String> {
    match text.parse() {
        Ok(MeasurementAxis::Index(axis)) => Ok(axis),
        _ => Err("give first, last or an axis counted from 0".into()),
    }
}

/// The two sides of `separator`, if neither is empty.
fn sides(text: &str, separator: char) -> Option<(&str, &str)> {
    let (left, right) = text.split_once(separator)?;
    Some((left.trim(), right.trim())).filter(|(left, right)| !left.is_empty() && !right.is_empty())
}

fn selection(text: &str) -> Result<(String, String), String> {
    let (name, index) = sides(text, '=').ok_or("give NAME=INDEX, such as slice=3")?;
    Ok((name.to_lowercase(), index.into()))
}

fn ratio(text: &str) -> Result<Ratio, String> {
    let (name, quotient) = sides(text, '=').unwrap_or((text, text));
    let (a, b) = sides(quotient, '/').ok_or("give A/B or NAME=A/B, with two quantities' names")?;
    Ok(Ratio::new(name, a, b))
}

fn weighted(text: &str) -> Result<Quantity, String> {
    let (name, file) = match text.split_once('=') {
        Some((name, file)) if !Path::new(text).exists() => (name.into(), file),
        _ => {
            let stem = Path::new(text).file_stem().unwrap_or_default();
            let variable = text.rsplit_once(':').filter(|_| !Path::new(text).exists());
            (
                variable.map_or(stem.to_string_lossy(), |(_, name)| name.into()),
                text,
            )
        }
    };
    if name.is_empty() || file.is_empty() {
        return Err("give FILE or NAME=FILE".into());
    }
    Ok(Quantity::new(name, Weights::File(file.into())))
}

fn regional(
    text: &str,
    verb: &str,
    weights: fn(Region) -> Weights,
) -> Result<Quantity, ebi_io::Error> {
    let (name, region) = text.rsplit_once('=').unwrap_or(("", text));
    let name = match name {
        "" => format!("{verb}[{region}]"),
        name => name.into(),
    };
    Ok(Quantity::new(name, weights(region.parse()?)))
}
