//! The batches of trials behind the figures. Each runs once, when first needed.

use super::{
    experiment::{
        ALL_FOUR, COMPARATORS, MARKED, Method, NOISE_LEVELS, Posterior, SHOWN, Scenario, grid,
    },
    fit::Ranking,
    plan::Plan,
    readings::{ReadingTrial, Readings},
    run::{Keep, Run, Trial},
    statistics::Measured,
    table::Cell,
};
use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use rand::SeedableRng;
use rand_pcg::Pcg64;
use rayon::prelude::*;
use std::cell::OnceCell;

/// Independent trials of one scenario.
pub struct Batch {
    pub scenario: Scenario,
    pub trials: Vec<Trial>,
}

impl Batch {
    /// The paper's chain in the first trial, which is the one that figures show.
    pub fn shown(&self, posterior: Posterior) -> &Run {
        self.trials[0].run(Method::Metropolis(posterior))
    }

    /// A statistic of `method` in each trial.
    pub fn each(&self, method: Method, statistic: impl Fn(&Run) -> f64) -> Vec<f64> {
        self.trials
            .iter()
            .map(|trial| statistic(trial.run(method)))
            .collect()
    }

    /// Its mean over the trials.
    pub fn mean(&self, method: Method, statistic: impl Fn(&Run) -> f64) -> Measured {
        Measured::mean(&self.each(method, statistic))
    }

    /// Such as `σ = 5.5`.
    pub fn noise(&self) -> String {
        format!("σ = {}", (10.0 * self.scenario.sigma).round() / 10.0)
    }
}

/// The fits to one of the example's chains at one marked point.
pub struct Fitted {
    /// An index into the noise levels.
    pub level: usize,
    pub posterior: Posterior,
    /// An index into the marked points.
    pub marked: usize,
    pub ranking: Ranking,
}

impl Fitted {
    /// Its σ, posterior and position, to start a row of a table.
    pub fn key(&self) -> Vec<Cell> {
        vec![
            NOISE_LEVELS[self.level].into(),
            self.posterior.name.into(),
            grid()[MARKED[self.marked]].into(),
        ]
    }
}

/// A set of batches. Its number picks its random streams.
#[derive(Debug, Clone, Copy)]
enum Experiment {
    Mask,
    Example,
    Sparse,
    ExampleSweep,
    SparseSweep,
}

/// Their number. The readings take the next.
const EXPERIMENTS: usize = 5;

pub struct Study {
    pub plan: Plan,
    done: [OnceCell<Vec<Batch>>; EXPERIMENTS],
    fits: OnceCell<Vec<Fitted>>,
    readings: OnceCell<Readings>,
}

impl Study {
    pub fn new(plan: Plan) -> Self {
        Self {
            plan,
            done: Default::default(),
            fits: OnceCell::new(),
            readings: OnceCell::new(),
        }
    }

    /// One trial of the example with ten measurements.
    pub fn mask(&self) -> Result<&Batch> {
        let mut scenario = Scenario::example(NOISE_LEVELS[0])?;
        scenario.measurements = 10;
        Ok(&self.batches(Experiment::Mask, vec![scenario], &[])?[0])
    }

    /// The example at its two noise levels, under every method.
    pub fn example(&self) -> Result<&[Batch]> {
        let scenarios = NOISE_LEVELS
            .into_iter()
            .map(Scenario::example)
            .collect::<Result<_>>()?;
        let comparators = COMPARATORS.map(|(_, method)| method).into();
        let methods = [both_samplers(), vec![Method::Calibrated], comparators].concat();
        self.batches(Experiment::Example, scenarios, &methods)
    }

    /// The sparse signal at 0 dB, under both samplers.
    pub fn sparse(&self) -> Result<&Batch> {
        Ok(&self.batches(
            Experiment::Sparse,
            vec![Scenario::sparse_at(0.0)?],
            &both_samplers(),
        )?[0])
    }

    /// The example at each SNR.
    pub fn example_sweep(&self) -> Result<&[Batch]> {
        let scenarios = self.plan.snrs.iter().map(|&snr| Scenario::example_at(snr));
        self.batches(
            Experiment::ExampleSweep,
            scenarios.collect::<Result<_>>()?,
            &SHOWN.map(Method::Metropolis),
        )
    }

    /// The sparse signal at each SNR.
    pub fn sparse_sweep(&self) -> Result<&[Batch]> {
        let scenarios = self.plan.snrs.iter().map(|&snr| Scenario::sparse_at(snr));
        self.batches(
            Experiment::SparseSweep,
            scenarios.collect::<Result<_>>()?,
            &ALL_FOUR.map(Method::Metropolis),
        )
    }

