//! Cross-validation and whole runs of the pipeline.

use crate::over_grids;
use criterion::Criterion;
use ebi_benches::{Experiment, cross_validation_options, options};
use ebi_pipeline::{Preset, Prior, Silent, infer};

pub fn run(criterion: &mut Criterion) {
    let mut laplace = options(Preset::Calibrated);
    laplace.prior = Some(Prior::Laplace);
    let signals: [&[usize]; 3] = [&[80], &[256], &[1024]];
    let runs = [
        (
            "cross-validation",
            cross_validation_options(20),
            &signals[..],
        ),
        ("pipeline/paper", options(Preset::Paper), &signals),
        ("pipeline/laplace", laplace, &[&[80], &[1024], &[32, 32]]),
        (
            "pipeline/calibrated",
            options(Preset::Calibrated),
            &[&[80], &[256], &[32, 32]],
        ),
    ];
    for (name, options, grids) in &runs {
        over_grids(criterion, name, grids.iter().copied(), |grid| {
            let problem = Experiment::full(grid)?.problem()?;
            Ok(move || infer(&problem, options, &Silent).unwrap())
        });
    }
}
