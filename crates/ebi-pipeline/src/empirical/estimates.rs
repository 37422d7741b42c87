//! MAP estimates from single measurements and from averages of them.

use crate::data_term::Repeats;
use crate::{Complex64, Error, Observer, Progress, Stage, Warning, WarningKind};
use map_solvers::{Estimate, MapOptions, MapSolver, Penalty};
use pa_transform::PaTransform;
use rayon::prelude::*;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// These estimates are far noisier than this, so solving them more exactly would change nothing.
pub(super) const FAR_BELOW_NOISE: Accuracy = Accuracy {
    tolerance: 1e-2,
    max_iterations: 1000,
};

#[derive(Clone, Copy)]
pub(super) struct Accuracy {
    pub tolerance: f64,
    pub max_iterations: usize,
}

/// Fits averages of measurements, with the likelihood of one measurement.
#[derive(Clone)]
pub(super) struct Fitter<'a> {
    repeats: &'a Repeats,
    observer: &'a dyn Observer,
    solver: MapSolver,
    back_projection: Vec<f64>,
}

impl<'a> Fitter<'a> {
    pub fn new(
        repeats: &'a Repeats,
        transform: &PaTransform,
        accuracy: Accuracy,
        observer: &'a dyn Observer,
    ) -> Result<Self, Error> {
        let mut options = MapOptions::default();
        options.tolerance = accuracy.tolerance;
        options.max_iterations = accuracy.max_iterations;
        Ok(Self {
            repeats,
            observer,
            solver: MapSolver::new(&repeats.normal, transform, options)?,
            back_projection: vec![0.0; repeats.normal.planar_len()],
        })
    }

    /// Takes the average of these measurements as the data.
    pub fn load(&mut self, members: &[usize]) -> &mut Self {
        let (normal, data) = (&self.repeats.normal, average(self.repeats, members));
        normal.back_project(&data, &mut self.back_projection, &mut normal.workspace());
        self
    }

    /// The paper's (3.1), in the form (3.2), of which (1.1) is the ℓ1 case. Starts from the last fit.
    pub fn fit(&mut self, penalty: &Penalty) -> Result<Estimate, Error> {
        let cancelled = || self.observer.cancelled();
        Ok(self
            .solver
            .solve(&self.back_projection, penalty, &cancelled)?)
    }
}

pub(super) fn average(repeats: &Repeats, members: &[usize]) -> Vec<Complex64> {
    let share = 1.0 / members.len() as f64;
    let mut mean = vec![Complex64::ZERO; repeats.normal.weights().len()];
    for &member in members {
        let samples = mean.iter_mut().zip(&repeats.measurements[member]);
        samples.for_each(|(mean, sample)| *mean += share * sample);
    }
    mean
}

/// Counts a stage's solves across threads, for progress and for the warning.
pub(super) struct Tally<'a> {
    observer: &'a dyn Observer,
    stage: Stage,
    planned: usize,
    done: AtomicUsize,
    unconverged: AtomicUsize,
}

impl<'a> Tally<'a> {
    pub fn new(observer: &'a dyn Observer, stage: Stage, planned: usize) -> Self {
        Self {
            observer,
            stage,
            planned,
            done: 0.into(),
            unconverged: 0.into(),
        }
    }

    pub fn count(&self, estimate: Estimate) -> Vec<f64> {
        self.unconverged
            .fetch_add(usize::from(!estimate.convergence.converged), Relaxed);
        let done = self.done.fetch_add(1, Relaxed) + 1;
        self.observer.progress(Progress {
            stage: self.stage,
            done,
            total: self.planned.max(done),
        });
        estimate.x
    }

    /// Warns if any solve behind `product` stopped short.
    pub fn finish(self, product: &str, remedy: &str, warnings: &mut Vec<Warning>) {
        let (done, unconverged) = (self.done.into_inner(), self.unconverged.into_inner());
        if unconverged > 0 {
            let message = format!(
                "{unconverged} of the {done} MAP estimates behind {product} stopped before reaching \
                 their tolerance, so it is approximate; {remedy}"
            );
            warnings.push(Warning::new(WarningKind::Solver, message));
        }
    }
}

/// Each measurement's own estimate. All start cold, so that none depends on the threads.
pub(super) fn fit_each(
    fitter: &Fitter<'_>,
    penalty: &Penalty,
    tally: &Tally<'_>,
) -> Result<Vec<Vec<f64>>, Error> {
    let members = (0..fitter.repeats.measurements.len()).into_par_iter();
    let fit = |fitter: &mut Fitter<'_>, member| {
        fitter.solver.reset();
        Ok(tally.count(fitter.load(&[member]).fit(penalty)?))
    };
    members.map_init(|| fitter.clone(), fit).collect()
}

/// The mean of planar vectors.
pub(super) fn mean_of(vectors: &[Vec<f64>]) -> Vec<f64> {
    let sum = |index: usize| vectors.iter().map(|vector| vector[index]).sum::<f64>();
    let len = vectors.first().map_or(0, Vec::len);
    (0..len)
        .map(|index| sum(index) / vectors.len() as f64)
        .collect()
}

/// The mean of the measurements' MAP estimates, where the paper starts its chain.
pub(crate) fn mean_map(
    repeats: &Repeats,
    transform: &PaTransform,
    penalty: &Penalty,
    observer: &dyn Observer,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<f64>, Error> {
    let fitter = Fitter::new(repeats, transform, FAR_BELOW_NOISE, observer)?;
    let tally = Tally::new(observer, Stage::BurnIn, repeats.measurements.len());
    let estimates = fit_each(&fitter, penalty, &tally)?;
    tally.finish(
        "the chains' start",
        "a longer --burn-in makes up for it",
        warnings,
    );
    Ok(mean_of(&estimates))
}
