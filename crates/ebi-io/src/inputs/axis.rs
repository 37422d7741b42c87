//! The unknown's coordinates from those of the data, and the units that they are in.

use crate::formats::text::Spacing;
use ebi_pipeline::{Axis, Centered, Model, Options};

const PREFIXES: [(&str, f64); 11] = [
    ("f", 1e-15),
    ("p", 1e-12),
    ("n", 1e-9),
    ("u", 1e-6),
    ("m", 1e-3),
    ("c", 1e-2),
    ("", 1.0),
    ("k", 1e3),
    ("M", 1e6),
    ("G", 1e9),
    ("T", 1e12),
];
const RECIPROCALS: [[&str; 2]; 5] = [
    ["s", "Hz"],
    ["ms", "kHz"],
    ["us", "MHz"],
    ["ns", "GHz"],
    ["ps", "THz"],
];

/// One spelling for each of the common units.
fn canonical(unit: &str) -> String {
    let unit = unit.replace(['\u{b5}', '\u{3bc}'], "u");
    match &*unit.to_lowercase() {
        "s" | "sec" | "second" | "seconds" => "s".into(),
        "msec" | "millisecond" | "milliseconds" => "ms".into(),
        "usec" | "microsecond" | "microseconds" => "us".into(),
        "hz" | "hertz" => "Hz".into(),
        "khz" => "kHz".into(),
        // Millihertz is spelt with care, if at all.
        "mhz" if unit != "mHz" => "MHz".into(),
        "ghz" => "GHz".into(),
        "ppm" => "ppm".into(),
        _ => unit,
    }
}

/// The factor from one unit to another. Where either is not known, they are taken to agree.
pub(super) fn conversion(from: &str, to: &str) -> Option<f64> {
    let (from, to) = (canonical(from), canonical(to));
    if from.is_empty() || to.is_empty() || from == to {
        return Some(1.0);
    }
    ["s", "Hz", "m", "eV", "V", "rad"].iter().find_map(|base| {
        let scale = |unit: &str| {
            let prefix = unit.strip_suffix(base)?;
            Some(PREFIXES.iter().find(|(name, _)| *name == prefix)?.1)
        };
        Some(scale(&from)? / scale(&to)?)
    })
}

/// The coordinates of the unknown, if those of the data determine them under this model.
pub(super) fn of_unknown(data: Axis, options: &Options) -> Option<Axis> {
    let len = match (options.model, options.shape.as_deref()) {
        (Model::Identity, _) => {
            return Some(Axis::new(data.name, canonical(&data.unit), data.values));
        }
        (Model::Dft | Model::Idft, _) => data.values.len(),
        // Any other grid is refused later, and must not be allocated here.
        (Model::Rfft, Some(&[len])) if len / 2 + 1 == data.values.len() => len,
        _ => return None,
    };
    let step = Spacing::even_step(&data.values)?;
    let is_centred = matches!(options.centered, Some(Centered::Signal | Centered::Both));
    let is_spectrum = options.model == Model::Idft;
    // As `numpy.fft.fftfreq` orders them, for a spectrum that is not centred.
    let position = |index: usize| match index {
        _ if is_centred => index as f64 - (len / 2) as f64,
        _ if is_spectrum && index >= len.div_ceil(2) => index as f64 - len as f64,
        _ => index as f64,
    };
    let values = (0..len).map(|index| position(index) / (len as f64 * step));
    let unit = canonical(&data.unit);
    let pair = RECIPROCALS.iter().find(|pair| pair.contains(&&*unit));
    let (name, unit) = match (pair, unit.strip_prefix("1/")) {
        (Some([time, frequency]), _) if *time == unit => ("frequency", frequency.to_string()),
        (Some([time, _]), _) => ("time", time.to_string()),
        (None, inverse) => (
            if is_spectrum { "frequency" } else { "position" },
            match inverse {
                Some(inverse) => inverse.into(),
                None if unit.is_empty() => unit,
                None => format!("1/{unit}"),
            },
        ),
    };
    Some(Axis::new(name, unit, values.collect()))
}
