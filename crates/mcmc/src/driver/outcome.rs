//! The summaries of a finished run.

use super::convergence::{Assessment, Source};
use super::record::{Layout, Record, reframe};
use super::{Driver, Plan, store::Store};
use crate::{Diagnostics, Error, StreamingMoments};
use statrs::distribution::{ContinuousCDF, StudentsT};

const MAX_TRACE_LEN: usize = 1000;
/// Entries of the unknown that are traced besides the worst-mixed value.
const TRACED_ENTRIES: usize = 3;

/// What a run found. Vectors are planar, and in the [frame](Driver::frame) unless they say not.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// The mean of the chains' own positions, without the frame.
    pub mean: Vec<f64>,
    /// `sqrt(E|x - mean|²)` for each point.
    pub sd: Vec<f64>,
    /// The equal-tailed bounds of each real and imaginary part.
    pub bounds: Vec<[f64; 2]>,
    /// The bounds of each point's modulus. Empty for a real unknown.
    pub modulus_bounds: Vec<[f64; 2]>,
    /// The average of each support indicator.
    pub support: Vec<f64>,
    /// The median of each of [`Plan::scalars`].
    pub scalar_medians: Vec<f64>,
    /// The history of each of [`Plan::scalars`].
    pub scalars: Vec<Trace>,
    /// One for each of [`Driver::functionals`].
    pub functionals: Vec<FunctionalSummary>,
    /// Short histories of the worst-mixed value, and then of a few entries.
    pub traces: Vec<Trace>,
    /// The name of the worst-mixed value.
    pub worst: String,
    /// The largest R-hat, and the smallest effective sample sizes.
    pub extremes: Diagnostics,
    /// The number of chains.
    pub chains: usize,
    /// The draws kept in each.
    pub draws: usize,
    /// If the draws are independent by construction, how many are needed in all.
    pub independent_draws_needed: Option<usize>,
    /// Whether the stopping rule was met.
    pub converged: bool,
    /// The sum of [`Chain::failed_solves`](super::Chain::failed_solves).
    pub failed_solves: usize,
}

/// The posterior of a linear functional.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct FunctionalSummary {
    /// The mean.
    pub mean: f64,
    /// The standard deviation.
    pub sd: f64,
    /// The equal-tailed bounds.
    pub bounds: [f64; 2],
    /// How well it mixed.
    pub diagnostics: Diagnostics,
    /// Its draws.
    pub history: Trace,
}

/// The history of one value in every chain.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Trace {
    /// What was traced, such as `x[12]` or `lambda`.
    pub name: String,
    /// The number of draws between entries.
    pub stride: usize,
    /// The values in each chain.
    pub chains: Vec<Vec<f64>>,
}

impl Trace {
    /// Every so many entries, so that a chain has no more than a plot can show.
    pub fn shortened(&self) -> Self {
        let len = self.chains.first().map_or(0, Vec::len);
        let skip = len.div_ceil(MAX_TRACE_LEN).max(1);
        let thin = |chain: &Vec<f64>| chain.iter().copied().step_by(skip).collect();
        Self {
            name: self.name.clone(),
            stride: self.stride * skip,
            chains: self.chains.iter().map(thin).collect(),
        }
    }
}

pub(super) struct Finished<'a> {
    pub store: &'a Store,
    pub assessment: &'a Assessment,
    pub draws: usize,
    pub layout: &'a Layout<'a>,
    pub plan: &'a Plan<'a>,
    pub driver: &'a Driver<'a>,
}