    /// The fits to the chains that figures show, by noise level, posterior and marked point.
    pub fn fits(&self) -> Result<&[Fitted]> {
        if let Some(fits) = self.fits.get() {
            return Ok(fits);
        }
        let batches = self.example()?.par_iter().enumerate();
        let chains = batches.flat_map(|(level, batch)| {
            SHOWN.map(|posterior| (level, posterior, batch.shown(posterior)))
        });
        let fits = chains.flat_map_iter(|(level, posterior, run)| {
            let points = run.draws.iter().enumerate();
            points.map(move |(marked, draws)| {
                Ok(Fitted {
                    level,
                    posterior,
                    marked,
                    ranking: Ranking::new(draws)?,
                })
            })
        });
        let fits = fits.collect::<Result<_>>()?;
        Ok(self.fits.get_or_init(|| fits))
    }

    /// The example under every reading of the text.
    pub fn readings(&self) -> Result<&Readings> {
        if let Some(readings) = self.readings.get() {
            return Ok(readings);
        }
        let (plan, trials) = (&self.plan, self.plan.reading_trials);
        let progress = progress_bar("the other readings", NOISE_LEVELS.len() * trials)?;
        let run_trial = |job: usize| {
            let seeds = seeds(plan, EXPERIMENTS, job);
            let trial = ReadingTrial::new(plan, NOISE_LEVELS[job / trials], seeds);
            progress.inc(1);
            trial
        };
        let jobs = (0..NOISE_LEVELS.len() * trials)
            .into_par_iter()
            .with_max_len(1);
        let finished = jobs.map(run_trial).collect::<Result<Vec<_>>>()?;
        progress.finish();
        let levels: Vec<_> = finished.chunks(trials).collect();
        let readings = Readings::new(&Scenario::example(NOISE_LEVELS[0])?, &levels);
        Ok(self.readings.get_or_init(|| readings))
    }

    fn batches(
        &self,
        experiment: Experiment,
        scenarios: Vec<Scenario>,
        methods: &[Method],
    ) -> Result<&[Batch]> {
        let done = &self.done[experiment as usize];
        if let Some(batches) = done.get() {
            return Ok(batches);
        }
        let plan = &self.plan;
        let (label, trials) = match experiment {
            Experiment::Mask => ("the mask", 1),
            Experiment::Example => ("the example", plan.trials),
            Experiment::Sparse => ("the sparse signal", plan.trials),
            Experiment::ExampleSweep => ("the example against SNR", plan.sweep_trials),
            Experiment::SparseSweep => ("the sparse signal against SNR", plan.sweep_trials),
        };
        let progress = progress_bar(label, scenarios.len() * trials)?;
        let run_trial = |job: usize| {
            let keep = match (experiment, job % trials) {
                (Experiment::Example, 0) => Keep::History,
                (Experiment::Example, _) => Keep::Autocorrelation,
                _ => Keep::Nothing,
            };
            let seeds = seeds(plan, experiment as usize, job);
            let trial = Trial::new(plan, &scenarios[job / trials], methods, keep, seeds);
            progress.inc(1);
            trial
        };
        let jobs = (0..scenarios.len() * trials)
            .into_par_iter()
            .with_max_len(1);
        let mut finished = jobs.map(run_trial).collect::<Result<Vec<_>>>()?.into_iter();
        progress.finish();
        let batches = scenarios.into_iter().map(|scenario| Batch {
            scenario,
            trials: finished.by_ref().take(trials).collect(),
        });
        Ok(done.get_or_init(|| batches.collect()))
    }
}

/// Disjoint stretches of one stream, each far longer than a trial needs.
fn seeds(plan: &Plan, experiment: usize, job: usize) -> Pcg64 {
    let mut seeds = Pcg64::seed_from_u64(plan.seed);
    seeds.advance((experiment as u128 * 1_000_003 + job as u128) * 1009);
    seeds
}

fn both_samplers() -> Vec<Method> {
    [
        ALL_FOUR.map(Method::Metropolis),
        ALL_FOUR.map(Method::WellMixed),
    ]
    .concat()
}

/// A bar on a terminal, and one line elsewhere.
fn progress_bar(label: &'static str, trials: usize) -> Result<ProgressBar> {
    if cfg!(test) {
        return Ok(ProgressBar::hidden());
    }
    let style =
        ProgressStyle::with_template("Sampling {msg:30} {bar:24} {pos}/{len} trials, {elapsed}")?;
    let bar = ProgressBar::new(trials as u64)
        .with_style(style)
        .with_message(label);
    if bar.is_hidden() {
        eprintln!("Sampling {label}");
    }
    Ok(bar)
}
