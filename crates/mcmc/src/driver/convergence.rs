//! Whether the chains have converged, which value is worst, and how many more draws it needs.

use super::{record::Layout, store::Store};
use crate::Diagnostics;
use crate::Error;
use serde::{Deserialize, Serialize};

/// A recorded value.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Source {
    /// An entry of the position.
    Position(usize),
    /// A column of the history.
    History(usize),
}

/// The diagnostics of everything that is recorded.
pub(super) struct Assessment {
    pub diagnostics: Vec<(Source, Diagnostics)>,
}

/// The factor by which the draws must grow for a value to pass, if its mixing stays the same.
pub(super) fn shortfall(diagnostics: &Diagnostics) -> f64 {
    match (diagnostics.rhat, diagnostics.ess_bulk) {
        (Some(rhat), Some(ess)) => {
            ((rhat - 1.0) / (Diagnostics::MAX_RHAT - 1.0)).max(Diagnostics::MIN_ESS / ess)
        }
        _ => f64::INFINITY,
    }
}

impl Assessment {
    pub fn new(store: &Store, layout: &Layout) -> Result<Self, Error> {
        let positions = store.position_diagnostics(layout)?.into_iter().enumerate();
        let mut diagnostics: Vec<_> = positions
            .map(|(entry, found)| (Source::Position(entry), found))
            .collect();
        // Stored draws already gave the monitored entries their rank-normalised diagnostics.
        let columns = if store.streams.is_some() {
            layout.history_width()
        } else {
            layout.scalars
        };
        if columns > 0 {
            let history = store.history(layout)?.select(0..columns).diagnostics();
            let is_constant = |column: usize| {
                let values = store.records.iter().flat_map(|record| {
                    record.history[column..]
                        .iter()
                        .step_by(layout.history_width())
                });
                column < layout.derived() && { values }
                    .all(|&value| value == store.records[0].history[column])
            };
            let varying = history
                .into_iter()
                .enumerate()
                .filter(|(column, _)| !(layout.scalars..layout.derived()).contains(column))
                .filter(|&(column, _)| !is_constant(column));
            diagnostics.extend(varying.map(|(column, found)| (Source::History(column), found)));
        }
        Ok(Self { diagnostics })
    }

    /// The value that is furthest from passing.
    pub fn worst(&self) -> (Source, Diagnostics) {
        let worse = |worst: (Source, Diagnostics), &next: &(Source, Diagnostics)| {
            if shortfall(&next.1) > shortfall(&worst.1) {
                next
            } else {
                worst
            }
        };
        self.diagnostics.iter().fold(self.diagnostics[0], worse)
    }

    pub fn converged(&self) -> bool {
        self.diagnostics.iter().all(|(_, found)| found.converged())
    }

    /// The largest R-hat and the smallest effective sample sizes.
    pub fn extremes(&self) -> Diagnostics {
        let tails = self
            .diagnostics
            .iter()
            .filter_map(|(_, found)| found.ess_tail);
        Diagnostics {
            rhat: self.extreme(|found| found.rhat, f64::max),
            ess_bulk: self.extreme(|found| found.ess_bulk, f64::min),
            ess_tail: tails.reduce(f64::min),
        }
    }

    /// The extreme of one diagnostic, or `None` if some value lacks it.
    fn extreme(
        &self,
        pick: fn(&Diagnostics) -> Option<f64>,
        keep: fn(f64, f64) -> f64,
    ) -> Option<f64> {
        self.diagnostics
            .iter()
            .map(|(_, found)| pick(found))
            .reduce(|a, b| Some(keep(a?, b?)))?
    }
}

/// The diagnostics of one value, where they cost far less than an [`Assessment`].
pub(super) fn recheck(
    source: Source,
    store: &Store,
    layout: &Layout,
) -> Result<Option<Diagnostics>, Error> {
    let (draws, column) = match source {
        Source::History(column) => (store.history(layout)?, column),
        Source::Position(entry) if store.streams.is_none() => (store.window(layout)?, entry),
        Source::Position(_) => return Ok(None),
    };
    Ok(draws.select(column..column + 1).diagnostics().pop())
}
