//! `ebi simulate`: example data whose truth is known.

mod coils;
mod folder;
mod radar;
mod signals;
mod spectroscopy;

use crate::{
    failure::Failure,
    flags::{Shape, choice, parse_shape},
};
use clap::builder::PossibleValuesParser;
use ebi_pipeline::{Model, Norm, TestSignal};
use folder::Simulation;
use std::path::PathBuf;

pub const EXAMPLES: &str = "\
Examples:
  ebi simulate --out demo                           the paper's example: 20 measurements of 80 points
  ebi simulate peaks --shape 512 --model idft --out spectrum
  ebi simulate ellipses --sampling 0.3 --out image  an undersampled image
  ebi simulate spectroscopy --out press             coils and drifting transients, as NIfTI-MRS
  ebi simulate mri --out scan                       an accelerated scan with several coils
  ebi simulate radial-mri --out spokes
  ebi simulate radar --out scene";

/// Keeps the data under 1 GB.
const MAX_SAMPLES: f64 = 6e7;

/// An example that stands for an instrument. The others are the pipeline's test signals.
struct Example {
    name: &'static str,
    /// The flags that it takes besides `--shape`, `--measurements`, `--sigma` and `--seed`.
    flags: &'static [&'static str],
    simulate: fn(&Arguments) -> Result<Simulation, Failure>,
}

const INSTRUMENTS: [Example; 4] = [
    spectroscopy::EXAMPLE,
    coils::EXAMPLE,
    signals::RADIAL_MRI,
    radar::EXAMPLE,
];

#[derive(clap::Args)]
pub struct Arguments {
    /// What to measure
    #[arg(default_value = TestSignal::Example.name())]
    #[arg(value_parser = PossibleValuesParser::new(TestSignal::ALL.iter().map(|signal| signal.name()).chain(INSTRUMENTS.iter().map(|example| example.name))))]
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
    /// The number of receive coils, in mri and spectroscopy
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    coils: Option<u16>,
    /// In mri, keep one line in this many outside the centre
    #[arg(long, value_name = "R", value_parser = clap::value_parser!(u16).range(1..))]
    acceleration: Option<u16>,
    /// In spectroscopy, how far the frequency drifts during the scan
    #[arg(long, value_name = "HZ")]
    drift: Option<f64>,
    /// The seed of the noise and the sampling pattern
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

impl From<forward_models::Error> for Failure {
    fn from(error: forward_models::Error) -> Self {
        Self::BadInput(error.to_string())
    }
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let name = &*arguments.example;
    if (arguments.sigma).is_some_and(|sigma| !(0.0..1e100).contains(&sigma)) {
        return Err(Failure::BadInput("--sigma must be from 0 to 1e100".into()));
    }
    let simulation = match INSTRUMENTS.iter().find(|example| example.name == name) {
        Some(example) => {
            arguments.allow_only(example.flags)?;
            (example.simulate)(arguments)?
        }
        None => signals::on_grid(arguments)?,
    };
    simulation.write(&arguments.out, name, arguments.seed)
}

impl Arguments {
    /// Refuses a flag that would have no effect.
    fn allow_only(&self, flags: &[&str]) -> Result<(), Failure> {
        let given = [
            ("model", self.model.is_some()),
            ("sampling", self.sampling.is_some()),
            ("spokes", self.spokes.is_some()),
            ("norm", self.norm.is_some()),
            ("coils", self.coils.is_some()),
            ("acceleration", self.acceleration.is_some()),
            ("drift", self.drift.is_some()),
        ];
        match (given.iter()).find(|(flag, is_given)| *is_given && !flags.contains(flag)) {
            Some((flag, _)) => Err(Failure::BadInput(format!(
                "--{flag} does not apply to this example and model; leave it out"
            ))),
            None => Ok(()),
        }
    }

    /// The unknown's shape, which is `default` without `--shape`. One length gives a square image.
    fn grid(&self, default: &[usize]) -> Result<Vec<usize>, Failure> {
        let axes = default.len();
        match self.shape.as_deref() {
            None => Ok(default.to_vec()),
            Some(&[len]) => Ok(vec![len; axes]),
            Some(shape) if shape.len() == axes => Ok(shape.to_vec()),
            Some(_) => Err(Failure::BadInput(format!(
                "--shape: {} needs {axes} length(s)",
                self.example
            ))),
        }
    }

    /// The number of measurements, which is `default` without `--measurements`.
    fn repeats(&self, default: usize) -> usize {
        self.measurements.map_or(default, usize::from)
    }
}

/// Refuses data with these lengths before they are allocated, if they would be too large.
fn check_size(lengths: impl IntoIterator<Item = usize>) -> Result<(), Failure> {
    let total: f64 = lengths.into_iter().map(|len| len as f64).product();
    if total > MAX_SAMPLES {
        return Err(Failure::BadInput(format!(
            "that would be {total:.1e} samples, above the limit of {MAX_SAMPLES:e}; use a smaller --shape or fewer --measurements"
        )));
    }
    Ok(())
}
