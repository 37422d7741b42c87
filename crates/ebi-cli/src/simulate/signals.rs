//! The test signals, measured on a grid or along spokes.

use super::{Arguments, Example, Simulation, check_size};
use crate::failure::Failure;
use ebi_pipeline::{Array, Complex64, Model, Norm, TestSignal};
use forward_models::{Centering, Dft, Field, ForwardModel, Identity, Nufft};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use std::f64::consts::PI;

/// The paper's number of measurements and length of a signal.
const REPEATS: usize = 20;
const SIGNAL: [usize; 1] = [80];
/// Small enough to be inferred in seconds.
const IMAGE: [usize; 2] = [64, 64];

pub const RADIAL_MRI: Example = Example {
    name: "radial-mri",
    flags: &["spokes", "norm"],
    simulate: radial_mri,
};

impl Arguments {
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
        pattern: Option<&[f64]>,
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
        let mut values = forward_models::simulate(
            model,
            &unknown,
            self.repeats(REPEATS),
            sigma,
            field,
            self.seed,
        )?
        .concat();
        for (value, kept) in values
            .iter_mut()
            .zip(pattern.unwrap_or(&[1.0]).iter().cycle())
        {
            *value *= kept;
        }
        let shape = [&[self.repeats(REPEATS)], data_shape].concat();
        let data = match field {
            Field::Real => Array::real(&shape, values.iter().map(|value| value.re).collect())?,
            Field::Complex => Array::complex(&shape, values)?,
        };
        let mut flags = Vec::new();
        flags.extend(self.model.map(|model| format!("--model {model}")));
        flags.extend(self.norm.map(|norm| format!("--norm {norm}")));
        flags.extend((self.repeats(REPEATS) == 1).then(|| format!("--sigma {sigma}")));
        Ok(Simulation::of_array(data)
            .array("truth", truth)
            .sigma(sigma)
            .flags(flags))
    }
}

pub fn on_grid(arguments: &Arguments) -> Result<Simulation, Failure> {
    let signal = *(TestSignal::ALL.iter())
        .find(|signal| signal.name() == arguments.example)
        .expect("the parser accepts only the examples' names");
    arguments.allow_only(match arguments.model {
        Some(Model::Identity) => &["model"],
        _ => &["model", "sampling", "norm"],
    })?;
    let shape = arguments.grid(if signal.axes() == 1 { &SIGNAL } else { &IMAGE })?;
    check_size(shape.iter().copied().chain([arguments.repeats(REPEATS)]))?;
    let model: Box<dyn ForwardModel> = match arguments.model {
        Some(Model::Identity) => Box::new(Identity::new(&shape)?),
        Some(Model::Idft) => Box::new(Dft::inverse(&shape, arguments.scaling(), Centering::None)?),
        _ => Box::new(Dft::new(&shape, arguments.scaling(), Centering::None)?),
    };
    let Some(share) = arguments.sampling else {
        return arguments.measure(signal, &*model, &shape, None);
    };
    let pattern = sampling_pattern(&shape, share, arguments.seed)?;
    let simulation = arguments.measure(signal, &*model, &shape, Some(&pattern))?;
    Ok(simulation.input("sampled", Array::real(&shape, pattern)?))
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
    let shape = arguments.grid(&IMAGE)?;
    let spokes = arguments.spokes.map_or(shape[0], usize::from);
    let readout = shape[0].max(shape[1]).saturating_mul(2);
    let repeats = arguments.repeats(REPEATS);
    check_size([repeats, shape[0], shape[1]])?;
    check_size([repeats, spokes, readout])?;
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
    let samples = spokes * readout;
    let flags = format!(
        "--model nufft --shape {},{} --centered signal",
        shape[0], shape[1]
    );
    let simulation = arguments.measure(TestSignal::Ellipses, &model, &[samples], None)?;
    Ok(simulation
        .flags([flags])
        .input("frequencies", Array::real(&[samples, 2], frequencies)?))
}
