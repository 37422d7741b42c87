//! The driver on autoregressive chains, both with every draw stored and with streaming summaries.

use super::*;
use crate::{Inference, Options, Problem, Silent, WarningKind};
use mcmc::{Draws, Variates};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

const SHAPE: [usize; 2] = [3, 4];
const POINTS: usize = 12;
const UNIT: f64 = 10.0;
/// Everything stored; stored at first and then streamed; streamed from the start.
const LIMITS: [usize; 3] = [store::MAX_STORED, 70_000, 5000];

/// Independent standard normal parts about the mean 5 + 5i, of which entry 7 mixes slowest.
#[derive(Clone, Serialize, Deserialize)]
struct Toy {
    position: Vec<f64>,
    slowest: f64,
    variates: Variates,
}

impl Chain for Toy {
    fn step(&mut self, _: Phase) -> Result<(), Error> {
        for (entry, value) in self.position.iter_mut().enumerate() {
            let memory = if entry == 7 { self.slowest } else { 0.2 };
            *value = 5.0
                + memory * (*value - 5.0)
                + (1.0 - memory * memory).sqrt() * self.variates.normal();
        }
        Ok(())
    }

    fn position(&self) -> &[f64] {
        &self.position
    }

    fn push_scalars(&self, values: &mut Vec<f64>) {
        values.extend([self.position[0], 1.0]);
    }

    fn add_support(&self, totals: &mut [f64]) {
        totals[0] += f64::from(self.position[1] > 5.0);
    }

    fn save(&self) -> Result<Vec<u8>, Error> {
        encode(self)
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Error> {
        decode(state).map(|state| *self = state)
    }
}

#[derive(Clone)]
struct Run {
    limit: usize,
    slowest: f64,
    thinning: usize,
    options: Options,
}

impl Run {
    fn new(limit: usize) -> Self {
        Self {
            limit,
            slowest: 0.9,
            thinning: 1,
            options: Options::default(),
        }
    }

    fn posterior(&self, observer: &dyn Observer) -> Result<Posterior, Error> {
        let ones = Array::real(&SHAPE, vec![1.0; POINTS])?;
        let settings = Settings {
            unit: UNIT,
            ..Settings::new(&self.options, &Problem::new(ones.clone()))?
        };
        let plan = Plan {
            shape: &SHAPE,
            quantities: &[("total".into(), ones)],
            scalars: vec![
                Scalar {
                    name: "first",
                    unit: 2.0,
                },
                Scalar {
                    name: "constant",
                    unit: 1.0,
                },
            ],
            support_len: 1,
            burn_in: 100,
            first_batch: 200,
            max_draws: 20_000,
            thinning: self.thinning,
            ..Plan::default()
        };
        let chain = |stream| Toy {
            position: vec![stream as f64; 2 * POINTS],
            slowest: self.slowest,
            variates: Variates::new(settings.seed, stream),
        };
        run_within(
            self.limit,
            &mut [0, 1, 2, 3].map(chain),
            &plan,
            &settings,
            observer,
        )
    }

    fn inference(&self, observer: &dyn Observer) -> Result<Inference, Error> {
        self.posterior(observer)
            .map(|posterior| posterior.inference)
    }
}

/// Keeps the draws and the last checkpoint, and cancels after a number of rounds.
#[derive(Default)]
struct Recorder {
    draws: Mutex<[Vec<f64>; 4]>,
    rounds: AtomicUsize,
    cancel_after: Option<usize>,
    checkpoint: Mutex<Option<Vec<u8>>>,
}

impl Observer for Recorder {
    fn progress(&self, progress: Progress) {
        assert!(progress.done <= progress.total);
        self.rounds.fetch_add(1, Ordering::Relaxed);
    }

    fn cancelled(&self) -> bool {
        self.cancel_after
            .is_some_and(|rounds| self.rounds.load(Ordering::Relaxed) >= rounds)
    }

    fn wants_draws(&self) -> bool {
        true
    }

    fn draw(&self, chain: usize, index: usize, draw: &Array) -> std::io::Result<()> {
        let draws = &mut self.draws.lock().unwrap()[chain];
        assert_eq!(draws.len(), index * 2 * POINTS);
        draws.extend(draw.iter().flat_map(|value| [value.re, value.im]));
        Ok(())
    }

    fn wants_checkpoint(&self) -> bool {
        self.cancelled()
    }

    fn checkpoint(&self, state: &[u8]) -> std::io::Result<()> {
        *self.checkpoint.lock().unwrap() = Some(state.to_vec());
        Ok(())
    }