impl Finished<'_> {
    pub fn outcome(&self, failed_solves: usize) -> Result<Outcome, Error> {
        let Self {
            store,
            layout,
            plan,
            ..
        } = *self;
        let (chains, points) = (store.records.len(), layout.points);
        let total = chains * self.draws;
        let moments = self.pooled(|record| &record.moments)?;
        let mut variance = moments.variance();
        if !variance.iter().all(|variance| variance.is_finite()) {
            return Err(Error::Numerical(
                "the variance of the draws overflowed".into(),
            ));
        }
        let mut mean = moments.mean().to_vec();
        let (bounds, modulus_bounds) = if let Some(exact) = plan.gaussian_mean {
            let mut centre = Vec::new();
            let centre = layout.reported(exact, &mut centre);
            for ((variance, mean), centre) in variance.iter_mut().zip(&mean).zip(centre) {
                *variance += (mean - centre).powi(2) - *variance / total as f64;
            }
            mean = exact.to_vec();
            let roots = self.pooled(|record| &record.root_moments)?;
            let of_roots = self.normal_bounds(roots.mean(), &roots.variance());
            let moduli = of_roots
                .into_iter()
                .map(|pair| pair.map(|root| root.max(0.0).powf(1.5)));
            (self.normal_bounds(centre, &variance), moduli.collect())
        } else {
            if let Some(frame) = layout.frame {
                reframe(
                    moments.mean(),
                    frame.iter().map(|factor| factor.conj()),
                    &mut mean,
                );
                mean.truncate(layout.position_len);
            }
            let mut bounds = store.intervals(layout, self.driver.level)?;
            let moduli = bounds.split_off(layout.parameters);
            (bounds, moduli)
        };
        let sd = |point: usize| variance[point..].iter().step_by(points).sum::<f64>().sqrt();
        let average = |row: usize| {
            let totals = store
                .records
                .iter()
                .map(|record| record.support_totals[row]);
            totals.sum::<f64>() / total as f64
        };
        // The narrowest interval is the median.
        let medians = store
            .history(layout)?
            .select(0..layout.scalars)
            .equal_tailed_intervals(f64::EPSILON)?;
        let extremes = self.assessment.extremes();
        let needed = plan.independent_draws_needed();
        Ok(Outcome {
            mean,
            sd: (0..points).map(sd).collect(),
            bounds,
            modulus_bounds,
            support: (0..plan.support_len).map(average).collect(),
            scalar_medians: medians.iter().map(|median| median[0]).collect(),
            scalars: (0..layout.scalars)
                .map(|column| self.trace(Source::History(column)))
                .collect(),
            functionals: self.functionals()?,
            traces: self.traces(),
            worst: self.name(self.assessment.worst),
            extremes,
            chains,
            draws: self.draws,
            independent_draws_needed: needed,
            converged: match needed {
                Some(needed) => extremes.rhat.is_some() && total >= needed,
                None => self.assessment.converged(),
            },
            failed_solves,
        })
    }

    /// Student's t allows for the Monte Carlo error of the variances.
    fn normal_bounds(&self, means: &[f64], variances: &[f64]) -> Vec<[f64; 2]> {
        let reach = StudentsT::new(0.0, 1.0, (self.store.records.len() * self.draws) as f64)
            .map_or(f64::NAN, |t| t.inverse_cdf(0.5 + self.driver.level / 2.0));
        let around = |(mean, variance): (&f64, &f64)| {
            [-reach, reach].map(|side| mean + side * variance.sqrt())
        };
        means.iter().zip(variances).map(around).collect()
    }

    fn pooled(&self, pick: fn(&Record) -> &StreamingMoments) -> Result<StreamingMoments, Error> {
        let mut pooled = pick(&self.store.records[0]).clone();
        for record in &self.store.records[1..] {
            pooled.merge(pick(record))?;
        }
        Ok(pooled)
    }

    fn functionals(&self) -> Result<Vec<FunctionalSummary>, Error> {
        let layout = self.layout;
        if layout.functionals.is_empty() {
            return Ok(Vec::new());
        }
        let moments = self.pooled(|record| &record.functional_moments)?;
        let variances = moments.variance();
        let history = self
            .store
            .history(layout)?
            .select(layout.scalars..layout.derived());
        let intervals = history.equal_tailed_intervals(self.driver.level)?;
        let summary = |(index, diagnostics): (usize, Diagnostics)| FunctionalSummary {
            mean: moments.mean()[index],
            sd: variances[index].sqrt(),
            bounds: intervals[index],
            diagnostics,
            history: self.trace(Source::History(layout.scalars + index)),
        };
        Ok(history
            .diagnostics()
            .into_iter()
            .enumerate()
            .map(summary)
            .collect())
    }

    fn name(&self, source: Source) -> String {
        let layout = self.layout;
        let entry = match source {
            Source::History(column) if column < layout.scalars => {
                return self.plan.scalars[column].into();
            }
            Source::History(column) if column < layout.derived() => {
                return format!("functional {}", column - layout.scalars);
            }
            Source::History(column) => layout.monitored[column - layout.derived()],
            Source::Position(entry) => entry,
        };
        let part = match layout.is_complex() {
            true => [".real", ".imag"][entry / layout.points],
            false => "",
        };
        let shape = self.plan.shape;
        let along = |axis: usize| entry / shape[axis + 1..].iter().product::<usize>() % shape[axis];
        let position: Vec<usize> = (0..shape.len()).map(along).collect();
        format!("x{position:?}{part}")
    }

    fn traces(&self) -> Vec<Trace> {
        let worst = self.assessment.worst;
        let others = (self.layout.derived()..self.layout.history_width())
            .take(TRACED_ENTRIES)
            .map(Source::History)
            .filter(|&source| self.name(source) != self.name(worst));
        let sources = std::iter::once(worst).chain(others);
        sources
            .map(|source| self.trace(source).shortened())
            .collect()
    }

    fn trace(&self, source: Source) -> Trace {
        let (layout, records, name) = (self.layout, &self.store.records, self.name(source));
        let columns = |pick: fn(&Record) -> &[f64], column: usize, width: usize| {
            let of = |record| {
                pick(record)
                    .iter()
                    .skip(column)
                    .step_by(width)
                    .copied()
                    .collect()
            };
            records.iter().map(of).collect()
        };
        match (source, &self.store.streams) {
            (Source::History(column), _) => Trace {
                name,
                stride: records[0].history_stride,
                chains: columns(|record| &record.history, column, layout.history_width()),
            },
            (Source::Position(entry), None) => Trace {
                name,
                stride: layout.thinning,
                chains: columns(|record| &record.window, entry, layout.window_width()),
            },
            (Source::Position(entry), Some(streams)) => Trace {
                name: format!("{name}, batch means"),
                stride: streams.diagnostics.batch_len() * layout.thinning,
                chains: streams.diagnostics.trace(entry).unwrap_or_default(),
            },
        }
    }
}
