//! ADMM and conjugate gradients, each from a cold start.

use crate::{IMAGES, over_grids};
use criterion::Criterion;
use ebi_benches::{EXAMPLE_LAMBDA, Experiment};
use map_solvers::{LinearSystem, MapOptions, MapSolver, Penalty};
use pa_transform::Boundary;

pub fn run(criterion: &mut Criterion) {
    let signals: [&[usize]; 3] = [&[80], &[1024], &[4096]];
    for (name, grids, share, lambda) in [
        ("admm/full data", &signals[..], 1.0, EXAMPLE_LAMBDA),
        ("admm/30% of the data", &IMAGES, 0.3, 20.0),
    ] {
        over_grids(criterion, name, grids.iter().copied(), |grid| {
            let experiment = Experiment::undersampled(grid, share)?;
            let (transform, projection) = (
                experiment.transform(Boundary::Periodic)?,
                experiment.back_projection(),
            );
            let penalty = Penalty::l1(vec![lambda; transform.rows()]);
            Ok(move || {
                let mut solver =
                    MapSolver::new(&experiment.normal, &transform, MapOptions::default()).unwrap();
                solver.solve(&projection, &penalty, &|| false).unwrap()
            })
        });
    }
    over_grids(
        criterion,
        "cg/30% of the data",
        [&[1024][..]].into_iter().chain(IMAGES),
        |grid| {
            let experiment = Experiment::undersampled(grid, 0.3)?;
            let (transform, projection) = (
                experiment.transform(Boundary::Open)?,
                experiment.back_projection(),
            );
            let mut system = LinearSystem::new(&experiment.normal, &transform)?;
            system.set(
                1.0,
                &vec![experiment.normal.mean_diagonal(); transform.rows()],
            )?;
            let mut x = projection.clone();
            Ok(move || {
                x.fill(0.0);
                system.solve(&projection, &mut x).unwrap()
            })
        },
    );
}
