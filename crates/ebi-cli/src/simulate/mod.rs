//! `ebi simulate`: example data whose truth is known.

mod examples;

use crate::{
    failure::Failure,
    flags::{Shape, choice, parse_shape},
    terminal,
};
use clap::builder::PossibleValuesParser;
use ebi_pipeline::{Aperture, Array, Model, Norm, TestSignal};
use serde_json::{Value, json};
use std::{
    fs,
    path::{Path, PathBuf},
};

pub const EXAMPLES: &str = "\
Examples:
  ebi simulate --out demo                           the paper's example: 20 measurements of 80 points
  ebi simulate peaks --shape 512 --model idft --out spectrum
  ebi simulate ellipses --sampling 0.3 --out image  an undersampled image
  ebi simulate radial-mri --out mri
  ebi simulate radar --out scene";

const RADIAL_MRI: &str = "radial-mri";
const RADAR: &str = "radar";
/// Lists the files of a simulation, so that the next one replaces those and no others.
const RECORD: &str = "simulation.json";

#[derive(clap::Args)]
pub struct Arguments {
    /// What to measure
    #[arg(default_value = TestSignal::Example.name())]
    #[arg(value_parser = PossibleValuesParser::new(TestSignal::ALL.iter().map(|signal| signal.name()).chain([RADIAL_MRI, RADAR])))]
    example: String,
    /// The folder that receives the data and truth.npy
    #[arg(long, short, value_name = "DIR")]
    out: PathBuf,
    /// The unknown's grid [default: 80, 64,64 for an image, 96,96 for radar]
    #[arg(long, value_name = "N[,M]", value_parser = parse_shape)]
    shape: Option<Shape>,
    /// The number of repeats [default: 20], or of radar apertures [default: 4]
    #[arg(long, value_name = "J", value_parser = clap::value_parser!(u16).range(1..))]
    measurements: Option<u16>,
    /// The noise level, as `ebi infer` reports it [default: the paper's, scaled to the model]
    #[arg(long, value_name = "X")]
    sigma: Option<f64>,
    /// How the data arise from the unknown [default: dft]
    #[arg(long, value_parser = choice::<Model>(&["dft", "idft", "identity"]))]
    model: Option<Model>,
    /// The Fourier scaling, as in NumPy [default: backward]
    #[arg(long, value_parser = choice::<Norm>(Norm::NAMES))]
    norm: Option<Norm>,
    /// Keep this share of the Fourier data, favouring low frequencies
    #[arg(long, value_name = "SHARE")]
    sampling: Option<f64>,
    /// The number of spokes in radial-mri [default: as many as the image has rows]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    spokes: Option<u16>,
    /// The seed of the noise and the sampling pattern
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

enum Data {
    Repeats(Array),
    Radar(Vec<Aperture>),
}

struct Simulation {
    data: Data,
    truth: Array,
    /// `None` where the scene chose it.
    sigma: Option<f64>,
    /// Arrays that `ebi infer` needs, under the names of their flags.
    extras: Vec<(&'static str, Array)>,
    /// The other flags that it needs.
    flags: Vec<String>,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let simulation = examples::simulate(arguments)?;
    let folder = &arguments.out;
    let data_name = match simulation.data {
        Data::Repeats(_) => "data.npy",
        Data::Radar(_) => "data.mat",
    };
    let mut names = vec![data_name.to_owned(), "truth.npy".into()];
    names.extend(
        simulation
            .extras
            .iter()
            .map(|(flag, _)| format!("{flag}.npy")),
    );
    let record = json!({
        "example": arguments.example,
        "seed": arguments.seed,
        "sigma": simulation.sigma,
        "files": names,
    });
    claim(folder, &names, &record)?;

    match &simulation.data {
        Data::Repeats(data) => ebi_io::write_npy(&folder.join(data_name), data)?,
        Data::Radar(apertures) => ebi_io::write_apertures(&folder.join(data_name), apertures)?,
    }
    ebi_io::write_npy(&folder.join("truth.npy"), &simulation.truth)?;
    let word = |name: &str| terminal::shell_word(&folder.join(name));
    let mut command = vec![format!("ebi infer {}", word(data_name))];
    command.extend(simulation.flags);
    for (flag, array) in &simulation.extras {
        let name = format!("{flag}.npy");
        ebi_io::write_npy(&folder.join(&name), array)?;
        command.push(format!("--{flag} {}", word(&name)));
    }
    terminal::notify(&format!(
        "wrote {} in {}{}. Next, run:",
        names.join(", "),
        folder.display(),
        simulation.sigma.map_or(String::new(), |sigma| format!(
            ", with sigma {}",
            terminal::number(sigma)
        ))
    ));
    terminal::print(&format!("{} --out {}", command.join(" "), word("results")))
}

/// Clears away an earlier simulation. Real data that happen to be called data.npy are refused.
fn claim(folder: &Path, names: &[String], record: &Value) -> Result<(), Failure> {
    let earlier = fs::read(folder.join(RECORD))
        .ok()
        .and_then(|text| serde_json::from_slice::<Value>(&text).ok());
    let earlier = earlier
        .as_ref()
        .and_then(|record| record["files"].as_array());
    let is_ours =
        |name: &str| earlier.is_some_and(|files| name == RECORD || files.contains(&name.into()));
    let mut wanted = names.iter().map(String::as_str).chain([RECORD]);
    if let Some(name) =
        wanted.find(|name| folder.join(name).symlink_metadata().is_ok() && !is_ours(name))
    {
        return Err(Failure::BadInput(format!(
            "{}: ebi simulate did not write this file, and will not replace it; choose another --out",
            folder.join(name).display()
        )));
    }
    let possible = [
        "data.npy",
        "data.mat",
        "truth.npy",
        "sampled.npy",
        "frequencies.npy",
    ];
    let mut old = possible
        .into_iter()
        .filter(|name| is_ours(name))
        .map(|name| folder.join(name))
        .filter(|path| path.exists());
    fs::create_dir_all(folder)
        .and_then(|()| old.try_for_each(fs::remove_file))
        .and_then(|()| fs::write(folder.join(RECORD), format!("{record:#}\n")))
        .map_err(|error| {
            Failure::BadInput(format!(
                "{}: cannot write here ({error}); choose another --out",
                folder.display()
            ))
        })
}
