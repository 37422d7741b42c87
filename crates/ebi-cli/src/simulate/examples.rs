//! The measurements of each example.

use super::{Arguments, Data, RADAR, RADIAL_MRI, Simulation};
use crate::failure::Failure;
use ebi_pipeline::{Array, Complex64, Model, Norm, RadarScene, TestSignal, simulate_radar};
use forward_models::{Centering, Dft, Field, ForwardModel, Identity, Nufft};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use std::f64::consts::PI;

/// Keeps the data under 1 GB.
const MAX_SAMPLES: f64 = 6e7;

impl From<forward_models::Error> for Failure {
    fn from(error: forward_models::Error) -> Self {
        Self::BadInput(error.to_string())
    }
}

pub fn simulate(arguments: &Arguments) -> Result<Simulation, Failure> {
    let example = &*arguments.example;
    let is_on_grid = ![RADAR, RADIAL_MRI].contains(&example);
    let is_fourier = arguments.model != Some(Model::Identity);
    let misplaced = [
        ("model", arguments.model.is_some() && !is_on_grid),
        (
            "sampling",
            arguments.sampling.is_some() && !(is_on_grid && is_fourier),
        ),
        (
            "spokes",
            arguments.spokes.is_some() && example != RADIAL_MRI,
        ),
        (
            "norm",
            arguments.norm.is_some() && (example == RADAR || !is_fourier),
        ),
    ];
    if let Some((flag, _)) = misplaced.iter().find(|(_, is_misplaced)| *is_misplaced) {
        return Err(Failure::BadInput(format!(
            "--{flag} does not apply to this example and model; leave it out"
        )));
    }
    if arguments
        .sigma
        .is_some_and(|sigma| !(0.0..1e100).contains(&sigma))
    {
        return Err(Failure::BadInput("--sigma must be from 0 to 1e100".into()));
    }
    match TestSignal::ALL
        .iter()
        .find(|signal| signal.name() == example)
    {
        Some(&signal) => on_grid(signal, arguments),
        None if example == RADIAL_MRI => radial_mri(arguments),
        None => radar(arguments),
    }
}

impl Arguments {
    /// The unknown's shape. One length gives a square image.
    fn grid(&self, axes: usize) -> Result<Vec<usize>, Failure> {
        let shape = match self.shape.as_deref() {
            None => vec![if axes == 1 { 80 } else { 64 }; axes],
            Some(&[len]) => vec![len; axes],
            Some(shape) if shape.len() == axes => shape.to_vec(),
            Some(_) => {
                return Err(Failure::BadInput(format!(
                    "--shape: {} needs {axes} length(s)",
                    self.example
                )));
            }
        };
        self.check_size(shape.iter().map(|&len| len as f64).product())?;
        Ok(shape)
    }

    fn repeats(&self) -> usize {
        self.measurements.unwrap_or(20).into()
    }

    fn check_size(&self, samples: f64) -> Result<(), Failure> {
        let total = samples * self.repeats() as f64;
        if total > MAX_SAMPLES {
            return Err(Failure::BadInput(format!(
                "that would be {total:.1e} samples, above the limit of {MAX_SAMPLES:e}; use a smaller --shape or fewer --measurements"
            )));
        }
        Ok(())
    }

    fn scaling(&self) -> forward_models::Norm {
        match self.norm {
            Some(Norm::Ortho) => forward_models::Norm::Ortho,
            Some(Norm::Forward) => forward_models::Norm::Forward,
            _ => forward_models::Norm::Backward,
        }
    }

    /// Measures `signal`, with noise in proportion to the model's gain unless `--sigma` is given.
    fn measure(
        &self,
        signal: TestSignal,
        model: &dyn ForwardModel,
        data_shape: &[usize],
    ) -> Result<Simulation, Failure> {
        let truth = signal.sample(model.shape())?;
        let mut point = vec![Complex64::ZERO; truth.len()];
        point[0] = Complex64::ONE;
        let response = forward_models::simulate(model, &point, 1, 0.0, Field::Complex, 0)?;
        let gain = response[0]
            .iter()
            .map(Complex64::norm_sqr)
            .sum::<f64>()
            .sqrt();
        // The paper's two noise levels, under a unitary transform.
        let per_point = if signal == TestSignal::Sparse {
            0.5
        } else {
            5.5
        };
        let sigma = self.sigma.unwrap_or(per_point * gain);

        let field = if self.model == Some(Model::Identity) {
            Field::Real
        } else {
            Field::Complex
        };
        let unknown: Vec<_> = truth.iter().collect();
        let values =
            forward_models::simulate(model, &unknown, self.repeats(), sigma, field, self.seed)?
                .concat();
        let shape = [&[self.repeats()], data_shape].concat();
        let data = match field {
            Field::Real => Array::real(&shape, values.iter().map(|value| value.re).collect())?,
            Field::Complex => Array::complex(&shape, values)?,
        };
        let mut flags = Vec::new();
        flags.extend(self.model.map(|model| format!("--model {model}")));
        flags.extend(self.norm.map(|norm| format!("--norm {norm}")));
        flags.extend((self.repeats() == 1).then(|| format!("--sigma {sigma}")));
        Ok(Simulation {
            data: Data::Repeats(data),
            truth,
            sigma: Some(sigma),
            extras: Vec::new(),
            flags,
        })
    }
}

