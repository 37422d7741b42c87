//! The summaries of a finished run, in the data's units.

use super::convergence::{Assessment, Source};
use super::{chain::Plan, record::Layout, record::Record, store::Store};
use crate::array::unravel;
use crate::{
    Array, Error, Inference, QuantitySummary, Summary, Trace, Warning, WarningKind,
    settings::Settings,
};
use mcmc::{Diagnostics, StreamingMoments};

const MAX_TRACE_LEN: usize = 1000;
/// Entries of the unknown that are traced besides the worst-mixed value.
const TRACED_ENTRIES: usize = 3;

/// What [`run`](super::run) found.
pub(crate) struct Posterior {
    /// The mean in working units, planar.
    pub working_mean: Vec<f64>,
    /// The average of each support indicator.
    pub support: Vec<f64>,
    /// The median of each of [`Plan::scalars`], times its unit.
    pub scalar_medians: Vec<f64>,
    /// Complete but for `map`, `support` and the summary's fields that are not about sampling.
    pub inference: Inference,
}

impl Posterior {
    /// The result, given the planar mode in working units and the support.
    pub fn into_inference(self, map: &[f64], support: Array, settings: &Settings) -> Inference {
        let map = scaled(
            self.inference.mean.shape(),
            map.iter().copied(),
            settings.unit,
        );
        Inference {
            map,
            support,
            ..self.inference
        }
    }

    pub(super) fn new(
        store: &Store,
        assessment: &Assessment,
        draws: usize,
        layout: &Layout,
        plan: &Plan,
        settings: &Settings,
    ) -> Result<Self, Error> {
        let run = Finished {
            store,
            assessment,
            draws,
            layout,
            plan,
            settings,
        };
        let moments = run.pooled(|record| &record.moments)?;
        let variance = moments.variance();
        if !variance.iter().all(|variance| variance.is_finite()) {
            return Err(Error::Numerical(
                "the variance of the draws overflowed".into(),
            ));
        }
        let sd = (0..layout.points).map(|point| {
            variance[point..]
                .iter()
                .step_by(layout.points)
                .sum::<f64>()
                .sqrt()
        });
        let intervals = store.intervals(layout, settings.level)?;
        let (of_parts, of_moduli) = intervals.split_at(layout.parameters);
        let bound = |intervals: &[[f64; 2]], side: usize| {
            scaled(
                plan.shape,
                intervals.iter().map(|interval| interval[side]),
                settings.unit,
            )
        };
        let mean = scaled(plan.shape, moments.mean().iter().copied(), settings.unit);
        let unset = || Array::from_planar(&[0], &[]);
        let bounds = [bound(of_parts, 0), bound(of_parts, 1)];
        let mut inference = Inference::from_parts(
            mean,
            scaled(plan.shape, sd, settings.unit),
            bounds,
            unset(),
            unset(),
            run.summary()?,
        );
        inference.magnitude_lower = layout.is_complex().then(|| bound(of_moduli, 0));
        inference.magnitude_upper = layout.is_complex().then(|| bound(of_moduli, 1));
        inference.traces = run.traces();

        let total = (draws * store.records.len()) as f64;
        let average = |row: usize| {
            store
                .records
                .iter()
                .map(|record| record.support_totals[row])
                .sum::<f64>()
                / total
        };
        // The narrowest interval is the median.
        let medians = store
            .history(layout)?
            .select(0..layout.scalars)
            .equal_tailed_intervals(f64::EPSILON)?;
        Ok(Self {
            working_mean: moments.mean().to_vec(),
            support: (0..plan.support_len).map(average).collect(),
            scalar_medians: medians
                .iter()
                .zip(&plan.scalars)
                .map(|(median, scalar)| median[0] * scalar.unit)
                .collect(),
            inference,
        })
    }
}

fn scaled(shape: &[usize], planar: impl Iterator<Item = f64>, unit: f64) -> Array {
    Array::from_planar(shape, &planar.map(|value| value * unit).collect::<Vec<_>>())
}

struct Finished<'a> {
    store: &'a Store,
    assessment: &'a Assessment,
    draws: usize,
    layout: &'a Layout,
    plan: &'a Plan<'a>,
    settings: &'a Settings,
}

