//! The driver on autoregressive chains, both with every draw stored and with streaming summaries.

use super::*;
use crate::{Draws, Variates};
use serde::{Deserialize, Serialize};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

const SHAPE: [usize; 2] = [3, 4];
const POINTS: usize = 12;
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
struct Run<'a> {
    limit: usize,
    slowest: f64,
    plan: Plan<'a>,
    driver: Driver<'a>,
}

impl Run<'_> {
    fn new(limit: usize) -> Self {
        let plan = Plan {
            scalars: vec!["first", "constant"],
            support_len: 1,
            burn_in: 100,
            first_batch: 200,
            ..Plan::new(&SHAPE)
        };
        Self {
            limit,
            slowest: 0.9,
            plan,
            driver: Driver::default(),
        }
    }

    fn outcome(&self, monitor: &dyn Monitor) -> Result<Outcome, Error> {
        let mut chains = [0, 1, 2, 3].map(|stream| Toy {
            position: vec![stream as f64; 2 * self.plan.shape.iter().product::<usize>()],
            slowest: self.slowest,
            variates: Variates::new(self.driver.seed, stream),
        });
        let mut chains = chains.each_mut().map(|chain| chain as &mut dyn Chain);
        Driver {
            monitor,
            ..self.driver
        }
        .run_within(self.limit, &mut chains, &self.plan)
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

impl Monitor for Recorder {
    fn progress(&self, _: Stage, done: usize, total: usize) {
        assert!(done <= total);
        self.rounds.fetch_add(1, Ordering::Relaxed);
    }

    fn cancelled(&self) -> bool {
        self.cancel_after
            .is_some_and(|rounds| self.rounds.load(Ordering::Relaxed) >= rounds)
    }

    fn draw(&self, chain: usize, index: usize, draw: &[f64]) -> std::io::Result<()> {
        let draws = &mut self.draws.lock().unwrap()[chain];
        assert_eq!(draws.len(), index * 2 * POINTS);
        draws.extend(draw);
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

#[track_caller]
fn assert_near(values: impl IntoIterator<Item = f64>, expected: f64, tolerance: f64) {
    for value in values {
        assert!(
            (value - expected).abs() < tolerance,
            "{value} is not {expected}"
        );
    }
}

#[test]
fn chains_run_until_they_converge_and_are_summarised() {
    let total = [vec![0.0; POINTS], vec![1.0; POINTS]].concat();
    for limit in LIMITS {
        let mut run = Run::new(limit);
        let unasked = run.outcome(&()).unwrap();
        run.driver.functionals = std::slice::from_ref(&total);
        let found = run.outcome(&()).unwrap();
        assert!(found.converged && (1000..20_000).contains(&found.draws));
        assert_eq!(
            (found.draws, &found.bounds),
            (unasked.draws, &unasked.bounds)
        );
        // Four standard errors at 400 effective draws: 0.2 for a mean and 0.54 for a 2.5% quantile.
        assert_near(found.mean, 5.0, 0.2);
        assert_near(found.sd, 2_f64.sqrt(), 0.14);
        assert_near(found.bounds.iter().map(|pair| pair[0]), 5.0 - 1.96, 0.54);
        assert_near(found.bounds.iter().map(|pair| pair[1]), 5.0 + 1.96, 0.54);
        // The 97.5% quantile of a Rice distribution with ν = √50 and σ = 1.
        assert_near(found.modulus_bounds.iter().map(|pair| pair[1]), 9.09, 0.54);
        assert_near(found.support, 0.5, 0.1);
        assert_near([found.scalar_medians[0]], 5.0, 0.25);
        assert_near([found.functionals[0].mean], 60.0, 0.7);
        assert_near(
            [found.functionals[0].bounds[1]],
            60.0 + 1.96 * 12_f64.sqrt(),
            1.9,
        );
        assert!(
            found.traces[0].name.starts_with("x[1, 3].real"),
            "{}",
            found.worst
        );
    }
}

#[test]
fn a_frame_turns_the_bounds_and_a_known_mean_centres_them() {
    let (frame, mean) = ([Complex64::I; POINTS], [5.0; 2 * POINTS]);
    let mut run = Run {
        slowest: 0.2,
        ..Run::new(LIMITS[0])
    };
    run.driver.frame = Some(&frame);
    for gaussian_mean in [None, Some(&mean[..])] {
        run.plan.gaussian_mean = gaussian_mean;
        let found = run.outcome(&()).unwrap();
        assert_near(
            found.mean,
            5.0,
            if gaussian_mean.is_some() { 1e-12 } else { 0.2 },
        );
        let (real, imaginary) = found.bounds.split_at(POINTS);
        assert_near(real.iter().map(|pair| pair[1]), -5.0 + 1.96, 0.54);
        assert_near(found.modulus_bounds.iter().map(|pair| pair[1]), 9.09, 0.54);
        assert_near(imaginary.iter().map(|pair| pair[0]), 5.0 - 1.96, 0.54);
    }
}

#[test]
fn stored_draws_give_the_diagnostics_of_the_draws_handed_out() {
    let recorder = Recorder::default();
    let found = Run::new(LIMITS[0]).outcome(&recorder).unwrap();
    let chains = recorder.draws.into_inner().unwrap();
    let draws = Draws::new(chains.iter().map(Vec::as_slice), 2 * POINTS).unwrap();
    let slowest = draws.diagnostics()[7];
    assert_eq!(draws.draws(), found.draws);
    assert_near(
        [found.extremes.ess_bulk.unwrap() / slowest.ess_bulk.unwrap()],
        1.0,
        1e-9,
    );
}

#[test]
fn neither_threads_nor_a_resumption_change_the_result() {
    for (limit, thinning) in LIMITS.into_iter().zip([1, 1, 3]) {
        let mut run = Run::new(limit);
        run.plan.thinning = thinning;
        let with_threads = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
            pool.unwrap().install(|| run.outcome(&()))
        };
        let expected = with_threads(1).unwrap();
        assert_eq!(with_threads(3).unwrap(), expected);
        let recorder = Recorder {
            cancel_after: Some(4),
            ..Recorder::default()
        };
        let mut outcome = run.outcome(&recorder);
        assert_eq!(outcome, Err(Error::Cancelled));
        while outcome == Err(Error::Cancelled) {
            recorder.rounds.store(0, Ordering::Relaxed);
            outcome = run.outcome(&recorder);
        }
        assert_eq!(outcome.unwrap(), expected);
    }
}

#[test]
fn a_damaged_or_foreign_checkpoint_is_refused() {
    let mut run = Run::new(LIMITS[0]);
    let recorder = Recorder {
        cancel_after: Some(1),
        ..Recorder::default()
    };
    let is_refused = |run: &Run, words: &str| matches!(run.outcome(&recorder), Err(Error::Checkpoint(reason)) if reason.contains(words));
    assert_eq!(run.outcome(&recorder), Err(Error::Cancelled));
    run.driver.seed = 1;
    assert!(is_refused(&run, "other data or options"));
    run.driver.seed = 0;
    recorder.checkpoint.lock().unwrap().as_mut().unwrap()[100] ^= 1;
    assert!(is_refused(&run, "damaged"));
}

#[test]
fn slow_stuck_and_short_chains_do_not_converge() {
    for limit in LIMITS {
        for (slowest, draws) in [(0.999, None), (1.0, None), (0.0, Some(2)), (0.0, Some(30))] {
            let mut run = Run {
                slowest,
                ..Run::new(limit)
            };
            (run.driver.draws, run.driver.max_draws) = (draws, Some(600));
            let found = run.outcome(&()).unwrap();
            assert!(!found.converged && found.draws == draws.unwrap_or(600));
            assert!(draws.is_some() || found.worst == "x[1, 3].real");
        }
    }
}

#[test]
fn a_large_unknown_is_excused_its_chance_misses_but_not_one_slow_value() {
    for limit in [LIMITS[0], 1 << 20] {
        let mut run = Run {
            slowest: 0.2,
            ..Run::new(limit)
        };
        (run.plan.shape, run.driver.draws) = (&[50, 60], Some(300));
        let found = run.outcome(&()).unwrap();
        assert!(
            found.converged && found.extremes.rhat > Some(1.01),
            "{:?}",
            found.extremes
        );
        run.slowest = 0.99;
        let found = run.outcome(&()).unwrap();
        assert!(!found.converged && found.worst == "x[0, 7].real");
    }
}

#[test]
fn a_value_whose_tail_mixes_slowly_does_not_converge() {
    /// Independent uniform draws, but for the top 6%, which come in runs of about 40.
    struct Sticky([f64; 1], Variates);
    impl Chain for Sticky {
        fn step(&mut self, _: Phase) -> Result<(), Error> {
            let entering = if self.0[0] > 0.94 {
                0.975
            } else {
                0.025 * 0.06 / 0.94
            };
            let [side, value] = [(); 2].map(|()| self.1.uniform());
            self.0[0] = if side < entering {
                0.94 + 0.06 * value
            } else {
                0.94 * value
            };
            Ok(())
        }
        fn position(&self) -> &[f64] {
            &self.0
        }
        fn save(&self) -> Result<Vec<u8>, Error> {
            encode(&(self.0, &self.1))
        }
        fn restore(&mut self, state: &[u8]) -> Result<(), Error> {
            decode(state).map(|state| (self.0, self.1) = state)
        }
    }
    let mut chains = [0, 1, 2, 3].map(|stream| Sticky([0.5], Variates::new(1, stream)));
    let found = Driver::default()
        .run(&mut chains, &Plan::new(&[1]))
        .unwrap();
    assert!(found.converged && found.extremes.ess_tail >= Some(400.0));
    assert!(
        found.extremes.ess_bulk > Some(600.0),
        "{:?}",
        found.extremes
    );
}

#[test]
fn a_draw_of_nan_is_an_error() {
    let run = Run {
        slowest: f64::NAN,
        ..Run::new(LIMITS[0])
    };
    assert!(matches!(run.outcome(&()), Err(Error::Numerical(_))));
}

#[test]
fn large_images_fit_their_budgets() {
    assert!(memory_estimate(256 * 256, false, 4) < 0.6e9);
    assert!(memory_estimate(512 * 512, true, 4) < 1.5e9);
}
