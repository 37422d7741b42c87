//! The stopping rule: whether the chains have converged, and how many more draws they need.
//!
//! A value passes with R-hat under 1.01 and bulk and tail effective sample sizes of at least 400
//! (Vehtari et al., 2021). Among very many values some miss that by chance alone, however well they
//! mix. So a small share of a large unknown's entries need only meet looser limits, which a stuck
//! region still misses by far.

use super::{record::Layout, store::Store};
use crate::{Diagnostics, Error};
use serde::{Deserialize, Serialize};

/// Up to this many entries, waiting for the unluckiest costs little.
const ALL_STRICT: usize = 1000;
/// One in this many of the further entries is held to the looser limits.
const ONE_IN: usize = 20;
/// Those limits are R-hat under 1.05 and effective sample sizes of 80: five times the shortfall. The
/// largest of a million R-hats exceeds their 95% quantile about three times over, by chance.
const LENIENCE: f64 = 5.0;

/// A recorded value.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Source {
    /// An entry of the position.
    Position(usize),
    /// A column of the history.
    History(usize),
}

/// The diagnostics of everything that decides when to stop.
pub(super) struct Assessment {
    diagnostics: Vec<(Source, Diagnostics)>,
    /// The value that is furthest from the strict limits.
    pub worst: Source,
    /// The factor by which the draws must grow to pass, if their mixing stays the same.
    pub shortfall: f64,
}

/// The factor by which the draws must grow for one value to meet the strict limits.
fn shortfall(diagnostics: &Diagnostics) -> f64 {
    let (Some(rhat), Some(bulk)) = (diagnostics.rhat, diagnostics.ess_bulk) else {
        return f64::INFINITY;
    };
    let ess = bulk.min(diagnostics.ess_tail.unwrap_or(bulk));
    ((rhat - 1.0) / (Diagnostics::MAX_RHAT - 1.0)).max(Diagnostics::MIN_ESS / ess)
}

fn excused(layout: &Layout) -> usize {
    layout.parameters.saturating_sub(ALL_STRICT) / ONE_IN
}

/// The shortfall that one value imposes on the run, whatever the others do.
fn binding_shortfall(source: Source, diagnostics: &Diagnostics, layout: &Layout) -> f64 {
    let is_scalar = matches!(source, Source::History(column) if column < layout.scalars);
    let is_strict = is_scalar || excused(layout) == 0;
    shortfall(diagnostics) / if is_strict { 1.0 } else { LENIENCE }
}

impl Assessment {
    pub fn new(store: &Store, layout: &Layout, independent: bool) -> Result<Self, Error> {
        // Where many entries cannot differ in how they mix, those in the history stand for all.
        let sample_only = layout.is_gaussian || independent && excused(layout) > 0;
        let mut diagnostics = Vec::new();
        if !sample_only {
            let entries = (0..).map(Source::Position);
            diagnostics.extend(entries.zip(store.position_diagnostics(layout)?));
        }
        let (history, width) = (store.history(layout)?, layout.history_width());
        let varies = |column: usize| {
            let histories = store.records.iter().map(|record| &record.history[column..]);
            let mut values = histories.flat_map(|history| history.iter().step_by(width));
            values.any(|&value| value != store.records[0].history[column])
        };
        // Stored draws already gave the monitored entries their rank-normalised diagnostics.
        let monitored =
            (layout.derived()..width).filter(|_| sample_only || store.streams.is_some());
        for column in (0..layout.scalars)
            .filter(|&column| varies(column))
            .chain(monitored)
        {
            let found = history.select(column..column + 1).diagnostics();
            diagnostics.push((Source::History(column), found[0]));
        }

        let binding = |(source, found): &(Source, _)| binding_shortfall(*source, found, layout);
        let mut strict: Vec<f64> = diagnostics
            .iter()
            .map(|(_, found)| shortfall(found))
            .collect();
        let rank = excused(layout).min(strict.len() - 1);
        let typical = *strict.select_nth_unstable_by(rank, |a, b| b.total_cmp(a)).1;
        // Among equals `max_by` takes the last, so this takes the first.
        let worst = diagnostics
            .iter()
            .rev()
            .max_by(|a, b| binding(a).total_cmp(&binding(b)));
        let worst = worst.unwrap_or(&diagnostics[0]);
        Ok(Self {
            worst: worst.0,
            shortfall: typical.max(binding(worst)),
            diagnostics,
        })
    }

    pub fn converged(&self) -> bool {
        self.shortfall < 1.0
    }

    /// The largest R-hat and the smallest effective sample sizes. R-hat and the bulk's are `None` if
    /// some value lacks them.
    pub fn extremes(&self) -> Diagnostics {
        let all = || self.diagnostics.iter().map(|(_, found)| found);
        let extreme = |pick: fn(&Diagnostics) -> Option<f64>, keep: fn(f64, f64) -> f64| {
            all().map(pick).reduce(|a, b| Some(keep(a?, b?)))?
        };
        Diagnostics {
            rhat: extreme(|found| found.rhat, f64::max),
            ess_bulk: extreme(|found| found.ess_bulk, f64::min),
            ess_tail: all().filter_map(|found| found.ess_tail).reduce(f64::min),
        }
    }
}

/// The shortfall that one value imposes, where that costs far less than an [`Assessment`].
pub(super) fn recheck(
    source: Source,
    store: &Store,
    layout: &Layout,
) -> Result<Option<f64>, Error> {
    let (draws, column) = match source {
        Source::History(column) => (store.history(layout)?, column),
        Source::Position(entry) if store.streams.is_none() => (store.window(layout)?, entry),
        Source::Position(_) => return Ok(None),
    };
    let found = draws.select(column..column + 1).diagnostics().pop();
    Ok(found.map(|found| binding_shortfall(source, &found, layout)))
}