impl Finished<'_> {
    fn pooled(&self, pick: fn(&Record) -> &StreamingMoments) -> Result<StreamingMoments, Error> {
        let mut pooled = pick(&self.store.records[0]).clone();
        for record in &self.store.records[1..] {
            pooled.merge(pick(record))?;
        }
        Ok(pooled)
    }

    fn summary(&self) -> Result<Summary, Error> {
        let chains = self.store.records.len();
        let tails = self
            .assessment
            .diagnostics
            .iter()
            .filter_map(|(_, found)| found.ess_tail);
        let mut summary = Summary {
            shape: self.plan.shape.to_vec(),
            chains,
            draws: self.draws,
            independent_draws: self.plan.independent,
            max_rhat: self.assessment.extreme(|found| found.rhat, f64::max),
            min_ess_bulk: self.assessment.extreme(|found| found.ess_bulk, f64::min),
            min_ess_tail: tails.reduce(f64::min),
            quantities: self.quantities()?,
            ..Summary::default()
        };
        summary.converged = if self.plan.independent {
            summary.max_rhat.is_some() && (chains * self.draws) as f64 >= Diagnostics::MIN_ESS
        } else {
            self.assessment.converged()
        };
        if !summary.converged {
            summary.warnings.push(Warning::new(
                WarningKind::NotConverged,
                self.complaint(&summary),
            ));
        }
        Ok(summary)
    }

    fn complaint(&self, summary: &Summary) -> String {
        let (draws, worst) = (self.draws, self.name(self.assessment.worst().0));
        let option = if self.settings.draws.is_some() {
            "--draws"
        } else {
            "--max-draws"
        };
        let (max_rhat, min_ess) = (Diagnostics::MAX_RHAT, Diagnostics::MIN_ESS);
        let finding = match summary.max_rhat.zip(summary.min_ess_bulk) {
            _ if self.plan.independent || draws < 4 => format!(
                "{} draws are too few; {min_ess} are needed",
                draws * summary.chains
            ),
            None => format!("A chain is stuck: {worst} did not move in {draws} draws"),
            Some((rhat, ess)) => format!(
                "The chains have not converged after {}{draws} draws each: R-hat is up to {rhat:.3} (it should be \
                 under {max_rhat}) and the effective sample size is down to {ess:.0} (it should be at least \
                 {min_ess}), worst for {worst}",
                if self.settings.draws.is_some() {
                    ""
                } else {
                    "the cap of "
                },
            ),
        };
        let faster = if self.settings.sampler == crate::Sampler::Metropolis {
            ", or use --sampler auto"
        } else {
            ""
        };
        format!("{finding}. The intervals may be wrong; raise {option}{faster}.")
    }

    fn quantities(&self) -> Result<Vec<QuantitySummary>, Error> {
        let (layout, unit) = (self.layout, self.settings.unit);
        let moments = self.pooled(|record| &record.quantity_moments)?;
        let variances = moments.variance();
        let history = self
            .store
            .history(layout)?
            .select(layout.scalars..layout.derived());
        let intervals = history.equal_tailed_intervals(self.settings.level)?;
        let summaries = layout
            .quantities
            .iter()
            .enumerate()
            .map(|(index, (name, _))| {
                let source = Source::History(layout.scalars + index);
                let found = self.assessment.diagnostics[layout.parameters..]
                    .iter()
                    .find(|(other, _)| *other == source);
                QuantitySummary {
                    name: name.clone(),
                    mean: moments.mean()[index] * unit,
                    sd: variances[index].sqrt() * unit,
                    lower: intervals[index][0] * unit,
                    upper: intervals[index][1] * unit,
                    rhat: found.and_then(|(_, found)| found.rhat),
                    ess_bulk: found.and_then(|(_, found)| found.ess_bulk),
                    determined: None,
                }
            });
        Ok(summaries.collect())
    }

    fn name(&self, source: Source) -> String {
        let layout = self.layout;
        let entry = match source {
            Source::History(column) if column < layout.scalars => {
                return self.plan.scalars[column].name.into();
            }
            Source::History(column) if column < layout.derived() => {
                return layout.quantities[column - layout.scalars].0.clone();
            }
            Source::History(column) => layout.monitored[column - layout.derived()],
            Source::Position(entry) => entry,
        };
        let part = if layout.is_complex() {
            [".real", ".imag"][entry / layout.points]
        } else {
            ""
        };
        format!(
            "x{:?}{part}",
            unravel(entry % layout.points, self.plan.shape)
        )
    }

    /// The worst-mixed value first, then the scalars, the quantities and a few entries.
    fn traces(&self) -> Vec<Trace> {
        let worst = self.assessment.worst().0;
        let columns = (self.layout.derived() + TRACED_ENTRIES).min(self.layout.history_width());
        let others = (0..columns)
            .map(Source::History)
            .filter(|&source| self.name(source) != self.name(worst));
        std::iter::once(worst)
            .chain(others)
            .map(|source| self.trace(source))
            .collect()
    }

    fn trace(&self, source: Source) -> Trace {
        let (layout, records, name) = (self.layout, &self.store.records, self.name(source));
        let unit = match source {
            Source::History(column) if column < layout.scalars => self.plan.scalars[column].unit,
            _ => self.settings.unit,
        };
        let thinned =
            |name: String, chains: Vec<&[f64]>, column: usize, width: usize, stride: usize| {
                let skip = (chains[0].len() / width).div_ceil(MAX_TRACE_LEN).max(1);
                let values = |chain: &&[f64]| {
                    chain
                        .iter()
                        .skip(column)
                        .step_by(skip * width)
                        .map(|value| value * unit)
                        .collect()
                };
                Trace {
                    name,
                    stride: stride * skip,
                    chains: chains.iter().map(values).collect(),
                }
            };
        match (source, &self.store.streams) {
            (Source::History(column), _) => {
                let histories = records.iter().map(|record| &record.history[..]).collect();
                thinned(
                    name,
                    histories,
                    column,
                    layout.history_width(),
                    records[0].history_stride,
                )
            }
            (Source::Position(entry), None) => {
                let windows = records.iter().map(|record| &record.window[..]).collect();
                thinned(name, windows, entry, layout.window_width(), layout.thinning)
            }
            (Source::Position(entry), Some(streams)) => {
                let means = streams.diagnostics.trace(entry).unwrap_or_default();
                let stride = streams.diagnostics.batch_len() * layout.thinning;
                thinned(
                    format!("{name}, batch means"),
                    means.iter().map(Vec::as_slice).collect(),
                    0,
                    1,
                    stride,
                )
            }
        }
    }
}
