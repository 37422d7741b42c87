//! Choosing ε from the data, with two pilot chains.
//!
//! The evidence's maximum suits a photograph. An image with flat or shaded regions is smoother than
//! that prior expects, and its intervals come out needlessly wide. So ε then falls for as long as the
//! posterior variance clearly exceeds Stein's unbiased estimate of the squared error.

use super::chain::EdgeChain;
use crate::start::Task;
use mcmc::Error;
use mcmc::driver::Stage;
use mcmc::vector_math::dot;

/// The smallest ε, in noise levels. Below it the chains slow down and shading turns into steps.
const FLOOR: f64 = 0.1;
/// Each step may change ε by 15%, so these reach a thousandth of the start and still have time to settle.
const EVIDENCE_STEPS: usize = 80;
/// The evidence's plain fixed-point step is short, since most differences follow the prior.
const ACCELERATION: f64 = 3.0;
/// Twelve such factors span the range from a photograph's ε, near the noise level, to the floor.
const SHRINKAGE: f64 = 0.8;
const MAX_SHRINKINGS: usize = 12;
/// Half of these let the pilots settle at the new ε, and half measure it.
const STEPS_PER_SHRINKING: usize = 16;
/// How far the posterior variance may exceed the estimated squared error. Errors gather at edges,
/// where equal totals would leave the intervals too narrow. The value is empirical.
const CAUTION: f64 = 1.7;

/// Leaves both chains with the chosen scale.
pub(super) fn choose(task: &Task, pilots: &mut [EdgeChain; 2]) -> Result<(), Error> {
    let data = task.data;
    let floor = FLOOR / data.normal.mean_diagonal().sqrt();
    let mut done = 0;
    let mut advance = |pilots: &mut [EdgeChain; 2], scale: f64| {
        let [first, second] = pilots;
        (first.potential.scale, second.potential.scale) = (scale, scale);
        rayon::join(|| first.advance(0.5), || second.advance(0.5));
        done += 1;
        let total = EVIDENCE_STEPS + MAX_SHRINKINGS * STEPS_PER_SHRINKING;
        task.driver.monitor.proceed(Stage::Tuning, done, total)
    };

    let mut scale = pilots[0].potential.scale;
    for step in 0..EVIDENCE_STEPS {
        advance(pilots, scale)?;
        let virial = pilots
            .iter_mut()
            .map(|pilot| pilot.potential.virial(&pilot.state.x))
            .sum::<f64>()
            / 2.0;
        let power = ACCELERATION * (1.0 - 0.8 * step as f64 / EVIDENCE_STEPS as f64);
        scale = (scale * virial.powf(power).clamp(0.85, 1.15)).max(floor);
    }

    let mut workspace = data.normal.workspace();
    let (mut gap, mut weighted) = (pilots[0].state.x.clone(), pilots[0].state.x.clone());
    let standard_error = data.observations
        * (2.0 / data.observations + data.noise_dof.map_or(0.0, |dof| 2.0 / dof)).sqrt();
    for _ in 0..MAX_SHRINKINGS {
        let (mut variance, mut misfit) = (0.0, 0.0);
        for step in 0..STEPS_PER_SHRINKING {
            advance(pilots, scale)?;
            if 2 * step >= STEPS_PER_SHRINKING {
                for (index, gap) in gap.iter_mut().enumerate() {
                    *gap = pilots[0].state.x[index] - pilots[1].state.x[index];
                }
                data.normal.apply(&gap, &mut weighted, &mut workspace);
                variance += dot(&gap, &weighted) / STEPS_PER_SHRINKING as f64;
                misfit += (pilots[0].misfit() + pilots[1].misfit()) / STEPS_PER_SHRINKING as f64;
            }
        }
        // A posterior mean's degrees of freedom equal its posterior variance, both in the data's norm.
        let squared_error = misfit + variance - data.observations;
        if scale <= floor || variance <= CAUTION * (squared_error.max(0.0) + standard_error) {
            break;
        }
        scale = (scale * SHRINKAGE).max(floor);
    }
    pilots
        .iter_mut()
        .for_each(|pilot| pilot.potential.scale = scale);
    Ok(())
}
