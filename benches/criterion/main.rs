//! Criterion benchmarks of each component over a range of sizes: `cargo bench -p ebi-benches`.

mod operators;
mod pipeline;
mod samplers;
mod solvers;

use criterion::{BenchmarkId, Criterion, Throughput};
use std::time::Duration;

const SIGNALS: [&[usize]; 3] = [&[80], &[1024], &[100_000]];
const IMAGES: [&[usize]; 2] = [&[64, 64], &[256, 256]];

fn signals_and_images() -> impl Iterator<Item = &'static [usize]> {
    SIGNALS.into_iter().chain(IMAGES)
}

/// Times the routine that `prepare` makes for each grid, as a rate of grid points.
fn over_grids<'a, Routine: FnMut() -> T, T>(
    criterion: &mut Criterion,
    name: &str,
    grids: impl IntoIterator<Item = &'a [usize]>,
    prepare: impl Fn(&'a [usize]) -> anyhow::Result<Routine>,
) {
    let mut group = criterion.benchmark_group(name);
    for grid in grids {
        let label: Vec<String> = grid.iter().map(usize::to_string).collect();
        // Criterion calls the closure for every sample, and never for a benchmark that is filtered out.
        let mut routine = None;
        group.throughput(Throughput::Elements(grid.iter().product::<usize>() as u64));
        group.bench_function(BenchmarkId::from_parameter(label.join("x")), |bencher| {
            bencher.iter(routine.get_or_insert_with(|| prepare(grid).unwrap()));
        });
    }
    group.finish();
}

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .configure_from_args();
    operators::run(&mut criterion);
    solvers::run(&mut criterion);
    samplers::run(&mut criterion);
    pipeline::run(&mut criterion);
    criterion.final_summary();
}
