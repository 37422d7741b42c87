//! Synthetic aperture radar, from the apertures and options to [`ebi_instruments::radar`] and back.

mod describe;
mod grid;
mod input;
mod options;
mod simulate;
mod site;
mod types;

pub use simulate::{RadarScene, simulate_radar};
pub use site::Site;
pub use types::{Aperture, Bounded, RadarSummary, Scatterer};

use crate::prepare::{check_quantities, flags};
use crate::{Array, Error, Inference, Observer, Problem};
use crate::{quantities::Quantities, sampling::Sampling, settings::Settings};
use ebi_instruments::radar::{self, Collection, Scene};
use mcmc::driver::{Plan, fingerprint};

/// The magnitude's bounds are quantiles of the draws, and with this many they cover within 1%.
const DRAWS: usize = 200;

pub(crate) fn infer(
    problem: &Problem,
    settings: &Settings,
    observer: &dyn Observer,
) -> Result<Inference, Error> {
    options::check(problem, settings)?;
    let (apertures, unit) = input::pulses(&problem.apertures, settings)?;
    let collection = Collection::new(&apertures);
    let mut settings = Settings {
        unit,
        ..settings.clone()
    };
    let grid = grid::choose(&collection, problem.site.as_ref(), &mut settings.options)?;
    let mut fit = options::for_fit(&settings)?;
    settings.options.false_alarm = Some(fit.false_alarm);
    let (settings, shape) = (&settings, &grid.shape());
    let samples = problem.apertures.iter().map(|own| own.phase_history.len());
    grid::check_memory(grid, samples.sum(), settings)?;
    check_quantities(&problem.quantities, shape)?;
    let support = problem
        .support
        .as_ref()
        .map(|given| flags(given, "support", shape))
        .transpose()?;
    let held = settings
        .options
        .hold_out
        .map(|share| options::held_out(&apertures, share, settings.seed))
        .transpose()?;
    (fit.support, fit.held_out) = (support.as_deref(), held.as_deref());

    let sampling = Sampling {
        settings,
        observer,
        shape,
        quantities: &Quantities::new(problem, forward_models::Field::Complex)?,
        frame: None,
    };
    let scene = Scene::fit(&collection, grid, &fit, &sampling)
        .map_err(|error| failure(error, settings.options.max_memory))?;
    let mut plan = Plan::new(shape);
    (plan.gaussian_mean, plan.fingerprint) = (
        Some(&scene.mean[..]),
        fingerprint(scene.mean.iter().copied()),
    );
    plan.draw_independently(settings.chains);
    plan.max_draws = plan.max_draws.max(DRAWS.div_ceil(settings.chains));
    plan.first_batch = plan.max_draws;
    let streams = 0..settings.chains as u64;
    let mut chains: Vec<_> = streams
        .map(|stream| scene.draws(settings.seed, stream))
        .collect();
    let outcome = sampling.driver()?.run(&mut chains, &plan)?;
    drop(chains);

    let support = support.as_ref().map_or_else(
        || scene.support.clone(),
        |flags| flags.iter().map(|&flag| f64::from(flag)).collect(),
    );
    let mut inference = sampling.inference(&outcome, &scene.mean, Array::real(shape, support)?);
    inference.power = Some(Array::real(
        shape,
        scene
            .power
            .iter()
            .map(|power| power * unit * unit)
            .collect(),
    )?);
    inference.data_estimate = Some(sampling.array(&scene.matched));
    inference.residual = Some(Array::from_planar(shape, &scene.residual));
    let summary = &mut inference.summary;
    summary
        .warnings
        .extend(grid::warnings(&collection, grid, &settings.options));
    describe::summary(&scene, &apertures, settings, summary);
    if let Some((found, held)) = scene.held_out.as_ref().zip(held) {
        let pulses = held.iter().filter(|&&is_held| is_held).count();
        describe::held_out(found, pulses, settings.level, summary);
    }
    describe::scatterers(&scene, problem.site.as_ref(), settings, &mut inference)?;
    Ok(inference)
}

fn failure(error: radar::Error, limit_gb: f64) -> Error {
    match error {
        radar::Error::TooLarge { bytes } => Error::TooLarge {
            needed_gb: bytes / 1e9,
            limit_gb,
        },
        radar::Error::Cancelled => Error::Cancelled,
        radar::Error::Model(error) => error.into(),
        radar::Error::Solver(error) => error.into(),
        _ => Error::Numerical(error.to_string()),
    }
}