    fn resume_from(&self) -> Option<Vec<u8>> {
        self.checkpoint.lock().unwrap().clone()
    }
}

#[test]
fn chains_run_until_they_converge_and_are_summarised_in_the_datas_units() {
    for limit in LIMITS {
        let Posterior {
            inference,
            support,
            scalar_medians,
            ..
        } = Run::new(limit).posterior(&Silent).unwrap();
        let summary = &inference.summary;
        assert!(
            summary.converged
                && summary.warnings.is_empty()
                && (1000..20_000).contains(&summary.draws),
            "{summary:?}"
        );
        // Four standard errors at 400 effective draws: 0.2 for a mean and 0.54 for a 2.5% quantile.
        let near = |array: &Array, expected: f64, tolerance: f64| {
            assert!(
                array
                    .iter()
                    .all(|value| (value.re / UNIT - expected).abs() < tolerance),
                "{array:?} is not {expected}"
            );
        };
        near(&inference.mean, 5.0, 0.2);
        near(&inference.sd, 2_f64.sqrt(), 0.14);
        near(&inference.lower, 5.0 - 1.96, 0.54);
        near(&inference.upper, 5.0 + 1.96, 0.54);
        // The 97.5% quantile of a Rice distribution with ν = √50 and σ = 1.
        near(inference.magnitude_upper.as_ref().unwrap(), 9.09, 0.54);
        assert!((support[0] - 0.5).abs() < 0.1 && (scalar_medians[0] - 10.0).abs() < 0.5);
        let total = &summary.quantities[1];
        assert_eq!(total.name, "total.imag");
        assert!(
            (total.mean / UNIT - 60.0).abs() < 0.7
                && (total.upper / UNIT - 60.0 - 1.96 * 12_f64.sqrt()).abs() < 1.9
        );
        assert!(
            inference.traces[0].name.starts_with("x[1, 3].real"),
            "{}",
            inference.traces[0].name
        );
    }
}

#[test]
fn stored_draws_give_the_diagnostics_of_the_draws_handed_out() {
    let recorder = Recorder::default();
    let summary = Run::new(LIMITS[0]).inference(&recorder).unwrap().summary;
    let chains = recorder.draws.into_inner().unwrap();
    let draws = Draws::new(chains.iter().map(Vec::as_slice), 2 * POINTS).unwrap();
    let slowest = draws.diagnostics()[2 * 7];
    assert_eq!(draws.draws(), summary.draws);
    assert!((summary.min_ess_bulk.unwrap() / slowest.ess_bulk.unwrap() - 1.0).abs() < 1e-9);
}

#[test]
fn neither_threads_nor_a_resumption_change_the_result() {
    for (limit, thinning) in LIMITS.into_iter().zip([1, 1, 3]) {
        let run = Run {
            thinning,
            ..Run::new(limit)
        };
        let with_threads = |threads| {
            rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap()
                .install(|| run.inference(&Silent))
        };
        let expected = with_threads(1).unwrap();
        assert_eq!(with_threads(3).unwrap(), expected);
        let recorder = Recorder {
            cancel_after: Some(4),
            ..Recorder::default()
        };
        let mut outcome = run.inference(&recorder);
        assert_eq!(outcome, Err(Error::Cancelled));
        while outcome == Err(Error::Cancelled) {
            recorder.rounds.store(0, Ordering::Relaxed);
            outcome = run.inference(&recorder);
        }
        assert_eq!(outcome.unwrap(), expected);
    }
}

#[test]
fn a_damaged_or_foreign_checkpoint_is_refused() {
    let (mut run, recorder) = (
        Run::new(LIMITS[0]),
        Recorder {
            cancel_after: Some(1),
            ..Recorder::default()
        },
    );
    assert_eq!(run.inference(&recorder), Err(Error::Cancelled));
    run.options.seed = 1;
    assert!(
        matches!(run.inference(&recorder), Err(Error::Checkpoint(reason)) if reason.contains("other data or options"))
    );
    run.options.seed = 0;
    recorder.checkpoint.lock().unwrap().as_mut().unwrap()[100] ^= 1;
    assert!(
        matches!(run.inference(&recorder), Err(Error::Checkpoint(reason)) if reason.contains("damaged"))
    );
}

#[test]
fn slow_stuck_and_short_chains_get_a_warning() {
    for limit in LIMITS {
        for (slowest, draws, words) in [
            (0.999, None, "cap of 600"),
            (1.0, None, "stuck"),
            (0.0, Some(2), "too few"),
            (0.0, Some(30), "--draws"),
        ] {
            let options = Options {
                draws,
                max_draws: draws.is_none().then_some(600),
                ..Options::default()
            };
            let summary = Run {
                slowest,
                options,
                ..Run::new(limit)
            }
            .inference(&Silent)
            .unwrap()
            .summary;
            assert!(!summary.converged && summary.warnings[0].kind == WarningKind::NotConverged);
            assert!(
                summary.warnings[0].message.contains(words),
                "{}",
                summary.warnings[0].message
            );
        }
    }
}

#[test]
fn a_draw_of_nan_is_an_error() {
    assert!(matches!(
        Run {
            slowest: f64::NAN,
            ..Run::new(LIMITS[0])
        }
        .inference(&Silent),
        Err(Error::Numerical(_))
    ));
}

#[test]
fn large_images_fit_their_budgets() {
    assert!(memory_estimate(256 * 256, false, 4) < 0.6e9);
    assert!(memory_estimate(512 * 512, true, 4) < 1.5e9);
}
