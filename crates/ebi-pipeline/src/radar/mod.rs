//! Synthetic aperture radar: a complex image from apertures that share only their support.
//!
//! Each pixel has a complex Gaussian prior whose variance is that of the clutter around it, plus
//! an excess where the apertures' magnitudes agree that there is a scatterer. Given those variances
//! the posterior is Gaussian, so its draws are independent.

mod blocks;
mod draws;
mod evidence;
mod gaussian;
mod grid;
mod history;
mod hold_out;
mod input;
mod likelihood;
mod limits;
mod looks;
mod margin;
mod noise;
mod simulate;
mod smooth;
#[cfg(test)]
mod tests;
mod types;
mod variances;

pub use simulate::{RadarScene, simulate_radar};
pub use types::{Aperture, Bounded, RadarSummary, Scatterer, Site};

use crate::prepare::{check_quantities, flags};
use crate::settings::{Settings, invalid};
use crate::{
    Error, HeldOut, Inference, Observer, Prior, Problem, Progress, Signal, Stage, Summary, Warning,
    WarningKind,
};
use evidence::Fit;
use grid::Grid;
use history::quantile;
use likelihood::Likelihood;
use looks::Looks;
use variances::Variances;

/// Held-out coverage further than this from the level, beyond sampling error, is a warning.
const COVERAGE_SLACK: f64 = 0.03;

pub(crate) fn infer(
    problem: &Problem,
    settings: &Settings,
    observer: &dyn Observer,
) -> Result<Inference, Error> {
    input::check_options(problem, settings)?;
    let grid = Grid::new(settings)?;
    input::check_memory(&problem.apertures, grid, grid, settings)?;
    check_quantities(&problem.quantities, &grid.shape)?;
    let support = problem
        .support
        .as_ref()
        .map(|support| flags(support, "support", &grid.shape))
        .transpose()?;

    observer.progress(Progress {
        stage: Stage::Noise,
        done: 0,
        total: 1,
    });
    let mut warnings = Vec::new();
    let (mut histories, unit) = input::histories(&problem.apertures, &mut warnings)?;
    let settings = &in_working_units(settings, unit)?;
    warnings.extend(limits::warnings(&histories, grid));
    let held = settings
        .options
        .hold_out
        .map(|share| hold_out::split(&mut histories, share, settings.seed))
        .transpose()?;
    let floors = noise::floors(&histories, settings, &mut warnings)?;
    if observer.cancelled() {
        return Err(Error::Cancelled);
    }

    // A fixed prior defines its posterior on the user's grid alone.
    let wide = if settings.prior == Prior::Adaptive {
        margin::widen(grid, &histories)
    } else {
        grid
    };
    input::check_memory(&problem.apertures, grid, wide, settings)?;
    let (looks, likelihood) = rayon::join(
        || Looks::new(&histories, &floors, wide),
        || Likelihood::new(&histories, &floors, wide),
    );
    let likelihood = likelihood?;
    let fit = evidence::fit(
        Variances::new(&likelihood, grid, looks?, support, settings),
        observer,
    )?;
    let held_out = held
        .as_ref()
        .map(|held| hold_out::score(held, &floors, &fit, settings, observer))
        .transpose()?;
    let (mut inference, failures) = draws::summarise(&fit, grid, problem, settings, observer)?;

    if failures + fit.failures > 0 {
        let message = "the linear solver stopped short of its tolerance, so the intervals may be too narrow; \
                       use larger pixels or a larger --sigma";
        warnings.push(Warning::new(WarningKind::Solver, message));
    }
    if let Some((held_out, held)) = held_out.as_ref().zip(held) {
        warnings.extend(coverage_warning(
            held_out,
            held.iter().map(|history| history.returns.len()).sum(),
            settings.level,
        ));
    }
    inference.summary.held_out = held_out;
    inference.summary.warnings.append(&mut warnings);
    describe(&mut inference.summary, &floors, &fit, grid, settings);
    Ok(inference)
}

fn in_working_units(settings: &Settings, unit: f64) -> Result<Settings, Error> {
    let lambda = settings.options.lambda.map(|lambda| lambda * unit * unit);
    if lambda.is_some_and(|lambda| !(1e-3..=1e30).contains(&lambda)) {
        let reason = format!(
            "is 2 over the clutter's variance, which is out of scale with returns of size {unit:.1e}"
        );
        return invalid("lambda", reason);
    }
    Ok(Settings {
        unit,
        lambda,
        ..settings.clone()
    })
}

fn coverage_warning(held_out: &HeldOut, samples: usize, level: f64) -> Option<Warning> {
    let allowed = COVERAGE_SLACK + 3.0 * (level * (1.0 - level) / (2 * samples) as f64).sqrt();
    let message = format!(
        "predictive intervals at level {level} cover {:.3} of the left-out pulses, so the noise or clutter model does not fit",
        held_out.coverage
    );
    ((held_out.coverage - level).abs() > allowed)
        .then(|| Warning::new(WarningKind::ModelMismatch, message))
}

/// Fills in the levels, in the data's units.
fn describe(summary: &mut Summary, floors: &[f64], fit: &Fit, grid: Grid, settings: &Settings) {
    let (options, unit) = (&settings.options, settings.unit);
    let floor = quantile(&mut floors.to_vec(), 0.5);
    let clutter = quantile(&mut fit.cropped(grid, &fit.clutter), 0.5).sqrt() * unit;
    summary.sigma = options.sigma.unwrap_or(
        (floor * fit.noise.floor_share + fit.unexplained_by(grid))
            .max(floor / fit.noise.gain)
            .sqrt()
            * unit,
    );
    summary.sigma_on_grid = options
        .sigma
        .or(Some((floor / fit.noise.gain).sqrt() * unit));
    summary.clutter = Some(clutter);
    summary.lambda = options.lambda.unwrap_or(2.0 / (clutter * clutter));
    summary.measurements = floors.len();
    summary.measurement_weights = floors.iter().map(|own| floor / own).collect();
    summary.signal = Some(Signal::Complex);
    summary.seed = settings.seed;
    summary.settings = options.clone();
}
