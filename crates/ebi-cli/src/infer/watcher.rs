//! The observer of a run: the progress bar, Ctrl-C, checkpoints and saved draws.

use super::{Arguments, verdict};
use crate::{failure::Failure, terminal};
use ebi_io::{Checkpoints, Run};
use ebi_pipeline::{Array, Observer, Progress};
use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::{consts, flag};
use std::{
    io, process,
    sync::{
        Arc, Mutex, Once, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
    thread,
    time::{Duration, Instant},
};

/// How often progress is logged where there is no terminal to draw a bar on.
const LOG_PERIOD: Duration = Duration::from_secs(15);
/// How long an interrupted run may take to reach and write a checkpoint.
const GRACE: Duration = Duration::from_secs(5);

pub struct Watcher<'a> {
    /// `None` under `--quiet`.
    bar: Option<ProgressBar>,
    log: Timer,
    interrupted: Arc<AtomicBool>,
    checkpoints: &'a Checkpoints,
    checkpoint: Timer,
    checkpoint_failed: Once,
    saved_state: Option<Vec<u8>>,
    save_draws: bool,
}

impl<'a> Watcher<'a> {
    pub fn new(
        arguments: &Arguments,
        run: &Run,
        checkpoints: &'a Checkpoints,
        saved_state: Option<Vec<u8>>,
    ) -> Self {
        let style = ProgressStyle::with_template("{msg:<19} {wide_bar} {pos}/{len}  {elapsed}");
        let style = style.expect("the template is fixed");
        Self {
            bar: (!arguments.quiet).then(|| ProgressBar::new(1).with_style(style)),
            log: Timer::new(LOG_PERIOD),
            interrupted: catch_signals(),
            checkpoints,
            checkpoint: Timer::new(Duration::from_secs(arguments.checkpoint_every)),
            checkpoint_failed: Once::new(),
            saved_state,
            save_draws: run.save_draws,
        }
    }

    pub fn finish(self) {
        if let Some(bar) = self.bar {
            bar.finish_and_clear();
        }
    }
}

impl Observer for Watcher<'_> {
    fn progress(&self, progress: Progress) {
        let Some(bar) = &self.bar else { return };
        let Progress {
            stage, done, total, ..
        } = progress;
        if !bar.is_hidden() {
            bar.set_length(total as u64);
            bar.set_position(done as u64);
            bar.set_message(stage.label());
        } else if self.log.is_due() {
            self.log.restart();
            terminal::notify(&verdict::row(
                "progress",
                &format!("{}, {done} of {total}", stage.label()),
            ));
        }
    }

    fn cancelled(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed)
    }

    fn wants_draws(&self) -> bool {
        self.save_draws
    }

    fn draw(&self, chain: usize, index: usize, draw: &Array) -> io::Result<()> {
        self.checkpoints.draws().store(chain, index, draw)
    }

    fn wants_checkpoint(&self) -> bool {
        self.cancelled() || self.checkpoint.is_due()
    }

    fn checkpoint(&self, state: &[u8]) -> io::Result<()> {
        // The run may yet finish, so a checkpoint that cannot be written does not end it.
        if let Err(error) = self.checkpoints.save(state) {
            self.checkpoint_failed.call_once(|| {
                terminal::notify(&format!("warning: no checkpoint was saved: {error}"))
            });
        }
        self.checkpoint.restart();
        Ok(())
    }

    fn resume_from(&self) -> Option<Vec<u8>> {
        self.saved_state.clone()
    }
}

/// The flag that Ctrl-C or a scheduler's SIGTERM raises.
///
/// A second signal is no more urgent than the first, since `timeout` sends two at once.
fn catch_signals() -> Arc<AtomicBool> {
    let interrupted = Arc::new(AtomicBool::new(false));
    // Where a handler is refused, the signal just ends the process, which harms no result.
    for signal in [consts::SIGINT, consts::SIGTERM] {
        let _ = flag::register(signal, interrupted.clone());
    }
    // Makes a limit on file size an error of the write, like a full disk.
    #[cfg(unix)]
    let _ = flag::register(consts::SIGXFSZ, Arc::default());

    let watched = interrupted.clone();
    let _ = thread::Builder::new().spawn(move || {
        while !watched.load(Ordering::Relaxed) {
            thread::sleep(Duration::from_millis(100));
        }
        thread::sleep(GRACE);
        terminal::notify(
            "interrupted: --resume continues from the last checkpoint, if there is one",
        );
        process::exit(Failure::INTERRUPTED.into());
    });
    interrupted
}

struct Timer {
    period: Duration,
    start: Mutex<Instant>,
}

impl Timer {
    fn new(period: Duration) -> Self {
        Self {
            period,
            start: Mutex::new(Instant::now()),
        }
    }

    fn is_due(&self) -> bool {
        self.start
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .elapsed()
            >= self.period
    }

    fn restart(&self) {
        *self.start.lock().unwrap_or_else(PoisonError::into_inner) = Instant::now();
    }
}
