//! Processor time, which other work on the machine disturbs less than it does the clock.

use cpu_time::ProcessTime;

/// The result of `work` and the processor seconds that it took.
pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = ProcessTime::now();
    let result = std::hint::black_box(work());
    (result, start.elapsed().as_secs_f64())
}

/// The least processor time of several runs.
pub fn best_of<T>(runs: usize, mut work: impl FnMut() -> T) -> f64 {
    (0..runs)
        .map(|_| timed(&mut work).1)
        .fold(f64::INFINITY, f64::min)
}
