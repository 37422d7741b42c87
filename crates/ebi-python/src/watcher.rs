//! Runs the pipeline on its own threads, while the caller's thread attends to signals and progress.

use crate::{errors::Failure, operator::PythonOperator};
use ebi_pipeline::{Array, Complex64, Inference, Observer, Options, Problem, Progress, Values};
use pyo3::{exceptions::PyRuntimeError, prelude::*};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{io, thread, time::Duration};

const POLL_PERIOD: Duration = Duration::from_millis(50);
/// Draws that nobody asked for are kept only up to this size.
const SPARE_DRAW_BYTES: usize = 64 << 20;

pub struct Watcher<'a> {
    operator: Option<&'a PythonOperator>,
    interrupted: AtomicBool,
    progress: Mutex<Option<Progress>>,
    draws_required: bool,
    draw_budget: usize,
    draw_bytes: AtomicUsize,
    /// The kept draws of each chain.
    draws: Mutex<Vec<Vec<Array>>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<'a> Watcher<'a> {
    pub fn new(
        operator: Option<&'a PythonOperator>,
        save_draws: Option<bool>,
        options: &Options,
    ) -> Self {
        Self {
            operator,
            interrupted: false.into(),
            progress: None.into(),
            draws_required: save_draws == Some(true),
            draw_budget: match save_draws {
                Some(true) => (options.max_memory * 1e9) as usize,
                Some(false) => 0,
                None => SPARE_DRAW_BYTES,
            },
            draw_bytes: 0.into(),
            draws: Mutex::default(),
        }
    }

    /// Infers without the GIL, calling `on_progress(stage, done, total)` now and then.
    pub fn infer(
        &self,
        problem: &Problem,
        options: &Options,
        on_progress: &Bound<'_, PyAny>,
    ) -> Result<Inference, Failure> {
        let py = on_progress.py();
        // Rayon's global pool would hang in a process that `multiprocessing` has forked. Given a
        // number of threads, the pipeline makes its own pool; 0 means one thread for each core.
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(usize::from(options.threads.is_some()));
        let pool = pool.build().map_err(io::Error::other)?;
        let (caller, finished) = (thread::current(), AtomicBool::new(false));
        let (attended, outcome) = thread::scope(|scope| {
            let worker = scope.spawn(|| {
                let outcome = pool.install(|| ebi_pipeline::infer(problem, options, self));
                finished.store(true, Relaxed);
                caller.unpark();
                outcome
            });
            let mut attended = Ok(());
            while attended.is_ok() && !finished.load(Relaxed) && !worker.is_finished() {
                py.detach(|| thread::park_timeout(POLL_PERIOD));
                attended = self.attend(on_progress);
            }
            self.interrupted.store(attended.is_err(), Relaxed);
            (attended, py.detach(|| worker.join()))
        });
        attended?;
        if let Some(exception) = self.operator.and_then(|operator| operator.exception.get()) {
            return Err(exception.clone_ref(py).into());
        }
        Ok(outcome
            .map_err(|_| PyRuntimeError::new_err("ebi failed internally; please report this"))??)
    }

    fn attend(&self, on_progress: &Bound<'_, PyAny>) -> PyResult<()> {
        on_progress.py().check_signals()?;
        let latest = *lock(&self.progress);
        if let Some(Progress {
            stage, done, total, ..
        }) = latest
        {
            on_progress.call1((stage.label(), done, total))?;
        }
        Ok(())
    }

    /// Chains × draws × the unknown's shape, if every draw was kept.
    pub fn into_draws(self, inference: &Inference) -> Result<Option<Array>, Failure> {
        let summary = &inference.summary;
        let chains = std::mem::take(&mut *lock(&self.draws));
        if chains.len() != summary.chains || chains.iter().any(|chain| chain.len() < summary.draws)
        {
            return Ok(None);
        }
        let shape = [&[summary.chains, summary.draws], inference.mean.shape()].concat();
        let (mut real, mut complex) = (Vec::<f64>::new(), Vec::<Complex64>::new());
        for draw in chains
            .into_iter()
            .flat_map(|chain| chain.into_iter().take(summary.draws))
        {
            match draw.into_values() {
                Values::Real(values) => real.extend(values),
                Values::Complex(values) => complex.extend(values),
            }
        }
        let values = if complex.is_empty() {
            Values::Real(real)
        } else {
            Values::Complex(complex)
        };
        Ok(Some(Array::new(&shape, values)?))
    }
}

impl Observer for Watcher<'_> {
    fn progress(&self, progress: Progress) {
        *lock(&self.progress) = Some(progress);
    }

    fn cancelled(&self) -> bool {
        self.interrupted.load(Relaxed)
            || self
                .operator
                .is_some_and(|operator| operator.exception.get().is_some())
    }

    fn wants_draws(&self) -> bool {
        self.draw_bytes.load(Relaxed) < self.draw_budget
    }

    fn draw(&self, chain: usize, index: usize, draw: &Array) -> io::Result<()> {
        let bytes = draw.len() * if draw.is_complex() { 16 } else { 8 };
        let total = self.draw_bytes.fetch_add(bytes, Relaxed) + bytes;
        let mut chains = lock(&self.draws);
        if total >= self.draw_budget {
            chains.clear();
            let refusal =
                "the draws exceed --max-memory; raise it, take fewer or leave out --save-draws";
            return if self.draws_required {
                Err(io::Error::other(refusal))
            } else {
                Ok(())
            };
        }
        if chains.len() <= chain {
            chains.resize(chain + 1, Vec::new());
        }
        chains[chain].truncate(index);
        chains[chain].push(draw.clone());
        Ok(())
    }
}