fn on_grid(signal: TestSignal, arguments: &Arguments) -> Result<Simulation, Failure> {
    let shape = arguments.grid(signal.axes())?;
    let model: Box<dyn ForwardModel> = match arguments.model {
        Some(Model::Identity) => Box::new(Identity::new(&shape)?),
        Some(Model::Idft) => Box::new(Dft::inverse(&shape, arguments.scaling(), Centering::None)?),
        _ => Box::new(Dft::new(&shape, arguments.scaling(), Centering::None)?),
    };
    let mut simulation = arguments.measure(signal, &*model, &shape)?;
    if let (Some(share), Data::Repeats(data)) = (arguments.sampling, &mut simulation.data) {
        let pattern = sampling_pattern(&shape, share, arguments.seed)?;
        let kept = data
            .iter()
            .zip(pattern.iter().cycle())
            .map(|(value, kept)| value * kept);
        *data = Array::complex(data.shape(), kept.collect())?;
        simulation
            .extras
            .push(("sampled", Array::real(&shape, pattern)?));
    }
    Ok(simulation)
}

/// Ones at a random `share` of the frequencies, the lowest always among them.
fn sampling_pattern(shape: &[usize], share: f64, seed: u64) -> Result<Vec<f64>, Failure> {
    if !(share > 0.0 && share <= 1.0) {
        return Err(Failure::BadInput(
            "--sampling must be above 0 and at most 1".into(),
        ));
    }
    let mut rng = Pcg64::seed_from_u64(!seed);
    let (len, columns) = (shape.iter().product::<usize>(), shape[shape.len() - 1]);
    let frequency = |index: usize, len: usize| index.min(len - index) as f64 / len as f64;
    let key = |index: usize| {
        let radius =
            frequency(index % columns, columns).hypot(frequency(index / columns, len / columns));
        (radius.powf(1.5) * (0.05 + rng.random::<f64>()), index)
    };
    let mut ranked: Vec<_> = (0..len).map(key).collect();
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut pattern = vec![0.0; len];
    for &(_, index) in &ranked[..(share * len as f64).ceil() as usize] {
        pattern[index] = 1.0;
    }
    Ok(pattern)
}

/// Evenly turned spokes through the centre of k-space, each sampled twice as finely as the grid.
fn radial_mri(arguments: &Arguments) -> Result<Simulation, Failure> {
    let shape = arguments.grid(2)?;
    let spokes = arguments.spokes.map_or(shape[0], usize::from);
    let readout = 2 * shape[0].max(shape[1]);
    arguments.check_size(spokes as f64 * readout as f64)?;
    let point = |sample: usize| {
        let (sin, cos) = (PI * (sample / readout) as f64 / spokes as f64).sin_cos();
        let radius = (sample % readout) as f64 / readout as f64 - 0.5;
        [
            radius * sin * shape[0] as f64,
            radius * cos * shape[1] as f64,
        ]
    };
    let frequencies: Vec<_> = (0..spokes * readout).flat_map(point).collect();
    let model = Nufft::new(
        &shape,
        &frequencies,
        arguments.scaling(),
        Centering::Signal,
        1e-9,
    )?;
    let mut simulation = arguments.measure(TestSignal::Ellipses, &model, &[spokes * readout])?;
    simulation.flags.push(format!(
        "--model nufft --shape {},{} --centered signal",
        shape[0], shape[1]
    ));
    simulation.extras.push((
        "frequencies",
        Array::real(&[spokes * readout, 2], frequencies)?,
    ));
    Ok(simulation)
}

fn radar(arguments: &Arguments) -> Result<Simulation, Failure> {
    let mut scene = RadarScene::default();
    if arguments.shape.is_some() {
        scene.shape.copy_from_slice(&arguments.grid(2)?);
    }
    scene.apertures = arguments.measurements.map_or(scene.apertures, usize::from);
    (scene.sigma, scene.seed) = (arguments.sigma, arguments.seed);
    let (apertures, truth) = simulate_radar(&scene)?;
    let [rows, columns] = scene.shape;
    Ok(Simulation {
        data: Data::Radar(apertures),
        truth,
        sigma: scene.sigma,
        extras: Vec::new(),
        flags: vec![format!(
            "--model sar --shape {rows},{columns} --pixel {}",
            scene.pixel
        )],
    })
}
