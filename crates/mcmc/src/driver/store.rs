//! The draws of all chains: stored whole while they are few, and streamed into summaries after that.

use super::record::{Layout, MAX_HISTORY, MONITORED, Record};
use crate::Error;
use crate::{Diagnostics, Draws, StreamingDiagnostics, StreamingQuantiles};
use serde::{Deserialize, Serialize};

/// Up to this many values, over all chains, every draw is stored (268 MB).
pub(super) const MAX_STORED: usize = 1 << 25;
/// The limit on stored values, over the values gathered between updates of the streaming summaries.
const WINDOWS: usize = 16;
/// Fewer draws than this, over all chains, neither place the bins nor repay a pass over them.
const MIN_WINDOW_DRAWS: usize = 16;

/// The bytes that the driver needs for `chains` chains on a grid of `points`, however many draws
/// they make. The chains' own memory is not included; a checkpoint in the making is.
pub fn memory_estimate(points: usize, complex: bool, chains: usize) -> f64 {
    let (points, chains) = (points as f64, chains as f64);
    let (parameters, width) = if complex {
        (2.0 * points, 3.0 * points)
    } else {
        (points, points)
    };
    let window = 8.0 * width * (chains + MIN_WINDOW_DRAWS as f64);
    let histories = (8 * MAX_HISTORY * (MONITORED + 8)) as f64;
    let records = chains * ((152.0 + 16.0) * parameters + 16.0 * points + histories);
    // A checkpoint copies the records, and the histograms at about a byte for each bin.
    let streaming = window + (560.0 + 160.0) * width + 2.0 * records;
    streaming.max(2.0 * 8.0 * MAX_STORED as f64)
}

#[derive(Serialize, Deserialize)]
pub(super) struct Store {
    pub records: Vec<Record>,
    /// The rows that each window may hold.
    capacity: usize,
    pub streams: Option<Streams>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Streams {
    quantiles: StreamingQuantiles,
    pub diagnostics: StreamingDiagnostics,
}

fn window_rows(values: usize, layout: &Layout, chains: usize) -> usize {
    (values / (chains * layout.window_width())).max(MIN_WINDOW_DRAWS.div_ceil(chains))
}

fn view<'a>(
    records: &'a [Record],
    values: fn(&Record) -> &[f64],
    width: usize,
) -> Result<Draws<'a>, Error> {
    Draws::new(records.iter().map(values), width)
}

impl Store {
    /// A store for chains that will each keep at least `draws` draws.
    pub fn new(layout: &Layout, support_len: usize, chains: usize, draws: usize) -> Self {
        let stored = window_rows(layout.max_stored, layout, chains);
        let fits = draws.div_ceil(layout.thinning) <= stored;
        let capacity = if fits {
            stored
        } else {
            window_rows(layout.max_stored / WINDOWS, layout, chains)
        };
        let mut records: Vec<_> = (0..chains)
            .map(|_| Record::new(layout, support_len))
            .collect();
        for record in records.iter_mut().filter(|_| !layout.is_gaussian) {
            record
                .window
                .reserve(capacity.min(draws.div_ceil(layout.thinning)) * layout.window_width());
        }
        Self {
            records,
            capacity,
            streams: None,
        }
    }

    /// Makes room for draw number `next`, and returns how many draws each chain can then record.
    pub fn make_room(&mut self, next: usize, layout: &Layout) -> Result<usize, Error> {
        let room = |store: &Self| {
            let rows = store.capacity - store.records[0].window.len() / layout.window_width();
            rows * layout.thinning + (next.next_multiple_of(layout.thinning) - next)
        };
        if room(self) == 0 {
            self.stream(layout)?;
        }
        Ok(room(self))
    }

    /// Brings the streaming summaries, if there are any, up to the last draw.
    pub fn catch_up(&mut self, layout: &Layout) -> Result<(), Error> {
        if self.streams.is_some() && !self.records[0].window.is_empty() {
            self.stream(layout)?;
        }
        Ok(())
    }

    fn stream(&mut self, layout: &Layout) -> Result<(), Error> {
        let window = view(
            &self.records,
            |record| &record.window,
            layout.window_width(),
        )?;
        let positions = window.select(0..layout.parameters);
        if let Some(streams) = &mut self.streams {
            streams.quantiles.extend(&window)?;
            streams.diagnostics.extend(&positions)?;
        } else {
            let quantiles = StreamingQuantiles::new(&window);
            self.streams = Some(Streams {
                quantiles,
                diagnostics: StreamingDiagnostics::new(&positions),
            });
        }
        self.capacity = window_rows(layout.max_stored / WINDOWS, layout, self.records.len());
        for record in &mut self.records {
            record.window.clear();
            record
                .window
                .shrink_to(self.capacity * layout.window_width());
        }
        Ok(())
    }

    /// The stored draws: all of them, unless there are streams.
    pub fn window(&self, layout: &Layout) -> Result<Draws<'_>, Error> {
        view(
            &self.records,
            |record| &record.window,
            layout.window_width(),
        )
    }

    pub fn history(&self, layout: &Layout) -> Result<Draws<'_>, Error> {
        view(
            &self.records,
            |record| &record.history,
            layout.history_width(),
        )
    }

    /// The bounds of each column of the window.
    pub fn intervals(&self, layout: &Layout, level: f64) -> Result<Vec<[f64; 2]>, Error> {
        Ok(match &self.streams {
            Some(streams) => streams.quantiles.equal_tailed_intervals(level)?,
            None => self.window(layout)?.equal_tailed_intervals(level)?,
        })
    }

    /// The diagnostics of each entry of the position.
    pub fn position_diagnostics(&self, layout: &Layout) -> Result<Vec<Diagnostics>, Error> {
        Ok(match &self.streams {
            Some(streams) => streams.diagnostics.diagnostics(),
            None => self
                .window(layout)?
                .select(0..layout.parameters)
                .diagnostics(),
        })
    }
}
